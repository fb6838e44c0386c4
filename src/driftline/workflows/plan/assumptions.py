"""The building, the shaking and the noise that a plan is for: as the job gives them, or else assumed."""

from dataclasses import replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.placement.forecast import Shaking
from driftline.models.line import Modes
from driftline.models.model import candidates, stated_system
from driftline.models.simulation import ground_motion
from driftline.models.structure import FloorPlan, Structure
from driftline.notices import Notices
from driftline.workflows.inputs.sources import checksums
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.job.layout import building_structure
from driftline.workflows.plan.result import Conditions
from driftline.workflows.simulate.ground import base_motion

_DEFAULT_NOISE = 0.05
_PERIOD_A_STOREY = 0.1
_EXAMPLES = 16
_FEWEST_CYCLES, _AMPLE_CYCLES = 3, 20


class Given(NamedTuple):
    """What the caller says of the records, beside the job."""

    noise: float | None
    noise_floor: float
    base: Array | None
    dt: float | None


def assumed_building(job: Job, notices: Notices, plan: FloorPlan | None = None) -> tuple[Structure, Modes]:
    """Return the building with a stiffness and damping, assumed if the job gives none, and its modes."""
    assert job.building is not None
    structure, storeys = building_structure(job.building)[0], job.building.storeys
    if np.all(structure.unknown < 0):
        raise InputError(
            "Every storey is 'fixed', so there is nothing for sensors to find. Free one or more."
        )
    if structure.guess is None or job.building.mass is None:
        period = _PERIOD_A_STOREY * storeys
        shape = np.ones(storeys) if structure.guess is None else structure.guess
        found = stated_system(replace(structure, guess=shape)).modes().frequency[0]
        # Without masses, a stiffness is per kg of floor. One that gives an absurd period was meant in N/m.
        if structure.guess is None or found * period > 20:
            structure = replace(structure, guess=shape / (found * period) ** 2)
            notices.add(
                "assumed-stiffness",
                f"The job does not give both 'stiffness' and 'mass': a first period of {period:.3g} s is "
                "assumed. Rough values make the plan more exact.",
            )
    structure = replace(structure, plan=plan)
    modes = stated_system(structure).modes()
    if structure.damping is None:
        notices.add("assumed-damping", f"No damping was given: {100 * modes.damping[0]:.2g} % is assumed.")
        structure = replace(structure, damping=modes.damping[:1])
    return structure, modes


def assumed_shaking(job: Job, given: Given, modes: Modes, notices: Notices) -> tuple[Shaking, dict[str, str]]:
    """Return the records to plan for, and the checksum of any file that was read for them."""
    recorded = given.base is None and job.load.file and job.load.kind != "force"
    sources: list[RecordSource] = [job.load] if recorded else []
    examples, dt = base_examples(job, sources, given.base, given.dt, modes.frequency[0], notices)
    noise = sensor_noise(job, given.noise, given.noise_floor, notices)
    shaking = Shaking(examples, dt, *noise, job.analysis.band)
    check_shaking(shaking, modes, notices)
    if job.load.kind not in (None, "ground"):
        notices.add(
            "setting-ignored",
            f'The plan is for shaking of the ground, not for the job\'s load, "{job.load.kind}".',
        )
    return shaking, checksums(job, sources)


def conditions_of(structure: Structure, modes: Modes, shaking: Shaking) -> Conditions:
    """Return what was assumed. With no records to choose by, the model "auto" is the first of its kind."""
    return Conditions(
        first_frequency=modes.frequency[0],
        damping=modes.damping[0],
        duration=len(shaking.base) * shaking.dt,
        dt=shaking.dt,
        peak=np.abs(shaking.base).max(),
        noise=shaking.noise,
        noise_floor=shaking.noise_floor,
        model=candidates(replace(structure, plan=None))[0].model,
    )


def base_examples(
    job: Job,
    sources: list[RecordSource],
    base: Array | None,
    dt: float | None,
    first: float,
    notices: Notices,
) -> tuple[Array, float]:
    """Return base accelerations, shape (time, example), and their step."""
    if sources:
        base, dt = base_motion(job, sources, notices)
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


def sensor_noise(job: Job, noise: float | None, floor: float, notices: Notices) -> tuple[float, float]:
    """Return the noise as a share of each record's RMS, assumed if none is given, and the floor in m/s2."""
    if noise is None:
        noise = job.simulation.noise
        if not noise and not floor:
            noise = _DEFAULT_NOISE
            notices.add(
                "assumed-noise",
                f"No sensor noise was given: {100 * noise:g} % of each record's RMS is assumed.",
            )
    if not (isinstance(noise, Real) and 0 <= noise <= 1):
        raise InputError(f"The noise is a share of each record's RMS, such as 0.05 for 5 %, not {noise!r}.")
    if not (isinstance(floor, Real) and 0 <= floor < 1e6):
        raise InputError(f"The noise floor is an RMS in m/s2, such as 0.002, not {floor!r}.")
    if not noise and not floor:
        raise InputError("Every sensor has noise. Give a noise or a noise floor above 0.")
    return float(noise), float(floor)


def check_shaking(shaking: Shaking, modes: Modes, notices: Notices) -> None:
    """Raise AnalysisError if such records could not show the first mode, and warn if they barely would."""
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
        notices.add(
            "few-cycles",
            f"With only {first * duration:.0f} cycles of the first mode in the record, figures are rough.",
        )
