"""The forward response of a job's building or site to a base motion."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import ModeEstimates, Motion, Outcome, Uncertain
from driftline.methods.structure import Structure
from driftline.models.building import FlexureShearBuilding, ShearBuilding
from driftline.models.line import Line
from driftline.models.simulation import ground_motion, respond
from driftline.models.soil import SoilColumn
from driftline.records.align import step_of
from driftline.records.observations import Observations, Station
from driftline.workflows.findings import describe
from driftline.workflows.job import Job, Sensor, Source
from driftline.workflows.layout import building_structure, site_structure
from driftline.workflows.prepare import read_source
from driftline.workflows.result import Result
from driftline.workflows.sources import checksums

_DEFAULT_DAMPING = 0.05
_MOST_MODES = 20
_MOST_SAMPLES = 10**6


def simulate(job: Job, base: Array | None, dt: float | None) -> Result:
    """Return the response of the job's model. `driftline.simulate` describes the arguments."""
    if job.load.kind not in (None, "ground"):
        raise InputError(
            f'simulate takes a ground motion or wind as the load, but [load] has kind = "{job.load.kind}".'
        )
    structure, warnings = _structure(job)
    model = _model(structure)
    if structure.damping is None:
        warnings.append(f"No damping was given: {100 * _DEFAULT_DAMPING:g} % is assumed.")
    sources = [] if base is not None else _base_sources(job, structure)
    if base is None:
        base, dt = _base_motion(job, sources, warnings)
    elif dt is None:
        raise InputError("A base acceleration given as an array needs 'dt', its step in s.")
    response = respond(model, base, dt)

    places = [(_position(sensor), sensor) for sensor in job.sensor]
    stations = tuple(
        Station(sensor.name or _name(sensor), place, role=sensor.role) for place, sensor in places
    )
    clean = response.acceleration[:, structure.levels([place for place, _ in places])]
    noise = np.random.default_rng([job.simulation.seed, 1]).standard_normal(clean.shape)
    recorded = clean + job.simulation.noise * clean.std(axis=0) * noise

    modes, parts = model.modes(), len(structure.unknown)
    drift = np.diff(response.displacement, axis=1, prepend=0)
    assert structure.guess is not None
    outcome = Outcome(
        log_value=np.log(structure.guess),
        covariance=np.zeros((parts, parts)),
        ambiguity=np.zeros(parts),
        modes=ModeEstimates(
            _exact(np.log(modes.frequency[:_MOST_MODES])),
            _exact(modes.damping[:_MOST_MODES]),
            modes.shape[:, :_MOST_MODES],
        ),
        motion=Motion(_exact(response.acceleration), _exact(response.displacement), _exact(drift)),
        measured=recorded,
        modelled=clean,
        band=(0.0, 0.5 / dt),
        log_damping=_exact(np.log(np.full(parts, _damping(structure)))) if structure.is_site else None,
    )
    analysis = describe(outcome, structure, Observations(recorded, dt, stations))[0]
    per_unit_mass = job.building is not None and job.building.mass is None
    return Result(
        command="simulate",
        name=job.name,
        warnings=warnings,
        job=job.model_dump(mode="json"),
        checksums=checksums(job, sources),
        analyses=[analysis.model_copy(update={"groups": [], "per_unit_mass": per_unit_mass})],
    )


def _exact(values: Array) -> Uncertain:
    return Uncertain(values, np.zeros(values.shape))


def _position(sensor: Sensor) -> float:
    return sensor.level or sensor.depth or 0


def _name(sensor: Sensor) -> str:
    return f"level {sensor.level}" if sensor.depth is None else f"depth {sensor.depth:g}"


def _damping(structure: Structure) -> Array | float:
    return _DEFAULT_DAMPING if structure.damping is None else structure.damping


def _structure(job: Job) -> tuple[Structure, list[str]]:
    if (job.building is None) == (job.site is None):
        raise InputError("simulate needs either a [building] or a [site] table.")
    if job.building is not None:
        if job.building.stiffness is None:
            raise InputError("simulate needs 'stiffness' in [building], in N/m.")
        if job.building.model == "flexure-shear" and job.building.alpha is None:
            raise InputError("simulate needs 'alpha' in [building] for a flexure-shear building.")
        return building_structure(job.building)
    assert job.site is not None
    depths = [_position(sensor) for sensor in job.sensor]
    bottom = max([*depths, *(job.site.boundaries or [0])])
    if job.site.vs is None or bottom == 0:
        raise InputError("simulate needs 'vs' and 'boundaries' in [site], in m/s and m.")
    return site_structure(job.site, depths, bottom)


def _model(structure: Structure) -> Line:
    assert structure.guess is not None
    mass, values, damping = structure.mass, structure.guess, _damping(structure)
    if structure.model == "wave" or structure.model == "lumped":
        cells, density = structure.part[::-1], (mass / structure.thickness)[::-1]
        ratios = np.full(len(values), damping)[cells]
        return SoilColumn(structure.positions[::-1], values[cells], density, ratios, structure.model)
    law = structure.damping_model
    if law == "auto":
        law = "rayleigh" if np.size(damping) <= 2 else "modal"
    if structure.alpha is not None and law != "storey":
        return FlexureShearBuilding(mass, values, structure.thickness, structure.alpha, damping, law)
    return ShearBuilding(mass, values, damping, law)


def _base_sources(job: Job, structure: Structure) -> list[Source]:
    """Return the one source of the base motion, if the job names a file for it."""
    at_base = [sensor for sensor in job.sensor if _position(sensor) == structure.positions[0]]
    return [source for source in (job.load, *at_base) if source.file][:1]


def _base_motion(job: Job, sources: list[Source], warnings: list[str]) -> tuple[Array, float]:
    if not sources:
        settings = job.simulation
        if settings.duration / settings.dt > _MOST_SAMPLES:
            raise InputError("[simulation]: 'duration' over 'dt' is more than a million samples. Shorten it.")
        warnings.append("No record of the base was given: the base motion is an artificial earthquake.")
        return ground_motion(settings.duration, settings.dt, settings.peak, settings.seed), settings.dt
    channel = read_source(job, sources[0])
    if channel.unit != "m/s2":
        raise InputError(
            f"The base motion in {sources[0].file} is in {channel.unit}; simulate needs acceleration."
        )
    if np.isnan(channel.values).any():
        raise InputError(f"The base motion in {sources[0].file} has gaps; simulate needs a whole record.")
    warnings += channel.notes
    return channel.values, step_of(channel)
