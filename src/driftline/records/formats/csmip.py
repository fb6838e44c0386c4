"""California Strong Motion Instrumentation Program, volumes 1 and 2."""

import re
from dataclasses import replace

from driftline.records.channel import Channel
from driftline.records.formats.grid import from_pairs
from driftline.records.formats.headers import find_number, find_text, orientation, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import NoRecordError, Source
from driftline.records.units import GRAVITY, find_unit

_FIRST = r"^\s*(un)?corrected accelerogram"
_SPECTRA = r"\s*response and fourier amplitude spectra"
_START = (
    r"(?:start|trigger) time: *(\d\d?)/ ?(\d\d?)/ ?(\d{2,4}), *(\d\d?): ?(\d\d?): ?(\d{0,2}\.?\d+) *(\w*)"
)
_ZONES = {"PST": -8, "PDT": -7}
_NUMERIC_HEADER_LINES = {1: 7 + 7, 2: 7 + 13}
_TEXT_HEADER_LINES = {1: 13, 2: 25}


def detect(source: Source) -> bool:
    """Tell whether `source` starts like a CSMIP file."""
    return bool(re.match(f"{_FIRST}|{_SPECTRA}", source.title, re.IGNORECASE))


def read(source: Source) -> list[Channel]:
    """Return the acceleration of each channel. The velocity and displacement derived from it are left out."""
    if re.match(_SPECTRA, source.title, re.IGNORECASE):
        raise NoRecordError("it holds spectra (CSMIP volume 3), not a time history. Use the V2 or V1 file.")
    lines = Lines(source.read())
    channels = []
    while lines.more():
        channels.append(_channel(lines))
    stated = find_text(r"\( *(\d{1,4}) chns of", source.title)
    if stated and 1 < len(channels) < int(stated):
        note = f"the file holds {len(channels)} of the recorder's {stated} channels: it may be cut off"
        channels = [replace(channel, notes=(*channel.notes, note)) for channel in channels]
    return channels


def _channel(lines: Lines) -> Channel:
    first = lines.expect(_FIRST, "the start of a channel")
    volume = 1 if first[1] else 2
    header = "\n".join(lines.take(_TEXT_HEADER_LINES[volume] - 1))
    lines.take(_NUMERIC_HEADER_LINES[volume])
    channel = _volume_1(lines, header) if volume == 1 else _volume_2(lines, header)
    lines.more()
    lines.expect(r"^\s*/&|end of data", "the end-of-data line")
    number = find_text(r"sta chn: *(\d+)", header) or find_text(r"\bchan *(\d+) *:", header)
    start = _start(header)
    return replace(
        channel,
        name=f"chan {number}".strip(),
        start=start,
        dated=start is not None,
        location=find_text(r"location: *(.*)", header),
        **orientation(find_text(r"\bchan *\d+ *: *([\w.-]+)", header)),
    )


def _start(header: str) -> float | None:
    match = re.search(_START, header, re.IGNORECASE)
    if match is None:
        return None
    month, day, year, hour, minute, second = map(float, match.groups()[:6])
    century = 0 if year > 99 else 1900 if year >= 50 else 2000
    start = timestamp(century + year, month, day, hour, minute, second)
    return start and start - 3600 * _ZONES.get(match[7].upper(), 0)


def _block_format(line: str, default: tuple[int, int]) -> tuple[int, int]:
    match = re.search(r"\((\d+)[fe](\d+)\.\d+\)", line, re.IGNORECASE)
    return (int(match[1]), int(match[2])) if match else default


def _volume_1(lines: Lines, header: str) -> Channel:
    if re.search("[a-z]{3}", lines.peek(), re.IGNORECASE):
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
        unit = find_text(r"units of .* are sec and +([^\s.]+)", header).lower()
        channel = Channel("", values, grid.step, unit or None, notes=grid.notes)
    if known := find_unit(channel.unit or ""):
        in_g = values * known.factor / GRAVITY
        channel = replace(
            channel, notes=channel.notes + peak_notes(in_g, find_number("max *=", header), 1e-3)
        )
    return channel


def _volume_2(lines: Lines, header: str) -> Channel:
    blocks: list[Channel] = []
    for kind in ("accel", "veloc", "displ"):
        if blocks and lines.peek().lstrip().startswith("/&"):
            break
        match = lines.expect(
            rf"(\d+) +points of {kind}\w* data equally spaced at +(\d*\.\d+) +sec(.*)",
            f"the count and step of the {kind} data",
        )
        values = lines.fixed(int(match[1]), *_block_format(match[3], (8, 10)))
        unit = find_text(r"(?:\bin|units:) +([^\s.)]+)", match[3])
        unit = unit or find_text(r"peak acceleration *= *\S+ +(\S+)", header)
        blocks.append(Channel("", values, float(match[2]), unit.lower() or None))
    return replace(
        blocks[0], notes=peak_notes(blocks[0].values, find_number("peak acceleration *=", header), 1e-3)
    )
