"""What is known of the unknowns, and how a segment's evidence adds to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.linalg import lapack

from driftline._arrays import Array
from driftline.methods.tracking.segment import Evidence, Segment

_LONGEST_STEP = 0.3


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
    """A belief met with evidence at a `weight`, ready to be tried against several changes of the values.

    Attributes
    ----------
    cost : float
        Minus twice the log probability of the evidence if nothing changed, up to a constant.
    """

    def __init__(self, belief: Gaussian, evidence: Evidence, weight: float = 1.0) -> None:
        size = len(evidence.point)
        information, score = weight * evidence.information, weight * evidence.score
        step, self._link = belief.mean[:size] - evidence.point, belief.covariance[:, :size]
        pull = score - information @ step
        factors, pivots, _ = lapack.dgetrf(np.eye(size) + information @ self._link[:size])
        self._system, self._offered = (factors, pivots), information
        self._belief, self._pull = belief, self._solved(pull)
        self.cost = float(
            weight * evidence.cost
            - (score + pull) @ step
            - pull @ self._link[:size] @ self._pull
            + np.log(np.abs(factors.diagonal())).sum()
        )

    def _solved(self, columns: Array) -> Array:
        return lapack.dgetrs(*self._system, columns)[0]

    @cached_property
    def _information(self) -> Array:
        return self._solved(self._offered)

    def _on_values(self, count: int) -> tuple[Array, Array]:
        """Return the pull and the information that the evidence has on a change of the first unknowns."""
        return self._pull[:count], self._solved(self._offered[:, :count])[:count]

    def odds_along(self, directions: Array) -> Array:
        """Return the log odds that the evidence gives a jump of unit variance along each row."""
        pull, information = self._on_values(directions.shape[1])
        gained = 1 + ((directions @ information) * directions).sum(axis=1).clip(0)
        return 0.5 * ((directions @ pull) ** 2 / gained - np.log(gained))

    def odds_of(self, spread: Array) -> float:
        """Return the log odds that the evidence gives a change with this covariance, against none."""
        return float(_changes(spread[None], *self._on_values(len(spread)))[2][0])

    def given(self, spreads: Array, log_prior: Array) -> tuple[Gaussian, Array]:
        """Allow for a change whose covariance is one of `spreads`, shape (option, count, count).

        Returns the new belief, and each option's probability.
        """
        count = spreads.shape[1]
        jumps, doubts, odds = _changes(spreads, self._pull[:count], self._information[:count, :count])
        probabilities = special.softmax(log_prior + odds)
        jump = mixture([Gaussian(*pair) for pair in zip(jumps, doubts, strict=True)], probabilities)
        gain = self._link @ self._information
        carried = np.eye(len(gain), count) - gain[:, :count]
        mean = self._belief.mean + self._link @ self._pull + carried @ jump.mean
        covariance = self._belief.covariance - gain @ self._link.T + carried @ jump.covariance @ carried.T
        return Gaussian(mean, (covariance + covariance.T) / 2), probabilities

    @property
    def mean(self) -> Array:
        """The new mean if nothing changed."""
        return self._belief.mean + self._link @ self._pull

    @property
    def belief(self) -> Gaussian:
        """The new belief if nothing changed."""
        covariance = self._belief.covariance - self._link @ self._information @ self._link.T
        return Gaussian(self.mean, (covariance + covariance.T) / 2)


def _changes(spreads: Array, pull: Array, information: Array) -> tuple[Array, Array, Array]:
    """Return the mean, covariance and log odds of a change, for each covariance that it has beforehand."""
    systems = np.eye(len(pull)) + spreads @ information
    doubts = np.linalg.solve(systems, spreads)
    jumps = doubts @ pull
    return jumps, doubts, 0.5 * (jumps @ pull - np.linalg.slogdet(systems)[1])


def excess(evidence: Evidence, point: Array) -> float:
    """Return by what factor, at least 1, the residuals at `point` exceed the variance expected of them."""
    step = point[: len(evidence.point)] - evidence.point
    cost = evidence.cost - (2 * evidence.score - evidence.information @ step) @ step
    return max(float(cost) / evidence.freedom, 1.0)


def converge(
    segment: Segment, belief: Gaussian, point: Array, rounds: int, settled: float = 0.01
) -> tuple[Evidence, float]:
    """Take Gauss-Newton steps from `point` to the most probable unknowns, until one is below `settled`.

    Returns the evidence there, and its `excess`.
    """
    model = segment.model
    point = model.bounded(point)
    for number in range(rounds):
        evidence = segment.evidence(point)
        step = model.bounded(KalmanUpdate(belief, evidence, 1 / excess(evidence, point)).mean) - point
        reach = max(np.abs(step[model.values]).max(), 0.1 * np.abs(step).max())
        # Later steps are shortened, so that a swing between two points dies out.
        point = point + step * min(1.0, _LONGEST_STEP / max(reach, 1e-12)) * (1.0 if number < 3 else 0.6)
        if reach < settled:
            break
    return evidence, excess(evidence, point)
