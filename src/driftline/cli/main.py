"""The command line: its commands, and how errors become messages and exit statuses."""

import io
import sys
from typing import Annotated

import typer

from driftline._collecting import collect_seldom
from driftline._version import __version__
from driftline.cli.analysis import demo, identify, loads, plan, reproduce, simulate
from driftline.cli.batch import batch
from driftline.cli.compare import compare
from driftline.cli.export import export
from driftline.cli.modes import modes
from driftline.cli.monitor import monitor
from driftline.cli.predict import predict
from driftline.cli.records import init, inspect
from driftline.cli.terminal import printable
from driftline.cli.track import track
from driftline.cli.usage import Command
from driftline.errors import DriftlineError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"max_content_width": 100},
)
for command in (
    demo,
    inspect,
    init,
    modes,
    identify,
    track,
    monitor,
    loads,
    compare,
    predict,
    batch,
    export,
    plan,
    simulate,
    reproduce,
):
    app.command(cls=Command)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"driftline {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    """Stiffness, damping and motion of buildings and soil columns from a few accelerometers.

    Try demo first. For your own records, run inspect, then init, then identify.

    Exit status: 0 done, 2 bad input, 3 the records cannot support the analysis, 4 an alarm under
    --fail-on-alarm.
    """


def run() -> None:
    """Run the command line."""
    collect_seldom()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="driftline")
    except DriftlineError as error:
        typer.echo(printable(f"Error: {error}"), err=True)
        sys.exit(error.exit_status)
