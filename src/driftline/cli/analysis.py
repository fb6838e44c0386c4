"""The commands that run one job, or an example, and save its result."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import driftline
from driftline.cli.terminal import (
    FailOption,
    JobArgument,
    OutputOption,
    UnitsOption,
    announce,
    deliver,
    option,
    show_progress,
)
from driftline.errors import InputError


def demo(
    name: Annotated[
        str,
        typer.Argument(
            metavar="[NAME]", help="building; site, a borehole array; or yielding, which also twists."
        ),
    ] = "building",
    output: OutputOption = Path("demo"),
    units: UnitsOption = "si",
) -> None:
    """Write a simulated example (job and records) and run it.

    The folder gets job.toml and records.csv, to try the other commands on, and the results of identify.
    """
    with show_progress() as progress:
        result = driftline.demo(name, output, report_units=units, progress=progress)
    announce(result, output, units=units)


def identify(
    job: JobArgument,
    output: OutputOption = Path("results"),
    fail_on_alarm: FailOption = False,
    units: UnitsOption = "si",
) -> None:
    """Find stiffness, damping, modes, the motion of every level, and any yielding.

    The job says which record is at which level or depth: `driftline init` drafts one, and `driftline demo`
    writes an example. The folder gets report.html, result.json and the histories as CSV files. To compare
    events later, give each its own folder.
    """
    deliver(driftline.identify, output, job, fail_on_alarm=fail_on_alarm, units=units)


def simulate(job: JobArgument, output: OutputOption = Path("results"), units: UnitsOption = "si") -> None:
    """Shake the job's building or site with a base motion, or with wind.

    The motion is the file under [load], else the base sensor's, else an artificial earthquake. The job's
    sensors get records, in sensors_measured.csv. A building with a plan sways both ways and twists. A site
    needs boundaries and vs, and a building this much:

    \b
      [building]
      storeys = 6
      mass = 4e5       # kg a floor
      stiffness = 1e9  # N/m a storey
    """
    deliver(lambda progress: driftline.simulate(job), output, units=units)


def loads(job: JobArgument, output: OutputOption = Path("results"), units: UnitsOption = "si") -> None:
    """Recover the unmeasured wind load, floor force or ground motion.

    The job is that of identify, with kind = "wind", "force" or "ground" under [load]. It also gives the
    model: mass and stiffness under [building], or result = "FOLDER" of an earlier identify under [model]. The
    load is written to loads.csv.
    """
    deliver(driftline.loads, output, job, units=units)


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


def plan(
    job: JobArgument,
    sensors: Annotated[
        int | None,
        option(
            "N", "Sensors in one direction, or in both with a plan; the ground's count.", "--sensors", "-n"
        ),
    ] = None,
    keep: Annotated[str, option("LEVELS", "Levels that must have a sensor: 2,5.")] = "",
    avoid: Annotated[str, option("LEVELS", "Levels that cannot have one: 3,7-9.")] = "",
    layout: Annotated[
        list[str] | None, option("LEVELS", "A layout to assess too: 0,3,6. Repeatable.")
    ] = None,
    noise: Annotated[
        float | None, option("SHARE", "Sensor noise over each record's RMS: 0.05 is 5 %.")
    ] = None,
    noise_floor: Annotated[float, option("RMS", "Noise that is the same on every sensor, m/s2.")] = 0.0,
    output: OutputOption = Path("plan"),
    units: UnitsOption = "si",
) -> None:
    """Find the best floors for sensors, and the precision to expect.

    No records are needed. The job needs only storeys under [building]; rough values of mass and stiffness
    make the plan more exact. Give --sensors, unless the job lists the existing ones. If the building has a
    plan, each sensor also gets a direction and an edge, which layout.toml holds as a job.
    """
    layouts = [_levels(one) for one in layout or []]
    levels: dict[str, Any] = {"keep": _levels(keep), "avoid": _levels(avoid), "layouts": layouts}
    deliver(driftline.plan, output, job, sensors, **levels, noise=noise, noise_floor=noise_floor, units=units)


def _levels(text: str) -> list[int]:
    levels: list[int] = []
    for part in re.findall(r"[^\s,;\[\]]+", text):
        run = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        if run is None or int(run[2] or run[1]) < int(run[1]):
            raise InputError(f"'{text}' is not a list of levels. Write it as 0,3,6 or 0,2-5.")
        levels += range(int(run[1]), int(run[2] or run[1]) + 1)
    return levels
