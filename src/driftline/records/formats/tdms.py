"""LabVIEW TDMS files, through npTDMS."""

import logging
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.arrays import from_arrays
from driftline.records.formats.source import NoRecordError, Source, damaged, library_errors, within
from driftline.records.limits import check_shape

_LEAD_IN_BYTES = 28
_BIG_ENDIAN = 1 << 6


def detect(source: Source) -> bool:
    """Tell whether `source` starts like a TDMS file."""
    return source.head.startswith(b"TDSm")


def read(source: Source) -> list[Channel]:
    """Return every numeric channel, scaled, with its group as `location`."""
    nptdms = require("nptdms", "tdms", "reading TDMS files")
    _check_segments(source)
    channels = []
    with library_errors("the TDMS segments"), _complaints_raised():
        groups = nptdms.TdmsFile.read_metadata(source.rewound()).groups()
        lengths = [len(channel) for group in groups for channel in group.channels()]
        check_shape(sum(lengths) / max(len(lengths), 1), len(lengths))
        for group in nptdms.TdmsFile.read(source.rewound()).groups():
            with within(f"group {group.name!r}"):
                channels += [replace(channel, location=group.name) for channel in _group(group, source.dt)]
    if not channels:
        raise NoRecordError("it has no channel with samples. Check that the recording was saved.")
    return channels


def _check_segments(source: Source) -> None:
    """Follow the chain of segments to the last byte, since npTDMS reads what it can of a cut file."""
    position = 0
    while position < source.size:
        lead_in = source.read(position, _LEAD_IN_BYTES)
        if len(lead_in) < _LEAD_IN_BYTES or not lead_in.startswith(b"TDSm"):
            raise damaged(f"byte {position}", "expected the start of a TDMS segment")
        length, metadata = struct.unpack_from(">QQ" if lead_in[4] & _BIG_ENDIAN else "<QQ", lead_in, 12)
        if metadata > length or position + _LEAD_IN_BYTES + length > source.size:
            raise damaged(f"byte {position}", "the segment that starts here is incomplete")
        position += _LEAD_IN_BYTES + length


@contextmanager
def _complaints_raised() -> Iterator[None]:
    """Raise what npTDMS would only log, such as a scaling that it cannot apply."""

    def stop(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            raise InputError(f"the TDMS segments: {record.getMessage()[:200]}. Export the channels as CSV.")
        return True

    names = [name for name in logging.root.manager.loggerDict if name.startswith("nptdms.")]
    for name in names:
        logging.getLogger(name).addFilter(stop)
    try:
        yield
    finally:
        for name in names:
            logging.getLogger(name).removeFilter(stop)


def _group(group: Any, dt: float | None) -> list[Channel]:
    waveforms, plain, units = [], {}, {}
    for channel in group.channels():
        if not len(channel) or channel.dtype.kind not in "iufM":
            continue
        properties = channel.properties
        unit = str(properties.get("unit_string") or properties.get("NI_UnitDescription") or "") or None
        if "wf_increment" not in properties or channel.dtype.kind == "M":
            plain[channel.name], units[channel.name] = channel[:], unit
        elif str(properties.get("wf_xunit_string") or "s").lower() in ("s", "sec", "seconds"):
            began = np.datetime64(properties.get("wf_start_time", "1904"), "us").astype(np.int64) / 1e6
            start = max(began, 0.0) + float(properties.get("wf_start_offset", 0.0))
            step = float(f"{properties['wf_increment']:.15g}")
            waveforms.append(Channel(channel.name, channel[:], step, unit, start, bool(began > 0)))
    try:
        return waveforms + (from_arrays(plain, dt, units=units) if plain else [])
    except NoRecordError:
        return waveforms
