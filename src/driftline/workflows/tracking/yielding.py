"""What the strongest shaking of a tracked record says of yielding, which leaves steel as stiff as before."""

import numpy as np

from driftline.methods.outcome import Progress
from driftline.workflows.identify.run import by_default
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.job import Job
from driftline.workflows.results.verdict import largest_residual
from driftline.workflows.tracking.result import Track, TrackResult


def strength(measured: Measurements) -> float:
    """Return how hard the building shakes, to compare stretches of one recording."""
    records = (one.observations.fitted().values for one in measured.building)
    return sum(float(np.fmax.reduce(np.abs(np.diff(one, axis=0)), initial=0).sum()) for one in records)


def with_yielding(result: TrackResult, job: Job, measured: Measurements, progress: Progress) -> TrackResult:
    """Return the result with what `identify` finds of yielding and drift on the building's tracks."""
    found = by_default(job, measured, progress) if measured.building else None
    analyses = {(one.structure, one.direction): one for one in found.analyses if one.storeys} if found else {}

    def assessed(track: Track) -> Track:
        if (analysis := analyses.get((track.structure, track.direction))) is None:
            return track
        residual = largest_residual(analysis)
        return track.model_copy(
            update={
                "yielding_probability": analysis.yielding_probability,
                "largest_drift_ratio": analysis.largest_drift_ratio,
                "residual_drift_ratio": residual and residual[1],
            }
        )

    return result.model_copy(update={"tracks": list(map(assessed, result.tracks))})
