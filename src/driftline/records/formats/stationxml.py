"""Sensitivities and directions from StationXML, applied to channels in counts."""

import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel, Remark, iso_date
from driftline.records.formats.headers import find_number, oriented
from driftline.records.formats.responses import Sensitivity, Stage, sensitivity
from driftline.records.formats.salvage import Salvage, noted
from driftline.records.formats.source import library_errors, open_source, within
from driftline.records.text import decode

# Degrees from the horizontal or the vertical at which a tenth of the other motion leaks in.
_OBLIQUE = 6


class _Epoch(NamedTuple):
    begins: float
    ends: float
    sensitivity: Sensitivity
    azimuth: float | None
    dip: float | None
    depth: float | None


def is_stationxml(head: bytes) -> bool:
    """Tell whether `head` is the start of a StationXML document."""
    return bool(re.search(rb"<(\w+:)?FDSNStationXML", head[:4096].replace(b"\0", b"")))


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
            document = _parse(source.read())
    elif hasattr(inventory, "networks"):
        with library_errors("its inventory"):
            inventory.write(buffer := io.BytesIO(), format="STATIONXML")
        document = _parse(buffer.getvalue())
    else:
        raise InputError("'inventory' must be a StationXML file or an ObsPy inventory.")
    salvage, matched = Salvage(), False
    for channel in channels:
        epochs = _epochs(document, channel) if _is_raw(channel) else []
        if epochs and not _is_whole(channel):
            note = Remark.of(
                "uncertain-gain",
                "the inventory was applied to samples that are not whole counts: check that they were raw",
            )
            (channel,) = noted([channel], note)
        matched |= bool(epochs)
        with salvage.part():
            salvage.channels.append(_apply(channel, epochs) if epochs else channel)
    if not matched:
        raise InputError(
            f"the inventory has no sensitivity for {channels[0].name!r} at that time, or the record "
            "is not in counts. Give the StationXML of this station and date, or remove 'inventory'."
        )
    return salvage.result()


def calibrate_from_nearby(
    channels: list[Channel], documents: Iterable[tuple[str, bytes]], *, in_folder: bool
) -> list[Channel]:
    """Apply StationXML found in the record's folder, or else in its archive.

    Fractional samples may be scaled already, and stay.
    """
    raw = [channel for channel in channels if _is_raw(channel) and _is_whole(channel)]
    found: dict[Channel, dict[_Epoch, str]] = {channel: {} for channel in raw}
    unread: dict[Channel, str] = {}
    for name, content in documents if raw else ():
        narrow = content.replace(b"\0", b"")
        for channel in raw:
            try:
                if channel.name.split(".")[1].encode() in narrow:
                    found[channel] |= dict.fromkeys(_epochs(_parse(content), channel), name)
            except InputError as error:
                unread[channel] = f"{name} was not used: {error}".removesuffix(".")
    salvage = Salvage()
    for channel in channels:
        with salvage.part():
            if epochs := found.get(channel):
                name = next(iter(epochs.values()))
                scaled = any(epoch.sensitivity.gain for epoch in epochs)
                note = (
                    f"its counts were scaled by the sensitivity in {name}"
                    if scaled
                    else f"{name} describes it"
                )
                channel = replace(channel, notes=(*channel.notes, note), inventory=name if in_folder else "")
                channel = _apply(channel, list(epochs))
            elif channel in unread:
                (channel,) = noted([channel], unread[channel])
            salvage.channels.append(channel)
    return salvage.result()


def _is_raw(channel: Channel) -> bool:
    return (channel.unit or "counts").lower() == "counts" and channel.dated and channel.name.count(".") == 3


def _is_whole(channel: Channel) -> bool:
    return not (np.abs(channel.values - np.rint(channel.values)) > 0).any()


@lru_cache(maxsize=4)
def _parse(data: bytes) -> Mapping[str, list[Element]]:
    """Return the Channel elements by NET.STA.LOC.CHA.

    ObsPy's reader is not used, because it refuses a document in which any stage lacks an element.
    """
    # PowerShell saves UTF-16 whatever the document declares.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", decode(data))
    if not is_stationxml(data) or "<!DOCTYPE" in text:
        raise InputError("it is not plain StationXML. Fetch it from the data centre with level=response.")
    with library_errors("the StationXML"):
        root = ElementTree.fromstring(text)
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    channels: dict[str, list[Element]] = {}
    for network in root.iterfind("Network"):
        for station in network.iterfind("Station"):
            for channel in station.iterfind("Channel"):
                location = channel.get("locationCode", "").strip("- ")
                code = f"{network.get('code')}.{station.get('code')}.{location}.{channel.get('code')}"
                channels.setdefault(code.upper(), []).append(channel)
    return channels


def _number(element: Element, path: str) -> float | None:
    return find_number(r"^\s*", element.findtext(path) or "")


