"""Faults that show in one record alone: gaps, clipping and spikes."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.align import bridge
from driftline.records.checks import thresholds
from driftline.records.checks.repair import BLANKED, Repair

_NEIGHBOURS = 32  # samples on each side that show the local level of the signal
_ROUGHNESS = np.array([1.0, -4.0, 6.0, -4.0, 1.0]) / 6  # a sample less the cubic through its neighbours


@dataclass(frozen=True, eq=False)
class SampleFaults:
    """Masks of the samples that are faulty, each of shape (time,).

    Attributes
    ----------
    absent : ndarray
        NaN or infinite.
    held : ndarray
        Zeros or a held value in place of a live signal.
    padding : ndarray
        A constant tail after the motion has died down.
    clipped, spikes : ndarray
    """

    absent: Array
    held: Array
    padding: Array
    clipped: Array
    spikes: Array

    def repairs(self, name: str, rows: slice, dt: float, start: float) -> list[Repair]:
        """Propose to blank each kind of fault, with a notice if it is among `rows`.

        Those run from `start` in steps of `dt`, s.
        """
        repairs = []
        for mask, code, fault, part in (
            (self.absent, "gaps", "has gaps (missing or NaN samples)", "gap"),
            (self.held, "gaps", "has gaps filled with zeros or a held value", "gap"),
            (self.clipped, "clipping", "is clipped at the limit of its range", "peak"),
            (self.spikes, "spikes", "has spikes", "spike"),
            (self.padding, "", "", ""),
        ):
            (starts, stops), notice = runs(mask[rows]), None
            if code and (count := int((stops - starts).sum())):
                text = (
                    f"Sensor '{name}' {fault}: {_counted(len(starts), part)}, {_counted(count, 'sample')} "
                    f"({100 * count / len(mask[rows]):.2g} %), from {max(start + dt * starts[0], 0):.2f} s."
                )
                notice = Notice(code, text, (name,))
            if mask.any():
                blanked, required = np.flatnonzero(mask), mask is self.absent
                repairs.append(Repair((name,), notice, BLANKED, blanked=blanked, required=required))
        return repairs


def runs(mask: Array) -> tuple[Array, Array]:
    """Return the start and the stop of each run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def find_faults(values: Array) -> SampleFaults:
    """Return the faulty samples of a record of shape (time,), at the rate at which it was taken."""
    absent = ~np.isfinite(values)
    none = np.zeros(len(values), dtype=bool)
    known = values[~absent]
    if len(known) < 2 * _NEIGHBOURS or known.min() == known.max():
        return SampleFaults(absent, none, none, none, none)
    signal = np.where(absent, np.nan, values) / np.abs(known).max()
    clipped = _clipped(signal)
    held, padding = _held(np.where(clipped, np.nan, signal))
    signal[held | padding] = np.nan
    spikes = _spikes(np.where(clipped, np.nan, signal))
    if spikes.any() or held.any():
        # A spike or a filler value beyond the limit hides the clipping from the first pass.
        signal[spikes | clipped] = np.nan
        clipped |= _clipped(signal) if not clipped.any() else none
    return SampleFaults(absent, held, padding, clipped, spikes)


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" + "s" * (count != 1)


def _clipped(signal: Array) -> Array:
    """Return the samples at the upper or the lower limit of the range."""
    if not np.isfinite(signal).any():
        return np.zeros(len(signal), dtype=bool)
    centred = signal - np.nanmedian(signal)
    sides = [centred, -centred]
    upper, lower = (_at_limit(side) for side in sides)
    # Once one limit is known, a peak that just reaches its mirror image is clipped too.
    if upper.any() != lower.any() and np.isclose(np.nanmax(signal), -np.nanmin(signal), rtol=1e-3, atol=0):
        upper, lower = upper | (signal == np.nanmax(signal)), lower | (signal == np.nanmin(signal))
    return upper | lower


