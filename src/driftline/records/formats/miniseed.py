"""miniSEED 2, through ObsPy, and ObsPy's own streams."""

import io
import re
import struct
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.grid import join_pieces
from driftline.records.formats.headers import seed_orientation
from driftline.records.formats.source import NoRecordError, Source, damaged, library_errors, within
from driftline.records.limits import check_shape

_RECORD = re.compile(rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}(?:[\x07\x08].|.[\x07\x08])", re.DOTALL)
_VERSION_3 = b"MS\x03"
_SAMPLE_BYTES = {0: 1, 1: 2, 2: 3, 3: 4, 4: 4, 5: 8, 12: 3, 13: 2, 14: 2, 16: 2, 30: 2, 32: 2}


def detect(source: Source) -> bool:
    """Tell whether `source` starts with a miniSEED record."""
    return bool(_RECORD.match(source.head)) or source.head.startswith(_VERSION_3)


def read(source: Source) -> list[Channel]:
    """Return every channel, as stored: usually in counts."""
    if source.head.startswith(_VERSION_3):
        raise InputError("it is miniSEED 3, which is not supported. Ask the data centre for miniSEED 2.")
    obspy = require("obspy", "seismic", "reading miniSEED")
    data = source.read()
    expected = _count_samples(data)
    with (
        library_errors("the miniSEED records"),
        warnings.catch_warnings(record=True, action="always") as caught,
    ):
        stream = obspy.read(io.BytesIO(data), format="MSEED", check_compression=False)
    for warning in caught:
        if re.search("integrity|skip|not a seed|only decoded|corrupt", str(warning.message), re.IGNORECASE):
            raise damaged("the miniSEED records", " ".join(str(warning.message).split())[:200].rstrip("."))
    if (found := sum(len(trace.data) for trace in stream)) != expected:
        raise damaged("the miniSEED records", f"only {found} of {expected} samples can be decoded")
    return from_traces(stream)


def _count_samples(data: bytes) -> int:
    """Follow the records to the last byte, since ObsPy reads what it can of a cut file."""
    position = total = 0
    while position < len(data):
        if re.fullmatch(rb"[\d ]{6} {122}", data[position : position + 128]):
            position += 128
            continue
        place = f"byte {position}"
        if not _RECORD.match(data, position) or position + 64 > len(data):
            raise damaged(place, "expected the start of a miniSEED record")
        year, day = struct.unpack_from(">HH", data, position + 20)
        order = ">" if 1900 <= year <= 2100 and 1 <= day <= 366 else "<"
        count, first, blockette = struct.unpack_from(f"{order}H12xHH", data, position + 30)
        length = encoding = 0
        while blockette >= 48 and position + blockette + 8 <= len(data):
            kind, following, code, _, power = struct.unpack_from(f"{order}HHBBB", data, position + blockette)
            if kind == 1000:
                length, encoding = 2**power, code
            blockette = following if following > blockette else 0
        if length < 64 or position + length > len(data):
            raise damaged(place, "the record that starts here is incomplete, or does not give its length")
        if count and (first < 48 or first + count * _SAMPLE_BYTES.get(encoding, 0) > length):
            raise damaged(place, f"the record that starts here has no room for its {count} samples")
        position, total = position + length, total + count
    check_shape(total / 32, 32)
    return total


def from_traces(traces: Iterable[Any]) -> list[Channel]:
    """Return one channel for each code and rate, in order of appearance, with its pieces joined."""
    groups: dict[tuple[str, float], list[Any]] = {}
    for trace in traces:
        if trace.data.dtype.kind in "iuf" and len(trace.data) and trace.stats.sampling_rate > 0:
            # Traces without a code are different sensors, not pieces of one.
            code = trace.id if trace.id.strip(".") else f"trace {len(groups) + 1}"
            groups.setdefault((code, float(f"{trace.stats.delta:.5g}")), []).append(trace)
    if not groups:
        raise NoRecordError("it holds no channel with samples. Check the request or the export.")
    check_shape(0, len(groups))
    channels = []
    for (code, _), pieces in groups.items():
        pieces.sort(key=lambda trace: trace.stats.starttime)
        stats = pieces[0].stats
        with within(code):
            values, notes = join_pieces(
                [trace.stats.starttime - stats.starttime for trace in pieces],
                [np.ma.filled(trace.data.astype(np.float64), np.nan) for trace in pieces],
                stats.delta,
            )
        if sum(other == code for other, _ in groups) > 1:
            notes += ("its rate changes within the record, so each rate is a channel of its own",)
        if stats.calib != 1:
            notes += (f"its calibration factor, {stats.calib:g}, was not applied: give it as 'scale'",)
        start = stats.starttime.timestamp
        unit = "counts" if pieces[0].data.dtype.kind in "iu" else None
        direction = seed_orientation(stats.channel)
        channels.append(Channel(code, values, stats.delta, unit, start, start != 0, notes=notes, **direction))
    return channels
