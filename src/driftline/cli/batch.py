"""The ``batch`` command."""

from pathlib import Path
from typing import Annotated

import typer

import driftline
from driftline.cli.terminal import FailOption, OutputOption, UnitsOption, announce, option, show_progress


def batch(
    paths: Annotated[
        list[Path],
        typer.Argument(
            metavar="JOB... [RECORD...]",
            help="Job files (.toml) or folders of them; or one job, then the file or folder of each event.",
        ),
    ],
    output: OutputOption = Path("batch"),
    window: Annotated[float | None, option("SECONDS", "Cut each record into windows of this length.")] = None,
    step: Annotated[
        float | None, option("SECONDS", "From one window to the next. Default: their length.")
    ] = None,
    workers: Annotated[int | None, option("N", "Local processes. Default: one a core.")] = None,
    scheduler: Annotated[str | None, option("ADDRESS", "Run on this Dask cluster.")] = None,
    reports: Annotated[bool, typer.Option(help="Write a report for each item too.")] = True,
    fail_on_alarm: FailOption = False,
    units: UnitsOption = "si",
) -> None:
    """Identify many events, structures or windows, and show the trends.

    Run it again with the same folder to resume: only new, changed and unfinished items are analysed.
    """
    jobs = [path for path in paths if path.suffix.lower() == ".toml"]
    records = [path for path in paths if path.suffix.lower() != ".toml"]
    if not jobs:
        jobs, records = (paths, []) if all(map(Path.is_dir, paths)) else (paths[:1], paths[1:])
    with show_progress() as progress:
        result = driftline.batch(
            jobs,
            records or None,
            output=output,
            window=window,
            step=step,
            workers=workers,
            scheduler=scheduler,
            reports=reports,
            report_units=units,
            progress=progress,
        )
    announce(result, output, fail_on_alarm=fail_on_alarm, units=units)
