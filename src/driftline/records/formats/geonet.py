"""GeoNet (New Zealand) V1A and V2A: for each component, 16 lines of text, 40 integers, 60 reals, samples."""

import re
from dataclasses import replace

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_number, find_text, orientation, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import Source

_FIRST = r"^\s*(un)?corrected accelerogram"


def detect(source: Source) -> bool:
    """Tell whether `source` starts like a GeoNet file."""
    return bool(re.match(rf"{_FIRST}.*(GNS|Geological|\nSite )", source.title, re.IGNORECASE))


def read(source: Source) -> list[Channel]:
    """Return the acceleration of each component. The velocity and displacement are left out."""
    lines = Lines(source.read())
    channels = []
    while lines.more():
        channels.append(_component(lines))
    if len(channels) < 3:
        note = f"the file holds {len(channels)} of the usual 3 components: it may be cut off"
        channels = [replace(channel, notes=(*channel.notes, note)) for channel in channels]
    return channels


def _component(lines: Lines) -> Channel:
    corrected = not lines.expect(_FIRST, "the start of a component")[1]
    header = "\n".join(lines.take(15))
    integers = lines.fixed(40, 10, 8, "header values")
    reals = lines.fixed(60, 10, 8, "header values")
    counts = integers[33:36] if corrected else integers[30:31]
    if not (counts[0] > 0 and (counts >= 0).all()):
        raise lines.error("the header above does not give the number of samples")
    values, *_ = [lines.fixed(int(count), 10, 8) for count in counts]
    component = find_text(r"\ncomponent +(\S+)", header)
    start = timestamp(integers[8], integers[9], integers[18], integers[19], integers[38], integers[39] / 1000)
    return Channel(
        name=component or "component",
        values=values,
        dt=float(reals[25]) or find_number("data at", header),
        unit=find_text(r"acceleration: +peak +\S+ +(\S+)", header) or "mm/s2",
        start=start,
        dated=start is not None,
        location=header.split("\n")[1].strip(),
        notes=peak_notes(values, find_number("acceleration: +peak", header), 0.1),
        **orientation(component),
    )
