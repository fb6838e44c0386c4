"""What `compare` returns."""

from collections.abc import Sequence

from pydantic import computed_field

from driftline.methods.damage import thresholds
from driftline.workflows.results.schema import Axis, Document, Entry, Estimate, Layer, SensorScore, Storey


class Damage(Entry):
    """A loss of stiffness (0.1 is 10 %; of shear modulus, in soil), and the probability that there is one."""

    loss: Estimate
    damage_probability: float


def is_suspect(probability: float, parts: Sequence[Damage]) -> bool:
    """Return whether a loss is more probable than not, or a part has a sizeable one clear of zero."""
    return probability >= thresholds.SUSPECT or any(
        part.loss.low > 0 and part.loss.value > thresholds.SUSPECT_LOSS for part in parts
    )


class StoreyChange(Storey, Damage):
    """A storey as it is now, and its change. `exceedance` has a probability for each drift limit."""

    baseline: Estimate
    exceedance: list[float] = []


class LayerChange(Layer, Damage):
    """A layer as it is now, and its change."""

    baseline: Estimate


class GroupChange(Damage):
    """The storeys or layers `first` to `last` in series. The probability is of a loss in any of them."""

    first: int
    last: int


class Assessment(Axis):
    """One structure in one direction. docs/damage.md describes each field."""

    alarm: bool
    damage_probability: float
    findings: list[str]
    storeys: list[StoreyChange] = []
    layers: list[LayerChange] = []
    groups: list[GroupChange] = []
    sensors: list[SensorScore]
    frequencies: list[Estimate]
    strengths: list[float]
    details: dict[str, str] = {}

    @property
    def parts(self) -> list[StoreyChange | LayerChange]:
        """The storeys or the layers."""
        return [*self.storeys, *self.layers]


class Comparison(Document):
    """The assessments, in the order of the current result's analyses."""

    method: str
    baselines: list[str]
    drift_limits: list[float]
    assessments: list[Assessment]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether any structure has probably lost stiffness in any direction."""
        return any(assessment.alarm for assessment in self.assessments)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def storeys(self) -> list[StoreyChange]:
        """The building's storeys in its first direction, from the bottom up."""
        return self.assessments[0].storeys

    @computed_field  # type: ignore[prop-decorator]
    @property
    def layers(self) -> list[LayerChange]:
        """The site's layers in its first direction, from the top down."""
        return next((assessment.layers for assessment in self.assessments if assessment.layers), [])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def groups(self) -> list[GroupChange]:
        """The groups of the first assessment."""
        return self.assessments[0].groups

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sensors(self) -> list[SensorScore]:
        """The sensors of the current result."""
        return [sensor for assessment in self.assessments for sensor in assessment.sensors]
