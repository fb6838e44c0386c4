"""Named arrays, as MATLAB and NumPy files and Python dicts hold them."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.columns import to_channels
from driftline.records.formats.labels import split_labels
from driftline.records.formats.source import NoRecordError
from driftline.records.formats.timing import Column, find_clocks
from driftline.records.limits import check_shape

_STEP = re.compile(r"dt|delta_?t|time_?step")
_RATE = re.compile(r"fs|sampl(e|ing)_?(rate|freq(uency)?)")


def as_column(name: str, number: int, values: Array, unit: str | None = None) -> Column:
    """Return a column of floats. Masked values become NaN, and NumPy dates and durations become seconds."""
    kind = values.dtype.kind
    if kind in "mM":
        since = values - np.datetime64(0, "s") if kind == "M" else values
        return Column(name, number, since / np.timedelta64(1, "s"), "s", is_time=True, dated=kind == "M")
    try:
        if kind in "cV":
            raise TypeError
        return Column(name, number, np.ma.filled(values.astype(np.float64), np.nan), unit)
    except (TypeError, ValueError):
        raise InputError(
            f"{name or 'the array'!r} does not hold real numbers. Give the samples as floats."
        ) from None


def from_arrays(
    arrays: Mapping[str, Any],
    dt: float | None,
    *,
    in_file: bool = False,
    units: Mapping[str, str | None] | None = None,
) -> list[Channel]:
    """Return the channels in vectors and matrices.

    A time vector serves the arrays of its length. A scalar ``dt`` or ``fs`` and a text ``unit`` serve all.

    Parameters
    ----------
    arrays : mapping of str to array_like
    dt : float or None
        The user's step.
    in_file : bool
        The arrays come from a file, where a matrix may lie either way and start with a column of time, and
        where anything that is not a signal is passed over.
    units : mapping, optional
        The units of some arrays, by name.
    """
    signals, step, common_unit = _sort(arrays, in_file)
    tables: dict[int, list[Column]] = {}
    matrices = set()
    for (key, values), (name, unit) in zip(signals.items(), split_labels(list(signals)), strict=True):
        table = tables.setdefault(len(values), [])
        check_shape(len(values), len(table) + values.shape[1])
        if values.shape[1] > 1:
            matrices.add(len(values))
        for index, column in enumerate(values.T, start=1):
            label = f"{name} {index}" if name and values.shape[1] > 1 else name
            table.append(as_column(label, len(table) + 1, column, (units or {}).get(key) or unit))
    channels, timed = [], False
    for length, table in tables.items():
        by_place = in_file and length in matrices
        times, counters = find_clocks(table, by_place)
        timed |= bool(times)
        if len(times) + len(counters) < len(table):
            channels += to_channels(table, dt, lambda row: f"row {row + 1}", by_place=by_place)
    if not channels:
        raise NoRecordError(
            "it holds no vector or matrix of samples. Give each channel as an array of numbers."
        )
    note = ("its length is not that of the time vector, so that was not used",) if timed else ()
    return [
        replace(
            c, dt=c.dt or step, unit=c.unit or common_unit, notes=c.notes + (note if c.start is None else ())
        )
        for c in channels
    ]


def _sort(arrays: Mapping[str, Any], in_file: bool) -> tuple[dict[str, Array], float | None, str | None]:
    """Return the signals, each of shape (time, column), and the step and unit that the rest state."""
    signals: dict[str, Array] = {}
    step = unit = None
    for key, value in arrays.items():
        try:
            values = np.asanyarray(value)
        except ValueError:
            raise InputError(
                f"the rows of {key or 'the array'!r} differ in length. Make them equal."
            ) from None
        word = key.rpartition(".")[2].lower()
        if values.dtype.names:
            signals |= _sort({name: values[name] for name in values.dtype.names}, in_file)[0]
        elif (
            values.size == 1
            and values.dtype.kind in "iuf"
            and (_STEP.fullmatch(word) or _RATE.fullmatch(word))
        ):
            step = float(values.item()) if _STEP.fullmatch(word) else float(np.divide(1.0, values.item()))
        elif values.size == 1 and values.dtype.kind == "U" and word in ("unit", "units"):
            unit = values.item().strip()
        elif in_file:
            values = values.squeeze()
            if values.size > 1 and values.ndim <= 2 and values.dtype.kind in "iufmM":
                values = values.reshape(len(values), -1)
                signals[key] = values if len(values) >= values.shape[1] else values.T
        elif values.ndim not in (1, 2) or not values.size or len(values) < values.size // len(values):
            raise InputError(
                f"{key or 'the array'!r} has shape {values.shape}. Give an array of shape (time, channel), "
                "transposed if need be."
            )
        else:
            signals[key] = values.reshape(len(values), -1)
    return signals, step, unit
