"""The forward response of a job's building or site to a base motion."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import ModeEstimates, Motion, Uncertain
from driftline.models.interaction import Foundation, on_springs
from driftline.models.model import DEFAULT_DAMPING, stated_system
from driftline.models.simulation import ground_motion, respond
from driftline.models.structure import Structure
from driftline.models.system_line import SystemLine
from driftline.notices import Notice, Notices
from driftline.records.align import step_of
from driftline.records.channel import code_of
from driftline.records.observations import Observations, Station
from driftline.workflows.inputs.sources import as_read, checksums, read_signals
from driftline.workflows.job import Job, RecordSource, Sensor
from driftline.workflows.job.layout import building_structure, site_structure
from driftline.workflows.results.findings import describe, given_outcome
from driftline.workflows.results.schema import Analysis, Result, heading
from driftline.workflows.simulate.soil import SoftenedSite
from driftline.workflows.simulate.yielding import shake_planar, with_hinges

_MOST_SAMPLES = 10**6


def simulate(job: Job, base: Array | None, dt: float | None) -> Result:
    """Return the response of the job's model. `driftline.simulate` describes the arguments.

    A building with a site is shaken by the site's surface.
    """
    structures, notices = shaken_structures(job)
    sources = [] if base is not None else _base_sources(job, structures[0])
    if base is None:
        base, dt = base_motion(job, sources, notices)
    elif dt is None:
        raise InputError("A base acceleration given as an array needs 'dt', its step in s.")
    random = np.random.default_rng([job.simulation.seed, 1])
    analyses: list[Analysis] = []
    for structure in structures:
        analyses.insert(0, _shake(job, structure, base, dt, random, notices))
        base = analyses[0].histories.acceleration[:, 0]
    return Result(
        **heading("simulate", job), notices=notices, checksums=checksums(job, sources), analyses=analyses
    )


def _shake(
    job: Job, structure: Structure, base: Array, dt: float, random: np.random.Generator, notices: Notices
) -> Analysis:
    softened = None
    if job.simulation.equivalent_linear and structure.is_site and job.site is not None:
        softened = SoftenedSite.under(job.site, structure, base, dt, notices)
    system = softened.system if softened else stated_system(structure)
    if job.foundation is not None and not structure.is_site:
        if missing := [key for key, value in job.foundation if value is None]:
            raise InputError(f"simulate needs more keys in [foundation]: {', '.join(missing)}.")
        system = on_springs(system.lumped, structure.elevation[1:], Foundation(**dict(job.foundation)))
    model = SystemLine(system, structure.positions)
    response, modes = respond(model, base, dt), model.modes()
    if not np.isfinite(response.acceleration).all():
        raise InputError("The model's response overflows. Check that 'vs' is in m/s, and each depth in m.")
    levels = slice(-len(structure.positions), None)
    acceleration, displacement = response.acceleration[:, levels], response.displacement[:, levels]
    displacement, yielded = displacement - displacement[:, :1], None
    if not structure.is_site and job.building is not None and job.building.yield_drift is not None:
        yielded = shake_planar(job, structure, base, dt)
        acceleration = np.column_stack([base, yielded.acceleration])
        displacement = np.pad(yielded.displacement, ((0, 0), (1, 0)))

    sensors = _sensors(job, structure)
    stations = tuple(Station(one.name or _name(one), one.position, role=one.role) for one in sensors)
    clean = acceleration[:, structure.levels([station.position for station in stations])]
    recorded = clean + job.simulation.noise * clean.std(axis=0) * random.standard_normal(clean.shape)
    assert structure.guess is not None
    histories = acceleration, displacement, np.diff(displacement, axis=1, prepend=0)
    motion, shown = Motion(*map(Uncertain.exact, histories)), ModeEstimates.of_model(modes, levels)
    outcome = given_outcome(structure.guess, shown, motion, recorded, clean, (0.0, 0.5 / dt))
    if structure.is_site:
        ratios = DEFAULT_DAMPING if structure.damping is None else structure.damping
        outcome = replace(outcome, log_damping=Uncertain.exact(np.log(np.full(len(structure.guess), ratios))))
    outcome = softened.described(outcome) if softened else outcome
    analysis = describe(outcome, structure, Observations(recorded, dt, stations))[0]
    analysis = analysis if yielded is None else with_hinges(analysis, yielded, 0)
    analysis = softened.with_ratios(analysis) if softened else analysis
    massless = not structure.is_site and job.building is not None and job.building.mass is None
    return analysis.model_copy(update={"groups": [], "per_unit_mass": massless})


def _sensors(job: Job, structure: Structure) -> list[Sensor]:
    return [sensor for sensor in job.sensor if (sensor.depth is not None) == structure.is_site]


def _name(sensor: Sensor) -> str:
    return f"level {sensor.level}" if sensor.depth is None else f"depth {sensor.depth:g}"


def shaken_structures(job: Job) -> tuple[list[Structure], Notices]:
    """Return the job's site and building, from the bottom up, and what had to be assumed."""
    if job.load.kind not in (None, "ground"):
        raise InputError(f'simulate takes a ground motion or wind, but [load] has kind = "{job.load.kind}".')
    if any(sensor.vertical for sensor in job.sensor):
        raise InputError("simulate gives horizontal motion only: remove the vertical sensors.")
    found = []
    if job.site is not None:
        depths = [sensor.depth for sensor in job.sensor if sensor.depth is not None]
        bottom = max([*depths, *(job.site.boundaries or [0])])
        if job.site.vs is None or bottom == 0:
            raise InputError("simulate needs 'vs' and 'boundaries' in [site], in m/s and m.")
        found.append(site_structure(job.site, depths, bottom))
    if job.building is not None:
        if job.building.stiffness is None:
            raise InputError("simulate needs 'stiffness' in [building], in N/m.")
        found.append(building_structure(job.building))
    if not found:
        raise InputError("simulate needs a [building] or a [site] table.")
    notices = Notices(notice for _, assumed in found for notice in assumed)
    if (by_curves := job.simulation.equivalent_linear) and job.site is None:
        raise InputError("[simulation]: 'equivalent_linear' is for soil, so it needs a [site] table.")
    if any(structure.damping is None and not (by_curves and structure.is_site) for structure, _ in found):
        notices.add("assumed-damping", f"No damping was given: {100 * DEFAULT_DAMPING:g} % is assumed.")
    if len(found) == 2 and job.foundation is None:
        notices.add(
            "fixed-base", "There is no [foundation] table, so the building is fixed to the ground surface."
        )
    return [structure for structure, _ in found], notices


