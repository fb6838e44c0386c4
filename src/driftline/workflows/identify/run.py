"""The main job: from a job and its records to stiffness, damping, modes and the motion of every level."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Loading, Outcome, Progress, Settings
from driftline.methods.registry import find_method
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices, reworded
from driftline.records.observations import Observations
from driftline.workflows.identify.interaction import couple, facing, with_ground
from driftline.workflows.identify.outliers import outlier_notices, screened
from driftline.workflows.identify.steadiness import allow_for_change
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.loading import loading_of
from driftline.workflows.inputs.measurements import Direction, Measurements
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure, site_structure
from driftline.workflows.results.findings import describe
from driftline.workflows.results.schema import Analysis, FloorTwist, Interaction, Result, heading


def identify(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> Result:
    """Analyse each structure and direction of a job. `driftline.identify` describes the arguments."""
    return identify_from(job, data, dt, unit, progress, warm_start=False)[0]


def identify_from(
    job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress, warm_start: bool
) -> tuple[Result, bool]:
    """Return what `identify` does, from the job's values if `warm_start`, and whether those served."""
    progress("Reading and checking the records")
    # One thread makes the numbers the same on any number of cores, and is faster on matrices this small.
    with threadpool_limits(1):
        measurements = prepare(job, data, dt=dt, unit=unit)
    result, warm = _analyse(job, measurements, progress, warm_start)
    if sound := screened(measurements, result.analyses, job.analysis.repairs):
        return _analyse(job, sound, progress, warm_start)
    return result, warm


def _analyse(
    job: Job, measurements: Measurements, progress: Progress, warm_start: bool
) -> tuple[Result, bool]:
    with threadpool_limits(1):
        run = _Run(job, progress, warm_start, several=len(measurements.building) + len(measurements.site) > 1)
        with keeping_findings(measurements.notices):
            sites = [run.site(direction) for direction in measurements.site]
            buildings = [
                run.building(one, loading_of(job, measurements.force), sites) for one in measurements.building
            ]
    return Result(
        **heading("identify", job),
        notices=[*run.notices, *measurements.notices, *run.assumed],
        checksums=measurements.checksums,
        start=measurements.start,
        analyses=[*buildings, *sites],
        interactions=run.interactions,
        twist=[
            FloorTwist(
                level=int(level), peak_acceleration=np.nanmax(np.abs(one), initial=0), acceleration=one
            )
            for level, one in (measurements.twist or {}).items()
        ],
        forces=next(iter(run.forces), None),
    ), run.warm


@dataclass
class _Run:
    """Analyses one direction after another, and gathers what they have to say."""

    job: Job
    progress: Progress
    warm: bool
    several: bool
    notices: Notices = field(default_factory=Notices)
    assumed: list[Notice] = field(default_factory=list)
    interactions: list[Interaction] = field(default_factory=list)
    forces: list[Array | None] = field(default_factory=list)

    def site(self, direction: Direction) -> Analysis:
        with self._naming("site", direction) as label:
            structure, outcome = self._fit("site", direction.observations, Loading(), label)
        return self._describe(direction, structure, outcome, label)

    def building(self, direction: Direction, load: Loading, sites: list[Analysis]) -> Analysis:
        joined = bool(sites) and self.job.load.kind in (None, "ground")
        beneath = facing(direction, sites) if joined else None
        with self._naming("building", direction) as label:
            if joined and beneath is None:
                self.notices.add(
                    "fixed-base",
                    f"{label}the site has no direction parallel to this one, so the two were not joined. "
                    "Give [site] the building's 'azimuth', and sensors in both directions.",
                )
            if beneath is None:
                structure, outcome = self._fit("building", direction.observations, load, label)
            else:
                site, sign = beneath
                observations = with_ground(direction.observations, sign * site.histories.acceleration[:, 0])
                structure, outcome = self._fit("building", observations, Loading(), label)
                self.progress(f"{label}Joining the building to the site")
                outcome, interaction = couple(self.job, direction, structure, outcome, site, sign)
                self.interactions.append(interaction)
                direction = replace(direction, observations=observations)
        self.forces.append(outcome.forces)
        return self._describe(direction, structure, outcome, label)

    @contextmanager
    def _naming(self, kind: str, direction: Direction) -> Iterator[str]:
        """Yield the words that start this direction's messages, and put them before its errors."""
        label = f"{kind.capitalize()}, {direction.name} direction: " if self.several else ""
        try:
            yield label
        except AnalysisError as error:
            raise AnalysisError(f"{label}{error}") from None

    def _fit(
        self, kind: str, observations: Observations, load: Loading, label: str
    ) -> tuple[Structure, Outcome]:
        analysis = self.job.analysis
        method = find_method(analysis.method, load)
        structure, assumed = structure_of(self.job, kind, observations)
        self.assumed += assumed
        _check_band(analysis.band, observations.dt)
        settings = Settings(analysis.band, load, analysis.options, self.warm)
        outcome = method(observations, structure, settings, lambda step: self.progress(label + step))
        self.warm = outcome.warm
        return structure, outcome

    def _describe(self, direction: Direction, structure: Structure, outcome: Outcome, label: str) -> Analysis:
        outcome = allow_for_change(outcome, structure, direction.observations.offset)
        analysis, notices = describe(outcome, structure, direction.observations)
        self.notices += reworded([*notices, *outlier_notices(analysis)], label)
        massless = not structure.is_site and self.job.building is not None and self.job.building.mass is None
        update = {"direction": direction.name, "azimuth": direction.azimuth, "per_unit_mass": massless}
        return analysis.model_copy(update=update)


def structure_of(job: Job, kind: str, observations: Observations) -> tuple[Structure, Notices]:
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
