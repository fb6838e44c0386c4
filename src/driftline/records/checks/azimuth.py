"""A borehole sensor that was turned about its own axis as it was lowered.

In level ground both components pass through the same transfer function h. With the rotary spectra
X+ = N + iE and X- = N - iE, a pair B that is turned clockwise by the angle a against a pair S has
B+ = h exp(-ia) S+ and B- = h exp(ia) S-. So (B- S-*) (B+ S+*)* has the phase 2a on every Fourier line,
whatever the soil, the gain and the clock.
"""

from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.checks import thresholds
from driftline.records.checks.pair import compare
from driftline.records.checks.repair import Repair
from driftline.records.checks.spectra import tapered_spectrum
from driftline.records.checks.survey import strongest_stretch
from driftline.records.trace import Trace, names_of, quoted


class Turn(NamedTuple):
    """An angle clockwise from above and its standard error, in degrees."""

    angle: float
    error: float


def turned_pairs(traces: list[Trace]) -> list[Repair]:
    """Propose the azimuths of each pair in a borehole that is turned against the shallowest pair."""
    depths: dict[float, list[Trace]] = {}
    for trace in sorted(traces, key=lambda trace: trace.station.position):
        if trace.station.used and not trace.station.relative and trace.azimuth is not None:
            depths.setdefault(trace.station.position, []).append(trace)
    pairs = [pair for pair in depths.values() if _is_pair(pair)]
    repairs = []
    for pair in pairs[1:]:
        rows = strongest_stretch(pair + pairs[0])
        turn = find_turn(_north_east(pair, rows), _north_east(pairs[0], rows))
        if turn is None or abs(turn.angle) < max(
            thresholds.LEAST_TURN, thresholds.AGREEMENT_SIGMAS * turn.error
        ):
            continue
        azimuths = {one.station.name: round((one.azimuth or 0) + turn.angle, 1) % 360 for one in pair}
        text = (
            f"Sensors {quoted(pair)} are turned by {turn.angle:.0f} degrees, give or take "
            f"{max(2 * turn.error, 1):.0f}, against {quoted(pairs[0])}: they point to azimuths "
            f"{' and '.join(f'{one:.0f}' for one in azimuths.values())}. Confirm this, and give each its "
            "'azimuth'."
        )
        notice = Notice("turned-sensor", text, names_of(pair))
        repairs.append(Repair(notice.sensors, notice, "They were rotated to match.", azimuths=azimuths))
    return repairs


def find_turn(pair: Array, reference: Array) -> Turn | None:
    """Return how far `pair` is turned, or None without proof. Both are (north or east, time)."""
    if not all(np.isfinite(record).any() for record in (*pair, *reference)):
        return None
    (plus, minus), (top_plus, top_minus) = _rotary(pair), _rotary(reference)
    phasors = np.exp(1j * np.angle(minus * top_minus.conj() * (plus * top_plus.conj()).conj()))
    # The slow motion is the run of lines, from the lowest up, over which the phase holds best.
    sums = np.cumsum(phasors)
    count = int(np.argmax(np.abs(sums) - thresholds.TURN_COHERENCE * np.arange(1, len(sums) + 1))) + 1
    coherence = abs(sums[count - 1]) / count
    # Where the ground moves along one line, a reversed component or a wrong gain looks like a turn.
    polarisation = abs(np.mean(np.exp(2j * np.angle(top_plus * top_minus.conj()))[:count]))
    if count * coherence**2 < thresholds.TURN_LOG_CHANCE or coherence < max(
        thresholds.TURN_COHERENCE, 1.5 * polarisation
    ):
        return None
    angle = float(np.angle(sums[count - 1])) / 2
    error = np.sqrt((1 - min(coherence, 1) ** 2) / count) / coherence / 2
    # The phase leaves half a turn open, which the sign of the slowest motion settles where it shows.
    north = compare(np.cos(angle) * pair[0] - np.sin(angle) * pair[1], reference[0])
    east = compare(np.sin(angle) * pair[0] + np.cos(angle) * pair[1], reference[1])
    if (signs := [one.gain for one in (north, east) if one]) and max(signs) < 0:
        angle -= np.copysign(np.pi, angle)
    return Turn(float(np.degrees(angle)), float(np.degrees(error)))


def _is_pair(traces: list[Trace]) -> bool:
    if len(traces) != 2 or traces[0].station.quantity != traces[1].station.quantity:
        return False
    return bool(
        abs(np.cos(np.radians((traces[0].azimuth or 0) - (traces[1].azimuth or 0)))) < thresholds.CROSSED_SINE
    )


def _north_east(pair: list[Trace], rows: slice) -> Array:
    """Return the motion to the north and to the east, if the listed azimuths are right."""
    angles = np.radians([trace.azimuth or 0 for trace in pair])
    readout = np.column_stack([np.cos(angles), np.sin(angles)])
    return np.asarray(np.linalg.inv(readout) @ np.array([trace.values[rows] for trace in pair]))


def _rotary(pair: Array) -> tuple[Array, Array]:
    north, east = (tapered_spectrum(record)[2:] for record in pair)
    return north + 1j * east, north - 1j * east
