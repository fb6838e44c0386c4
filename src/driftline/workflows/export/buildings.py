"""The building models that a result holds, or that its storeys or its job stand for."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.models.interaction import Foundation
from driftline.models.members import (
    BuildingModel,
    founded_members,
    linear_members,
    twisting_members,
    yielding_members,
)
from driftline.models.model import DEFAULT_DAMPING, make_model
from driftline.models.yielding import twisting_frames
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure, floor_plan
from driftline.workflows.results.schema import Analysis, Estimate, Result
from driftline.workflows.simulate.yielding import stated_frame, stated_yielding

_FITTED = "This is the model that was fitted."
_STATED = "This model was not fitted: it is the one that the job states."
REBUILT = (
    "The result does not hold the model that was fitted, so this one was rebuilt from its storey stiffnesses "
    "and the damping of its modes, with no twist or yielding."
)


@dataclass(frozen=True)
class Export:
    """A model, where it comes from in words, and the frequencies that the result reports in its place."""

    name: str
    model: BuildingModel
    origin: str
    reported: list[Estimate]

    @property
    def pairs(self) -> list[tuple[float, Estimate]]:
        """Each reported frequency after the model's. In three dimensions the report may skip modes."""
        own, left = self.model.frequencies, list(self.model.frequencies)
        if self.model.radius_of_gyration is None:
            return list(zip(own, self.reported, strict=False))
        nearest = (int(np.abs(np.log(np.divide(left, one.value))).argmin()) for one in self.reported)
        return [(left.pop(index), one) for index, one in zip(nearest, self.reported, strict=True)]


def buildings_of(result: Result, what: str) -> list[Analysis]:
    """Return the building's analyses, or raise InputError that there is no `what` to export."""
    found = [one for one in result.analyses if one.storeys]
    if not found:
        raise InputError(f"This result is of a site, so it has no {what}. Export it to pystrata.")
    return found


def exports_of(result: Result) -> list[Export]:
    """Return the models of each direction, with the one that describes the building best first."""
    analyses = buildings_of(result, "building")
    for notice in result.notices:
        if notice.code == "no-model":
            raise AnalysisError(f"There is no model to export. {notice.text}")
    job, found = Job.model_validate(result.job), list[Export]()
    in_plan = any(one.radius_of_gyration for analysis in analyses for one in analysis.fitted_models)
    for analysis in analyses:
        models, origin = analysis.fitted_models, _FITTED
        if result.command == "simulate" and job.building and job.building.stiffness and not job.model:
            # Wind has a default damping of its own.
            ratios = _reported_damping(analysis) if result.forces is not None else None
            models, origin = [] if found else _stated(job, ratios), _STATED
        elif not models and not in_plan:
            models, origin = _rebuilt(result, job, analysis), REBUILT
        found += [_named(model, origin, analysis, result) for model in models]
    return sorted(found, key=lambda one: not one.model.yields)


def _named(model: BuildingModel, origin: str, analysis: Analysis, result: Result) -> Export:
    name, reported = analysis.direction, [mode.frequency for mode in analysis.modes]
    if model.radius_of_gyration is not None:
        name, reported = "3d", [mode.frequency for mode in result.coupled_modes]
    for joined in result.interactions:
        if model.foundation and joined.direction == analysis.direction:
            reported = joined.flexible_base_frequencies
    return Export(
        name + "-yielding" * model.yields + "-founded" * bool(model.foundation), model, origin, reported
    )


def _stated(job: Job, ratios: Array | None = None) -> list[BuildingModel]:
    """Return the building that `simulate` shakes, with any other damping `ratios` of its modes."""
    building = job.building
    assert building is not None
    planar = building_structure(building)[0]
    if building.yield_drift is not None and building.plan is None:
        return [yielding_members(*stated_frame(job, planar))]
    structure = replace(
        planar.freed(),
        plan=building.plan and floor_plan(building).detuned(),
        damping=np.array([DEFAULT_DAMPING]) if planar.damping is None else planar.damping,
        fix_damping=True,
    )
    model = make_model(structure, None)
    values = model.stated()
    if building.yield_drift is not None:
        system = model.system(values)
        hinged = twisting_frames(system, planar, *stated_yielding(job, planar, ("auto", "shear")))
        return [twisting_members(hinged, system, structure)]
    if job.foundation is not None and job.foundation.sway is not None:
        return founded_members(model, values, Foundation(**dict(job.foundation)))
    return linear_members(model, values, ratios)


def _rebuilt(result: Result, job: Job, analysis: Analysis) -> list[BuildingModel]:
    """Return the joined model, or else storey springs with the wall and dashpots that were reported."""
    for joined in result.interactions:
        if joined.direction == analysis.direction:
            return _stated(Job.model_validate(joined.job))
    dashpots = [min(max(one.damping.value, 1e-6), 0.99) for one in analysis.storeys if one.damping]
    building = {
        "storeys": len(analysis.storeys),
        "height": np.diff(analysis.heights).tolist(),
        "mass": analysis.masses or (job.building and job.building.mass),
        "stiffness": [one.value for one in analysis.values],
    }
    if dashpots:
        building |= {"damping": dashpots, "damping_model": "storey"}
    elif analysis.alpha:
        building |= {"model": "flexure-shear", "alpha": analysis.alpha.value}
    return _stated(Job.model_validate({"building": building}), _reported_damping(analysis))


def _reported_damping(analysis: Analysis) -> Array:
    """Return a ratio for every mode. The last that was reported serves the higher ones."""
    ratios = [mode.damping.value for mode in analysis.modes]
    return np.interp(np.arange(len(analysis.storeys)), np.arange(len(ratios)), ratios)
