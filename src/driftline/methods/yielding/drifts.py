"""Each storey's drift: the measured motion of its span, shared out as the fitted frames share it."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.slow import Slow

_ENDS = (0.025, 0.975)
_Z95 = 1.96


@dataclass(frozen=True, eq=False)
class Division:
    """One model's drift of each storey, m, shape (time, storey), in its two parts."""

    elastic: Array
    plastic: Array

    def shares(self, members: Array) -> Array:
        """Return how each span's error falls on its storeys, (span, storey): mostly where they yield."""
        weight = members * (np.abs(self.plastic).max(axis=0) + 0.2 * np.abs(self.elastic).max(axis=0))
        return np.asarray(weight / weight.sum(axis=1, keepdims=True))

    def held_to(self, moved: Array, members: Array) -> "Division":
        """Return this division with the spans' displacements `moved`. Storeys in no span stay as they are."""
        missing = moved - (self.elastic + self.plastic) @ members.T
        return Division(self.elastic, self.plastic + missing @ self.shares(members))


@dataclass(frozen=True, eq=False)
class Drifts:
    """Drifts in m. All but the `history` are rows of value, low and high, with a column for each storey.

    `largest` is the largest drift ratio of any storey but the isolation layers.
    """

    history: Uncertain
    peak: Array
    residual: Array
    largest: Array

    def widened(self, share: float) -> "Drifts":
        """Return them with a further 95 % error of this `share` of each."""

        def rows(one: Array) -> Array:
            below, above = np.hypot(one[1:] - one[0], share * one[0])
            return np.array([one[0], one[0] - below, one[0] + above])

        value, deviation = self.history.value, self.history.deviation
        history = Uncertain(value, np.hypot(deviation, share / _Z95 * value))
        return Drifts(history, rows(self.peak).clip(0), rows(self.residual), rows(self.largest).clip(0))


def span_peak(slow: Slow) -> Array:
    """Return the value, the low and the high of the largest displacement across a span."""
    return _interval(np.abs(slow.value).max(), _peaks(slow.value, slow, 1.0))


def span_residual(slow: Slow) -> Array:
    """Return those of the displacement that remains."""
    return np.quantile(slow.residual, (0.5, *_ENDS))


