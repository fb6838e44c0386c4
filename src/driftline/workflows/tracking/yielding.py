"""What the strongest shaking of a tracked record says of yielding, which leaves steel as stiff as before."""

import numpy as np

from driftline.methods.outcome import Progress
from driftline.methods.yielding.drifts import span_residual
from driftline.workflows.identify.inelastic import inelastic_of
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure
from driftline.workflows.results.schema import Estimate
from driftline.workflows.results.verdict import least_size
from driftline.workflows.tracking.result import Track, TrackResult


def strength(measured: Measurements) -> float:
    """Return how hard the building shakes, to compare stretches of one recording."""
    records = (one.observations.fitted().values for one in measured.building)
    return sum(float(np.fmax.reduce(np.abs(np.diff(one, axis=0)), initial=0).sum()) for one in records)


def with_yielding(result: TrackResult, job: Job, measured: Measurements, progress: Progress) -> TrackResult:
    """Return the result with the probability of yielding and the drifts of each of the building's tracks."""
    records = {one.name: one.observations for one in measured.building}

    def assessed(track: Track) -> Track:
        if job.building is None or track.structure != "building":
            return track
        structure = building_structure(job.building)[0]
        found = inelastic_of(job.building, structure, records[track.direction], None, progress)
        if found is None:
            return track
        residuals = [
            Estimate.of(span_residual(slow) / (structure.thickness @ own))
            for slow, own in zip(found.slows, found.spans.members(len(structure.mass)), strict=True)
            if not own[list(structure.isolated)].any()
        ]
        return track.model_copy(
            update={
                "yielding_probability": found.probability,
                "largest_drift_ratio": Estimate.of(found.drifts.largest) if residuals else None,
                "residual_drift_ratio": max(residuals, key=least_size, default=None),
            }
        )

    return result.model_copy(update={"tracks": list(map(assessed, result.tracks))})
