"""Records given in Python: arrays, dicts of arrays, pandas frames and series, ObsPy streams and traces."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.arrays import as_column, from_arrays, row_name
from driftline.records.formats.columns import to_channels
from driftline.records.formats.labels import split_label, split_labels
from driftline.records.formats.layout import Kind, check_not_stacked
from driftline.records.formats.salvage import noted
from driftline.records.formats.stamps import is_stamp, parse_stamps, to_seconds
from driftline.records.formats.timing import TableColumn, find_clocks
from driftline.records.formats.traces import from_traces


def read(data: Any, dt: float | None) -> list[Channel]:
    """Return the channels of a Python object, as copies."""
    if hasattr(data, "traces"):
        return from_traces(data.traces)
    if hasattr(data, "stats"):
        return from_traces([data])
    if hasattr(data, "iloc"):
        return from_frame(data if data.ndim == 2 else data.to_frame(name=data.name or ""), dt)
    named = {str(key): value for key, value in data.items()} if isinstance(data, Mapping) else {"": data}
    return from_arrays(named, dt)


def from_frame(
    frame: Any, dt: float | None, *, in_file: bool = False, units: Mapping[str, str] | None = None
) -> list[Channel]:
    """Return the channels of a pandas frame. `in_file`, a first column that rises is time, as in a table."""
    labels = [
        " ".join(map(str, label)) if isinstance(label, tuple) else str(label) for label in frame.columns
    ]
    columns, kinds, text = [], list[Kind](), []
    for index, (name, unit) in enumerate(split_labels(labels)):
        values = _values(frame.iloc[:, index])
        try:
            columns.append(_column(name, index + 1, values, unit or (units or {}).get(labels[index])))
            kinds.append("number")
        except InputError:
            if values.dtype.kind != "O":
                raise
            text.append(repr(name))
            kinds.append("text")
    check_not_stacked([list(map(str, row)) for row in frame.iloc[:64].itertuples(index=False)], kinds)
    clock = _index(frame.index)
    channels = to_channels(
        clock + columns, dt, row_name, by_place=in_file and not find_clocks(clock, False)[0]
    )
    return noted(channels, *([f"columns of text are not channels: {', '.join(text)}"] if text else []))


def _values(series: Any) -> Array:
    if series.dtype.kind == "M":
        return series.to_numpy(dtype="datetime64[ns]")
    if series.dtype.kind in "mc":
        return series.to_numpy()
    return series.to_numpy(dtype=float if series.dtype.kind in "iuf" else object, na_value=np.nan)


def _column(name: str, number: int, values: Array, unit: str | None) -> TableColumn:
    if values.dtype.kind == "O" and len(values) and is_stamp(str(values[0])):
        stamps = parse_stamps([str(value) if value == value else "" for value in values], row_name)
        if not np.isnan(stamps[:, 1]).all():
            seconds, dated, notes = to_seconds(stamps, row_name)
            return TableColumn(name, number, seconds, "s", True, dated, notes)
    return as_column(name, number, values, unit)


def _index(index: Any) -> list[TableColumn]:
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
