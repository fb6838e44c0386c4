"""The results that the public functions return: the data of a workflow, with its report."""

from collections.abc import Collection
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import Field

from driftline.api import tables
from driftline.api.tables import Tables
from driftline.errors import InputError
from driftline.report.units import using
from driftline.reproduction import result as reproduction
from driftline.workflows.compare import result as compare
from driftline.workflows.job import Job
from driftline.workflows.loads import result as loads
from driftline.workflows.plan import result as plan
from driftline.workflows.results import schema
from driftline.workflows.results.folder import publish
from driftline.workflows.results.frames import of_entries
from driftline.workflows.results.tables import read_result, write_tables
from driftline.workflows.results.units import column_units
from driftline.workflows.slips.results import with_slips
from driftline.workflows.tracking import result as tracking

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Reported(schema.Document):
    """A result that a folder of `driftline.report` presents. Saving it overwrites none of its `inputs`."""

    _report: ClassVar[str]
    inputs: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)

    @classmethod
    def _of(cls, found: schema.Document, job: Job) -> Self:
        inputs = tuple((job.folder / name).resolve() for name in found.checksums)
        return cls(**dict(with_slips(found, job)), inputs=inputs)

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        """Return the result whose ``result.json`` in `folder` has this `content`."""
        return cls.model_validate(content)

    def summary(self, units: str = "si") -> str:
        """Return the answer and the notices as plain text, in "si" or "us" customary `units`."""
        with using(units):
            return str(self._module("summary").summarise(self))

    def save(self, folder: str | Path, units: str = "si") -> None:
        """Write ``result.json``, any CSV files and ``report.html`` into `folder`, all or none of them.

        The report shows "si" or "us" customary `units`. The other files are always in SI.
        """
        with using(units), publish(folder, self, self.inputs) as staging:
            self._write_tables(staging)
            self._write_page(staging)

    def to_frame(self, table: str | None = None, direction: str | None = None) -> "DataFrame":
        """Return one of the result's tables as a pandas frame, in SI.

        Parameters
        ----------
        table : str, optional
            Such as "storeys", "modes", or "drift" for a history, which is indexed by time. A wrong name lists
            those that this result has. By default, its main table.
        direction : str, optional
            "x" or "y", where there are several. By default the first.

        Returns
        -------
        pandas.DataFrame
            An estimate has three columns: NAME, NAME_low and NAME_high.
        """
        own = self._tables(direction) | {"notices": lambda: of_entries(map(vars, self.notices))}
        if table is not None and table not in own:
            raise InputError(f"This result has no table {table!r}. Its tables are: {', '.join(own)}.")
        return own[table or next(iter(own))]()

    def __repr__(self) -> str:
        verdict, count = getattr(self, "verdict", None), len(self.notices)
        facts = [repr(self.name[:60])] * bool(self.name) + ([verdict.headline.lower()] if verdict else [])
        facts += [f"first frequency {one.frequency:.3g} Hz" for one in getattr(self, "modes", [])[:1]]
        facts.append(f"{count} notice{'s' * (count != 1)}")
        return f"<{type(self).__name__} of {self.command}: {', '.join(facts)}. See summary() and to_frame().>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        from driftline.report.pages import for_notebook

        return for_notebook(self._module("summary").summarise(self))

    def _tables(self, direction: str | None) -> Tables:
        """Return what makes each table, the main one first."""
        return {}

    def _write_page(self, folder: Path, reported: Collection[str] = ()) -> None:
        from driftline.report.pages import render

        page = render(self, self._report, reported, column_units(folder, self.job))
        (folder / "report.html").write_text(page, "utf-8")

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

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        return cls(**dict(read_result(folder)))

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_analyses(self, direction)

    def _write_tables(self, folder: Path) -> None:
        write_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw stiffness or Vs, peak drift and mode shapes against height, and return the pyplot figure."""
        return self._draw("overview", self)


class LoadResult(loads.LoadResult, Reported):
    """What `loads` found. docs/loads.md describes its fields."""

    _report = "loads"

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        return cls.model_validate(loads.with_load_tables(folder, content))

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_loads(self) | tables.of_analyses(self, direction)

    def _write_tables(self, folder: Path) -> None:
        loads.write_load_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw the histories of the load with their 95 % bands, and return the pyplot figure."""
        return self._draw("histories", self)


class TrackResult(tracking.TrackResult, Reported):
    """What `track` found. docs/tracking.md describes its fields."""

    _report = "tracking"

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        return cls.model_validate(tracking.with_track_tables(folder, content))

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_tracks(self, direction)

    def _write_tables(self, folder: Path) -> None:
        tracking.write_track_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw the first track's frequency and changes against time, and return the pyplot figure."""
        return self._draw("overview", self.tracks[0])


class Comparison(compare.Comparison, Reported):
    """What `compare` found. docs/damage.md describes its fields."""

    _report = "compare"

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_parts(tables.along(self.assessments, direction))

    def plot(self) -> "Figure":
        """Draw loss, probability of damage and peak drift against height, and return the pyplot figure."""
        return self._draw("overview", self.assessments, self.drift_limits)


class Plan(plan.Plan, Reported):
    """What `plan` found. docs/plan.md describes its fields."""

    _report = "plan"

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_plan(self, direction)

    def _write_tables(self, folder: Path) -> None:
        if self.best.sensors:
            (folder / "layout.toml").write_text(plan.layout_job(self), "utf-8")

    def plot(self) -> "Figure":
        """Draw the expected precision of each storey, and return the pyplot figure."""
        return self._draw("profiles", self)


class Reproduction(reproduction.Reproduction, Reported):
    """What `reproduce` found. docs/reproduce.md describes its fields."""

    _report = "reproduce"

    def _tables(self, direction: str | None) -> Tables:
        return tables.of_papers(self)

    def plot(self, key: str | None = None) -> "Figure":
        """Draw the figure that the report marks with `key`, or the first, and return the pyplot figure."""
        figures = {one.key: one for paper in self.papers for one in paper.exhibits if one.kind == "figure"}
        if key is not None and key not in figures:
            raise InputError(f"There is no figure '{key}'. The figures are: {', '.join(figures)}.")
        return self._draw("draw", figures[key or next(iter(figures))])
