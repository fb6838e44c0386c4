"""One tracker, the records that it takes, and the messages that come from it for each direction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Uncertain
from driftline.methods.tracking.changes import Event, Shift
from driftline.methods.tracking.state import Row
from driftline.methods.tracking.tracker import RecursiveEstimator
from driftline.models.structure import Structure, in_series
from driftline.records.directions import AXES
from driftline.records.observations import Observations
from driftline.workflows.identify.run import structure_of
from driftline.workflows.inputs.measurements import Direction, Measurements
from driftline.workflows.job import Job
from driftline.workflows.results.findings import from_logs
from driftline.workflows.results.schema import Z95, Estimate
from driftline.workflows.tracking.published import PublishedRows, published_method
from driftline.workflows.tracking.result import TWIST, Change, Kind, Loss, Message, Reading

# The deviation of log torsional stiffness if the sensors' places are guessed: a factor of three in width.
_UNKNOWN_PLAN = 1.1


def hop_of(job: Job, dt: float) -> int:
    """Return how many samples lie between rows."""
    return max(round(job.tracking.step / dt), 1)


class Lane:
    """Tracks the fitted sensors of one direction, or with a `spatial` structure those of all `directions`.

    `views` has one entry for each motion of the model. `assumed` lists what the job left unsaid. If the job
    names a published `method` for this kind of structure, its rows are given in place of the tracker's.
    """

    def __init__(
        self,
        job: Job,
        kind: Kind,
        directions: Sequence[Direction],
        observations: Observations,
        spatial: Structure | None = None,
    ) -> None:
        if kind == "building" and job.load.kind not in (None, "ground"):
            raise AnalysisError(
                f"Tracking needs shaking that comes through the base, but the load is '{job.load.kind}'. Run "
                "'identify' on parts of the record, and 'compare' the results."
            )
        band = job.analysis.band
        if band is not None and band[0] >= 0.4 / observations.dt:
            raise InputError(
                f"The band starts at {band[0]:g} Hz, above all that these records hold. Lower it."
            )
        self.kind, self.observations = kind, observations
        self.structure, self.assumed = structure_of(job, kind, observations)
        self.structure, stations = spatial or self.structure, observations.stations
        self.fitted = [station.used and station.role == "fit" for station in stations]
        empty = Observations(np.empty((0, len(stations))), observations.dt, stations).fitted()
        self.tracker = RecursiveEstimator(
            self.structure,
            empty.stations,
            observations.dt,
            observations.offset,
            hop_of(job, observations.dt),
            job.tracking.smallest_change,
            band,
        )
        self.method, self.published = published_method(job, kind), None
        if self.method:
            hop = hop_of(job, observations.dt)
            self.published = PublishedRows(job, self.method, self.structure, empty, self.tracker, hop)
        axes = [AXES.index(one.name) for one in directions]
        self.views = []
        for motion, (axis, one) in enumerate(zip(axes, directions, strict=True)):
            own = [
                spatial is None or station.axis == axis or station.axis not in axes for station in stations
            ]
            self.views.append(View(self, motion, one.name, one.azimuth, own))
        if spatial is not None:
            self.views.append(View(self, len(axes), TWIST, None, [False] * len(stations)))

    def records(self, measured: Measurements) -> Array:
        """Return this lane's values among `measured`, shape (time, station)."""
        if self.structure.plan is not None and measured.spatial is not None:
            return measured.spatial.values
        (own,) = (one for one in getattr(measured, self.kind) if one.name == self.views[0].direction)
        return own.observations.values

    def feed(self, samples: Array) -> list[Message]:
        """Take samples of shape (time, station) and return the messages that they complete."""
        messages: list[Message] = []
        for one in (self.published or self.tracker).feed(samples[:, self.fitted]):
            if isinstance(one, Row):
                messages.append(self.views[one.motion].reading(one))
            elif isinstance(one, Event):
                messages.append(self.views[one.motion].change(one))
            else:
                messages.append(self.views[0].reading(*one) if isinstance(one, tuple) else one)
        return messages


@dataclass(eq=False)
class View:
    """One `motion` of a lane's model, as it is reported. `sensors` says which stations are listed with it."""

    lane: Lane
    motion: int
    direction: str
    azimuth: float | None
    sensors: list[bool]
    _latest: tuple[Uncertain, list[Estimate], list[Estimate]] | None = None

    def reading(self, row: Row, observed: Array | None = None) -> Reading:
        """Return a row in the units of the results, with any displacement, velocity and peak drift."""
        displacement, velocity, drift = (
            ([], [], []) if observed is None else np.ma.masked_invalid(observed).tolist()
        )
        if self._latest is None or self._latest[0] is not row.log_value:
            self._latest = row.log_value, from_logs(row.log_frequency), from_logs(self._in_si(row.log_value))
        (_, frequencies, values), site = self._latest, self.lane.structure.is_site
        return Reading(
            structure=self.lane.kind,
            direction=self.direction,
            time=row.time,
            informed=row.informed,
            frequency=frequencies,
            stiffness=[] if site else values,
            vs=values if site else [],
            mean_vs=self._mean_vs(row) if site else None,
            displacement=displacement,
            velocity=velocity,
            peak_drift=drift,
        )

    def loss(self, shift: Shift) -> Loss:
        """Return a change of log values as a loss."""
        numbers, site = [part + 1 for part in shift.parts], self.lane.structure.is_site
        value, low, high = -np.expm1(shift.size + Z95 * min(shift.deviation, 5) * np.array([0, 1, -1]))
        return Loss(
            storeys=[] if site else numbers,
            layers=numbers if site else [],
            placed=shift.placed,
            loss=Estimate(value=value, low=low, high=high),
            loss_if_one=None if shift.alone is None else -np.expm1(shift.alone),
        )

    def change(self, event: Event) -> Change:
        """Return an event in the units of the results."""
        return Change(
            **dict(self.loss(event.shift)),
            structure=self.lane.kind,
            direction=self.direction,
            time=event.time,
            declared=event.declared,
            kind=event.kind,
            frequency_before=event.frequency_before,
            frequency_after=event.frequency_after,
        )

    def _in_si(self, logs: Uncertain) -> Uncertain:
        """Return the log values with those of twist in N m/rad."""
        plan = self.lane.structure.plan
        if plan is None or self.direction != TWIST:
            return logs
        unknown = _UNKNOWN_PLAN * (not plan.to_scale)
        return Uncertain(logs.value + 2 * np.log(plan.radius), np.hypot(logs.deviation, unknown))

    def _mean_vs(self, row: Row) -> Estimate:
        """Return depth over travel time. The layers' errors are added up, as they may well be alike."""
        lengths = self.lane.structure.lengths
        value, shares = in_series(row.log_value.value, lengths / lengths.sum())
        return Estimate.from_log(float(value), float(shares @ row.log_value.deviation))
