"""Find the column of a table that keeps time, and the step and start that it gives."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Remark
from driftline.records.formats.grid import Grid, fit_grid
from driftline.records.formats.labels import hints_counter, hints_time, names_time
from driftline.records.units import find_unit

# Stamps without a unit are seconds only if their step is shorter than this. A longer one is too slow to be a
# record of vibration in seconds, and is as likely to be in milliseconds.
_LONGEST_STEP = 0.25
_FACTORS = (1.0, 1e-3, 1e-6, 1e-9)
_EPOCH_RANGE = (6e8, 4.2e9)
_DAY = 86400.0
# Each count of days: its range over the years of digital records, its value at 1970, and its name.
_MATLAB_DAYS = (715_000, 770_000, 719_529, "MATLAB day numbers")
_MODIFIED_JULIAN = (36_000, 90_000, 40_587, "modified Julian dates")
_CALENDARS = (
    (30_000, 80_000, 25_569, "spreadsheet dates"),
    _MATLAB_DAYS,
    (2_436_000, 2_490_000, 2_440_587.5, "Julian dates"),
)
# As seconds, such a step would be a rate above 350 kHz.
_LONGEST_STEP_IN_DAYS = _LONGEST_STEP / _DAY


@dataclass(frozen=True, eq=False)
class TableColumn:
    """One column of a table. `name` is empty if it has none; `number` counts every column from 1.

    `is_time` says that it holds seconds made from dates or durations. `role` is "time" or "counter" once the
    column is known to be one.
    """

    name: str
    number: int
    values: Array
    unit: str | None = None
    is_time: bool = False
    dated: bool = False
    notes: tuple[str, ...] = ()
    role: str = ""

    @property
    def label(self) -> str:
        """The name, or else the place."""
        return self.name or f"column {self.number}"


@dataclass(frozen=True, eq=False)
class Timing:
    """The time base of a table: which `rows` count (None for all), and the `grid` that they lie on."""

    dt: float | None = None
    start: float | None = None
    dated: bool = False
    notes: tuple[str, ...] = ()
    grid: Grid | None = None
    rows: Array | None = None

    def place(self, values: Array) -> Array:
        """Return a column on the even grid."""
        values = values if self.rows is None else values[self.rows]
        return self.grid.place(values) if self.grid else values


def _rises(values: Array) -> bool:
    """Tell whether the top of a column climbs as no vibration does."""
    top = values[:20_000]
    steps = np.diff(top[np.isfinite(top)])
    up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(up >= min(3, max(len(steps), 1)) and down <= up // 20)


def _counts(values: Array) -> bool:
    steps = np.diff(values[:1000])
    return bool(_rises(values) and (values[:1000] % 1 == 0).all() and np.median(steps) >= 1)


def find_clocks(
    columns: Sequence[TableColumn], by_place: bool
) -> tuple[list[TableColumn], list[TableColumn]]:
    """Return the columns that are times, and those that only count rows.

    With `by_place`, a leading column that rises is one of them, whatever its name.
    """
    times, counters = list[TableColumn](), list[TableColumn]()
    for column in columns:
        unit = find_unit(column.unit or "")
        named = names_time(column.name) and (unit is None or unit.quantity == "time")
        if column.role:
            (times if column.role == "time" else counters).append(column)
        elif column.is_time or named or (hints_time(column.name, column.unit) and _rises(column.values)):
            times.append(column)
        elif column.name and unit is None and hints_counter(column.name) and _counts(column.values):
            counters.append(column)
    for column in columns[: min(2, len(columns) - 1)] if by_place else []:
        if column in times or column in counters:
            continue
        # A named signal may rise by chance over a few rows.
        if column.unit or not _rises(column.values) or (column.name and len(column.values) < 20):
            break
        if _counts(column.values) and np.median(np.diff(column.values[:1000])) == 1:
            counters.append(column)
        elif times:
            break
        else:
            times.append(column)
    return times, counters


def find_timing(
    times: Sequence[TableColumn],
    counters: Sequence[TableColumn],
    signals: Sequence[TableColumn],
    dt: float | None,
    where: Callable[[int], str],
) -> Timing:
    """Return the time base from the best of `times`; failing those, the gaps that a counter shows."""
    timings, errors = [], []
    for column in times or counters[:1]:
        try:
            column = _from_days(column) if times else column
            timing = _fit(column, signals, where)
            timings.append(_in_seconds(timing, column, dt) if times else timing)
        except InputError as error:
            errors.append(error)
    if errors and not any(timing.dt for timing in timings):
        if dt is None:
            raise errors[0]
        finding = str(errors[0]).partition(". ")[0]
        return Timing(
            notes=(
                Remark.of(
                    "step-overridden",
                    f"its times were not used, and the rows were taken as 'dt' apart: {finding}",
                ),
            )
        )
    best = min(timings, key=lambda t: (t.dt is None, len(t.notes), not t.dated), default=Timing())
    if best.dt and any(other.dt and abs(other.dt / best.dt - 1) > 0.01 for other in timings):
        note = Remark.of("uncertain-time", f"its time columns disagree on the step; {best.dt:.6g} s was used")
        best = replace(best, notes=(*best.notes, note))
    starts = [t.start or 0.0 for t in timings if t.dt and t.dated == best.dated]
    if best.dt and len(signals) > 1 and max(starts) - min(starts) > best.dt:
        note = Remark.of(
            "uncertain-time", f"its time columns disagree on the start; {best.start:.14g} s was used"
        )
        best = replace(best, notes=(*best.notes, note))
    return best


def since_1970(number: float) -> float | None:
    """Return s since 1970, if `number` can only be a date: a Unix time or a MATLAB day number."""
    low, high, epoch, _ = _MATLAB_DAYS
    if low < number < high:
        return round((number - epoch) * _DAY, 4)
    factor = _unix_factor(number)
    return factor and number * factor


def _unix_factor(stamp: float) -> float | None:
    return next((f for f in _FACTORS if _EPOCH_RANGE[0] < stamp * f < _EPOCH_RANGE[1]), None)


def _from_days(column: TableColumn) -> TableColumn:
    """Return a column of day numbers in seconds, and any other as it is."""
    unit, top = find_unit(column.unit or column.name), column.values[:20_000]
    top = top[np.isfinite(top)]
    if column.is_time or len(top) < 2 or (unit and unit.factor != _DAY):
        return column
    steps, middle = np.diff(top), float(np.median(top))
    # Stamps in whole seconds repeat, so their median step is 0.
    step = np.median(steps) or steps.mean()
    if not 0 < step < _LONGEST_STEP_IN_DAYS or (middle < 1 and not unit):
        return column
    calendars = (_MODIFIED_JULIAN,) if re.search("mjd|modified", column.name, re.IGNORECASE) else _CALENDARS
    epoch, name = next(((e, n) for low, high, e, n in calendars if low < middle < high), (None, "a count"))
    seconds = (column.values - (epoch or 0)) * _DAY
    # A day number holds a date to some tens of microseconds.
    first = seconds[np.isfinite(seconds)][0]
    seconds += round(first, 4) - first
    notes = column.notes if unit else (*column.notes, f"{column.label!r} was taken as {name}, in days")
    return replace(column, values=seconds, unit="s", is_time=True, dated=epoch is not None, notes=notes)


def _fit(column: TableColumn, signals: Sequence[TableColumn], where: Callable[[int], str]) -> Timing:
    stamps, rows, notes = column.values, None, column.notes
    if np.isnan(stamps).any():
        rows = np.flatnonzero(~np.isnan(stamps))
        lost = np.isnan(stamps) & np.any([~np.isnan(signal.values) for signal in signals], axis=0)
        if lost.any():
            notes += (f"{lost.sum()} row(s) with no time were left out, first {where(int(lost.argmax()))}",)
        stamps = stamps[rows]
    if not len(stamps):
        raise InputError(f"the time column, {column.label!r}, is empty. Fill it, or remove it and give 'dt'.")
    if (stalls := np.flatnonzero(stamps[1:] <= stamps[:-1]) + 1).size:
        rows = np.arange(len(stamps)) if rows is None else rows
        stamps = _unwrap(stamps)
        repeats = stalls[stamps[stalls] == stamps[stalls - 1]]
        now, before = rows[repeats], rows[repeats - 1]
        copied = all(np.array_equal(s.values[now], s.values[before], equal_nan=True) for s in signals)
        if copied and 0 < len(repeats) <= max(1, len(stamps) // 20):
            notes += (f"{len(repeats)} repeated row(s) were left out, first {where(int(now[0]))}",)
            stamps, rows = np.delete(stamps, repeats), np.delete(rows, repeats)
    grid = fit_grid(stamps, lambda row: where(row if rows is None else int(rows[row])))
    return Timing(notes=notes + grid.notes, grid=grid, rows=rows)


def _unwrap(stamps: Array) -> Array:
    """Undo the overflow of a counter of 8, 16, 24 or 32 bits."""
    steps = np.diff(stamps)
    back = steps < 0
    if back.any() and (stamps % 1 == 0).all():
        usual = np.median(steps)
        for modulus in (2**16, 2**24, 2**32) + ((2**8,) if usual == 1 else ()):
            wrapped = steps[back] + modulus
            if (wrapped > 0).all() and (wrapped <= min(100 * usual, modulus / 16)).all():
                return stamps + modulus * np.concatenate([[0], np.cumsum(back)])
    return stamps


def _in_seconds(timing: Timing, column: TableColumn, dt: float | None) -> Timing:
    assert timing.grid is not None
    start, step = timing.grid.start, timing.grid.step
    stated = find_unit(column.unit or column.name)
    unix = _unix_factor(start)
    notes = timing.notes
    if stated and stated.quantity == "time":
        factor: float | None = stated.factor
    elif re.fullmatch(r"sampletimefine", column.name, re.IGNORECASE):
        # Xsens DOT sensors count microseconds, at up to 120 Hz; the MT series counts at 10 kHz.
        factor = 1e-6 if step > 4000 else 1e-4
    elif unix and 1e-5 < step * unix < _LONGEST_STEP:
        factor = unix
    elif step < _LONGEST_STEP and not re.search(r"[(\[](?!utc|gmt)", column.name, re.I) and not column.unit:
        factor = 1.0
        if dt is None and not hints_time(column.name, None):
            notes += (f"{column.label!r} rises steadily, so it was taken as time in seconds",)
    else:
        factor = next((f for f in _FACTORS if dt and abs(step * f / dt - 1) < 0.01), None)
    if factor is None:
        note = (
            f"{column.label!r} rises by {step:.6g} a row but names no known unit of time, so the step is not "
            "taken from it: give 'dt', or name the column like 'time (ms)'"
        )
        return replace(timing, notes=(*notes, note) if dt is None else notes)
    dated = column.dated or (factor == unix and not column.is_time)
    return replace(timing, dt=float(f"{step * factor:.15g}"), start=start * factor, dated=dated, notes=notes)
