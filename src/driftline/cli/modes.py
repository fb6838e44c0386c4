"""The ``modes`` command."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import OutputOption, UnitsOption, deliver, option


def modes(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Record files, or one job file (TOML).")
    ],
    output: OutputOption = Path("results"),
    dt: Annotated[float | None, option("SECONDS", "The time step, where a file gives none.")] = None,
    base: Annotated[
        list[str] | None,
        option("CHANNEL", "A channel on the ground, or none. Default: by the names. Repeatable."),
    ] = None,
    reference: Annotated[
        list[str] | None,
        option("CHANNEL", "A channel that stayed in place: each file is a set-up. Repeatable."),
    ] = None,
    band: Annotated[tuple[float, float] | None, option("LOW HIGH", "Where to look, in Hz.")] = None,
    first_frequency: Annotated[float | None, option("HZ", "About where the first mode is.")] = None,
    units: UnitsOption = "si",
) -> None:
    """Find frequencies, periods, damping and shapes in records alone.

    The records may be of ambient vibration or of an earthquake, and no building need be described. Files that
    were not recorded together are set-ups, and are merged through the channels that they share. A channel is
    given by its name or number, as `driftline inspect` lists them.
    """

    def channels(given: list[str]) -> list[str | int]:
        return [int(one) if one.isdecimal() else one for one in given if one.casefold() != "none"]

    deliver(
        driftline.modes,
        output,
        files,
        units=units,
        dt=dt,
        base=channels(base) if base else None,
        references=channels(reference or []),
        band=band,
        first_frequency=first_frequency,
    )
