"""The ``track`` command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.signals import stopping_in_order
from driftline.cli.terminal import (
    FailOption,
    JobArgument,
    OutputOption,
    UnitsOption,
    announce,
    deliver,
    option,
)
from driftline.errors import InputError


def track(
    job: JobArgument,
    output: OutputOption = Path("results"),
    follow: Annotated[
        bool,
        typer.Option(
            "--follow",
            help="Keep reading the job's SeedLink server, or the sensors' table, miniSEED files or folders "
            "as they grow (standard input if they name none), and print JSON lines. Run the same command "
            "again to resume.",
        ),
    ] = False,
    stdin: Annotated[
        bool,
        typer.Option("--stdin", help="With --follow: read standard input in place of the sensors' file."),
    ] = False,
    idle: Annotated[
        float | None, option("SECONDS", "With --follow: finish once nothing has come for this long.", min=0)
    ] = None,
    fail_on_alarm: FailOption = False,
    units: UnitsOption = "si",
) -> None:
    """Follow stiffness or Vs, and the frequencies, against time, and find when they change."""
    if follow:
        announce(
            _follow(job, output, stdin, idle, units),
            output,
            err=True,
            fail_on_alarm=fail_on_alarm,
            units=units,
        )
        return
    if stdin or idle is not None:
        raise InputError("--stdin and --idle go with --follow. Add it, or leave them out.")
    deliver(driftline.track, output, job, fail_on_alarm=fail_on_alarm, units=units)


def _follow(path: Path, output: Path, stdin: bool, idle: float | None, units: str) -> "driftline.TrackResult":
    """Print only JSON lines on standard output. The first interrupt finishes in good order."""
    from driftline.workflows.inputs.stream import has_packets
    from driftline.workflows.job.file import load_job
    from driftline.workflows.tracking.follow import follow, followed_file
    from driftline.workflows.tracking.follow_packets import follow_packets

    job, file = load_job(path), None
    with stopping_in_order() as stopped:
        if not stdin and has_packets(job):
            found = follow_packets(job, output, typer.echo, idle, stopped)
        else:
            file = None if stdin else followed_file(job)
            found = follow(job, file or sys.stdin.buffer, output, typer.echo, idle, stopped)
    result = driftline.TrackResult(**dict(found), inputs=(file.resolve(),) if file else ())
    result.save(output, units)
    return result
