"""What `plan` returns."""

import numpy as np

from driftline.workflows.job.file import format_job, load_job
from driftline.workflows.results.schema import Document, Entry


class Precision(Entry):
    """Expected standard deviations of a stiffness, as shares of it (0.01 is 1 %).

    `ideal` is for records of the job's own model. `real` adds the model error that is usual in a building.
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


class PlacedSensor(Entry):
    """A sensor in plan, by the keys of its table in a job."""

    level: int
    azimuth: float
    x: float
    y: float


class SensorLayout(Entry):
    """Sensors at `levels`. `storeys` runs from the bottom up, and `overall` is its RMS.

    A building with a plan has `sensors` and the fields after it, and no `groups`. Its `storeys` are along x,
    and `overall` covers `storeys_y` and `twist` too.
    """

    levels: list[int]
    overall: Precision
    storeys: list[Precision]
    groups: list[GroupPrecision]
    sensors: list[PlacedSensor] = []
    storeys_y: list[Precision] = []
    twist: list[Precision] = []
    edge_drift: list[Precision] = []
    edge_drift_y: list[Precision] = []


class Addition(Entry):
    """The layout that one more sensor, at `level`, makes of the job's. `sensor` places it in plan."""

    level: int
    layout: SensorLayout
    sensor: PlacedSensor | None = None


class Conditions(Entry):
    """What the plan assumes. Units are Hz, s and m/s2. `azimuth` is that of the x axis of a plan."""

    first_frequency: float
    damping: float
    duration: float
    dt: float
    peak: float
    noise: float
    noise_floor: float
    model: str = "shear"
    azimuth: float | None = None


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


def layout_job(plan: Plan) -> str:
    """Return the text of a job with the building of a plan and the sensors of its best layout."""
    tables = {key: plan.job[key] for key in ("name", "simulation")}
    tables["building"] = plan.job["building"] | {"azimuth": plan.conditions.azimuth}
    return format_job(load_job(tables | {"sensor": [dict(one) for one in plan.best.sensors]}))
