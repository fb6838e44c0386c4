"""LabVIEW TDMS files, through npTDMS."""

import io
import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any, BinaryIO

import numpy as np

from driftline._arrays import Array
from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.arrays import as_column, from_arrays
from driftline.records.formats.labels import hints_time
from driftline.records.formats.pieces import Piece, join, named_in_parts
from driftline.records.formats.salvage import Salvage, noted
from driftline.records.formats.source import NoRecordError, RecordFile, damaged, library_errors
from driftline.records.formats.timing import find_clocks
from driftline.records.limits import check_shape
from driftline.records.units import find_unit

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6
_1904_TO_1970 = 2_082_844_800
_VERSIONS = (4712, 4713)
# A program stamps each block by the computer's clock, which ticks every 16 ms and is read late.
_STAMP_RESOLUTION = 0.05
_SCALING = re.compile(r"NI_Scal|NI_Number_Of_Scales")

Properties = dict[str, Any]
# A channel's properties as they stand at each sample where a segment sets some.
History = dict[int, Properties]


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a TDMS file."""
    return source.head.startswith(b"TDSm")


def read(source: RecordFile) -> list[Channel]:
    """Return every numeric channel, scaled, with its group as `location`."""
    nptdms = require("nptdms", "tdms", "reading TDMS files")
    end, notes = _sound_segments(source)
    stream = source.rewound() if end == source.size else io.BytesIO(source.read(0, end))
    salvage = Salvage()
    with library_errors("the TDMS segments"), _quiet():
        histories, short = _histories(nptdms, stream)
        stream.seek(0)
        file = nptdms.TdmsFile.read(stream)
        for group in file.groups():
            first = len(salvage.channels)
            _read_group(nptdms, file, group, histories, source.dt, salvage)
            salvage.channels[first:] = [replace(c, location=group.name) for c in salvage.channels[first:]]
    if any(_was_miscounted(channel) for group in file.groups() for channel in group.channels()):
        salvage.channels = [replace(channel, renumbered=True) for channel in salvage.channels]
    if short and not notes:
        notes = [
            Remark.of(
                "damaged-file",
                "a segment ends within a block of samples: the file may be cut off or damaged there",
            )
        ]
    if notes and not salvage.channels and not salvage.failures:
        raise damaged("the TDMS segments", "they end before the first sample")
    return noted(
        salvage.result("it has no channel with samples. Check that the recording was saved."), *notes
    )


def _was_miscounted(channel: Any) -> bool:
    """Tell whether driftline 0.1 left this waveform out, or counted it although it holds time."""
    axis = str(channel.properties.get("wf_xunit_string") or "s").lower()
    waveform = "wf_increment" in channel.properties and channel.dtype.kind in "iuf"
    return waveform and (
        axis in ("ms", "us", "\u00b5s", "min") or hints_time(channel.name, _unit(channel.properties))
    )


def _sound_segments(source: RecordFile) -> tuple[int, list[str]]:
    """Follow the chain of segments. Return where it ends, and a note if the file was not closed there."""
    position = 0
    while position < source.size:
        lead_in = source.read(position, _LEAD_IN_BYTES).ljust(_LEAD_IN_BYTES, b"\xff")
        version, length, metadata = struct.unpack_from(
            ">IQQ" if lead_in[4] & _BIG_ENDIAN else "<IQQ", lead_in, 8
        )
        room = source.size - position - _LEAD_IN_BYTES
        if not lead_in.startswith(b"TDSm") or version not in _VERSIONS or metadata > min(length, room):
            if not position:
                raise damaged("byte 0", "the first TDMS segment is incomplete")
            return position, [
                Remark.of(
                    "damaged-file",
                    f"the file is cut off or damaged at byte {position}, and was read up to there",
                )
            ]
        if length > room:
            return source.size, [
                Remark.of(
                    "damaged-file",
                    f"the last segment, at byte {position}, was not closed: the file may be cut off",
                )
            ]
        position += _LEAD_IN_BYTES + length
    return position, []


@contextmanager
def _quiet() -> Iterator[None]:
    """Keep npTDMS's log off the terminal. What it says is checked here, since a user may turn the log off."""

    def drop(record: logging.LogRecord) -> bool:
        return False

    loggers = [
        logging.getLogger(name)
        for name in list(logging.root.manager.loggerDict)
        if name.startswith("nptdms.")
    ]
    for logger in loggers:
        logger.addFilter(drop)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(drop)


def _histories(nptdms: Any, stream: BinaryIO) -> tuple[dict[str, History], bool]:
    """Return the history of each object, and whether a segment ends within a block of samples.

    npTDMS keeps only the last value of a property, so its reader is watched as it takes each segment.
    """
    histories: dict[str, History] = {}
    counts: dict[str, int] = {}

    class Watched(nptdms.reader.TdmsReader):
        def _update_object_properties(self, properties: Any, *rest: Any) -> None:
            super()._update_object_properties(properties, *rest)
            for path in properties or ():
                histories.setdefault(path, {})[counts.get(path, 0)] = dict(
                    self.object_metadata[path].properties
                )
            counts.update((path, item.num_values) for path, item in self.object_metadata.items())

    stream.seek(0)
    reader = Watched(stream)
    reader.read_metadata()
    lengths = [count for count in counts.values() if count]
    check_shape(sum(lengths) / max(len(lengths), 1), len(lengths))
    return histories, any(segment.final_chunk_lengths_override for segment in reader._segments)


