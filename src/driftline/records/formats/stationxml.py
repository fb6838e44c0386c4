"""Sensitivities and directions from StationXML, applied to channels in counts."""

import io
import os
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.source import library_errors, open_source, within
from driftline.records.text import decode, wide_encoding
from driftline.records.units import find_unit


class _Response(NamedTuple):
    gain: float
    unit: str
    azimuth: float | None
    dip: float | None


def is_stationxml(head: bytes) -> bool:
    """Tell whether `head` is the start of a StationXML document."""
    return bool(re.search(rb"<(\w+:)?FDSNStationXML", head[:4096].replace(b"\0", b"")))


def _narrow(data: bytes) -> bytes:
    """Return the document in UTF-8 if it is in UTF-16, as PowerShell saves it whatever it declares."""
    return re.sub(r"^<\?xml[^>]*>", "", decode(data)).encode() if wide_encoding(data) else data


def beside(path: Path) -> Iterator[tuple[str, bytes]]:
    """Yield the name and content of each StationXML file in the folder of `path`."""
    for other in sorted(path.parent.glob("*.[xX][mM][lL]")):
        try:
            with open_source(other) as source:
                data = source.read() if is_stationxml(source.head) else None
        except InputError:
            continue
        if data:
            yield other.name, data


def calibrate(channels: list[Channel], inventory: Any) -> list[Channel]:
    """Apply the inventory that the user gave: a path, or an ObsPy inventory."""
    if isinstance(inventory, str | os.PathLike):
        with within(f"its inventory, {inventory}"), open_source(Path(inventory)) as source:
            inventory = _parse(_narrow(source.read()))
    elif not hasattr(inventory, "networks"):
        raise InputError("'inventory' must be a StationXML file or an ObsPy inventory.")
    result = []
    for channel in channels:
        responses = _responses(inventory, channel) if _is_raw(channel) else set()
        if responses and not _is_whole(channel):
            note = "the inventory was applied to samples that are not whole counts: check that they were raw"
            channel = replace(channel, notes=(*channel.notes, note))
        result.append(_apply(channel, responses) if responses else channel)
    if all(new is old for new, old in zip(result, channels, strict=True)):
        raise InputError(
            f"the inventory has no sensitivity for {channels[0].name!r} at that time, or the record "
            "is not in counts. Give the StationXML of this station and date, or remove 'inventory'."
        )
    return result


def calibrate_from_nearby(
    channels: list[Channel], documents: Iterable[tuple[str, bytes]], *, in_folder: bool
) -> list[Channel]:
    """Apply StationXML found in the record's folder, or else in its archive.

    Fractional samples may be scaled already, and stay.
    """
    raw = [channel for channel in channels if _is_raw(channel) and _is_whole(channel)]
    found: dict[Channel, dict[_Response, str]] = {channel: {} for channel in raw}
    for name, content in documents if raw else ():
        with within(name):
            data = _narrow(content)
            for channel in raw:
                if channel.name.split(".")[1].encode() in data:
                    found[channel] |= dict.fromkeys(_responses(_parse(data), channel), name)
    result = []
    for channel in channels:
        if responses := found.get(channel):
            name = next(iter(responses.values()))
            notes = (*channel.notes, f"its counts were scaled by the sensitivity in {name}")
            noted = replace(channel, notes=notes, inventory=name if in_folder else "")
            channel = _apply(noted, set(responses))
        result.append(channel)
    return result


def _is_raw(channel: Channel) -> bool:
    return channel.unit in (None, "counts") and channel.dated and channel.name.count(".") == 3


def _is_whole(channel: Channel) -> bool:
    return not (np.abs(channel.values - np.rint(channel.values)) > 0).any()


@lru_cache(maxsize=4)
def _parse(data: bytes) -> Any:
    obspy = require("obspy", "seismic", "reading StationXML")
    if not is_stationxml(data) or b"<!DOCTYPE" in data:
        raise InputError("it is not plain StationXML. Fetch it from the data centre with level=response.")
    with library_errors("the StationXML"), warnings.catch_warnings(action="ignore"):
        return obspy.read_inventory(io.BytesIO(data), format="STATIONXML")


def _responses(inventory: Any, channel: Channel) -> set[_Response]:
    """Return the different responses that `inventory` gives for `channel` at its start."""
    wanted, start = channel.name.replace("--", "").upper(), channel.start or 0.0
    responses = set()
    for network in inventory:
        for station in network:
            for epoch in station:
                code = f"{network.code}.{station.code}.{epoch.location_code.strip('- ')}.{epoch.code}"
                begun = epoch.start_date is None or epoch.start_date.timestamp <= start
                ended = epoch.end_date is not None and epoch.end_date.timestamp <= start
                gain = epoch.response and epoch.response.instrument_sensitivity
                if (
                    code.upper() == wanted
                    and begun
                    and not ended
                    and gain
                    and gain.value
                    and gain.input_units
                ):
                    angles = (None if angle is None else float(angle) for angle in (epoch.azimuth, epoch.dip))
                    responses.add(_Response(float(gain.value), gain.input_units, *angles))
    return responses


def _apply(channel: Channel, responses: set[_Response]) -> Channel:
    if len(responses) > 1:
        raise InputError(
            f"the StationXML gives {len(responses)} different responses for {channel.name!r} at that "
            "time. Give, as 'inventory', a file with only the right one."
        )
    (response,) = responses
    notes, unit = channel.notes, find_unit(response.unit)
    if unit and unit.quantity == "velocity":
        notes += ("only the sensitivity was removed, which holds above the seismometer's corner frequency",)
    vertical = channel.vertical if response.dip is None else abs(response.dip) > 45
    azimuth = channel.azimuth if response.azimuth is None else response.azimuth % 360
    return replace(
        channel,
        values=channel.values / response.gain,
        unit=response.unit,
        azimuth=None if vertical else azimuth,
        vertical=vertical,
        notes=notes,
    )
