"""Bring observations to the one form that the published methods take: accelerations at levels."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.thresholds import FEWEST_SAMPLES, LONGEST_GAP
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations, Station
from driftline.signals.filtering import without_offset


@dataclass(frozen=True, eq=False)
class LevelRecords:
    """Absolute accelerations without offsets, in m/s2, of the base and of the measured levels above it.

    `measured` marks those levels among all, the base first; `floors` has a column for each above the base.
    """

    base: Array
    floors: Array
    measured: Array
    dt: float
    notices: tuple[Notice, ...]

    @property
    def levels(self) -> Array:
        """The level of each column of `floors`, counted from 0 at the base."""
        return np.flatnonzero(self.measured)[1:]

    @property
    def relative(self) -> Array:
        """Acceleration of the measured levels relative to the base."""
        return self.floors - self.base[:, None]

    @property
    def with_base(self) -> Array:
        """The base, then the measured levels."""
        return np.column_stack([self.base, self.floors])


def level_records(observations: Observations, positions: Array, *, keep_gaps: bool = False) -> LevelRecords:
    """Sort the fitted accelerometers by level, averaging those that share one.

    `positions` has the position of each level, the base first. Short gaps are bridged. Longer ones are
    refused, unless they are above the base and the caller can `keep_gaps`.
    """
    fitted = fitted_records(observations)
    notices = Notices()
    by_level: dict[int, list[tuple[Array, bool]]] = {}
    for station, values in zip(fitted.stations, fitted.values.T, strict=True):
        if station.quantity != "acceleration":
            text = f"Sensor {station.name} was left out: this method takes only accelerations."
            notices.add("sensor-not-fitted", text, [station.name])
            continue
        level = level_of(station, positions)
        record = cleaned(station.name, values, None if keep_gaps and level else LONGEST_GAP, notices)
        by_level.setdefault(level, []).append((record, station.relative))
    if 0 not in by_level or len(by_level) < 2:
        raise AnalysisError("This method needs an accelerometer at the base and at least one above it.")

    measured = np.isin(np.arange(len(positions)), list(by_level))
    base = np.mean([record for record, _ in by_level.pop(0)], axis=0)
    floors = [
        np.mean([record + relative * base for record, relative in by_level[level]], axis=0)
        for level in sorted(by_level)
    ]
    records = LevelRecords(base, np.column_stack(floors), measured, fitted.dt, tuple(notices))
    if not np.all(np.nanstd(records.relative, axis=0) > 1e-9 * base.std()):
        raise AnalysisError(
            "A level's record is the same as the base's. Check which channel each sensor names."
        )
    return records


def fitted_records(observations: Observations) -> Observations:
    """Return the columns that are to be fitted, if there are enough samples."""
    if observations.values.shape[1:] != (len(observations.stations),):
        raise InputError(
            f"The records have the shape {observations.values.shape}, but must have a row for each sample "
            f"and a column for each of the {len(observations.stations)} stations."
        )
    fitted = observations.fitted()
    check_options(dt=fitted.dt)
    if len(fitted.values) < FEWEST_SAMPLES:
        raise AnalysisError(f"The records have {len(fitted.values)} samples. Give at least {FEWEST_SAMPLES}.")
    return fitted


def level_of(station: Station, positions: Array) -> int:
    """Return the index of the level at which a station stands."""
    level = int(np.argmin(np.abs(positions - station.position)))
    if not abs(positions[level] - station.position) <= 1e-6 * np.ptp(positions):
        raise InputError(
            f"Sensor {station.name} is at {station.position:g}, but the model has levels only at "
            f"{', '.join(f'{position:g}' for position in np.sort(positions))}."
        )
    if level == 0 and station.relative:
        raise InputError(f"Sensor {station.name} is at the base, so it cannot be relative to the base.")
    return level


def cleaned(name: str, values: Array, most: int | None, notices: Notices) -> Array:
    """Return a record less its offset, with gaps of at most `most` samples filled. None keeps them as NaN."""
    missing = ~np.isfinite(values)
    if missing.all() or np.ptp(values[~missing]) == 0:
        raise AnalysisError(f"Sensor {name} shows no motion. Leave it out.")
    if most is None or not missing.any():
        return without_offset(np.where(missing, np.nan, values))
    present = np.flatnonzero(~missing)
    longest = np.diff(present, prepend=-1, append=len(values)).max() - 1
    if longest > most:
        raise AnalysisError(
            f"Sensor {name} has a gap of {longest} samples, and this method can bridge only "
            f"{most}. Choose a window without the gap."
        )
    notices.add("gaps", f"{missing.sum()} missing samples of sensor {name} were interpolated.", [name])
    return without_offset(np.interp(np.arange(len(values)), present, values[present]))
