"""The commands that pass their arguments to a public function as they are."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import JobArgument, OutputOption, announce, deliver, show_progress


def demo(
    name: Annotated[
        str, typer.Argument(metavar="[NAME]", help="building, or site for a borehole array.")
    ] = "building",
    output: OutputOption = Path("demo"),
) -> None:
    """Write a simulated example (job and records) and run it.

    The folder gets job.toml and records.csv, to try the other commands on, and the results of identify.
    """
    with show_progress() as progress:
        result = driftline.demo(name, output, progress=progress)
    announce(result, output)


def identify(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Find stiffness, damping, modes and the motion of every level.

    The job says which record is at which level or depth: `driftline init` drafts one, and `driftline demo`
    writes an example. The folder gets report.html, result.json and the histories as CSV files. To compare
    events later, give each its own folder.
    """
    deliver(driftline.identify, output, job)


def simulate(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Shake the job's building or site with a base motion, or with wind.

    The motion is the file under [load], else the base sensor's, else an artificial earthquake. The job's
    sensors get records, in sensors_measured.csv. A site needs boundaries and vs, and a building this much:

    \b
      [building]
      storeys = 6
      mass = 4e5       # kg a floor
      stiffness = 1e9  # N/m a storey
    """
    deliver(lambda progress: driftline.simulate(job), output)


def loads(job: JobArgument, output: OutputOption = Path("results")) -> None:
    """Recover the unmeasured wind load, floor force or ground motion.

    The job is that of identify, with kind = "wind", "force" or "ground" under [load]. It also gives the
    model: mass and stiffness under [building], or result = "FOLDER" of an earlier identify under [model]. The
    load is written to loads.csv.
    """
    deliver(driftline.loads, output, job)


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
    deliver(driftline.reproduce, output, paper, full=full)
