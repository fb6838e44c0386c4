"""LabVIEW measurement files: a file header, then segments that each have a header and rows of samples."""

import re
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark, code_of
from driftline.records.formats.cells import parse_numbers
from driftline.records.formats.grid import fit_grid
from driftline.records.formats.headers import find_number, timestamp
from driftline.records.formats.lines import Lines, is_cut
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import NoRecordError, RecordFile
from driftline.records.limits import check_shape

_END = "***End_of_Header***"
_SEGMENT_KEYS = re.compile(r"(Channels|Notes|Test_\w+|UUT_\w+|Samples)[\t,]")

Fields = dict[str, list[str]]


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like an LVM file."""
    return source.title.startswith("LabVIEW Measurement")


def read(source: RecordFile) -> list[Channel]:
    """Return every channel. Segments that follow on from each other are joined."""
    separator = "," if source.title.startswith("LabVIEW Measurement,") else "\t"
    data = source.read()
    lines = Lines(data)
    settings = _header(lines, separator)
    runs: dict[tuple[int, str], list[list[Channel]]] = {}
    salvage = Salvage()
    with salvage.part():
        while _more(lines, separator):
            for number, piece in _segment(lines, separator, settings, data[-1:].isspace(), salvage):
                own = runs.setdefault((number, piece.name), [])
                if own and _follows(own[-1][-1], piece):
                    own[-1].append(piece)
                else:
                    own.append([piece])
        if not runs and not salvage.failures:
            raise lines.error("the file ends before its first segment")
    salvage.channels = [
        replace(
            run[0],
            name=run[0].name + (f" part {part}" if len(own) > 1 else ""),
            values=np.concatenate([piece.values for piece in run]),
        )
        for own in runs.values()
        for part, run in enumerate(own, start=1)
    ]
    return salvage.result()


def _more(lines: Lines, separator: str) -> bool:
    """Pass over empty lines and special blocks, and tell whether anything is left."""
    while lines.more():
        if lines.peek().startswith("***Start_Special***"):
            while not lines.take(1, "a special block")[0].startswith("***End_Special***"):
                pass
        elif lines.peek().strip(separator):
            return True
        else:
            lines.take()
    return False


def _header(lines: Lines, separator: str) -> Fields:
    fields = {}
    while _END not in fields:
        _more(lines, separator)
        key, *values = lines.take()[0].split(separator)
        fields[key.strip()] = values
    return fields


def _field(fields: Fields, key: str, column: int = 0) -> str:
    return "".join(fields.get(key, [])[column : column + 1]).strip()


def _number(fields: Fields, key: str, column: int) -> float | None:
    return find_number("^", _field(fields, key, column).replace(",", "."))


def _segment(
    lines: Lines, separator: str, settings: Fields, closed: bool, salvage: Salvage
) -> list[tuple[int, Channel]]:
    """Return the channels of one segment, each with its column. Those that cannot be read go to `salvage`."""
    fields = _header(lines, separator)
    names = [
        name.strip() for name in lines.take(1, "the column headings")[0].rstrip(separator).split(separator)
    ]
    if names[0] != "X_Value":
        raise lines.error("expected the column headings")
    names = names[:-1] if names[-1] == "Comment" else names
    rows, numbers = [], []
    while _more(lines, separator) and not _SEGMENT_KEYS.match(lines.peek()):
        rows.append(lines.take()[0].split(separator))
        numbers.append(lines.number)
    check_shape(len(rows), len(names))
    if not rows:
        raise lines.error("the segment has no samples")
    last = [row[-1] for row in rows[-50:] if len(row) == len(rows[-1])]
    short = len(rows[-1]) < len(rows[-2:][0][: len(names)])
    if not closed and not lines.more() and (short or is_cut(last[-1], last[:-1])):
        raise lines.error("the last row is incomplete")

    def column(index: int) -> Array:
        cells = [row[index].replace(",", ".") if index < len(row) else "" for row in rows]
        while cells and not cells[-1].strip():
            cells.pop()
        if lacking := [
            line for line, row in zip(numbers, rows[: len(cells)], strict=False) if len(row) <= index
        ]:
            raise InputError(f"line {lacking[0]}: it lacks column {index + 1}. Correct that row.")
        return parse_numbers(cells, ".", lambda row: f"line {numbers[row]}, column {index + 1}")

    found, stamps = [], np.empty(0)
    for index, name in enumerate(names):
        if name == "X_Value":
            stamps = column(index) if _field(settings, "X_Columns") != "No" else stamps
            continue
        with salvage.part(f"channel {name!r}"):
            values, stated = column(index), int(_number(fields, "Samples", index - 1) or 0)
            if len(values) < stated:
                raise lines.error(f"it ends after {len(values)} of {stated} samples")
            if not len(values):
                raise NoRecordError("it has no samples. Check that it was recorded.")
            if _field(fields, "X_Dimension", index - 1).lower() not in ("time", ""):
                raise NoRecordError("it is not a time history. Export the time signals.")
            channel, origin = _channel(fields, index - 1, name, values), _number(fields, "X0", index - 1)
            if stated and len(values) % stated:
                note = Remark.of(
                    "damaged-file",
                    f"its {len(values)} samples do not fill whole blocks of {stated}: it may be cut off",
                )
                channel = replace(channel, notes=(*channel.notes, note))
            # A single column of times is the first channel's, so it is not that of a channel at another rate.
            own = names[index - 1] == "X_Value" or _number(fields, "Delta_X", 0) == channel.dt
            if own and len(stamps) >= len(values) > 1:
                grid = fit_grid(stamps[: len(values)], lambda row: f"line {numbers[row]}")
                notes = (
                    tuple(note for note in channel.notes if code_of(note) != "uncertain-time") + grid.notes
                )
                channel = replace(channel, values=grid.place(values), dt=grid.step, notes=notes)
                origin = grid.start if _field(settings, "X_Columns") == "Multi" else origin
            found.append((index, channel, origin or 0.0))
    # Channels that share a date and time lie apart as their first X values do.
    earliest = {one.start: min(x for _, other, x in found if other.start == one.start) for _, one, _ in found}
    return [
        (index, replace(c, start=(c.start or 0.0) + x - earliest[c.start]) if x != earliest[c.start] else c)
        for index, c, x in found
    ]


def _channel(fields: Fields, column: int, name: str, values: Array) -> Channel:
    when = f"{_field(fields, 'Date', column)} {_field(fields, 'Time', column)}".replace(",", ".")
    date = re.fullmatch(r"(\d+)/(\d+)/(\d+) (\d+):(\d+):(\d+\.?\d*)", when)
    start = timestamp(*map(float, date.groups())) if date else None
    dt = _number(fields, "Delta_X", column)
    notes: tuple[str, ...] = ()
    if dt and re.fullmatch(r"0[.,]000\d{3}", _field(fields, "Delta_X", column)) and round(1 / dt, 6) % 1:
        notes = (
            Remark.of(
                "uncertain-time",
                f"Delta_X is rounded to {dt:g} s, by up to {5e-7 / dt:.2%}: give the exact step as 'dt'",
            ),
        )
    unit = _field(fields, "Y_Unit_Label", column) or None
    return Channel(name, values, dt, unit, start, start is not None, notes=notes)


def _follows(earlier: Channel, later: Channel) -> bool:
    """Tell whether `later` starts where `earlier` ends, to within the rounding of its step."""
    if not earlier.dt or not later.dt or earlier.start is None or later.start is None:
        return False
    alike = abs(later.dt / earlier.dt - 1) < 1e-3 and earlier.unit == later.unit
    slack = 0.5 * earlier.dt + min(5e-7 * len(earlier.values), 1e-3 * earlier.dt * len(earlier.values))
    return alike and abs(later.start - earlier.start - earlier.dt * len(earlier.values)) < slack
