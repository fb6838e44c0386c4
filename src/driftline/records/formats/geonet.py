"""GeoNet (New Zealand) V1A and V2A: for each component, 16 lines of text, 40 integers, 60 reals, samples."""

import re

from driftline.records.channel import Channel, Remark
from driftline.records.formats.headers import find_number, find_text, oriented, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.salvage import noted
from driftline.records.formats.source import RecordFile

_FIRST = r"^\s*(un)?corrected accelerogram"


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a GeoNet file."""
    return bool(re.match(rf"{_FIRST}.*(GNS|Geological|\nSite )", source.title, re.IGNORECASE))


def read(source: RecordFile) -> list[Channel]:
    """Return the acceleration of each component. The velocity and displacement are left out."""
    channels = Lines(source.read()).channels(_component, _FIRST)
    if len(channels) < 3:
        note = Remark.of(
            "damaged-file", f"the file holds {len(channels)} of the usual 3 components: it may be cut off"
        )
        channels = noted(channels, note)
    return channels


def _component(lines: Lines) -> Channel:
    corrected = not lines.expect(_FIRST, "the start of a component")[1]
    header = "\n".join(lines.take(15))
    integers = lines.header(40, 10, 8)
    reals = lines.header(60, 10, 8)
    counts = integers[33:36] if corrected else integers[30:31]
    if not (counts[0] > 0 and (counts >= 0).all()):
        raise lines.error("the header above does not give the number of samples")
    values, *_ = [lines.fixed(int(count), 10, 8) for count in counts]
    component = find_text(r"\ncomponent +(\S+)", header)
    start = timestamp(integers[8], integers[9], integers[18], integers[19], integers[38], integers[39] / 1000)
    dt = float(reals[25]) if reals[25] > 0 else find_number("data at", header)
    # Filtering puts samples before the start of the recorder's buffer, which integer 32 counts.
    if start is not None and corrected and dt and integers[31] > 0:
        start -= integers[31] * dt
    channel = Channel(
        name=component or "component",
        values=values,
        dt=dt,
        unit=find_text(r"acceleration: +peak +\S+ +(\S+)", header) or "mm/s2",
        start=start,
        dated=start is not None,
        location=header.split("\n")[1].strip(),
        notes=peak_notes(values, find_number("acceleration: +peak", header), 0.1),
    )
    return oriented(channel, component)
