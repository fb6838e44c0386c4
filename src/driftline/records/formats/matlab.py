"""MATLAB files: versions 5 to 7 here, and 7.3 through h5py.

SciPy's reader is not used, because a damaged file can crash the interpreter in it.
"""

import struct
import zlib
from collections.abc import Iterator

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel
from driftline.records.formats import hdf5
from driftline.records.formats.arrays import from_arrays
from driftline.records.formats.source import RecordFile, damaged, library_errors
from driftline.records.limits import MAX_CHANNELS, check_size

_HEADER_BYTES = 128
_MATRIX, _COMPRESSED, _UTF_8 = 14, 15, 16
_CELL, _STRUCT, _CHAR = 1, 2, 4
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_OR_LOGICAL = 0x0A00
_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_TYPES |= {16: "u1", 17: "u2", 18: "u4"}

Variables = Iterator[tuple[str, Array]]


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a MATLAB file."""
    return source.head.startswith((b"MATLAB 5.0 MAT-file", b"MATLAB 7.3 MAT-file"))


def read(source: RecordFile) -> list[Channel]:
    """Return the channels in the real vectors and matrices, also those inside structures and cells."""
    variables = _version_7_3(source) if source.head.startswith(b"MATLAB 7.3") else _version_5(source)
    return from_arrays(dict(variables), source.dt, in_file=True)


def _version_5(source: RecordFile) -> Variables:
    order = {b"IM": "<", b"MI": ">"}.get(source.head[126:_HEADER_BYTES])
    if order is None:
        raise damaged("byte 126", "expected the byte order of a MATLAB file")
    data, position, unpacked = memoryview(source.read()), _HEADER_BYTES, 0
    while position < len(data):
        with library_errors(f"the variable at byte {position}"):
            kind, body, length = _element(data[position:], order)
            if kind == _COMPRESSED:
                size = 8 + struct.unpack(f"{order}II", zlib.decompressobj().decompress(body, 8))[1]
                unpacked += size
                check_size(unpacked, len(data))
                inflater = zlib.decompressobj()
                kind, body, _ = _element(memoryview(inflater.decompress(body, size + 8)), order)
                if not inflater.eof:
                    raise ValueError("its compressed data do not end where they should")
            if kind != _MATRIX:
                raise ValueError("it is not an array")
            variables = list(_matrix(body, order, None))
        yield from variables
        position += length


def _element(data: memoryview, order: str) -> tuple[int, memoryview, int]:
    """Return the type and the content of the first data element, and the bytes that it takes up."""
    kind, size = struct.unpack_from(f"{order}II", data)
    if kind >> 16:
        return kind & 0xFFFF, data[4:8][: kind >> 16], 8
    if 8 + size > len(data):
        raise ValueError(f"it needs {size} bytes, but {len(data) - 8} are left")
    return kind, data[8 : 8 + size], 8 + size + (0 if kind == _COMPRESSED else -size % 8)


def _matrix(data: memoryview, order: str, name: str | None) -> Variables:
    parts = []
    while len(data):
        kind, body, length = _element(data, order)
        parts.append((kind, body))
        data = data[length:]

    def numbers(index: int) -> Array:
        return np.frombuffer(parts[index][1], order + _TYPES[parts[index][0]])

    flags = int(numbers(0)[0]) if parts else 0
    array_class = flags & 0xFF
    if array_class not in (_CELL, _STRUCT, _CHAR, *_NUMERIC_CLASSES) or flags & _COMPLEX_OR_LOGICAL:
        return
    name = name or bytes(parts[2][1]).decode("latin-1")
    if not name:
        return
    if array_class == _CHAR:
        # UTF-8 takes more bytes than characters.
        utf_8 = parts[3][0] == _UTF_8
        codes = (
            np.array([*map(ord, bytes(parts[3][1]).decode(errors="replace"))], int) if utf_8 else numbers(3)
        )
        yield name, _text(codes.reshape(max(int(numbers(1)[0]), 1), -1, order="F"))
    elif array_class == _CELL:
        for number, (_, body) in enumerate(parts[3:], start=1):
            yield from _matrix(body, order, f"{name}{{{number}}}")
    elif array_class == _STRUCT:
        fields = np.frombuffer(parts[4][1], f"S{numbers(3)[0]}")
        for index, (_, body) in enumerate(parts[5:]):
            item = f"({index // len(fields) + 1})" if len(parts) - 5 > len(fields) else ""
            yield from _matrix(body, order, f"{name}{item}.{fields[index % len(fields)].decode('latin-1')}")
    else:
        yield name, numbers(3).reshape(numbers(1).tolist(), order="F")


def _version_7_3(source: RecordFile) -> Variables:
    with library_errors("the HDF5 content after byte 512"):
        for name, item, values in hdf5.walk(source, "matlab"):
            if (
                values is None
                or values.dtype.kind not in "iuf"
                or name.startswith("#")
                or "MATLAB_empty" in item.attrs
            ):
                continue
            kind = item.attrs.get("MATLAB_class", b"double")
            if kind == b"char":
                yield name, _text(values.T)
            elif kind in (b"double", b"single") or b"int" in kind:
                yield name, values.T


def _text(codes: Array) -> Array:
    """Return the start of each row of a character array."""
    rows = np.atleast_2d(codes)[:MAX_CHANNELS, :100].tolist()
    return np.array(["".join(map(chr, row)) for row in rows])
