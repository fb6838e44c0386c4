"""Let the records say how large each kind of departure is, and carry that doubt into the covariance."""

from dataclasses import dataclass, field

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import NormalEquations
from driftline.inference.optimiser import cholesky, submatrix
from driftline.inference.prior import SIZES, Prior

# Departures that are the same in every record of a structure.
_LASTING = ("mass", "stated mass", "flexure", "wall")


@dataclass(frozen=True, eq=False)
class Covariance:
    """The covariance of the unknowns, and the part of it that every record of the structure would share."""

    total: Array
    shared: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior for the likelihood linearised at `values`, with a lower limit on some sizes."""

    normal: NormalEquations
    values: Array
    smallest: dict[str, float]
    _weighed: dict[tuple[Prior, str], dict[float, float]] = field(default_factory=dict, init=False)

    def best_sizes(self, prior: Prior) -> Prior:
        """Return `prior` with the most probable size of each kind, taking the kinds in turn."""
        for kind in self._kinds(prior):
            options = self._options(prior, kind)
            best = max(options, key=lambda size: options[size])
            prior = prior if best == prior.sizes.get(kind) else prior.resized({kind: best})
        return prior

    def covariance(self, prior: Prior) -> Covariance:
        """Return the posterior covariance, averaged over the larger sizes that the records allow."""
        _, centre, factor = self.solve(prior)
        base = _inverse(factor[0])
        lasting = np.isin(prior.kind, _LASTING)
        pull = base[:, lasting] * np.sqrt(prior.precision()[0].diagonal()[lasting])
        total, shared = base.copy(), pull @ pull.T
        for kind in self._kinds(prior):
            options = self._options(prior, kind)
            overall = np.logaddexp.reduce(list(options.values()))
            for size, evidence in options.items():
                weight = np.exp(evidence - overall)
                if size > prior.sizes[kind] and weight > 1e-4:
                    _, mean, factor = self.solve(prior.resized({kind: size}))
                    wider = _inverse(factor[0])
                    extra = weight * (wider - base + np.outer(mean - centre, mean - centre))
                    total += extra
                    shared += extra * (kind in _LASTING)
        return Covariance(total, shared)

    def solve(self, prior: Prior) -> tuple[float, Array, tuple[Array, bool]]:
        """Return the log evidence, the posterior mean, and the factor of the posterior precision."""
        precision, log_determinant = prior.precision()
        factor = cholesky(self.normal.hessian + precision)
        offset = self.values - prior.mean
        change = -linalg.cho_solve(factor, self.normal.gradient + precision @ offset, check_finite=False)
        cost = self.normal.cost + change @ (self.normal.gradient + 0.5 * self.normal.hessian @ change)
        cost += 0.5 * (offset + change) @ precision @ (offset + change)
        evidence = 0.5 * log_determinant - np.log(factor[0].diagonal()).sum() - cost
        return float(evidence), self.values + change, factor

    def _kinds(self, prior: Prior) -> list[str]:
        return [kind for kind in SIZES if len(prior.where(kind))]

    def _options(self, prior: Prior, kind: str) -> dict[float, float]:
        """Return the log posterior probability, up to a constant, of each size that `kind` may have."""
        if (prior, kind) not in self._weighed:
            self._weighed[prior, kind] = self._weigh(prior, kind)
        return self._weighed[prior, kind]

    def _weigh(self, prior: Prior, kind: str) -> dict[float, float]:
        chances: dict[float, float] = {}
        for size, chance in SIZES[kind].items():
            allowed = max(size, self.smallest.get(kind, 0.0))
            chances[allowed] = chances.get(allowed, 0.0) + chance
        own = prior.where(kind)
        if 3 * len(own) > len(self.values):
            evidences = [self.solve(prior.resized({kind: size}))[0] for size in chances]
        else:
            evidences = self._by_elimination(prior, kind, list(chances))
        return {size: one + np.log(chances[size]) for size, one in zip(chances, evidences, strict=True)}

    def _by_elimination(self, prior: Prior, kind: str, sizes: list[float]) -> list[float]:
        """Return the log evidence of each size, up to a constant, factoring the other unknowns only once."""
        own, rest = prior.kind == kind, prior.kind != kind
        hessian, precision = self.normal.hessian, submatrix(prior.precision()[0], rest)
        offset = self.values - prior.mean
        # The gradient with this kind at its prior mean, and the others where they are.
        gradient = self.normal.gradient - hessian[:, own] @ offset[own]
        sides = np.column_stack([hessian[:, own][rest], gradient[rest] + precision @ offset[rest]])
        factor = cholesky(submatrix(hessian, rest) + precision)[0]
        solved = linalg.solve_triangular(factor, sides, trans="T", check_finite=False)
        information = submatrix(hessian, own) - solved[:, :-1].T @ solved[:, :-1]
        pull = (gradient[own] - solved[:, :-1].T @ solved[:, -1]) * prior.deviation[own]
        values, vectors = np.linalg.eigh(information * np.outer(prior.deviation[own], prior.deviation[own]))
        widening = 1 + np.square(sizes)[:, None] * values.clip(0)
        gains = np.square(sizes)[:, None] * (pull @ vectors) ** 2 / widening
        return list(0.5 * (gains - np.log(widening)).sum(axis=1))


def _inverse(upper: Array) -> Array:
    """Return the inverse of the matrix that has this Cholesky factor."""
    half = np.triu(linalg.lapack.dpotri(upper)[0])
    return half + np.triu(half, 1).T
