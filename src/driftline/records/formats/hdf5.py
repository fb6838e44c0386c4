"""HDF5 files, through h5py: plain ones, and the container of MATLAB 7.3."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline._extras import require
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.arrays import from_arrays
from driftline.records.formats.facts import is_fact
from driftline.records.formats.salvage import noted
from driftline.records.formats.source import RecordFile, library_errors
from driftline.records.limits import check_shape, check_size

_MARK = b"\x89HDF\r\n\x1a\n"
_UNKNOWN_SCALE = re.compile(r"scale|scaling|gain|sensitivity|calib(ration)?(_?factor)?", re.IGNORECASE)


def detect(source: RecordFile) -> bool:
    """Tell whether `source` has the mark of HDF5, at its start or after a user block."""
    return any(source.head.startswith(_MARK, offset) for offset in (0, 512, 1024, 2048, 4096))


def read(source: RecordFile) -> list[Channel]:
    """Return the channels in the datasets. Attributes give the step, unit and start of what they are on."""
    arrays: dict[str, Array] = {}
    unapplied = []
    with library_errors("the HDF5 content"):
        for name, item, values in walk(source):
            if "pandas_type" in item.attrs:
                raise InputError("it is a pandas HDFStore, which is not read. Save the frame as Parquet.")
            if values is not None:
                arrays[name] = _unpacked(values, item.attrs)
            for key in item.attrs:
                if is_fact(key):
                    arrays[f"{name}.{key}".lstrip(".")] = np.asarray(item.attrs[key])
                elif _UNKNOWN_SCALE.fullmatch(key) and np.any(item.attrs[key] != 1):
                    unapplied.append(f"{key!r} of {name or 'the file'!r}")
    notes = [
        Remark.of(
            "uncertain-gain",
            f"the attribute {', '.join(unapplied[:5])} was not applied: give it as 'scale' if it is due",
        )
    ]
    return noted(from_arrays(arrays, source.dt, in_file=True), *notes[: len(unapplied)])


def walk(source: RecordFile, extra: str = "hdf5") -> Iterator[tuple[str, Any, Array | None]]:
    """Yield the dotted name of each group and dataset, the object itself, and a dataset's values."""
    h5py = require("h5py", extra, "reading HDF5 and MATLAB 7.3 files")
    with h5py.File(source.rewound(), "r") as file:
        items, size = [("", file)], 0
        file.visititems(lambda path, item: items.append((path.replace("/", "."), item)))
        for name, item in items:
            if isinstance(item, h5py.Group):
                yield name, item, None
            # HDF5 can point into other files, which a record has no business to do.
            elif (
                isinstance(item, h5py.Dataset)
                and item.shape is not None
                and not (item.external or item.is_virtual)
            ):
                check_shape(max(item.shape, default=0), math.prod(item.shape) // max(1, *item.shape, 1))
                check_size(size := size + item.nbytes, source.size)
                if item.dtype.kind in "iufSV" or (h5py.check_string_dtype(item.dtype) and is_fact(name)):
                    yield name, item, np.asarray(item[()])


def _unpacked(values: Array, attributes: Any) -> Array:
    """Apply the attributes by which the CF conventions pack numbers and mark missing ones."""
    if values.dtype.kind not in "iuf":
        return values
    if "_FillValue" in attributes:
        values = np.where(values == attributes["_FillValue"], np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        values = values.astype(float) * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    return values
