"""`plan` and its result."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field

from driftline.api.analysis import JobLike, input_files
from driftline.workflows.job.file import load_job
from driftline.workflows.plan import result as schema
from driftline.workflows.results.folder import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Plan(schema.Plan):
    """What `plan` found. docs/plan.md describes its fields."""

    inputs: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)

    def summary(self) -> str:
        """Return the best layouts and the notices as plain text."""
        from driftline.report.plan.summary import summarise

        return summarise(self)

    def plot(self) -> "Figure":
        """Draw the expected precision of each storey, and return the pyplot figure."""
        from matplotlib import pyplot

        from driftline.report.plan.figures import profiles

        return profiles(self, pyplot.figure)

    def save(self, folder: str | Path) -> None:
        """Write ``result.json`` and ``report.html`` into `folder`, all or none of them."""
        from driftline.report.pages import render

        with publish(folder, self, self.inputs) as staging:
            (staging / "report.html").write_text(render(self), "utf-8")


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
    from driftline.workflows.plan import run

    checked = load_job(job)
    request = run.Request(sensors, keep, avoid, layouts, noise, noise_floor)
    base = None if base_acceleration is None else np.asarray(base_acceleration)
    found = run.plan(checked, request, base, dt, progress or (lambda step: None))
    return Plan(**dict(found), inputs=input_files(checked, found))
