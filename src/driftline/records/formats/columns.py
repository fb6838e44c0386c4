"""From columns of numbers, whatever held them, to channels."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats import xsens
from driftline.records.formats.headers import find_number, find_text
from driftline.records.formats.labels import owners
from driftline.records.formats.lines import NUMBER
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import NoRecordError
from driftline.records.formats.timing import TableColumn, find_clocks, find_timing
from driftline.records.limits import check_shape
from driftline.records.units import find_unit

_TOP_ROWS = 10


def to_channels(
    columns: Sequence[TableColumn],
    dt: float | None,
    where: Callable[[int], str],
    *,
    by_place: bool = True,
    titles: str = "",
) -> list[Channel]:
    """Return the columns that are neither times nor counters, on an even time base.

    Parameters
    ----------
    columns : sequence of TableColumn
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
    header_start = None
    if xsens.is_export(times):
        (times, signals), header_start = xsens.tidied(times, signals), xsens.header_start(titles)
    title_unit = _stated_unit(titles) if not any(signal.unit for signal in signals) else None
    salvage, groups, made = Salvage(), _groups(times, signals), {}
    for number, (own_times, group) in enumerate(groups, start=1):
        with salvage.part(f"channel {group[0].label!r}" if len(groups) > 1 else ""):
            timing = find_timing(own_times, counters, group, dt, where)
            for signal in group:
                made[signal] = Channel(
                    name=signal.label,
                    values=timing.place(signal.values),
                    dt=timing.dt or _stated_step(titles),
                    unit=signal.unit or title_unit,
                    start=timing.start,
                    dated=timing.dated,
                    notes=timing.notes + signal.notes,
                    header_start=header_start,
                    time_column=number if own_times else 0,
                )
    salvage.channels = [made[signal] for signal in signals if signal in made]
    return salvage.result()


def _groups(
    times: list[TableColumn], signals: list[TableColumn]
) -> list[tuple[list[TableColumn], list[TableColumn]]]:
    """Pair signals with times: by name, or else, where the two alternate, with the time on the left."""
    if len(times) < 2:
        return [(times, signals)]
    claims = {time: owners(time.name, [signal.name for signal in signals]) for time in times}
    named = []
    for index in range(len(signals)):
        shared = {time: count for time, (owned, count) in claims.items() if count and index in owned}
        named.append(tuple(time for time in shared if shared[time] == max(shared.values())))
    left = [tuple(time for time in times if time.number < signal.number)[-1:] for signal in signals]
    alternate = all(left) and len(set(left)) > 1
    unnamed = tuple(time for time in times if not claims[time][1]) or tuple(times)
    groups: dict[tuple[TableColumn, ...], list[TableColumn]] = {}
    for signal, own in zip(signals, left if alternate and not all(named) else named, strict=True):
        groups.setdefault(own or unnamed, []).append(signal)
    return [(list(own), group) for own, group in groups.items()]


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


def check_not_wrapped(channels: Sequence[Channel], titles: str) -> None:
    """Raise if a table without times holds one signal that runs along the rows, as Fortran writes them."""
    if len(channels) < 3 or len(channels[0].values) < 2 * _TOP_ROWS:
        return
    table = np.column_stack([channel.values[:20_000] for channel in channels])
    along = np.diff(table.ravel(), append=table[-1, -1]).reshape(table.shape)
    # A sample of one signal is nearer to the next, even across a row's end, than to the one a row later.
    smooth = np.abs(along).mean(axis=0).max() < 0.7 * np.abs(np.diff(table, axis=0)).mean(axis=0).min()
    count = len(channels) * len(channels[0].values)
    if smooth or re.search(rf"(?<![\d.]){count}(?![\d.])", titles):
        evidence = (
            "its numbers run on from each row into the next" if smooth else f"its titles count {count} values"
        )
        raise InputError(
            f"{evidence}, so it seems to hold one signal, {len(channels)} samples to a row, in an unknown "
            "format. Save it with one sample to a row, or set 'skip_rows' (0 will do) if each column is a "
            "channel."
        )
