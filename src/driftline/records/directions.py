"""From sensors that point any way to the motion of each level along two axes, and its twist.

Seen from above, y is 90 degrees anticlockwise from x. A sensor at (x, y) that points at an angle ``a``
anticlockwise from the x axis reads ``ux cos a + uy sin a + twist (x sin a - y cos a)``.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.observations import Station
from driftline.records.places import place_in_words
from driftline.records.trace import Trace, quoted

AXES = ("x", "y")
_ALIGNED = 0.5  # degrees from an axis that need no rotation
_NEARLY_ALIGNED = 10.0  # degrees from an axis that pass where there is nothing to rotate with
_INDEPENDENT = 0.25  # least ratio of singular values: two sensors about 30 degrees apart
_SHORTEST_ARM = 0.01  # of the sensors' distance from the centre
NOMINAL_PLAN = (30.0, 30.0)  # m; it only sets the scale of arms that are guessed


def orient(traces: Sequence[Trace], azimuth: float | None) -> tuple[list[Trace], float | None, list[str]]:
    """Turn every trace along the x or the y axis.

    Parameters
    ----------
    traces : sequence of Trace
        The lowest first.
    azimuth : float or None
        Of the x axis. The default is that of the first trace that has one.

    Returns
    -------
    traces : list of Trace
    azimuth : float or None
        Of the x axis, if known.
    notes : list of str
    """
    known = [trace.azimuth for trace in traces if trace.azimuth is not None]
    if not known:
        return list(traces), azimuth, []
    notes = []
    first = known[0]
    parallel = all(abs(_off_line(other - first, 180)) <= _NEARLY_ALIGNED for other in known)
    if azimuth is not None and parallel and abs(_off_line(azimuth - first, 90)) > _NEARLY_ALIGNED:
        notes.append(
            f"All sensors lie along azimuth {first:g}, oblique to the axis at {azimuth:g}, and cannot be "
            "rotated to it. The results are for the sensors' direction and mix the two axes."
        )
        azimuth = None
    azimuth = first if azimuth is None else azimuth
    if unknown := [trace for trace in traces if trace.azimuth is None and trace.station.used]:
        if not parallel:
            raise InputError(
                f"The sensors point in two directions, but no azimuth is known for {quoted(unknown)}. "
                "Give each its 'azimuth', in degrees clockwise from north."
            )
        notes.append(f"No azimuth is known for {quoted(unknown)}: taken as {first:g}, like the lowest known.")
    traces = [replace(trace, azimuth=first) if trace.azimuth is None else trace for trace in traces]

    turned = [_snap(trace, azimuth) for trace in traces if not trace.station.used]
    for floor in _floors(traces, by_role=True):
        turned += _orient_floor(floor, azimuth, notes)
    return turned, azimuth % 360, notes


def combine(traces: Sequence[Trace]) -> tuple[list[Trace], dict[float, Array], list[str]]:
    """Reduce the oriented traces of each floor to one for each axis, at the centre of mass if possible.

    Returns
    -------
    traces : list of Trace
        In job order. Check sensors and those set aside stay apart.
    twist : dict
        Angular acceleration in rad/s2, anticlockwise, of each level whose sensors show it.
    notes : list of str
    """
    fitted = [trace for trace in traces if trace.station.used and trace.station.role == "fit"]
    result = [trace for trace in traces if trace not in fitted]
    twists: dict[float, Array] = {}
    notes: list[str] = []
    for floor in _floors(fitted, by_role=False):
        lines = [line for axis in (0, 1) if (line := [trace for trace in floor if trace.axis == axis])]
        twist = _twist(lines)
        station = floor[0].station
        if twist is not None and station.quantity == "acceleration" and not station.relative:
            twists[station.position] = twist
        for line in lines:
            values = np.mean([trace.values for trace in line], axis=0)
            arm = float(np.mean([trace.arm for trace in line]))
            if twist is not None and arm != 0:
                values = values - arm * twist
            result.append(_joined(line, values))
            notes += _describe_line(line, arm, twist is not None)
    result = [_at_centre(trace, twists) if trace.station.role == "check" else trace for trace in result]
    return sorted(result, key=lambda trace: trace.order), dict(sorted(twists.items())), notes


def in_plan(trace: Trace, azimuth: float | None, size: tuple[float, float] | None) -> Station:
    """Return an oriented trace's station with its axis and arm, from its location if it has no position."""
    words = None if trace.plan or azimuth is None else place_in_words(trace.station.location, azimuth)
    if words is not None:
        trace = replace(trace, plan=tuple(np.multiply(words, size or NOMINAL_PLAN) / 2))
    return replace(trace.station, axis=trace.axis, arm=trace.arm, arm_guessed=words is not None)


def twisting_levels(stations: Sequence[Station]) -> set[float]:
    """Return the levels on which parallel sensors in the fit stand apart."""
    lines: dict[tuple[float, int], list[Station]] = {}
    for station in stations:
        if station.used and station.role == "fit":
            lines.setdefault((station.position, station.axis), []).append(station)
    reach = max((abs(station.arm) for line in lines.values() for station in line), default=0.0)
    # Words tell only one side from another, so guessed arms must differ by a good part of the plan.
    return {
        level
        for (level, _), line in lines.items()
        if np.ptp([one.arm for one in line])
        > reach * (0.5 if any(one.arm_guessed for one in line) else 2 * _SHORTEST_ARM)
    }


def _off_line(angle: float, period: float) -> float:
    return (angle + period / 2) % period - period / 2


def _floors(traces: Sequence[Trace], by_role: bool) -> list[list[Trace]]:
    """Group the used traces that measure the same motion of the same level."""
    floors: dict[tuple[object, ...], list[Trace]] = {}
    for trace in traces:
        station = trace.station
        if station.used:
            key = (station.position, station.quantity, station.relative, by_role and station.role)
            floors.setdefault(key, []).append(trace)
    return list(floors.values())


