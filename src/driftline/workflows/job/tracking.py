"""The ``[tracking]`` table."""

from typing import Annotated

from pydantic import Field

from driftline.workflows.job.table import JobTable, Positive


class Tracking(JobTable):
    """Settings of `track`: s between rows, the least change of stiffness to declare, and s remembered."""

    step: Annotated[float, Field(gt=0, le=60)] = 0.5
    smallest_change: Annotated[float, Field(gt=0, lt=1)] = 0.05
    memory: Positive | None = None
