"""The ``monitor`` command."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.signals import stopping_in_order
from driftline.cli.terminal import FailOption, JobArgument, UnitsOption, announce, option


def monitor(
    job: JobArgument,
    output: Annotated[
        Path, option("DIR", "Folder for the page and the events. A run there is resumed.", "--output", "-o")
    ] = Path("monitor"),
    idle: Annotated[
        float | None, option("SECONDS", "Finish once nothing has come for this long.", min=0)
    ] = None,
    fail_on_alarm: FailOption = False,
    units: UnitsOption = "si",
) -> None:
    """Watch a live stream, assess each event in it, and print JSON lines."""
    with stopping_in_order() as stopped:
        result = driftline.monitor(
            job, output, idle=idle, on_line=typer.echo, stop=stopped, report_units=units
        )
    announce(result, output, err=True, fail_on_alarm=fail_on_alarm, units=units)
