"""Track whole records."""

from itertools import chain
from typing import Any

from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.methods.outcome import Progress
from driftline.methods.tracking.thresholds import ROUGH
from driftline.notices import Notices
from driftline.workflows.identify.run import with_clocks_settled
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.slips.inputs import strength_slips
from driftline.workflows.tracking.history import TrackLog
from driftline.workflows.tracking.lanes import Lanes
from driftline.workflows.tracking.long import stretches_if_long
from driftline.workflows.tracking.published import published_method
from driftline.workflows.tracking.result import TrackResult
from driftline.workflows.tracking.stretched import stretched_tracks
from driftline.workflows.tracking.yielding import strength, with_yielding

_SECONDS_AT_ONCE = 60.0


def track(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> TrackResult:
    """Track each structure and direction of a job. `driftline.track` describes the arguments."""
    published_method(job)
    progress("Reading and checking the records")
    with threadpool_limits(1):
        stretches = stretches_if_long(job, progress) if data is None else iter(())
        long, notices = next(stretches, None), Notices()
        opening = long or with_clocks_settled(job, prepare(job, data, dt=dt, unit=unit), progress)
        with keeping_findings(opening.notices):
            lanes = Lanes(job, opening, notices)
        histories, strongest = TrackLog(lanes), opening
        for measured in chain([opening], stretches):
            strongest = max(strongest, measured, key=strength)
            records = {lane: lane.records(measured) for lane in lanes.every}
            length, count = len(records[lanes[0]]), max(round(_SECONDS_AT_ONCE / lanes[0].observations.dt), 1)
            for first in range(0, length, count):
                if not long and first // count % max(length // count // 20, 1) == 0:
                    progress(f"Tracking: {first / length:.0%}")
                histories.add(lanes.feed({lane: one[first : first + count] for lane, one in records.items()}))
        is_close = all(
            lane.tracker.state.moments and lane.tracker.state.misfit < ROUGH for lane in lanes.active
        )
        if not (long or is_close) and (stretched := stretched_tracks(job, opening, progress)):
            return stretched
        histories.notices += [*strength_slips(job, _accelerations(opening)), *measured.notices, *notices]
        result = histories.result(job, measured.checksums, measured.start)
        return with_yielding(result, job, strongest, progress)


def _accelerations(measured: Measurements) -> list[Array]:
    return [
        values
        for one in (*measured.building, *measured.site)
        for station, values in zip(one.observations.stations, one.observations.values.T, strict=True)
        if station.used and station.quantity == "acceleration"
    ]
