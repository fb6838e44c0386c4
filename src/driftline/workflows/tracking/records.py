"""Track whole records."""

from typing import Any

from threadpoolctl import threadpool_limits

from driftline.methods.outcome import Progress
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.tracking.history import TrackLog
from driftline.workflows.tracking.lane import Lane
from driftline.workflows.tracking.long import track_if_long
from driftline.workflows.tracking.published import published_method, with_published
from driftline.workflows.tracking.result import TrackResult

_SECONDS_AT_ONCE = 60.0


def track(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> TrackResult:
    """Track each structure and direction of a job. `driftline.track` describes the arguments."""
    method = published_method(job)
    progress("Reading and checking the records")
    with threadpool_limits(1):
        if method is None and data is None and (found := track_if_long(job, progress)):
            return found
        measurements = prepare(job, data, dt=dt, unit=unit)
        lanes = [Lane(job, "building", direction) for direction in measurements.building]
        lanes += [Lane(job, "site", direction) for direction in measurements.site]
        histories = TrackLog(lanes)
        histories.notices += measurements.notices
        for lane in lanes:
            values, step = lane.direction.observations.values, lane.direction.observations.dt
            count = max(round(_SECONDS_AT_ONCE / step), 1)
            for first in range(0, len(values), count):
                if first // count % max(len(values) // count // 20, 1) == 0:
                    progress(
                        f"Tracking the {lane.kind} along {lane.direction.name}: {first / len(values):.0%}"
                    )
                histories.add(lane.feed(values[first : first + count]))
        result = histories.result(job, measurements.checksums, measurements.start)
        if method is None:
            return result
        progress(f"Running {method}")
        return with_published(method, job, histories, result)
