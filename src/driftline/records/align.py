"""A common time base for channels of different start, length and rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, iso_date

_HALF_WIDTH = 24  # zero crossings on each side of the interpolating kernel
_KAISER_BETA = 8.0  # 80 dB in the stop band
_CUTOFF = 0.9  # of the new Nyquist frequency: flat to 0.8 of it, and stopped at 1
_GAP_MARGIN = 3  # steps on each side of a gap whose interpolated values lean on it
_SAME_TIME = 2e-3  # of a step
_HEADER_ERROR = 2.0  # s between two starts that are each stated in whole seconds
_BLOCK = 4096


@dataclass(frozen=True)
class TimeBase:
    """Evenly spaced times that all of a set of channels cover.

    Attributes
    ----------
    dt : float
        Step in s.
    count : int
        Number of samples.
    leads : tuple of float
        For each channel, how long it had been running at the first common sample, in s.
    start : str or None
        Date and time of the first sample (ISO 8601, UTC), if the channels say.
    notes : tuple of str
        What was assumed or lost.
    """

    dt: float
    count: int
    leads: tuple[float, ...]
    start: str | None
    notes: tuple[str, ...]


def step_of(channel: Channel) -> float:
    """Return the time step of `channel` in s, or raise InputError if it has none."""
    if channel.dt is None:
        raise InputError(f"'{channel.name}' has no time step: give 'dt', in s.")
    return channel.dt


def common_time_base(channels: Sequence[Channel], dt: float | None = None) -> TimeBase:
    """Return the stretch of time that all `channels` share, at step `dt` or else at the coarsest one.

    Raises
    ------
    InputError
        If the channels do not overlap.
    """
    steps = np.array([step_of(channel) for channel in channels])
    dt = dt or float(steps.max())
    origin, starts, notes = _starts(channels)
    ends = starts + steps * np.array([len(channel.values) - 1 for channel in channels])
    late, early = int(starts.argmax()), int(ends.argmin())
    if starts[late] > ends[early]:
        raise InputError(
            f"The records do not overlap: '{channels[early].name}' ends {starts[late] - ends[early]:.6g} s "
            f"before '{channels[late].name}' starts. Check that the files are of one event, and that their "
            "clocks and time zones agree. If a clock was wrong, give that sensor's 'start'."
        )
    # Take the grid that most channels are on already, so that the fewest are interpolated.
    native = starts[np.isclose(steps, dt, rtol=1e-4, atol=0)]
    firsts = native + dt * np.ceil((starts[late] - native) / dt - _SAME_TIME)
    agreeing = (np.abs(firsts[:, None] - firsts) < _SAME_TIME * dt).sum(axis=1)
    first = float(firsts[agreeing.argmax()] if len(firsts) else starts[late])
    count = max(int(np.floor((ends[early] - first) / dt + _SAME_TIME)) + 1, 0)

    longest = float((ends - starts).max())
    if count * dt < 0.8 * longest:
        notes.append(
            f"The records share only {count * dt:.4g} s of up to {longest:.4g} s: '{channels[late].name}' "
            f"starts last and '{channels[early].name}' ends first. Only the shared part is used."
        )
    if steps.max() > 1.01 * steps.min():
        notes.append(
            f"The records have rates from {1 / steps.max():.4g} to {1 / steps.min():.4g} Hz; all were "
            f"brought to {1 / dt:.4g} Hz."
        )
    start = None if origin is None else iso_date(origin + first)
    return TimeBase(dt, count, tuple(float(first - s) for s in starts), start, tuple(notes))


def _starts(channels: Sequence[Channel]) -> tuple[float | None, Array, list[str]]:
    """Return the date of time zero if known, each channel's start on that clock, and what was assumed."""
    dated = any(channel.dated and channel.start is not None for channel in channels)
    known = [c.start if c.dated == dated else None for c in channels]
    notes = []
    if not dated and (stated := _where_counters_ran_free(channels)):
        known = list(stated)
        notes.append(
            "The sensors' counters were not synchronised, so the records were lined up by the start times in "
            "their headers. Those are good to about a second at best: synchronise the sensors before a test."
        )
    origin = min((start for start in known if start is not None), default=0.0)
    starts = np.array([0.0 if start is None else start - origin for start in known])
    unknown = [c for c, start in zip(channels, known, strict=True) if start is None]
    if unknown and len(unknown) < len(channels) and (dated or origin != 0 or starts.any()):
        names = ", ".join(f"'{channel.name}'" for channel in unknown)
        notes.append(
            f"No comparable start time is given for {names}: taken to start with the earliest record."
        )
    return origin if dated else None, starts, notes


