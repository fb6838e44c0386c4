"""Read records from files and from Python objects, and pick a channel from them."""

import math
import os
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from numbers import Integral, Real
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel, Remark, code_of
from driftline.records.formats import objects, stationxml
from driftline.records.formats.files import FileReader
from driftline.records.formats.labels import fold, split_label, split_suffix
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import open_source, within
from driftline.records.units import find_unit

_STEP_RANGE = (1e-9, 1e6)
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman")
_LISTED = 40


def read(
    source: Any, *, dt: float | None = None, skip_rows: int | None = None, inventory: Any = None
) -> list[Channel]:
    """Return the channels of a file or a Python object, each evenly sampled and in its own unit.

    A file's format is known from its content; see docs/formats.md. A column of time, or one that counts
    rows, is not a channel.

    Parameters
    ----------
    source : path, array (time, channel), dict of arrays, pandas frame or series, ObsPy stream or trace
        What to read. An archive gives the channels of all the records in it.
    dt : float, optional
        Step in s, in place of the source's own. A note says where the two differ by more than rounding.
    skip_rows : int, optional
        How many lines at the top of a table hold no samples.
    inventory : path or obspy.Inventory, optional
        StationXML for a record in counts. By default, one that matches in the same folder or archive.

    Returns
    -------
    list of Channel
        In the order of the source, with names that differ.

    Raises
    ------
    InputError
        If the source cannot be read without doubt. The message names the file, the place and the remedy.
    """
    channels = read_as_stated(source, dt=dt, skip_rows=skip_rows, inventory=inventory)
    return [with_step(channel, dt) for channel in channels]


def read_as_stated(
    source: Any, *, dt: float | None = None, skip_rows: int | None = None, inventory: Any = None
) -> list[Channel]:
    """Return what `read` does, but each channel at its own step. `dt` only helps to make sense of times."""
    if dt is not None and not (isinstance(dt, Real) and _STEP_RANGE[0] <= dt <= _STEP_RANGE[1]):
        raise InputError(f"'dt' must be a positive number of seconds, not {dt!r}.")
    if skip_rows is not None and not (isinstance(skip_rows, Integral) and skip_rows >= 0):
        raise InputError(f"'skip_rows' must be a whole number from 0 up, not {skip_rows!r}.")
    path = Path(source) if isinstance(source, str | os.PathLike) else None
    with within(str(path or "the data")), np.errstate(all="ignore"):
        try:
            channels = (
                _read_file(path, dt, skip_rows, inventory is None) if path else objects.read(source, dt)
            )
        except MemoryError:
            raise InputError("it does not fit in memory. Split the record into smaller files.") from None
        if inventory is not None:
            channels = stationxml.calibrate(channels, inventory)
        salvage = Salvage()
        for channel in channels:
            with salvage.part(f"channel {channel.name!r}"):
                if not len(channel.values):
                    raise InputError("it has no samples. Fetch or export the record again.")
                salvage.channels.append(channel)
        return [_finish(channel, path) for channel in _named_apart(salvage.result())]


def _read_file(path: Path, dt: float | None, skip_rows: int | None, look_nearby: bool) -> list[Channel]:
    with open_source(path, dt, skip_rows) as source:
        reader = FileReader(source.size)
        channels = reader.read(source)
    if not look_nearby:
        return channels
    channels = stationxml.calibrate_from_nearby(channels, reader.documents, in_folder=False)
    return stationxml.calibrate_from_nearby(channels, stationxml.beside(path), in_folder=True)


def _named_apart(channels: list[Channel]) -> list[Channel]:
    """Put the member, the location or the number before names that several channels share."""
    for prefixes in (
        [PurePosixPath(channel.file).name for channel in channels],
        [channel.file for channel in channels],
        [channel.location for channel in channels],
        [f"#{number}" for number in range(1, len(channels) + 1)],
    ):
        counts = Counter(channel.name for channel in channels)
        pairs = Counter(zip(prefixes, (channel.name for channel in channels), strict=True))
        unsettled = {name for (_, name), count in pairs.items() if count > 1}
        channels = [
            replace(channel, name=f"{prefix}: {channel.name}")
            if prefix and counts[channel.name] > 1 and channel.name not in unsettled
            else channel
            for prefix, channel in zip(prefixes, channels, strict=True)
        ]
    return channels


def _finish(channel: Channel, path: Path | None) -> Channel:
    values, notes, dt = channel.values, channel.notes, channel.dt
    if (infinite := np.isinf(values)).any():
        values = np.where(infinite, np.nan, values)
        notes += (f"{infinite.sum()} infinite value(s) were taken as missing",)
    if dt is not None and not _STEP_RANGE[0] <= dt <= _STEP_RANGE[1]:
        dt, notes = None, (*notes, f"the step that it states, {dt:g} s, is impossible: give 'dt'")
    known = channel.start is not None and math.isfinite(channel.start)
    return replace(
        channel,
        values=values,
        dt=dt and float(dt),
        start=round(float(channel.start or 0), 9) + 0.0 if known else None,
        dated=known and channel.dated,
        file=f"{path}/{channel.file}".removesuffix("/") if path else "",
        notes=tuple(Remark.of(code_of(note), f"{note}.") for note in dict.fromkeys(notes)),
    )


