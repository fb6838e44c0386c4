"""What `compare` returns."""

from pydantic import computed_field

from driftline.workflows.results.schema import (
    Axis,
    Document,
    Entry,
    Estimate,
    Layer,
    SensorScore,
    Storey,
    Verdict,
)
from driftline.workflows.results.verdict import Reason, along, conclude


class Damage(Entry):
    """A loss of stiffness (0.1 is 10 %; of shear modulus, in soil), and the probability that there is one."""

    loss: Estimate
    damage_probability: float


class StoreyChange(Storey, Damage):
    """A storey as it is now, and its change. `exceedance` has a probability for each drift limit.

    If a loss near it is not `placed`, its own `loss` is only a share of that, and that of its group is the
    one to use.
    """

    baseline: Estimate
    placed: bool = True
    exceedance: list[float] = []


class LayerChange(Layer, Damage):
    """A layer as it is now, and its change."""

    baseline: Estimate
    placed: bool = True


class GroupChange(Damage):
    """The storeys or layers `first` to `last` in series. The probability is of a loss in any of them."""

    first: int
    last: int


class Assessment(Axis):
    """One structure in one direction. docs/damage.md describes each field."""

    alarm: bool
    damage_probability: float
    findings: list[str]
    verdict: Verdict | None = None
    yielding_probability: float | None = None
    largest_drift_ratio: Estimate | None = None
    frequency_change: Estimate | None = None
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


def _reasons(assessment: Assessment) -> list[Reason]:
    if assessment.verdict is not None:
        return [Reason(assessment.verdict.outcome, text) for text in assessment.verdict.reasons]
    if assessment.alarm:
        return [Reason("damage", text) for text in assessment.findings]
    return [Reason("cannot-tell", "This comparison was stored without a test for yielding. Make it again.")]


class Comparison(Document):
    """The assessments, in the order of the current result's analyses."""

    method: str
    baselines: list[str]
    drift_limits: list[float]
    assessments: list[Assessment]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        """What the current record and its change from the baselines say of damage."""
        several = len(self.assessments) > 1
        reasons = [one for own in self.assessments for one in along(own, several, _reasons(own))]
        return conclude(reasons, self.notices)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether any structure has probably lost stiffness or yielded, in any direction."""
        return self.verdict.outcome == "damage"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def yielding_probability(self) -> float | None:
        """That the building left its elastic range in the current record."""
        found = (assessment.yielding_probability for assessment in self.assessments)
        return max((one for one in found if one is not None), default=None)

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
