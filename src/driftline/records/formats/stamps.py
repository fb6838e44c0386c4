"""Dates and times of day in the cells of a table."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.formats.grid import most_faults
from driftline.records.formats.source import quoted

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = rf"(?P<name>{'|'.join(_MONTHS)})[a-z]*\.?"
_DATES = (
    r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
    r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4}|\d\d)",
    r"(?P<day>\d\d?)(?P<unsure>[-/])(?P<month>\d\d?)[-/](?P<year>\d{4}|\d\d)",
    rf"(?P<day>\d\d?)[- ]{_MONTH}[- ](?P<year>\d{{4}}|\d\d)",
    rf"{_MONTH} (?P<day>\d\d?),? (?P<year>\d{{4}})",
)
_CLOCK = (
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,:_](?P<fraction>\d{1,20}))?)?"
    r" ?(?P<half>[ap]m)? ?(?:z|utc|gmt)?"
    r"(?:(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?"
)
_FORMS = [
    re.compile(rf"\s*{form}\s*", re.IGNORECASE | re.ASCII)
    for form in (
        *(rf"{date}(?:(?:[t_]|,? +){_CLOCK})?" for date in _DATES),
        _CLOCK,
        r"(?P<minute>\d\d?):(?P<second>\d\d)[.,](?P<fraction>\d{1,20})",
    )
]
LONGEST_STAMP = 48
_DAY = 86400


def _match(cell: str) -> re.Match[str] | None:
    return (
        next(filter(None, (form.fullmatch(cell) for form in _FORMS)), None)
        if len(cell) < LONGEST_STAMP
        else None
    )


def is_stamp(cell: str) -> bool:
    """Tell whether `cell` is a date, a time of day, or both."""
    return _match(cell) is not None


def parse_stamps(cells: Sequence[str] | Array, where: Callable[[int], str]) -> Array:
    """Return one column of dates or times, for `to_seconds`.

    Cells that differ only in their digits share one pattern match, so that long columns are quick.

    Returns
    -------
    ndarray, shape (row, 2)
        The date as YYYYMMDD, negative if month and day may be the other way round; and the seconds into
        that day in UTC. NaN stands for a part that a cell does not have.
    """
    try:
        text = np.ascontiguousarray(cells, dtype=f"S{LONGEST_STAMP}")
    except UnicodeEncodeError:
        return parse_stamps(
            [" ".join(cell.split()).encode("ascii", "replace").decode() for cell in cells], where
        )
    codes = text.view(np.uint8).reshape(len(text), LONGEST_STAMP)
    width = len(text[0])
    # One row for each character's place, so that every step below runs along contiguous memory.
    codes = np.ascontiguousarray((codes if codes[:, width : width + 1].any() else codes[:, : width + 1]).T)
    digits = codes - np.uint8(ord("0"))
    shapes = codes - digits * (digits < 10)
    result = np.full((len(text), 2), np.nan)
    pending = codes[0] != 0
    while pending.any():
        row = int(pending.argmax())
        rows = (shapes == shapes[:, [row]]).all(axis=0)
        cell = text[row].decode()
        if match := _match(cell):
            part = slice(None) if rows.all() else rows
            result[part] = _fields(match, digits[:, part])
        elif cell.strip():
            raise InputError(f"{where(row)}: {quoted(cell)} is not a date or a time. Correct that row.")
        pending &= ~rows
    return result


def _fields(match: re.Match[str], digits: Array) -> Array:
    found = {name: text.lower() for name, text in match.groupdict().items() if text}

    def field(name: str) -> Array:
        value = np.zeros(digits.shape[1])
        for place in range(*match.span(name)) if name in found else ():
            value *= 10
            value += digits[place]
        return value

    date = seconds = np.full(digits.shape[1], np.nan)
    if "year" in found:
        year = field("year")
        year = year if len(found["year"]) == 4 else year + np.where(year < 69, 2000, 1900)
        month = _MONTHS.index(found["name"]) + 1 if "name" in found else field("month")
        date = (year * 10000 + month * 100 + field("day")) * (-1 if "unsure" in found else 1)
    if "minute" in found:
        hour = field("hour") % 12 + 12 * (found["half"] == "pm") if "half" in found else field("hour")
        zone = (60 * field("zone_hour") + field("zone_minute")) * (-1 if found.get("sign") == "-" else 1)
        seconds = 3600 * hour + 60 * (field("minute") - zone) + field("second")
        seconds += field("fraction") / 10.0 ** len(found.get("fraction", ""))
    return np.column_stack([date, seconds])


def to_seconds(stamps: Array, where: Callable[[int], str]) -> tuple[Array, bool, tuple[str, ...]]:
    """Return the time of each row of `parse_stamps` in s, whether that is since 1970, and any notes."""
    date, seconds = stamps.T
    changes = np.flatnonzero(np.concatenate([[True], date[1:] != date[:-1]]))
    known = changes[~np.isnan(date[changes])]
    if not len(known):
        turn = _DAY if np.nanmax(seconds) >= 3600 else 3600
        return seconds + turn * np.cumsum(np.diff(seconds, prepend=seconds[0]) < -0.9 * turn), False, ()
    code = np.abs(date[known]).astype(np.int64)
    year, month, day = code // 10000, code // 100 % 100, code % 100
    unsure = date[known] < 0
    readings = [_days(year, month, day)]
    if unsure.any():
        readings.append(_days(year, np.where(unsure, day, month), np.where(unsure, month, day)))
    possible = sorted((days for days in readings if not np.isnan(days).any()), key=np.ptp)
    if not possible:
        # A few impossible dates are garbled cells, whose rows then have no time.
        wrong = np.isin(date, date[known[min(map(np.isnan, readings), key=np.sum)]])
        if wrong.sum() > min(most_faults(len(date)), len(date) / 10):
            raise InputError(f"{where(int(wrong.argmax()))}: no such date. Correct that row.")
        return to_seconds(np.where(wrong[:, None], np.nan, stamps), where)
    days = np.full(len(changes), np.nan)
    days[np.isin(changes, known)] = possible[0]
    time = np.repeat(days * _DAY, np.diff(changes, append=len(date))) + np.where(
        np.isnan(seconds), 0, seconds
    )
    if len(possible) == 2 and np.ptp(possible[0]) == np.ptp(possible[1]) and possible[0][0] != possible[1][0]:
        return time, False, ("its dates could be day/month or month/day, so the record is left undated",)
    return time, True, ()


def parse_moment(text: str) -> tuple[float, bool] | None:
    """Return one date or time of day in s, and whether that is since 1970; or None if it is neither."""
    if not is_stamp(text):
        return None
    try:
        seconds, dated, _ = to_seconds(parse_stamps([text], str), str)
    except InputError:
        return None
    return float(seconds[0]), dated


def _days(year: Array, month: Array, day: Array) -> Array:
    """Return days since 1970, or NaN for an impossible date."""
    months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    valid = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(valid, days.astype(np.int64), np.nan)
