"""The main job: from a job and its records to stiffness, damping, modes and the motion of every level."""

from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Loading, Progress, Settings
from driftline.methods.registry import find_method
from driftline.methods.structure import Structure
from driftline.records.observations import Observations
from driftline.workflows.findings import describe
from driftline.workflows.job import Job
from driftline.workflows.layout import building_structure, site_structure
from driftline.workflows.loading import loading_of
from driftline.workflows.measurements import Twist
from driftline.workflows.prepare import prepare
from driftline.workflows.result import FloorTwist, Result
from driftline.workflows.steadiness import allow_for_change


def identify(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> Result:
    """Analyse each structure and direction of a job. `driftline.identify` describes the arguments."""
    progress("Reading and checking the records")
    # One thread makes the numbers the same on any number of cores, and is faster on matrices this small.
    with threadpool_limits(1):
        measurements = prepare(job, data, dt=dt, unit=unit)
        directions = [("building", one) for one in measurements.building]
        directions += [("site", one) for one in measurements.site]
        analyses, warnings, assumed = [], [], []
        for kind, direction in directions:
            observations = direction.observations
            label = f"{kind.capitalize()}, {direction.name} direction: " if len(directions) > 1 else ""
            try:
                load = loading_of(job, measurements) if kind == "building" else Loading()
                structure, notes = structure_of(job, kind, observations)
                _check_band(job.analysis.band, observations.dt)
                settings = Settings(job.analysis.band, load, job.analysis.options)
                method = find_method(job.analysis.method, load)
                outcome = method(observations, structure, settings, _labelled(progress, label))
            except AnalysisError as error:
                raise AnalysisError(f"{label}{error}") from None
            outcome = allow_for_change(outcome, structure, observations.offset)
            analysis, found = describe(outcome, structure, observations)
            per_unit_mass = kind == "building" and job.building is not None and job.building.mass is None
            update = {
                "direction": direction.name,
                "azimuth": direction.azimuth,
                "per_unit_mass": per_unit_mass,
            }
            analyses.append(analysis.model_copy(update=update))
            warnings += [label + warning for warning in found]
            assumed += notes
    return Result(
        command="identify",
        name=job.name,
        warnings=list(dict.fromkeys([*warnings, *measurements.warnings, *assumed])),
        job=job.model_dump(mode="json"),
        checksums=measurements.checksums,
        start=measurements.start,
        analyses=analyses,
        twist=_twists(measurements.twist),
    )


def structure_of(job: Job, kind: str, observations: Observations) -> tuple[Structure, list[str]]:
    """Return the job's building or site as these sensors can show it, and what had to be assumed."""
    stations = observations.fitted().stations
    absolute = [station.position for station in stations if not station.relative]
    if not stations:
        raise AnalysisError("Every sensor is a check sensor or was set aside, so there is nothing to fit.")
    if kind == "building":
        assert job.building is not None
        return building_structure(job.building)
    if len({station.position for station in stations}) < 2 or not absolute:
        raise AnalysisError("A site needs sensors at two or more depths, besides check sensors.")
    assert job.site is not None
    base = max(absolute)
    for station in observations.stations:
        if station.used and station.position > base:
            raise InputError(
                f"Sensor '{station.name}' lies below {base:g} m, the deepest sensor in the fit, so its "
                "motion cannot be modelled. Use it in the fit, or remove it."
            )
    return site_structure(job.site, [station.position for station in observations.stations], base)


def _check_band(band: tuple[float, float] | None, dt: float) -> None:
    if band is not None and band[0] >= 0.5 / dt:
        raise InputError(
            f"The band starts at {band[0]:g} Hz, but records with a step of {dt:g} s end at {0.5 / dt:g} Hz."
        )


def _labelled(progress: Progress, label: str) -> Progress:
    return lambda step: progress(label + step)


def _twists(twist: Twist | None) -> list[FloorTwist]:
    if twist is None:
        return []
    return [
        FloorTwist(level=level, peak_acceleration=np.nanmax(np.abs(values), initial=0), acceleration=values)
        for level, values in zip(twist.levels, twist.acceleration.T, strict=True)
    ]
