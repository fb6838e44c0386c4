"""miniSEED 3, through pymseed. Each record carries a checksum."""

import struct

from driftline._extras import require
from driftline.records.channel import Channel
from driftline.records.formats.miniseed import channels_of
from driftline.records.formats.source import RecordFile
from driftline.records.formats.traces import Block
from driftline.records.limits import check_shape

_MARK = b"MS\x03"
_HEADER_BYTES = 40


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts with a miniSEED 3 record."""
    return source.head.startswith(_MARK)


def read(source: RecordFile) -> list[Channel]:
    """Return every channel, as stored: usually in counts."""
    faults: list[tuple[int, str]] = []
    return channels_of(blocks_in(source.read(), faults)[0], faults, "miniSEED 3")


def blocks_in(data: bytes, faults: list[tuple[int, str]]) -> tuple[list[Block], int]:
    """Return a block for each sound record, and the byte at which the last of them ends."""
    pymseed = require("pymseed", "seismic", "reading miniSEED 3")
    blocks, position, last, total = [], 0, 0, 0
    while 0 <= position < len(data):
        try:
            # The lengths of the identifier, the extra headers and the samples close the fixed header.
            end = position + _HEADER_BYTES + sum(struct.unpack_from("<BHI", data, position + 33))
            record = pymseed.MS3Record.parse(memoryview(data)[position:end])
            check_shape((total := total + record.samplecnt) / 32, 32)
            if record.samplecnt and record.samprate > 0 and record.unpack_data() and record.sampletype != "t":
                code = _code(record.sourceid)
                blocks.append(
                    Block(code, record.starttime_seconds, 1 / record.samprate, record.np_datasamples.copy())
                )
            position = last = end
        except (pymseed.PymseedError, struct.error, ValueError):
            faults.append((position, "the record is incomplete, or fails its checksum"))
            position = data.find(_MARK, position + 1)
    return blocks, last


def _code(identifier: str) -> str:
    """Return NET.STA.LOC.CHA for an FDSN source identifier, and any other as it is."""
    parts = identifier.removeprefix("FDSN:").split("_")
    return ".".join([*parts[:3], "".join(parts[3:])]) if len(parts) == 6 else identifier
