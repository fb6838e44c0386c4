"""What `identify` and `simulate` return. Dumped as JSON, a `Result` is ``result.json``."""

from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal, Self

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, computed_field, field_validator, model_validator

from driftline._arrays import Array, frozen
from driftline._version import __version__
from driftline.models.members import BuildingModel
from driftline.notices import Notice, ranked
from driftline.workflows.job import Job

FORMAT_VERSION = 2
Z95 = 1.959963984540054


class Entry(BaseModel):
    """A frozen part of a result."""

    model_config = ConfigDict(
        defer_build=True, frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True
    )


class Estimate(Entry):
    """A value and its 95 % interval. `float` and format strings such as ".2f" give the value."""

    value: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.value

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else str(self)

    @classmethod
    def from_log(cls, mean: float, deviation: float, stretch: float = 0.0) -> Self:
        """Build from a Gaussian log, with the interval stretched by `stretch` on that side."""
        reach = min(Z95 * deviation, 20.0)
        low, high = mean + min(stretch, 0) - reach, mean + max(stretch, 0) + reach
        return cls(value=np.exp(mean), low=np.exp(low), high=np.exp(high))

    @classmethod
    def positive(cls, mean: float, deviation: float) -> Self:
        """Build from a Gaussian value that cannot be negative."""
        return cls(value=mean, low=max(mean - Z95 * deviation, 0.0), high=mean + Z95 * deviation)

    def reciprocal(self) -> Self:
        """Return the estimate of one over a positive quantity."""
        return type(self)(value=1 / self.value, low=1 / self.high, high=1 / self.low)

    @classmethod
    def of(cls, numbers: Iterable[float]) -> Self:
        """Build from the value, the low and the high."""
        value, low, high = numbers
        return cls(value=value, low=low, high=high)

    @classmethod
    def largest(cls, estimates: Iterable["Estimate"]) -> Self:
        """Return the estimate of the largest of several quantities."""
        return cls.of(np.max([one.numbers for one in estimates], axis=0))

    @property
    def numbers(self) -> tuple[float, float, float]:
        """The value, the low and the high."""
        return self.value, self.low, self.high


class Storey(Entry):
    """One storey, numbered from 1 at the ground. `damping` is given only for storey dashpots.

    The fields with defaults are given where the analysis shows them; docs/results.md describes each.
    """

    number: int
    stiffness: Estimate
    determined: bool
    peak_drift_ratio: Estimate
    damping: Estimate | None = None
    peak_edge_drift_ratio: Estimate | None = None
    edge_drift_ratios: list[Estimate] = []
    torsional_stiffness: Estimate | None = None
    eccentricity: Estimate | None = None
    isolated: bool = False
    residual_drift_ratio: Estimate | None = None
    yield_drift_ratio: Estimate | None = None
    ductility: Estimate | None = None
    dissipated_energy: Estimate | None = None
    damage_states: dict[str, float] = {}

    @property
    def worst_drift_ratio(self) -> Estimate:
        """The peak drift ratio that limits apply to: that of the worse edge, where it is known."""
        return self.peak_edge_drift_ratio or self.peak_drift_ratio


class Isolator(Entry):
    """An isolation layer: its travel (m), and its period (s) and damping ratio in a cycle of that travel."""

    storey: int
    peak_travel: Estimate
    residual_travel: Estimate | None = None
    effective_period: Estimate | None = None
    effective_damping: Estimate | None = None


class Layer(Entry):
    """One soil layer, between two depths."""

    top: float
    bottom: float
    vs: Estimate
    damping: Estimate
    determined: bool
    peak_strain: Estimate


class Sublayer(Entry):
    """A part of a site's profile. Only equivalent-linear soil has a `modulus_ratio`, G / Gmax."""

    top: float
    bottom: float
    vs: Estimate
    density: float
    damping: float
    peak_strain: Estimate
    modulus_ratio: float | None = None


class Soil(Entry):
    """A site's profile and its response. The tables are columns by name; docs/sites.md describes them."""

    sublayers: list[Sublayer]
    damping_growth: float
    damping_frequency: float
    site_classes: list[str]
    peak_outcrop_acceleration: float
    response_spectra: dict[str, list[float]]
    transfer_function: dict[str, list[float]]
    deconvolved: dict[str, list[float]]


class Group(Entry):
    """The storeys or layers `first` to `last` taken together: their stiffness in series, or their mean Vs."""

    first: int
    last: int
    stiffness: Estimate | None = None
    vs: Estimate | None = None
    peak_drift_ratio: Estimate | None = None
    residual_drift_ratio: Estimate | None = None


