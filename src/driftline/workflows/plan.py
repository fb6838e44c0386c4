"""Where to put sensors in a building, and the precision that each layout will give."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache
from numbers import Integral, Real

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Progress
from driftline.methods.placement import Forecast, Levels, Search, Shaking, in_series, spaced, spread
from driftline.methods.structure import Structure
from driftline.models.line import Modes
from driftline.models.simulation import ground_motion
from driftline.workflows.findings import listed
from driftline.workflows.job import Job, Source
from driftline.workflows.layout import building_structure
from driftline.workflows.result import Document, Entry
from driftline.workflows.simulate import base_motion, model_of
from driftline.workflows.sources import checksums

_DEFAULT_NOISE = 0.05
_PERIOD_A_STOREY = 0.1
_RANKED = 20
_SHORTLIST_STOREYS = 600  # layouts assessed in full, times the storeys
_EXAMPLES = 16
_FEWEST_CYCLES, _AMPLE_CYCLES = 3, 20
_LOOSE = 0.1


class Precision(Entry):
    """Expected standard deviations of a stiffness, as shares of it (0.01 is 1 %).

    `ideal` counts sensor noise alone. `real` adds the model error that is usual in a real building.
    """

    ideal: float
    real: float

    @property
    def score(self) -> float:
        """The geometric mean of the two, by which layouts are ranked."""
        return float(np.sqrt(self.ideal * self.real))


class GroupPrecision(Precision):
    """The precision of the storeys `first` to `last` as springs in series."""

    first: int
    last: int


class Layout(Entry):
    """Sensors at `levels`. `storeys` runs from the bottom up, and `overall` is its RMS."""

    levels: list[int]
    overall: Precision
    storeys: list[Precision]
    groups: list[GroupPrecision]


class Addition(Entry):
    """The layout that one more sensor, at `level`, makes of the job's."""

    level: int
    layout: Layout


class Conditions(Entry):
    """What the plan assumes. Units are Hz, s and m/s2."""

    first_frequency: float
    damping: float
    duration: float
    dt: float
    peak: float
    noise: float
    noise_floor: float


class Plan(Document):
    """Layouts and their precision. docs/plan.md describes each field."""

    conditions: Conditions
    best: Layout
    ranking: list[Layout]
    tried: int
    exhaustive: bool
    even: Layout
    existing: Layout | None
    additions: list[Addition]
    proposed: list[Layout]


@dataclass(frozen=True)
class Request:
    """The arguments of `driftline.plan`, which describes them."""

    sensors: int | None
    keep: Iterable[int]
    avoid: Iterable[int]
    layouts: Iterable[Iterable[int]]
    noise: float | None
    noise_floor: float


