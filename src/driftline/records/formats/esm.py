"""The ASCII format (DYNA 1.2) of the European ESM and Italian ITACA databases, and of AFAD."""

import re

from driftline.records.channel import Channel
from driftline.records.formats.headers import (
    find_date,
    find_number,
    oriented,
    peak_notes,
    seed_direction,
    timestamp,
)
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import NoRecordError, RecordFile


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like an ESM file."""
    return source.title.startswith("EVENT_NAME:")


def read(source: RecordFile) -> list[Channel]:
    """Return the one channel."""
    lines = Lines(source.read())
    lines.more()
    fields = {}
    while ":" in lines.peek():
        key, _, value = lines.take()[0].partition(":")
        fields[key.strip()] = value.strip()
    if "SPECTR" in fields.get("DATA_TYPE", "").upper():
        raise NoRecordError("it holds a spectrum, not a time history. Use the ACC file.")
    count, dt = (find_number("^", fields.get(key, "")) for key in ("NDATA", "SAMPLING_INTERVAL_S"))
    if count is None or count < 1:
        raise lines.error("the header above lacks NDATA")
    values = lines.free(int(count))
    lines.finish()
    first = fields.get("DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS", "")
    date = re.fullmatch(r"(\d{4})(\d\d)(\d\d)_(\d\d)(\d\d)(\d\d\.?\d*)", first)
    start = timestamp(*map(float, date.groups())) if date else find_date(first)
    kind = fields.get("DATA_TYPE", "").lower()
    name = ".".join(fields.get(key, "") for key in ("NETWORK", "STATION_CODE", "LOCATION", "STREAM"))
    depth = find_number("^", fields.get("SENSOR_DEPTH_M", ""))
    peak = find_number("^", fields.get("PGA_CM/S^2", "")) if kind == "acceleration" else None
    channel = Channel(
        name=f"{name} {kind}" if kind in ("velocity", "displacement") else name,
        values=values,
        dt=dt,
        unit=fields.get("UNITS") or None,
        start=start,
        dated=start is not None,
        location=fields.get("STATION_NAME", "") + (f", {depth:g} m deep" if depth else ""),
        notes=lines.notes + peak_notes(values, peak, 1e-6),
        depth=depth,
    )
    return [oriented(channel, seed_direction(fields.get("STREAM", "")))]
