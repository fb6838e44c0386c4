"""Fields that the headers of several formats share: direction, date and peak."""

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel, Remark
from driftline.records.formats.lines import NUMBER, fortran_float

_COMPASS = {"n": 0.0, "e": 90.0, "s": 180.0, "w": 270.0}
# The first strong-motion record is of 1933, which settles the century of a year of two digits.
_FIRST_RECORD = 33
_POINT = re.compile(r"(n)(?:orth|-?s)?|(e)(?:ast|-?w)?|(s)(?:outh)?|(w)(?:est)?")


def bearing(text: str) -> float | None:
    """Return the azimuth in a direction such as "90 Deg", "S16W" or "N-S", or None for any other."""
    word = re.sub(r"\s|deg(rees)?", "", text.lower())
    if re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360:
        return float(word) % 360
    if match := re.fullmatch(r"([ns])(\d\d?(?:\.\d+)?)([ew])", word):
        clockwise = match[1] + match[3] in ("ne", "sw")
        return (_COMPASS[match[1]] + float(match[2]) * (1 if clockwise else -1)) % 360
    point = _POINT.fullmatch(word)
    return _COMPASS["".join(point.groups(""))] if point else None


def oriented(channel: Channel, direction: str) -> Channel:
    """Return `channel` pointing in `direction`: a `bearing`, "Up" or "Down". Up becomes positive."""
    word = direction.strip().lower()
    if re.fullmatch(r"do?wn|dn", word):
        note = "the sensor points down, so its sign was changed to make up positive"
        return replace(
            channel, values=-channel.values, azimuth=None, vertical=True, notes=(*channel.notes, note)
        )
    vertical = re.fullmatch(r"up|u-?d|u|z|v|ver|vrt|vert(ical)?", word) is not None
    return replace(channel, azimuth=bearing(word), vertical=vertical)


def seed_direction(code: str) -> str:
    """Return the direction in the last letter of a channel code such as "HNE", or nothing."""
    return code[-1] if len(code) == 3 and code[-1].upper() in "NEZ" else ""


def timestamp(
    year: float, month: float, day: float, hour: float, minute: float, second: float
) -> float | None:
    """Return s since 1970 UTC, or None if a field is unset. With `month` 1, `day` may be of the year."""
    if 0 <= year < 100:
        year += 1900 if year >= _FIRST_RECORD else 2000
    if not (1 <= day <= (366 if month == 1 else 31) and 0 <= hour <= 24 and 0 <= minute < 60):
        return None
    if not (1900 <= year <= 2200 and 1 <= month <= 12 and 0 <= second <= 61):
        return None
    first = datetime(int(year), int(month), 1, tzinfo=UTC)
    return (first + timedelta(days=int(day) - 1, hours=int(hour), minutes=int(minute))).timestamp() + float(
        second
    )


def find_date(text: str) -> float | None:
    """Return s since 1970 of a date and time in UTC whose year is first, or else whose day is."""
    clock = r"[-_ T]+(\d\d?): ?(\d\d?): ?(\d\d?)(?:[._](\d{1,9}))?"
    if match := re.search(rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){clock}", text):
        year, month, day, hour, minute, second, fraction = match.groups("0")
    elif match := re.search(rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}){clock}", text):
        day, month, year, hour, minute, second, fraction = match.groups("0")
    else:
        return None
    return timestamp(*map(float, (year, month, day, hour, minute, f"{second}.{fraction}")))


def find_number(pattern: str, text: str) -> float | None:
    """Return the number that follows `pattern` in `text`, in any letter case, or None."""
    match = re.search(rf"{pattern}[ \t]*({NUMBER})", text, re.IGNORECASE)
    try:
        return fortran_float(match[match.lastindex or 0]) if match else None
    except ValueError:
        return None


def find_text(pattern: str, text: str) -> str:
    """Return the first group of `pattern` in `text`, in any letter case, or nothing."""
    match = re.search(pattern, text, re.IGNORECASE)
    return " ".join(match[1].split()) if match else ""


def peak_notes(values: Array, stated: float | None, rounding: float) -> tuple[str, ...]:
    """Return a note if the peak of `values` is not the `stated` one, printed to within `rounding`."""
    if not stated or not np.isfinite(values).any():
        return ()
    peak = float(np.nanmax(np.abs(values)))
    if abs(peak - abs(stated)) <= 0.02 * abs(stated) + rounding:
        return ()
    return (
        Remark.of(
            "damaged-file",
            f"the samples peak at {peak:.4g}, but the header says {abs(stated):.4g}: the file may be damaged",
        ),
    )
