"""Match a new event's records with earlier results, predict every level, and score the other sensors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.damage.thresholds import MUCH_STRONGER, SAME_AZIMUTH
from driftline.methods.outcome import Progress
from driftline.notices import Notices, reworded
from driftline.signals.gaps import bridge
from driftline.workflows.inputs.measurements import Direction
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.predict.findings import described, level_of
from driftline.workflows.predict.motion import predicted
from driftline.workflows.results.schema import Analysis, Result, heading
from driftline.workflows.slips.results import slips_of

Labelled = Sequence[tuple[str, Result]]


def predict(
    results: Labelled, job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress
) -> Result:
    """Predict each structure and direction of a job. `driftline.predict` describes the arguments."""
    notices = Notices()
    if not results:
        raise InputError("Give at least one earlier result of 'identify'.")
    if job.load.kind not in (None, "ground"):
        raise InputError(f'predict takes a ground motion, but [load] has kind = "{job.load.kind}".')
    for label, result in results:
        _check(label, result)
        notices += reworded(slips_of(result), f"Earlier result {label}: ")
    known = {kind: _analyses(results, kind) for kind in ("building", "site")}
    progress("Reading and checking the records")
    with threadpool_limits(1):
        measurements = prepare(_scoring_all_but_the_base(job, known), data, dt=dt, unit=unit)
        directions = [(kind, one) for kind in known for one in getattr(measurements, kind)]
        analyses = []
        for kind, direction in directions:
            lead = f"{kind.capitalize()}, {direction.name} direction: " * (len(directions) > 1)
            progress(f"{lead}Predicting the motion")
            said = Notices()
            if earlier := _along(known[kind], direction, said):
                analyses.append(_analysis(earlier, direction, job, said))
            else:
                said.add(
                    "direction-left-out", "No earlier result has this direction, so it was not predicted."
                )
            notices += reworded(said, lead)
    if not analyses:
        raise InputError(
            "The earlier results and the new records share no direction: compare their azimuths."
        )
    return Result(
        **heading("predict", job),
        notices=[*notices, *measurements.notices],
        checksums=measurements.checksums,
        start=measurements.start,
        analyses=analyses,
    )


def _check(label: str, result: Result) -> None:
    if result.command != "identify":
        raise InputError(
            f"Result {label} comes from '{result.command}'. predict needs results of 'identify'."
        )
    for analysis in result.analyses:
        motion = np.nanstd(analysis.histories.acceleration, axis=0)
        if result.job["load"]["kind"] not in (None, "ground") or not motion[np.argmin(analysis.heights)] > 0:
            raise InputError(
                f"Result {label} is not of shaking through the base, so it shows no response to that."
            )


def _analyses(results: Labelled, kind: str) -> list[Analysis]:
    found = [(label, one) for label, result in results for one in result.analyses if one.structure == kind]
    for label, one in found:
        heights = found[0][1].heights
        if len(one.heights) != len(heights) or not np.allclose(one.heights, heights, rtol=1e-4):
            raise InputError(
                f"Results {found[0][0]} and {label} have different levels, so they are not of one {kind}. "
                "Identify every event with the same description of it."
            )
    return [one for _, one in found]


def _scoring_all_but_the_base(job: Job, known: dict[str, list[Analysis]]) -> Job:
    """Return the job with every sensor a check sensor, but for those at the base of the earlier results."""
    sensors, driven = [], set()
    for sensor in job.sensor:
        kind = "building" if sensor.depth is None else "site"
        if not known[kind]:
            raise InputError(f"The job has sensors in a {kind}, but no earlier result is of a {kind}.")
        at_base = level_of(known[kind][0], sensor.position) == 0 and sensor.role == "fit"
        sensors.append(sensor if at_base else sensor.model_copy(update={"role": "check"}))
        driven |= {kind} if at_base else set()
    if job.building and known["building"] and job.building.storeys != len(known["building"][0].storeys):
        raise InputError(
            f"The job has {job.building.storeys} storeys, but the earlier results "
            f"{len(known['building'][0].storeys)}."
        )
    for kind in {"building" if sensor.depth is None else "site" for sensor in sensors} - driven:
        where = "level 0" if kind == "building" else f"{known[kind][0].positions[-1]:g} m deep"
        raise InputError(
            f"predict needs a sensor at the base of the {kind}, {where}, that is not a check sensor."
        )
    return job.model_copy(update={"sensor": sensors})


def _along(analyses: list[Analysis], direction: Direction, notices: Notices) -> list[Analysis]:
    """Return the analyses along a direction. Level ground is much the same along any."""

    def parallel(one: Analysis) -> bool:
        if one.azimuth is None or direction.azimuth is None:
            return one.direction == direction.name
        return abs((one.azimuth - direction.azimuth + 90) % 180 - 90) < SAME_AZIMUTH

    if (own := list(filter(parallel, analyses))) or analyses[0].structure == "building":
        return own
    notices.add(
        "method-limit", "No earlier result has this direction, so the soil is taken to be as in the others."
    )
    return analyses


def _analysis(earlier: list[Analysis], direction: Direction, job: Job, notices: Notices) -> Analysis:
    observations = direction.observations
    base = observations.fitted()
    if not base.stations:
        raise AnalysisError("The sensor at the base has no signal that can be used.")
    record: Array = bridge(base.values)[:, 0]
    found = predicted(earlier, record, base.stations[0].integrations, observations.dt, job.analysis.band)
    nearest = earlier[int(np.argmax(found.weights))]
    if found.stronger > MUCH_STRONGER:
        notices.add(
            "unlike-baselines",
            f"The base shakes {found.stronger:.1f} times as hard as in any earlier result. The prediction "
            f"is linear: if the {nearest.structure} softens or yields, its band may not hold.",
        )
    if any(one.change == "lasting" for one in earlier):
        notices.add(
            "poor-baseline", f"The {nearest.structure} changed during an earlier result. Leave that one out."
        )
    if any(storey.torsional_stiffness for storey in nearest.storeys):
        notices.add(
            "twist-left-out",
            "The floors twist, but only their centres are predicted, along each axis by itself.",
        )
    stations = list(observations.stations)
    for index, station in enumerate(stations):
        if station.used and level_of(nearest, station.position) is None:
            stations[index] = replace(station, used=False)
            text = f"Sensor '{station.name}' is at no depth of the earlier results, so it is not scored."
            notices.add("sensor-not-fitted", text, [station.name])
    analysis = described(
        nearest, found, replace(observations, stations=tuple(stations)), job.analysis.band, notices
    )
    return analysis.model_copy(update={"direction": direction.name, "azimuth": direction.azimuth})
