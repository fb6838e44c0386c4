"""K-NET and KiK-net ASCII, from NIED, Japan."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_number, find_text, oriented, peak_notes, timestamp
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import RecordFile

_KIK_NET = {"1": "NS1", "2": "EW1", "3": "UD1", "4": "NS2", "5": "EW2", "6": "UD2"}
_PLACES = {"1": "borehole", "2": "surface"}
# The record time is in Japan Standard Time, and 15 s after the first sample.
_CLOCK_AHEAD = 9 * 3600 + 15
_POSITIVE = r"([1-9]\d{0,11}(?:\.\d*)?)"


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a K-NET file."""
    return bool(re.match(r"Origin Time .*\nLat\.", source.title))


def read(source: RecordFile) -> list[Channel]:
    """Return the one channel, in gal. Its offset from zero is kept."""
    lines = Lines(source.read())
    lines.more()
    head = "\n".join(lines.take(9))
    station = find_text(r"station code +(\S+)", head)
    time = lines.expect(r"record time +(\d+)/(\d+)/(\d+) +(\d+):(\d+):(\d+)", "the record time")
    rate = float(lines.expect(rf"sampling freq\S* +{_POSITIVE} *hz", "the sampling frequency")[1])
    duration = float(lines.expect(rf"duration time\S* +{_POSITIVE}", "the duration")[1])
    direction = lines.expect(r"dir\. +(\S+)", "the direction")[1]
    scale = lines.expect(rf"scale factor +{_POSITIVE}\((\S+)\)/{_POSITIVE} *$", "the scale factor")
    peak = find_number(r"max\. acc\. \(gal\)", "\n".join(lines.take(2)))
    lines.expect("^memo", "the memo line")
    values = lines.free(round(rate * duration)) * (float(scale[1]) / float(scale[3]))
    lines.finish()
    component = _KIK_NET.get(direction, direction.replace("-", ""))
    start = timestamp(*map(float, time.groups()))
    channel = Channel(
        name=f"{station}.{component}",
        values=values,
        dt=1 / rate,
        unit=scale[2],
        start=start and start - _CLOCK_AHEAD,
        dated=start is not None,
        location=_PLACES.get(component[2:], ""),
        notes=lines.notes + peak_notes(values - values.mean(), peak, 1e-3),
        elevation=find_number(r"station height\(m\)", head),
    )
    return [oriented(channel, component[:2])]
