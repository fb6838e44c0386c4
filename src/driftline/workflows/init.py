"""Draft a job file from the headers of record files."""

import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from driftline._text import printable
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.source import open_source
from driftline.records.formats.stationxml import is_stationxml
from driftline.records.read import read
from driftline.workflows.inputs.sources import quantity_of
from driftline.workflows.job.file import BLANK
from driftline.workflows.job.floors import levels_of
from driftline.workflows.job.text import format_value, quote

_MOTIONS = ("acceleration", "velocity", "displacement")
_HEAD = f"""\
# A driftline job, drafted from the headers of the records.
# Replace each {BLANK} mark and its quotes by its value, as in storeys = 6. Remove unwanted sensors.
# Check each level that is marked CHECK, as it was read from words. "roof" is the top level.
# Then run: driftline identify JOB -o results

name = {{name}}

[building]
storeys = "{BLANK}"  # how many storeys stand above the base
# height = 3.2  # of one storey: m, or as "10.5 ft"; or a list from the bottom up. Drift ratios need it
# mass = 4.1e5  # kg a floor, or as "410 t"; likewise. Without it, stiffness is per unit floor mass
# azimuth = 0  # of the x axis, in degrees clockwise from north. Default: the lowest sensor's

# For a borehole array, remove [building] and give each sensor a depth, in m, in place of its level.

# [analysis]
# window = [30, 80]  # s from the start of the common record
# band = [0.3, 10]  # Hz

# A sensor may also have: name; scale (-1 flips it); azimuth; x and y (m from the centre of mass);
# role = "check" (left out of the fit, and predicted).
"""


class _Listed(NamedTuple):
    """A channel of `file`, whether the job must name it, and any `reason` not to use it."""

    channel: Channel
    file: str
    named: bool
    reason: str


def init(
    files: Iterable[str | os.PathLike[str]] | str | os.PathLike[str],
    folder: str | Path = ".",
    *,
    skip_rows: int | None = None,
) -> str:
    """Return the text of a commented job for the records in `files`.

    What only the user knows is marked "FILL IN", and the job does not load until each mark is replaced.
    Levels that the headers state are filled in, and marked "CHECK".

    Parameters
    ----------
    files : path, or iterable of paths
        Record files in any format that `read` takes. StationXML files among them are passed over.
    folder : path
        Where the job file will be kept. Its file names start from there.
    skip_rows : int, optional
        Lines at the top of each table that hold no samples.

    Raises
    ------
    InputError
        If a file cannot be read, or none holds a record of horizontal motion.
    """
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    paths = [path for path in dict.fromkeys(paths) if not _is_station_metadata(path)]
    entries = [entry for path in paths for entry in _entries(path, Path(folder), skip_rows)]
    if all(entry.reason for entry in entries):
        raise InputError(
            "The files hold no record of horizontal motion. `driftline inspect` lists what they do hold."
        )
    blocks = [_block(entry, level, skip_rows) for entry, level in zip(entries, _levels(entries), strict=True)]
    name = paths[0].stem if len(paths) == 1 else paths[0].absolute().parent.name
    return "\n".join([_HEAD.format(name=quote(name)), *blocks])


def _is_station_metadata(path: Path) -> bool:
    """Return whether the file is StationXML, which a wildcard picks up along with its records."""
    with suppress(InputError), open_source(path) as source:
        return is_stationxml(source.head)
    return False


def _entries(path: Path, folder: Path, skip_rows: int | None) -> list[_Listed]:
    """Return each channel of a file that is worth listing."""
    channels = read(path, skip_rows=skip_rows)
    try:
        file = Path(os.path.relpath(path.parent.resolve() / path.name, folder.resolve()))
    except ValueError:  # another drive
        file = path.absolute()
    accelerations = [channel for channel in channels if quantity_of(channel) == "acceleration"]
    entries = []
    for channel in channels:
        quantity = quantity_of(channel)
        if quantity != "acceleration" and any(_derived(channel, source) for source in accelerations):
            continue
        reason = ""
        if channel.vertical:
            reason = "Vertical, so not used"
        elif quantity is not None and quantity not in _MOTIONS:
            reason = f"Not a motion but {quantity}, so not used"
        elif quantity is None and accelerations:
            reason = "No unit of motion is given, so not used"
        entries.append(_Listed(channel, file.as_posix(), len(channels) > 1, reason))
    return entries


def _levels(entries: list[_Listed]) -> list[str]:
    """Return the value of each `level`, with its comment. Names count only if they place every sensor."""
    places = [entry.channel.location for entry in entries]
    levels = levels_of(places)
    if all(level is None for level in levels):
        names = [entry.channel.name for entry in entries]
        by_name = levels_of(names)
        if all(level is not None or entry.reason for level, entry in zip(by_name, entries, strict=True)):
            places, levels = names, by_name
    return [
        f'"{BLANK}"  # 0 is the base'
        if level is None
        else f"{format_value(level)}  # CHECK: from {quote(place)}; 0 is the base"
        for level, place in zip(levels, places, strict=True)
    ]


def _block(entry: _Listed, level: str, skip_rows: int | None) -> str:
    """Return a [[sensor]] table, as comments if it is not in force."""
    lines = _table(entry.channel, entry.file, entry.named, level)
    lines += [] if skip_rows is None else [f"skip_rows = {skip_rows}"]
    comments = [_facts(entry.channel), entry.reason, *entry.channel.notes]
    text = "".join(f"# {printable(comment).strip()}\n" for comment in comments if comment)
    return text + "".join(f"{'# ' if entry.reason else ''}{line}\n" for line in lines)


def _derived(channel: Channel, acceleration: Channel) -> bool:
    """Return whether `channel` is a velocity or displacement computed from `acceleration`."""
    return channel.name.endswith(f"{acceleration.name} {quantity_of(channel)}")


def _facts(channel: Channel) -> str:
    facts = [
        channel.location,
        "" if channel.azimuth is None else f"azimuth {channel.azimuth:g}",
        channel.unit,
        f"{len(channel.values)} samples" + (f" at {1 / channel.dt:.6g} Hz" if channel.dt else ""),
    ]
    return "; ".join(filter(None, facts))


def _table(channel: Channel, file: str, named: bool, level: str) -> list[str]:
    lines = ["[[sensor]]", f"level = {level}", f"file = {quote(file)}"]
    if named:
        lines.append(f"channel = {quote(channel.name)}")
    if quantity_of(channel) is None:
        lines.append(f'unit = "{BLANK}"  # such as "g" or "m/s2"')
        if channel.unit:
            lines.append(f'scale = "{BLANK}"  # that unit per {printable(channel.unit)}')
    if channel.dt is None:
        lines.append(f'dt = "{BLANK}"  # s')
    if quantity_of(channel) in _MOTIONS[1:]:
        lines.append(f'relative = "{BLANK}"  # true if measured against the base, false if absolute')
    return lines
