"""What the tables of a job have in common."""

from typing import Annotated, Any, get_args

from pydantic import BaseModel, ConfigDict, Field, model_validator

from driftline.workflows.job.quantities import MEASURES, in_si

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Ratio = Annotated[float, Field(gt=0, lt=1)]
Number = Annotated[int, Field(ge=1)]


class JobTable(BaseModel):
    """A table of the job file. Unknown keys are errors."""

    model_config = ConfigDict(defer_build=True, extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _in_si(cls, table: Any) -> Any:
        if not isinstance(table, dict):
            return table
        measures = MEASURES | {"bounds": MEASURES["vs" if "vs" in cls.model_fields else "stiffness"]}
        # Where a key takes text, that is the name of a file.
        keys = [key for key, field in cls.model_fields.items() if str not in get_args(field.annotation)]
        return table | {
            key: in_si(table[key], key, measures[key]) for key in keys if key in table and key in measures
        }


class RecordSource(JobTable):
    """Where a signal is, and what its file leaves unsaid."""

    file: str | None = None
    channel: Number | str | None = None
    unit: str | None = None
    dt: Positive | None = None
    skip_rows: Annotated[int, Field(ge=0)] | None = None
    scale: float = 1.0
    inventory: str | None = None
