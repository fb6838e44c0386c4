"""Named arrays, as MATLAB, NumPy, HDF5 and TDMS files and Python dicts hold them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.columns import to_channels
from driftline.records.formats.facts import Fact, assign, find_facts, scope
from driftline.records.formats.labels import hints_time, split_labels, words
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.timing import TableColumn, find_clocks
from driftline.records.limits import check_shape
from driftline.records.units import find_unit, parse_unit


def as_column(name: str, number: int, values: Array, unit: str | None = None) -> TableColumn:
    """Return a column of floats. Masked values become NaN, and NumPy dates and durations become seconds."""
    kind = values.dtype.kind
    if kind in "mM":
        since = values - np.datetime64(0, "s") if kind == "M" else values
        return TableColumn(name, number, since / np.timedelta64(1, "s"), "s", is_time=True, dated=kind == "M")
    try:
        if kind in "cV":
            raise TypeError
        return TableColumn(name, number, np.ma.filled(values.astype(np.float64), np.nan), unit)
    except (TypeError, ValueError):
        raise InputError(
            f"{name or 'the array'!r} does not hold real numbers. Give the samples as floats."
        ) from None


def from_arrays(arrays: Mapping[str, Any], dt: float | None, *, in_file: bool = False) -> list[Channel]:
    """Return the channels in vectors and matrices.

    A time vector, a scalar ``dt``, ``fs`` or ``t0``, and a text ``unit`` serve the arrays that they lie
    nearest to, or are named after.

    Parameters
    ----------
    arrays : mapping of str to array_like
        By dotted path.
    dt : float or None
        The user's step.
    in_file : bool
        The arrays come from a file, where a matrix may lie either way and start with a column of time, and
        where anything that is not a signal is passed over.
    """
    matrices, facts = _sort(arrays, in_file)
    clocks, signals = _columns(matrices, in_file)
    held = set(signals.values())
    time_units = [fact for fact in facts if fact.kind == "time unit"]
    scopes = {
        _with_unit(clock, array, time_units): scope(f"{array}.", held) for clock, array in clocks.items()
    }
    groups: dict[tuple[int, str | None], list[TableColumn]] = {}
    for signal, array in signals.items():
        groups.setdefault((len(signal.values), _time_scope(signal, array, scopes, held)), []).append(signal)
    stated = {
        kind: dict(zip(signals, assign(own, list(signals.values()), [s.label for s in signals]), strict=True))
        for kind in ("step", "unit", "start")
        for own in [[_as_step(f, time_units) for f in facts if f.kind.replace("rate", "step") == kind]]
    }
    nested = any("." in array and not hints_time(array, None) for array in clocks.values())
    salvage, renumbered = Salvage(), nested or len(groups) > len({length for length, _ in groups})
    for (length, prefix), group in groups.items():
        own = [clock for clock in scopes if scopes[clock] == prefix and len(clock.values) == length]
        with salvage.part(repr(group[0].label) if len(groups) > 1 else ""):
            channels = to_channels(sorted(own + group, key=lambda c: c.number), dt, row_name, by_place=False)
            by_name = {signal.label: signal for signal in group}
            for channel in channels:
                signal, channel = by_name[channel.name], replace(channel, renumbered=renumbered)
                if not own and any(f"{signals[signal]}.".startswith(other) for other in scopes.values()):
                    note = "its length is not that of the time vector, so that was not used"
                    channel = replace(channel, notes=(*channel.notes, note))
                salvage.channels.append(_with_facts(channel, {kind: stated[kind][signal] for kind in stated}))
    return salvage.result(
        "it holds no vector or matrix of samples. Give each channel as an array of numbers."
    )


def _time_scope(
    signal: TableColumn, array: str, scopes: Mapping[TableColumn, str], held: set[str]
) -> str | None:
    """Return the scope of the time vectors that serve `signal`, in `array`: the nearest of its length."""
    fitting = [prefix for clock, prefix in scopes.items() if len(clock.values) == len(signal.values)]
    if around := [prefix for prefix in fitting if f"{array}.".startswith(prefix)]:
        return max(around, key=len)
    # A matrix's column of time also serves the vectors beside it, unless it has a rival.
    parent = array.rpartition(".")[0]
    beside = [
        prefix for prefix in fitting if prefix[:-1] in held and prefix[:-1].rpartition(".")[0] == parent
    ]
    return beside[0] if len(beside) == 1 else None


def row_name(row: int) -> str:
    """Name the place of a row of an array."""
    return f"row {row + 1}"


def _columns(
    matrices: Mapping[str, Array], in_file: bool
) -> tuple[dict[TableColumn, str], dict[TableColumn, str]]:
    """Return the columns that are times or counters, and the others, each with the name of its array."""
    clocks: dict[TableColumn, str] = {}
    signals: dict[TableColumn, str] = {}
    for (key, values), (name, unit) in zip(matrices.items(), split_labels(list(matrices)), strict=True):
        count = len(clocks) + len(signals)
        check_shape(len(values), count + values.shape[1])
        columns = [
            as_column(
                f"{name} {index}" if name and values.shape[1] > 1 else name, count + index, column, unit
            )
            for index, column in enumerate(values.T, start=1)
        ]
        for column in columns:
            signals[column] = key
        # The last part of a path is what says "time" in base.t.
        for candidates in (columns, [replace(c, name=c.name.rpartition(".")[2]) for c in columns]):
            times, counters = find_clocks(candidates, by_place=in_file and len(columns) > 1)
            for column, candidate in zip(columns, candidates, strict=True):
                if column in signals and candidate in times + counters:
                    clocks[replace(candidate, role="time" if candidate in times else "counter")] = (
                        signals.pop(column)
                    )
    return clocks, signals


def _with_unit(clock: TableColumn, array: str, time_units: Sequence[Fact]) -> TableColumn:
    """Give a time vector the unit of time that lies nearest to it."""
    unit = None if clock.unit else _nearest_unit(array, time_units)
    return replace(clock, unit=unit) if unit else clock


def _nearest_unit(name: str, time_units: Sequence[Fact]) -> str | None:
    around = [f for f in time_units if f"{name}.".startswith(f.name[: f.name.rfind(".") + 1])]
    depth = max((fact.name.count(".") for fact in around), default=0)
    nearest = [fact for fact in around if fact.name.count(".") == depth]
    named = [f for f in nearest if f.tags and f.tags.split() == words(name.rpartition(".")[2])] or nearest
    if len({find_unit(fact.value) for fact in named}) > 1:
        raise InputError(f"several units of time could be that of {name!r}. Put its unit in its name.")
    return named[0].value if named else None


def _as_step(fact: Fact, time_units: Sequence[Fact]) -> Fact:
    """Return a rate or a step as a step in s, and any other fact as it is."""
    if fact.kind == "rate":
        return fact._replace(value=float(np.divide(1.0, fact.value)))
    if fact.kind == "step" and (unit := _nearest_unit(fact.name, time_units)):
        return fact._replace(value=fact.value * parse_unit(unit).factor)
    return fact


def _with_facts(channel: Channel, stated: Mapping[str, list[Fact]]) -> Channel:
    """Fill in what the channel's own name and time vector leave open. Facts that disagree give a note."""
    notes, agreed = channel.notes, {}
    for kind, facts in stated.items():
        if all(_agree(facts[0].value, other.value) for other in facts[1:]):
            agreed[kind] = facts[0].value if facts else None
        else:
            notes += (f"{' and '.join(repr(fact.name) for fact in facts[:3])} disagree on its {kind}",)
    step, (start, dated) = agreed.get("step"), agreed.get("start") or (None, False)
    if step and channel.dt and not _agree(step, channel.dt):
        notes += (
            Remark.of(
                "uncertain-time",
                f"{stated['step'][0].name!r} gives a step of {step:.6g} s, but its time vector was used",
            ),
        )
    # A time vector from 0 counts from the stated start.
    if start is not None and not channel.start:
        channel = replace(channel, start=start, dated=dated)
    dt = channel.dt if channel.dt is not None else step
    return replace(channel, dt=dt, unit=channel.unit or agreed.get("unit") or None, notes=notes)


