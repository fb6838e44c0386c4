"""What `batch` returns. Dumped as JSON, a `Batch` is the ``result.json`` at the top of its folder."""

from typing import Literal

from driftline.workflows.results.schema import Document, Entry, Estimate, WithNotices


class PartValue(Entry):
    """A storey or layer, or a group of them: its stiffness (N/m) or Vs (m/s). A group has no `determined`."""

    first: int
    last: int
    value: Estimate
    determined: bool | None


class Finding(Entry):
    """The main figures of one analysis. Findings with the same `model` describe the same structure."""

    structure: Literal["building", "site"]
    direction: str
    model: str
    per_unit_mass: bool
    frequencies: list[Estimate]
    damping: Estimate
    parts: list[PartValue]
    base_acceleration: float
    top_acceleration: float
    peak_drift_ratio: float


class Item(WithNotices):
    """One event, structure or window. docs/batch.md describes each field."""

    name: str
    status: Literal["done", "bad input", "unsupported", "crashed"]
    error: str | None = None
    date: str | None = None
    window: tuple[float, float] | None = None
    findings: list[Finding] = []


class Point(Entry):
    """One finding in a trend: its item, its time on the trend's clock, and the peak of its shaking (m/s2)."""

    item: int
    finding: int
    time: float
    shaking: float


class Trend(Entry):
    """The findings on one structure in one direction, earliest first.

    `clock` says what the times are: s since 1970, s from the start of the recording, or the place in the
    batch. The changes of the first frequency are shares: over the whole span, and for ten times the shaking.
    """

    title: str
    clock: Literal["date", "seconds", "order"]
    shaking_at: Literal["base", "top"]
    points: list[Point]
    change_with_time: Estimate | None
    change_with_shaking: Estimate | None


class Batch(Document):
    """Every item in the order given, and the trends. `reused` counts those that an earlier run finished."""

    items: list[Item]
    trends: list[Trend]
    reused: int

    @property
    def failed(self) -> list[Item]:
        """The items that gave no result."""
        return [item for item in self.items if item.status != "done"]

    def findings_of(self, trend: Trend) -> list[Finding]:
        """Return the finding at each point of `trend`."""
        return [self.items[point.item].findings[point.finding] for point in trend.points]
