"""PEER ground-motion records: AT2, and the VT2 and DT2 files that go with them."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_text, oriented, seed_direction
from driftline.records.formats.lines import NUMBER, Lines
from driftline.records.formats.source import RecordFile

_COUNTS = re.compile(
    rf"^[ \t]*(?:NPTS *= *(\d{{1,12}})[ ,]*DT *= *({NUMBER})"
    rf"|(\d{{1,12}})[ ,\t]+({NUMBER})[ ,\t]+NPTS[ ,]+DT)",
    re.IGNORECASE | re.MULTILINE,
)


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a PEER record."""
    top = "\n".join(source.title.split("\n")[:8])
    return bool(_COUNTS.search(top) or re.match(r"PEER .*STRONG MOTION.*\n.*\n.*IN UNITS OF", top))


def read(source: RecordFile) -> list[Channel]:
    """Return the one channel."""
    lines = Lines(source.read())
    header: list[str] = []
    lines.more()
    while not _COUNTS.match(lines.peek()) and len(header) < 8:
        header += lines.take()
    counts = lines.expect(_COUNTS.pattern, "the line with NPTS and DT")
    count, step = (field for field in counts.groups() if field)
    values = lines.free(int(count))
    lines.finish()
    text = "\n".join(header)
    description = header[1].strip() if len(header) > 1 else ""
    component = description.rpartition(",")[2].partition("(")[0].strip()
    direction = seed_direction(component) if re.fullmatch("[BEH][HLN].", component) else component
    channel = Channel(
        name=find_text(r"(acceleration|velocity|displacement) +time", text).lower() or "record",
        values=values,
        dt=float(step.lower().replace("d", "e")),
        unit=find_text(r"units +of +([^\s.,;]+)", text).lower() or None,
        location=description,
        notes=lines.notes,
    )
    return [oriented(channel, direction)]
