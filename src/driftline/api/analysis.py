"""`identify` and `simulate`, and the result object that they share."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from driftline.workflows.job import Job
from driftline.workflows.job.file import load_job
from driftline.workflows.results import schema
from driftline.workflows.results.folder import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure

JobLike = Job | Mapping[str, Any] | str | Path


class Result(schema.Result):
    """What `identify` or `simulate` found. docs/results.md describes its fields."""

    inputs: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)

    def summary(self) -> str:
        """Return the answer and the notices as plain text."""
        from driftline.report.analysis.summary import summarise

        return summarise(self)

    def plot(self) -> "Figure":
        """Draw stiffness or Vs, peak drift and mode shapes against height, and return the pyplot figure."""
        from matplotlib import pyplot

        from driftline.report.analysis.figures import overview

        return overview(self, pyplot.figure)

    def save(self, folder: str | Path) -> None:
        """Write ``result.json``, the CSV files and ``report.html`` into `folder`, all or none of them."""
        from driftline.report.pages import render
        from driftline.workflows.results.tables import write_tables

        with publish(folder, self, self.inputs) as staging:
            write_tables(self, staging)
            (staging / "report.html").write_text(render(self), "utf-8")


def input_files(job: Job, document: schema.Document) -> tuple[Path, ...]:
    """Return the files that a result was made from, which saving it must not overwrite."""
    return tuple((job.folder / name).resolve() for name in document.checksums)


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
    found = run(checked, data, dt, unit, progress or (lambda step: None))
    return Result(**dict(found), inputs=input_files(checked, found))


def simulate(job: JobLike, base_acceleration: ArrayLike | None = None, *, dt: float | None = None) -> Result:
    """Shake the job's building or site and return the motion of every level.

    Parameters
    ----------
    job : str, Path, dict or Job
        It must give the stiffnesses or the Vs. Its sensors are given noisy records, in `histories.measured`.
    base_acceleration : array_like, shape (time,), optional
        m/s2. By default it is the file in [load] or of the base sensor, or else an artificial earthquake.
    dt : float, optional
        Step of `base_acceleration` in s.
    """
    from driftline.workflows.simulate.ground import simulate as run

    checked = load_job(job)
    if checked.load.kind == "wind" and base_acceleration is None:
        from driftline.workflows.simulate.wind import simulate_wind

        found = simulate_wind(checked)
    else:
        found = run(checked, None if base_acceleration is None else np.asarray(base_acceleration), dt)
    return Result(**dict(found), inputs=input_files(checked, found))


def load_result(folder: str | Path) -> Result:
    """Return the result that `identify` or `simulate` saved in `folder`."""
    from driftline.workflows.results.tables import read_result

    return Result(**dict(read_result(folder)))


def demo(name: str, folder: str | Path, *, progress: Callable[[str], None] | None = None) -> Result:
    """Write a simulated example's job and records, identify it, and save and return the result.

    Parameters
    ----------
    name : {"building", "site"}
    folder : str or Path
    progress : callable, optional
        As for `identify`.
    """
    from driftline.workflows.simulate.demos import write_demo

    result = identify(write_demo(name, Path(folder)), progress=progress)
    result.save(folder)
    return result
