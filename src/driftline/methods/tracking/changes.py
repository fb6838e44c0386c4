"""Decide whether the values have changed, where, and by how much."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from driftline._arrays import Array
from driftline.methods.tracking import thresholds as limit
from driftline.methods.tracking.gaussian import Gaussian
from driftline.methods.tracking.model import TrackedModel

Kind = Literal["sudden", "gradual"]


@dataclass(frozen=True, eq=False)
class Shift:
    """A change in the log of some parts' value in series, and its standard deviation.

    `parts` counts from 0. If the change may lie in any one of them, `alone` is what it would be there.
    """

    parts: list[int]
    size: float
    deviation: float
    placed: bool
    alone: float | None = None


@dataclass(frozen=True, eq=False)
class Event:
    """A declared change: when it began and when it was declared, s, and the first frequency, Hz."""

    time: float
    declared: float
    kind: Kind
    shift: Shift
    frequency_before: float
    frequency_after: float
    motion: int


class ChangeDetector:
    """Compares the present values of one `motion` in a belief with one of its copies of earlier ones.

    Sensors show that motion on `levels`. `smallest` is the least change of stiffness worth declaring, as a
    ratio.
    """

    def __init__(self, model: TrackedModel, motion: int, levels: Array, smallest: float) -> None:
        self.model, self.motion, self.own, self.spans = (
            model,
            motion,
            model.motions[motion],
            model.spans(levels),
        )
        self.smallest = -np.log1p(-smallest) / model.structure.exponent
        self.crowding = (self.spans * self.spans.sum(axis=1, keepdims=True)).max(axis=0)
        self.groups = np.vstack([np.eye(len(self.own), dtype=bool), self.spans, np.ones(len(self.own), bool)])

    def sway(self, misfit: float) -> float:
        """Return the standard deviation of the log values that goes with a misfit in the first mode."""
        own = min(limit.SWAY * misfit, limit.MOST_SWAY) / self.model.structure.exponent
        return max(own, self.model.unresolved(misfit) / 2)

    def measure(self, belief: Gaussian, earlier: Array, groups: Array, misfit: float) -> tuple[Array, Array]:
        """Return each group's change from the entries `earlier` of the belief, and its standard deviation."""
        now, jacobian = self.model.in_series(belief.mean[self.own], groups)
        before, earlier_jacobian = self.model.in_series(belief.mean[earlier[self.own]], groups)
        both = np.append(self.own, earlier[self.own])
        jacobian = np.hstack([jacobian, -earlier_jacobian])
        variance = ((jacobian @ belief.picked(both).covariance) * jacobian).sum(axis=1).clip(1e-12)
        # The fewer of the parts a group holds, the further model error can move it.
        return now - before, np.sqrt(variance + self.sway(misfit) ** 2 * (2 - groups.mean(axis=1)) ** 2)

    def strength(self, size: Array, deviation: Array) -> Array:
        """Return each change over the least that can be declared."""
        return np.abs(size) / np.maximum(limit.SURE * deviation, self.smallest)

    def outdated(self, belief: Gaussian, earlier: Array, misfit: float) -> bool:
        """Return whether the earlier values are so much vaguer than the present ones as to hide a change."""
        variances = []
        for entries in (self.own, earlier[self.own]):
            jacobian = self.model.in_series(belief.mean[entries], self.groups)[1]
            variances.append(((jacobian @ belief.picked(entries).covariance) * jacobian).sum(axis=1))
        # Where the model is rough, single parts are always vague, and only the whole counts.
        now, before = np.array(variances)[:, 0 if misfit < limit.EXACT else -1 :]
        return bool(np.any(before > 2 * (now + self.sway(misfit) ** 2) + (self.smallest / limit.SURE) ** 2))

    def persists(self, shift: Shift) -> bool:
        """Return whether parts that are known to have changed still differ, which takes less proof."""
        return abs(shift.size) > max(limit.PROBABLE * shift.deviation, 0.5 * self.smallest / len(shift.parts))

    def shift(self, belief: Gaussian, earlier: Array, chosen: Array, misfit: float, placed: bool) -> Shift:
        """Return the change of the `chosen` values together."""
        size, deviation = self.measure(belief, earlier, chosen[None], misfit)
        parts = np.flatnonzero(self.model.spread @ chosen).tolist()
        return Shift(parts, float(size[0]), float(deviation[0]), placed or len(parts) == 1)

    def resolves(self, chosen: Array, misfit: float) -> bool:
        """Return whether the model can be trusted to tell the chosen values from their neighbours."""
        return bool(np.all(self.crowding[chosen] <= (limit.MOST_BETWEEN if misfit < limit.EXACT else 1)))

    def around(self, chosen: Array) -> Array:
        """Return all the values that lie between the same sensors as a chosen one."""
        return (self.spans @ chosen) @ self.spans

    def find(self, belief: Gaussian, earlier: Array, misfit: float, least: float = 1.0) -> Shift | None:
        """Return the change since `earlier`, if one has at least this `strength`."""
        size, deviation = self.measure(belief, earlier, self.groups, misfit)
        strength, count = self.strength(size, deviation), len(self.own)
        if strength.max() < least:
            return None
        alike = np.sign(size) == np.sign(size[np.argmax(strength)])
        # Once one group is sure, any other that has probably gone the same way is named with it.
        likely = alike & (np.abs(size) > np.maximum(2 * deviation, 0.5 * self.smallest))
        chosen, spans = likely[:count], self.spans[likely[count:-1]]
        cleared = np.abs(size[:count]) + 2 * deviation[:count] < np.abs(size[:count]).max()
        explained = (spans & chosen).any(axis=1).all() and (chosen | cleared).all()
        if chosen.any() and explained and self.resolves(chosen, misfit):
            return self.shift(belief, earlier, chosen, misfit, True)
        chosen = self.around(chosen | ~cleared) | spans.any(axis=0)
        return self.shift(belief, earlier, chosen, misfit, False)
