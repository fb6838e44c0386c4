"""Check what is asked, search the layouts, and assess the best of them."""

from collections.abc import Iterable
from functools import cache
from numbers import Integral

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.methods.placement.forecast import Forecast, Levels, group_deviations, spread
from driftline.methods.placement.search import Search, spaced
from driftline.notices import Notices
from driftline.workflows.job import Job
from driftline.workflows.plan.assumptions import Given, assumed_building, assumed_shaking, conditions_of
from driftline.workflows.plan.result import (
    Addition,
    GroupPrecision,
    Plan,
    Precision,
    SensorLayout,
)
from driftline.workflows.plan.spatial import plan_spatial
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import heading

_RANKED = 20
_SHORTLIST_STOREYS = 600  # layouts assessed in full, times the storeys
_LOOSE = 0.1


def plan(
    job: Job,
    budget: int | None,
    keep: Iterable[int],
    avoid: Iterable[int],
    layouts: Iterable[Iterable[int]],
    noise: tuple[float | None, float],
    base: Array | None,
    dt: float | None,
    progress: Progress,
) -> Plan:
    """Rank the layouts of a job's building. `driftline.plan` describes the arguments."""
    if job.building is None:
        raise InputError("plan places sensors in a building: the job needs [building] with 'storeys'.")
    storeys = job.building.storeys
    fitted = [sensor for sensor in job.sensor if sensor.role == "fit" and not sensor.vertical]
    existing = tuple(sorted({sensor.level for sensor in fitted if sensor.level is not None}))
    proposed = [_levels(one, storeys, "a layout", fewest=2) for one in layouts]
    kept = tuple(sorted({0, *_levels(keep, storeys, "'keep'")}))
    avoided = _levels(avoid, storeys, "'avoid'")
    if clash := set(kept) & set(avoided):
        raise InputError(
            f"Level {min(clash)} cannot be avoided: the ground and the kept levels have sensors."
        )
    given = Given(*noise, base, dt)
    if job.building.plan is not None:
        with threadpool_limits(1):
            return plan_spatial(job, budget, kept, avoided, proposed, given, progress)
    free = [level for level in range(storeys + 1) if level not in (*kept, *avoided)]
    if budget is None and (existing or proposed):
        budget = min(max(len(existing or proposed[0]), len(kept), 2), len(kept) + len(free))
    count = _checked_budget(budget, len(kept), len(free)) - len(kept)

    def allowed(levels: Levels) -> bool:
        return len(levels) == budget and {*kept} <= {*levels} <= {*kept, *free}

    notices = Notices()
    with threadpool_limits(1):
        structure, modes = assumed_building(job, notices)
        shaking, sums = assumed_shaking(job, given, modes, notices)
        progress("Computing what each floor tells")
        forecast = Forecast(structure, modes, shaking)
        even = tuple(sorted((*kept, *spaced(free, count))))
        search = Search(forecast, even)
        scores, exhaustive = search.best(kept, free, count, progress) if count else ({kept: 0.0}, True)
        places = [level for level in range(storeys + 1) if existing and level not in (*existing, *avoided)]
        added = search.additions(existing, places)

        progress("Computing the precision of the best layouts")
        layout = cache(lambda levels: _layout(forecast, search, levels))

        def ranked(found: dict[Levels, float], *also: Levels) -> list[SensorLayout]:
            # The search knows only the ideal building, and a real one gains more from a sensor at the top.
            order, most = sorted(found, key=found.__getitem__), max(_SHORTLIST_STOREYS // storeys, 8)
            top = max((levels[-1] for levels in order), default=0)
            shortlist = [*order[:most], *[levels for levels in order if levels[-1] == top][:most], *also]
            assessed = map(layout, dict.fromkeys(shortlist))
            return sorted(assessed, key=lambda one: one.overall.score)[:_RANKED]

        ranking = ranked(scores, even, *(one for one in (existing, *proposed) if allowed(one)))
        return Plan(
            **heading("plan", job),
            notices=[*_cautions(job, ranking[0], [existing, *proposed]), *notices],
            checksums=sums,
            conditions=conditions_of(structure, modes, shaking),
            best=ranking[0],
            ranking=ranking,
            tried=len(scores),
            exhaustive=exhaustive,
            even=layout(even),
            existing=layout(existing) if existing else None,
            additions=[Addition(level=min({*one.levels} - {*existing}), layout=one) for one in ranked(added)],
            proposed=[layout(levels) for levels in proposed],
        )


def _levels(given: Iterable[int], storeys: int, what: str, fewest: int = 0) -> Levels:
    if not isinstance(given, Iterable):
        raise InputError(f"Give {what} as a list of levels, such as [0, {storeys}].")
    levels = list(given)
    for level in levels:
        if not isinstance(level, Integral) or not 0 <= int(level) <= storeys:
            raise InputError(f"In {what}, {level!r} is not a level. Give whole numbers from 0 to {storeys}.")
    if len(set(levels)) < fewest:
        raise InputError(f"The layout {levels} needs two or more different levels.")
    return tuple(sorted(set(map(int, levels))))


def _checked_budget(budget: int | None, kept: int, free: int) -> int:
    if budget is None:
        raise InputError("Give the number of sensors (--sensors), or list the existing ones in the job.")
    if not isinstance(budget, Integral) or budget < 2:
        raise InputError(
            f"The number of sensors must be 2 or more, not {budget!r}: one on the ground and one above it."
        )
    if budget < kept:
        raise InputError(
            f"The ground and the levels to keep take {kept} sensors, but the budget is {budget}."
        )
    if budget > kept + free:
        raise InputError(
            f"There are {budget} sensors for {kept + free} levels, the ground included. Give the number of "
            f"sensors in one direction, at most {kept + free}."
        )
    return int(budget)


def _layout(forecast: Forecast, search: Search, levels: Levels) -> SensorLayout:
    stiffness = forecast.model.structure.guess
    assert stiffness is not None
    excess = search.excess(levels)
    both = [one.stiffness + excess for one in forecast.expected(levels)]
    ideal, real = (group_deviations(covariance, stiffness, levels) for covariance in both)
    return SensorLayout(
        levels=list(levels),
        overall=Precision(ideal=spread(both[0]), real=spread(both[1])),
        storeys=[Precision(ideal=a, real=b) for a, b in np.sqrt([one.diagonal() for one in both]).T],
        groups=[GroupPrecision(first=k[0], last=k[1], ideal=ideal[k], real=real[k]) for k in ideal],
    )


def _cautions(job: Job, best: SensorLayout, given: list[Levels]) -> Notices:
    notices = Notices()
    if loose := [number for number, one in enumerate(best.storeys, start=1) if one.real > _LOOSE]:
        advice = " Rely on the groups between sensors, or add sensors." if best.groups else ""
        notices.add(
            "undetermined",
            f"In a real building, even the best layout leaves the stiffness of {listed('storey', loose)} "
            f"uncertain by more than {100 * _LOOSE:g} %.{advice}",
        )
    if len(best.levels) == 2 < len(best.storeys) + 1:
        notices.add(
            "not-unique",
            "With one sensor above the ground, quite different stiffnesses can fit the records equally well. "
            "The precision given holds only around the right ones.",
        )
    if best.levels[-1] < len(best.storeys):
        notices.add(
            "layout-gap",
            "The best layout for stiffness has no sensor on the roof, whose motion is then only inferred. "
            f"To measure it, keep level {len(best.storeys)}.",
        )
    if any(levels and levels[0] for levels in given):
        notices.add(
            "layout-gap", "A layout without a sensor on the ground cannot show the first storey's stiffness."
        )
    if job.site is not None:
        notices.add(
            "fixed-base", "The plan is for the building alone, on a fixed base. It leaves out the site."
        )
    return notices
