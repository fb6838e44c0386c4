"""The commands that take record files: ``inspect`` and ``init``."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from driftline._text import printable
from driftline.cli.terminal import FilesArgument, SkipRowsOption, option
from driftline.errors import InputError
from driftline.records.units import SI_UNITS, find_unit

if TYPE_CHECKING:
    from driftline.workflows.inspect import ChannelSummary

_HEADINGS = ("#", "name", "samples", "dt (s)", "unit", "peak", "azimuth", "start (UTC)", "location")


def inspect(
    files: FilesArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print a JSON list, for scripts.")] = False,
    dt: Annotated[float | None, option("SECONDS", "The time step, where a file gives none.")] = None,
    skip_rows: SkipRowsOption = None,
    inventory: Annotated[Path | None, option("FILE", "StationXML for records in counts.")] = None,
) -> None:
    """List the channels in record files.

    A job names a channel by the number or the name shown here. The format is known from a file's content:
    text tables, Excel, the agencies' strong-motion formats, miniSEED, SAC and what else ObsPy reads, UFF,
    LabVIEW, MATLAB, NumPy, HDF5 or Parquet.
    """
    from driftline.workflows.inspect import inspect as summarise

    listings = [summarise(file, dt=dt, skip_rows=skip_rows, inventory=inventory) for file in files]
    if as_json:
        rows = [asdict(entry) for entries in listings for entry in entries]
        typer.echo(json.dumps(rows, indent=2, allow_nan=False))
    else:
        typer.echo("\n\n".join(map(_listing, files, listings)))


def _listing(file: Path, entries: "list[ChannelSummary]") -> str:
    """Lay out plain text, with no name cut short and no control character from the file."""
    columns = [column for column in zip(_HEADINGS, *map(_row, entries), strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    lines = [str(file), *("  " + "  ".join(row).rstrip() for row in zip(*padded, strict=True))]
    for note in dict.fromkeys(note for entry in entries for note in entry.notes):
        numbers = [str(entry.number) for entry in entries if note in entry.notes]
        lines.append(f"  Note{'' if len(numbers) == len(entries) else ' on ' + ', '.join(numbers)}: {note}")
    return "\n".join(printable(line, "?") for line in lines)


def _peak(entry: "ChannelSummary") -> str:
    """Return the peak in the file's unit, and in SI too where that is another number."""
    unit = find_unit(entry.unit or "")
    if entry.peak is None:
        return ""
    own = f"{entry.peak / (unit.factor if unit else 1):.5g} {entry.unit or ''}".strip()
    if unit is None or unit.factor == 1 or unit.quantity not in SI_UNITS:
        return own
    return f"{own} ({entry.peak:.5g} {SI_UNITS[unit.quantity]})"


def _row(entry: "ChannelSummary") -> tuple[str, ...]:
    return (
        str(entry.number),
        entry.name,
        f"{entry.samples}" + (f" ({entry.missing} missing)" if entry.missing else ""),
        "not given" if entry.dt is None else f"{entry.dt:.8g}",
        entry.unit or "not given",
        _peak(entry),
        "vertical" if entry.vertical else "" if entry.azimuth is None else f"{entry.azimuth:g}",
        (entry.start or "").removesuffix("+00:00").replace("T", " "),
        entry.location,
    )


def init(
    files: FilesArgument,
    output: Annotated[
        Path | None, option("FILE", "Write the job to this new file, not to the screen.", "--output", "-o")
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