def with_step(channel: Channel, dt: float | None) -> Channel:
    """Return `channel` at the user's step, with a note if its own is another and not just a rounded form."""
    own = channel.dt
    if dt is None or own is None:
        return channel if dt is None else replace(channel, dt=float(dt))
    difference = abs(dt / own - 1)
    # Over the whole record, the two then part by less than a sample.
    alike = difference < 5e-4 and difference * len(channel.values) < 1
    if _is_rounded(own, dt) and not (alike and difference < 1e-4):
        return replace(channel, dt=float(dt))
    # The step of a whole rate, such as 0.01, is meant as it stands. One such as 0.0078 is short for 1/128.
    if alike or (_is_rounded(dt, own) and round(1 / dt, 6) % 1):
        return channel
    note = Remark.of("step-overridden", f"'dt' = {dt:.8g} s was used in place of its own step, {own:.8g} s.")
    return replace(channel, dt=float(dt), notes=(*channel.notes, note))


def is_overridden(channel: Channel) -> bool:
    """Tell whether `channel` has the user's step in place of that of its time stamps."""
    return any(code_of(note) == "step-overridden" for note in channel.notes)


def _is_rounded(short: float, full: float) -> bool:
    return abs(short / full - 1) < 0.01 and any(float(f"{full:.{digits}g}") == short for digits in (2, 3, 4))


def select(channels: Sequence[Channel], channel: int | str | None) -> Channel:
    """Return one of the channels that `read` gave.

    Parameters
    ----------
    channels : sequence of Channel
    channel : int, str or None
        A number from 1, as ``driftline inspect`` lists it, so not counting a column of time. Or a name in any
        letter case, with or without its unit; in an archive, also the name of a member.
        None takes the only one.

    Raises
    ------
    InputError
        Unless exactly one channel matches. The message lists those that there are.
    """
    matches = (
        list(channels) if channel is None else _by_name(channels, channel) if isinstance(channel, str) else []
    )
    if (
        not matches
        and re.fullmatch(r"\s*[0-9]{1,9}\s*", str(channel))
        and 1 <= int(channel or 0) <= len(channels)
    ):
        return _by_number(channels, int(channel or 0))
    if len(matches) == 1:
        return matches[0]
    file = os.path.commonpath([candidate.file for candidate in channels]) if channels else ""
    listed = [f"{n} {c.name!r}" for n, c in enumerate(channels, start=1) if not matches or c in matches]
    choices = ", ".join(listed[:_LISTED]) + (", ... (see driftline inspect)" if len(listed) > _LISTED else "")
    if channel is None:
        cause = f"there are {len(channels)} channels"
    else:
        cause = (
            f"{len(matches)} channels match {channel!r}" if matches else f"there is no channel {channel!r}"
        )
    lost = dict.fromkeys(
        note for c in channels for note in c.notes if code_of(note) == "channel-left-out" and not matches
    )
    raise InputError(
        f"{file or 'the data'}: {cause}. Set 'channel' to one of these numbers or names: {choices}."
        + "".join(f" Part of the file was {note}" for note in lost)
    )


def _by_number(channels: Sequence[Channel], number: int) -> Channel:
    """Return the channel in that place, with a note if the user may have meant the source's own numbering."""
    chosen = channels[number - 1]
    if chosen.renumbered or any(code_of(note) == "channel-left-out" for note in chosen.notes):
        note = (
            f"channel {number} is {chosen.name!r}, as vectors of time and parts that cannot be read are not "
            "counted. Check that this is the one meant, and give its name as 'channel'."
        )
        return replace(chosen, notes=(*chosen.notes, Remark.of("channel-number", note)))
    own = re.fullmatch(r"(?:column|chan) (\d+)", chosen.name)
    if own is None or int(own[1]) == number:
        return chosen
    note = f"channel {number}, as driftline inspect counts them, is the file's {chosen.name}."
    return replace(chosen, notes=(*chosen.notes, note))


def _by_name(channels: Sequence[Channel], name: str) -> list[Channel]:
    """Return the channels that match `name` in the strictest way in which any does."""
    if exact := [channel for channel in channels if channel.name == name]:
        return exact
    # A file in a legacy code page was decoded as Windows-1252, so try the name as it would have come out.
    garbled = (name.encode(page, "replace").decode("cp1252", "replace") for page in _CODE_PAGES)
    for spelling in chain([name], garbled if not name.isascii() else ()):
        for bare, unit in ((spelling, None), split_label(spelling), split_suffix(spelling)):
            for level in range(3):
                matches = [
                    channel
                    for channel in channels
                    if fold(bare.replace("\\", "/")) in _aliases(channel)[level]
                    and (unit is None or find_unit(unit) == find_unit(channel.unit or ""))
                ]
                if matches:
                    return matches
    return []


def _aliases(channel: Channel) -> tuple[set[str], set[str], set[str]]:
    """Return the channel's name; the names of its file; and the parts of its name."""
    name, path = fold(channel.name.replace("\\", "/")), PurePosixPath(fold(channel.file.replace("\\", "/")))
    members = {"/".join(path.parts[first:]) for first in range(len(path.parts))}
    codes = name.split(".")
    parts = {".".join(codes[first:]) for first in range(len(codes))} | {name.partition(": ")[2]}
    return {name}, members | {f"{member}: {name}" for member in members}, (parts | {path.stem}) - {""}
