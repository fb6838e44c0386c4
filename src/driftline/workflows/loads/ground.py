"""The ground motion under a building whose stiffness is not known: `identify` finds the two together."""

from typing import Any

import numpy as np

from driftline.errors import AnalysisError
from driftline.methods.outcome import Progress, Uncertain
from driftline.notices import Notices
from driftline.workflows.identify.run import identify
from driftline.workflows.inputs.prepare import prepare
from driftline.workflows.job import Job
from driftline.workflows.loads.findings import describe_loads
from driftline.workflows.loads.result import LoadResult


def identify_ground(
    job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress
) -> LoadResult:
    """Identify the building, and report the motion of its level 0 as the load."""
    _check_knowable(job, data, dt, unit)
    found = identify(job, data, dt, unit, progress)
    own = [analysis for analysis in found.analyses if analysis.storeys]
    names = ["ground_acceleration", *(f"ground_acceleration_{one.direction}" for one in own[1:])]
    load = Uncertain(
        np.column_stack([one.histories.acceleration[:, 0] for one in own]),
        np.column_stack([one.histories.acceleration_sd[:, 0] for one in own]),
    )
    notices = Notices(found.notices)
    if any(sensor.position == 0 and sensor.used and sensor.role == "fit" for sensor in own[0].sensors):
        notices.add(
            "ground-measured",
            "A sensor at level 0 measured the ground motion, so it was not recovered from the floors. If the "
            'load was wind, set kind = "wind" under [load].',
        )
    time = found.histories.time
    fields = describe_loads(names, load, time[1] - time[0], own[0].band)
    return LoadResult.model_validate(
        {**dict(found), **fields, "command": "loads", "notices": notices, "kind": "ground"}
    )


def _check_knowable(job: Job, data: Any, dt: float | None, unit: str | None) -> None:
    if job.building is not None and 1 in job.building.fixed:
        return
    for direction in prepare(job, data, dt=dt, unit=unit).building:
        if not any(one.relative or one.position == 0 for one in direction.observations.fitted().stations):
            raise AnalysisError(
                "The ground motion cannot be known from absolute floor records alone: any stiffness of the "
                "first storey explains them equally well, each with a different ground motion. Add a sensor "
                "on the ground or one that measures relative to it (relative = true), or give 'mass' and "
                "'stiffness' in [building]. `driftline identify` can still find the upper storeys."
            )
