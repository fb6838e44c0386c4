"""Fields that the headers of several formats share: direction, date and peak."""

import re
from datetime import UTC, datetime, timedelta
from typing import TypedDict

import numpy as np

from driftline._arrays import Array
from driftline.records.formats.lines import NUMBER, fortran_float

_COMPASS = {"n": 0.0, "e": 90.0, "s": 180.0, "w": 270.0}
_POINT = re.compile(r"(n)(?:orth|-?s)?|(e)(?:ast|-?w)?|(s)(?:outh)?|(w)(?:est)?")


class Orientation(TypedDict):
    """The fields of a `Channel` that say which way its sensor points."""

    azimuth: float | None
    vertical: bool


def orientation(text: str) -> Orientation:
    """Read a direction such as "90 Deg", "S16W", "N-S" or "Up". Any other leaves it unknown."""
    word = re.sub(r"\s|deg(rees)?", "", text.lower())
    azimuth = None
    if re.fullmatch(r"\d{1,3}(\.\d*)?", word) and float(word) <= 360:
        azimuth = float(word) % 360
    elif bearing := re.fullmatch(r"([ns])(\d\d?(?:\.\d+)?)([ew])", word):
        clockwise = bearing[1] + bearing[3] in ("ne", "sw")
        azimuth = (_COMPASS[bearing[1]] + float(bearing[2]) * (1 if clockwise else -1)) % 360
    elif point := _POINT.fullmatch(word):
        azimuth = _COMPASS["".join(point.groups(""))]
    vertical = re.fullmatch(r"up|u-?d|u|do?wn|z|v|ver|vrt|vert(ical)?", word) is not None
    return {"azimuth": azimuth, "vertical": vertical}


def seed_orientation(code: str) -> Orientation:
    """Read the direction in the last letter of a channel code such as "HNE"."""
    return orientation(code[-1] if len(code) == 3 and code[-1].upper() in "NEZ" else "")


def timestamp(
    year: float, month: float, day: float, hour: float, minute: float, second: float
) -> float | None:
    """Return s since 1970 UTC, or None if a field is unset. With `month` 1, `day` may be of the year."""
    if not (1 <= day <= (366 if month == 1 else 31) and 0 <= hour <= 24 and 0 <= minute < 60):
        return None
    if not (1900 <= year <= 2200 and 1 <= month <= 12 and 0 <= second <= 61):
        return None
    first = datetime(int(year), int(month), 1, tzinfo=UTC)
    return (first + timedelta(days=int(day) - 1, hours=int(hour), minutes=int(minute))).timestamp() + float(
        second
    )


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
        f"the samples peak at {peak:.4g}, but the header says {abs(stated):.4g}: the file may be damaged",
    )