def _where_counters_ran_free(channels: Sequence[Channel]) -> list[float | None]:
    """Return the start in each channel's header, if their counters contradict these; else nothing."""
    offsets = [
        c.start - c.header_start for c in channels if c.start is not None and c.header_start is not None
    ]
    return [c.header_start for c in channels] if offsets and np.ptp(offsets) > _HEADER_ERROR else []


def resample(values: Array, first: float, step: float, count: int) -> Array:
    """Return a signal at the sample positions ``first + step * arange(count)``.

    Positions that fall on samples are copied. Others are interpolated with a Kaiser-windowed sinc, which
    delays no frequency and, where `step` is above 1, removes what would alias.

    Parameters
    ----------
    values : ndarray, shape (time,)
        NaN marks a missing sample.
    first, step : float
        In samples of `values`.
    count : int

    Returns
    -------
    ndarray, shape (count,)
        NaN outside the record, in its gaps and, where interpolated, just beside them.
    """
    result = np.full(count, np.nan)
    if abs(first - round(first)) < _SAME_TIME and abs(step - 1) * count < _SAME_TIME:
        shift = round(first)
        low, high = max(-shift, 0), min(count, len(values) - shift)
        result[low : max(high, low)] = values[low + shift : max(high, low) + shift]
        return result
    missing = ~np.isfinite(values)
    if missing.all():
        return result
    positions = first + step * np.arange(count)
    keep = (positions > -_SAME_TIME * step) & (positions < len(values) - 1 + _SAME_TIME * step)
    if missing.any():
        margin = _GAP_MARGIN * max(step, 1)
        holes = np.flatnonzero(missing)
        keep &= np.searchsorted(holes, positions - margin) == np.searchsorted(holes, positions + margin)
    result[keep] = _interpolate(bridge(values), positions[keep], _CUTOFF / step if step > 1.01 else 1.0)
    return result


def bridge(values: Array) -> Array:
    """Return `values`, shape (time,), with straight lines across its gaps. It needs one finite sample."""
    known = np.isfinite(values)
    if known.all():
        return values
    return np.interp(np.arange(len(values)), np.flatnonzero(known), values[known])


def _interpolate(values: Array, positions: Array, bandwidth: float) -> Array:
    reach = int(np.ceil(_HALF_WIDTH / bandwidth))
    padded = np.pad(values, reach + 1, mode="reflect", reflect_type="odd")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1)
    phases = max(int(1024 * bandwidth), 2)
    distance = np.arange(-reach, reach + 1) - np.linspace(0, 1, phases + 1)[:, None]
    taper = np.i0(_KAISER_BETA * np.sqrt(np.maximum(1 - (distance / reach) ** 2, 0)))
    kernels = np.sinc(bandwidth * distance) * taper
    kernels /= kernels.sum(axis=1, keepdims=True)
    result = np.empty(len(positions))
    size = max(int(_BLOCK * bandwidth), 1)
    for low in range(0, len(positions), size):
        at = np.clip(positions[low : low + size], 0, len(values) - 1)
        whole = at.astype(int)
        phase, blend = np.divmod((at - whole) * phases, 1)
        near, row = windows[whole + 1], phase.astype(int)
        below, above = (np.einsum("ij,ij->i", near, kernels[row + k]) for k in (0, 1))
        result[low : low + size] = below + blend * (above - below)
    return result
