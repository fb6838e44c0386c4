"""Join the time-stamped pieces of one channel: miniSEED records, ObsPy traces, TDMS segments."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.grid import is_misplaced, lay_out
from driftline.records.limits import MAX_STRETCH, is_filled

# A tenth of a step is 9 degrees of phase at a quarter of the sampling rate, and less at the usual modes.
_ON_TIME = 0.1
# No recorder's clock is this far from its nominal rate, so a larger difference is not drift.
_LARGEST_DRIFT = 0.01
# Less than any analysis takes.
_SHORTEST_PART = 64


class Piece(NamedTuple):
    """Samples that follow each other evenly, and the time of the first in s."""

    start: float
    values: Array


def join(channel: Channel, pieces: Sequence[Piece], resolution: float = 1e-4) -> list[Channel]:
    """Return `channel` with the samples of `pieces`: once, or in parts if long pauses lie between them.

    Parameters
    ----------
    channel : Channel
        Gives the name, the nominal step and the rest. Its own values and start are not used.
    pieces : sequence of Piece
        In the order of the file.
    resolution : float
        How far a sound stamp may be from the truth, in s. The default is miniSEED's last digit.
    """
    assert channel.dt is not None
    dt, notes = channel.dt, channel.notes
    starts, sizes = np.array([piece.start for piece in pieces]), np.array([len(p.values) for p in pieces])
    if not (np.isfinite(starts).all() and 0 < dt < np.inf):
        raise InputError("its start or its step is impossible. Fetch or export the record again.")
    if (odd := np.flatnonzero(is_misplaced(starts, dt * sizes, dt / 2 + resolution))).size:
        starts[odd] = starts[odd - 1] + dt * sizes[odd - 1]
        notes += (f"{len(odd)} piece(s) with a wrong time stamp were put between their neighbours",)
    order = np.argsort(starts, kind="stable")
    runs = _runs(starts[order], sizes[order], dt)
    kept = [order[run] for run in runs if len(runs) == 1 or sizes[order[run]].sum() >= _SHORTEST_PART]
    if not kept:
        raise InputError(f"its {sizes.sum()} samples come in {len(runs)} short bursts, far apart in time.")
    if lost := sizes.sum() - sum(sizes[run].sum() for run in kept):
        notes += (
            Remark.of(
                "uncertain-time", f"{lost} sample(s), stamped far in time from the rest, were left out"
            ),
        )
    parts = [
        _joined(replace(channel, notes=notes), starts[run], [pieces[i].values for i in run], resolution)
        for run in kept
    ]
    return named_in_parts(parts, "long pauses split it into parts")


def named_in_parts(parts: Sequence[Channel], reason: str) -> list[Channel]:
    """Number the `parts` of one channel, if there are several."""
    if len(parts) == 1:
        return list(parts)
    return [
        replace(part, name=f"{part.name} part {number}", notes=(*part.notes, reason))
        for number, part in enumerate(parts, start=1)
    ]


def _runs(starts: Array, sizes: Array, dt: float) -> list[slice]:
    """Split the pieces, which are in order of time, where one array would be nearly all gaps."""
    ends = np.maximum.accumulate(starts + dt * sizes)
    if is_filled(sizes.sum(), (ends[-1] - starts[0]) / dt):
        return [slice(None)]
    pauses = np.flatnonzero(
        starts[1:] - ends[:-1] > (MAX_STRETCH - 1) * dt * np.minimum(sizes[1:], sizes[:-1])
    )
    return [slice(first, last) for first, last in pairwise([0, *(pauses + 1), len(starts)])]


def _joined(channel: Channel, starts: Array, pieces: list[Array], resolution: float) -> Channel:
    assert channel.dt is not None
    dt, notes = channel.dt, channel.notes
    times, sizes = (starts - starts[0]) / dt, np.array([len(piece) for piece in pieces])
    slack = resolution / dt
    jumps = np.diff(times) / _pace(times, sizes) - sizes[:-1]
    slots = np.concatenate([[0], np.cumsum(sizes[:-1] + np.where(np.abs(jumps) > slack, np.rint(jumps), 0))])
    slots = slots.clip(0)
    values, gap_notes = lay_out(slots, pieces)
    stray = np.abs(times - slots).max()
    if stray > max(_ON_TIME, slack) and len(pieces) > 2 and slots.any():
        pace = float(slots @ times / (slots @ slots))
        left = np.abs(times - pace * slots).max()
        # One jump of the clock also tilts the line, but leaves over a third of itself unexplained.
        if left < stray / 3 and abs(pace - 1) < _LARGEST_DRIFT:
            notes += (
                f"its clock drifts by {(pace - 1) * dt * len(values):+.3g} s over the record, so the step "
                f"was fitted to the time stamps in place of the stated {dt:.6g} s",
            )
            dt, stray = float(f"{dt * pace:.10g}"), left
    if stray > max(_ON_TIME, slack):
        notes += (
            Remark.of(
                "uncertain-time",
                f"the clock jumps between its pieces, whose stamps are up to {stray * dt:.3g} s off the step",
            ),
        )
    return replace(channel, values=values, dt=dt, start=float(starts[0]), notes=notes + gap_notes)


def _pace(times: Array, sizes: Array) -> float:
    """Return the usual step over the nominal one, so that drift over a long piece is not taken for a gap."""
    if len(times) < 4:
        return 1.0
    pace = float(np.median(np.diff(times) / sizes[:-1]))
    excess = np.diff(times) - sizes[:-1]
    # Lost samples leave whole steps.
    whole = np.median(np.abs(excess - np.rint(excess))) < _ON_TIME / 10
    return pace if abs(pace - 1) < _LARGEST_DRIFT and not whole else 1.0