def _at_limit(side: Array) -> Array:
    """Return the samples piled up at the largest value: exactly, or blurred by noise added afterwards."""
    peak = np.nanmax(side)
    top = side >= peak * (1 - 1e-9)
    starts, stops = runs(top)
    inner = (starts > 0) & (stops < len(side))
    below = side[side < peak * (1 - 1e-9)]
    if not inner.any() or len(below) < _NEIGHBOURS:
        return np.zeros(len(side), dtype=bool)
    count = int((stops - starts)[inner].sum())
    levels, counts = np.unique(below[below >= np.quantile(below, 0.9)], return_counts=True)
    if levels[-1] < thresholds.CLIP_APPROACH * peak:
        # A signal passes through the values below its limit. A filler value stands apart from them.
        return np.zeros(len(side), dtype=bool)
    approaches = side[starts[inner] - 1]
    # A noise-free periodic signal also repeats its peak, but reaches it the same way every time.
    periodic = len(approaches) > 2 and len(np.unique((approaches / (peak or 1)).round(6))) <= 2
    quantum = np.diff(levels).min(initial=peak)
    reach = max(8.5 * quantum, 0.05 * peak)
    # A rounded record puts this many samples on each level near the top, and a broad peak four times more.
    usual = max(np.sum(below > peak - reach), 1) * quantum / reach if counts.max() > 1 else 0
    usual = max(usual, counts[-3:].min() - 1)
    if count >= 2.5 + 4 * usual + thresholds.CLIP_SIGMAS * np.sqrt(usual) and not periodic:
        return top
    for width in (0.005 * peak, 0.02 * peak, 0.06 * peak):
        near = side > peak - width
        inside, beneath = int(near.sum()), int((side > peak - 2 * width).sum() - near.sum())
        if not periodic and inside >= 12 + thresholds.CLIP_BAND_RATIO * beneath and width > 4 * quantum:
            return near
    return np.zeros(len(side), dtype=bool)


def _held(signal: Array) -> tuple[Array, Array]:
    """Return the runs of one value that chance does not explain, and the final padding.

    A run of n samples is held if N p^(n - 1) is below the false-alarm rate, with N the length of the record
    and p the chance of a repeat beside the run, or if the signal meets it with a step.
    """
    held, padding = np.zeros((2, len(signal)), dtype=bool)
    starts, stops = runs(signal[1:] == signal[:-1])
    stops = stops + 1
    if not (stops - starts >= thresholds.SHORTEST_HOLD).any():
        return held, padding
    spread, levels = np.nanstd(signal), np.unique(signal[np.isfinite(signal)])
    # Other long holds say nothing of the live signal between them.
    live = signal.copy()
    for start, stop in zip(starts[stops - starts > 8], stops[stops - starts > 8], strict=True):
        live[start:stop] = np.nan
    # Coarsely quantised records repeat values all the time: only their longest runs are tested.
    longest = np.argsort(starts - stops, kind="stable")[:5000]
    for start, stop in zip(starts[longest], stops[longest], strict=True):
        length = stop - start
        if length < thresholds.SHORTEST_HOLD:
            break
        sides = [live[max(start - _NEIGHBOURS, 0) : start], live[stop : stop + _NEIGHBOURS]]
        rank = int(np.searchsorted(levels, signal[start]))
        quantum = np.diff(levels[max(rank - 10, 0) : rank + 10]).min(initial=np.inf)
        chances = [_chance_of_repeat(side, quantum) for side in sides if np.isfinite(side).sum() > 4]
        chance = max(chances, default=1.0)
        expected = chance ** (length - 1) * len(signal)
        implausible = chance < thresholds.LIKELY_REPEAT and expected < thresholds.HOLD_FALSE_ALARM
        if not (implausible or (length > 8 and _jumps(sides, signal[start], quantum))):
            continue
        sides = [sides[0][-8:], sides[1][:8]]
        activity = [np.sqrt(np.nanmean((s - signal[start]) ** 2)) for s in sides if np.isfinite(s).any()]
        strength = max(activity, default=0.0) / spread
        if start == 0:
            # A record may begin at rest, but then the motion builds up.
            held[:stop] = length > 8 and strength > 0.5
        elif stop == len(signal):
            (held if strength > 0.25 else padding)[start:] = strength > 0.01
        elif strength > 1e-3:
            held[start:stop] = True
    return held, padding


def _jumps(sides: list[Array], value: float, quantum: float) -> bool:
    """Return whether the signal before or after a run of `value` meets it with a step, as after a gap."""
    for side in (sides[0][::-1], sides[1]):
        steps = np.abs(np.diff(side[:9]))
        if len(steps) == 8 and abs(side[0] - value) > 4 * max(steps.max(), 2 * quantum) > 0 and steps.any():
            return True
    return False


