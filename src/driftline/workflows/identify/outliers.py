"""Sensors that pass the checks before the fit, and that the fit then shows to be unlike the others."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.notices import Notice, Notices
from driftline.records.checks import thresholds
from driftline.records.checks.repair import Repair, accept, setting_aside
from driftline.records.observations import Observations
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.results.schema import Analysis, SensorScore
from driftline.workflows.tracking.result import Track


def outlier_notices(found: Analysis | Track) -> Notices:
    """Name each fitted sensor above the base whose misfit stands far above that of the others.

    The misfit of a yielding or isolated structure gathers at its base sensor, so there it says nothing.
    """
    sensors, notices = found.sensors, Notices()
    for index, usual in _outliers(sensors).items():
        if _is_base(sensors[index], found):
            continue
        text = (
            f"{_misfit(sensors[index], usual)} Either it is faulty or loose, or the structure beside it does "
            'not behave as the model does. It was used: give it role = "check" to see the result without it.'
        )
        notices.add("outlying-sensor", text, [sensors[index].name])
    return notices


def screened(measurements: Measurements, analyses: Sequence[Analysis], repairs: bool) -> Measurements | None:
    """Return the measurements without the sensors that `analyses` prove faulty, or None if there is none.

    Unless `repairs` are allowed, such a sensor stays, with a notice of danger.

    A large misfit alone is no proof, as a yielding storey or an isolator also leaves one. Motion that is
    several times the peak of every other sensor, and that none of them shares, is not the structure's.
    """
    proposed = [repair for analysis in analyses for repair in _bursts(analysis)]
    if not proposed:
        return None
    notices = Notices(measurements.notices)
    lost = {name for repair in accept(proposed, repairs, notices) for name in repair.sensors}

    def without(observations: Observations) -> Observations:
        stations = (replace(one, used=False) if one.name in lost else one for one in observations.stations)
        return replace(observations, stations=tuple(stations))

    building, site = (
        tuple(replace(one, observations=without(one.observations)) for one in directions)
        for directions in (measurements.building, measurements.site)
    )
    spatial = measurements.spatial and without(measurements.spatial)
    return replace(measurements, building=building, site=site, spatial=spatial, notices=tuple(notices))


def _outliers(sensors: Sequence[SensorScore]) -> dict[int, float]:
    """Return the place of each outlier, with the median misfit of the other fitted sensors."""
    errors = {i: one.error for i, one in enumerate(sensors) if one.role == "fit" and one.error is not None}
    found = {}
    for index, error in errors.items() if len(errors) > 2 else ():
        usual = float(np.median([other for i, other in errors.items() if i != index]))
        if error > max(thresholds.OUTLYING_MISFIT, thresholds.MISFIT_RATIO * usual):
            found[index] = usual
    return found


def _is_base(sensor: SensorScore, found: Analysis | Track) -> bool:
    depths = [one.position for one in found.sensors if one.used and one.role == "fit"]
    return sensor.position == (0 if found.structure == "building" else max(depths))


def _misfit(sensor: SensorScore, usual: float) -> str:
    return f"Sensor '{sensor.name}' has a misfit of {sensor.error:.2f}, where the others have {usual:.2f}."


def _peak(records: Array) -> float:
    return float(np.nanmax(np.abs(records - np.nanmedian(records, axis=0))))


def _bursts(analysis: Analysis) -> list[Repair]:
    """Propose to set aside each outlier that far exceeds all other sensors. The base can only be named."""
    sensors, histories, repairs = analysis.sensors, analysis.histories, []
    outliers = _outliers(sensors)
    for index, usual in outliers.items():
        sensor = sensors[index]
        others = [
            i
            for i, one in enumerate(sensors)
            if i not in outliers and one.error is not None and one.quantity == sensor.quantity
        ]
        if not others:
            continue
        records = histories.measured[:, others]
        # A burst of the model alone is no fault of the sensor.
        own = histories.measured[:, index]
        ratio = min(_peak(own), _peak(own - histories.modelled[:, index])) / _peak(records)
        if ratio > thresholds.BURST:
            text = (
                f"{_misfit(sensor, usual)} It has bursts of {ratio:.1f} times their peak, which none shares."
            )
            notice = Notice("outlying-sensor", text, (sensor.name,))
            needed = replace(notice, text=f"{text} It is the base, so it was kept.", severity="danger")
            repairs.append(Repair((), needed) if _is_base(sensor, analysis) else setting_aside(notice))
    return repairs
