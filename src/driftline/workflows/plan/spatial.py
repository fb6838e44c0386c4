"""The plan for a building in three dimensions: the level, the direction and the edge of each sensor."""

from dataclasses import replace
from functools import cache
from numbers import Integral

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.methods.placement.edges import EdgeDrifts
from driftline.methods.placement.forecast import Forecast, Levels, spread
from driftline.methods.placement.search import Search
from driftline.models.model import candidates
from driftline.models.structure import FloorPlan
from driftline.notices import Notices
from driftline.workflows.job import Job, Sensor
from driftline.workflows.job.layout import floor_plan, plan_readout
from driftline.workflows.plan.assumptions import Given, assumed_building, assumed_shaking, conditions_of
from driftline.workflows.plan.places import Places
from driftline.workflows.plan.result import Addition, PlacedSensor, Plan, Precision, SensorLayout
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import heading

_MOST_STOREYS = 30
_ACCIDENTAL = 0.05  # the eccentricity of design codes, as a share of the plan
_SHORTLIST, _RANKED = 8, 5
_LOOSE = 0.1


def plan_spatial(
    job: Job,
    budget: int | None,
    keep: Levels,
    avoid: Levels,
    layouts: list[Levels],
    given: Given,
    progress: Progress,
) -> Plan:
    """Rank layouts in plan. The levels have been checked, and `keep` holds the ground."""
    notices = Notices()
    floors, places = _floors(job, notices), Places(job, notices)
    open_levels = [level for level in places.edges if level not in avoid]
    if not open_levels:
        raise InputError("Every floor is avoided. Leave one or more for the sensors.")
    existing, proposed = places.existing, [places.on(levels) for levels in layouts]
    kept = tuple(sorted({*places.ground, *(one for one in existing if places.level(one) in keep)}))
    edges = [one for level in open_levels for one in places.edges[level]]
    free = sorted({*edges, *(one for one in existing if places.level(one) not in avoid)} - {*kept})
    fewest, most = len(places.usual(kept, keep[1:], open_levels, 0)), len({*kept, *edges})
    if budget is None and (existing or proposed):
        budget = min(max(len(existing or proposed[0]), fewest), most)
    if not isinstance(budget, Integral) or not fewest <= budget <= most:
        raise InputError(
            f"Give the number of sensors (--sensors), from {fewest} to {most}. With a 'plan' it counts both "
            "directions: two on the ground, three above to show sway and twist, and those that are kept."
        )

    def allowed(layout: Levels) -> bool:
        complete = len(layout) == budget and {*keep} <= {*map(places.level, layout)}
        return complete and {*kept} <= {*layout} <= {*kept, *free} and places.shows_twist(layout)

    floors = replace(floors, inputs=floors.motions) if places.ground_twists() else floors
    structure, modes = assumed_building(job, notices, floors)
    shaking, sums = assumed_shaking(job, given, modes, notices)
    progress("Computing what each place tells")
    # Left to choose, identify fits a frame, which is a shear building where its joints do not turn.
    fitted = replace(candidates(structure)[0], joints=0.0) if structure.model == "auto" else structure
    forecast = Forecast(fitted, modes, shaking, plan_readout(places.sensors, places.azimuth, floors))
    even = places.usual(kept, keep[1:], open_levels, int(budget))
    search, drifts = Search(forecast, even), EdgeDrifts(forecast)
    progress("Moving sensors")
    scores = search.exchanged(even, kept, free, allowed)
    spare = sorted({*kept, *free} - {*existing})
    added = search.additions(existing, [one for one in spare if places.shows_twist((*existing, one))])

    progress("Computing the precision of the best layouts")
    expected, excess = cache(forecast.expected), cache(search.excess)

    def overall(layout: Levels) -> Precision:
        ideal, real = (spread(one.stiffness + excess(layout)) for one in expected(layout))
        return Precision(ideal=ideal, real=real)

    def ranked(found: dict[Levels, float], *also: Levels) -> list[Levels]:
        shortlist = dict.fromkeys([*sorted(found, key=found.__getitem__)[:_SHORTLIST], *also])
        return sorted(shortlist, key=lambda layout: overall(layout).score)[:_RANKED]

    @cache
    def assessed(layout: Levels) -> SensorLayout:
        both = expected(layout)
        x, y, twist = _by_motion(np.sqrt([(one.stiffness + excess(layout)).diagonal() for one in both]), 3)
        along_x, along_y = _by_motion(np.array(drifts.errors(layout, *both)), 2)
        return SensorLayout(
            levels=sorted({*map(places.level, layout)}),
            overall=overall(layout),
            storeys=x,
            groups=[],
            sensors=[_placed(places.sensors[one]) for one in sorted(layout, key=places.level)],
            storeys_y=y,
            twist=twist,
            edge_drift=along_x,
            edge_drift_y=along_y,
        )

    ranking = [assessed(one) for one in ranked(scores, even, *filter(allowed, (existing, *proposed)))]
    additions = [(_placed(places.sensors[min({*one} - {*existing})]), one) for one in ranked(added)]
    return Plan(
        **heading("plan", job),
        notices=[*_cautions(ranking[0], places, proposed), *notices],
        checksums=sums,
        conditions=conditions_of(structure, modes, shaking).model_copy(update={"azimuth": places.azimuth}),
        best=ranking[0],
        ranking=ranking,
        tried=max(len(scores), 1),
        exhaustive=False,
        even=assessed(even),
        existing=assessed(existing) if places.shows_twist(existing) else None,
        additions=[Addition(level=new.level, sensor=new, layout=assessed(one)) for new, one in additions],
        proposed=[assessed(one) for one in proposed],
    )


