"""What the tables of a job have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Ratio = Annotated[float, Field(gt=0, lt=1)]
Number = Annotated[int, Field(ge=1)]


class JobTable(BaseModel):
    """A table of the job file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class RecordSource(JobTable):
    """Where a signal is, and what its file leaves unsaid."""

    file: str | None = None
    channel: Number | str | None = None
    unit: str | None = None
    dt: Positive | None = None
    skip_rows: Annotated[int, Field(ge=0)] | None = None
    scale: float = 1.0
    inventory: str | None = None
