"""The ``plan`` command."""

import re
from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import JobArgument, OutputOption, deliver
from driftline.errors import InputError


def plan(
    job: JobArgument,
    sensors: Annotated[
        int | None,
        typer.Option(
            "--sensors", "-n", metavar="N", help="Sensors in one direction, counting the one on the ground."
        ),
    ] = None,
    keep: Annotated[str, typer.Option(metavar="LEVELS", help="Levels that must have a sensor: 2,5.")] = "",
    avoid: Annotated[str, typer.Option(metavar="LEVELS", help="Levels that cannot have one: 3,7-9.")] = "",
    layout: Annotated[
        list[str] | None, typer.Option(metavar="LEVELS", help="A layout to assess too: 0,3,6. Repeatable.")
    ] = None,
    noise: Annotated[
        float | None, typer.Option(metavar="SHARE", help="Sensor noise over each record's RMS: 0.05 is 5 %.")
    ] = None,
    noise_floor: Annotated[
        float, typer.Option(metavar="RMS", help="Noise that is the same on every sensor, m/s2.")
    ] = 0.0,
    output: OutputOption = Path("plan"),
) -> None:
    """Find the best floors for sensors, and the precision to expect.

    No records are needed. The job needs only storeys under [building]; rough values of mass and stiffness
    make the plan more exact. Give --sensors, unless the job lists the existing ones.
    """
    layouts = [_levels(one) for one in layout or []]
    levels = {"keep": _levels(keep), "avoid": _levels(avoid), "layouts": layouts}
    deliver(driftline.plan, output, job, sensors, **levels, noise=noise, noise_floor=noise_floor)


def _levels(text: str) -> list[int]:
    levels: list[int] = []
    for part in re.findall(r"[^\s,;\[\]]+", text):
        run = re.fullmatch(r"([0-9]{1,4})(?:-([0-9]{1,4}))?", part)
        if run is None or int(run[2] or run[1]) < int(run[1]):
            raise InputError(f"'{text}' is not a list of levels. Write it as 0,3,6 or 0,2-5.")
        levels += range(int(run[1]), int(run[2] or run[1]) + 1)
    return levels