def _base_sources(job: Job, structure: Structure) -> list[RecordSource]:
    """Return the one source of the base motion, if the job names a file for it."""
    at_base = [sensor for sensor in _sensors(job, structure) if sensor.position == structure.positions[0]]
    return [source for source in (job.load, *at_base) if source.file][:1]


def base_motion(job: Job, sources: list[RecordSource], notices: Notices) -> tuple[Array, float]:
    """Return the base acceleration and its step: from the first of `sources`, or else artificial.

    That source is completed with any StationXML found beside its file, for the checksums.
    """
    if not sources:
        settings = job.simulation
        if settings.duration / settings.dt > _MOST_SAMPLES:
            raise InputError("[simulation]: 'duration' over 'dt' is more than a million samples. Shorten it.")
        notices.add(
            "assumed-load", "No record of the base was given: the base motion is an artificial earthquake."
        )
        return ground_motion(settings.duration, settings.dt, settings.peak, settings.seed), settings.dt
    (channel,) = read_signals(job, sources, ["[load]" if sources[0] is job.load else "The record"])
    if channel.unit != "m/s2":
        raise InputError(
            f"The base motion in {sources[0].file} is in {channel.unit}; simulate needs acceleration."
        )
    if np.isnan(channel.values).any():
        raise InputError(f"The base motion in {sources[0].file} has gaps; simulate needs a whole record.")
    notices += [Notice(code_of(note), str(note)) for note in channel.notes]
    sources[0] = as_read(sources[0], channel)
    return channel.values, step_of(channel)
