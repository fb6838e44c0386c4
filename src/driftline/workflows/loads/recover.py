"""From a job and its records to the load that nobody measured."""

from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline.errors import AnalysisError, InputError
from driftline.methods.loads.problem import LoadMethod, LoadOutcome
from driftline.methods.outcome import Loading, Progress, Settings, Uncertain
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.workflows.identify.run import identify
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.loading import loading_of, prepare_with_load
from driftline.workflows.inputs.measurements import Direction
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.loads.building import building_of
from driftline.workflows.loads.findings import compare, describe_loads, describe_response
from driftline.workflows.loads.result import LoadResult
from driftline.workflows.results.schema import Z95, Analysis, Estimate, heading

_METHODS = {"auto": "loads.latent", "loads.latent": "loads.latent", "zhi": "papers.zhi.modal_filter"}
_POOR_FIT = 0.35


def recover(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> LoadResult:
    """Recover the job's load. `driftline.loads` describes the arguments."""
    if job.building is None or not any(sensor.level is not None for sensor in job.sensor):
        raise InputError("loads needs a [building] table with 'storeys', and a [[sensor]] with its 'level'.")
    if job.load.kind == "force" and job.load.level is None:
        raise InputError("[load]: kind = \"force\" needs 'level', the floor or floors where it acts.")
    if job.load.level is not None and job.load.kind != "force":
        raise InputError("[load]: 'level' confines the load to floors. Set kind = \"force\", or remove it.")
    asked, measurements = job, None
    if job.load.kind is None and any(sensor.level == 0 for sensor in job.sensor):
        with threadpool_limits(1):
            job, measurements = prepare_with_load(job, data, dt, unit)
    if _needs_identification(job):
        return _identify_ground(job, data, dt, unit, progress)
    if job.analysis.method not in _METHODS:
        raise InputError(
            f"loads has no method '{job.analysis.method}' for this job. It has: {', '.join(_METHODS)}."
        )
    method: LoadMethod = import_module(f"driftline.methods.{_METHODS[job.analysis.method]}").recover
    options = dict(job.analysis.options)

    progress("Reading and checking the records")
    with threadpool_limits(1):
        measurements = measurements or prepare_with_load(job, data, dt, unit)[1]
    with threadpool_limits(1), keeping_findings(measurements.notices):
        load, notices = loading_of(job, measurements.force), Notices(measurements.notices)
        kind = "ambient" if load.kind == "mixed" else load.kind
        if load.kind == "mixed":
            notices.add(
                "model-unchecked",
                "The ground shook the building too, and the floor forces include the inertia that this "
                "caused.",
            )
        load = replace(load, kind=kind, levels=tuple(sorted(set(load.levels))))
        direction = _direction(measurements.building, options.pop("direction", None), notices)
        building = building_of(job, direction.name)
        observations = _above_ground(direction.observations, notices)
        settings = Settings(job.analysis.band, replace(load, force=None), options)
        outcome = method(observations, building.known, settings, progress)

    shown = replace(observations, values=outcome.measured)
    analysis, found = describe_response(
        building, outcome.model, outcome.motion, shown, outcome.modelled, outcome.band
    )
    update = {
        "direction": direction.name,
        "azimuth": direction.azimuth,
        "details": {"Model": building.source, **outcome.details},
        "storeys": [storey.model_copy(update={"determined": False}) for storey in analysis.storeys],
    }
    ground = load.kind == "ground"
    names = ["ground_acceleration"] if ground else ["base_shear", "base_moment", *analysis.columns[1:]]
    fields = describe_loads(names, outcome.load, observations.dt, outcome.band, outcome.error_spectrum)
    if load.force is not None:
        column = f"level_{load.levels[0]}" if len(load.levels) == 1 else names[0]
        recovered = fields["loads"][column]
        fields["comparison"] = compare(column, recovered, load.force, observations.dt, outcome.band)
    if job.load.file is not None and fields.get("comparison") is None:
        notices.add(
            "setting-ignored",
            "The file in [load] was not used: only a measured floor force is compared with.",
        )
    if load.spectrum is not None:
        notices.add(
            "setting-ignored", "The spectrum in [load] was not used: loads fits its own to the records."
        )
    if outcome.l_curve is not None:
        fields["l_curve"] = {name: np.array(one).tolist() for name, one in vars(outcome.l_curve).items()}
    return LoadResult(
        **heading("loads", asked),
        notices=[*outcome.notices, *_notices(load, outcome, analysis), *found, *notices, *building.notices],
        checksums=measurements.checksums | building.checksums,
        start=measurements.start,
        analyses=[analysis.model_copy(update=update)],
        forces=None if ground else outcome.load.value[:, 2:],
        kind=kind,
        means=_means(outcome),
        **fields,
    )


def _needs_identification(job: Job) -> bool:
    """Return whether the load is a ground motion that is to be found together with the stiffness."""
    assert job.building is not None
    measured = any(sensor.level == 0 and sensor.role == "fit" for sensor in job.sensor)
    has_base = any(sensor.level == 0 for sensor in job.sensor)
    if (job.load.kind or ("ground" if has_base else "ambient")) != "ground":
        return False
    if job.analysis.method != "auto" or measured:
        return job.analysis.method not in _METHODS or measured
    if job.model is not None:
        return False
    relative = any(sensor.relative for sensor in job.sensor)
    return job.building.stiffness is None or bool(job.building.fixed) or relative


def _identify_ground(
    job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress
) -> LoadResult:
    """Identify the building, and report the motion of its level 0 as the load."""
    _check_knowable(job, data, dt, unit)
    found = identify(job, data, dt, unit, progress)
    own = [analysis for analysis in found.analyses if analysis.storeys]
    names = ["ground_acceleration", *(f"ground_acceleration_{one.direction}" for one in own[1:])]
    load = Uncertain(
        np.column_stack([one.histories.acceleration[:, 0] for one in own]),
        np.column_stack([one.histories.acceleration_sd[:, 0] for one in own]),
    )
    notices = Notices(found.notices)
    if any(sensor.position == 0 and sensor.used and sensor.role == "fit" for sensor in own[0].sensors):
        notices.add(
            "ground-measured",
            "A sensor at level 0 measured the ground motion, so it was not recovered from the floors. If the "
            'load was wind, set kind = "wind" under [load].',
        )
    time = found.histories.time
    fields = describe_loads(names, load, time[1] - time[0], own[0].band)
    fields |= {"command": "loads", "notices": notices, "kind": "ground"}
    return LoadResult.model_validate(dict(found) | fields)


def _check_knowable(job: Job, data: Any, dt: float | None, unit: str | None) -> None:
    if job.building is not None and 1 in job.building.fixed:
        return
    for direction in prepare(job, data, dt=dt, unit=unit).building:
        if not any(one.relative or one.position == 0 for one in direction.observations.fitted().stations):
            raise AnalysisError(
                "The ground motion cannot be known from absolute floor records alone: any stiffness of the "
                "first storey explains them equally well, each with a different ground motion. Add a sensor "
                "on the ground or one that measures relative to it (relative = true), or give 'mass' and "
                "'stiffness' in [building]. `driftline identify` can still find the upper storeys."
            )


def _direction(directions: tuple[Direction, ...], asked: Any, notices: Notices) -> Direction:
    chosen = [one for one in directions if asked in (None, one.name)]
    if not chosen:
        names = " or ".join(f'"{one.name}"' for one in directions)
        raise InputError(f"The option 'direction' must be {names} for these sensors, not {asked!r}.")
    if len(chosen) > 1:
        notices.add(
            "direction-left-out",
            "The sensors cover two directions, and only x was analysed. For the other, give its model and "
            'options = { direction = "y" } under [analysis].',
        )
    return chosen[0]


def _above_ground(observations: Observations, notices: Notices) -> Observations:
    """Set aside the sensors at level 0 that would be fitted: the model stands on a fixed base."""
    stations = []
    for station in observations.stations:
        if station.position == 0 and station.used and station.role == "fit":
            notices.add(
                "sensor-not-fitted",
                f"Sensor '{station.name}' is on the ground, which is taken to be still: not used.",
                [station.name],
            )
            station = replace(station, used=False)
        stations.append(station)
    result = replace(observations, stations=tuple(stations))
    if not result.fitted().stations:
        raise AnalysisError('No sensor above the ground is left to fit. Add one, or remove a role = "check".')
    return result


def _means(outcome: LoadOutcome) -> dict[str, Estimate]:
    if outcome.mean is None:
        return {}
    rows = zip(("base_shear", "base_moment"), outcome.mean.value, Z95 * outcome.mean.deviation, strict=True)
    return {name: Estimate(value=value, low=value - reach, high=value + reach) for name, value, reach in rows}


def _notices(load: Loading, outcome: LoadOutcome, analysis: Analysis) -> list[Notice]:
    fitted, notices = [one for one in analysis.sensors if one.used and one.role == "fit"], Notices()
    levels = len({sensor.position for sensor in fitted})
    if poor := [one for one in fitted if (one.error or 0) > _POOR_FIT]:
        errors = ", ".join(f"'{one.name}' ({one.error:.2f})" for one in poor)
        notices.add(
            "poor-fit",
            f"The model leaves much of the record of {errors} unexplained. Either it is very "
            "noisy, or the model, the sensor or the place of the load is wrong: treat the load as rough.",
            [one.name for one in poor],
        )
    if load.kind == "ground":
        notices.add(
            "model-unchecked",
            "The ground motion rests on the model, and above all on the first storey's stiffness, which "
            "absolute floor records cannot check. If that storey is damaged, the ground motion is wrong.",
        )
    elif load.kind == "force":
        if levels < len(load.levels):
            notices.add(
                "undetermined",
                "There are more forces than floors with sensors, so they cannot be told apart.",
            )
    else:
        if all(sensor.quantity != "displacement" for sensor in fitted):
            notices.add(
                "load-understated",
                f"These sensors cannot show the steady load, nor gusts slower than {outcome.band[0]:.2g} Hz, "
                "which can be most of an along-wind load, so the true peaks may be much higher. A "
                "displacement sensor would show them.",
            )
        if levels < min(3, len(analysis.storeys)):
            notices.add(
                "assumed-load",
                "With sensors on fewer than three floors, the spread of the load over the height is mostly "
                "assumed. The base moment is better known than the base shear.",
            )
    if outcome.mean is not None:
        notices.add(
            "steady-load",
            "The histories and peaks leave out the steady load. It is given apart, and holds only if the "
            "displacement sensors read zero on the unloaded building.",
        )
    return notices
