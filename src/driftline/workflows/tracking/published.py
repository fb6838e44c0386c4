"""Put the history of `method` in place of the default tracker's."""

import numpy as np

from driftline.errors import InputError
from driftline.methods.outcome import Settings, Uncertain
from driftline.methods.tracking.state import Row
from driftline.notices import Notice, ranked
from driftline.workflows.job import Job
from driftline.workflows.tracking.history import LaneLog, TrackLog
from driftline.workflows.tracking.result import Track, TrackResult

_PUBLISHED = {
    "building-ekf": "building",
    "decoupled-ekf": "building",
    "spline-lif": "building",
    "soil-dd1": "site",
}


def published_method(job: Job) -> str | None:
    """Return the published method that the job names, or None for the default tracker."""
    name = job.analysis.method.strip().casefold()
    if name not in ("auto", "likelihood", *_PUBLISHED):
        raise InputError(
            f"Method '{job.analysis.method}' cannot track. Those that can are: auto, {', '.join(_PUBLISHED)}."
        )
    Settings(options=job.analysis.options).only()
    if name in _PUBLISHED and getattr(job, _PUBLISHED[name]) is None:
        raise InputError(
            f"Method '{name}' is for a {_PUBLISHED[name]}, and the job has none. Remove 'method'."
        )
    if name not in _PUBLISHED and job.tracking.memory is not None:
        raise InputError(
            "[tracking]: 'memory' is for the published methods; the default sets its own. Remove it."
        )
    return name if name in _PUBLISHED else None


def with_published(method: str, job: Job, histories: TrackLog, result: TrackResult) -> TrackResult:
    """Return `result` with the tables that `method` gives for the lanes of `histories`."""
    tracks = [_by_published(method, job, histories, track) for track in result.tracks]
    notice = Notice(
        "method-limit",
        f"The histories are those of '{method}', whose intervals count noise but not model error. The "
        "changes and the losses are the default tracker's, as the published method has no test for them.",
    )
    return result.model_copy(update={"tracks": tracks, "notices": ranked([notice, *result.notices])})


def _by_published(method: str, job: Job, histories: TrackLog, track: Track) -> Track:
    """Return the track with the history of `method` in place of its own, if the method suits it."""
    from driftline.methods.papers.tracking import METHODS, Problem

    if track.structure != _PUBLISHED[method]:
        return track
    (lane,) = (
        one
        for one in histories.lanes.active
        if (one.kind, one.views[0].direction) == (track.structure, track.direction)
    )
    observations, time = lane.observations, track.table["time"]
    word = "vs" if lane.structure.is_site else "stiffness"
    start = np.log([track.table[f"{word}_{part.number}"][0] for part in track.parts])
    ends = np.round((time - observations.offset) / observations.dt).astype(int)
    found = METHODS[method](Problem(observations, lane.structure, start, ends, job.tracking.memory))
    model, history = lane.tracker.model, LaneLog()
    gather, unknowns = np.linalg.pinv(model.spread), np.zeros(model.size)
    for when, value, deviation in zip(time, found.value, found.deviation, strict=True):
        unknowns[model.values] = gather @ value
        (logs,), (jacobian,) = model.frequencies(unknowns)
        frequency = Uncertain(logs, jacobian[:, model.values] @ gather @ deviation)
        history.add(lane.views[0].reading(Row(when, frequency, Uncertain(value, deviation), True)))
    assert history.last is not None
    values = history.last.stiffness or history.last.vs
    return track.model_copy(
        update={
            "table": history.table(),
            "first_frequency_at_end": history.last.frequency[0],
            "parts": [
                part.model_copy(update={"value": one}) for part, one in zip(track.parts, values, strict=True)
            ],
            "details": track.details | {"Method": method},
        }
    )
