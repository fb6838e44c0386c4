"""USGS SMC: 11 lines of text, 48 integers, 50 reals, comments, then the samples of one channel."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.grid import from_pairs
from driftline.records.formats.headers import bearing, find_number, find_text, oriented, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import NoRecordError, RecordFile

_FIRST = r" *(\d) +(?:unknown|(?:un)?corrected acc|velocity|displacement|response spectra|fourier)"
_KINDS = {"1": ("", "cm/s2"), "2": ("", "cm/s2"), "3": (" velocity", "cm/s"), "4": (" displacement", "cm")}
_UNSET_INTEGER = -32768
_UNSET_REAL = 1e38


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like an SMC file."""
    top = source.title.split("\n")
    untyped = top[0].strip() == "*" and len(top) > 11 and top[11].startswith(f"{_UNSET_INTEGER:10}")
    return untyped or bool(re.match(_FIRST, top[0], re.IGNORECASE))


def read(source: RecordFile) -> list[Channel]:
    """Return the one channel."""
    kind = find_text(_FIRST, source.title.partition("\n")[0])
    if kind > "4":
        raise NoRecordError("it holds spectra, not a time history. Use the SMC file of the acceleration.")
    lines = Lines(source.read())
    lines.more()
    header = "\n".join(lines.take(11))
    integers = lines.header(48, 8, 10)
    reals = lines.header(50, 5, 15)
    if not (integers[15] >= _UNSET_INTEGER and integers[16] > 0):
        raise lines.error("the header above does not give the number of comments and samples")
    comments = "\n".join(lines.take(max(int(integers[15]), 0)))
    first = lines.number + 1
    # Integer 48 is 8 in the variant with more digits.
    values = lines.fixed(int(integers[16]), *((5, 14) if integers[47] == 8 else (8, 10)))
    lines.finish()

    notes = peak_notes(values[1::2] if reals[1] > _UNSET_REAL else values, _stated_peak(header, kind), 0.1)
    dt = None
    if 0 < reals[1] < _UNSET_REAL:
        dt = 1 / float(reals[1])
    elif reals[1] > _UNSET_REAL and len(values) % 2 == 0:
        grid, values = from_pairs(values, lambda row: f"line {first + row // 4}")
        dt, notes = grid.step, notes + grid.notes
    elif source.dt is None:
        raise lines.error("the header gives no sampling rate, and the samples are not time-value pairs")
    if integers[17] == 1:
        notes += ("the agency marks this record as having a problem: see the comments in the file",)

    component = find_text(r"component *= *(\S+)", header)
    direction = component
    # Integer 13 is the angle from the upward vertical. A word that says up or down is the plainer statement.
    if integers[12] in (0, 180) and bearing(component) is None and component.lower() not in ("up", "down"):
        direction = "down" if integers[12] else "up"
    elif integers[12] == 90 and 0 <= integers[13] <= 360:
        direction = f"{integers[13]:.0f}"
    start = _start(integers[1:7].tolist(), header.split("\n")[3])
    suffix, unit = _KINDS.get(kind, ("", None))
    name = find_text(r"<scnl> *([^\s<]+)", comments) or f"component {component}".strip()
    location = find_text(r"<loclbl=?>(.*?)(?:<end>|\n|$)", comments)
    channel = Channel(
        name=name + suffix,
        values=values,
        dt=dt,
        unit=unit,
        start=start,
        dated=start is not None,
        location=location or find_text(r"station *=(.*?)component", header),
        notes=lines.notes + notes,
    )
    return [oriented(channel, direction)]


def _start(fields: list[float], event: str) -> float | None:
    """Return the start. The format gives the day of the year, but some converters write month and day."""
    year, day, hour, minute, second, millisecond = fields
    standard = timestamp(year, 1, day, hour, minute, second + max(millisecond, 0) / 1000)
    date = re.match(r" *(\d{4}) +(\d\d?) +(\d\d?) +(\d\d):?(\d\d)", event)
    origin = date and timestamp(*map(float, (*date.groups(), 0)))
    if not origin:
        return standard
    readings = [start for start in (standard, timestamp(*fields)) if start and abs(start - origin) < 86400]
    return min(readings, key=lambda start: abs(start - origin), default=None)


def _stated_peak(header: str, kind: str) -> float | None:
    """Files of velocity and displacement may repeat the peak acceleration, so only that is trusted."""
    return find_number(r"\bpk(?: acc)? *=", header) if kind in ("1", "2") else None
