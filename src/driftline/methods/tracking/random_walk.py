"""How fast the unknowns may drift between jumps: a random walk whose pace the records choose."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.tracking.gaussian import Gaussian
from driftline.methods.tracking.model import TrackedModel
from driftline.methods.tracking.state import Moment

WIDEST = 0.4  # the standard deviation of a log value that is as good as unknown
_PACES = np.array([0.001, 0.01, 0.03, 0.1, 0.25])  # standard deviations of log stiffness in one window
_FASTER, _SLOWER = 0.01, 0.2  # chances, in one window, of moving to the next pace
_RESTLESS = 0.3  # further pace for each unit of misfit: what is not quite linear is never quite still


class RandomWalk:
    """The random walk of a model's values and damping."""

    def __init__(self, model: TrackedModel) -> None:
        self._model = model
        self._pattern = (
            model.covariance(1 + 0.1 * np.eye(model.spread.shape[1])) / model.structure.exponent**2
        )
        self.calmest = np.eye(len(_PACES))[0]

    def alike(self, deviation: float) -> Array:
        """Return the covariance of a change in log stiffness that is much the same in every part."""
        return deviation**2 * self._pattern

    def spreads(self, misfit: float) -> Array:
        """Return the covariance of one window's drift at each pace, shape (pace, unknown, unknown)."""
        return (_PACES[:, None, None] ** 2 + (_RESTLESS * misfit) ** 2) * self._pattern

    def predict(self, moment: Moment, end: int, window: int) -> tuple[Gaussian, Array]:
        """Carry the damping and the probabilities of the paces forward to `end`. The values stay."""
        model, windows = self._model, min((end - moment.end) / window, 2.0)
        up, down = _FASTER * windows * moment.paces[:-1], _SLOWER * windows * moment.paces[1:]
        paces = moment.paces + np.append(down - up, 0) + np.append(0, up - down)
        spread = np.zeros((model.damping.stop,) * 2)
        if not model.structure.fix_damping:
            room = moment.belief.covariance.diagonal()[model.damping] < 1
            spread[model.damping, model.damping] = np.diag(room * windows * (0.02**2 + 9 * paces @ _PACES**2))
        return moment.belief.widened(spread), paces.clip(1e-12)

    def carried(self, moment: Moment, end: int, window: int, misfit: float) -> Moment:
        """Return what a moment implies for `end` if nothing is seen between them."""
        belief, paces = self.predict(moment, end, window)
        if belief.covariance.diagonal()[self._model.values].min() < WIDEST**2:
            pace = np.hypot(np.exp(moment.paces @ np.log(_PACES)), _RESTLESS * misfit)
            belief = belief.widened(self.alike(pace) * (end - moment.end) / window)
        return Moment(end, belief, paces)
