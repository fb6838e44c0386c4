"""From a job's [building] or [site] table to the `Structure` that the methods take."""

from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.readout import Readout
from driftline.models.soil import DEFAULT_DENSITY
from driftline.models.structure import TWIST, FloorPlan, Structure, X, Y
from driftline.notices import Notices
from driftline.workflows.job import Sensor
from driftline.workflows.job.structures import LAYER_KEYS, Building, Constraints, Site

DEFAULT_HEIGHT = 3.0
_SAME_DEPTH = 0.005


def building_structure(building: Building) -> tuple[Structure, Notices]:
    """Return the structure of a building, and a notice for each thing that had to be assumed."""
    count, notices = building.storeys, Notices()
    if building.mass is None:
        notices.add(
            "assumed-masses",
            "No masses were given: the floors are taken as equal, and stiffness is per kg of floor.",
        )
    if building.height is None:
        notices.add(
            "assumed-heights", f"No storey heights were given: drift ratios assume {DEFAULT_HEIGHT:g} m."
        )
    if building.mass is None and (building.fixed or building.bounds):
        raise InputError("[building]: 'fixed' and 'bounds' are in N/m, so they need 'mass'.")
    # These keys speak of a storey's own spring or dashpot, which only a chain has.
    is_chain = (
        count == 1
        or building.damping_model == "storey"
        or any([building.fixed, building.groups, building.bounds])
    )
    structure = Structure(
        model="shear" if building.model == "auto" and is_chain else building.model,
        positions=np.arange(count + 1.0),
        thickness=_each(building.height or DEFAULT_HEIGHT, count),
        mass=_each(building.mass or 1.0, count),
        part=np.arange(count),
        damping=None if building.damping is None else np.atleast_1d(building.damping),
        fix_damping=building.fix_damping,
        damping_model=building.damping_model,
        alpha=building.alpha,
        joints=building.joints,
        mass_uncertainty=building.mass_uncertainty,
        isolated=tuple(sorted({number - 1 for number in building.isolated})),
        **_constraints(building, building.stiffness, count, "[building]"),
    )
    return structure, notices


def floor_plan(building: Building, size: tuple[float, float] | None = None) -> FloorPlan:
    """Return floors that sway both ways and twist on a base that only sways.

    `size` (m) sets the radius of gyration if the job has no plan. Unless the job says otherwise, mass and
    stiffness are spread evenly over the plan, and the storeys are as stiff along y as along x.
    """
    gyration = np.square(np.array(building.plan or size)) / 12
    along_x = _each(building.stiffness or 1.0, building.storeys)
    along_y = _each(building.stiffness_y or building.stiffness or 1.0, building.storeys)
    twist = building.torsional_stiffness or along_x * gyration[Y] + along_y * gyration[X]
    return FloorPlan(
        motions=(X, Y, TWIST),
        inputs=(X, Y),
        radius=float(np.sqrt(gyration.sum())),
        size=None if building.plan is None else np.array(building.plan),
        factors=np.array([along_x, along_y, np.full(building.storeys, twist) / gyration.sum()]) / along_x,
        eccentricity=np.reshape(building.eccentricity or (0.0, 0.0), (-1, 2)).T,
    )


def x_azimuth(building: Building, sensors: list[Sensor]) -> float | None:
    """Return the azimuth of the x axis: the building's, or else that of the lowest sensor.

    No file is read, so either all `sensors` give their azimuth, or none does and they lie along x.
    """
    known = [one.azimuth for one in sorted(sensors, key=lambda one: one.position) if one.azimuth is not None]
    if 0 < len(known) < len(sensors):
        raise InputError(
            "Some sensors have no 'azimuth'. Give each its own, in degrees clockwise from north."
        )
    return next(iter(known), None) if building.azimuth is None else building.azimuth