def _agree(one: Any, other: Any) -> bool:
    if isinstance(one, float):
        # A step is often stated to three digits.
        return abs(one - other) <= 5e-3 * abs(one)
    return bool(one == other or (isinstance(one, str) and (find_unit(one) or one) == find_unit(other)))


def _sort(arrays: Mapping[str, Any], in_file: bool) -> tuple[dict[str, Array], list[Fact]]:
    """Return the arrays of samples, each of shape (time, column), and the facts that the rest state."""
    matrices: dict[str, Array] = {}
    facts: list[Fact] = []
    for key, value in arrays.items():
        try:
            values = np.asanyarray(value)
        except ValueError:
            raise InputError(
                f"the rows of {key or 'the array'!r} differ in length. Make them equal."
            ) from None
        if values.dtype.names:
            prefix = f"{key}." if key and len(arrays) > 1 else ""
            inner = _sort({prefix + name: values[name] for name in values.dtype.names}, in_file)
            matrices, facts = matrices | inner[0], facts + inner[1]
        elif found := find_facts(key, values):
            facts += found
        elif in_file:
            values = values.squeeze()
            if values.size > 1 and values.ndim <= 2 and values.dtype.kind in "iufmM":
                values = values.reshape(len(values), -1)
                matrices[key] = values if len(values) >= values.shape[1] else values.T
        elif values.ndim not in (1, 2) or not values.size or len(values) < values.size // len(values):
            raise InputError(
                f"{key or 'the array'!r} has shape {values.shape}. Give an array of shape (time, channel), "
                "transposed if need be."
            )
        else:
            matrices[key] = values.reshape(len(values), -1)
    return matrices, facts
