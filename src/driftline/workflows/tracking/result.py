"""What `track` returns, and the messages of live tracking."""

from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, computed_field

from driftline._arrays import Array
from driftline.notices import CODES, Severity
from driftline.records.write import write_table
from driftline.workflows.results.schema import Axis, Document, Entry, Estimate, SensorScore

Kind = Literal["building", "site"]
TWIST = "twist"  # the `direction` of what concerns torsional stiffness


class Reading(Entry):
    """What was known at `time`. `stiffness` is empty for a site, and `vs` for a building."""

    type: Literal["estimate"] = "estimate"
    structure: Kind
    direction: str
    time: float
    informed: bool
    frequency: list[Estimate]
    stiffness: list[Estimate] = []
    vs: list[Estimate] = []
    mean_vs: Estimate | None = None


class Loss(Entry):
    """A loss of stiffness or Vs of some storeys or layers together. 0.1 is 10 %; a gain is negative.

    If it is not `placed`, it lies somewhere among them, and `loss_if_one` is what it may be in a single one.
    In soil, `loss` is of Vs, and `modulus_loss` of the shear modulus, which goes as Vs squared.
    """

    storeys: list[int] = []
    layers: list[int] = []
    placed: bool
    loss: Estimate
    loss_if_one: float | None = None

    @property
    def modulus_loss(self) -> Estimate | None:
        """The loss of the layers' shear modulus."""
        return Estimate(**{key: 1 - (1 - one) ** 2 for key, one in self.loss}) if self.layers else None


class Change(Loss):
    """A change that began at about `time`, and was `declared` at that time. `lasting` is None while live."""

    type: Literal["change"] = "change"
    structure: Kind
    direction: str
    time: float
    declared: float
    kind: Literal["sudden", "gradual"]
    frequency_before: float
    frequency_after: float
    lasting: bool | None = None


class LiveNotice(Entry):
    """A `Notice` at a `time` of live tracking. The defaults are those of a line that has no code."""

    type: Literal["warning"] = "warning"
    time: float
    text: str
    code: str = "uncoded"
    severity: Severity = CODES["uncoded"][0]
    sensors: tuple[str, ...] = ()


Message = Annotated[Reading | Change | LiveNotice, Field(discriminator="type")]


class Part(Entry):
    """One storey or layer: its last value, and its loss since the start."""

    number: int
    value: Estimate
    loss: Estimate


class Track(Axis):
    """One structure in one direction. docs/tracking.md describes each field."""

    file: str
    per_unit_mass: bool
    boundaries: list[float]
    start: float
    last_informed: float
    end: float
    first_frequency_at_start: Estimate
    first_frequency_at_end: Estimate
    parts: list[Part]
    changes: list[Change]
    net_change: Loss | None
    sensors: list[SensorScore]
    details: dict[str, str]
    table: dict[str, Array] = Field(exclude=True, repr=False)


class TrackResult(Document):
    """The tracks of a job: the building's before the site's, and x before y.

    `twist` follows the torsional stiffness of a building that was tracked in three dimensions.
    """

    tracks: list[Track]
    twist: Track | None = None

    @property
    def all_tracks(self) -> list[Track]:
        """The `tracks`, and then any `twist`."""
        return self.tracks + ([self.twist] if self.twist else [])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def changes(self) -> list[Change]:
        """The changes of all tracks, in order of time."""
        return sorted(
            (change for track in self.all_tracks for change in track.changes), key=lambda one: one.time
        )

    @computed_field  # type: ignore[prop-decorator]
    @property
    def lasting_change(self) -> bool:
        """Whether any structure ends the record changed."""
        return any(track.net_change is not None for track in self.all_tracks)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sensors(self) -> list[SensorScore]:
        """The sensors of all tracks."""
        return [sensor for track in self.tracks for sensor in track.sensors]

    @property
    def table(self) -> dict[str, Array]:
        """The columns of ``track.csv``, by name."""
        return self.tracks[0].table


def write_track_tables(result: TrackResult, folder: Path) -> None:
    """Write the CSV file of each track."""
    for track in result.all_tracks:
        write_table(folder / track.file, list(track.table), np.column_stack(list(track.table.values())))
