"""The ground motion under a building whose stiffness is not known: `identify` finds the two together."""

from typing import Any

import numpy as np

from driftline.methods.outcome import Progress, Uncertain
from driftline.workflows.identify import identify
from driftline.workflows.job import Job
from driftline.workflows.loads.findings import describe_loads
from driftline.workflows.loads.result import LoadResult


def identify_ground(
    job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress
) -> LoadResult:
    """Identify the building, and report the motion of its level 0 as the load."""
    found = identify(job, data, dt, unit, progress)
    own = [analysis for analysis in found.analyses if analysis.storeys]
    names = ["ground_acceleration", *(f"ground_acceleration_{one.direction}" for one in own[1:])]
    load = Uncertain(
        np.column_stack([one.histories.acceleration[:, 0] for one in own]),
        np.column_stack([one.histories.acceleration_sd[:, 0] for one in own]),
    )
    warnings = list(found.warnings)
    if any(sensor.position == 0 and sensor.used and sensor.role == "fit" for sensor in own[0].sensors):
        warnings.insert(
            0,
            "A sensor at level 0 measured the ground motion, so it was not recovered from the floors. If the "
            'load was wind, set kind = "wind" under [load].',
        )
    time = found.histories.time
    fields = describe_loads(names, load, time[1] - time[0], own[0].band)
    return LoadResult(**dict(found) | {"command": "loads", "warnings": warnings}, kind="ground", **fields)