class Mode(Entry):
    """One mode, relative to the base. `shape` has a value for each of `Analysis.positions`."""

    frequency: Estimate
    damping: Estimate
    shape: list[float]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def period(self) -> Estimate:
        """s."""
        return self.frequency.reciprocal()


class CoupledMode(Entry):
    """One mode of a building in three dimensions, by motion: "x", "y" and "twist".

    `shares` splits its kinetic energy. `shape` has a value a level; twist is times the radius of gyration.
    """

    frequency: Estimate
    damping: Estimate
    shares: dict[str, float]
    shape: dict[str, list[float]]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def period(self) -> Estimate:
        """s."""
        return self.frequency.reciprocal()


class SensorScore(Entry):
    """A sensor, and the RMS of its misfit over that of its record: None if it was not used.

    `predict` adds the RMS log error of the response spectrum, and the share of the record inside the band.
    """

    name: str
    role: Literal["fit", "check"]
    used: bool
    error: float | None
    position: float
    quantity: str
    location: str = ""
    arm: float = 0.0
    arm_guessed: bool = False
    relative: bool = False
    spectrum_error: float | None = None
    coverage: float | None = None


class FrequencyAt(Entry):
    """The first frequency around one time."""

    time: float
    frequency: Estimate


@dataclass(frozen=True, eq=False)
class Histories:
    """Arrays in SI against `time`.

    The motions and their standard deviations have the shape (time, level), in the order of
    `Analysis.positions`. `measured` and `modelled` have the shape (time, sensor).
    """

    time: Array
    acceleration: Array
    displacement: Array
    drift: Array
    acceleration_sd: Array
    displacement_sd: Array
    drift_sd: Array
    measured: Array
    modelled: Array

    def __post_init__(self) -> None:
        for field in fields(self):
            object.__setattr__(self, field.name, frozen(getattr(self, field.name)))


class ModelReading(Entry):
    """What one structural model makes of the records. The covariances are those of the log values."""

    probability: float
    values: list[Estimate]
    covariance: list[list[float]]
    shared_covariance: list[list[float]]
    unexplained: float | None


class Axis(Entry):
    """One structure in one horizontal direction."""

    structure: Literal["building", "site"]
    direction: str = "x"
    azimuth: float | None = None


class Analysis(Axis):
    """What was found of one structure in one direction. docs/results.md describes each field."""

    positions: list[float]
    heights: list[float]
    storeys: list[Storey] = []
    layers: list[Layer] = []
    groups: list[Group] = []
    mean_vs: Estimate | None = None
    vs30: Estimate | None = None
    soil: Soil | None = None
    alpha: Estimate | None = None
    per_unit_mass: bool = False
    modes: list[Mode]
    sensors: list[SensorScore]
    band: tuple[float, float]
    peak_acceleration: list[Estimate]
    frequency_history: list[FrequencyAt] = []
    covariance: list[list[float]] = Field(repr=False)
    shared_covariance: list[list[float]] | None = Field(default=None, repr=False)
    mass_deviation: float = 0.0
    unexplained: float | None = None
    models: dict[str, ModelReading] = Field(default={}, repr=False)
    change: Literal["passing", "lasting"] | None = None
    largest_drift_ratio: Estimate | None = None
    yielding_probability: float | None = None
    damage_states: dict[str, float] = {}
    isolators: list[Isolator] = []
    masses: list[float] = []
    fitted_models: list[BuildingModel] = Field(default=[], repr=False)
    details: dict[str, str] = {}
    histories: Histories = Field(exclude=True, repr=False)

    @property
    def shear(self) -> Array:
        """Each storey's shear against time, N, from the inertia of the floors above it."""
        inertia = self.histories.acceleration[:, 1:] * self.masses
        return -np.cumsum(inertia[:, ::-1], axis=1)[:, ::-1]

    @property
    def has_loops(self) -> bool:
        """Whether hinges or isolators were modelled, so that `shear` against drift shows their loops."""
        return any(storey.ductility for storey in self.storeys)

    @property
    def worst_storey(self) -> Storey | None:
        """The storey that drifted most, isolation layers aside."""
        plain = (storey for storey in self.storeys if not storey.isolated)
        return max(plain, key=lambda storey: storey.worst_drift_ratio.value, default=None)

    @property
    def worst_drift_ratio(self) -> Estimate | None:
        """The largest drift ratio that limits apply to: at the edges, where those are known."""
        worst = self.worst_storey
        if worst is None or (self.largest_drift_ratio and worst.peak_edge_drift_ratio is None):
            return self.largest_drift_ratio
        return Estimate.largest(storey.worst_drift_ratio for storey in self.storeys if not storey.isolated)

    @property
    def determined(self) -> list[bool]:
        """Whether each storey or layer is determined."""
        return [storey.determined for storey in self.storeys] + [layer.determined for layer in self.layers]

    @property
    def values(self) -> list[Estimate]:
        """The stiffness of each storey, or the Vs of each layer."""
        return [storey.stiffness for storey in self.storeys] + [layer.vs for layer in self.layers]

    @property
    def columns(self) -> list[str]:
        """The name of each level in the CSV files."""
        word = "level" if self.structure == "building" else "depth"
        return [f"{word}_{position:g}" for position in self.positions]


