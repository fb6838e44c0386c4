"""The modes of several set-ups as one list, with their shapes joined through the channels that they share."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import optimize

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.methods.modal.survey import Survey


@dataclass(frozen=True, eq=False)
class MergedMode:
    """One mode as some set-ups show it.

    Attributes
    ----------
    members : dict
        By the number of each set-up that shows it, its peak there and the probability that this is a mode.
    shape, variance : ndarray, shape (channel,)
        Over all channels; NaN where no set-up shows it.
    """

    members: dict[int, tuple[IdentifiedMode, float]]
    shape: Array
    variance: Array

    @classmethod
    def of(cls, setup: int, found: IdentifiedMode, probability: float, channels: Array, count: int) -> Self:
        """Place the shape of one set-up, whose `channels` are some of `count`."""
        shape, variance = np.full((2, count), np.nan)
        shape[channels], variance[channels] = found.shape, found.covariance.diagonal()
        return cls({setup: (found, probability)}, shape, variance)

    @property
    def probability(self) -> float:
        """That it is a mode, and no peak of the load."""
        return float(np.mean([probability for _, probability in self.members.values()]))

    @property
    def logs(self) -> tuple[Array, Array]:
        """The logs of frequency (Hz) and damping, and deviations that count the scatter between set-ups."""
        peaks = [found.peak for found, _ in self.members.values()]
        logs = np.log([(peak.frequency, peak.damping) for peak in peaks])
        variance = np.array([peak.deviation for peak in peaks]) ** 2
        weights = 1 / variance
        excess = np.sum(weights * (logs - np.average(logs, 0, weights)) ** 2, axis=0) - (len(peaks) - 1)
        # DerSimonian and Laird's estimate of the variance between studies.
        between = excess.clip(0) / (weights.sum(0) - (weights**2).sum(0) / weights.sum(0)).clip(1e-9)
        weights = 1 / (variance + between * (len(peaks) > 1))
        return np.average(logs, 0, weights), weights.sum(axis=0) ** -0.5

    def distance(self, other: Self) -> float:
        """Return how far two modes differ in frequency and at shared channels, in deviations squared."""
        shared = np.isfinite(self.shape + other.shape)
        if not shared.any():
            return np.inf
        (first, one), (second, two) = self.logs, other.logs
        apart = (first[0] - second[0]) ** 2 / (one[0] ** 2 + two[0] ** 2 + limit.SETUP_FREQUENCY**2)
        a, b = self.shape[shared], other.shape[shared]
        doubt = self.variance[shared].mean() / (a @ a) + other.variance[shared].mean() / (b @ b)
        return float(apart + (1 - (a @ b) ** 2 / (a @ a) / (b @ b)) / (doubt + limit.SETUP_SHAPE**2))

    def joined(self, other: Self) -> Self:
        """Return both as one, with the other's shape scaled to agree best at the shared channels."""
        shared = np.isfinite(self.shape + other.shape)
        a, b = self.shape[shared], other.shape[shared]
        factor = np.copysign(np.linalg.norm(a) / np.linalg.norm(b), a @ b)
        # A reference near a node leaves the scale of the other channels open.
        relative = (a**2 @ self.variance[shared]) / (a @ a) ** 2 + (b**2 @ other.variance[shared]) / (
            b @ b
        ) ** 2
        relative += np.sum((a - factor * b) ** 2) / (a @ a) / max(len(a) - 1, 1) / len(a)
        shapes = np.array([self.shape, factor * other.shape])
        variances = np.array(
            [self.variance, factor**2 * other.variance + ~shared * relative * shapes[1] ** 2]
        )
        weights = np.nan_to_num(1 / variances)
        total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
        return type(self)(
            self.members | other.members, np.nansum(weights * shapes, axis=0) / total, 1 / total
        )

    def normalised(self) -> tuple[Array, Array]:
        """Return the shape with its largest entry as exactly 1, and the deviations of the others."""
        largest = int(np.nanargmax(np.abs(self.shape)))
        shape, variance = self.shape / self.shape[largest], self.variance / self.shape[largest] ** 2
        variance = variance + shape**2 * variance[largest]
        variance[largest] = 0
        return shape, np.sqrt(variance)


def merge(surveys: list[Survey], places: list[Array], names: list[str]) -> list[MergedMode]:
    """Return the peaks of all set-ups, the lowest first.

    `places` has the number among all channels of each entry of a set-up's shapes, and `names` are the
    set-ups'.
    """
    count, merged = 1 + max(int(own.max()) for own in places), list[MergedMode]()
    waiting, reached = list(range(len(surveys))), set(places[0].tolist())
    while waiting:
        setup = max(waiting, key=lambda one: len(reached & set(places[one].tolist())) + count * (one == 0))
        if not reached & set(places[setup].tolist()):
            raise InputError(
                f"Set-up '{names[setup]}' shares no working sensor above the base with the others, so their "
                "shapes cannot be joined. Keep a reference sensor in place, and give it one name in all."
            )
        waiting.remove(setup)
        reached |= set(places[setup].tolist())
        pairs = zip(surveys[setup].resonances.peaks, surveys[setup].probabilities, strict=True)
        new = [MergedMode.of(setup, found, probability, places[setup], count) for found, probability in pairs]
        apart = np.reshape([one.distance(other) for one in merged for other in new], (len(merged), len(new)))
        assigned = zip(*optimize.linear_sum_assignment(apart.clip(max=limit.SAME_IN_SETUPS)), strict=True)
        same = {j: i for i, j in assigned if apart[i, j] < limit.SAME_IN_SETUPS}
        for j, i in same.items():
            merged[i] = merged[i].joined(new[j])
        merged += [one for j, one in enumerate(new) if j not in same]
    return sorted(merged, key=lambda one: one.logs[0][0])
