"""Bring observations to the form that the parametric filter takes: the whole motion of every floor."""

from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.papers.common.levels import cleaned, fitted_records, level_of
from driftline.methods.papers.thresholds import LONGEST_PKF_GAP
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.filtering import derivative

# "sensor": the ground has one. "fixed": it stands still. "relative": the floors are measured against it.
# "floor": nothing shows it, and the first floor stands in for it.
Reference = Literal["sensor", "fixed", "relative", "floor"]
_Records = dict[tuple[int, bool], Array]  # of one level, by (integrations, relative)


@dataclass(frozen=True, eq=False)
class FloorRecords:
    """The motion of the floors above a reference, each of shape (time, floor), in SI.

    `velocity` and `displacement` are relative to the reference. So is `acceleration` on the floors marked
    `relative`; elsewhere it is absolute. `base` is the reference's acceleration, if the records give it.
    If anything was `integrated`, it wanders until it is high-passed.
    """

    acceleration: Array
    velocity: Array
    displacement: Array
    relative: Array
    base: Array | None
    reference: Reference
    integrated: bool
    dt: float
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, observations: Observations, storeys: int, *, shaken: bool, use_base: bool) -> Self:
        """Sort the fitted records by floor, and derive the quantities that a floor lacks.

        `shaken` is False if a ground without a sensor stands still. Without `use_base`, a sensor on a shaken
        ground serves only to make the floors' records relative.
        """
        notices = Notices()
        fitted = fitted_records(observations)
        levels, dt = _by_level(fitted, storeys, notices), fitted.dt
        reference = _reference(levels, shaken)
        below, *floors = levels[1:] if reference == "floor" else levels
        base = _completed({n: values for (n, _), values in below.items()}, dt) if below else None
        known = base if use_base or reference == "floor" else None
        motions, relative = [], []
        integrated = bool(below) and (2, False) not in below
        for floor in floors:
            own = {n: values for (n, is_relative), values in floor.items() if is_relative}
            absolute = {n: values for (n, is_relative), values in floor.items() if not is_relative}
            if reference != "relative":
                own = {n: values - (0 if base is None else base[n]) for n, values in absolute.items()} | own
            motion = _completed(own, dt)
            if known is not None:
                motion[0] += known[0]
            relative.append(reference != "relative" or 0 in own or 0 not in absolute)
            if not relative[-1]:
                motion[0] = absolute[0]
            motions.append(motion)
            integrated = integrated or 2 not in own
        # The ground's integrals are not needed where every floor is measured against it.
        integrated &= not all((2, True) in floor and (1, False) not in floor for floor in floors)
        acceleration, velocity, displacement = np.stack(motions, axis=2)
        moving = np.array(relative) & (shaken and known is None)
        base = known[0] if known is not None else None if shaken else np.zeros(len(velocity))
        return cls(
            acceleration, velocity, displacement, moving, base, reference, integrated, dt, tuple(notices)
        )


def _by_level(fitted: Observations, storeys: int, notices: Notices) -> list[_Records]:
    found: list[dict[tuple[int, bool], list[Array]]] = [{} for _ in range(storeys + 1)]
    for station, values in zip(fitted.stations, fitted.values.T, strict=True):
        level = found[level_of(station, np.arange(storeys + 1.0))]
        record = cleaned(station.name, values, LONGEST_PKF_GAP, notices)
        level.setdefault((station.integrations, station.relative), []).append(record)
    if bare := [str(level) for level in range(1, storeys + 1) if not found[level]]:
        raise AnalysisError(
            "This method balances the forces on every floor, so each needs a fitted sensor. There is none "
            f'on level {", ".join(bare)}. Add sensors, or use the default method ("auto").'
        )
    return [{kind: np.mean(records, axis=0) for kind, records in level.items()} for level in found]


def _reference(levels: list[_Records], shaken: bool) -> Reference:
    if levels[0] or not shaken:
        return "sensor" if levels[0] else "fixed"
    against_ground = [any(relative for _, relative in floor) for floor in levels[1:]]
    if all(against_ground):
        return "relative"
    if any(against_ground):
        raise AnalysisError(
            "Some floors are measured relative to the ground, others only absolutely, and no sensor on the "
            "ground joins the two. Add one at level 0, or use one kind of record on every floor."
        )
    if len(levels) < 3:
        raise AnalysisError("The absolute motion of a single floor says nothing of the storey under it.")
    return "floor"


def _completed(given: dict[int, Array], dt: float) -> Array:
    """Return acceleration, velocity and displacement as rows, each from the nearest of those `given`."""
    rows = []
    for wanted in range(3):
        # Between equals, differentiating is chosen, because integrals wander.
        source = min(given, key=lambda have: (abs(have - wanted), -have))
        rows.append(given[source] if source == wanted else derivative(given[source], dt, source - wanted))
    return np.array(rows)
