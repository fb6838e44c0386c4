"""Which parts lost stiffness: a Bayesian search over sparse explanations of the measured change.

An explanation is a set of causes. A cause changes one part, one run of parts between sensors, or all parts
alike. Before the records are seen the structure is as likely sound as not, and the other half of the
probability is divided among the causes, which is what corrects for the number of parts tested.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import linalg, special

from driftline._arrays import Array
from driftline.methods.damage import thresholds

_BEAM, _MOST_CAUSES = 24, 16  # of the beam search: the sets kept at each size, and the largest size


@dataclass(frozen=True, eq=False)
class Location:
    """The probability of a loss in each part, in each run of parts, and anywhere."""

    parts: Array
    runs: Array
    anywhere: float

    def beside(self, other: float) -> "Location":
        """Return these probabilities given also `other`, that of a loss anywhere by another test.

        The two tests use the same records, so their odds are averaged, not multiplied.
        """
        chances = np.clip([self.anywhere, other], 1e-300, 1 - 1e-12)
        odds = np.mean(chances / (1 - chances))
        anywhere = float(odds / (1 + odds))
        factor = anywhere / chances[0]
        parts, runs = ((factor * one).clip(max=anywhere) for one in (self.parts, self.runs))
        return Location(parts, runs, anywhere)


def locate(loss: Array, covariance: Array, runs: list[list[int]]) -> Location:
    """Return the probabilities of damage, given each fall in log stiffness and its covariance.

    loss = A s + e, with a column of A for each cause in a set, s ~ N(0, size^2 I) and e ~ N(0, factor^2
    covariance). Each set is weighted by its prior and its marginal likelihood.
    """
    count = len(loss)
    identity = np.eye(count)
    in_runs = np.array([identity[run].sum(axis=0) for run in runs]).reshape(-1, count)
    shorter = in_runs[in_runs.sum(axis=1) < count]
    kinds = identity, shorter, np.ones((int(count > 1), count))
    causes = np.vstack(kinds)
    counts = np.array([len(rows) for rows in kinds])
    chance = np.repeat(thresholds.CAUSE_SHARES / counts.clip(1), counts)
    # A row for each question, which a cause answers if it touches any of the question's parts.
    touched = (np.vstack([identity, in_runs, np.ones(count)]) @ causes.T > 0).T

    factor = np.linalg.cholesky(covariance)
    effects = linalg.solve_triangular(factor, causes.T, lower=True)
    seen = linalg.solve_triangular(factor, loss, lower=True)
    weights, answers = [], []
    for (scale, prior), (typical, share) in product(
        thresholds.ERROR_FACTORS.items(), thresholds.LOSS_SIZES.items()
    ):
        sound = np.log(0.5 * prior * share) - count * np.log(scale) - 0.5 * seen @ seen / scale**2
        gram, gradient = effects.T @ effects * (typical / scale) ** 2, effects.T @ seen * typical / scale**2
        weights.append(np.array([sound]))
        answers.append(np.zeros((1, touched.shape[1])))
        sets, best = np.arange(len(causes))[:, None], 0.0
        for size in range(1, min(len(causes), _MOST_CAUSES) + 1):
            weight, is_loss = _log_odds(sets, gram, gradient, np.log(chance / chance.sum()))
            weights.append(sound + weight)
            answers.append(1 - np.prod(1 - is_loss[:, :, None] * touched[sets], axis=1))
            best = max(best, weight.max())
            if size == len(causes) or weight.max() < best - 12:
                break
            sets = _grown(sets[np.argsort(-weight, kind="stable")[:_BEAM]], len(causes))
    probabilities = (special.softmax(np.concatenate(weights)) @ np.vstack(answers)).clip(0, 1)
    return Location(probabilities[:count], probabilities[count:-1], float(probabilities[-1]))


def _log_odds(sets: Array, gram: Array, gradient: Array, log_chance: Array) -> tuple[Array, Array]:
    """Return each set's log odds against a sound structure, and the probability that each cause is a loss."""
    size = sets.shape[1]
    precision = gram[sets[:, :, None], sets[:, None]] + np.eye(size)
    posterior = np.linalg.inv(precision)
    mean = (posterior @ gradient[sets][:, :, None])[:, :, 0]
    positive = special.ndtr(mean / np.sqrt(posterior.diagonal(axis1=1, axis2=2)))
    sign = thresholds.LOSS_NOT_GAIN * positive + (1 - thresholds.LOSS_NOT_GAIN) * (1 - positive)
    prior = log_chance[sets].sum(axis=1) + special.gammaln(size + 1) - size * np.log(2)
    evidence = 0.5 * ((mean * gradient[sets]).sum(axis=1) - np.linalg.slogdet(precision)[1])
    return prior + evidence + np.log(2 * sign).sum(axis=1), thresholds.LOSS_NOT_GAIN * positive / sign


def _grown(sets: Array, causes: int) -> Array:
    """Return every set that has one cause more than one of `sets`."""
    longer = np.column_stack([np.repeat(sets, causes, axis=0), np.tile(np.arange(causes), len(sets))])
    longer.sort(axis=1)
    return np.unique(longer[np.all(np.diff(longer, axis=1) > 0, axis=1)], axis=0)
