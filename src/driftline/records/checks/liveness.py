"""Channels that carry no motion of their own: dead, unrelated to the rest, or copies."""

import numpy as np

from driftline._arrays import Array
from driftline.records.checks.spectra import likely_lags, spectral_ratio, tapered_spectrum
from driftline.records.checks.survey import Survey, strongest_stretch
from driftline.records.trace import Trace

_LEAST_PRESENT = 0.3  # share of its samples that a record needs
_RELATED = 14.0  # minus the log of the chance that noise would agree as well
_COPY = 3e-5  # misfit, over the RMS, that rounding leaves between copies


def unusable(values: Array) -> str | None:
    """Return why a record cannot be used at all, if so."""
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return "is dead: it has no valid sample"
    low, high = np.quantile(known, [0.001, 0.999])
    if np.ptp(known) <= 1e-12 * np.abs(known).max() or (low == high and len(np.unique(known)) <= 3):
        return "is dead: its record is constant"
    if len(known) < _LEAST_PRESENT * len(values):
        return f"has gaps or bad samples in {100 - 100 * len(known) / len(values):.0f} % of its record"
    return None


def find_copies(traces: list[Trace]) -> list[list[int]]:
    """Return the groups of used traces that are one signal, whatever its sign, scale and offset."""
    used = [i for i, trace in enumerate(traces) if trace.station.used]
    if len(used) < 2:
        return []
    rows = strongest_stretch([traces[i] for i in used])
    changes = np.array([np.diff(traces[i].values[rows]) for i in used])
    present = np.isfinite(changes)
    changes[~present] = 0
    changes /= np.abs(changes).max(axis=1, keepdims=True) + np.finfo(float).tiny
    # Each pair is judged on the samples that both have.
    energy = changes**2 @ present.T
    same = (changes @ changes.T) ** 2 > (1 - _COPY**2) * energy * energy.T
    groups = {tuple(used[j] for j in np.flatnonzero(row)) for row in same if row.sum() > 1}
    return [list(group) for group in sorted(groups)]


def set_aside_silent(survey: Survey) -> None:
    """Set aside the sensors that show only noise, or a motion that the others do not share."""
    sensors = survey.active() + survey.active(relative=True)
    records = {sensor: survey.acceleration(sensor) for sensor in sensors}
    related: set[int] = set()
    for sensor in sensors:
        others = sorted(set(sensors) - {sensor}, key=lambda i: abs(survey.height(i) - survey.height(sensor)))
        for other in others[:4]:
            if sensor not in related and _related(records[sensor], records[other]):
                related |= {sensor, other}
    for sensor in sorted(set(sensors) - related):
        name = survey.names([sensor])
        still_ground = survey.height(sensor) <= 0 and not survey.line.shaken
        if still_ground:
            continue
        if _white(survey.traces[sensor].values):
            survey.set_aside([sensor], f"Sensor {name} is dead: it shows only noise. It was set aside.")
        elif related:
            survey.set_aside(
                [sensor],
                f"Sensor {name} shares no motion with the others. It may be dead or loose, point another "
                "way, or be from another event. It was set aside.",
            )
    if not related and len(left := survey.active() + survey.active(relative=True)) > 1 and survey.line.shaken:
        survey.notes.append(
            f"Sensors {survey.names(left)} share no motion. One may be dead, point another way, or be from "
            "another event. Nothing was changed: do not rely on the results."
        )


def _related(first: Array, second: Array) -> bool:
    if spectral_ratio(first, second).surprise > _RELATED:
        return True
    if not (np.isfinite(first).any() and np.isfinite(second).any()):
        return False
    return any(spectral_ratio(first, second, lag).surprise > _RELATED for lag in likely_lags(first, second))


def _white(values: Array) -> bool:
    """Return whether a record has the same power at all frequencies and all times."""
    power = np.abs(tapered_spectrum(values)) ** 2
    known = values[np.isfinite(values)]
    for series in (power[len(power) // 200 + 2 : int(0.8 * len(power))], (known - known.mean()) ** 2):
        parts = np.array_split(series, min(max(len(series) // 64, 1), 32))
        levels = np.array([part.mean() for part in parts])
        if levels.max() > 2.5 * np.median(levels):
            return False
    return True
