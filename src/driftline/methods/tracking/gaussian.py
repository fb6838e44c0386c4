"""What is known of the unknowns, and how a segment's evidence adds to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from driftline._arrays import Array
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.methods.tracking.segment import Evidence, Segment
from driftline.models.parameters import Parameters

_STRIDE = 0.15  # of a log value


@dataclass(frozen=True, eq=False)
class Gaussian:
    """A Gaussian over the model's unknowns, followed by any copies of their earlier values."""

    mean: Array
    covariance: Array

    def widened(self, spread: Array) -> "Gaussian":
        """Return this belief with `spread` added to the covariance of the first unknowns."""
        covariance = self.covariance.copy()
        covariance[: len(spread), : len(spread)] += spread
        return Gaussian(self.mean, covariance)

    def within(self, bounds: Parameters) -> "Gaussian":
        """Return it with the mean moved to its most probable place on any bounds that it has passed."""
        mean, start, held = self.mean.copy(), self.mean[: len(bounds)], np.zeros(0, int)
        while len(passed := np.setdiff1d(np.flatnonzero(bounds.bounded(mean) != mean[: len(bounds)]), held)):
            held = np.append(held, passed)
            link = self.covariance[:, held]
            mean = self.mean + link @ np.linalg.solve(link[held], (bounds.bounded(mean) - start)[held])
        mean[: len(bounds)] = bounds.bounded(mean)
        return Gaussian(mean, self.covariance)

    def picked(self, order: Array) -> "Gaussian":
        """Return the belief about the entries in `order`, which may repeat."""
        return Gaussian(self.mean[order], self.covariance[np.ix_(order, order)])


def mixture(beliefs: Sequence[Gaussian], probabilities: Array) -> Gaussian:
    """Return the Gaussian with the mean and covariance of a mixture."""
    means = np.array([belief.mean for belief in beliefs])
    mean = probabilities @ means
    within = sum(share * belief.covariance for share, belief in zip(probabilities, beliefs, strict=True))
    return Gaussian(mean, within + (means - mean).T * probabilities @ (means - mean))


class KalmanUpdate:
    """mean + P (I + H P)^-1 g, for a belief of covariance P and evidence of information H and score g.

    The evidence counts at a `weight`. The factors are kept, to try several changes of the values against it.

    Attributes
    ----------
    cost : float
        Minus twice the log probability of the evidence if nothing changed, up to a constant.
    """

    def __init__(self, belief: Gaussian, evidence: Evidence, weight: float = 1.0) -> None:
        size = len(evidence.point)
        information, score = weight * evidence.information, weight * evidence.score
        step, self._link = belief.mean[:size] - evidence.point, belief.covariance[:, :size]
        gradient = score - information @ step
        factors, pivots, _ = lapack.dgetrf(np.eye(size) + information @ self._link[:size])
        self._system, self._offered = (factors, pivots), information
        self._belief, self._gradient = belief, self._solved(gradient)
        at_mean = weight * evidence.cost - (score + gradient) @ step
        volume = np.log(np.abs(factors.diagonal())).sum()
        self.cost = float(at_mean - gradient @ self._link[:size] @ self._gradient + volume)

    def _solved(self, columns: Array) -> Array:
        return lapack.dgetrs(*self._system, columns)[0]

    @cached_property
    def _information(self) -> Array:
        return self._solved(self._offered)

    def _on_values(self, count: int) -> tuple[Array, Array]:
        """Return the gradient and the information that the evidence has on a change of the first unknowns."""
        return self._gradient[:count], self._solved(self._offered[:, :count])[:count]

    def odds_along(self, directions: Array) -> Array:
        """Return the log odds of a unit jump along the ways of each option, shape (option, way, unknown)."""
        gradient, information = self._on_values(directions.shape[2])
        gained = np.eye(directions.shape[1]) + directions @ information @ directions.swapaxes(1, 2)
        sizes, axes = np.linalg.eigh(gained)
        sizes, scores = sizes.clip(1), np.einsum("ow,owa->oa", directions @ gradient, axes)
        return 0.5 * (scores**2 / sizes - np.log(sizes)).sum(axis=1)

    def odds_of(self, spread: Array) -> float:
        """Return the log odds that the evidence gives a change with this covariance, against none."""
        return float(_changes(spread[None], *self._on_values(len(spread)))[2][0])

    def given(self, spreads: Array, log_prior: Array) -> tuple[Gaussian, Array]:
        """Allow for a change whose covariance is one of `spreads`, shape (option, count, count).

        Returns the new belief, and each option's probability.
        """
        count = spreads.shape[1]
        information = self._information[:count, :count]
        jumps, covariances, odds = _changes(spreads, self._gradient[:count], information)
        probabilities = special.softmax(log_prior + odds)
        jump = mixture([Gaussian(*pair) for pair in zip(jumps, covariances, strict=True)], probabilities)
        gain = self._link @ self._information
        carried = np.eye(len(gain), count) - gain[:, :count]
        mean = self._belief.mean + self._link @ self._gradient + carried @ jump.mean
        covariance = self._belief.covariance - gain @ self._link.T + carried @ jump.covariance @ carried.T
        return Gaussian(mean, (covariance + covariance.T) / 2), probabilities

    @property
    def mean(self) -> Array:
        """The new mean if nothing changed."""
        return self._belief.mean + self._link @ self._gradient

    @property
    def belief(self) -> Gaussian:
        """The new belief if nothing changed."""
        covariance = self._belief.covariance - self._link @ self._information @ self._link.T
        return Gaussian(self.mean, (covariance + covariance.T) / 2)


