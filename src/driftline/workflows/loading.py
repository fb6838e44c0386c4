"""From a job's [load] table to the `Loading` that the methods take."""

import numpy as np

from driftline.methods.outcome import Loading
from driftline.workflows.job import Job
from driftline.workflows.measurements import Measurements


def loading_of(job: Job, measurements: Measurements) -> Loading:
    """Return what is known of the load on the job's building."""
    kind = job.load.kind or ("ground" if any(sensor.level == 0 for sensor in job.sensor) else "ambient")
    levels = () if job.load.level is None else tuple(np.atleast_1d(job.load.level).tolist())
    return Loading(kind, levels)
