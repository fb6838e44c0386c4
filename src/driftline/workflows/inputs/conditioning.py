"""The one path from a source's samples to the motion of each structure along its axes.

    directions = C repair(O samples)

O converts to SI and turns the sensors to the axes, and C reduces those of each floor to its translation and
twist. Both are linear, so they are found once, by orienting and combining weights in place of records. The
repairs come from checking one block, and then hold for every block of the source.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.notices import Notice, Notices
from driftline.records.checks.azimuth import turned_pairs
from driftline.records.checks.copies import crossed_copies
from driftline.records.checks.liveness import dead_sensors
from driftline.records.checks.repair import Repair, accept, repaired
from driftline.records.checks.suite import check_axis
from driftline.records.directions import AXES, combine, in_plan, orient
from driftline.records.observations import Observations
from driftline.records.rocking import rocking
from driftline.records.trace import SensorArray, Trace, names_of, quoted
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.measurements import Direction, Measurements
from driftline.workflows.inputs.stations import base_depth
from driftline.workflows.job import Job
from driftline.workflows.slips.inputs import job_slips, step_slips

_INTERPOLATION_REACH = 64  # samples


class Mix:
    """Sums of columns, with `weights` of shape (column, sum). A sum is missing where one of its terms is."""

    def __init__(self, weights: Array) -> None:
        sizes = np.abs(weights)
        counts = (sizes > 1e-12 * sizes.max(axis=0)).sum(axis=0)
        ranked = np.argsort(-sizes, axis=0, kind="stable")
        # A sum with fewer terms than the others repeats its first column, at no weight.
        used = np.arange(counts.max())[:, None] < counts
        self._columns = np.where(used, ranked[: len(used)], ranked[0])
        self._weights = used * weights[self._columns, np.arange(len(counts))]

    def of(self, samples: Array) -> Array:
        """Return the sums for `samples`, shape (time, column), to the same bits however many there are."""
        terms = zip(self._columns, self._weights, strict=True)
        return np.asarray(sum(samples.take(columns, axis=1) * weights for columns, weights in terms))


class Conditioner:
    """O, the repairs and C for one source. The sensors are checked on the block `checked`, if there is one.

    Attributes
    ----------
    weights : Measurements
        C: in place of time, each array has a row for each column of `oriented`.
    margin : int
        The rows that a block needs at each end, so that the repair of a delay loses none of its own.
    suspects : bool
        Whether a `trial`, which also repairs the faults that are only suspected, would differ.
    """

    def __init__(self, job: Job, source: Source, checked: Block | None = None, trial: bool = False) -> None:
        self._job, self._dt, self._checked = job, source.dt, checked
        self._trial, self.suspects = trial, False
        self._notices = Notices([*source.notices, *job_slips(job), *step_slips(source.dt)])
        self._repairs: list[Repair] = []
        dead = self._accept(dead_sensors(self._records(source.traces)))
        self._dead = {name for repair in dead for name in repair.sensors}
        traces, verticals = self._split_verticals(repaired(source.traces, dead))
        structures = [
            (array, *self._orient([t for t in traces if t.order in orders], array, azimuth))
            for array, orders, azimuth in _sensor_arrays(job)
        ]
        self._traces = [trace for _, own, _ in structures for trace in own] + verticals
        self._orientation = Mix(_columns(self._traces))

        # Of a repair, C takes only the place and the use of a sensor: `oriented` changes its samples.
        placed = repaired(self._traces, self._repairs)
        unit = {
            trace.station.name: replace(trace, values=row)
            for trace, row in zip(placed, np.eye(len(placed)), strict=True)
        }
        (building, twists), (site, _) = (
            self._combine([unit[name] for name in names_of(own)], array, azimuth)
            for array, own, azimuth in structures
        )
        verticals = [unit[name] for name in names_of(verticals)]
        building = tuple(replace(one, rocking=rocking(verticals, AXES.index(one.name))) for one in building)
        _, own, azimuth = structures[0]
        spatial = self._apart([unit[name] for name in names_of(own)], building, azimuth)
        self.weights = Measurements(
            building, site, twists or None, tuple(self._notices), {}, None, spatial=spatial
        )
        delay = max((abs(repair.delay) for repair in self._repairs), default=0.0)
        self.margin = math.ceil(delay) + _INTERPOLATION_REACH if delay else 0

    def oriented(self, block: Block) -> Array:
        """Return repair(O samples), shape (time, oriented sensor)."""
        values = self._orientation.of(block.samples)
        if self._checked is not None and self._repairs:
            first = block.first - block.margin - self._checked.first
            values = _columns(repaired(_holding(self._traces, values), self._repairs, first))
        return values[block.margin : len(values) - block.margin]

    def measure(self, block: Block) -> Measurements:
        """Return the motion in a block, with its own notices and those of the sensors."""
        values, weights = self.oriented(block), self.weights

        def summed(row: Array) -> Array:
            return Mix(row[:, None]).of(values)[:, 0]

        def observed(one: Observations) -> Observations:
            return replace(one, values=Mix(one.values).of(values), offset=block.first * self._dt)

        def along(one: Direction) -> Direction:
            tilt = None if one.rocking is None else summed(one.rocking)
            return replace(one, observations=observed(one.observations), rocking=tilt)

        twist = weights.twist and {level: summed(row) for level, row in weights.twist.items()}
        faults = [notice for notice in block.notices if self._dead.isdisjoint(notice.sensors)]
        building, site = tuple(map(along, weights.building)), tuple(map(along, weights.site))
        spatial = weights.spatial and observed(weights.spatial)
        return Measurements(building, site, twist, (*faults, *weights.notices), {}, None, spatial=spatial)

    def _records(self, traces: list[Trace]) -> list[Trace]:
        """Return the traces with their samples in the checked block, or none if nothing is checked."""
        if self._checked is None or not traces:
            return []
        return _holding(traces, Mix(_columns(traces)).of(self._checked.samples))

    def _accept(self, repairs: list[Repair]) -> list[Repair]:
        self.suspects |= self._job.analysis.repairs and any(one.suspected for one in repairs)
        return accept(repairs, self._job.analysis.repairs, self._notices, self._trial)

    def _split_verticals(self, traces: list[Trace]) -> tuple[list[Trace], list[Trace]]:
        """Take out the vertical accelerometers that show a foundation's rocking, and set other ones aside."""
        rest, verticals = [], []
        for trace in traces:
            station, level = trace.station, self._job.sensor[trace.order].level
            fitted = station.used and station.quantity == "acceleration" and station.role == "fit"
            if not trace.vertical:
                rest.append(trace)
            elif fitted and self._job.site is not None and level == 0 and trace.plan is not None:
                verticals.append(trace)
            else:
                text = f"Sensor '{station.name}' is vertical, and only horizontal motion is used: set aside."
                self._notices.add("sensor-not-fitted", text, [station.name])
                rest.append(replace(trace, azimuth=None).set_aside())
        return rest, verticals

    def _orient(
        self, traces: list[Trace], array: SensorArray, azimuth: float | None
    ) -> tuple[list[Trace], float | None]:
        """Return one structure's traces along its axes and the azimuth of x, and check each axis."""
        traces = sorted(traces, key=lambda trace: (array.height(trace), trace.order))
        traces = repaired(traces, self._accept(crossed_copies(self._records(traces))))
        if array.noun == "depth" and (turns := self._accept(turned_pairs(self._records(traces)))):
            # The axes stay those of the listed azimuths, so that they are the same in every event.
            listed = next(trace.azimuth for trace in traces if trace.azimuth is not None)
            traces, azimuth = repaired(traces, turns), listed if azimuth is None else azimuth
        traces, azimuth, notes = orient(traces, azimuth)
        self._notices += [Notice("orientation", note) for note in notes]
        for axis in (0, 1):
            if records := self._records([trace for trace in traces if trace.axis == axis]):
                self._repairs += self._accept(check_axis(records, array, self._dt))
        return sorted(traces, key=lambda trace: trace.axis), azimuth

    def _combine(
        self, traces: list[Trace], array: SensorArray, azimuth: float | None
    ) -> tuple[tuple[Direction, ...], dict[float, Array]]:
        """Return the motion along each axis that has enough sensors, and the twist of each level."""
        traces, twists, notes = combine(traces)
        self._notices += [Notice("plan-position", note) for note in notes]
        axes, directions = _axes_worth_analysing(traces, array, self._notices), []
        for axis in axes:
            # What is left of an axis that cannot be analysed is listed, unused, with the other.
            own = [
                t if t.axis == axis else t.set_aside() for t in traces if t.axis == axis or t.axis not in axes
            ]
            observations = Observations(_columns(own), self._dt, tuple(trace.station for trace in own))
            heading = None if azimuth is None else (azimuth - 90 * axis) % 360
            directions.append(Direction(AXES[axis], heading, observations))
        return tuple(directions), twists

    def _apart(
        self, traces: list[Trace], directions: tuple[Direction, ...], azimuth: float | None
    ) -> Observations | None:
        """Return the building's sensors one by one. Those along an axis that is not analysed are unused."""
        if not directions or self._job.building is None:
            return None
        axes, size = [AXES.index(one.name) for one in directions], self._job.building.plan
        traces = sorted((t if t.axis in axes else t.set_aside() for t in traces), key=lambda t: t.order)
        return Observations(_columns(traces), self._dt, tuple(in_plan(t, azimuth, size) for t in traces))


