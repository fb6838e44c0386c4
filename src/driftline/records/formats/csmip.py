"""California Strong Motion Instrumentation Program, volumes 1 and 2."""

import re
from dataclasses import replace

from driftline.records.channel import Channel, Remark
from driftline.records.formats.grid import from_pairs
from driftline.records.formats.headers import find_number, find_text, oriented, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.salvage import noted
from driftline.records.formats.source import NoRecordError, RecordFile
from driftline.records.units import GRAVITY, find_unit

_FIRST = r"^\s*(un)?corrected accelerogram"
_SPECTRA = r"\s*response and fourier amplitude spectra"
_START = (
    r"(?:start|trigger) time: *(\d\d?)/ ?(\d\d?)/ ?(\d{1,4}), *(\d\d?): ?(\d\d?): *(\d{0,2}\.?\d+) *(\w*)"
)
_VOLUME_1_UNIT = r"units of .* are sec and +([^\s.]+)"
_ZONES = {"PST": -8, "PDT": -7}
_NUMERIC_HEADER_LINES = {1: 7 + 7, 2: 7 + 13}
_TEXT_HEADER_LINES = {1: 13, 2: 25}


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a CSMIP file."""
    return bool(re.match(f"{_FIRST}|{_SPECTRA}", source.title, re.IGNORECASE))


def read(source: RecordFile) -> list[Channel]:
    """Return the acceleration of each channel. The velocity and displacement derived from it are left out."""
    if re.match(_SPECTRA, source.title, re.IGNORECASE):
        raise NoRecordError("it holds spectra (CSMIP volume 3), not a time history. Use the V2 or V1 file.")
    # The header of volume 2 repeats the first line of volume 1, so only the file's own kind starts a channel.
    opening = r"\s*" + find_text(r"(\w+ accelerogram)", source.title)
    channels = Lines(source.read()).channels(_channel, opening)
    stated = find_text(r"\( *(\d{1,4}) chns of", source.title)
    if stated and 1 < len(channels) < int(stated):
        note = Remark.of(
            "damaged-file",
            f"the file holds {len(channels)} of the recorder's {stated} channels: it may be cut off",
        )
        channels = noted(channels, note)
    return channels


def _channel(lines: Lines) -> Channel:
    first = lines.expect(_FIRST, "the start of a channel")
    volume = 1 if first[1] else 2
    header = "\n".join(lines.take(_TEXT_HEADER_LINES[volume] - 1))
    lines.take(_NUMERIC_HEADER_LINES[volume])
    channel = _volume_1(lines, header) if volume == 1 else _volume_2(lines, header)
    lines.finish(r"^\s*/&|end of data")
    number = find_text(r"sta chn: *(\d+)", header) or find_text(r"\bchan *(\d+) *:", header)
    start = _start(header)
    channel = replace(
        channel,
        name=f"chan {number}".strip(),
        start=start,
        dated=start is not None,
        location=find_text(r"location: *(.*)", header),
    )
    return oriented(channel, find_text(r"\bchan *\d+ *: *([\w.-]+)", header))


def _start(header: str) -> float | None:
    match = re.search(_START, header, re.IGNORECASE)
    if match is None:
        return None
    month, day, year, hour, minute, second = map(float, match.groups()[:6])
    start = timestamp(year, month, day, hour, minute, second)
    return start and start - 3600 * _ZONES.get(match[7].upper(), 0)


def _block_format(line: str, default: tuple[int, int]) -> tuple[int, int]:
    match = re.search(r"\((\d+)[fe](\d+)\.\d+\)", line, re.IGNORECASE)
    return (int(match[1]), int(match[2])) if match else default


def _volume_1(lines: Lines, header: str) -> Channel:
    if re.search("equally spaced", lines.peek(), re.IGNORECASE):
        channel = _block(lines, "accel", 9, find_text(_VOLUME_1_UNIT, header))
    elif re.search("[a-z]{3}", lines.peek(), re.IGNORECASE):
        match = lines.expect(
            r"(\d+) +accelerogram points at +([1-9]\d*\.?\d*) +pts/sec in units of +(\S+?) *\.?(?: |$)",
            "the count, rate and unit of the samples",
        )
        values = lines.fixed(int(match[1]), *_block_format(match.string, (8, 9)))
        channel = Channel("", values, 1 / float(match[2]), match[3].lower())
    else:
        count = find_text(r"no\. of points *= *(\d{1,12})", header)
        if not count:
            raise lines.error("the header above does not give the number of points")
        first = lines.number + 1
        grid, values = from_pairs(lines.fixed(2 * int(count), 10, 7), lambda row: f"line {first + row // 5}")
        unit = find_text(_VOLUME_1_UNIT, header).lower()
        channel = Channel("", values, grid.step, unit or None, notes=grid.notes)
    if known := find_unit(channel.unit or ""):
        in_g = channel.values * known.factor / GRAVITY
        channel = replace(
            channel, notes=channel.notes + peak_notes(in_g, find_number("max *=", header), 1e-3)
        )
    return channel


def _volume_2(lines: Lines, header: str) -> Channel:
    channel = _block(lines, "accel", 10, find_text(r"peak acceleration *= *\S+ +(\S+)", header))
    for kind in ("veloc", "displ"):
        if not lines.peek().lstrip().startswith("/&"):
            _block(lines, kind, 10, "")
    return replace(
        channel, notes=peak_notes(channel.values, find_number("peak acceleration *=", header), 1e-3)
    )


def _block(lines: Lines, kind: str, width: int, unit: str) -> Channel:
    """Take evenly spaced samples. `width` and `unit` hold unless the line above them gives its own."""
    match = lines.expect(
        rf"(\d+) +points of {kind}\w* data equally spaced at +(\d*\.\d+) +sec(.*)",
        f"the count and step of the {kind} data",
    )
    values = lines.fixed(int(match[1]), *_block_format(match[3], (8, width)))
    unit = find_text(r"(?:\bin|units:) +([^\s.)]+)", match[3]) or unit
    return Channel("", values, float(match[2]), unit.lower() or None)