def _angle(trace: Trace, azimuth: float) -> float:
    """Return the direction of the sensor in degrees anticlockwise from the x axis."""
    return 0.0 if trace.azimuth is None else azimuth - trace.azimuth


def _snap(trace: Trace, azimuth: float) -> Trace:
    quarter = round(_angle(trace, azimuth) / 90) % 4
    return replace(trace, axis=quarter % 2, values=trace.values if quarter < 2 else -trace.values)


def _orient_floor(floor: list[Trace], azimuth: float, notes: list[str]) -> list[Trace]:
    errors = [abs(_off_line(_angle(trace, azimuth), 90)) for trace in floor]
    if max(errors) <= _ALIGNED:
        return [_snap(trace, azimuth) for trace in floor]
    spots = [
        [trace for trace in floor if trace.plan == plan] for plan in dict.fromkeys(t.plan for t in floor)
    ]
    rotated = [_rotate(spot, azimuth) for spot in spots]
    if not all(rotated):
        rotated = [_rotate(floor, azimuth)]
    if all(rotated):
        return [trace for pair in rotated for trace in pair]
    result = []
    for trace, error in zip(floor, errors, strict=True):
        result.append(
            _snap(trace, azimuth) if error <= _NEARLY_ALIGNED else _snap(trace, azimuth).set_aside()
        )
        if error > 2:
            action = "taken as along the axis" if result[-1].station.used else "set aside"
            notes.append(
                f"Sensor {quoted([trace])} points {error:.0f} degrees off the nearest axis, and its level "
                f"has no sensor across it to rotate with. It was {action}."
            )
    return result


def _rotate(traces: list[Trace], azimuth: float) -> list[Trace]:
    """Return the motion along x and y that `traces` show, or nothing if they are too nearly parallel."""
    angles = np.radians([_angle(trace, azimuth) for trace in traces])
    rows = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(traces) < 2 or 1 / np.linalg.cond(rows) < _INDEPENDENT:
        return []
    places = np.array([trace.plan or (0.0, 0.0) for trace in traces])
    arms = places[:, 0] * rows[:, 1] - places[:, 1] * rows[:, 0]
    values = np.array([trace.values for trace in traces])
    inverse = np.linalg.pinv(rows)
    # The rotated traces read as sensors would at this spot, so `combine` can treat them as such.
    arm_x, arm_y = inverse @ arms
    spot = (float(arm_y), float(-arm_x)) if any(trace.plan for trace in traces) else None
    pair = [
        replace(_joined(traces, inverse[axis] @ values), axis=axis, plan=spot, rotated=True)
        for axis in (0, 1)
    ]
    unexplained = arms - rows @ inverse @ arms
    size = float(np.abs(places).max())
    if spot is None or np.linalg.norm(unexplained) <= _SHORTEST_ARM * size:
        return [_renamed(trace, AXES[trace.axis]) for trace in pair]
    # The sensors show the twist too: hand it on as two traces along x, one on each side of the spot.
    twist = unexplained @ values / (unexplained @ unexplained)
    sides = [
        _renamed(
            replace(pair[0], values=pair[0].values - s * twist, plan=(spot[0], spot[1] + s)), f"x, {side}"
        )
        for s, side in ((size, "one side"), (-size, "other side"))
    ]
    return [*sides, _renamed(pair[1], "y")]


def _renamed(trace: Trace, suffix: str) -> Trace:
    return replace(trace, station=replace(trace.station, name=f"{trace.station.name} ({suffix})"))


def _joined(traces: list[Trace], values: Array) -> Trace:
    first = min(traces, key=lambda trace: trace.order)
    name = " + ".join(trace.station.name for trace in sorted(traces, key=lambda trace: trace.order))
    location = " + ".join(dict.fromkeys(trace.station.location for trace in traces if trace.station.location))
    return replace(first, station=replace(first.station, name=name, location=location), values=values)


def _twist(lines: list[list[Trace]]) -> Array | None:
    """Return the least-squares twist from the differences between parallel sensors, if any stand apart."""
    placed = [line for every in lines if (line := [trace for trace in every if trace.plan is not None])]
    traces = [trace for line in placed for trace in line]
    offsets = np.array([t.arm - np.mean([other.arm for other in line]) for line in placed for t in line])
    if not traces or np.abs(offsets).max() <= _SHORTEST_ARM * max(abs(trace.arm) for trace in traces):
        return None
    terms = [offset * trace.values for offset, trace in zip(offsets, traces, strict=True) if offset != 0]
    return np.sum(terms, axis=0) / (offsets @ offsets)


def _at_centre(trace: Trace, twists: dict[float, Array]) -> Trace:
    station = trace.station
    if station.position not in twists or station.quantity != "acceleration" or station.relative:
        return trace
    return replace(trace, values=trace.values - trace.arm * twists[station.position]) if trace.arm else trace


def _describe_line(line: list[Trace], arm: float, twist_known: bool) -> list[str]:
    if len(line) > 1 and not twist_known and any(trace.plan is None for trace in line):
        return [
            f"Sensors {quoted(line)} are parallel and on one level, so they were averaged. Give their plan "
            "positions ('x', 'y') to separate twist from translation."
        ]
    if unplaced := [trace for trace in line if trace.plan is None and twist_known]:
        return [f"No plan position is given for {quoted(unplaced)}: taken as the centre of mass."]
    if abs(arm) > 1e-9 and not twist_known and line[0].station.position > 0:
        return [
            f"The record from {quoted(line)} was taken {abs(arm):.3g} m off the centre of mass on a level "
            "whose twist is not measured. Any twist there counts as translation."
        ]
    return []
