"""Read records from files and from Python objects."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.text import decode


def read(
    source: Any, *, dt: float | None = None, skip_rows: int | None = None, inventory: Any = None
) -> list[Channel]:
    """Return the channels of a file, an array (time, channel) or a dict of arrays."""
    if isinstance(source, Mapping):
        return [Channel(str(name), values, dt) for name, values in source.items()]
    if not isinstance(source, str | Path):
        columns = np.asarray(source, dtype=float).reshape(len(source), -1).T
        return [Channel(f"column {i}", values, dt) for i, values in enumerate(columns, start=1)]
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and folder.")
    data = path.read_bytes()
    if re.match(rb"\d{6}[DRQM]", data):
        return _miniseed(path, inventory)
    lines = decode(data).splitlines()[skip_rows or 0 :]
    first = next(i for i, line in enumerate(lines) if re.fullmatch(r"[-+\d.eE,\s]+", line))
    table = np.loadtxt(lines[first:], delimiter="," if "," in lines[first] else None, ndmin=2)
    names = lines[first - 1].split(",") if first else [f"column {i + 1}" for i in range(table.shape[1])]
    channels, start = [], None
    for label, values in zip(names, table.T, strict=True):
        name, _, unit = label.rstrip(")").partition(" (")
        if name in ("time", "SampleTimeFine"):
            time = values * (1 if name == "time" else 1e-6)
            start, dt = time[0], (time[-1] - time[0]) / (len(time) - 1)
        elif name != "PacketCounter":
            unit = "m/s2" if name.startswith("Acc_") else unit
            channels.append(Channel(name, values, dt, unit or None, start, file=str(path)))
    return channels


def _miniseed(path: Path, inventory: Any) -> list[Channel]:
    import obspy

    stream = obspy.read(path)
    stations = obspy.read_inventory(inventory or next(path.parent.glob("*.xml")))
    channels = []
    for trace in stream:
        gain = stations.get_response(trace.id, trace.stats.starttime).instrument_sensitivity
        values, start = trace.data / gain.value, trace.stats.starttime.timestamp
        channels.append(Channel(trace.id, values, trace.stats.delta, gain.input_units, start, True))
    return channels


def select(channels: Sequence[Channel], channel: int | str | None) -> Channel:
    """Return the channel with this name, or this number from 1."""
    for number, candidate in enumerate(channels, start=1):
        if str(channel).casefold() in (str(number), candidate.name.casefold()):
            return candidate
    if channel is None and len(channels) == 1:
        return channels[0]
    raise InputError(f"no channel {channel!r}. Choose from: {', '.join(c.name for c in channels)}.")
