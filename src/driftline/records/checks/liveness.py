"""Channels that carry no motion of their own: dead, unrelated to the rest, or copies."""

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.checks import thresholds
from driftline.records.checks.repair import BLANKED, Repair, repaired, setting_aside
from driftline.records.checks.samples import runs
from driftline.records.checks.spectra import likely_lags, spectral_ratio, tapered_spectrum
from driftline.records.checks.survey import SensorSurvey, strongest_stretch
from driftline.records.trace import Trace

_BLOCKS = 40


def dead_sensors(traces: list[Trace]) -> list[Repair]:
    """Propose to set aside the records that are empty, constant or mostly missing."""
    repairs = []
    for trace in traces:
        known, name = trace.values[np.isfinite(trace.values)], trace.station.name
        present, empty = len(known) / len(trace.values), len(known) == 0 or _constant(known)
        if empty:
            fault = "is dead: " + ("its record is constant" if len(known) else "it has no valid sample")
        elif present < thresholds.LEAST_PRESENT:
            fault = f"has gaps or bad samples in {100 - 100 * present:.0f} % of its record"
        else:
            continue
        notice = Notice("dead-sensor", f"Sensor '{name}' {fault}.", (name,))
        repairs.append(setting_aside(notice, required=empty))
    return repairs


def _constant(values: Array) -> bool:
    """Return whether a record is one value to rounding, or but for rare flips of a converter's last bit."""
    low, high = np.quantile(values, [0.001, 0.999])
    flipping = low == high and len(np.unique(values)) <= 3
    return bool(np.ptp(values) <= 1e-12 * np.abs(values).max() or flipping)


def find_copies(traces: list[Trace]) -> list[list[int]]:
    """Return the groups of used traces that are one signal, whatever its sign, scale and offset.

    Two are copies if 1 - r^2 < misfit^2, with r the correlation of their first differences.
    """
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
    same = (changes @ changes.T) ** 2 > (1 - thresholds.COPY_MISFIT**2) * energy * energy.T
    groups = {tuple(used[j] for j in np.flatnonzero(row)) for row in same if row.sum() > 1}
    return [list(group) for group in sorted(groups)]


def set_aside_silent(survey: SensorSurvey) -> None:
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
        if survey.height(sensor) <= 0 and not survey.array.shaken:  # the ground stands still
            continue
        name = survey.names([sensor])
        if _white(survey.traces[sensor].values):
            survey.set_aside("dead-sensor", [sensor], f"Sensor {name} is dead: it shows only noise.")
        elif related:
            survey.set_aside(
                "unrelated-sensor",
                [sensor],
                f"Sensor {name} shares no motion with the others. It may be dead or loose, point another "
                "way, or be from another event.",
            )
    if not related and len(left := survey.active() + survey.active(relative=True)) > 1:
        survey.report(
            "unrelated-sensor",
            left,
            f"Sensors {survey.names(left)} share no motion. One may be dead, point another way, or be from "
            "another event.",
        )


def blank_dropouts(survey: SensorSurvey) -> None:
    """Mark as missing the stretches in which one sensor shows only noise while the rest move."""
    sensors = [i for i in survey.active() if survey.traces[i].station.quantity == "acceleration"]
    size = len(survey.traces[0].values) // _BLOCKS
    if len(sensors) < 2 or size < 32:
        return
    blocks = [survey.traces[i].values[: size * _BLOCKS].reshape(_BLOCKS, size) for i in sensors]
    # A block with a gap has no level, and is evidence neither way.
    levels = np.array([block.std(axis=1) for block in blocks])
    levels /= np.fmax.reduce(levels, axis=1, keepdims=True, initial=np.finfo(float).tiny)
    for row, sensor in enumerate(sensors):
        others = np.fmin.reduce(np.delete(levels, row, axis=0))
        trace = survey.traces[sensor]
        silent = np.zeros(len(trace.values), dtype=bool)
        for start, stop in _silences(levels[row], others, survey.height(sensor) <= 0):
            if _white(blocks[row][start:stop].ravel()):
                silent[max(start - 1, 0) * size : None if stop >= _BLOCKS - 1 else (stop + 1) * size] = True
        if lost := int(np.isfinite(trace.values[silent]).sum()):
            notice = survey.notice(
                "dead-sensor",
                [sensor],
                f"Sensor {survey.names([sensor])} is dead for {lost * survey.dt:.3g} s of the record, in "
                "which it shows only noise while the others move.",
            )
            blank = Repair(notice.sensors, notice, BLANKED, blanked=np.flatnonzero(silent))
            survey.propose(setting_aside(notice) if dead_sensors(repaired([trace], [blank])) else blank)


def _silences(own: Array, others: Array, base: bool) -> list[tuple[int, int]]:
    """Return the runs of blocks in which a sensor is at its quietest although the others are not."""
    found, envelope = [], ndimage.maximum_filter1d(np.nan_to_num(others), 5)
    for start, stop in zip(*runs(own <= 3 * np.fmin.reduce(own)), strict=True):
        louder = thresholds.DROPOUT_LEVEL * others[start:stop] > own[start:stop]
        moving = others[start:stop][louder]
        # The ground may come to rest while the structure rings on, but then the ringing only dies away. A
        # block may be shorter than its period, so unless the ground stopped abruptly, the envelope is judged.
        is_abrupt = start < 2 or own[start - 2] > 0.1
        ringing = moving if is_abrupt else envelope[start:stop][louder]
        renewed = (ringing > np.maximum(1.3 * np.minimum.accumulate(ringing), 0.1)).any()
        if len(moving) >= 3 and moving.max() > 0.1 and (renewed or not base):
            found.append((start, stop))
    return found


def _related(first: Array, second: Array) -> bool:
    """Return whether two records are coherent: as they are, or at one of N lags with N times the odds."""
    if spectral_ratio(first, second).significance > thresholds.UNRELATED_LOG_CHANCE:
        return True
    if not (np.isfinite(first).any() and np.isfinite(second).any()):
        return False
    needed = thresholds.UNRELATED_LOG_CHANCE + np.log(len(first))
    return any(spectral_ratio(first, second, lag).significance > needed for lag in likely_lags(first, second))


def _white(values: Array) -> bool:
    """Return whether a record has the same power at all frequencies and all times."""
    power = np.abs(tapered_spectrum(values)) ** 2
    known = values[np.isfinite(values)]
    for series in (power[len(power) // 200 + 2 : int(0.8 * len(power))], (known - known.mean()) ** 2):
        parts = np.array_split(series, min(max(len(series) // 64, 3), 32))
        levels = np.array([part.mean() for part in parts])
        if levels.max() > thresholds.WHITE_RANGE * np.median(levels):
            return False
    return True
