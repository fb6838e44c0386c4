"""From columns of numbers, whatever held them, to channels."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.headers import find_number, find_text
from driftline.records.formats.labels import fold
from driftline.records.formats.lines import NUMBER
from driftline.records.formats.source import NoRecordError
from driftline.records.formats.timing import Column, find_clocks, find_timing
from driftline.records.limits import check_shape
from driftline.records.units import find_unit

_TOP_ROWS = 10


def to_channels(
    columns: Sequence[Column],
    dt: float | None,
    where: Callable[[int], str],
    *,
    by_place: bool = True,
    titles: str = "",
) -> list[Channel]:
    """Return the columns that are neither times nor counters, on an even time base.

    Parameters
    ----------
    columns : sequence of Column
        Of one length.
    dt : float or None
        The user's step. It only settles the unit of stamps that have none.
    where : callable
        Names the place of a row in the file.
    by_place : bool
        Whether a leading column that rises is time, whatever its name.
    titles : str
        Text above the table, which may state the rate and the unit.
    """
    check_shape(len(columns[0].values) if columns else 0, len(columns))
    times, counters = find_clocks(columns, by_place)
    signals = [column for column in columns if column not in times and column not in counters]
    if not signals:
        raise NoRecordError("it has no column of samples, other than time. Export the channels too.")
    if any(fold(column.name) == "sampletimefine" for column in times):
        times, signals = _xsens(times, signals)
    title_unit = _stated_unit(titles) if not any(signal.unit for signal in signals) else None
    channels = []
    for own_times, group in _groups(times, signals):
        timing = find_timing(own_times, counters, group, dt, where)
        channels += [
            Channel(
                name=signal.label,
                values=timing.place(signal.values),
                dt=timing.dt or _stated_step(titles),
                unit=signal.unit or title_unit,
                start=timing.start,
                dated=timing.dated,
                notes=timing.notes + signal.notes,
            )
            for signal in group
        ]
    return channels


def _groups(times: list[Column], signals: list[Column]) -> list[tuple[list[Column], list[Column]]]:
    """Pair signals with times. Where the two alternate, each signal takes the time on its left."""
    owners = [
        max((t for t in times if t.number < s.number), key=lambda t: t.number, default=None) for s in signals
    ]
    leaders = [time for time in times if time in owners]
    if None in owners or len(leaders) < 2:
        return [(times, signals)]
    return [
        ([time], [s for s, owner in zip(signals, owners, strict=True) if owner is time]) for time in leaders
    ]


def _xsens(times: list[Column], signals: list[Column]) -> tuple[list[Column], list[Column]]:
    """Apply the conventions of Xsens exports: accelerations in m/s2, and a first row of placeholders."""
    motions = [signal for signal in signals if re.fullmatch("(free)?acc_[xyzenu]", fold(signal.name))]
    signals = [replace(s, unit=s.unit or "m/s2") if s in motions else s for s in signals]
    if motions and all(motion.values[0] == 0 for motion in motions):

        def blanked(column: Column) -> Column:
            return replace(column, values=np.concatenate([[np.nan], column.values[1:]]))

        return list(map(blanked, times)), list(map(blanked, signals))
    return times, signals


def _stated_step(titles: str) -> float | None:
    gap = r"[ \t]*[:=]?"
    rate = r"\b(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|fs)"
    step = r"\b(?:dt|time[ _]?step|sampl(?:e|ing)[ _]?(?:interval|period))"
    for pattern, factor in (
        (rf"{rate} ?[(\[]hz[)\]]{gap}", None),
        (rf"{step} ?[(\[]s(?:ec)?[)\]]{gap}", 1.0),
    ):
        value = find_number(rf"{pattern}(?=[ \t]*{NUMBER}(?:\s|$))", titles)
        if value and value > 0:
            return value if factor else 1 / value
    if value := find_number(rf"{rate}{gap}(?=[ \t]*{NUMBER} *(?:hz|sps)\b)", titles):
        return 1 / value
    return find_number(rf"{step}{gap}(?=[ \t]*{NUMBER} *(?:s|sec|seconds)\b)", titles)


def _stated_unit(titles: str) -> str | None:
    unit = find_text(r"(?m)^units?[ \t]*[:= ][ \t]*(\S+)[ \t]*$", titles)
    return unit if find_unit(unit) else None


def check_top(channels: Sequence[Channel], dt: float | None, where: Callable[[int], str]) -> None:
    """Raise if the top rows of a table without times look like a header of numbers, not like samples."""
    for channel in channels:
        top, rest = channel.values[:_TOP_ROWS], channel.values[_TOP_ROWS:]
        rest = rest[np.isfinite(rest)]
        if len(rest) < 4 * _TOP_ROWS or not (spread := np.ptp(rest)):
            continue
        odd = np.maximum(top - rest.max(), rest.min() - top) > 10 * spread
        size = len(channel.values)
        lone = np.array([value not in rest for value in top[:3]])
        odd[:3] |= lone & (
            (top[:3] == dt) | np.isin(top[:3], (size - 1, size - 2, size - 3)) & (rest % 1).any()
        )
        if odd.any():
            row = int(odd.argmax())
            raise InputError(
                f"{where(row)}: {top[row]:g} looks like part of a header, as the samples below lie between "
                f"{rest.min():.3g} and {rest.max():.3g}. Set 'skip_rows' to the number of lines above the "
                "first sample (0 if this is one)."
            )