def _chance_of_repeat(stretch: Array, quantum: float) -> float:
    """Return a generous estimate of how often a sound signal like `stretch` repeats a sample."""
    stretch = stretch[np.isfinite(stretch)]
    bend = np.median(np.abs(np.diff(stretch, 2)))
    if bend == 0:
        return 1.0
    quantum = min(quantum, np.diff(np.unique(stretch)).min())
    return max(float(np.mean(np.diff(stretch) == 0)), min(0.5 * quantum / bend, 1.0), 1e-4)


def _spikes(signal: Array) -> Array:
    """Return the short excursions whose removal leaves the signal as smooth as it is nearby."""
    spikes = np.zeros(len(signal), dtype=bool)
    known = np.isfinite(signal)
    if known.sum() < 2 * _NEIGHBOURS:
        return spikes
    filled = bridge(signal)
    # The size that matters is set without the largest samples, which may be the spikes themselves.
    deviation = np.abs(signal[known] - np.median(signal[known]))
    size = thresholds.SPIKE_SIZE * np.sqrt(np.mean(np.minimum(deviation, np.quantile(deviation, 0.98)) ** 2))
    if size == 0:
        return spikes
    margin = 2 * _NEIGHBOURS
    padded = np.pad(filled, margin, mode="reflect")
    rough = np.abs(np.convolve(padded, _ROUGHNESS, mode="same"))
    candidates = margin + np.flatnonzero((rough[margin:-margin] > size / 3) & known)
    # Most candidates are plain strong motion. Those go by a cheap test, block by block.
    blocks = np.median(np.resize(rough, (len(rough) // 16 + 1, 16)), axis=1)
    typical = median_filter(blocks, 5, mode="nearest")[candidates // 16]
    candidates = candidates[rough[candidates] > thresholds.SPIKE_CONTRAST * typical]
    seen = np.zeros(len(padded), dtype=bool)
    excesses = {}
    for centre in candidates[np.argsort(-rough[candidates], kind="stable")]:
        if seen[centre]:
            continue
        seen[centre - 2 : centre + 3] = True
        stretch = padded[centre - margin : centre + margin + 1]
        if (found := _explain_spike(stretch, size)) is not None:
            stretch[found[0]] -= found[1]
            rows = found[0] + centre - 2 * margin
            spikes[rows[(rows >= 0) & (rows < len(signal))]] = True
            excesses[centre] = np.abs(found[1]).max()
    # Rattles and impacts are real, and come in all sizes up to the peak of the record. Nothing is removed
    # unless one excursion far exceeds the rest, or is large and stands alone.
    cleaned = padded[margin:-margin]
    peak = np.abs(cleaned - np.median(cleaned)).max()
    left = np.abs(np.convolve(padded, _ROUGHNESS, mode="same"))
    for centre, excess in excesses.items():
        alone = rough[centre] > 6 * np.quantile(left[centre - margin : centre + margin], 0.97)
        least = thresholds.LONE_SPIKE_OVER_PEAK if alone else thresholds.SPIKE_OVER_PEAK
        if excess > least * peak:
            return spikes & known
    return np.zeros(len(signal), dtype=bool)


def _explain_spike(stretch: Array, size: float) -> tuple[Array, Array] | None:
    """Return the fewest adjacent samples at the middle of `stretch` that are a spike, and their excess."""
    middle = len(stretch) // 2
    rough = np.convolve(stretch, _ROUGHNESS, mode="same")
    before, after = rough[middle - _NEIGHBOURS : middle - 3], rough[middle + 4 : middle + _NEIGHBOURS]
    # The rougher side sets the level, so that the abrupt start of shaking is no spike.
    level = max(np.median(np.abs(before)), np.median(np.abs(after)))
    height = abs(rough[middle])
    if height <= thresholds.SPIKE_CONTRAST * level:
        return None
    for width in range(1, thresholds.WIDEST_SPIKE + 1):
        best = (np.inf, np.arange(0), np.zeros(0))
        effect = np.column_stack([np.convolve(row, _ROUGHNESS) for row in np.eye(width + 4)[2:-2]])
        inverse = np.linalg.pinv(effect)
        for first in range(middle - width + 1, middle + 1):
            seen = rough[first - 4 : first + width + 4]
            excess = inverse @ seen
            left = np.abs(seen - effect @ excess).max()
            best = min(best, (left, np.arange(first, first + width), excess), key=lambda trial: trial[0])
        left, rows, excess = best
        if left < max(5 * level, 0.01 * height) and left < height / 3:
            return (rows, excess) if np.abs(excess).max() > size else None
    return None
