"""The Laplace posterior, with the size of each kind of model discrepancy chosen by its evidence."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from driftline._arrays import Array, eigh, finite_differences
from driftline.inference.likelihood import NormalEquations
from driftline.models.parameters import Parameters

# For each kind of discrepancy: multiples of its nominal size, with their prior probabilities. The first
# multiple stands for "absent". The records choose among them.
SIZES: dict[str, dict[float, float]] = {
    "misfit": {1e-4: 0.4, 0.003: 0.1, 0.01: 0.1, 0.03: 0.1, 0.1: 0.1, 0.3: 0.1, 1.0: 0.06, 2.5: 0.04},
    "gain": {1e-3: 0.5, 0.2: 0.2, 1.0: 0.2, 4.0: 0.1},
    "timing": {1e-3: 0.5, 0.1: 0.2, 1.0: 0.2, 4.0: 0.1},
    "roll-off": {1e-3: 0.7, 1.0: 0.3},
    "damping": {1e-3: 0.3, 0.1: 0.2, 0.3: 0.2, 1.0: 0.25, 2.0: 0.05},
    "flexure": {1e-5: 0.4, 0.01: 0.1, 0.05: 0.1, 0.25: 0.15, 1.0: 0.15, 4.0: 0.1},
    "mass": {1e-3: 0.4, 0.1: 0.05, 0.3: 0.1, 1.0: 0.35, 3.0: 0.1},
    "sublayers": {1e-4: 0.2, 0.03: 0.05, 0.1: 0.1, 0.3: 0.2, 1.0: 0.45},
}
# A rival less likely than this cannot move the end of a 95 % interval.
NEGLIGIBLE = 0.025
# The kinds that are the same in every record of a structure.
_LASTING = ("mass", "stated mass", "flexure", "wall", "frame")


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of some quantities, and the part of it that all records of a structure share."""

    total: Array
    shared: Array

    @property
    def deviation(self) -> Array:
        """The standard deviations."""
        return np.sqrt(self.total.diagonal().clip(0))

    def propagate(self, function: Callable[[Array], Array], values: Array) -> "Covariance":
        """Return J P J' for a function of the first quantities, whose Jacobian at their `values` is J."""
        own = slice(len(values))
        jacobian = finite_differences(function, values, 1e-7 + 1e-4 * np.minimum(self.deviation[own], 0.1))
        return Covariance(*(jacobian @ one[own, own] @ jacobian.T for one in (self.total, self.shared)))