def plan(job: Job, request: Request, base: Array | None, dt: float | None, progress: Progress) -> Plan:
    """Rank the layouts of a job's building."""
    if job.building is None:
        raise InputError("plan places sensors in a building: the job needs [building] with 'storeys'.")
    storeys = job.building.storeys
    fitted = [sensor for sensor in job.sensor if sensor.role == "fit" and not sensor.vertical]
    existing = tuple(sorted({sensor.level for sensor in fitted if sensor.level is not None}))
    proposed = [_levels(one, storeys, "a layout", fewest=2) for one in request.layouts]
    kept = tuple(sorted({0, *_levels(request.keep, storeys, "'keep'")}))
    avoided = _levels(request.avoid, storeys, "'avoid'")
    if clash := set(kept) & set(avoided):
        raise InputError(
            f"Level {min(clash)} cannot be avoided: the ground and the kept levels have sensors."
        )
    free = [level for level in range(storeys + 1) if level not in (*kept, *avoided)]
    budget = request.sensors
    if budget is None and (existing or proposed):
        budget = min(max(len(existing or proposed[0]), len(kept), 2), len(kept) + len(free))
    count = _checked_budget(budget, len(kept), len(free)) - len(kept)

    def allowed(levels: Levels) -> bool:
        return len(levels) == budget and {*kept} <= {*levels} <= {*kept, *free}

    warnings: list[str] = []
    sources: list[Source] = [job.load] if base is None and job.load.file and job.load.kind != "force" else []
    with threadpool_limits(1):
        structure, modes = _building(job, warnings)
        examples, dt = _examples(job, sources, base, dt, modes.frequency[0], warnings)
        shaking = Shaking(examples, dt, *_noise(job, request, warnings), job.analysis.band)
        _check_shaking(shaking, modes, warnings)
        progress("Computing what each floor tells")
        forecast = Forecast(structure, modes, shaking)
        even = tuple(sorted((*kept, *spaced(free, count))))
        search = Search(forecast, even)
        scores, exhaustive = search.best(kept, free, count, progress) if count else ({kept: 0.0}, True)
        places = [level for level in range(storeys + 1) if existing and level not in (*existing, *avoided)]
        added = search.additions(existing, places)

        progress("Computing the precision of the best layouts")
        layout = cache(lambda levels: _layout(forecast, search, levels))

        def ranked(found: dict[Levels, float], *also: Levels) -> list[Layout]:
            # The search knows only the ideal building, and a real one gains more from a sensor at the top.
            order, most = sorted(found, key=found.__getitem__), max(_SHORTLIST_STOREYS // storeys, 8)
            top = max((levels[-1] for levels in order), default=0)
            shortlist = [*order[:most], *[levels for levels in order if levels[-1] == top][:most], *also]
            assessed = map(layout, dict.fromkeys(shortlist))
            return sorted(assessed, key=lambda one: one.overall.score)[:_RANKED]

        ranking = ranked(scores, even, *(one for one in (existing, *proposed) if allowed(one)))
        return Plan(
            command="plan",
            name=job.name,
            warnings=[*_cautions(job, ranking[0], [existing, *proposed]), *warnings],
            job=job.model_dump(mode="json"),
            checksums=checksums(job, sources),
            conditions=Conditions(
                first_frequency=modes.frequency[0],
                damping=modes.damping[0],
                duration=len(examples) * dt,
                dt=dt,
                peak=np.abs(examples).max(),
                noise=shaking.noise,
                noise_floor=shaking.noise_floor,
            ),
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


def _building(job: Job, warnings: list[str]) -> tuple[Structure, Modes]:
    """Return the building with a stiffness and damping, assumed if the job gives none, and its modes."""
    assert job.building is not None
    structure, storeys = building_structure(job.building)[0], job.building.storeys
    if structure.model == "flexure-shear" and structure.alpha is None:
        raise InputError("plan needs 'alpha' in [building] for a flexure-shear building.")
    if np.all(structure.unknown < 0):
        raise InputError(
            "Every storey is 'fixed', so there is nothing for sensors to find. Free one or more."
        )
    if structure.guess is None or job.building.mass is None:
        period = _PERIOD_A_STOREY * storeys
        shape = np.ones(storeys) if structure.guess is None else structure.guess
        found = model_of(replace(structure, guess=shape)).modes().frequency[0]
        # Without masses, a stiffness is per kg of floor. One that gives an absurd period was meant in N/m.
        if structure.guess is None or found * period > 20:
            structure = replace(structure, guess=shape / (found * period) ** 2)
            warnings.append(
                f"The job does not give both 'stiffness' and 'mass': a first period of {period:.3g} s is "
                "assumed. Rough values make the plan more exact."
            )
    modes = model_of(structure).modes()
    if structure.damping is None:
        warnings.append(f"No damping was given: {100 * modes.damping[0]:.2g} % is assumed.")
        structure = replace(structure, damping=modes.damping[:1])
    return structure, modes


def _examples(
    job: Job, sources: list[Source], base: Array | None, dt: float | None, first: float, warnings: list[str]
) -> tuple[Array, float]:
    """Return base accelerations, shape (time, example), and their step."""
    if sources:
        base, dt = base_motion(job, sources, warnings)
    if base is not None:
        if not (isinstance(dt, Real) and 0 < dt < np.inf):
            raise InputError("A base acceleration given as an array needs 'dt', its step in s.")
        if base.ndim != 1 or base.dtype.kind not in "iuf" or not np.isfinite(base).all() or not base.size:
            raise InputError("The base acceleration must be one channel of numbers, with no gaps.")
        if base.min() == base.max():
            raise InputError("The base acceleration is constant. Give a record of shaking.")
        return base[:, None].astype(float), float(dt)
    settings = job.simulation
    if "duration" not in settings.model_fields_set:
        settings = settings.model_copy(update={"duration": max(settings.duration, _AMPLE_CYCLES / first)})
    if settings.duration / settings.dt > 10**6:
        raise InputError(
            f"A record of {settings.duration:.3g} s, for a first mode at {first:.3g} Hz, would have over "
            "a million samples. Check 'mass' and 'stiffness', and 'duration' and 'dt' in [simulation]."
        )
    motions = [
        ground_motion(settings.duration, settings.dt, settings.peak, seed) for seed in range(_EXAMPLES)
    ]
    return np.column_stack(motions), settings.dt


def _noise(job: Job, request: Request, warnings: list[str]) -> tuple[float, float]:
    noise, floor = request.noise, request.noise_floor
    if noise is None:
        noise = job.simulation.noise
        if not noise and not floor:
            noise = _DEFAULT_NOISE
            warnings.append(f"No sensor noise was given: {100 * noise:g} % of each record's RMS is assumed.")
    if not (isinstance(noise, Real) and 0 <= noise <= 1):
        raise InputError(f"The noise is a share of each record's RMS, such as 0.05 for 5 %, not {noise!r}.")
    if not (isinstance(floor, Real) and 0 <= floor < 1e6):
        raise InputError(f"The noise floor is an RMS in m/s2, such as 0.002, not {floor!r}.")
    if not noise and not floor:
        raise InputError("Every sensor has noise. Give a noise or a noise floor above 0.")
    return float(noise), float(floor)


def _check_shaking(shaking: Shaking, modes: Modes, warnings: list[str]) -> None:
    first, duration = modes.frequency[0], len(shaking.base) * shaking.dt
    if first * duration < _FEWEST_CYCLES:
        raise AnalysisError(
            f"A record of {duration:.3g} s holds fewer than {_FEWEST_CYCLES} cycles of the first mode "
            f"({first:.3g} Hz). Plan for a longer one, or check 'mass' and 'stiffness'."
        )
    if first > 0.4 / shaking.dt:
        raise AnalysisError(
            f"Records with a step of {shaking.dt:g} s cannot show the first mode ({first:.3g} Hz). Give a "
            "shorter 'dt' in [simulation], or check 'mass' and 'stiffness'."
        )
    if first * duration < _AMPLE_CYCLES / 2:
        warnings.append(
            f"With only {first * duration:.0f} cycles of the first mode in the record, figures are rough."
        )


def _layout(forecast: Forecast, search: Search, levels: Levels) -> Layout:
    covariances, stiffness = forecast.covariances(levels), forecast.family.structure.guess
    assert stiffness is not None
    excess = search.excess(levels)
    both = covariances.ideal + excess, covariances.real + excess
    ideal, real = (in_series(covariance, stiffness, levels) for covariance in both)
    return Layout(
        levels=list(levels),
        overall=Precision(ideal=spread(both[0]), real=spread(both[1])),
        storeys=[Precision(ideal=a, real=b) for a, b in np.sqrt([one.diagonal() for one in both]).T],
        groups=[GroupPrecision(first=k[0], last=k[1], ideal=ideal[k], real=real[k]) for k in ideal],
    )


def _cautions(job: Job, best: Layout, given: list[Levels]) -> list[str]:
    cautions = []
    if loose := [number for number, one in enumerate(best.storeys, start=1) if one.real > _LOOSE]:
        advice = " Rely on the groups between sensors, or add sensors." if best.groups else ""
        cautions.append(
            f"In a real building, even the best layout leaves the stiffness of {listed('storey', loose)} "
            f"uncertain by more than {100 * _LOOSE:g} %.{advice}"
        )
    if len(best.levels) == 2 < len(best.storeys) + 1:
        cautions.append(
            "With one sensor above the ground, quite different stiffnesses can fit the records equally well. "
            "The precision given holds only around the right ones."
        )
    if best.levels[-1] < len(best.storeys):
        cautions.append(
            "The best layout for stiffness has no sensor on the roof, whose motion is then only inferred. "
            f"To measure it, keep level {len(best.storeys)}."
        )
    if any(levels and levels[0] for levels in given):
        cautions.append("A layout without a sensor on the ground cannot show the first storey's stiffness.")
    if job.load.kind not in (None, "ground"):
        cautions.append(f'The plan is for shaking of the ground, not for the job\'s load, "{job.load.kind}".')
    if job.site is not None:
        cautions.append("The plan is for the building alone, on a fixed base. It leaves out the site.")
    return cautions
