"""The ``demo``, ``identify`` and ``simulate`` commands."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import JobArgument, OutputOption, announce, show_progress


def demo(
    name: Annotated[str, typer.Argument(metavar="[NAME]", help="building or site.")] = "building",
    output: OutputOption = Path("demo"),
) -> None:
    """Write a simulated example (job and records) and run it."""
    with show_progress() as progress:
        result = driftline.demo(name, output, progress=progress)
    announce(result.summary(), output)


def identify(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Find stiffness, damping, modes and the motion of every level."""
    with show_progress() as progress:
        result = driftline.identify(job, progress=progress)
        progress("Writing the results")
        result.save(output)
    announce(result.summary(), output)


def simulate(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Shake the job's building or site with a base motion."""
    with show_progress() as progress:
        progress("Simulating")
        result = driftline.simulate(job)
        progress("Writing the results")
        result.save(output)
    announce(result.summary(), output)