def storey_drifts(
    divisions: list[Division],
    slows: list[Slow],
    members: Array,
    height: Array,
    doubt: Array,
    error: float,
    counted: Array,
) -> Drifts:
    """Return the first division's drifts, with intervals that the others and the sensors allow.

    A frame can fit well and still put a span's plastic drift in the wrong storey. So each interval goes on by
    the share `doubt` of the way to the two extremes: none of that drift in this storey, and all of it. The
    largest over the storeys that are `counted` goes likewise towards that drift spread evenly. Besides,
    a storey's share of its span may be off by the relative `error`.
    """
    moved = np.column_stack([slow.value for slow in slows])
    held = [one.held_to(moved, members) for one in divisions]
    best, shares = held[0], divisions[0].shares(members)
    totals = [one.elastic + one.plastic for one in held]
    peaks, ends = np.abs(totals).max(axis=1), np.array([_at_rest(one.plastic) for one in held])

    # Above the highest sensor, nothing but the model says how the storeys moved.
    unseen = ~members.any(axis=0)
    shared = members.sum(axis=1) @ members > 1
    pooled = np.where(unseen, best.plastic, best.plastic @ members.T @ members)
    # What the frame takes for elastic drift in the rest of a long span may be plastic drift here.
    rest = (best.elastic @ members.T @ members - best.elastic) * (members.mean(axis=1) @ members)
    evenly = pooled * height / np.where(unseen, height, members @ height @ members)
    none, even, whole = (
        np.abs(best.elastic + plastic).max(axis=0)
        for plastic in (0, evenly, (1 + unseen) * pooled + error * rest)
    )
    doubt = np.where(unseen, 1.0, doubt * shared)
    margin = np.where(unseen | shared, error * (1 + 2 * unseen), 0.0)

    def sensed(history: Array, share: Array) -> Array:
        """Return how far the sensors' errors may lower and raise each storey's peak."""
        reach = np.zeros((2, len(height)))
        for span, storey in zip(*np.nonzero(members), strict=True):
            peak = np.abs(history[:, storey]).max()
            reach[:, storey] = np.abs(
                _interval(peak, _peaks(history[:, storey], slows[span], share[storey]))[1:] - peak
            )
        return reach

    # Slow motion that the sensors missed is plastic, so it may all be in the storey that yielded most.
    exposed = (shares / shares.max(axis=1, keepdims=True)).sum(axis=0)
    peak, reach = peaks[0], sensed(totals[0], np.maximum(exposed, doubt))

    def lowered(extreme: Array) -> Array:
        fall = np.hypot(peak - peaks.min(axis=0) + doubt * (peak - extreme).clip(0), margin * peak)
        return np.asarray(peak - np.hypot(fall, reach[0])).clip(0)

    rise = np.maximum(peaks.max(axis=0) - peak, doubt * (whole - peak))
    high = peak + np.sqrt(rise**2 + (margin * peak) ** 2 + reach[1] ** 2)
    ratios = np.array([peak, lowered(even), high]) / height
    # However the storeys share it, one of them drifts at least as much as their span does.
    least = np.array([span_peak(slow)[1] for slow in slows]) / (members @ height) * (members @ ~counted == 0)
    largest = ratios[:, counted].max(axis=1, initial=0)
    largest[1] = min(max(largest[1], least.max()), largest[0])

    remains = np.array([span_residual(slow) for slow in slows]).T
    left = remains[0] @ members + unseen * ends[0]
    value = ends[0] + (remains[0] - members @ ends[0]) @ shares
    spread = np.abs(remains[1:] - remains[0]) @ np.maximum(shares, members * doubt)
    others = np.array([ends.min(axis=0), ends.max(axis=0)]) - ends[0]
    extremes = doubt * (np.sort([0 * left, left * (1 + unseen)], axis=0) - value)
    flow = (
        (unseen | shared)
        * limit.RESIDUAL_ERROR
        * np.abs(pooled).max(axis=0)
        * np.sqrt(shares.sum(axis=0) + unseen)
    )
    signs = np.array([[-1], [1]])
    apart = np.sqrt(np.maximum(signs * others, signs * extremes).clip(0) ** 2 + spread**2 + flow**2)

    deviation = np.column_stack([slow.deviation for slow in slows]) @ np.maximum(shares, members * doubt)
    misplaced = doubt * np.maximum(np.abs(best.plastic), np.abs(pooled - best.plastic))
    variance = np.mean((np.array(totals) - totals[0]) ** 2, axis=0) + deviation**2
    variance += (
        misplaced**2 + (margin * np.maximum(np.abs(totals[0]), totals[0].std(axis=0))) ** 2
    ) / _Z95**2
    return Drifts(
        Uncertain(totals[0], np.sqrt(variance)),
        np.array([peak, lowered(none), high]),
        np.vstack([value, value + signs * apart]),
        largest,
    )


def _at_rest(plastic: Array) -> Array:
    """Return the mean over the record's end, which averages out the model's error in what still sways."""
    return np.asarray(plastic[-max(len(plastic) // 20, 1) :].mean(axis=0))


def _peaks(history: Array, slow: Slow, share: float) -> Array:
    """Return the largest size of `history` under each draw of the errors, of which it bears a `share`."""
    starts = np.append(0, (slow.centres[1:] + slow.centres[:-1]) // 2).astype(int)
    highest, lowest = (extreme.reduceat(history, starts) for extreme in (np.maximum, np.minimum))
    return np.asarray(np.maximum(highest + share * slow.errors, -lowest - share * slow.errors).max(axis=1))


def _interval(value: float, draws: Array) -> Array:
    low, high = np.quantile(draws, _ENDS)
    return np.array([value, min(low, value), max(high, value)])
