"""The steps, units and starts that lie among named arrays, and which arrays each belongs to.

Names are dotted paths. A fact serves the arrays of its own structure or group, and of those within it. One
in a structure without samples, such as ``info.fs``, counts as lying one level up.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.records.formats.labels import owners, words
from driftline.records.formats.stamps import parse_moment
from driftline.records.formats.timing import since_1970
from driftline.records.units import find_unit

Kind = Literal["step", "rate", "unit", "start"]
_KEYWORDS: dict[Kind, str] = {
    "step": r"dt|delta ?t|time ?step|sampl(?:e|ing) ?(?:interval|period)",
    "rate": r"(?:fs|sps|sampl(?:e|ing) ?(?:rate|freq(?:uency)?))(?: hz)?",
    "unit": r"units?",
    "start": r"t 0|t ?start|start ?time",
}


class Fact(NamedTuple):
    """What the variable `name` states. `tags` are the other words of its last part: "roof" in ``dt_roof``."""

    kind: str
    name: str
    tags: str
    value: Any


def _parse(name: str) -> tuple[Kind, str] | None:
    last = " ".join(words(name.rpartition(".")[2]))
    for kind, keyword in _KEYWORDS.items():
        if match := re.fullmatch(rf"(?:(.*) )??(?:{keyword})(?: (.*))?", last):
            return kind, " ".join(filter(None, match.groups()))
    return None


def is_fact(name: str) -> bool:
    """Tell whether `name` is that of a step, a rate, a unit or a start."""
    return _parse(name) is not None


def find_facts(name: str, values: Array) -> list[Fact]:
    """Return what a variable states: a step, a rate, a unit, a "time unit", or a start and if it is a date.

    A list of units gives one fact for each, numbered like the columns of a matrix.
    """
    parsed = _parse(name)
    if parsed is None or not values.size or (values.size > 1 and values.dtype.kind not in "USO"):
        return []
    kind, tags = parsed
    items = [
        item.decode(errors="replace") if isinstance(item, bytes) else item for item in values.ravel().tolist()
    ]
    if kind == "unit" and all(isinstance(item, str) for item in items):
        return [
            Fact(
                "time unit" if (unit := find_unit(item)) and unit.quantity == "time" else "unit",
                name,
                f"{tags} {number}" if len(items) > 1 else tags,
                item.strip(),
            )
            for number, item in enumerate(items, start=1)
        ]
    if len(items) == 1 and kind == "start":
        start = _start(values, items[0])
        return [Fact(kind, name, tags, start)] if start else []
    if len(items) == 1 and kind != "unit" and values.dtype.kind in "iuf":
        # A number in single precision stands for its shortest decimal.
        value = float(str(values.ravel()[0]))
        return [Fact(kind, name, tags, value)]
    return []


def _start(values: Array, item: Any) -> tuple[float, bool] | None:
    if values.dtype.kind == "M":
        return float((values.ravel()[0] - np.datetime64(0, "s")) / np.timedelta64(1, "s")), True
    if isinstance(item, str):
        return parse_moment(item)
    if values.dtype.kind not in "iuf":
        return None
    date = since_1970(float(item))
    return (float(item), False) if date is None else (date, True)


def scope(name: str, signals: Iterable[str]) -> str:
    """Return the nearest structure round `name` that holds or is one of `signals`, with a closing dot."""
    prefixes = [name[: dot.end()] for dot in re.finditer(r"\.", name)]
    held = [prefix for prefix in prefixes if any(f"{signal}.".startswith(prefix) for signal in signals)]
    return held[-1] if held else ""


def assign(facts: Sequence[Fact], arrays: Sequence[str], labels: Sequence[str]) -> list[list[Fact]]:
    """Return, for each column, the `facts` that lie nearest to it. More than one means that they tie.

    `arrays` names the array of each column, and `labels` the column itself.
    """
    best: list[tuple[tuple[int, int], list[Fact]]] = [((-1, 0), []) for _ in labels]
    for fact in facts:
        prefix = scope(fact.name, set(arrays))
        within = [i for i, array in enumerate(arrays) if f"{array}.".startswith(prefix)]
        path = fact.name[len(prefix) :].rpartition(".")[0]
        named, shared = owners(f"{path} {fact.tags}", [labels[i][len(prefix) :] for i in within])
        # A name such as fs_original speaks of something that is not here.
        if fact.tags and not shared:
            continue
        rank = (len(prefix), shared)
        for index in (within[i] for i in named):
            if rank > best[index][0]:
                best[index] = (rank, [fact])
            elif rank == best[index][0]:
                best[index][1].append(fact)
    return [found for _, found in best]