class FloorTwist(Entry):
    """The peak angular acceleration of a floor about the vertical, rad/s2."""

    level: int
    peak_acceleration: float
    acceleration: Array = Field(exclude=True, repr=False)


class Interaction(Entry):
    """A building joined to its site in one direction. docs/soil-structure.md describes each field."""

    direction: str
    fixed_base_frequencies: list[Estimate]
    flexible_base_frequencies: list[Estimate]
    foundation: dict[str, Estimate]
    rocking_measured: bool
    roof_error: float
    job: dict[str, Any]


class Verdict(Entry):
    """What the records say of damage, with the `reasons` in plain words."""

    outcome: Literal["damage", "cannot-tell", "no-evidence"]
    reasons: list[str]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def headline(self) -> str:
        """The outcome in a few words."""
        return {
            "damage": "Evidence of damage",
            "cannot-tell": "The records cannot tell",
            "no-evidence": "No evidence of damage",
        }[self.outcome]


class WithNotices(Entry):
    """A result with its notices, the most severe first."""

    notices: list[Notice] = []

    @model_validator(mode="before")
    @classmethod
    def _from_version_1(cls, content: Any) -> Any:
        if not isinstance(content, dict) or "notices" in content:
            return content
        return content | {
            "notices": [{"code": "uncoded", "text": one} for one in content.get("warnings", [])]
        }

    @field_validator("notices")
    @classmethod
    def _ranked(cls, notices: list[Notice]) -> list[Notice]:
        return ranked(notices)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> list[str]:
        """The text of each notice."""
        return [notice.text for notice in self.notices]


class Document(WithNotices):
    """What every ``result.json`` starts with."""

    format_version: int = FORMAT_VERSION
    version: str = __version__
    command: str
    name: str
    job: dict[str, Any]
    checksums: dict[str, str]
    start: str | None = None


def heading(command: str, job: Job) -> dict[str, Any]:
    """Return the fields of a `Document` that say which command ran which job."""
    return {"command": command, "name": job.name, "job": job.model_dump(mode="json")}


class Result(Document):
    """The analyses of a job: the building's before the site's, and x before y.

    `forces` (N), of shape (time, floor), are the wind loads that `simulate` applied, or the floor forces that
    the method "pkf-ui" recovered in the first direction. `load` is the kind that `identify` analysed.
    """

    analyses: list[Analysis]
    load: Literal["ground", "wind", "ambient", "mixed", "force"] | None = None
    coupled_modes: list[CoupledMode] = []
    interactions: list[Interaction] = []
    twist: list[FloorTwist] = []
    forces: Array | None = Field(default=None, exclude=True, repr=False)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict | None:
        """What this record alone says of damage; None for a simulation."""
        from driftline.workflows.results.verdict import of_result  # it is written in terms of these classes

        return of_result(self) if self.command == "identify" else None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether the verdict is that there is evidence of damage."""
        return self.verdict is not None and self.verdict.outcome == "damage"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def yielding_probability(self) -> float | None:
        """That the building left its elastic range in this record, in either direction."""
        found = (one.yielding_probability for one in self.analyses)
        return max((one for one in found if one is not None), default=None)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def storeys(self) -> list[Storey]:
        """The building's storeys in its first direction, from the bottom up."""
        return self.analyses[0].storeys

    @computed_field  # type: ignore[prop-decorator]
    @property
    def layers(self) -> list[Layer]:
        """The site's layers in its first direction, from the top down."""
        return next((analysis.layers for analysis in self.analyses if analysis.layers), [])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def groups(self) -> list[Group]:
        """The groups of the first analysis."""
        return self.analyses[0].groups

    @computed_field  # type: ignore[prop-decorator]
    @property
    def modes(self) -> list[Mode]:
        """The modes of the first analysis, lowest first."""
        return self.analyses[0].modes

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sensors(self) -> list[SensorScore]:
        """The sensors of all analyses."""
        return [sensor for analysis in self.analyses for sensor in analysis.sensors]

    @property
    def histories(self) -> Histories:
        """The histories of the first analysis."""
        return self.analyses[0].histories
