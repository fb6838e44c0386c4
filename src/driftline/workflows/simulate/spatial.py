"""The forward response of a building with a plan, whose floors sway both ways and twist."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import MOST_MODES, OWN_SHARE, ModeEstimates, Motion, Uncertain
from driftline.models.line import Modes
from driftline.models.model import DEFAULT_DAMPING, Model, make_model
from driftline.models.readout import Readout
from driftline.models.simulation import ground_motion, respond
from driftline.models.structure import TWIST
from driftline.models.system import System
from driftline.models.system_line import SystemLine
from driftline.notices import Notices
from driftline.records.directions import AXES
from driftline.records.observations import Observations, Station
from driftline.workflows.inputs.sources import checksums
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.job.layout import floor_plan, plan_readout, x_azimuth
from driftline.workflows.results.coupled import coupled_modes, describe_axis
from driftline.workflows.results.findings import given_outcome
from driftline.workflows.results.schema import FloorTwist, Result, heading
from driftline.workflows.simulate.ground import base_motion, shaken_structures
from driftline.workflows.simulate.yielding import shake_spatial, with_hinges

_SECOND_SEED = 2**32  # added to the job's, so that no other job's x component is this one's y
_PARALLEL = 0.1  # ratio of singular values: base sensors under 11 degrees apart show one direction


def simulate_spatial(job: Job, base: Array | None, dt: float | None) -> Result:
    """Return the response along each axis. `driftline.simulate` describes the arguments.

    The first analysis lists every sensor, in the job's order, as `identify` takes their records.
    """
    building = job.building
    assert building is not None
    if job.site is not None or job.foundation is not None or building.damping_model == "storey":
        raise InputError(
            "A building with a 'plan' is simulated in three dimensions, which takes no [site], [foundation] "
            "or storey dashpots. Remove those, or remove 'plan' to simulate one direction."
        )
    (planar,), notices = shaken_structures(job)
    plan, azimuth = floor_plan(building), x_azimuth(building, job.sensor)
    structure, sensors = replace(planar.freed(), plan=plan), plan_readout(job.sensor, azimuth, plan)
    sources: list[RecordSource] = []
    if base is None:
        base, dt, sources = _ground(job, sensors, notices)
    elif dt is None:
        raise InputError("A base acceleration given as an array needs 'dt', its step in s.")
    elif base.ndim != 2 or base.shape[1] != len(AXES):
        raise InputError(
            "A building with a 'plan' needs a base acceleration of shape (time, 2), along x and y. "
            "Give zeros for a direction that is at rest."
        )

    ratios = np.array([DEFAULT_DAMPING]) if planar.damping is None else planar.damping
    model = make_model(replace(structure, plan=plan.detuned(), damping=ratios, fix_damping=True), None)
    values = model.stated()
    yielded = (
        None if building.yield_drift is None else shake_spatial(job, planar, model.system(values), base, dt)
    )
    if yielded is None:
        acceleration, displacement = _respond(model.system(values), base, dt)
    else:
        acceleration, displacement = (
            np.hstack([base, yielded.acceleration]),
            np.hstack([0 * base, yielded.displacement]),
        )
    clean = acceleration @ sensors.rows(model.dofs).T
    noise = np.random.default_rng([job.simulation.seed, 1]).standard_normal(clean.shape)
    recorded = clean + job.simulation.noise * clean.std(axis=0) * noise

    views, levels = Readout.of_views(structure).rows(model.dofs), len(structure.positions)
    drifts = np.diff(views.reshape(-1, levels, views.shape[1]), axis=1, prepend=0).reshape(views.shape)
    histories = acceleration @ views.T, displacement @ views.T, displacement @ drifts.T
    motion, stiffness = Motion(*map(Uncertain.exact, histories)), (structure.guess * plan.factors).ravel()
    outcome = given_outcome(stiffness, _modes(model, values), motion, recorded, clean, (0.0, 0.5 / dt))
    outcome = replace(outcome, eccentricity=Uncertain.exact(model.eccentricity(values)))
    observations, analyses = Observations(recorded, dt, _stations(job)), []
    for axis, name in enumerate(AXES):
        pointing = None if azimuth is None else (azimuth - 90 * axis) % 360
        own: dict[str, object] = {"direction": name, "azimuth": pointing, "groups": []}
        own["per_unit_mass"] = building.mass is None
        analysis = describe_axis(outcome, structure, observations, axis)[0].model_copy(update=own)
        analyses.append(analysis if yielded is None else with_hinges(analysis, yielded, axis))
    twist = acceleration[:, model.dofs.motion == TWIST] / plan.radius
    return Result(
        **heading("simulate", job),
        notices=notices,
        checksums=checksums(job, sources),
        analyses=analyses,
        coupled_modes=coupled_modes(outcome, structure),
        twist=[
            FloorTwist(level=level, peak_acceleration=np.abs(one).max(), acceleration=one)
            for level, one in enumerate(twist.T, start=1)
        ],
    )


def _ground(job: Job, sensors: Readout, notices: Notices) -> tuple[Array, float, list[RecordSource]]:
    """Return the acceleration along x and y, its step, and the sources that were read for it."""
    named = [number for number, one in enumerate(job.sensor) if one.level == 0 and one.file]
    if not named and not job.load.file:
        along_x, dt = base_motion(job, [], notices)
        settings = job.simulation
        along_y = ground_motion(settings.duration, dt, settings.peak, settings.seed + _SECOND_SEED)
        return np.column_stack([along_x, along_y]), dt, []
    if job.load.file:
        sources: list[list[RecordSource]] = [[job.load]]
        directions = np.eye(1, 2)
    elif len(named) > 1 and job.sensor[0].azimuth is None:
        raise InputError("Several base sensors have records. Give each sensor its 'azimuth'.")
    else:
        sources, directions = [[job.sensor[number]] for number in named], sensors.weights[named, :TWIST]
    records, steps = zip(*(base_motion(job, one, notices) for one in sources), strict=True)
    if not np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        raise InputError("The records of the base sensors have different steps; simulate needs one step.")
    count = min(map(len, records))
    base, _, rank, _ = np.linalg.lstsq(directions, [one[:count] for one in records], rcond=_PARALLEL)
    if rank < len(AXES):
        notices.add(
            "assumed-load",
            "The ground has a record in one direction, and is at rest across it. To shake it both ways, give "
            "two sensors at level 0 their 'file' and 'azimuth', and [load] no file.",
        )
    return base.T, steps[0], [one for (one,) in sources]


class _OneInput(SystemLine):
    """One plus the relative motion of every degree of freedom, for a unit base motion along an axis."""

    def __init__(self, system: System, axis: int) -> None:
        super().__init__(system, system.dofs.level)
        self._axis = axis

    def modes(self) -> Modes:
        return self._given.modes()

    def transfer(self, frequency: ArrayLike) -> Array:
        dofs, omega = self._given.dofs, 2 * np.pi * np.atleast_1d(frequency)
        return 1 + (self._given.transfer(dofs.every, omega) - dofs.rigid)[:, :, self._axis]


def _respond(system: System, base: Array, dt: float) -> tuple[Array, Array]:
    """Return the absolute acceleration and the relative displacement, shape (time, degree of freedom)."""
    x, y = (respond(_OneInput(system, axis), one, dt) for axis, one in enumerate(base.T))
    return x.acceleration + y.acceleration + base @ (system.dofs.rigid - 1).T, x.displacement + y.displacement


def _modes(model: Model, values: Array) -> ModeEstimates:
    """Return the lowest modes of each motion."""
    modes, shares = model.modes(values), model.shares(values)
    own = shares > OWN_SHARE
    kept = (own & (own.cumsum(axis=0) <= MOST_MODES)).any(axis=1)
    exact = map(Uncertain.exact, (np.log(modes.frequency[kept]), modes.damping[kept]))
    return ModeEstimates(next(exact), next(exact), modes.shape[:, kept], shares[kept])


def _stations(job: Job) -> tuple[Station, ...]:
    return tuple(
        Station(one.name or f"sensor {number} at level {one.level}", one.position, role=one.role)
        for number, one in enumerate(job.sensor, start=1)
    )
