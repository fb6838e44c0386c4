"""The ``driftline predict`` command."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import OutputOption, UnitsOption, deliver, option


def predict(
    results: Annotated[
        list[Path],
        typer.Argument(metavar="RESULT_DIR...", help="Folders of identify's results for earlier events."),
    ],
    job: Annotated[Path, option("FILE", "The job of the new event.")],
    output: OutputOption = Path("prediction"),
    units: UnitsOption = "si",
) -> None:
    """Predict the motion of every level in a new event.

    The job needs only the sensor at the base: level 0 of a building, or the deepest of a borehole. Any other
    sensors are not used, and show how good the prediction is. More earlier events make it better.
    """
    deliver(lambda progress: driftline.predict(results, job, progress=progress), output, units=units)
