"""The ``driftline compare`` command."""

from pathlib import Path
from typing import Annotated, Any

import typer

import driftline
from driftline.cli.terminal import FailOption, OutputOption, UnitsOption, deliver, option
from driftline.errors import InputError


def compare(
    baselines: Annotated[
        list[Path],
        typer.Argument(
            metavar="BASELINE_DIR...", help="Folders of identify's results for the sound structure."
        ),
    ],
    current: Annotated[Path, option("DIR", "The folder of identify's result to assess.")],
    output: OutputOption = Path("comparison"),
    drift_limit: Annotated[
        list[str] | None, option("RATIO", "A storey drift ratio to check, such as 0.005 or 0.5%. Repeatable.")
    ] = None,
    covariate: Annotated[
        list[str] | None,
        option(
            "NAME=A,B,...",
            "A condition that affects stiffness, such as temperature=4,18,11: its value in each "
            "baseline in order, then in the current event. Repeatable.",
        ),
    ] = None,
    method: Annotated[str, option("NAME", "auto, or published for the method of the PKF-UI paper.")] = "auto",
    mass_variation: Annotated[
        float,
        option("SHARE", "With --method published: the coefficient of variation of the mass, such as 0.07."),
    ] = 0.0,
    damping_variation: Annotated[
        float, option("SHARE", "With --method published: that of the damping ratios.")
    ] = 0.0,
    lognormal: Annotated[
        bool,
        typer.Option("--lognormal", help="With --method published: take those two as lognormal, not normal."),
    ] = False,
    fail_on_alarm: FailOption = False,
    units: UnitsOption = "si",
) -> None:
    """Find whether stiffness was lost or the building yielded, where, and how surely.

    Run identify on each event first, each into its own folder. More baselines teach how much the sound
    structure varies.
    """
    limits = [
        _number(text.removesuffix("%"), "--drift-limit") / (100 if "%" in text else 1)
        for text in drift_limit or []
    ]
    covariates = {}
    for text in covariate or []:
        name, _, values = text.partition("=")
        if name.strip() in covariates:
            raise InputError(f"--covariate {name.strip()} is given twice. List all its values in one.")
        covariates[name.strip()] = [_number(value, "--covariate NAME=A,B,...") for value in values.split(",")]
    options: dict[str, Any] = {
        "drift_limits": limits,
        "covariates": covariates,
        "method": method,
        "mass_variation": mass_variation,
        "damping_variation": damping_variation,
        "distribution": "lognormal" if lognormal else "normal",
    }
    deliver(
        lambda progress: driftline.compare(baselines, current, **options),
        output,
        fail_on_alarm=fail_on_alarm,
        units=units,
    )


def _number(text: str, option: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{option} needs numbers with a decimal point, not '{text}'.") from None
