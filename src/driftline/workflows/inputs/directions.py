"""From the traces on one building or site to its checked directions and its twist."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.notices import Notice, Notices
from driftline.records.checks.liveness import find_copies
from driftline.records.checks.suite import check_axis
from driftline.records.directions import AXES, combine, orient
from driftline.records.observations import Observations
from driftline.records.trace import SensorArray, Trace, names_of, quoted
from driftline.workflows.inputs.measurements import Direction


def resolve_structure(
    traces: list[Trace],
    line: SensorArray,
    azimuth: float | None,
    dt: float,
    offset: float,
    notices: Notices,
) -> tuple[tuple[Direction, ...], dict[float, Array]]:
    """Return the motion along each axis that has sensors, and the twist of each level that shows it.

    `azimuth` is that of the x axis, if the job gives it. What it finds is added to `notices`.
    """
    if not traces:
        return (), {}
    traces = sorted(traces, key=lambda trace: (line.height(trace), trace.order))
    traces, azimuth, found = orient(_without_crossed_copies(traces, notices), azimuth)
    notices += [Notice("orientation", note) for note in found]
    checked = []
    for axis in sorted({trace.axis for trace in traces}):
        own, faults = check_axis([trace for trace in traces if trace.axis == axis], line, dt)
        checked += own
        notices += faults
    traces, twists, found = combine(checked)
    notices += [Notice("plan-position", note) for note in found]

    axes = _axes_worth_analysing(traces, line, notices)
    directions = []
    for axis in axes:
        # What is left of an axis that cannot be analysed is listed, unused, with the other.
        own = [t if t.axis == axis else t.set_aside() for t in traces if t.axis == axis or t.axis not in axes]
        values = np.column_stack([trace.values for trace in own])
        observations = Observations(values, dt, tuple(trace.station for trace in own), offset)
        directions.append(
            Direction(AXES[axis], None if azimuth is None else (azimuth - 90 * axis) % 360, observations)
        )
    return tuple(directions), twists


def _without_crossed_copies(traces: list[Trace], notices: Notices) -> list[Trace]:
    """Set aside copies that are said to point different ways, before rotation mixes them with others."""
    traces = list(traces)
    for group in find_copies(traces):
        copies = [traces[i] for i in group]
        headings = [trace.azimuth for trace in copies if trace.azimuth is not None]
        if any(abs(np.sin(np.radians(heading - headings[0]))) > 0.2 for heading in headings):
            notices.add(
                "duplicate-sensors",
                f"Sensors {quoted(copies)} are duplicates: they point different ways but hold the same "
                "record. They were set aside. Check their 'file' and 'channel'.",
                names_of(copies),
            )
            for i in group:
                traces[i] = traces[i].set_aside()
    return traces


def why_set_aside(lost: list[Trace], notices: list[Notice]) -> list[str]:
    """Return the texts of the notices that concern the `lost` traces."""
    names = set(names_of(lost))
    return [one.text for one in notices if names & set(one.sensors) or (lost and one.code == "orientation")]


def _axes_worth_analysing(traces: list[Trace], line: SensorArray, notices: Notices) -> list[int]:
    """Return the axes with enough sensors, or raise AnalysisError if the checks have left none."""
    fitted = [trace for trace in traces if trace.station.role == "fit"]
    heights = [{line.height(t) for t in fitted if t.axis == axis and t.station.used} for axis in (0, 1)]
    if lost := [trace for trace in fitted if not trace.station.used]:
        reasons = " ".join(why_set_aside(lost, notices))
        if not any(heights):
            raise AnalysisError(f"The records hold no signal that can be used. {reasons}")
        if max(set.union(*heights)) <= 0 < max(line.height(trace) for trace in lost):
            raise AnalysisError(f"No sensor above the base has a signal that can be used. {reasons}")
    ranks = [(max(found, default=0) > 0, len(found) > 1, bool(found)) for found in heights]
    present = sorted({trace.axis for trace in traces})
    axes = [axis for axis in present if ranks[axis] == max(ranks)]
    for axis in set(present) - set(axes):
        if spare := [trace for trace in traces if trace.axis == axis and trace.station.used]:
            notices.add(
                "direction-left-out",
                f"The {AXES[axis]} direction has too few sensors to analyse. Set aside: {quoted(spare)}.",
                names_of(spare),
            )
    return axes
