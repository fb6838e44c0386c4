"""The ``reproduce`` command."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import OutputOption, announce, show_progress


def reproduce(
    paper: Annotated[
        str | None,
        typer.Argument(metavar="[PAPER]", help="Zhi, H-fractional, Concha, PKF-UI or Atwood. Default: all."),
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="As many runs as the papers made; far slower.")
    ] = False,
    output: OutputOption = Path("papers"),
) -> None:
    """Run the five papers' examples, beside the published values."""
    with show_progress() as progress:
        result = driftline.reproduce(paper, full=full, progress=progress)
        progress("Writing the report")
        result.save(output)
    announce(result.summary(), output)
