"""The text format of Taiwan's Central Weather Administration: lines of "#key: value", then a table."""

import re

from driftline.records.channel import Channel, Remark
from driftline.records.formats.grid import fit_grid
from driftline.records.formats.headers import find_number, find_text, oriented, peak_notes, timestamp
from driftline.records.formats.lines import NUMBER, Lines
from driftline.records.formats.source import RecordFile

_START = r"#StartTime(?:\(GMT([-+]\d\d?)?\))?: *(\d{4})/(\d+)/(\d+)[- ](\d+):(\d+):(\d+\.?\d*)"


def detect(source: RecordFile) -> bool:
    """Tell whether `source` has the header of a CWA file."""
    return all(
        re.search(rf"^ *#{key}", source.title, re.MULTILINE) for key in ("StationCode", "DataSequence")
    )


def read(source: RecordFile) -> list[Channel]:
    """Return each component, with the sign that the header gives it."""
    lines, top = Lines(source.read()), []
    while lines.more() and lines.peek().lstrip().startswith("#"):
        top += lines.take()
    header = "\n".join(top)
    components = re.findall(r"([UNE])\(([-+])\)", find_text(r"#DataSequence: *Time(.*)", header))
    if not components:
        raise lines.error("the header above does not give the order of the components")
    first = lines.number + 1
    table = lines.table(1 + len(components), 10)
    grid = fit_grid(table[:, 0], lambda row: f"line {first + row}")
    dt, notes = grid.step, grid.notes
    if rate := find_number(r"#SampleRate\(Hz\):", header):
        if abs(rate * dt - 1) < 1e-3:
            dt = 1 / rate
        else:
            notes += (
                Remark.of(
                    "uncertain-time",
                    f"the header says {rate:g} Hz, but the time column, which was used, {1 / dt:.6g} Hz",
                ),
            )
    length = find_number(r"#RecordLength\(sec\):", header)
    if length and dt * grid.size < length - 1:
        notes += (
            Remark.of(
                "damaged-file",
                f"it lasts {dt * grid.size:g} s, but the header says {length:g} s: the file may be cut off",
            ),
        )
    start, station = _start(header), find_text(r"#StationCode: *(\S+)", header)
    channels = []
    for (letter, sign), column in zip(components, table.T[1:], strict=True):
        limits = re.search(rf"#AmplitudeMAX\. *{letter}: *({NUMBER}) *~ *({NUMBER})", header)
        peak = limits and max(abs(find_number("^", limit) or 0) for limit in limits.groups())
        channel = Channel(
            name=f"{station}.{letter}",
            values=grid.place(column),
            dt=dt,
            unit=find_text(r"#AmplitudeUnit: *([^\s.]+)", header) or None,
            start=start and start + grid.start,
            dated=start is not None,
            location=find_text(r"#StationName:(.*)", header),
            notes=notes + peak_notes(column, peak, 1e-3),
        )
        channels.append(
            oriented(channel, letter if sign == "+" else {"U": "down", "N": "S", "E": "W"}[letter])
        )
    return channels


def _start(header: str) -> float | None:
    """Return the start. Files in local time say so; the others are in UTC."""
    match = re.search(_START, header)
    start = timestamp(*map(float, match.groups()[1:])) if match else None
    return start - 3600 * int(match[1] or 0) if match and start else None
