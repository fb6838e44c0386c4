"""COSMOS format 1.20: V0c (counts), V1c and V2c. Header fields are numbered from 1, as there."""

import re

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel
from driftline.records.formats.grid import from_pairs
from driftline.records.formats.headers import (
    find_number,
    find_text,
    oriented,
    peak_notes,
    seed_direction,
    timestamp,
)
from driftline.records.formats.lines import Lines
from driftline.records.formats.source import NoRecordError, RecordFile
from driftline.records.units import find_unit

_FIRST = r"\(format v ?\d+\.\d+ with +(\d+) text lines"
_FORMAT = r"format *= *\( *(\d*)[ifeg](\d+)"
_UNITS = {2: "g", 3: "g", 4: "cm/s2", 5: "cm/s", 6: "cm", 7: "in/s2", 8: "in/s", 9: "in", 10: "gal"}
_UNITS |= {11: "mg", 12: "ug", 50: "counts", 51: "V"}
_TIME_VALUE_PAIRS = 3
_VERTICAL = {400: "up", 401: "down", 402: "up"}


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a COSMOS file."""
    return bool(re.search(_FIRST, source.title.partition("\n")[0], re.IGNORECASE))


def read(source: RecordFile) -> list[Channel]:
    """Return every channel. Counts from an accelerometer become g if the header gives the constants."""
    if "spectra" in source.title[:26].lower():
        raise NoRecordError("it holds spectra (COSMOS V3c), not a time history. Use the V2c or V1c file.")
    return Lines(source.read()).channels(_channel, f".*{_FIRST}")


def _numbers(lines: Lines, kind: str, unset: float) -> Array:
    """Take a numeric header. Element n of the result is field n, and NaN if unset."""
    match = lines.expect(rf"(\d+) +{kind}.header values.*{_FORMAT}", f"the {kind} header")
    values = lines.header(int(match[1]), int(match[2] or 1), int(match[3]))
    return np.concatenate([[np.nan], np.where(values == unset, np.nan, values), np.full(100, np.nan)])


def _channel(lines: Lines) -> Channel:
    header = "\n".join(lines.take(int(lines.expect(_FIRST, "the start of a channel")[1]) - 1))
    integers = _numbers(lines, "integer", find_number("unspecified:", header) or -999)
    reals = _numbers(lines, "real", find_number("unspecified:.*,", header) or -999)
    comments = "\n".join(lines.take(int(lines.expect(r"(\d+) +comment", "the count of comments")[1])))
    match = lines.expect(rf"^ *(\d+) .*{_FORMAT}", "the count and format of the samples")
    count, per_line, width, first = int(match[1]), int(match[2] or 1), int(match[3]), lines.number + 1
    unit = _UNITS.get(integers[3])
    written = find_text(r"units *= *([^(,]*)", match.string)
    if unit and find_unit(written) not in (None, find_unit(unit)):
        raise lines.error(f"the unit is {written!r} here, but {unit!r} in the integer header")
    unit = unit or written or None

    if integers[3] == _TIME_VALUE_PAIRS:
        pairs = lines.fixed(2 * count, per_line, width)
        grid, values = from_pairs(pairs, lambda row: f"line {first + 2 * row // per_line}")
        dt, notes = grid.step, grid.notes
    else:
        values = lines.fixed(count, per_line, width)
        # Field 34 is the recorder's step, which holds only until the record is processed.
        dt = reals[34] if np.isnan(reals[62]) and integers[1] == 0 else reals[62] / 1000
        notes = peak_notes(values, None if unit == "counts" else np.nan_to_num(reals[64]), 1e-6)
    lines.finish("end.of.data")

    if unit == "counts" and integers[2] == 1:
        volts_per_g = reals[42] * np.nan_to_num(reals[47], nan=1.0)
        if volts_per_g and reals[22] > 0 and np.isfinite(volts_per_g):
            values, unit = values * (1e-6 * reals[22] / volts_per_g), "g"
    if integers[76] == 2:
        notes += ("the agency marks this record as having a problem that it did not fix",)
    code = find_text(r"<scnl> *([^\s<]+)", comments)
    name = code or "chan " + find_text(r"sta chan *(\d+)", header)
    start = timestamp(integers[40], integers[42], integers[43], integers[44], integers[45], reals[30])
    channel = Channel(
        name=name.strip() + {2: " velocity", 3: " displacement"}.get(integers[2], ""),
        values=values,
        dt=None if np.isnan(dt) else float(dt),
        unit=unit,
        start=start,
        dated=start is not None,
        location=find_text(r"location:(.*)", header),
        notes=notes,
    )
    return oriented(channel, _direction(integers, code))


def _direction(integers: Array, code: str) -> str:
    """Field 54 is from true north; field 55 is from the structure's reference north, field 21."""
    if vertical := _VERTICAL.get(integers[54]) or _VERTICAL.get(integers[55]):
        return vertical
    if seed_direction(find_text(r"^[^.]*\.(\w+)", code)).upper() == "Z":
        return "up"
    if 0 <= integers[54] <= 360:
        return f"{integers[54]:.0f}"
    if 0 <= integers[55] <= 360 and 0 <= integers[21] <= 360:
        return f"{(integers[55] + integers[21]) % 360:.0f}"
    return ""
