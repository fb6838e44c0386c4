"""The job: what the structure is, where the sensors are, and how to analyse their records."""

from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from driftline.records.channel import iso_date
from driftline.workflows.job.live import MonitorTable, StreamTable
from driftline.workflows.job.structures import MAX_LEVELS, Building, FoundationTable, Site
from driftline.workflows.job.table import JobTable, NonNegative, Number, Positive, RecordSource
from driftline.workflows.job.wind import ImportedModel, Wind

__all__ = ["MAX_LEVELS", "AnalysisOptions", "Building", "Job", "Load", "RecordSource", "Sensor", "Site"]

UNPLACED = "unplaced"  # the context of validation in which a job needs no structure, and its sensors no place


class Sensor(RecordSource):
    """A ``[[sensor]]`` table."""

    name: str | None = None
    level: Annotated[int, Field(ge=0)] | None = None
    depth: NonNegative | None = None
    azimuth: float | None = None
    x: float | None = None
    y: float | None = None
    vertical: bool | None = None
    relative: bool | None = None
    role: Literal["fit", "check"] = "fit"
    start: float | str | None = None
    setup: str | int | None = None

    @field_validator("start", mode="before")
    @classmethod
    def _as_seconds_or_utc(cls, start: object) -> object:
        if not isinstance(start, str | date):
            return start
        with suppress(ValueError):
            return float(str(start))
        with suppress(ValueError):
            moment = datetime.fromisoformat(str(start).strip().removesuffix("UTC").strip())
            if text := iso_date(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()):
                return text
        raise ValueError("give seconds, or a date and time such as 2024-03-05T10:00:00.25Z")

    @property
    def position(self) -> float:
        """The level or the depth."""
        return self.level or self.depth or 0

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        if (self.level is None) == (self.depth is None) and (
            self.level is not None or info.context != UNPLACED
        ):
            raise ValueError("give either 'level' (in a building, 0 is the ground) or 'depth' (in a site, m)")
        if self.scale == 0:
            raise ValueError("'scale' cannot be 0")
        return self


class Load(RecordSource):
    """What shakes the structure. Its source is the base acceleration for `simulate`, or a measured force.

    The shape of an unmeasured load's spectrum, if known, is a `spectrum` of `models.spectra.named_spectrum`
    with its `parameters`, or a `spectrum_file` with columns of frequency (Hz) and one-sided density.
    """

    kind: Literal["ground", "wind", "ambient", "mixed", "force"] | None = None
    level: Number | list[Number] | None = None
    spectrum: str | None = None
    parameters: dict[str, float | list[float]] = {}
    spectrum_file: str | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.spectrum is not None and self.spectrum_file is not None:
            raise ValueError("give either 'spectrum' or 'spectrum_file', not both")
        if self.parameters and self.spectrum is None:
            raise ValueError("'parameters' belong to a 'spectrum', so give its name")
        return self


class Tracking(JobTable):
    """Settings of `track`: s between rows, the least change of stiffness to declare, and s remembered."""

    step: Annotated[float, Field(gt=0, le=60)] = 0.5
    smallest_change: Annotated[float, Field(gt=0, lt=1)] = 0.05
    memory: Positive | None = None


class AnalysisOptions(JobTable):
    """The ``[analysis]`` table."""

    method: str = "auto"
    window: tuple[NonNegative, Positive] | None = None
    band: tuple[NonNegative, Positive] | None = None
    repairs: bool = True
    first_frequency: Positive | None = None
    options: dict[str, bool | int | float | str | list[float]] = {}

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, pair in (("window", self.window), ("band", self.band)):
            if pair is not None and pair[0] >= pair[1]:
                raise ValueError(f"'{key}' needs [from, to] with the first below the second")
        return self


class Simulation(JobTable):
    """The ``[simulation]`` table: sensor noise, and the base motion made when ``[load]`` names no file."""

    noise: NonNegative = 0.0
    seed: Annotated[int, Field(ge=0)] = 0
    duration: Positive = 40.0
    dt: Positive = 0.01
    peak: Positive = 1.0
    equivalent_linear: bool = False


class Job(JobTable):
    """A whole job, with a field for each table of a job file. docs/jobs.md describes their keys.

    `load_job` makes one from a file or a dict. `folder` is where relative file names start, and `code_page`
    is the legacy one that the file was read in, if its names depend on that. Neither is a key of the file.
    """

    name: str = ""
    building: Building | None = None
    foundation: FoundationTable | None = None
    site: Site | None = None
    model: ImportedModel | None = None
    load: Load = Load()
    wind: Wind | None = None
    tracking: Tracking = Tracking()
    stream: StreamTable | None = None
    monitor: MonitorTable | None = None
    analysis: AnalysisOptions = AnalysisOptions()
    simulation: Simulation = Simulation()
    sensor: list[Sensor] = []
    folder: Path = Field(default=Path(), exclude=True)
    code_page: str | None = Field(default=None, exclude=True)

    @model_validator(mode="after")
    def _check(self, info: ValidationInfo) -> Self:
        for number, sensor in enumerate(self.sensor, start=1):
            if sensor.level is not None and self.building is None and info.context != UNPLACED:
                raise ValueError(f"sensor {number} has a 'level', so the job needs [building] with 'storeys'")
            if sensor.level is not None and self.building and sensor.level > self.building.storeys:
                raise ValueError(
                    f"sensor {number} is at level {sensor.level}, above the roof (level "
                    f"{self.building.storeys}): correct its 'level', or 'storeys'"
                )
        return self
