"""`batch` and its result."""

import math
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from pydantic import Field

from driftline.api.analysis import quiet
from driftline.api.results import Reported, Result
from driftline.api.tables import Tables
from driftline.errors import AnalysisError, InputError
from driftline.report.units import using
from driftline.workflows.batch import result as schema
from driftline.workflows.batch.result import summary_rows, write_summary
from driftline.workflows.batch.store import ITEMS, open_store
from driftline.workflows.results import schema as analysis_schema
from driftline.workflows.results.folder import publish
from driftline.workflows.results.frames import of_entries
from driftline.workflows.results.tables import read_result, write_tables

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Batch(schema.Batch, Reported):
    """What `batch` found. docs/batch.md describes its fields."""

    _report = "batch"
    folder: Path | None = Field(default=None, exclude=True, repr=False)
    held: dict[str, analysis_schema.Result] = Field(default={}, exclude=True, repr=False)

    def result(self, name: str) -> Result:
        """Return the whole result of the item with this name.

        Parameters
        ----------
        name : str
            The `name` of one of `items`.

        Raises
        ------
        InputError
            If there is no such item, or it failed.
        """
        item = next((item for item in self.items if item.name == name), None)
        if item is None or item.error:
            raise InputError(
                f"The batch has no result named '{name}'. {item.error if item else 'See its items.'}"
            )
        return Result(**dict(read_result(self.folder / ITEMS / name) if self.folder else self.held[name]))

    def plot(self) -> "Figure":
        """Draw frequency and stiffness against time and against shaking, and return the pyplot figure."""
        if not self.trends:
            raise AnalysisError("There is no trend to draw: no two items are of the same structure.")
        return self._draw("trend_figure", self, self.trends)

    def save(self, folder: str | Path, units: str = "si") -> None:
        """Write ``result.json``, ``summary.csv``, ``report.html`` and the items' results into `folder`.

        The reports show "si" or "us" customary `units`.
        """
        items = Path(folder) / ITEMS
        done = [item.name for item in self.items if item.status == "done"]
        if self.folder is None or self.folder.resolve() != Path(folder).resolve():
            for name in done:
                self.result(name).save(items / name, units)
        with using(units), publish(folder, self) as staging:
            write_summary(self, staging / "summary.csv")
            if self.sites:
                schema.write_soil_curves(self, staging / "soil_curves.csv")
            self._write_page(staging, {name for name in done if (items / name / "report.html").is_file()})

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        return cls.model_validate(content | {"folder": folder.absolute()})

    def _tables(self, direction: str | None) -> Tables:
        rows = [row for row in summary_rows(self) if direction in (None, row.get("direction"))]
        curves = [row for site in self.sites for row in site.rows()]
        return {"items": lambda: of_entries(rows)} | (
            {"soil_curves": lambda: of_entries(curves)} if curves else {}
        )


def batch(
    jobs: Any,
    records: Any = None,
    *,
    output: str | Path | None = None,
    window: float | None = None,
    step: float | None = None,
    dt: float | None = None,
    unit: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    reports: bool = True,
    report_units: str = "si",
    progress: Callable[[str], None] | None = None,
) -> Batch:
    """Identify many events, structures or windows of a long recording, in parallel.

    An item that fails is listed in the result, and the others go on.

    Parameters
    ----------
    jobs : job, or list of jobs
        Each is a job as `identify` takes it, a pattern such as "jobs/*.toml", or a folder of job files.
    records : record, list of records, or dict of records by name, optional
        The events to which the one job is applied in place of its own files. Each is a file, a folder, a
        pattern, or data as `identify` takes them.
    output : str or Path, optional
        Where each result is saved as it is found. Work that an earlier run finished there is not redone.
        Without it the results stay in memory.
    window, step : float, optional
        Cut each record into windows of this length, s, that start every `step` (by default, `window`).
    dt : float, optional
        Step in s of records given as data, where they do not say.
    unit : str, optional
        Unit of records given as data, where they do not say.
    workers : int, optional
        How many local processes to use. By default, one for each core.
    scheduler : str, optional
        Address of a Dask scheduler, whose workers are used in place of local processes.
    reports : bool, optional
        Whether each item in `output` gets its own ``report.html``.
    report_units : {"si", "us"}, optional
        Those that the reports show.
    progress : callable, optional
        Called with a few words whenever the count of finished items changes.

    Returns
    -------
    Batch
        The `items` in the order given, and the `trends`.

    Raises
    ------
    InputError
        If an argument is wrong, or the input of every item is.
    AnalysisError
        If no item gives a result.
    """
    from driftline.workflows.batch.cases import find_cases
    from driftline.workflows.batch.run import BatchRun
    from driftline.workflows.batch.task import Save
    from driftline.workflows.batch.windows import Cut
    from driftline.workflows.batch.workers import start_workers

    _check(window, step, workers, scheduler)
    folder = None if output is None else Path(output).expanduser().absolute()
    cut = None if window is None else Cut(float(window), float(step or window))
    save: Save = partial(_save_whole, units=report_units) if reports else _save_numbers
    cases, title = find_cases(jobs, records, dt, unit)
    with (
        using(report_units),
        start_workers(workers, scheduler) as pool,
        open_store(folder) if folder else nullcontext() as store,
    ):
        run = BatchRun(cases, cut, save, store, progress or quiet)
        run.drive(pool)
        found = run.batch(title, one_job=records is not None or len(cases) == 1)
        result = Batch(**dict(found), folder=folder, held=run.results)
        if folder is not None:
            result.save(folder, report_units)
    if len(result.failed) == len(result.items):
        first = result.failed[0]
        error = InputError if all(item.status == "bad input" for item in result.items) else AnalysisError
        raise error(f"No item of {len(result.items)} gave a result. The first, {first.name}: {first.error}")
    return result


def _check(window: float | None, step: float | None, workers: int | None, scheduler: str | None) -> None:
    for name, value in (("window", window), ("step", step)):
        if value is not None and not (isinstance(value, Real) and 1e-3 <= value < math.inf):
            raise InputError(f"The {name} must be a number of seconds, 0.001 or more, not {value!r}.")
    if step is not None and window is None:
        raise InputError("A step is the time from one window to the next, so give the window's length too.")
    if workers is not None and not (isinstance(workers, Integral) and workers >= 1):
        raise InputError(f"The number of workers must be a whole number from 1 up, not {workers!r}.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError("The scheduler is an address, such as tcp://127.0.0.1:8786.")
    if workers is not None and scheduler is not None:
        raise InputError("Give either a number of local workers or a scheduler, which has its own.")


def _save_whole(result: analysis_schema.Result, folder: Path, units: str) -> None:
    Result(**dict(result)).save(folder, units)


def _save_numbers(result: analysis_schema.Result, folder: Path) -> None:
    with publish(folder, result) as staging:
        write_tables(result, staging)
