"""Track samples as they arrive: turn the sensors to the axes, and feed every lane in step."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, Self

import numpy as np
from threadpoolctl import ThreadpoolController

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.notices import Notice
from driftline.records.directions import AXES, combine, orient
from driftline.records.observations import Observations
from driftline.records.trace import Trace
from driftline.records.units import parse_unit
from driftline.workflows.inputs.directions import why_set_aside
from driftline.workflows.inputs.measurements import Direction
from driftline.workflows.inputs.sources import Signal, read_signals
from driftline.workflows.inputs.stations import describe_stations, label_of
from driftline.workflows.job import Job
from driftline.workflows.tracking.lane import Lane, hop_of
from driftline.workflows.tracking.published import published_method
from driftline.workflows.tracking.result import Kind, LiveNotice, Message

_LONGEST_GAP = 120.0  # s; the rest of a longer gap passes without rows
_PATIENCE = 60.0  # s
_LARGEST = 1e12


class Checks(Protocol):
    """What a look at the records has shown of the sensors. A trace's values are its weights on them."""

    def alone(self, trace: Trace) -> tuple[Trace, list[Notice]]:
        """Return one sensor's trace, set aside if it is dead, and the warnings."""

    def together(self, kind: Kind, traces: list[Trace]) -> tuple[list[Trace], list[Notice]]:
        """Return the traces along a structure's axes, repaired, moved or set aside, and the warnings."""


def check_live(job: Job) -> None:
    """Raise InputError if the job asks for what needs a whole record."""
    if published_method(job):
        raise InputError(
            f"Method '{job.analysis.method}' needs the whole record. Remove 'method' to track live."
        )
    if job.analysis.window is not None:
        raise InputError("Live tracking takes every sample. Remove 'window' from [analysis].")
    if not job.sensor:
        raise InputError(
            "The job lists no sensor. Add a [[sensor]] table, with 'level' or 'depth', for each."
        )


class Mix:
    """Sums of sensors, with `weights` of shape (sum, sensor). A sum is missing where one of its terms is."""

    def __init__(self, weights: Array) -> None:
        sizes = np.abs(weights)
        counts = (sizes > 1e-12 * sizes.max(axis=1, keepdims=True)).sum(axis=1)
        ranked = np.argsort(-sizes, axis=1, kind="stable").T
        # A sum with fewer terms than the others repeats its first sensor, at no weight.
        used = np.arange(counts.max())[:, None] < counts
        self._sensors = np.where(used, ranked[: len(used)], ranked[0])
        self._weights = used * weights[np.arange(len(weights)), self._sensors]

    def of(self, samples: Array) -> Array:
        """Return the sums for `samples`, shape (time, sensor), to the same bits however many there are."""
        terms = zip(self._sensors, self._weights, strict=True)
        return np.sum([samples.take(sensors, axis=1) * weights for sensors, weights in terms], axis=0)


