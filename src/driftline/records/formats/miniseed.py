"""miniSEED 2 and the data records of full SEED. The records are found here, and decoded by ObsPy."""

import calendar
import io
import re
import struct
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.salvage import Salvage, noted
from driftline.records.formats.source import NoRecordError, RecordFile, damaged, library_errors, within
from driftline.records.formats.traces import Block, from_blocks
from driftline.records.limits import check_shape

# The quality letter, the codes, a year in either byte order, the day, and a possible time of day.
_AFTER_NUMBER = rb"[DRQM].{13}(?:[\x07\x08].[\0\1].|.[\x07\x08].[\0\1])[\0-\x17][\0-\x3b][\0-\x3c]"
_RECORD = re.compile(rb".{6}" + _AFTER_NUMBER, re.DOTALL)
_NUMBERED_RECORD = re.compile(rb"[\d \0]{6}(?=.[ \0])" + _AFTER_NUMBER, re.DOTALL)
_VOLUME = re.compile(rb"\d{6}V 0[01]\d")
_NOISE_RECORD = re.compile(rb"[\d ]{6} *")
_SHORTEST_RECORD = 64
_SAMPLE_BYTES = {0: 1, 1: 2, 2: 3, 3: 4, 4: 4, 5: 8, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}
_TIME_CORRECTED = 0x02


class _Record(NamedTuple):
    position: int
    data: memoryview
    samples: int
    start: float


def detect(source: RecordFile) -> bool:
    """Tell whether `source` is a SEED volume, or has a miniSEED record near its start."""
    head = source.head
    later = (_NUMBERED_RECORD.match(head, at) for at in range(128, min(len(head), 2**14), 128))
    return bool(_RECORD.match(head) or _VOLUME.match(head) or any(later))


def read(source: RecordFile) -> list[Channel]:
    """Return every channel, as stored: usually in counts."""
    data, faults = source.read(), list[tuple[int, str]]()
    blocks, _ = blocks_in(data, faults)
    if not blocks and _VOLUME.match(data) and not faults:
        raise NoRecordError(
            "it is a SEED volume without samples: it is dataless, or may be cut off. Fetch the waveforms."
        )
    return channels_of(blocks, faults, "miniSEED")


def blocks_in(data: bytes, faults: list[tuple[int, str]]) -> tuple[list[Block], int]:
    """Return a block for each sound record, and the byte at which the last whole record ends."""
    obspy = require("obspy", "seismic", "reading miniSEED")
    by_code, end = dict[bytes, list[_Record]](), 0
    for record in _records(data, faults):
        by_code.setdefault(bytes(record.data[8:20]), []).append(record)
        check_shape(0, len(by_code))
        end = record.position + len(record.data)
    check_shape(sum(record.samples for records in by_code.values() for record in records) / 32, 32)
    return [block for records in by_code.values() for block in _decode(obspy, records, faults)], end


def extents(data: bytes, faults: list[tuple[int, str]]) -> Iterator[tuple[bytes, int, int]]:
    """Yield the codes, the first byte and the length of each record that holds samples."""
    return ((bytes(one.data[8:20]), one.position, len(one.data)) for one in _records(data, faults))


def channels_of(blocks: list[Block], faults: list[tuple[int, str]], name: str) -> list[Channel]:
    """Return the channels in the sound records, with a note of the `faults`, each a byte and a cause."""
    if not faults:
        with within(f"read as {name}"):
            return from_blocks(blocks, Salvage())
    position, cause = min(faults)
    if not blocks:
        raise damaged(f"read as {name}: byte {position}", cause)
    note = Remark.of(
        "damaged-file",
        f"{len(faults)} damaged or cut off part(s) of the file were passed over. At byte {position}, {cause}",
    )
    return noted(from_blocks(blocks, Salvage()), note)


def _records(data: bytes, faults: list[tuple[int, str]]) -> Iterator[_Record]:
    """Yield the records that hold samples. Add to `faults` whatever else is no part of the format."""
    position, view = 0, memoryview(data)
    while position < len(data):
        try:
            record = _record(data, view, position)
        except ValueError as error:
            following = _next_record(data, position + 1)
            control = position == 0 and _VOLUME.match(data)
            noise = (data[at : min(at + 128, following)] for at in range(position, following, 128))
            if not control and not all(map(_NOISE_RECORD.fullmatch, noise)):
                faults.append((position, str(error)))
            position = following
            continue
        if record.samples:
            yield record
        position += len(record.data)