def _date(element: Element, key: str, default: float) -> float:
    if not (text := element.get(key, "").strip()):
        return default
    with library_errors(f"the StationXML's {key}"):
        date = datetime.fromisoformat(text)
        return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def _stage(element: Element) -> Stage:
    stage = Stage(
        _number(element, "StageGain/Value"),
        _number(element, "StageGain/Frequency"),
        (element.findtext("*/InputUnits/Name") or "").strip(),
    )
    kind = (element.findtext("PolesZeros/PzTransferFunctionType") or "").upper()
    if "LAPLACE" not in kind:
        return stage
    zeros, poles = (
        tuple(
            complex(_number(root, "Real") or 0, _number(root, "Imaginary") or 0)
            * (math.tau if "HERTZ" in kind else 1)
            for root in element.iterfind(f"PolesZeros/{tag}")
        )
        for tag in ("Zero", "Pole")
    )
    return replace(stage, zeros=zeros, poles=poles)


def _epochs(document: Mapping[str, list[Element]], channel: Channel) -> list[_Epoch]:
    """Return the epochs that give a response during `channel`, provided that one does at its start."""
    code, start = channel.name.partition(" ")[0].replace("--", "").upper(), channel.start or 0.0
    end = start + (channel.dt or 0.0) * (len(channel.values) - 1)
    epochs = []
    for element in document.get(code, []):
        begins, ends = _date(element, "startDate", -math.inf), _date(element, "endDate", math.inf)
        if begins > end or ends <= start:
            continue
        overall = None
        if (whole := element.find("Response/InstrumentSensitivity")) is not None:
            unit = (whole.findtext("InputUnits/Name") or "").strip()
            overall = Stage(_number(whole, "Value"), _number(whole, "Frequency"), unit)
        stages = sorted(
            element.iterfind("Response/Stage"), key=lambda s: find_number("^", s.get("number", "")) or 0
        )
        if found := sensitivity(overall, list(map(_stage, stages)), code.rpartition(".")[2]):
            azimuth, dip, depth = (_number(element, name) for name in ("Azimuth", "Dip", "Depth"))
            epochs.append(_Epoch(max(begins, start), ends, found, azimuth, dip, depth))
    return epochs if any(epoch.begins == start for epoch in epochs) else []


def _apply(channel: Channel, epochs: list[_Epoch]) -> Channel:
    """Divide each sample by the gain of its epoch, and turn the channel as the first epoch says."""
    epochs = sorted(epochs, key=lambda epoch: epoch.begins)
    first = epochs[0]
    rivals = {(*e.sensitivity[:2], e.azimuth, e.dip) for e in epochs if e.begins == first.begins}
    if len(rivals) > 1:
        raise InputError(
            f"the StationXML gives {len(rivals)} different responses for {channel.name!r} at that "
            "time. Give, as 'inventory', a file with only the right one."
        )
    gain, unit, notes = first.sensitivity
    if gain is None:
        return _pointed(replace(channel, notes=channel.notes + notes), first)
    values, step = channel.values / gain, channel.dt or math.inf
    for before, epoch in pairwise(epochs):
        if (before.sensitivity[:2], *before[3:]) == (epoch.sensitivity[:2], *epoch[3:]):
            continue
        after, when = (
            slice(math.ceil((epoch.begins - first.begins) / step - 1e-3), None),
            iso_date(epoch.begins),
        )
        if epoch.sensitivity.gain and (epoch.sensitivity.unit, *epoch[3:]) == (unit, *first[3:]):
            values[after] = channel.values[after] / epoch.sensitivity.gain
            notes += (
                Remark.of(
                    "uncertain-gain",
                    f"its sensitivity changes by a factor of {epoch.sensitivity.gain / gain:.4g} at {when}; "
                    "each part was scaled by its own",
                ),
                *epoch.sensitivity.notes,
            )
        else:
            values[after] = np.nan
            notes += (f"its unit or direction changes at {when}; the samples from then on are a gap",)
    if (last := max(epoch.ends for epoch in epochs)) < first.begins + (channel.dt or 0) * (len(values) - 1):
        notes += (
            Remark.of(
                "uncertain-gain",
                f"the StationXML ends at {iso_date(last)}; its last sensitivity was kept from then on",
            ),
        )
    notes = channel.notes + tuple(dict.fromkeys(notes))
    return _pointed(replace(channel, values=values, unit=unit, notes=notes), first)


def _pointed(channel: Channel, epoch: _Epoch) -> Channel:
    """Return `channel` with the epoch's direction. A dip is positive downward."""
    dip, notes = epoch.dip, []
    if dip is not None and _OBLIQUE < abs(dip) < 90 - _OBLIQUE:
        notes.append(f"it dips by {dip:g} degrees, so it mixes horizontal and vertical motion")
    if dip is not None and abs(dip) > 45:
        if channel.azimuth is not None:
            notes.append(f"its code is horizontal, but the StationXML's dip of {dip:g} degrees was followed")
        channel = oriented(channel, "down" if dip > 0 else "up")
    elif channel.vertical:
        # Many documents leave both angles at 0.
        if dip is not None:
            notes.append(f"its code is vertical, so the StationXML's dip of {dip:g} degrees was not followed")
    elif epoch.azimuth is not None:
        channel = replace(channel, azimuth=epoch.azimuth % 360)
    return noted([channel if epoch.depth is None else replace(channel, depth=epoch.depth)], *notes)[0]
