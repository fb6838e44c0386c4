"""From time stamps, which may be rounded, jittering or broken by gaps, to an even grid."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.limits import check_filled

# Uneven samples are not interpolated across an interval this many times the usual long one.
_GAP_FACTOR = 4
# More wrong stamps than these, in a row or as a share of all, are a fault of the clock and not a glitch.
_LONGEST_FAULT = 3
_ODD_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Grid:
    """An even time base, and how the rows of a table fall on it.

    Attributes
    ----------
    start, step : float
        In the unit of the stamps.
    size : int
    slots : ndarray or None
        The grid point of each row, if there are gaps.
    stamps : ndarray or None
        The time of each row, if the rows must be interpolated.
    reach : float
        The longest interval that is interpolated across.
    notes : tuple of str
    rows : ndarray or None
        The rows that count, if some are left out.
    """

    start: float
    step: float
    size: int
    slots: Array | None = None
    stamps: Array | None = None
    reach: float = np.inf
    notes: tuple[str, ...] = ()
    rows: Array | None = None

    def place(self, values: Array) -> Array:
        """Return `values`, one for each row, on the grid."""
        values = values if self.rows is None else values[self.rows]
        if self.stamps is not None:
            return self._interpolate(self.stamps, values)
        if self.slots is None:
            return values
        even = np.full(self.size, np.nan)
        even[self.slots] = values
        return even

    def _interpolate(self, stamps: Array, values: Array) -> Array:
        time, steps = np.linspace(stamps[0], stamps[-1], self.size), np.diff(stamps)
        # A spline loses less amplitude than straight lines, but overshoots if the spacing varies much.
        if steps.max() < 4 * steps.min() and (np.abs(values) < 1e100).all():
            from scipy.interpolate import CubicSpline

            return CubicSpline(stamps, values)(time)
        even = np.interp(time, stamps, values)
        row = np.searchsorted(stamps, time).clip(1, len(steps))
        inside = np.minimum(time - stamps[row - 1], stamps[row] - time) > self.step / 2
        even[inside & (steps[row - 1] > self.reach)] = np.nan
        return even


def fit_grid(stamps: Array, where: Callable[[int], str], *, digitised: bool = False) -> Grid:
    """Find the even grid behind `stamps`.

    The step is the least-squares slope through all the stamps, so that their rounding averages out.

    Parameters
    ----------
    stamps : ndarray, shape (row,)
    where : callable
        Names the place of a row in the file.
    digitised : bool
        The stamps come from a traced film: they have no gaps, and a few may repeat or step back.
    """
    try:
        return _fit(stamps, where, digitised)
    except InputError:
        if digitised or (grid := _without_odd_stamps(stamps, where)) is None:
            raise
        return grid


def most_faults(rows: int) -> float:
    """Return how many of the stamps of so many rows may be wrong by accident."""
    return max(_LONGEST_FAULT, _ODD_SHARE * rows)


def is_misplaced(stamps: Array, spans: Array, tolerance: float) -> Array:
    """Tell which stamps are wrong for certain: those either side leave exactly the room for the row.

    Row i lasts ``spans[i]``.
    """
    misplaced = np.zeros(len(stamps), dtype=bool)
    due = stamps[:-2] + spans[:-2]
    misplaced[1:-1] = ~(np.abs(stamps[1:-1] - due) <= tolerance) & (
        np.abs(stamps[2:] - due - spans[1:-1]) <= tolerance
    )
    # Between two wrong stamps, the sound one looks wrong too.
    return misplaced & ~np.roll(misplaced, 1)


def _without_odd_stamps(stamps: Array, where: Callable[[int], str]) -> Grid | None:
    """Fit the grid if only a few stamps are wrong. A row keeps its place if its neighbours prove it."""
    from scipy.ndimage import maximum_filter1d, median_filter

    usual = float(np.median(np.diff(stamps))) if len(stamps) > 2 * _LONGEST_FAULT else 0.0
    if not usual > 0:
        return None
    mended = is_misplaced(stamps, np.full(len(stamps), usual), usual / 2)
    stamps = np.where(mended, np.roll(stamps, 1) / 2 + np.roll(stamps, -1) / 2, stamps)
    # A running median follows the steps that lost samples make, but not a short excursion.
    lag = stamps - usual * np.arange(len(stamps))
    astray = ~(np.abs(lag - median_filter(lag, 2 * _LONGEST_FAULT + 1, mode="mirror")) < usual / 2)
    suspect = np.concatenate([[True], ~(np.diff(stamps) > 0)[:-1], [True]])
    rows = np.flatnonzero(~(astray & maximum_filter1d(suspect, 2 * _LONGEST_FAULT + 1)))
    rows = rows[np.diff(stamps[rows], prepend=-np.inf) != 0]
    dropped = np.setdiff1d(np.arange(len(stamps)), rows)
    if not 0 < mended.sum() + len(dropped) <= most_faults(len(stamps)):
        return None
    try:
        grid = _fit(stamps[rows], lambda row: where(int(rows[row])), False)
    except InputError:
        return None
    notes = tuple(
        f"{len(odd)} row(s) with a wrong or repeated time stamp {fate}, first {where(int(odd[0]))}"
        for odd, fate in (
            (np.flatnonzero(mended), "were kept between their neighbours"),
            (dropped, "were left out"),
        )
        if len(odd)
    )
    return replace(grid, rows=rows, notes=notes + grid.notes)


def _fit(stamps: Array, where: Callable[[int], str], digitised: bool) -> Grid:
    if len(stamps) < 2:
        raise InputError(f"{where(0)}: there is only one sample. Give a longer record.")
    if not (valid := np.abs(stamps) < 1e20).all():
        raise InputError(
            f"{where(int(valid.argmin()))}: the time is missing or impossible. Correct that row."
        )
    steps = np.diff(stamps)
    shortest, longest = steps.min(), steps.max()
    if shortest < 0 and not (digitised and -shortest < 5 * steps.mean()):
        row = int(np.argmax(steps < 0)) + 1
        raise InputError(
            f"{where(row)}: time goes back, from {stamps[row - 1]:.14g} to {stamps[row]:.14g}. "
            "Put the rows in order, with one recording in each file, or give 'dt' to take them as they are."
        )
    if longest < 1e-20:
        raise InputError(f"{where(1)}: time does not advance. Correct the times, or give 'dt'.")
    if shortest == 0 and not digitised:
        return _coarse(stamps, steps, where)

    line, misfit = _line(np.arange(len(stamps), dtype=float), stamps)
    worst = max(misfit.max(), -misfit.min())
    if longest < 1.4 * shortest and worst < 0.45:
        return line
    if not digitised:
        # A step just longer than the stamps' last digit skips a digit now and then, but at regular intervals.
        usual = float(np.median(steps))
        if worst < 0.5 and np.count_nonzero(steps > 1.5 * usual) > 2:
            return _noted(line, worst)
        if (gapped := _gapped(stamps, steps, usual, where)) is not None:
            return gapped
        if worst < 2 and _is_jitter(misfit):
            return _noted(line, worst)
    elif worst < 0.45:
        return line
    return _uneven(np.maximum.accumulate(stamps), digitised, where)


def _line(index: Array, stamps: Array) -> tuple[Grid, Array]:
    """Fit the grid on which stamp i lies at point ``index[i]``. Return it and the misfits, in steps."""
    middle = index.mean()
    centred = index - middle
    misfit = stamps - stamps[0]
    mean = misfit.mean()
    misfit -= mean
    spread = centred @ centred
    step = float(centred @ misfit / spread)
    centred *= step
    misfit -= centred
    scatter = float(np.sqrt(misfit @ misfit / len(stamps)))
    simple = _simplest(step, 4 * scatter / np.sqrt(spread) + min(1e-6, 0.005 / index[-1]) * step)
    shift = mean - simple * middle
    if abs(shift) < 4 * scatter / np.sqrt(len(stamps)) + 1e-6 * step:
        shift = 0.0
    misfit /= step
    return Grid(float(stamps[0] + shift), simple, int(index[-1]) + 1), misfit


def _simplest(step: float, tolerance: float) -> float:
    """Return the step or rate with the fewest digits that the stamps cannot tell from `step`."""
    for digits in range(1, 7):
        for candidate in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}")):
            if abs(candidate - step) <= min(tolerance, 0.01 * step):
                return candidate
    return step


def _noted(grid: Grid, worst: float) -> Grid:
    note = f"the time stamps stray by up to {worst:.1f} of a step; the samples were taken as evenly spaced"
    return replace(grid, notes=(note,))


def _is_jitter(misfit: Array) -> bool:
    """Tell whether the misfit averages out over a few rows, as a lost sample's does not."""
    width = min(16, len(misfit) // 2)
    return bool(np.abs(np.convolve(misfit, np.full(width, 1 / width), "valid")).max() < 0.25)


def _coarse(stamps: Array, steps: Array, where: Callable[[int], str]) -> Grid:
    """Fit stamps whose last digit is longer than the step, so that they repeat."""
    ticks = np.flatnonzero(steps) + 1
    repeats = np.flatnonzero(steps == 0) + 1
    if len(repeats) > 2 and len(ticks) > 2:
        digit = steps[ticks - 1].min()
        if len(repeats) > len(ticks):
            line, misfit = _line(ticks.astype(float), stamps[ticks])
            fits = np.ptp(misfit) < 1.5 and max(ticks[0], len(stamps) - ticks[-1]) < digit / line.step + 2
        else:
            line, misfit = _line(np.arange(len(stamps), dtype=float), stamps)
            fits = np.ptp(misfit) < 1.05 * digit / line.step
        if fits:
            note = "the time stamps are coarser than the step; the samples were taken as evenly spaced"
            return Grid(line.start, line.step, len(stamps), notes=(note,))
    raise InputError(
        f"{where(int(repeats[0]))}: the time {stamps[repeats[0]]:.14g} repeats, and no even step fits the "
        "stamps. Export them with more digits, or give 'dt' if no sample is missing."
    )


def _gapped(stamps: Array, steps: Array, usual: float, where: Callable[[int], str]) -> Grid | None:
    """Fit stamps that lie on a grid with some points left out, if they do."""
    # Steady stamps show a single lost sample. Jittering ones show only longer gaps.
    for least, jitter in ((1.5, 0.35), (2.0, 0.9)):
        index = _count_across(stamps, steps > least * usual)
        if index is None:
            continue
        check_filled(len(stamps), index[-1] + 1, where(int(steps.argmax()) + 1))
        line, misfit = _line(index, stamps)
        worst = np.abs(misfit).max()
        if worst > jitter or (worst > 0.35 and not _is_jitter(misfit)):
            continue
        if line.size == len(stamps):
            return _noted(line, worst)
        lost, first = line.size - len(stamps), where(int(np.argmax(np.diff(index) > 1)) + 1)
        note = f"the time stamps skip {lost} sample(s), first before {first}; these are gaps"
        return replace(line, slots=index.astype(np.int64), notes=(note,))
    return None


def _count_across(stamps: Array, breaks: Array) -> Array | None:
    """Return the grid point of each stamp, if samples are lost only at the `breaks` between stamps."""
    run = np.concatenate([[0], np.cumsum(breaks)])
    rows, time = np.arange(len(stamps), dtype=float), stamps - stamps[0]
    mean_row, mean_time = (np.bincount(run, values) / np.bincount(run) for values in (rows, time))
    centred = rows - mean_row[run]
    step = centred @ (time - mean_time[run]) / (centred @ centred)
    if not step > 0:
        return None
    lost = np.rint(np.diff(mean_time / step - mean_row)).clip(0)
    return rows + np.concatenate([[0], np.cumsum(lost)])[run]


def _uneven(stamps: Array, digitised: bool, where: Callable[[int], str]) -> Grid:
    """Interpolate at the mean step, leaving the gaps out of that mean."""
    steps, span = np.diff(stamps), float(stamps[-1] - stamps[0])
    reach = np.inf if digitised else _GAP_FACTOR * float(np.quantile(steps, 0.95))
    mean = steps[steps <= reach].mean()
    check_filled(len(stamps), span / mean, where(int(steps.argmax()) + 1))
    size = round(span / mean) + 1
    note = "the samples are unevenly spaced; they were interpolated at their mean step"
    return Grid(float(stamps[0]), span / (size - 1), size, stamps=stamps, reach=reach, notes=(note,))


def from_pairs(numbers: Array, where: Callable[[int], str]) -> tuple[Grid, Array]:
    """Return the grid and the values on it, from time, value, time, value, ... as traced from film."""
    grid = fit_grid(numbers[::2], where, digitised=True)
    return grid, grid.place(numbers[1::2])


def join_pieces(starts: Sequence[float], pieces: Sequence[Array], dt: float) -> tuple[Array, tuple[str, ...]]:
    """Join the pieces of one channel, earliest first, each at the sample nearest to its start."""
    return lay_out(np.rint((np.asarray(starts) - starts[0]) / dt), pieces)


def lay_out(slots: Array, pieces: Sequence[Array]) -> tuple[Array, tuple[str, ...]]:
    """Put each piece at its slot, the first at 0. Gaps, and overlaps that disagree, become NaN."""
    if len(pieces) == 1:
        return pieces[0], ()
    size = (slots + [len(piece) for piece in pieces]).max()
    check_filled(sum(map(len, pieces)), size, f"piece {int(np.diff(slots).argmax()) + 2}")
    values, written = np.full(int(size), np.nan), np.zeros(int(size), dtype=bool)
    for first, piece in zip(slots.astype(int), pieces, strict=True):
        part = slice(first, first + len(piece))
        values[part] = np.where(written[part] & (values[part] != piece), np.nan, piece)
        written[part] = True
    missing = int(np.isnan(values).sum())
    note = f"its pieces leave {missing} sample(s) missing or in conflict; these are gaps"
    return values, (note,) if missing else ()
