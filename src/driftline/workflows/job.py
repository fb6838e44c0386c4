"""The job: what the structure is, where the sensors are, and how to analyse their records."""

from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

MAX_LEVELS = 200

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Ratio = Annotated[float, Field(gt=0, lt=1)]
Number = Annotated[int, Field(ge=1)]


class Table(BaseModel):
    """A table of the job file. Unknown keys are errors."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Constraints(Table):
    """What the user knows of the stiffness of storeys or the Vs of layers, numbered from 1."""

    fixed: list[Number] = []
    groups: list[list[Number]] = []
    bounds: tuple[Positive, Positive] | list[tuple[Positive, Positive]] | None = None

    def check_constraints(self, count: int, part: str, key: str) -> None:
        """Raise ValueError unless the constraints suit `count` parts whose values are under `key`."""
        grouped = [number for group in self.groups for number in group]
        for number in self.fixed + grouped:
            if number > count:
                raise ValueError(f"'fixed' or 'groups' names {part} {number}, but there are only {count}")
        if len(set(grouped)) < len(grouped) or set(grouped) & set(self.fixed):
            raise ValueError(f"a {part} can be in one group or be fixed, but not both and not twice")
        if self.fixed and getattr(self, key) is None:
            raise ValueError(f"'fixed' needs '{key}', the values to hold")
        if isinstance(self.bounds, list) and len(self.bounds) != count:
            raise ValueError(f"'bounds' needs one [low, high] pair, or one for each of {count} {part}s")
        pairs = [self.bounds] if isinstance(self.bounds, tuple) else self.bounds or []
        if any(low >= high for low, high in pairs):
            raise ValueError("'bounds' needs [low, high] with low below high")

    def check_lengths(self, count: int, part: str, *keys: str) -> None:
        """Raise ValueError if a list under one of `keys` does not have `count` values."""
        for key in keys:
            value = getattr(self, key)
            if isinstance(value, list) and len(value) != count:
                raise ValueError(
                    f"'{key}' has {len(value)} values for {count} {part}s: give one value, or one for each"
                )


class Building(Constraints):
    """The ``[building]`` table. Lists run from the bottom up."""

    storeys: Annotated[int, Field(ge=1, le=MAX_LEVELS)]
    height: Positive | list[Positive] | None = None
    mass: Positive | list[Positive] | None = None
    mass_uncertainty: Annotated[float, Field(ge=0, lt=1)] | None = None
    stiffness: Positive | list[Positive] | None = None
    damping: Ratio | list[Ratio] | None = None
    fix_damping: bool = False
    model: Literal["shear", "flexure-shear"] = "shear"
    damping_model: Literal["auto", "rayleigh", "modal", "storey"] = "auto"
    alpha: Positive | None = None
    azimuth: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self.check_lengths(self.storeys, "storey", "height", "mass", "stiffness")
        self.check_constraints(self.storeys, "storey", "stiffness")
        if isinstance(self.damping, list) and len(self.damping) not in (2, self.storeys):
            raise ValueError("'damping' needs one ratio, one for each of the first two modes, or one a storey")
        if self.fix_damping and self.damping is None:
            raise ValueError("'fix_damping' needs 'damping', the ratio to hold")
        if self.alpha is not None and self.model != "flexure-shear":
            raise ValueError("'alpha' needs model = \"flexure-shear\"")
        if self.model == "flexure-shear" and self.damping_model == "storey":
            raise ValueError('a flexure-shear building takes "rayleigh" or "modal" damping, not "storey"')
        return self


class Site(Constraints):
    """The ``[site]`` table. Lists run from the surface down."""

    boundaries: Annotated[list[NonNegative], Field(min_length=2, max_length=MAX_LEVELS + 1)] | None = None
    density: Positive | list[Positive] | None = None
    vs: Positive | list[Positive] | None = None
    damping: Ratio | list[Ratio] | None = None
    fix_damping: bool = False
    model: Literal["wave", "lumped"] = "wave"
    azimuth: float | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.fix_damping and self.damping is None:
            raise ValueError("'fix_damping' needs 'damping', the ratio to hold")
        if self.boundaries is not None:
            if self.boundaries[0] != 0 or any(a >= b for a, b in pairwise(self.boundaries)):
                raise ValueError("'boundaries' must start at 0 and increase")
            self.check_lengths(len(self.boundaries) - 1, "layer", "density", "vs", "damping")
            self.check_constraints(len(self.boundaries) - 1, "layer", "vs")
        return self


class Source(Table):
    """Where a signal is, and what its file leaves unsaid."""

    file: str | None = None
    channel: Number | str | None = None
    unit: str | None = None
    dt: Positive | None = None
    skip_rows: Annotated[int, Field(ge=0)] | None = None
    scale: float = 1.0
    inventory: str | None = None


class Sensor(Source):
    """A ``[[sensor]]`` table."""

    name: str | None = None
    level: Annotated[int, Field(ge=0)] | None = None
    depth: NonNegative | None = None
    azimuth: float | None = None
    x: float | None = None
    y: float | None = None
    relative: bool | None = None
    role: Literal["fit", "check"] = "fit"

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.level is None) == (self.depth is None):
            raise ValueError("give either 'level' (in a building, 0 is the ground) or 'depth' (in a site, m)")
        if self.scale == 0:
            raise ValueError("'scale' cannot be 0")
        return self


class Load(Source):
    """The ``[load]`` table. For `simulate`, its source is the base acceleration."""

    kind: Literal["ground", "wind", "ambient", "force"] | None = None


class Analysis(Table):
    """The ``[analysis]`` table."""

    method: str = "auto"
    window: tuple[NonNegative, Positive] | None = None
    band: tuple[NonNegative, Positive] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        for key, pair in (("window", self.window), ("band", self.band)):
            if pair is not None and pair[0] >= pair[1]:
                raise ValueError(f"'{key}' needs [from, to] with the first below the second")
        return self


class Simulation(Table):
    """The ``[simulation]`` table: sensor noise, and the base motion made when ``[load]`` names no file."""

    noise: NonNegative = 0.0
    seed: Annotated[int, Field(ge=0)] = 0
    duration: Positive = 40.0
    dt: Positive = 0.01
    peak: Positive = 1.0


class Job(Table):
    """A whole job. `folder` is where relative file names start; it is not a key of the job file."""

    name: str = ""
    building: Building | None = None
    site: Site | None = None
    load: Load = Load()
    analysis: Analysis = Analysis()
    simulation: Simulation = Simulation()
    sensor: list[Sensor] = []
    folder: Path = Field(default=Path(), exclude=True)

    @model_validator(mode="after")
    def _check(self) -> Self:
        for number, sensor in enumerate(self.sensor, start=1):
            if sensor.level is not None and self.building is None:
                raise ValueError(f"sensor {number} has a 'level', so the job needs [building] with 'storeys'")
            if sensor.level is not None and self.building and sensor.level > self.building.storeys:
                raise ValueError(
                    f"sensor {number} is at level {sensor.level}, above the roof (level "
                    f"{self.building.storeys}): correct its 'level', or 'storeys'"
                )
        return self
