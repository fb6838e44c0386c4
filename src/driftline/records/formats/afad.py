"""The three-column text format of Turkey's AFAD. Its newer files are in the ESM format."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_date, find_number, oriented
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import RecordFile

_COMPONENT = r"N-S|E-W|U-D"


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like an AFAD file."""
    return "STRONG GROUND MOTION RECORDS OF TURK" in source.title.partition("\n")[0]


def read(source: RecordFile) -> list[Channel]:
    """Return each component, in gal. The header's fields are known by their lines."""
    lines = Lines(source.read())
    lines.more()
    fields = [line.partition(":")[2].strip() for line in lines.take(15)]
    place, station, time, count, step = (fields[number - 1] for number in (2, 7, 12, 13, 14))
    dt = find_number("^", step)
    if not re.fullmatch(r"[0-9]{1,12}", count) or not dt:
        raise lines.error("the header above does not give the number of samples and their step")
    while not re.fullmatch(rf"(?:\s*(?:{_COMPONENT}))+\s*", heading := lines.take(1, "the header")[0]):
        pass
    components = re.findall(_COMPONENT, heading)
    table = lines.table(len(components), 12, int(count))
    lines.finish()
    start = find_date(time)
    return [
        oriented(
            Channel(
                f"{station}.{name}",
                column,
                dt,
                "gal",
                start,
                start is not None,
                location=place,
                notes=lines.notes,
            ),
            name,
        )
        for name, column in zip(components, table.T, strict=True)
    ]