class Session:
    """The lanes of a job whose sensors are described by `signals`, with their numbers in `units`."""

    def __init__(
        self, job: Job, signals: Sequence[Signal], units: Sequence[str], checks: Checks | None = None
    ) -> None:
        steps = {signal.channel.dt for signal in signals}
        if len(steps) > 1:
            raise InputError("Live tracking needs one time step for all sensors. Give them the same 'dt'.")
        self.dt = float(steps.pop() or 0)
        self.lanes: list[Lane] = []
        self._mixes: list[Mix] = []
        self._checks, self._sensors = checks, len(signals)
        self._hop, self._threads = hop_of(job, self.dt), ThreadpoolController()
        stations, self.notices = describe_stations(job, signals)
        # Turning and averaging are linear, so each sensor's "record" here is its own weight.
        weights = np.diag([parse_unit(u).factor * s.scale for u, s in zip(units, job.sensor, strict=True)])
        traces = []
        for order, (sensor, signal) in enumerate(zip(job.sensor, signals, strict=True)):
            plan = None if sensor.x is None and sensor.y is None else (sensor.x or 0.0, sensor.y or 0.0)
            azimuth = signal.channel.azimuth if sensor.azimuth is None else sensor.azimuth
            trace = Trace(stations[order], weights[order], order, azimuth, plan)
            vertical = signal.channel.vertical and sensor.azimuth is None
            vertical = vertical if sensor.vertical is None else sensor.vertical
            trace = replace(trace, azimuth=None).set_aside() if vertical else trace
            trace, found = checks.alone(trace) if checks else (trace, [])
            traces.append(trace)
            self.notices += found
        if job.building is not None:
            own = [trace for trace in traces if job.sensor[trace.order].depth is None]
            self._add(
                job, "building", sorted(own, key=lambda one: one.station.position), job.building.azimuth
            )
        if job.site is not None:
            own = [trace for trace in traces if job.sensor[trace.order].depth is not None]
            self._add(job, "site", sorted(own, key=lambda one: -one.station.position), job.site.azimuth)

    @classmethod
    def of_arrays(cls, job: Job, dt: float, unit: str | None) -> Self:
        """Return a session for arrays with a column for each sensor, by default in `unit`."""
        check_live(job)
        unfiled = dict.fromkeys(("file", "channel", "skip_rows", "inventory"))
        sensors = [sensor.model_copy(update=unfiled) for sensor in job.sensor]
        labels = [label_of(number, sensor) for number, sensor in enumerate(sensors, start=1)]
        signals = read_signals(job, sensors, labels, np.zeros((len(sensors) + 64, len(sensors))), dt, unit)
        return cls(job, signals, [sensor.unit or unit or "" for sensor in sensors])

    @property
    def time(self) -> float:
        """How much record has come, s."""
        tracker = self.lanes[0].tracker
        return tracker.time(tracker.state.received)

    def feed(self, samples: Array) -> list[Message]:
        """Take rows of shape (time, sensor) in the sensors' own units, and return the new messages."""
        samples = np.where(np.abs(samples) < _LARGEST, samples, np.nan)
        turned, first = [mix.of(samples) for mix in self._mixes], 0
        messages: list[Message] = []
        with self._threads.limit(limits=1):
            while first < len(samples):
                count = self._hop - self.lanes[0].tracker.state.received % self._hop
                for lane, values in zip(self.lanes, turned, strict=True):
                    messages += lane.feed(values[first : first + count])
                    messages += self._waiting(lane)
                first += count
        return messages

    def skip(self, count: int) -> list[Message]:
        """Let `count` samples pass that never came."""
        fed = min(count, round(_LONGEST_GAP / self.dt))
        messages = self.feed(np.full((fed, self._sensors), np.nan))
        for lane in self.lanes:
            lane.tracker.state.offset += (count - fed) * self.dt
        return messages

    def _waiting(self, lane: Lane) -> list[LiveNotice]:
        """Say, once each time, that a lane has seen nothing for a while."""
        state = lane.tracker.state
        if state.received - state.informed != np.ceil(_PATIENCE / self.dt / self._hop) * self._hop:
            return []
        text = (
            f"The {lane.kind}'s {lane.direction.name} direction has shown no usable motion since "
            f"{lane.tracker.time(state.informed):g} s. If the base is shaking, check the sensors."
        )
        return [LiveNotice(time=lane.tracker.time(state.received), **vars(Notice("not-followed", text)))]

    def _add(self, job: Job, kind: Kind, traces: list[Trace], azimuth: float | None) -> None:
        if not traces:
            return
        traces, azimuth, turning = orient(traces, azimuth)
        traces, repairs = self._checks.together(kind, traces) if self._checks else (traces, [])
        traces, _, joining = combine(traces)
        self.notices += [Notice("orientation", note) for note in turning] + repairs
        self.notices += [Notice("plan-position", note) for note in joining]
        before, failure = len(self.lanes), None
        for axis in sorted({trace.axis for trace in traces}):
            own = [trace for trace in traces if trace.axis == axis]
            empty = Observations(np.empty((0, len(own))), self.dt, tuple(trace.station for trace in own))
            heading = None if azimuth is None else (azimuth - 90 * axis) % 360
            try:
                self.lanes.append(Lane(job, kind, Direction(AXES[axis], heading, empty)))
            except AnalysisError as error:
                failure = error
                self.notices.add(
                    "direction-left-out", f"The {kind}'s {AXES[axis]} direction is not tracked. {error}"
                )
                continue
            self._mixes.append(Mix(np.array([trace.values for trace in own])))
        if failure is not None and len(self.lanes) == before:
            raise AnalysisError(
                " ".join(
                    [str(failure), *why_set_aside([t for t in traces if not t.station.used], self.notices)]
                )
            )
