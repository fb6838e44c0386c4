"""The unknowns of a fit: named blocks of one vector, each with a transform, bounds and a Gaussian prior."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array, symmetric_root

_COLUMNS = ("name", "kind", "log", "mean", "deviation", "lower", "upper", "stride")


@dataclass(frozen=True, eq=False)
class Parameters:
    """x ~ N(mean, diag((size * deviation)^2) + linked), within bounds. Arrays have the shape (unknown,).

    Attributes
    ----------
    name, kind : str ndarray
        The block of each unknown, and the kind of model discrepancy that it is. `sizes` scales each kind.
    log : bool ndarray
        Whether the unknown is the log of its quantity.
    stride : ndarray
        The step over which it acts about linearly.
    linked : dict
        Further covariance within a block, by its name.
    """

    name: Array
    kind: Array
    log: Array
    mean: Array
    deviation: Array
    lower: Array
    upper: Array
    stride: Array
    linked: dict[str, Array] = field(default_factory=dict)
    sizes: dict[str, float] = field(default_factory=dict)

    @classmethod
    def block(
        cls,
        name: str,
        count: int,
        deviation: ArrayLike,
        mean: ArrayLike = 0.0,
        bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
        *,
        kind: str | None = None,
        log: bool = False,
        stride: ArrayLike | None = None,
        linked: Array | None = None,
    ) -> Self:
        """Return one block. By default it is its own kind, and acts linearly unless it has bounds."""
        if stride is None:
            stride = np.where(np.isfinite(bounds[0]), np.clip(deviation, 0.05, 0.6), np.inf)
        numbers = [np.full(count, one, dtype=float) for one in (mean, deviation, *bounds, stride)]
        columns = [np.full(count, one) for one in (name, kind or name, log)] + numbers
        fields: dict[str, Any] = dict(zip(_COLUMNS, columns, strict=True))
        return cls(**fields, linked={} if linked is None else {name: linked})

    def __len__(self) -> int:
        return len(self.mean)

    def join(self, *others: "Parameters") -> Self:
        """Return these blocks followed by those of `others`. A block keeps its place in the vector."""
        every: list[Parameters] = [self, *others]
        joined: dict[str, Any] = {key: np.concatenate([vars(one)[key] for one in every]) for key in _COLUMNS}
        linked = {
            key: linalg.block_diag(*(one.linked[key] for one in every if key in one.linked))
            for key in {key: None for one in every for key in one.linked}
        }
        return replace(self, **joined, linked=linked)

    def only(self, kept: Array) -> Self:
        """Return the whole blocks where `kept` is true."""
        columns: dict[str, Any] = {key: vars(self)[key][kept] for key in _COLUMNS}
        return replace(
            self, **columns, linked={key: one for key, one in self.linked.items() if key in columns["name"]}
        )

    def where(self, name: str) -> Array:
        """Return the indices of a block; none if there is no such block."""
        if name not in self._places:
            self._places[name] = (self.name == name).nonzero()[0]
        return self._places[name]

    def leading(self, count: int) -> Self:
        """Return the whole blocks that hold the first `count` unknowns."""
        if count not in self._leading:
            self._leading[count] = self.only(np.arange(len(self)) < count)
        return self._leading[count]

    def take(self, values: Array, name: str) -> Array:
        """Return the quantities of one block of `values`, with the transform undone."""
        block = self.where(name)
        return np.exp(values[block]) if len(block) and self.log[block[0]] else values[block]

    def bounded(self, values: Array) -> Array:
        """Return the nearest values within the bounds."""
        return np.minimum(np.maximum(values[: len(self)], self.lower), self.upper)

    def resized(self, sizes: dict[str, float]) -> Self:
        """Return these parameters with other sizes for some kinds."""
        return replace(self, sizes=self.sizes | sizes)

    def covariance(self, name: str | None = None) -> Array:
        """Return the prior covariance of one block, or of all."""
        block = np.arange(len(self)) if name is None else self.where(name)
        covariance = np.diag(self.variance)
        for key, linked in self.linked.items():
            covariance[np.ix_(self.where(key), self.where(key))] += linked
        return covariance[np.ix_(block, block)]

    @cached_property
    def precision(self) -> Array:
        """The inverse of the prior covariance."""
        precision = np.diag(1 / self.variance)
        for block, inverse in self._linked_precision:
            precision[block[:, None], block] = inverse
        return precision

    @cached_property
    def log_determinant(self) -> float:
        """log det of `precision`."""
        logs = -np.log(self.variance)
        linked = (np.linalg.slogdet(one)[1] - logs[block].sum() for block, one in self._linked_precision)
        return float(logs.sum() + sum(linked))

    def weigh(self, offset: Array) -> Array:
        """Return `precision` times a vector, without that matrix."""
        weighed = offset / self.variance
        for block, inverse in self._linked_precision:
            weighed[block] = inverse @ offset[block]
        return weighed

    def penalty(self, values: Array) -> float:
        """Return (x - mean)' precision (x - mean) / 2."""
        return float(0.5 * (values - self.mean) @ self.weigh(values - self.mean))

    def draws_around(self, values: Array, covariance: Array, pairs: int) -> Array:
        """Return opposite pairs of Gaussian draws around `values`, within the bounds and always the same."""
        root = symmetric_root(covariance[: len(self), : len(self)])
        steps = np.random.default_rng(0).standard_normal((pairs, len(self))) @ root
        return np.clip(values[: len(self)] + np.vstack([steps, -steps]), self.lower, self.upper)

    def with_outliers(self, values: Array, nominal: "Parameters") -> Self:
        """Set s^2 = (4 s0^2 + e^2) / 5 for each stiffness, whose own scatter is e and was expected to be s0.

        This is one reweighting step for a Student distribution with four degrees of freedom, so that a badly
        damaged storey is not pulled towards sound ones. No prior becomes tighter than the `nominal` one.
        """
        block, deviation = self.where("stiffness"), self.deviation.copy()
        scatter = deviation[block] ** 2 * self.weigh(values - self.mean)[block]
        usual = nominal.deviation[block]
        deviation[block] = np.maximum(usual, np.sqrt((4 * usual**2 + scatter**2) / 5))
        return replace(self, deviation=deviation)

    @cached_property
    def variance(self) -> Array:
        """Each unknown's own variance at the present sizes, without what is `linked`."""
        deviation = self.deviation.copy()
        for kind, size in self.sizes.items():
            deviation[self.kind == kind] *= size
        return deviation**2

    @cached_property
    def _linked_precision(self) -> list[tuple[Array, Array]]:
        blocks = [(self.where(key), linked) for key, linked in self.linked.items()]
        return [(block, np.linalg.inv(linked + np.diag(self.variance[block]))) for block, linked in blocks]

    @cached_property
    def _places(self) -> dict[str, Array]:
        return {}

    @cached_property
    def _leading(self) -> dict[int, Self]:
        return {}
