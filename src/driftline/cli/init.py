"""The ``driftline init`` command."""

from pathlib import Path
from typing import Annotated

import typer

from driftline.cli.terminal import FilesArgument, SkipRowsOption
from driftline.errors import InputError


def init(
    files: FilesArgument,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write the job here, not to the screen."),
    ] = None,
    skip_rows: SkipRowsOption = None,
) -> None:
    """Draft a job file from the headers of record files."""
    from driftline.workflows.init import init as draft

    text = draft(files, output.parent if output else Path(), skip_rows=skip_rows)
    if output is None:
        # A job file is UTF-8 even where the terminal, or a redirection of it, is not.
        typer.echo(text.encode(), nl=False)
        return
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        with output.open("x", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        cause = "it exists already" if output.exists() else error.strerror
        raise InputError(f"{output} cannot be written: {cause}. Choose another file name.") from None
    typer.echo(
        f"Wrote {output}. Fill in what it marks, then run: driftline identify {output} -o results", err=True
    )