def why_set_aside(lost: Sequence[str], notices: Sequence[Notice]) -> str:
    """Return the texts of the notices that may concern the sensors named `lost`."""
    concerning = (
        one for one in notices if set(lost) & set(one.sensors) or (lost and one.code == "orientation")
    )
    return " ".join(notice.text for notice in concerning)


def _columns(traces: list[Trace]) -> Array:
    return np.column_stack([trace.values for trace in traces])


def _holding(traces: list[Trace], values: Array) -> list[Trace]:
    return [replace(trace, values=column) for trace, column in zip(traces, values.T.copy(), strict=True)]


def _sensor_arrays(job: Job) -> list[tuple[SensorArray, set[int], float | None]]:
    """Return the building and then the site, each with its sensors' places in the job and its azimuth."""
    buried = {order for order, sensor in enumerate(job.sensor) if sensor.depth is not None}
    kind, building = job.load.kind, job.building
    shaken = kind in (None, "ground")
    grounded = kind == "ground" or bool(buried) or any(sensor.level == 0 for sensor in job.sensor)
    floors = SensorArray(
        0,
        building.storeys if building else 0,
        shaken and grounded,
        kind is None,
        kind == "force",
        tuple(building.isolated if building else ()),
    )
    return [
        (floors, set(range(len(job.sensor))) - buried, building.azimuth if building else None),
        (SensorArray(base_depth(job), 0, shaken), buried, job.site.azimuth if job.site else None),
    ]