def plan_readout(sensors: list[Sensor], azimuth: float | None, plan: FloorPlan) -> Readout:
    """Return what sensors read of the floors, given the `azimuth` of the x axis."""
    angles = [0.0 if azimuth is None or one.azimuth is None else azimuth - one.azimuth for one in sensors]
    places = np.reshape([(one.x or 0.0, one.y or 0.0) for one in sensors], (-1, 2)) / plan.radius
    return Readout.at(np.array([one.level for one in sensors], int), angle=np.radians(angles), place=places)


def site_structure(site: Site, depths: list[float], base: float) -> tuple[Structure, Notices]:
    """Return the structure of a site down to `base` (m) with a level at each of `depths`, and any notice."""
    boundaries = np.array(site.boundaries) if site.boundaries else _distinct([0.0, *depths])
    try:
        site.check_lengths(len(boundaries) - 1, "layer", *LAYER_KEYS)
        site.check_constraints(len(boundaries) - 1, "layer", "vs")
    except ValueError as error:
        raise InputError(f"[site]: {error}. Without 'boundaries', layers lie between the sensors.") from None
    if boundaries[-1] < base - _SAME_DEPTH:
        raise InputError(
            f"[site]: 'boundaries' must reach the deepest sensor, at {base:g} m. Add that depth."
        )
    notices = Notices()
    if boundaries[-1] > base + _SAME_DEPTH:
        notices.add(
            "soil-left-out",
            f"The records say nothing of the soil below {base:g} m, the deepest sensor used: left out.",
        )
    given, count = len(boundaries) - 1, int(np.sum(boundaries < base - _SAME_DEPTH))
    levels = _distinct([*boundaries[:count], base, *(depth for depth in depths if depth < base)])[::-1]
    part = np.searchsorted(boundaries, (levels[1:] + levels[:-1]) / 2) - 1
    constraints = _constraints(site, site.vs, given, "[site]", count)
    structure = Structure(
        model=site.model,
        positions=levels,
        thickness=-np.diff(levels),
        mass=-np.diff(levels) * _each(site.density or DEFAULT_DENSITY, given)[part],
        part=part,
        damping=None if site.damping is None else _each(site.damping, given)[:count],
        fix_damping=site.fix_damping,
        vs_uncertainty=None if site.vs_uncertainty is None else _each(site.vs_uncertainty, given)[:count],
        **constraints,
    )
    return structure, notices


def _each(value: float | list[float], count: int) -> Array:
    return np.full(count, value, dtype=float)


def _distinct(depths: list[float]) -> Array:
    """Return the depths in order, keeping the first of any that are the same within rounding."""
    kept: list[float] = []
    for depth in depths:
        if all(abs(depth - other) > _SAME_DEPTH for other in kept):
            kept.append(depth)
    return np.sort(kept)


def _constraints(
    table: Constraints, values: float | list[float] | None, count: int, place: str, kept: int | None = None
) -> dict[str, Any]:
    """Return the `guess`, `unknown` and `bounds` of the first `kept` of `count` parts."""
    guess = None if values is None else _each(values, count)[:kept]
    bounds = np.full((count, 2), table.bounds or (0, np.inf), dtype=float)
    leader = np.arange(count)
    for group in filter(None, table.groups):
        members = np.array(group) - 1
        leader[members] = members.min()
        bounds[members] = bounds[members, 0].max(), bounds[members, 1].min()
        if bounds[members[0], 0] >= bounds[members[0], 1]:
            raise InputError(
                f"{place}: the 'bounds' of group {group} leave no value that suits all its members."
            )
    leader[np.array(table.fixed, dtype=int) - 1] = -1
    leader, bounds = leader[:kept], bounds[:kept]
    held = leader < 0
    if guess is not None and np.any(held & ((guess < bounds[:, 0]) | (guess > bounds[:, 1]))):
        raise InputError(f"{place}: a 'fixed' value lies outside its 'bounds'.")
    unknown = np.where(held, -1, np.searchsorted(np.unique(leader[~held]), leader))
    return {"guess": guess, "unknown": unknown, "bounds": bounds}
