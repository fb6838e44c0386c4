"""The main job: from a job and its records to stiffness, damping, modes and the motion of every level."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import zip_longest
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError, NoModelError
from driftline.methods.outcome import Loading, Outcome, Progress, Settings
from driftline.methods.registry import IN_THREE_DIMENSIONS, find_method, method_key
from driftline.methods.yielding.estimator import Inelastic
from driftline.methods.yielding.outcome import frame_outcome
from driftline.methods.yielding.thresholds import LINEAR
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices, reworded
from driftline.records.directions import AXES
from driftline.records.observations import Observations
from driftline.workflows.identify.edges import with_edges
from driftline.workflows.identify.inelastic import inelastic_of, with_damage_states, with_inelastic
from driftline.workflows.identify.interaction import couple, facing, with_ground
from driftline.workflows.identify.outliers import outlier_notices, screened
from driftline.workflows.identify.steadiness import allow_for_change
from driftline.workflows.identify.twist import allow_for_twist, twist_allowance
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.loading import loading_of, prepare_with_load
from driftline.workflows.inputs.measurements import Direction, Measurements
from driftline.workflows.inputs.spatial import spatial_structure
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure, site_structure
from driftline.workflows.modes.alone import measured_modes, modes_alone
from driftline.workflows.results.coupled import coupled_modes, describe_axis
from driftline.workflows.results.findings import describe
from driftline.workflows.results.schema import Analysis, CoupledMode, FloorTwist, Interaction, Result, heading
from driftline.workflows.results.verdict import of_result

_APART = "Each direction was analysed by itself, and the edges may drift more than is stated."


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
        chosen, measurements = prepare_with_load(job, data, dt, unit)
    measurements = with_clocks_settled(chosen, measurements, progress)
    result, warm = analyse(chosen, measurements, progress, warm_start)
    if sound := screened(measurements, result.analyses, job.analysis.repairs):
        result, warm = analyse(chosen, sound, progress, warm_start)
    return result.model_copy(update=heading("identify", job)), warm


def with_clocks_settled(job: Job, measurements: Measurements, progress: Progress) -> Measurements:
    """Return the measurements, without any suspected clock offsets that a fit proves."""
    shifted = measurements.shifted
    return shifted if shifted and is_elastic(job, shifted, progress) else measurements


def is_elastic(job: Job, measurements: Measurements, progress: Progress) -> bool:
    """Return whether the default method explains the records with no sign of damage.

    No shift of a clock brings that about for a structure that yielded.
    """
    result = by_default(job, measurements, progress)
    if result is None or _is_poor(result.notices):
        return False
    return all(one.unexplained is not None and one.unexplained <= LINEAR for one in result.analyses) or (
        of_result(result).outcome == "no-evidence"
    )


def by_default(job: Job, measurements: Measurements, progress: Progress) -> Result | None:
    """Return what the default method makes of the records, or None if it refuses them."""
    analysis = job.analysis.model_copy(update={"method": "auto", "options": {}})
    try:
        return analyse(job.model_copy(update={"analysis": analysis}), measurements, progress, False)[0]
    except AnalysisError:
        return None


def analyse(
    job: Job, measurements: Measurements, progress: Progress, warm_start: bool
) -> tuple[Result, bool]:
    """Return what `identify_from` does, for records that have been read and checked."""
    with threadpool_limits(1):
        run = _Run(job, progress, warm_start, several=len(measurements.building) + len(measurements.site) > 1)
        with keeping_findings(measurements.notices):
            sites = [run.site(direction) for direction in measurements.site]
            buildings = [run.assessed(one, measurements) for one in run.buildings(measurements, sites)]
    # In three dimensions no sensors are averaged, and no twist counts as translation.
    found = [one for one in measurements.notices if not (run.coupled_modes and one.code == "plan-position")]
    return Result(
        **heading("identify", job),
        notices=[*run.notices, *found, *run.assumed],
        checksums=measurements.checksums,
        start=measurements.start,
        analyses=[*buildings, *sites],
        load="ground" if sites and not job.load.kind else loading_of(job, None).kind,
        coupled_modes=run.coupled_modes,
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
    coupled_modes: list[CoupledMode] = field(default_factory=list)
    forces: list[Array | None] = field(default_factory=list)
    loose: dict[tuple[str, str], list[Notice]] = field(default_factory=dict)  # which parts are undetermined
    shaken: dict[str, Observations] = field(default_factory=dict)  # by direction, under the default method
    inelastic: dict[str, Inelastic | None] = field(default_factory=dict)

    def site(self, direction: Direction) -> Analysis:
        with self._naming("site", direction) as label:
            structure, outcome = self._fit("site", direction.observations, Loading(), label)
        return self._describe(direction, structure, outcome, label)

    def buildings(self, measurements: Measurements, sites: list[Analysis]) -> list[Analysis]:
        """Return the building along each axis: from one fit in three dimensions, if that serves.

        Each axis is also fitted by itself. That stands in where rigid floors do not explain the records, and
        lets `compare` use a baseline that was fitted so.
        """
        directions, observations = measurements.building, measurements.spatial
        load = loading_of(self.job, measurements.force)
        structure, limits = spatial_structure(self.job, observations)
        if structure and method_key(self.job.analysis.method, load) not in IN_THREE_DIMENSIONS:
            structure, limits = None, Notices()
            limits.add("twist-left-out", f"The sensors show twist, but this method has none. {_APART}")
        if structure is None or observations is None:
            self.notices += limits
            return [self.building(one, load, sites, observations) for one in directions]

        outcome, failure = None, None
        try:
            outcome = self._outcome(observations, structure, load, "In three dimensions: ")
        except AnalysisError as error:
            failure = error
        is_poor, building = outcome is None or _is_poor(outcome.notices), self.job.building
        assert building is not None
        if not is_poor and building.model == building.damping_model == "auto" and not building.fix_damping:
            # Every planar baseline has the shear chain, and these records need no storey dashpots.
            building = building.model_copy(update={"model": "shear", "damping_model": "modal"})
        apart, planar = (
            replace(self, notices=Notices(), job=self.job.model_copy(update={"building": building})),
            [],
        )
        try:
            planar = [apart.building(one, load, sites, observations) for one in directions]
        except AnalysisError as refusal:
            if failure:
                raise refusal from failure
        if outcome is None or (is_poor and planar and not _is_poor(apart.notices)):
            self.notices += apart.notices
            self.notices.add(
                "twist-left-out", f"Rigid floors that twist do not explain the records. {_APART}"
            )
            return planar

        outcome = allow_for_change(outcome, structure, observations)
        self.notices += [*outcome.notices, *limits]
        self.coupled_modes, analyses = coupled_modes(outcome, structure), []
        for direction, alone in zip_longest(directions, planar):
            analysis, notices = describe_axis(outcome, structure, observations, AXES.index(direction.name))
            analysis = analysis.model_copy(
                update={"models": analysis.models | (alone.models if alone else {})}
            )
            analyses.append(
                self._named(analysis, notices, direction, self._label("building", direction.name))
            )
        return analyses

    def building(
        self, direction: Direction, load: Loading, sites: list[Analysis], sensors: Observations | None
    ) -> Analysis:
        joined = bool(sites) and self.job.load.kind in (None, "ground")
        beneath = facing(direction, sites) if joined else None
        with self._naming("building", direction) as label:
            if joined and beneath is None:
                self.notices.add(
                    "fixed-base",
                    f"{label}the site has no direction parallel to this one, so the two were not joined. "
                    "Give [site] the building's 'azimuth', and sensors in both directions.",
                )
            own = direction
            if beneath is not None:
                surface = beneath[1] * beneath[0].histories.acceleration[:, 0]
                direction = replace(direction, observations=with_ground(own.observations, surface))
            try:
                structure, outcome = self._storeys(direction, load if beneath is None else Loading(), label)
            except NoModelError as error:
                return self._named(*modes_alone(self.job, own.observations, load, error), own, label)
            if beneath is not None and self.inelastic.get(direction.name) is None:
                self.progress(f"{label}Joining the building to the site")
                outcome, interaction = couple(self.job, own, structure, outcome, *beneath)
                self.interactions.append(interaction)
        self.forces.append(outcome.forces)
        if load.kind == "ground":
            outcome = allow_for_twist(outcome, sensors, AXES.index(direction.name))
        return self._describe(direction, structure, outcome, label)

    def assessed(self, linear: Analysis, measurements: Measurements) -> Analysis:
        """Return a building's analysis with its slow and permanent drift, its yielding and its damage."""
        building, name, analysis = self.job.building, linear.direction, linear
        assert building is not None
        if (observations := self.shaken.get(name)) is not None:
            structure, label = building_structure(building)[0], self._label("building", name)
            # A fit in three dimensions may have served where that of this axis alone did not.
            found = None if linear.models else self.inelastic.get(name)
            if found := found or inelastic_of(building, structure, observations, linear, self._lead(label)):
                if not found.stands and any(
                    one.code == "twist-suspected" and one.text.startswith(label) for one in self.notices
                ):
                    found = replace(found, drifts=found.drifts.widened(twist_allowance(linear.unexplained)))
                analysis, notices = with_inelastic(linear, found, structure, observations)
                outdated = self.loose["building", name] * (analysis.determined != linear.determined)
                self.notices[:] = [one for one in self.notices if one not in outdated] + reworded(
                    notices, label
                )
                if not found.stands and building.plan and measurements.twist:
                    arm = (2 * AXES.index(name) - 1) * building.plan[1 - AXES.index(name)] / 2
                    analysis = with_edges(analysis, linear, found, observations, measurements.twist, arm)
        return with_damage_states(analysis, building)

    def _storeys(self, direction: Direction, load: Loading, label: str) -> tuple[Structure, Outcome]:
        """Fit a linear model, or a yielding frame if there is none or isolators make it a poor one."""
        observations, building = direction.observations, self.job.building
        if method_key(self.job.analysis.method, load) != "likelihood" or building is None:
            return self._fit("building", observations, load, label)
        self.shaken[direction.name], outcome, refusal = observations, None, None
        try:
            structure, outcome = self._fit("building", observations, load, label)
            if not structure.isolated or (outcome.unexplained or 0) <= LINEAR:
                return structure, outcome
        except NoModelError as error:
            structure, refusal = building_structure(building)[0], error
        found = inelastic_of(building, structure, observations, None, self._lead(label))
        if outcome is not None and (found is None or found.frame is None):
            return structure, outcome
        if found is None:
            raise AnalysisError(str(refusal))
        self.inelastic[direction.name] = found
        return structure, frame_outcome(found, structure, observations)

    def _lead(self, label: str) -> Progress:
        return lambda step: self.progress(label + step)

    def _label(self, kind: str, direction: str) -> str:
        return f"{kind.capitalize()}, {direction} direction: " if self.several else ""

    @contextmanager
    def _naming(self, kind: str, direction: Direction) -> Iterator[str]:
        """Yield the words that start this direction's messages, and put them before its errors."""
        label = self._label(kind, direction.name)
        try:
            yield label
        except AnalysisError as error:
            raise AnalysisError(f"{label}{error}") from None

    def _fit(
        self, kind: str, observations: Observations, load: Loading, label: str
    ) -> tuple[Structure, Outcome]:
        structure, assumed = structure_of(self.job, kind, observations)
        self.assumed += assumed
        return structure, self._outcome(observations, structure, load, label)

    def _outcome(
        self, observations: Observations, structure: Structure, load: Loading, label: str
    ) -> Outcome:
        analysis = self.job.analysis
        method = find_method(analysis.method, load)
        _check_band(analysis.band, observations.dt)
        settings = Settings(analysis.band, load, analysis.options, self.warm, analysis.first_frequency)
        if analysis.first_frequency and method_key(analysis.method, load) not in ("ambient", "force"):
            self.notices.add("setting-ignored", "'first_frequency' was not used: this method needs no hint.")
        outcome = method(observations, structure, settings, self._lead(label))
        self.warm = outcome.warm
        return outcome

    def _describe(self, direction: Direction, structure: Structure, outcome: Outcome, label: str) -> Analysis:
        outcome = allow_for_change(outcome, structure, direction.observations)
        analysis, notices = describe(outcome, structure, direction.observations)
        if any(one.code == "no-model" for one in notices):
            positions, band = np.array(analysis.positions), self.job.analysis.band
            modes = measured_modes(direction.observations, positions, band, excitation="ground")
            analysis = analysis.model_copy(update={"modes": modes or analysis.modes})
        return self._named(analysis, notices, direction, label)

    def _named(self, analysis: Analysis, notices: list[Notice], direction: Direction, label: str) -> Analysis:
        self.notices += reworded([*notices, *outlier_notices(analysis)], label)
        self.loose[analysis.structure, direction.name] = reworded(
            (one for one in notices if one.code == "undetermined"), label
        )
        building = self.job.building
        massless = analysis.structure == "building" and building is not None and building.mass is None
        update = {"direction": direction.name, "azimuth": direction.azimuth, "per_unit_mass": massless}
        return analysis.model_copy(update=update)


def _is_poor(notices: Iterable[Notice]) -> bool:
    return any(notice.code in ("poor-fit", "no-model") for notice in notices)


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
