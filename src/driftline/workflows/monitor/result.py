"""The monitor's JSON lines and its state. docs/monitor.md describes each field. Times are ISO 8601."""

from typing import Annotated, Literal

from pydantic import Field, computed_field

from driftline.notices import Notice, Severity
from driftline.records.channel import iso_date
from driftline.workflows.results.schema import Document, Entry, Estimate, Verdict


def date_of(seconds: float) -> str:
    """Return s since 1970 as a date, to the second."""
    return iso_date(round(seconds)) or str(seconds)


class Triggered(Entry):
    """Shaking has begun."""

    type: Literal["trigger"] = "trigger"
    time: str


class Event(Entry):
    """The assessment of the shaking that began at `time`, from its records between `start` and `end`.

    `folder` and `report` are relative to the monitor's folder. `compared_with` names the baselines, and
    `baseline` says whether this event became one. `peak_acceleration` (m/s2) is None if it may have been
    missed. `frequencies` has the first of each structure and direction.
    """

    type: Literal["assessment"] = "assessment"
    time: str
    name: str
    start: str
    end: str
    verdict: Verdict
    baseline: bool = False
    compared_with: list[str] = []
    peak_acceleration: float | None = None
    frequencies: list[Estimate] = []
    largest_drift_ratio: Estimate | None = None
    yielding_probability: float | None = None
    notices: list[Notice] = []
    folder: str
    report: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether there is evidence of damage."""
        return self.verdict.outcome == "damage"


class Ambient(Entry):
    """The lowest modes of a quiet stretch that ends at `time`, or in `text` why there are none."""

    type: Literal["ambient"] = "ambient"
    time: str
    frequencies: list[Estimate]
    text: str = ""


class Trouble(Entry):
    """A `Notice` that begins to hold, or, as "recovered", that no longer does."""

    type: Literal["warning", "recovered"] = "warning"
    time: str
    code: str
    severity: Severity
    text: str
    sensors: tuple[str, ...] = ()


Line = Annotated[Triggered | Event | Ambient | Trouble, Field(discriminator="type")]


class SensorHealth(Entry):
    """One sensor: its RMS in SI in the last quiet minute, and the codes of the faults that stand."""

    name: str
    place: str
    quantity: str
    level: float | None
    faults: list[str]


class MonitorState(Document):
    """What the monitor knows at the time `updated`, from the records up to `end`."""

    source: str
    running: bool
    updated: str
    end: str | None
    verdict: Verdict | None
    events: list[Event]
    ambient: list[Ambient]
    sensors: list[SensorHealth]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether evidence of damage stands."""
        return self.verdict is not None and self.verdict.outcome == "damage"
