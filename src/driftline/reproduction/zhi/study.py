"""Run both methods on the stand-in towers, each run once, and score them."""

from dataclasses import dataclass
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.records.observations import Quantity
from driftline.reproduction.exhibits import Row
from driftline.reproduction.jobs import run_job
from driftline.reproduction.scores import history_error
from driftline.reproduction.shaking import noisy, observed
from driftline.reproduction.zhi import published, towers
from driftline.reproduction.zhi.published import GAMMA, MODES, NOISE, QUANTITIES, RMS, WindCase
from driftline.reproduction.zhi.towers import DT, Storm, scored
from driftline.workflows.loads.recover import recover
from driftline.workflows.loads.result import LCurvePoints

_SHORT, _LONG = 300.0, 1200.0  # s


class WindTrial(NamedTuple):
    """What a method is given: records of one quantity, and modes with these relative errors."""

    case: WindCase
    quantity: Quantity
    noise: float = 0.0
    damping_error: float = 0.0
    frequency_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Recovery:
    """A recovered total load (N) and motion of the checked floor, beside the truth."""

    truth: Storm
    total: Array
    checked: dict[str, Array]
    l_curve: LCurvePoints | None

    @property
    def rms(self) -> float:
        """Of the total load, kN."""
        return float(scored(self.total).std()) / 1e3

    @property
    def difference(self) -> float:
        """100 (1 - recovered RMS / true RMS), the paper's score."""
        return 100 * (1 - float(scored(self.total).std() / scored(self.truth.total).std()))

    @property
    def error(self) -> float:
        """100 RMS(recovered - true) / RMS(true)."""
        return history_error(scored(self.total), scored(self.truth.total))

    def checked_error(self, quantity: str) -> float:
        """Return the same for the motion of the checked floor."""
        return history_error(scored(self.checked[quantity]), scored(self.truth.checked[quantity]))


def scores(run: Recovery | None) -> list[float | None]:
    """Return the RMS difference and the history error, or two blanks for a run that was not made."""
    return [None, None] if run is None else [run.difference, run.error]


class Study:
    """Makes each run when it is first asked for. `storm(case)` is the truth, and lasts `duration` s."""

    def __init__(self, full: bool, progress: Progress) -> None:
        self.full, self._progress = full, progress
        self.duration = _LONG if full else _SHORT
        self.storm = cache(partial(towers.storm, duration=self.duration))
        self._run = cache(self._recover)

    def method(self, trial: WindTrial, gamma: float | None = GAMMA, modes: int = MODES) -> Recovery:
        """Return the run of the paper's filter. With no `gamma`, the L-curve chooses it."""
        return self._run(trial, "zhi", modes=modes, **({} if gamma is None else {"gamma": gamma}))

    def default(self, trial: WindTrial) -> Recovery | None:
        """Return the run of the default method, or None if the short study has no time for it."""
        case = trial.case
        plain = trial == WindTrial(case, trial.quantity)
        with_noise = trial == WindTrial(case, "acceleration", NOISE) and case.tower == "A"
        return self._run(trial, "auto") if self.full or plain or (case.angle == 0 and with_noise) else None

    def scores(self, trial: WindTrial) -> Row:
        """Return the `scores` of the paper's method, and then those of the default."""
        return [*scores(self.method(trial)), *scores(self.default(trial))]

    def _recover(self, trial: WindTrial, method: str, **options: float) -> Recovery:
        """Run a job that knows what the paper's method needs: the masses and the first six modes."""
        if method == "auto":
            self._progress(f"default method on {trial.case} at {trial.case.angle}°, {trial.quantity}s")
        truth, analysis = self.storm(trial.case), {"method": method, "options": options}
        random = np.random.default_rng([list(RMS).index(trial.case), 1 + QUANTITIES.index(trial.quantity)])
        values = noisy(truth.sensors[trial.quantity], trial.noise, random)  # equation 48
        records = observed(values, DT, published.LEVELS, trial.quantity)
        model, storeys = towers.model(trial.case.tower, trial.case.axis), published.STOREYS
        building = {"storeys": storeys, "height": published.HEIGHT / storeys, "mass": towers.MASS}
        modes = {
            "shapes": model.vectors[:, :MODES],
            "frequencies": (1 + trial.frequency_error) * model.omega[:MODES] / (2 * np.pi),
            "damping": (1 + trial.damping_error) * model.ratios[:MODES],
        }
        result = run_job(
            recover, records, building=building, model=modes, load={"kind": "wind"}, analysis=analysis
        )
        level = published.CHECKED_LEVEL
        checked = {str(one): getattr(result.histories, one)[:, level].copy() for one in QUANTITIES}
        return Recovery(truth, result.loads["base_shear"].copy(), checked, result.l_curve)