def _axes_worth_analysing(traces: list[Trace], array: SensorArray, notices: Notices) -> list[int]:
    """Return the axes with enough sensors, or raise AnalysisError if the checks have left none."""
    fitted = [trace for trace in traces if trace.station.role == "fit"]
    heights = [{array.height(t) for t in fitted if t.axis == axis and t.station.used} for axis in (0, 1)]
    if lost := [trace for trace in fitted if not trace.station.used]:
        reasons = why_set_aside(names_of(lost), notices)
        if not any(heights):
            raise AnalysisError(f"The records hold no signal that can be used. {reasons}")
        if max(set.union(*heights)) <= 0 < max(array.height(trace) for trace in lost):
            raise AnalysisError(f"No sensor above the base has a signal that can be used. {reasons}")
    ranks = [(max(found, default=0) > 0, len(found) > 1, bool(found)) for found in heights]
    present = sorted({trace.axis for trace in traces})
    axes = [axis for axis in present if ranks[axis] == max(ranks)]
    for axis in set(present) - set(axes):
        if spare := [trace for trace in traces if trace.axis == axis and trace.station.used]:
            text = f"The {AXES[axis]} direction has too few sensors to analyse. Set aside: {quoted(spare)}."
            notices.add("direction-left-out", text, names_of(spare))
    return axes