def _read_group(
    nptdms: Any, file: Any, group: Any, histories: dict[str, History], dt: float | None, salvage: Salvage
) -> None:
    found: list[tuple[Any, Array, History]] = []
    for channel in group.channels():
        with salvage.part(f"channel {channel.name!r}"), library_errors("its samples"):
            if len(channel):
                history = _history(histories.get(channel.path, {}), len(channel))
                _check_scaling(nptdms, history, group.properties, file.properties)
                if channel.dtype.kind in "iufM":
                    found.append((channel, channel[:], history))
    timed = {
        len(values)
        for channel, values, history in found
        if find_clocks([as_column(channel.name, 1, values, _unit(history[0]))], by_place=False)[0]
    }
    arrays: dict[str, Any] = {}
    for channel, values, history in found:
        with salvage.part(f"channel {channel.name!r}"):
            if len(values) not in timed and _step(history[0]) is not None:
                salvage.channels += _waveform(channel.name, values, history)
            else:
                arrays |= _as_arrays(channel.name, values, history)
    if arrays:
        with salvage.part(f"group {group.name!r}"):
            salvage.channels += from_arrays(arrays, dt)


def _history(history: History, count: int) -> History:
    """Return the states that hold for some of `count` samples. A property set late holds from the start."""
    first: Properties = {}
    for state in reversed(history.values()):
        first |= state
    return {0: first} | {sample: first | state for sample, state in history.items() if 0 < sample < count}


def _check_scaling(nptdms: Any, history: History, *inherited: Properties) -> None:
    scalings = [{k: v for k, v in state.items() if _SCALING.match(k)} for state in history.values()]
    if any(scaling != scalings[0] for scaling in scalings):
        raise InputError("its scaling changes within the file. Export the channels as CSV.")
    for properties in (history[0], *inherited):
        kinds = [str(value) for key, value in properties.items() if key.endswith("_Scale_Type")]
        due = (
            kinds
            and properties.get("NI_Scaling_Status") != "scaled"
            and properties.get("NI_Number_Of_Scales") != 0
        )
        if due:
            if nptdms.scaling.get_scaling(properties, {}, {}) is None:
                raise InputError(f"Unsupported scale type: {', '.join(kinds)}. Export the channels as CSV.")
            return


def _unit(properties: Properties) -> str | None:
    return str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "") or None


def _seconds(properties: Properties) -> float:
    """Return the length in s of the unit along the waveform's axis."""
    axis = str(properties.get("wf_xunit_string") or "s")
    unit = find_unit(axis)
    if unit is None or unit.quantity != "time":
        raise NoRecordError(f"its axis is in {axis!r}, so it is not a time history. Export the time signals.")
    return unit.factor


def _step(properties: Properties) -> float | None:
    """Return the step in s. LabVIEW writes 1 s where the program gave none."""
    step = float(f"{float(properties.get('wf_increment', 0)) * _seconds(properties):.15g}")
    return None if step in (0, 1) else step


def _start(properties: Properties) -> tuple[float, bool]:
    stamp = properties.get("wf_start_time")
    began = round(stamp.seconds - _1904_TO_1970 + stamp.second_fractions / 2**64, 6) if stamp else 0.0
    return max(began, 0.0) + float(properties.get("wf_start_offset", 0.0)) * _seconds(properties), bool(
        began > 0
    )


def _as_arrays(name: str, values: Array, history: History) -> dict[str, Any]:
    """Return a channel that takes its time from another, or has none, as `from_arrays` takes it."""
    if len({_unit(state) for state in history.values()}) > 1:
        raise InputError("its unit changes within the file. Export each recording on its own.")
    (start, dated), step = _start(history[0]), _step(history[0])
    facts = {"unit": _unit(history[0]), "dt": step, "t0": start if dated else None}
    return {name: values} | {f"{name}.{key}": value for key, value in facts.items() if value is not None}


def _waveform(name: str, values: Array, history: History) -> list[Channel]:
    """Return a channel with its own step: a part for each step and unit, with gaps where its stamps skip."""
    blocks = zip(history.values(), np.split(values.astype(np.float64), list(history)[1:]), strict=True)
    parts, stamp, due = [], np.nan, -np.inf
    for (step, unit), run in groupby(blocks, lambda block: (_step(block[0]), _unit(block[0]))):
        if step is None:
            raise InputError("its step is lost within the file. Export each recording on its own.")
        pieces, early = [], False
        for state, block in run:
            (start, dated), before = _start(state), stamp
            stamp = start
            # Segments never overlap, so one follows on unless it has a new stamp that allows otherwise.
            if start == before or start < due - _STAMP_RESOLUTION:
                early, start = early or start != before, due
            pieces.append(Piece(start, block))
            due = start + step * len(block)
        notes = ("some segments are stamped too early, and were taken to follow on",) if early else ()
        parts += join(
            Channel(name, np.empty(0), step, unit, dated=dated, notes=notes), pieces, _STAMP_RESOLUTION
        )
    return named_in_parts(parts, "its step or unit changes within the file, so it is split into parts")