@dataclass(frozen=True, eq=False)
class Posterior:
    """A `prior` and a likelihood linearised at `values`. `smallest` holds lower limits on some sizes."""

    prior: Parameters
    values: Array
    normal: NormalEquations
    smallest: dict[str, float] = field(default_factory=dict)

    @cached_property
    def cost(self) -> float:
        """-log p(records, values), up to a constant."""
        return self.normal.cost + self.prior.penalty(self.values)

    @cached_property
    def factor(self) -> tuple[Array, bool]:
        """The Cholesky factor of the posterior precision, Hessian + prior precision."""
        return cholesky(self.normal.hessian + self.prior.precision)

    @cached_property
    def mean(self) -> Array:
        """One Newton step from `values`, with no regard for the bounds."""
        gradient = self.normal.gradient + self.prior.precision @ (self.values - self.prior.mean)
        return self.values - linalg.cho_solve(self.factor, gradient, check_finite=False)

    @cached_property
    def spread(self) -> Array:
        """The covariance at the present sizes: the inverse of the posterior precision."""
        half = np.triu(linalg.lapack.dpotri(self.factor[0])[0])
        return half + np.triu(half, 1).T

    @cached_property
    def evidence(self) -> float:
        """log p(records) = -cost(mean) + (log det prior precision - log det posterior precision) / 2."""
        normal, change = self.normal, self.mean - self.values
        cost = normal.cost + change @ (normal.gradient + 0.5 * normal.hessian @ change)
        volume = 0.5 * self.prior.log_determinant - np.log(self.factor[0].diagonal()).sum()
        return float(volume - cost - self.prior.penalty(self.mean))

    @property
    def joint_evidence(self) -> float:
        """log p(records, sizes): `evidence` with the prior probability of each size."""
        chances = (self._chances(kind).get(self.prior.sizes[kind], 0.1) for kind in self._kinds())
        return self.evidence + float(np.log(list(chances)).sum())

    def spread_of(self, jacobian: Array) -> Array:
        """Return J `spread` J', without the whole inverse."""
        whitened = linalg.solve_triangular(self.factor[0], jacobian.T, trans="T", check_finite=False)
        return whitened.T @ whitened

    def resized(self, kind: str, size: float) -> "Posterior":
        """Return the posterior with another size for one kind."""
        return (
            self
            if self.prior.sizes.get(kind) == size
            else replace(self, prior=self.prior.resized({kind: size}))
        )

    def best_sizes(self) -> Parameters:
        """Return the prior with the most probable size of each kind, taking the kinds in turn."""
        best = self
        for kind in self._kinds():
            odds = best.size_odds(kind)
            best = best.resized(kind, max(odds, key=odds.__getitem__))
        return best.prior

    def covariance(self) -> Covariance:
        """Return the covariance, averaged over the larger sizes that the records allow."""
        lasting = np.isin(self.prior.kind, _LASTING)
        total, reach = self.spread.copy(), self.spread[:, lasting]
        shared = reach @ submatrix(self.prior.precision, lasting) @ reach.T
        for kind in self._kinds():
            odds = self.size_odds(kind)
            overall = np.logaddexp.reduce(list(odds.values()))
            larger = [size for size in odds if size > self.prior.sizes[kind]]
            extra = self.widening((np.exp(odds[size] - overall), self.resized(kind, size)) for size in larger)
            total += extra
            shared += extra * (kind in _LASTING)
        return Covariance(total, shared)

    def widening(self, others: Iterable[tuple[float, "Posterior"]]) -> Array:
        """Return sum_k p_k (P_k - P + d_k d_k'), for posteriors of probability p_k at a distance d_k."""
        extra = np.zeros(self.normal.hessian.shape)
        for chance, other in others:
            if chance > 1e-4:
                extra += chance * (other.spread - self.spread + np.outer(*[other.mean - self.mean] * 2))
        return extra

    def size_odds(self, kind: str) -> dict[float, float]:
        """Return the log posterior probability, up to a constant, of each size that `kind` may have."""
        chances, own = self._chances(kind), self.prior.kind == kind
        if 3 * own.sum() > len(own):
            evidences = [self.resized(kind, size).evidence for size in chances]
        else:
            evidences = self._by_elimination(own, list(chances))
        return {size: one + np.log(chances[size]) for size, one in zip(chances, evidences, strict=True)}

    def _chances(self, kind: str) -> dict[float, float]:
        chances: dict[float, float] = {}
        for size, chance in SIZES[kind].items():
            allowed = max(size, self.smallest.get(kind, 0.0))
            chances[allowed] = chances.get(allowed, 0.0) + chance
        return chances

    def _kinds(self) -> list[str]:
        return [kind for kind in SIZES if kind in self.prior.kind]

    def _by_elimination(self, own: Array, sizes: list[float]) -> list[float]:
        """Return sum_i (s^2 g_i^2 / (1 + s^2 h_i) - log(1 + s^2 h_i)) / 2, the log evidence of each size s.

        h and g are the eigenvalues of the information on the unknowns `own` and the gradient along its axes,
        once the other unknowns are eliminated. That takes one factorisation for all sizes.
        """
        prior, hessian, rest = self.prior, self.normal.hessian, ~own
        precision, offset = submatrix(prior.precision, rest), self.values - prior.mean
        # The gradient with this kind at its prior mean, and the others where they are.
        gradient = self.normal.gradient - hessian[:, own] @ offset[own]
        sides = np.column_stack([hessian[:, own][rest], gradient[rest] + precision @ offset[rest]])
        factor = cholesky(submatrix(hessian, rest) + precision)[0]
        solved = linalg.solve_triangular(factor, sides, trans="T", check_finite=False)
        information = submatrix(hessian, own) - solved[:, :-1].T @ solved[:, :-1]
        reduced = (gradient[own] - solved[:, :-1].T @ solved[:, -1]) * prior.deviation[own]
        values, vectors = eigh(information * np.outer(prior.deviation[own], prior.deviation[own]))
        widening = 1 + np.square(sizes)[:, None] * values.clip(0)
        gains = np.square(sizes)[:, None] * (reduced @ vectors) ** 2 / widening
        return list(0.5 * (gains - np.log(widening)).sum(axis=1))


def rival_weight(probability: Array | float) -> Array:
    """Return the w for which a Gaussian, widened by w d d', reaches a rival so probable at a distance d.

    That needs w > 1 / 1.96^2, more than the mixture's own variance gives. Below `NEGLIGIBLE` it is 0.
    """
    return np.where(probability > NEGLIGIBLE, np.minimum(6 * probability, np.maximum(probability, 0.3)), 0.0)


def cholesky(matrix: Array) -> tuple[Array, bool]:
    """Factor a matrix that is positive definite but for rounding."""
    factor, failed = linalg.lapack.dpotrf(matrix.T, clean=False)
    for jitter in (1e-13, 1e-11, 1e-9):
        if failed:
            factor, failed = linalg.lapack.dpotrf(matrix + np.diag(jitter * matrix.diagonal()), clean=False)
    return linalg.cho_factor(matrix + np.diag(1e-5 * matrix.diagonal())) if failed else (factor, False)


def submatrix(matrix: Array, keep: Array) -> Array:
    """Return the rows and columns where `keep` is true."""
    return matrix if keep.all() else matrix.compress(keep, axis=0).compress(keep, axis=1)
