"""The functions that take one job and return one result."""

from collections.abc import Callable, Iterable, Mapping
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftline.api.results import LoadResult, Plan, Reproduction, Result
from driftline.errors import InputError
from driftline.workflows.identify.refit import Refit
from driftline.workflows.identify.refit import refit as run_refit
from driftline.workflows.job import Job
from driftline.workflows.job.file import load_job
from driftline.workflows.results.folder import read_document
from driftline.workflows.results.lock import holding
from driftline.workflows.results.tables import reading

JobLike = Job | Mapping[str, Any] | str | Path

_KINDS = {
    "monitor": "MonitorResult",
    "identify": "Result",
    "simulate": "Result",
    "predict": "Result",
    "modes": "ModesResult",
    "loads": "LoadResult",
    "track": "TrackResult",
    "compare": "Comparison",
    "plan": "Plan",
    "reproduce": "Reproduction",
    "batch": "Batch",
}


def quiet(step: str) -> None:
    """Show no progress."""


def identify(
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Find the stiffness and damping of each storey or layer, the modes, and the motion of every level.

    Parameters
    ----------
    job : str, Path, dict or Job
        A job file, or its tables as a dict.
    data : array of shape (time, channel), dict of arrays, pandas frame or ObsPy stream, optional
        Records for the sensors that name no file: by their `channel`, else in order.
    dt : float, optional
        Step of `data` in s, where it does not say.
    unit : str, optional
        Unit of `data`, such as "g" or "m/s2", where it does not say.
    progress : callable, optional
        Called with a few words as each step begins.

    Raises
    ------
    InputError
        If the job or a record is wrong.
    AnalysisError
        If the records cannot support the analysis.
    """
    from driftline.workflows.identify.run import identify as run

    checked = load_job(job)
    found = run(checked, data, dt, unit, progress or quiet)
    return Result._of(found, checked)


def refit(
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Refit:
    """Find only the stiffness of each storey or the Vs of each layer, starting from the job's values.

    This is the fit of `identify` without its search for rival stiffnesses. The search is still made if the
    job's values lead to a worse fit than a scan of frequencies does, or leave a part undetermined.

    Parameters
    ----------
    job : str, Path, dict or Job
        As for `identify`, with one structure and one direction.
    data, dt, unit, progress
        As for `identify`.

    Returns
    -------
    Refit

    Raises
    ------
    InputError
        If the job or a record is wrong.
    AnalysisError
        If the records cannot support the analysis.
    """
    return run_refit(load_job(job), data, dt, unit, progress or quiet)


def loads(
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> LoadResult:
    """Recover the wind, floor forces or ground motion that nobody measured, and the motion of every floor.

    Parameters
    ----------
    job, data, dt, unit, progress
        As for `identify`. The job's [load] table says what kind of load acted.

    Raises
    ------
    InputError
        If the job, the model or a record is wrong.
    AnalysisError
        If the records cannot show the load.
    """
    from driftline.workflows.loads.recover import recover

    checked = load_job(job)
    found = recover(checked, data, dt, unit, progress or quiet)
    return LoadResult._of(found, checked)


def simulate(job: JobLike, base_acceleration: ArrayLike | None = None, *, dt: float | None = None) -> Result:
    """Shake the job's building or site and return the motion of every level.

    Parameters
    ----------
    job : str, Path, dict or Job
        It must give the stiffnesses or the Vs. Its sensors are given noisy records, in `histories.measured`.
        A building with a `plan` moves in three dimensions.
    base_acceleration : array_like, shape (time,) or (time, 2), optional
        m/s2. By default it is the file in [load] or of the base sensor, or else an artificial earthquake.
        A building with a `plan` takes two columns, along x and y.
    dt : float, optional
        Step of `base_acceleration` in s.
    """
    from driftline.workflows.simulate.ground import simulate as run
    from driftline.workflows.simulate.spatial import simulate_spatial

    checked, base = load_job(job), None if base_acceleration is None else np.asarray(base_acceleration)
    if checked.load.kind == "wind" and base is None:
        from driftline.workflows.simulate.wind import simulate_wind

        if checked.building is not None and checked.building.yield_drift is not None:
            raise InputError("simulate keeps a building elastic under wind. Remove 'yield_drift'.")
        found = simulate_wind(checked)
    elif checked.building is not None and checked.building.plan is not None:
        found = simulate_spatial(checked, base, dt)
    else:
        found = run(checked, base, dt)
    return Result._of(found, checked)


def reproduce(
    paper: str | None = None, *, full: bool = False, progress: Callable[[str], None] | None = None
) -> Reproduction:
    """Run the papers' examples, by their own methods and by the default ones.

    Parameters
    ----------
    paper : str, optional
        "Zhi", "H-fractional", "Concha", "PKF-UI" or "Atwood". By default, all five.
    full : bool
        Make as many runs as the papers did, which takes far longer.
    progress : callable, optional
        Called with a few words as each step begins.

    Raises
    ------
    InputError
        If there is no such paper.
    """
    from driftline.reproduction.run import reproduce as run

    return Reproduction(**dict(run(paper, full, progress or quiet)))


def load_result(folder: str | Path) -> Any:
    """Return the result that any command saved in `folder`, as the function of that name returns it.

    Raises
    ------
    InputError
        If the folder holds no result, or a damaged one.
    """
    content = read_document(folder)
    with reading(Path(folder)):
        kind = getattr(import_module("driftline"), _KINDS[content["command"]])
        return kind._read(Path(folder), content)


def demo(
    name: str, folder: str | Path, *, report_units: str = "si", progress: Callable[[str], None] | None = None
) -> Result:
    """Write a simulated example's job and records, identify it, and save and return the result.

    Parameters
    ----------
    name : {"building", "site", "yielding"}
    folder : str or Path
    report_units : {"si", "us"}, optional
        Those that the report shows.
    progress : callable, optional
        As for `identify`.
    """
    from driftline.workflows.simulate.demos import write_demo

    with holding(Path(folder)):
        result = identify(write_demo(name, Path(folder)), progress=progress)
        result.save(folder, report_units)
    return result


def plan(
    job: JobLike,
    sensors: int | None = None,
    *,
    keep: Iterable[int] = (),
    avoid: Iterable[int] = (),
    layouts: Iterable[Iterable[int]] = (),
    noise: float | None = None,
    noise_floor: float = 0.0,
    base_acceleration: ArrayLike | None = None,
    dt: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> Plan:
    """Find the best floors for accelerometers, and the precision to expect on each storey's stiffness.

    Parameters
    ----------
    job : str, Path, dict or Job
        Its [building]. Its sensors, which need no records, are the existing layout.
    sensors : int, optional
        How many to place in one direction, counting the one on the ground. By default, as many as exist.
        If the building has a `plan`, this counts both directions, and each sensor is placed in plan too.
    keep, avoid : iterable of int, optional
        Levels that must have a sensor, and levels that cannot.
    layouts : iterable of iterable of int, optional
        Further layouts to assess.
    noise : float, optional
        Sensor noise as a share of each record's RMS. By default that of [simulation], or else 0.05.
    noise_floor : float, optional
        RMS of a noise that is the same on every sensor, m/s2.
    base_acceleration : array_like, shape (time,), optional
        A typical ground motion, m/s2. By default it is the file in [load], or else artificial earthquakes.
    dt : float, optional
        Step of `base_acceleration` in s.
    progress : callable, optional
        Called with a few words as each step begins.

    Returns
    -------
    Plan
        The best layouts, and the standard deviation of each storey's stiffness as a share of it.

    Raises
    ------
    InputError
        If the job or an argument is wrong.
    AnalysisError
        If such records could not show the building's first mode.
    """
    from driftline.workflows.plan.run import plan as run

    checked = load_job(job)
    base = None if base_acceleration is None else np.asarray(base_acceleration)
    found = run(checked, sensors, keep, avoid, layouts, (noise, noise_floor), base, dt, progress or quiet)
    return Plan._of(found, checked)
