"""`monitor`."""

from collections.abc import Callable
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

from driftline.api.analysis import JobLike, identify, quiet
from driftline.api.results import Comparison, Reported, Result
from driftline.api.tables import Tables
from driftline.errors import InputError
from driftline.report.units import using
from driftline.workflows.job import Job
from driftline.workflows.job.file import load_job
from driftline.workflows.monitor.result import MonitorState
from driftline.workflows.results.frames import of_entries
from driftline.workflows.results.schema import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class MonitorResult(MonitorState, Reported):
    """The state in which `monitor` stopped. docs/monitor.md describes its fields."""

    _report = "monitor"

    def _tables(self, direction: str | None) -> Tables:
        return {
            "events": lambda: of_entries(one.model_dump(exclude={"notices"}) for one in self.events),
            "ambient": lambda: of_entries(self.ambient),
            "sensors": lambda: of_entries(self.sensors),
        }

    def plot(self) -> "Figure":
        """Draw the frequencies in and between events against time, and return the pyplot figure."""
        return self._draw("frequencies", self)


def monitor(
    job: JobLike,
    output: str | Path,
    *,
    idle: float | None = None,
    on_line: Callable[[str], None] | None = None,
    stop: Callable[[], bool] | None = None,
    report_units: str = "si",
) -> MonitorResult:
    """Watch a live stream, assess each event, and follow the frequencies and the sensors in between.

    Parameters
    ----------
    job : str, Path, dict or Job
        The job of `identify`, with a SeedLink server in [stream], or sensors whose files or folders grow.
    output : str or Path
        The folder for the page and the events. A run goes on where the last one there stopped.
    idle : float, optional
        Finish once nothing has come for this long, s. By default the run has no end.
    on_line : callable, optional
        Called with each new JSON line.
    stop : callable, optional
        Asked between steps. The run finishes once it returns true.
    report_units : {"si", "us"}, optional
        Those that the pages show.

    Returns
    -------
    MonitorResult
        The `verdict` that stands, and the `events` of all runs in this folder.

    Raises
    ------
    InputError
        If the job is wrong, or the folder cannot be used.
    AnalysisError
        If the run finishes for being idle, and no sample has ever come.
    """
    from driftline.workflows.monitor.assess import Commands
    from driftline.workflows.monitor.run import monitor as run

    if idle is not None and not (isinstance(idle, Real) and float(idle) >= 0):
        raise InputError(f"'idle' must be a number of seconds, not {idle!r}.")
    folder = Path(output)
    commands = Commands(
        lambda path, place: _identify(path, place, report_units),
        lambda found, place: Comparison(**dict(found)).save(place, report_units),
        _frequencies,
        lambda state: MonitorResult(**dict(state)).save(folder, report_units),
    )
    with using(report_units):
        state = run(load_job(job), folder, commands, on_line or quiet, idle, stop or (lambda: False))
    return MonitorResult(**dict(state))


def _identify(job: Path, folder: Path, units: str) -> Result:
    result = identify(job)
    result.save(folder, units)
    return result


def _frequencies(job: Job) -> list[Estimate]:
    from driftline.api.modes import modes

    return [mode.frequency for mode in modes(job).modes]