def _next_record(data: bytes, position: int) -> int:
    match = _NUMBERED_RECORD.search(data, position)
    return match.start() if match else len(data)


def _record(data: bytes, view: memoryview, position: int) -> _Record:
    if not _RECORD.match(data, position) or position + _SHORTEST_RECORD > len(data):
        raise ValueError("no record starts where one should")
    year, day = struct.unpack_from(">HH", data, position + 20)
    order = ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"
    year, day, *clock, ticks, samples, flags, correction, first, blockette = struct.unpack_from(
        f"{order}HHBBBxHH4xB3xiHH", data, position + 20
    )
    if not (1900 <= year <= 2100 and 1 <= day <= 366):
        raise ValueError("the record's date is impossible")
    start = calendar.timegm((year, 1, day, *clock)) + 1e-4 * (
        ticks + (0 if flags & _TIME_CORRECTED else correction)
    )
    length = width = 0
    while blockette >= 48 and position + blockette + 8 <= len(data):
        kind, following, code, microseconds, power = struct.unpack_from(
            f"{order}HHBbB", data, position + blockette
        )
        if kind == 1000:
            length, width = 2**power, _SAMPLE_BYTES.get(code, 0)
        elif kind == 1001:
            start += 1e-6 * microseconds
        blockette = following if following > blockette else 0
    # Without blockette 1000, a record reaches to the next.
    length = length or _next_record(data, position + _SHORTEST_RECORD) - position
    if length < _SHORTEST_RECORD or length.bit_count() != 1 or position + length > len(data):
        raise ValueError("the record is incomplete")
    end = position + length
    if end < len(data) and not _RECORD.match(data, end) and _next_record(data, position + 48) < end:
        raise ValueError("the record is incomplete")
    if samples and (not 48 <= first < length or first + samples * width > length):
        raise ValueError(f"the record has no room for its {samples} samples")
    return _Record(position, view[position:end], samples, start)


def _decode(obspy: Any, records: list[_Record], faults: list[tuple[int, str]]) -> list[Block]:
    """Return a block for each record of one channel. Halving the list isolates those that do not decode."""
    try:
        traces = _traces(obspy, records)
    except InputError:
        if len(records) == 1:
            faults.append(
                (records[0].position, "the record's samples cannot be decoded, or fail their check")
            )
            return []
        half = len(records) // 2
        return _decode(obspy, records[:half], faults) + _decode(obspy, records[half:], faults)
    blocks, pending = [], iter(records)
    for trace in traces:
        done, code, values, dt = 0, trace.id, trace.data, trace.stats.delta
        while done < len(values):
            record = next(pending)
            blocks.append(Block(code, round(record.start, 6), dt, values[done : done + record.samples]))
            done += record.samples
    return blocks


def _traces(obspy: Any, records: list[_Record]) -> Any:
    """Return ObsPy's traces of `records`, which hold the same samples in the same order."""
    # ObsPy refuses an odd sequence number, and sorts the records by their quality letter.
    data = b"".join(
        part for record in records for part in (b"000000D ", _ascii(record.data[8:20]), record.data[20:])
    )
    with library_errors("miniSEED"), warnings.catch_warnings(record=True, action="always") as caught:
        traces = obspy.read(io.BytesIO(data), format="MSEED", check_compression=False)
    complained = any(
        re.search("integrity|skip|only decoded|corrupt", str(w.message), re.IGNORECASE) for w in caught
    )
    ends = np.cumsum([record.samples for record in records])
    trace_ends = np.cumsum([0] + [len(trace.data) for trace in traces])
    if complained or trace_ends[-1] != ends[-1] or not np.isin(trace_ends[1:], ends).all():
        raise InputError("the records do not decode")
    return traces


def _ascii(codes: memoryview) -> bytes:
    return re.sub(rb"[^ -~\0]", b" ", codes)
