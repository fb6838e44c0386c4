"""Whether a building is modelled in three dimensions, and how: that follows from the job and its sensors."""

from dataclasses import replace

from driftline.models.structure import TWIST, Structure
from driftline.notices import Notices
from driftline.records.directions import NOMINAL_PLAN, twisting_levels
from driftline.records.observations import Observations
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure, floor_plan


def spatial_structure(job: Job, observations: Observations | None) -> tuple[Structure | None, Notices]:
    """Return the building with rigid floors if these sensors can show its twist, and what limits that.

    `observations` are `Measurements.spatial`.
    """
    building, notices = job.building, Notices()
    if building is None or observations is None:
        return None, notices
    stations = observations.fitted().stations
    levels = twisting_levels(stations)
    if max(levels, default=0) == 0:
        return None, notices
    joined = job.site is not None and job.load.kind in (None, "ground")
    held = building.fixed or building.groups or building.bounds or building.isolated
    if joined or held or building.damping_model == "storey":
        notices.add(
            "twist-left-out",
            "The sensors show twist, but x and y were analysed apart: the model in three dimensions takes "
            "no [site], 'fixed', 'groups', 'bounds', 'isolated' or storey dashpots. The edges may drift "
            "more than stated.",
        )
        return None, notices
    sways = tuple(sorted({station.axis for station in stations}))
    guessed = any(station.arm_guessed for station in stations)
    # Agencies put the sensors that are to show twist near the edges.
    width = 2 * max(abs(station.arm) for station in stations)
    plan = floor_plan(building, NOMINAL_PLAN if guessed else (width, 0.7 * width))
    plan = replace(
        plan,
        motions=(*sways, TWIST),
        inputs=(*sways, TWIST) if 0 in levels else sways,
        size=None if guessed else plan.size,
        factors=plan.factors[[*sways, TWIST]],
        to_scale=not guessed,
    )
    if plan.size is None:
        source = "The sensors' places were guessed from the locations in their files. " if guessed else ""
        notices.add(
            "edges-unknown",
            f"{source}Drifts are those of the centre of mass, and the edges drift more as the floors twist. "
            f"To see how much, give [building] its 'plan'{', and each sensor its place' * guessed}.",
        )
    return replace(building_structure(building)[0], plan=plan), notices
