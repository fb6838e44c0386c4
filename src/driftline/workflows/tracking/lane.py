"""One structure in one direction: its tracker, and the messages that come from it."""

from typing import get_args

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Uncertain
from driftline.methods.tracking.changes import Event, Shift
from driftline.methods.tracking.state import Row
from driftline.methods.tracking.tracker import RecursiveEstimator
from driftline.models.structure import in_series
from driftline.notices import Notices
from driftline.records.observations import Observations
from driftline.workflows.identify.run import structure_of
from driftline.workflows.inputs.conditioning import why_set_aside
from driftline.workflows.inputs.measurements import Direction, Measurements
from driftline.workflows.job import Job
from driftline.workflows.results.findings import from_logs
from driftline.workflows.results.schema import Z95, Estimate
from driftline.workflows.tracking.result import Change, Kind, Loss, Reading


def hop_of(job: Job, dt: float) -> int:
    """Return how many samples lie between rows."""
    return max(round(job.tracking.step / dt), 1)


class Lane:
    """Tracks the fitted sensors of a direction. `assumed` lists what the job left unsaid."""

    def __init__(self, job: Job, kind: Kind, direction: Direction) -> None:
        if kind == "building" and job.load.kind not in (None, "ground"):
            raise AnalysisError(
                f"Tracking needs shaking that comes through the base, but the load is '{job.load.kind}'. Run "
                "'identify' on parts of the record, and 'compare' the results."
            )
        observations, band = direction.observations, job.analysis.band
        if band is not None and band[0] >= 0.4 / observations.dt:
            raise InputError(
                f"The band starts at {band[0]:g} Hz, above all that these records hold. Lower it."
            )
        self.kind, self.direction = kind, direction
        self.structure, self.assumed = structure_of(job, kind, observations)
        stations = observations.stations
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
        self._latest: tuple[Uncertain, list[Estimate], list[Estimate]] | None = None

    def feed(self, samples: Array) -> list[Reading | Change]:
        """Take samples of shape (time, station) and return the messages that they complete."""
        found = self.tracker.feed(samples[:, self.fitted])
        return [self.reading(one) if isinstance(one, Row) else self._change(one) for one in found]

    def reading(self, row: Row) -> Reading:
        """Return a row in the units of the results."""
        if self._latest is None or self._latest[0] is not row.log_value:
            self._latest = row.log_value, from_logs(row.log_frequency), from_logs(row.log_value)
        (_, frequencies, values), site = self._latest, self.structure.is_site
        return Reading(
            structure=self.kind,
            direction=self.direction.name,
            time=row.time,
            informed=row.informed,
            frequency=frequencies,
            stiffness=[] if site else values,
            vs=values if site else [],
            mean_vs=self._mean_vs(row) if site else None,
        )

    def loss(self, shift: Shift) -> Loss:
        """Return a change of log values as a loss."""
        numbers, site = [part + 1 for part in shift.parts], self.structure.is_site
        value, low, high = -np.expm1(shift.size + Z95 * min(shift.deviation, 5) * np.array([0, 1, -1]))
        return Loss(
            storeys=[] if site else numbers,
            layers=numbers if site else [],
            placed=shift.placed,
            loss=Estimate(value=value, low=low, high=high),
            loss_if_one=None if shift.alone is None else -np.expm1(shift.alone),
        )

    def _change(self, event: Event) -> Change:
        return Change(
            **dict(self.loss(event.shift)),
            structure=self.kind,
            direction=self.direction.name,
            time=event.time,
            declared=event.declared,
            kind=event.kind,
            frequency_before=event.frequency_before,
            frequency_after=event.frequency_after,
        )

    def _mean_vs(self, row: Row) -> Estimate:
        """Return depth over travel time. The layers' errors are added up, as they may well be alike."""
        value, shares = in_series(row.log_value.value, self.structure.lengths / self.structure.lengths.sum())
        return Estimate.from_log(float(value), float(shares @ row.log_value.deviation))


def lanes_of(job: Job, measurements: Measurements, notices: Notices) -> list[Lane]:
    """Return a lane for each direction that can be tracked. Raise AnalysisError if a structure has none."""
    lanes: list[Lane] = []
    for kind in get_args(Kind):
        directions, failures = getattr(measurements, kind), []
        for direction in directions:
            try:
                lanes.append(Lane(job, kind, direction))
            except AnalysisError as error:
                failures.append(error)
                notices.add(
                    "direction-left-out", f"The {kind}'s {direction.name} direction is not tracked. {error}"
                )
        if failures and len(failures) == len(directions):
            lost = [one.name for each in directions for one in each.observations.stations if not one.used]
            raise AnalysisError(f"{failures[-1]} {why_set_aside(lost, measurements.notices)}".strip())
    return lanes