def _floors(job: Job, notices: Notices) -> FloorPlan:
    """Return the floors of a job that `identify` would fit in three dimensions."""
    building = job.building
    assert building is not None and building.plan is not None
    if job.site or building.fixed or building.groups or building.bounds or building.damping_model == "storey":
        raise InputError(
            "The model in three dimensions takes no [site], 'fixed', 'groups', 'bounds' or storey dashpots. "
            "Remove those, or remove 'plan' to place the sensors of one direction."
        )
    if building.storeys > _MOST_STOREYS:
        raise InputError(
            f"Sensors are placed in plan for up to {_MOST_STOREYS} storeys. Remove 'plan' to place those of "
            "one direction."
        )
    floors = floor_plan(building).detuned()
    if building.eccentricity is not None:
        return floors
    notices.add(
        "assumed-stiffness",
        f"No 'eccentricity' was given: {100 * _ACCIDENTAL:g} % of the plan is assumed each way. The less the "
        "floors twist, the less the records tell of their stiffness in twist.",
    )
    return replace(floors, eccentricity=_ACCIDENTAL * np.reshape(building.plan, (2, 1)))


def _placed(sensor: Sensor) -> PlacedSensor:
    return PlacedSensor(**{key: getattr(sensor, key) for key in PlacedSensor.model_fields})


def _by_motion(shares: Array, motions: int) -> list[list[Precision]]:
    """Split the ideal and the real shares, shape (2, motion and storey)."""
    return [[Precision(ideal=a, real=b) for a, b in own] for own in np.split(shares.T, motions)]


def _cautions(best: SensorLayout, places: Places, proposed: list[Levels]) -> Notices:
    notices = Notices()
    motions = {"along x": best.storeys, "along y": best.storeys_y, "in twist": best.twist}
    loose = {name: [n for n, one in enumerate(own, 1) if one.real > _LOOSE] for name, own in motions.items()}
    if named := "; ".join(f"{name}, {listed('storey', own)}" for name, own in loose.items() if own):
        notices.add(
            "undetermined",
            f"In a real building, even the best layout leaves some stiffnesses uncertain by more than "
            f"{100 * _LOOSE:g} %: {named}.",
        )
    if len(best.levels) == 2 < len(best.storeys) + 1:
        notices.add(
            "not-unique",
            "With sensors on one floor, quite different stiffnesses can fit the records equally well. The "
            "precision given holds only around the right ones.",
        )
    if best.levels[-1] < len(best.storeys):
        notices.add(
            "layout-gap",
            "The best layout for stiffness has no sensor on the roof, whose motion is then only inferred. "
            f"To measure it, keep level {len(best.storeys)}.",
        )
    if any(one and min(map(places.level, one)) for one in (places.existing, *proposed)):
        notices.add(
            "layout-gap", "A layout without a sensor on the ground cannot show the first storey's stiffness."
        )
    if places.existing and not places.shows_twist(places.existing):
        notices.add(
            "twist-left-out",
            "The job's sensors do not show the building in three dimensions, so they are not assessed. That "
            "takes two levels along each axis, and two parallel sensors that stand apart on one floor.",
        )
    return notices
