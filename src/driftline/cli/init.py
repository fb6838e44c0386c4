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
        typer.Option(
            "--output", "-o", metavar="FILE", help="Write the job to this new file, not to the screen."
        ),
    ] = None,
    skip_rows: SkipRowsOption = None,
) -> None:
    """Draft a job file from the headers of record files.

    The draft lists a sensor for each horizontal channel. Open it in a text editor, and replace each "FILL IN"
    by what only you know, such as the number of storeys and each sensor's level.
    """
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
    name = f'"{output}"' if " " in str(output) else output
    typer.echo(f'Wrote {output}. Replace each "FILL IN" in it, then run: driftline identify {name}', err=True)
