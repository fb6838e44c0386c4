"""The tables of an imported model and of simulated wind."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from driftline.workflows.job.table import JobTable, NonNegative, Positive, Ratio

Matrix = str | list[list[float]]


class ImportedModel(JobTable):
    """The ``[model]`` table: an earlier result, matrices, or modes. A matrix is a file's name or its rows."""

    result: str | None = None
    mass: str | list[Positive] | list[list[float]] | None = None
    stiffness: Matrix | None = None
    damping: str | Ratio | list[Ratio] | list[list[float]] | None = None
    shapes: Matrix | None = None
    frequencies: str | list[Positive] | None = None
    periods: str | list[Positive] | None = None
    component: str | None = None
    top_first: bool = False
    units: Literal["n-m", "kn-m", "n-mm", "kn-mm", "kip-in", "kip-ft", "lb-in"] = "n-m"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if sum(source is not None for source in (self.result, self.stiffness, self.shapes)) != 1:
            raise ValueError("give one of 'result' (a folder), 'stiffness' (a matrix) and 'shapes' (modes)")
        timings = sum(values is not None for values in (self.frequencies, self.periods))
        if self.shapes is not None and timings != 1:
            raise ValueError("'shapes' needs either 'frequencies' (Hz) or 'periods' (s)")
        if self.shapes is None and (timings or self.component):
            raise ValueError("'frequencies', 'periods' and 'component' need 'shapes'")
        return self


class Wind(JobTable):
    """The ``[wind]`` table: the wind that `simulate` makes."""

    speed: Positive = 25.0
    exponent: Annotated[float, Field(ge=0, le=1)] = 0.22
    turbulence: Ratio = 0.2
    spectrum: Literal["von-karman", "davenport", "kaimal"] = "von-karman"
    length: Positive | None = None
    decay: NonNegative = 8.0
    width: Positive = 30.0
    direction: Literal["along", "across"] = "along"
    drag: Positive = 1.3
    lift: Positive = 0.4
    strouhal: Positive = 0.11
    density: Positive = 1.25
    mean: bool = False