def _changes(spreads: Array, gradient: Array, information: Array) -> tuple[Array, Array, Array]:
    """Return m = V g, V = (I + S H)^-1 S and (m g - log det(I + S H)) / 2, for each prior covariance S."""
    systems = np.eye(len(gradient)) + spreads @ information
    covariances = np.linalg.solve(systems, spreads)
    jumps = covariances @ gradient
    return jumps, covariances, 0.5 * (jumps @ gradient - np.linalg.slogdet(systems)[1])


def excess(evidence: Evidence, point: Array) -> float:
    """Return by what factor, at least 1, the residuals at `point` exceed the variance expected of them."""
    step = point[: len(evidence.point)] - evidence.point
    cost = evidence.cost - (2 * evidence.score - evidence.information @ step) @ step
    return max(float(cost) / evidence.freedom, 1.0)


def converge(
    segment: Segment, belief: Gaussian, point: Array, rounds: int, settled: float = 0.01
) -> tuple[Evidence, float]:
    """Move from `point` to the most probable unknowns, until a step of the log values is below `settled`.

    The noise may be larger than expected, so beyond its n degrees of freedom the chi-square c costs only
    n (1 + log(c / n)) / 2. Returns the evidence at the last point, and its `excess`.
    """
    model, seen = segment.model, {}
    stride = np.where(np.isin(model.parameters.name, ["stiffness", "centre"]), _STRIDE, 10 * _STRIDE)
    bounds, own = (model.parameters.lower, model.parameters.upper), slice(model.size)
    mean, covariance = belief.mean[own], belief.covariance[own, own]
    prior = Parameters.block("belief", model.size, 1e-6, mean, bounds, stride=stride, linked=covariance)

    def normal(values: Array) -> NormalEquations:
        evidence = seen[values.tobytes()] = segment.evidence(values)
        scale = excess(evidence, values)
        cost = (evidence.cost / scale + evidence.freedom * np.log(scale)) / 2
        return NormalEquations(cost, -evidence.score / scale, evidence.information / scale)

    fitted = minimise(FunctionLikelihood(normal), prior, point, rounds, 0.0, settled / _STRIDE)
    evidence = seen[fitted.values.tobytes()]
    return evidence, excess(evidence, fitted.mean)
