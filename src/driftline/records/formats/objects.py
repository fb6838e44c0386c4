"""Records given in Python: arrays, dicts of arrays, pandas frames and series, ObsPy streams and traces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel
from driftline.records.formats.arrays import as_column, from_arrays
from driftline.records.formats.columns import to_channels
from driftline.records.formats.labels import split_label, split_labels
from driftline.records.formats.miniseed import from_traces
from driftline.records.formats.timing import Column, find_clocks


def read(data: Any, dt: float | None) -> list[Channel]:
    """Return the channels of a Python object, as copies."""
    if hasattr(data, "traces"):
        return from_traces(data.traces)
    if hasattr(data, "stats"):
        return from_traces([data])
    if hasattr(data, "iloc"):
        return _from_frame(data if data.ndim == 2 else data.to_frame(name=data.name or ""), dt)
    named = {str(key): value for key, value in data.items()} if isinstance(data, Mapping) else {"": data}
    return from_arrays(named, dt)


def _values(series: Any) -> Array:
    if series.dtype.kind == "M":
        return series.to_numpy(dtype="datetime64[ns]")
    if series.dtype.kind in "mc":
        return series.to_numpy()
    return series.to_numpy(dtype=float if series.dtype.kind in "iuf" else object, na_value=np.nan)


def _from_frame(frame: Any, dt: float | None) -> list[Channel]:
    labels = [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns
    ]
    columns = [
        as_column(name, index + 1, _values(frame.iloc[:, index]), unit)
        for index, (name, unit) in enumerate(split_labels(labels))
    ]
    return to_channels(_index(frame.index) + columns, dt, lambda row: f"row {row + 1}", by_place=False)


def _index(index: Any) -> list[Column]:
    """Return the index as a column if it keeps time or counts rows."""
    if index.dtype.kind not in "iufmM":
        return []
    name, unit = split_label(str(index.name or ""))
    column = as_column(name, 0, _values(index), unit)
    for candidate in (column, replace(column, name="time" if index.dtype.kind == "f" else "index")):
        times, counters = find_clocks([candidate], by_place=False)
        if times or (counters and index.is_monotonic_increasing):
            return [candidate]
    return []
