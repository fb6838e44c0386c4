"""From ObsPy's traces, and the records of miniSEED, to channels."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.records.channel import Channel, Remark
from driftline.records.formats.headers import oriented, seed_direction
from driftline.records.formats.pieces import Piece, join
from driftline.records.formats.salvage import Salvage
from driftline.records.units import find_unit


class Block(NamedTuple):
    """A trace or a record. `code` is NET.STA.LOC.CHA, and `start` is in s since 1970, or 0 if unknown."""

    code: str
    start: float
    dt: float
    values: Array
    unit: str | None = None
    calibration: float = 1.0


def from_traces(traces: Iterable[Any], salvage: Salvage | None = None) -> list[Channel]:
    """Return the channels of ObsPy traces."""
    blocks: list[Block] = []
    rivals: dict[tuple[str, float], list[Array]] = {}
    for number, trace in enumerate(traces, start=1):
        stats = trace.stats
        # Traces are of different sensors if they have no code, or share code and start but not their samples.
        code = trace.id if trace.id.strip(".") else f"trace {number}"
        others = rivals.setdefault((code, stats.starttime.timestamp), [])
        if others and not any(_begin_alike(trace.data, other) for other in others):
            code = f"{code} (trace {number})"
        others.append(trace.data)
        # Where an SLIST header has no unit, ObsPy gives the field before it.
        written = stats.get("ascii", {}).get("unit", "")
        unit = written if find_unit(written) else None
        blocks.append(Block(code, stats.starttime.timestamp, stats.delta, trace.data, unit, stats.calib))
    return from_blocks(blocks, salvage or Salvage())


def _begin_alike(one: Array, other: Array) -> bool:
    return np.array_equal(one[: len(other)], other[: len(one)])


def from_blocks(blocks: Iterable[Block], salvage: Salvage) -> list[Channel]:
    """Return one channel for each code, rate and calibration, in order of appearance."""
    groups: dict[str, list[list[Block]]] = {}
    for block in blocks:
        if block.values.dtype.kind in "iuf" and len(block.values) and block.dt > 0:
            kinds = groups.setdefault(block.code, [])
            if (same := next((kind for kind in kinds if _continues(kind[0], block)), None)) is None:
                kinds.append([block])
            else:
                same.append(block)
    for code, kinds in groups.items():
        for kind in kinds:
            with salvage.part(f"channel {code}"):
                salvage.channels += _channels(kind, alone=len(kinds) == 1)
    return salvage.result(
        "it holds no evenly spaced real samples, only headers, text or events. Check the export."
    )


def _continues(first: Block, other: Block) -> bool:
    # A recorder that measures its rate states a slightly different one in each record.
    alike = abs(other.dt / first.dt - 1) < 1e-3
    return alike and (first.unit, first.calibration) == (other.unit, other.calibration)


def _channels(blocks: list[Block], alone: bool) -> list[Channel]:
    first = blocks[0]
    notes: tuple[str, ...] = ()
    if not alone:
        notes += ("its rate or scale changes within the record, so each is a channel of its own",)
    if first.calibration != 1:
        notes += (
            Remark.of(
                "uncertain-gain",
                f"its calibration factor, {first.calibration:.7g}, was not applied: give it as 'scale'",
            ),
        )
    unit = first.unit or ("counts" if first.values.dtype.kind in "iu" else None)
    channel = Channel(first.code, np.empty(0), first.dt, unit, dated=first.start != 0, notes=notes)
    pieces = [Piece(block.start, np.ma.filled(block.values.astype(np.float64), np.nan)) for block in blocks]
    direction = seed_direction(first.code.rpartition(".")[2])
    return [oriented(part, direction) for part in join(channel, pieces)]
