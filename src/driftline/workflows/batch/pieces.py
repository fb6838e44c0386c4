"""Cut a large record file into small files of the same format, so that the ordinary readers can take it."""

import io
import struct
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from driftline.records.formats import delimited, miniseed, npy
from driftline.records.formats.archive import is_gzip, is_zip
from driftline.records.formats.files import FORMATS
from driftline.records.formats.layout import find_layout
from driftline.records.formats.source import Source, open_source
from driftline.records.text import wide_encoding

PIECE_BYTES = 2**25


class WholeOnlyError(Exception):
    """The file can be read only as a whole."""


def pieces(path: Path, skip_rows: int | None) -> Iterator[bytes]:
    """Yield the content of each piece in turn, of a text table, a .npy array or a miniSEED file."""
    with open_source(path, None, skip_rows) as source:
        if source.size < 2 * PIECE_BYTES or is_gzip(source) or is_zip(source):
            raise WholeOnlyError
        module = next((module for module in FORMATS if module.detect(source)), delimited)
        cutters = {delimited: _lines, npy: _rows, miniseed: _records}
        if module not in cutters:
            raise WholeOnlyError
        yield from cutters[module](source)


def _ends(first: int, last: int, unit: int = 1) -> list[int]:
    """Return where about equal pieces end, among the units of `unit` bytes from `first` to `last`."""
    count = max((last - first) * unit // PIECE_BYTES, 1)
    return [first + (last - first) * number // count for number in range(1, count + 1)]


def _lines(source: Source) -> Iterator[bytes]:
    """Yield runs of whole lines, each under the file's header."""
    top = source.head.split(b"\n")[:-1]
    if wide_encoding(source.head) or len(top) < (source.skip_rows or 0) + 20:
        raise WholeOnlyError
    lines = delimited.lines_of(b"\n".join(top) + b"\n")
    if len(lines) != len(top):
        raise WholeOnlyError
    separator = delimited.find_separator(lines, source.skip_rows or 0)
    rows = [delimited.split_line(line, separator) for line in lines]
    header = b"".join(
        line + b"\n" for line in top[: find_layout(rows, source.skip_rows or 0, "line", None).first]
    )
    position = len(header)
    for end in _ends(position, source.size):
        body = source.read(position, max(end - position, 0)) + source.stream.readline(PIECE_BYTES)
        position += len(body)
        yield header + body


def _rows(source: Source) -> Iterator[bytes]:
    """Yield runs of samples of a vector or matrix, whichever way it lies."""
    stream, form = source.rewound(), np.lib.format
    try:
        version = form.read_magic(stream)
        shape, fortran, dtype = (
            form.read_array_header_1_0 if version == (1, 0) else form.read_array_header_2_0
        )(stream)
    except ValueError:
        raise WholeOnlyError from None
    offset, size = stream.tell(), dtype.itemsize
    if len(shape) not in (1, 2) or dtype.hasobject or offset + size * int(np.prod(shape)) != source.size:
        raise WholeOnlyError
    samples, channels = max(shape), min((*shape, 1)[:2])
    interleaved, first = (shape[0] == samples) != fortran, 0
    for end in _ends(0, samples, channels * size):
        if interleaved:
            data = source.read(offset + first * channels * size, (end - first) * channels * size)
        else:
            starts = (offset + (channel * samples + first) * size for channel in range(channels))
            data = b"".join(source.read(start, (end - first) * size) for start in starts)
        piece = io.BytesIO()
        np.save(
            piece,
            np.frombuffer(data, dtype).reshape(-1, channels, order="C" if interleaved else "F").squeeze(),
        )
        first = end
        yield piece.getvalue()


def _records(source: Source) -> Iterator[bytes]:
    """Yield runs of miniSEED records, if they are of one channel and one length."""
    head = source.head
    length = next((2**power for power in range(7, 17) if head[2**power + 6 :][:14] == head[6:20]), 0)
    if not length or source.size % length:
        raise WholeOnlyError
    first = 0
    for end in _ends(0, source.size // length, length):
        data = source.read(first * length, (end - first) * length)
        if {code for (code,) in struct.iter_unpack(f"8x12s{length - 20}x", data)} != {head[8:20]}:
            raise WholeOnlyError
        first = end
        yield data
