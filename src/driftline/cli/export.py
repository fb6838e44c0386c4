"""The ``driftline export`` command."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

import driftline
from driftline.cli.terminal import option, printable


def export(
    result: Annotated[
        Path,
        typer.Argument(metavar="RESULT", help="The folder of a result of identify, simulate or predict."),
    ],
    to: Annotated[str, option("PROGRAM", "One of opensees, pelicun and pystrata.")],
    output: Annotated[
        Path,
        option(
            "FILE", "The file: .py for opensees, .csv for pelicun, either for pystrata.", "--output", "-o"
        ),
    ],
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the file if it exists.")] = False,
) -> None:
    """Write the identified model, or the demands, for another program.

    opensees: the building as an OpenSeesPy script. pelicun: drifts and floor accelerations, sampled from
    their uncertainty. pystrata: the site as a profile.
    """
    typer.echo(printable(f"Wrote {driftline.export(result, cast(Any, to), output, overwrite=overwrite)}"))
