"""Priors of the unknowns, and the sizes that each kind of departure from the ideal model may have."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, symmetric_root

# For each kind of departure: multiples of its nominal size, with their prior probabilities. The first
# multiple stands for "absent". The records choose among them.
SIZES: dict[str, dict[float, float]] = {
    "misfit": {1e-4: 0.4, 0.003: 0.1, 0.01: 0.1, 0.03: 0.1, 0.1: 0.1, 0.3: 0.1, 1.0: 0.06, 2.5: 0.04},
    "gain": {1e-3: 0.5, 0.2: 0.2, 1.0: 0.2, 4.0: 0.1},
    "timing": {1e-3: 0.5, 0.1: 0.2, 1.0: 0.2, 4.0: 0.1},
    "roll-off": {1e-3: 0.7, 1.0: 0.3},
    "damping": {1e-3: 0.3, 0.1: 0.2, 0.3: 0.2, 1.0: 0.25, 2.0: 0.05},
    "flexure": {1e-5: 0.4, 0.01: 0.1, 0.05: 0.1, 0.25: 0.15, 1.0: 0.15, 4.0: 0.1},
    "mass": {1e-3: 0.4, 0.1: 0.05, 0.3: 0.1, 1.0: 0.35, 3.0: 0.1},
}


@dataclass(frozen=True, eq=False)
class Prior:
    """A Gaussian prior with bounds.

    Attributes
    ----------
    mean, deviation, lower, upper : ndarray, shape (unknown,)
        `deviation` is each unknown's own nominal standard deviation.
    kind : str ndarray, shape (unknown,)
        The deviations of a kind named in `sizes` are multiplied by its size.
    shared : ndarray
        Further covariance of the first unknowns, the stiffnesses, which makes neighbours alike.
    sizes : dict
    """

    mean: Array
    deviation: Array
    lower: Array
    upper: Array
    kind: Array
    shared: Array = field(default_factory=lambda: np.zeros((0, 0)))
    sizes: dict[str, float] = field(default_factory=dict)

    @classmethod
    def block(
        cls,
        kind: str,
        count: int,
        deviation: ArrayLike,
        mean: ArrayLike = 0.0,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
    ) -> Self:
        """Return `count` independent unknowns of one kind."""
        spread = [np.full(count, value, dtype=float) for value in (mean, deviation, lower, upper)]
        return cls(spread[0], spread[1], spread[2], spread[3], np.full(count, kind))

    def join(self, *others: "Prior") -> Self:
        """Return this prior followed by the unknowns of `others`."""
        names = ("mean", "deviation", "lower", "upper", "kind")
        joined = {name: np.concatenate([getattr(one, name) for one in (self, *others)]) for name in names}
        return replace(self, **joined)  # type: ignore[arg-type]

    def resized(self, sizes: dict[str, float]) -> Self:
        """Return this prior with other sizes for some kinds."""
        return replace(self, sizes=self.sizes | sizes)

    def where(self, kind: str) -> Array:
        """Return the indices of the unknowns of one kind."""
        return np.flatnonzero(self.kind == kind)

    def linked_covariance(self) -> Array:
        """Return the covariance of the stiffnesses."""
        return self.shared + np.diag(self.deviation[: len(self.shared)] ** 2)

    def precision(self) -> tuple[Array, float]:
        """Return the inverse covariance and the log of its determinant."""
        deviation = self.deviation.copy()
        for kind, size in self.sizes.items():
            deviation[self.kind == kind] *= size
        count = len(self.shared)
        precision = np.diag(deviation**-2.0)
        precision[:count, :count] = np.linalg.inv(self.linked_covariance())
        linked = np.linalg.slogdet(precision[:count, :count])[1]
        return precision, float(linked - 2 * np.log(deviation[count:]).sum())

    def draws_around(self, values: Array, covariance: Array, pairs: int) -> Array:
        """Return opposite pairs of Gaussian draws around `values`, within the bounds and always the same."""
        steps = np.random.default_rng(0).standard_normal((pairs, len(values))) @ symmetric_root(covariance)
        return np.clip(values + np.vstack([steps, -steps]), self.lower, self.upper)

    def with_outliers(self, values: Array, nominal: Array) -> Self:
        """Loosen the prior of any stiffness that stands apart from its neighbours.

        This is one reweighting step for a Student distribution with four degrees of freedom, so that a badly
        damaged storey is not pulled towards sound ones.
        """
        count = len(self.shared)
        deviation = self.deviation.copy()
        pull = np.linalg.solve(self.linked_covariance(), (values - self.mean)[:count])
        apart = deviation[:count] ** 2 * pull
        deviation[:count] = np.maximum(nominal[:count], np.sqrt((4 * nominal[:count] ** 2 + apart**2) / 5))
        return replace(self, deviation=deviation)
