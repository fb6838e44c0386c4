"""NumPy .npy and .npz files. Pickled objects are never loaded."""

import io
import math
from collections.abc import Mapping

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.arrays import from_arrays
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import RecordFile, damaged, library_errors


def detect(source: RecordFile) -> bool:
    """Tell whether `source` starts like a .npy file."""
    return source.head.startswith(b"\x93NUMPY")


def read(source: RecordFile) -> list[Channel]:
    """Return the channels of a .npy file."""
    return from_arrays({"": _array(source.read())}, source.dt, in_file=True)


def read_members(members: Mapping[str, bytes], dt: float | None) -> list[Channel]:
    """Return the channels of a .npz file, from its members."""
    arrays, salvage = {}, Salvage()
    for name, data in members.items():
        with salvage.part(name):
            arrays[name.removesuffix(".npy")] = _array(data)
    with salvage.part():
        salvage.channels = from_arrays(arrays, dt, in_file=True)
    return salvage.result()


def _array(data: bytes) -> Array:
    stream, npy = io.BytesIO(data), np.lib.format
    with library_errors("the NumPy header"):
        header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
        shape, fortran, dtype = header(stream)
        if dtype.hasobject:
            raise InputError("it holds Python objects, which are not safe to load. Save arrays of numbers.")
        size = stream.tell() + math.prod(shape) * dtype.itemsize
        if size != len(data):
            raise damaged(f"byte {len(data)}", f"the file ends here, but its array needs {size} bytes")
        return np.frombuffer(data, dtype, offset=stream.tell()).reshape(shape, order="F" if fortran else "C")
