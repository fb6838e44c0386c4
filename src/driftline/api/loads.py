"""`loads`, and its result."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import Field

from driftline.api.analysis import JobLike, input_files
from driftline.workflows.job.file import load_job
from driftline.workflows.loads import result as schema
from driftline.workflows.results.folder import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class LoadResult(schema.LoadResult):
    """What `loads` found. docs/loads.md describes its fields."""

    inputs: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)

    def summary(self) -> str:
        """Return the answer and the notices as plain text."""
        from driftline.report.loads.summary import summarise

        return summarise(self)

    def plot(self) -> "Figure":
        """Draw the histories of the load with their 95 % bands, and return the pyplot figure."""
        from matplotlib import pyplot

        from driftline.report.loads.figures import histories

        return histories(self, pyplot.figure)

    def save(self, folder: str | Path) -> None:
        """Write ``result.json``, the CSV files and ``report.html`` into `folder`, all or none of them."""
        from driftline.report.pages import render

        with publish(folder, self, self.inputs) as staging:
            schema.write_load_tables(self, staging)
            (staging / "report.html").write_text(render(self), "utf-8")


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
    found = recover(checked, data, dt, unit, progress or (lambda step: None))
    return LoadResult(**dict(found), inputs=input_files(checked, found))
