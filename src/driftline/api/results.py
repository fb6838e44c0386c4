"""The results that the public functions return: the data of a workflow, with its report."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field

from driftline.errors import InputError
from driftline.reproduction import result as reproduction
from driftline.workflows.compare import result as compare
from driftline.workflows.job import Job
from driftline.workflows.loads import result as loads
from driftline.workflows.plan import result as plan
from driftline.workflows.results import schema
from driftline.workflows.results.folder import publish
from driftline.workflows.results.tables import write_tables
from driftline.workflows.slips.results import with_slips
from driftline.workflows.tracking import result as tracking

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reported(schema.Document):
    """A result that a folder of `driftline.report` presents. Saving it overwrites none of its `inputs`."""

    _report: ClassVar[str]
    inputs: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)

    @classmethod
    def _of(cls, found: schema.Document, job: Job) -> Self:
        inputs = tuple((job.folder / name).resolve() for name in found.checksums)
        return cls(**dict(with_slips(found, job)), inputs=inputs)

    def summary(self) -> str:
        """Return the answer and the notices as plain text."""
        return str(self._module("summary").summarise(self))

    def save(self, folder: str | Path) -> None:
        """Write ``result.json``, any CSV files and ``report.html`` into `folder`, all or none of them."""
        from driftline.report.pages import render

        with publish(folder, self, self.inputs) as staging:
            self._write_tables(staging)
            (staging / "report.html").write_text(render(self, self._report), "utf-8")

    def _write_tables(self, folder: Path) -> None:
        """Write the CSV files, of a result that has any."""

    def _module(self, name: str) -> Any:
        """Import a part of the report. Matplotlib is slow to load, so this waits until it is needed."""
        return import_module(f"driftline.report.{self._report}.{name}")

    def _draw(self, function: str, *content: Any) -> "Figure":
        from matplotlib import pyplot

        figure: Figure = getattr(self._module("figures"), function)(*content, pyplot.figure)
        return figure


class Result(schema.Result, Reported):
    """What `identify` or `simulate` found. docs/results.md describes its fields."""

    _report = "analysis"

    def _write_tables(self, folder: Path) -> None:
        write_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw stiffness or Vs, peak drift and mode shapes against height, and return the pyplot figure."""
        return self._draw("overview", self)


class LoadResult(loads.LoadResult, Reported):
    """What `loads` found. docs/loads.md describes its fields."""

    _report = "loads"

    def _write_tables(self, folder: Path) -> None:
        loads.write_load_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw the histories of the load with their 95 % bands, and return the pyplot figure."""
        return self._draw("histories", self)


class TrackResult(tracking.TrackResult, Reported):
    """What `track` found. docs/tracking.md describes its fields."""

    _report = "tracking"

    def _write_tables(self, folder: Path) -> None:
        tracking.write_track_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw the first track's frequency and changes against time, and return the pyplot figure."""
        return self._draw("overview", self.tracks[0])


class Comparison(compare.Comparison, Reported):
    """What `compare` found. docs/damage.md describes its fields."""

    _report = "compare"

    def plot(self) -> "Figure":
        """Draw loss, probability of damage and peak drift against height, and return the pyplot figure."""
        return self._draw("overview", self.assessments, self.drift_limits)


class Plan(plan.Plan, Reported):
    """What `plan` found. docs/plan.md describes its fields."""

    _report = "plan"

    def _write_tables(self, folder: Path) -> None:
        if self.best.sensors:
            (folder / "layout.toml").write_text(plan.layout_job(self), "utf-8")

    def plot(self) -> "Figure":
        """Draw the expected precision of each storey, and return the pyplot figure."""
        return self._draw("profiles", self)


class Reproduction(reproduction.Reproduction, Reported):
    """What `reproduce` found. docs/reproduce.md describes its fields."""

    _report = "reproduce"

    def plot(self, key: str | None = None) -> "Figure":
        """Draw the figure that the report marks with `key`, or the first, and return the pyplot figure."""
        figures = {one.key: one for paper in self.papers for one in paper.exhibits if one.kind == "figure"}
        if key is not None and key not in figures:
            raise InputError(f"There is no figure '{key}'. The figures are: {', '.join(figures)}.")
        return self._draw("draw", figures[key or next(iter(figures))])
