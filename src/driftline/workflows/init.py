"""Draft a job file from the headers of record files."""

import math
import os
import re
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
# KiK-net's components end in 1 in the borehole and in 2 at the surface, in any format.
_KIK_NET = re.compile(r"(?:^|[\W_])(NS|EW|UD)([12])$")
_BUILDING = f"""\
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
"""
_SITE = f"""\
# A driftline job for a borehole array, drafted from the headers of the records.
# Replace any {BLANK} mark and its quotes by its value. Check each depth, and remove unwanted sensors.
# Then run: driftline identify JOB -o results

name = {{name}}

[site]
# boundaries = [0, 12, 40, 100]  # m, of the layers to report. Default: the depths of the sensors
# vs = [180, 320, 650]  # m/s in those layers, from a velocity log
# vs_uncertainty = 0.2  # makes that log a prior
# water_table = 3  # m; with plasticity_index and ocr, it sets Darendeli's curves
"""
_TAIL = """\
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
    Levels that the headers state are filled in, and marked "CHECK". So are depths, where the headers
    show a borehole array.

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
    depths = _depths(entries)
    places = depths or [f"level = {level}" for level in _levels(entries)]
    blocks = [_block(entry, place, skip_rows) for entry, place in zip(entries, places, strict=True)]
    name = paths[0].stem if len(paths) == 1 else paths[0].absolute().parent.name
    return "\n".join([(_SITE if depths else _BUILDING).format(name=quote(name)), _TAIL, *blocks])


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


def _depths(entries: list[_Listed]) -> list[str]:
    """Return each sensor's `depth` with its comment, or nothing unless the headers show a borehole array."""
    used = [entry.channel for entry in entries if not entry.reason]
    places = {_place_in_kik_net(channel) for channel in used}
    stated = {channel.depth for channel in used}
    on_floors = any(level is not None for level in levels_of([channel.location for channel in used]))
    if not ("borehole" in places and None not in places) and (on_floors or None in stated or len(stated) < 2):
        return []
    tops = {_station(one): one.elevation for one in used if _place_in_kik_net(one) == "surface"}
    lines = []
    for channel in (entry.channel for entry in entries):
        place, top = _place_in_kik_net(channel), tops.get(_station(channel))
        if place == "surface":
            line = "depth = 0  # the surface"
        elif top is not None and channel.elevation is not None and top > channel.elevation:
            heights = f"{top:g} and {channel.elevation:g} m"
            line = f"depth = {top - channel.elevation:g}  # CHECK: from the sensors' heights, {heights}"
        elif channel.depth is not None and (0 if place is None else 1e-9) <= channel.depth < math.inf:
            line = f"depth = {channel.depth:g}  # CHECK: from the header, m"
        else:
            line = f'depth = "{BLANK}"  # m'
        if channel.azimuth is None and (found := _KIK_NET.search(channel.name)) and found[1] != "UD":
            line += f"\nazimuth = {0 if found[1] == 'NS' else 90}  # from {quote(found[1])}"
        lines.append(line)
    return lines


def _place_in_kik_net(channel: Channel) -> str | None:
    found = _KIK_NET.search(channel.name)
    return None if found is None else "borehole" if found[2] == "1" else "surface"


def _station(channel: Channel) -> str:
    return channel.name[:-3]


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


def _block(entry: _Listed, place: str, skip_rows: int | None) -> str:
    """Return a [[sensor]] table, as comments if it is not in force."""
    lines = _table(entry.channel, entry.file, entry.named, place)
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


def _table(channel: Channel, file: str, named: bool, place: str) -> list[str]:
    lines = ["[[sensor]]", *place.splitlines(), f"file = {quote(file)}"]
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
