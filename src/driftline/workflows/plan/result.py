"""What `plan` returns."""

import numpy as np

from driftline.workflows.results.schema import Document, Entry


class Precision(Entry):
    """Expected standard deviations of a stiffness, as shares of it (0.01 is 1 %).

    `ideal` counts sensor noise alone. `real` adds the model error that is usual in a real building.
    """

    ideal: float
    real: float

    @property
    def score(self) -> float:
        """The geometric mean of the two, by which layouts are ranked."""
        return float(np.sqrt(self.ideal * self.real))


class GroupPrecision(Precision):
    """The precision of the storeys `first` to `last` as springs in series."""

    first: int
    last: int


class SensorLayout(Entry):
    """Sensors at `levels`. `storeys` runs from the bottom up, and `overall` is its RMS."""

    levels: list[int]
    overall: Precision
    storeys: list[Precision]
    groups: list[GroupPrecision]


class Addition(Entry):
    """The layout that one more sensor, at `level`, makes of the job's."""

    level: int
    layout: SensorLayout


class Conditions(Entry):
    """What the plan assumes. Units are Hz, s and m/s2."""

    first_frequency: float
    damping: float
    duration: float
    dt: float
    peak: float
    noise: float
    noise_floor: float


class Plan(Document):
    """Layouts and their precision. docs/plan.md describes each field."""

    conditions: Conditions
    best: SensorLayout
    ranking: list[SensorLayout]
    tried: int
    exhaustive: bool
    even: SensorLayout
    existing: SensorLayout | None
    additions: list[Addition]
    proposed: list[SensorLayout]
