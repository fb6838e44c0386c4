"""What the commands share: their common arguments, progress, and safe printing."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from driftline import _text

if TYPE_CHECKING:
    from driftline.api.results import Reported


def option(metavar: str, text: str, *names: str, **limits: Any) -> Any:
    """Return an option that takes a value, which its help `text` shows as `metavar`."""
    return typer.Option(*names, metavar=metavar, help=text, **limits)


FilesArgument = Annotated[
    list[Path], typer.Argument(metavar="FILE...", help="Record files, or zip archives of them.")
]
SkipRowsOption = Annotated[
    int | None, option("N", "Lines at the top of a table that hold no samples.", min=0)
]
JobArgument = Annotated[Path, typer.Argument(metavar="JOB", help="The job file (TOML).")]
OutputOption = Annotated[
    Path, option("DIR", "Folder for the results. Another command's there are moved aside.", "--output", "-o")
]

FailOption = Annotated[
    bool, typer.Option("--fail-on-alarm", help="Exit with status 4 if there is evidence of damage.")
]

UnitsOption = Annotated[
    Literal["si", "us"],
    option(
        "si|us",
        "Show SI or US customary units in the report and here. Stored numbers stay SI.",
        case_sensitive=False,
    ),
]

_ALARM_STATUS = 4
_QUIET_SECONDS = 5.0


def printable(text: str) -> str:
    """Return `text` without the control characters that a file could use to drive the terminal."""
    return _text.printable(text, "?", keep="\n")


@contextmanager
def show_progress() -> Iterator[Callable[[str], None]]:
    """Yield a function that shows the step: by a spinner on a terminal, else by lines if work runs long."""
    if not sys.stderr.isatty():
        with _plain_progress() as show:
            yield show
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as display:
        task = display.add_task("Starting")
        yield lambda step: display.update(task, description=printable(step))


@contextmanager
def _plain_progress() -> Iterator[Callable[[str], None]]:
    """Print nothing for a few seconds, and then the step that has been reached and each later one."""
    steps, quiet_ended = list[str](), threading.Event()

    def show(step: str) -> None:
        steps[:] = [step]
        if quiet_ended.is_set():
            typer.echo(printable(step), err=True)

    def end_quiet() -> None:
        quiet_ended.set()
        for step in steps[:]:
            show(step)

    timer = threading.Timer(_QUIET_SECONDS, end_quiet)
    timer.start()
    try:
        yield show
    finally:
        timer.cancel()


def announce(
    result: "Reported", folder: Path, err: bool = False, fail_on_alarm: bool = False, units: str = "si"
) -> None:
    """Print a result's summary and where its report is."""
    typer.echo(printable(f"{result.summary(units)}\n\nReport: {folder / 'report.html'}"), err=err)
    if fail_on_alarm and getattr(result, "alarm", False):
        raise typer.Exit(_ALARM_STATUS)


def deliver(
    work: Callable[..., "Reported"],
    folder: Path,
    *arguments: Any,
    fail_on_alarm: bool = False,
    units: str = "si",
    **options: Any,
) -> None:
    """Call a public function that shows its progress, and save and announce its result."""
    from driftline.workflows.results.lock import holding

    with holding(folder), show_progress() as progress:
        result = work(*arguments, **options, progress=progress)
        progress("Writing the results")
        result.save(folder, units)
    announce(result, folder, fail_on_alarm=fail_on_alarm, units=units)
