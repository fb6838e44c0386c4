"""What `track` returns, and the messages of live tracking."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, computed_field

from driftline._arrays import Array
from driftline.methods.damage.thresholds import DOUBT
from driftline.notices import CODES, Severity
from driftline.records.write import write_table
from driftline.workflows.results.schema import Axis, Document, Entry, Estimate, SensorScore, Verdict
from driftline.workflows.results.tables import read_columns
from driftline.workflows.results.verdict import (
    SOFTENED_SOIL,
    Reason,
    along,
    conclude,
    of_residual,
    of_yielding,
    sized,
)

Kind = Literal["building", "site"]
TWIST = "twist"  # the `direction` of what concerns torsional stiffness


class Reading(Entry):
    """What was known at `time`. `stiffness` is empty for a site, and `vs` for a building.

    The last three are from the observer of "spline-lif", in SI from the first floor up, and None in a gap.
    """

    type: Literal["estimate"] = "estimate"
    structure: Kind
    direction: str
    time: float
    informed: bool
    frequency: list[Estimate]
    stiffness: list[Estimate] = []
    vs: list[Estimate] = []
    mean_vs: Estimate | None = None
    displacement: list[float | None] = []
    velocity: list[float | None] = []
    peak_drift: list[float | None] = []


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
    isolated: list[int] = []
    yielding_probability: float | None = None
    largest_drift_ratio: Estimate | None = None
    residual_drift_ratio: Estimate | None = None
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
    def verdict(self) -> Verdict:
        """What the record says of damage."""
        several = len(self.all_tracks) > 1
        reasons = [one for track in self.all_tracks for one in along(track, several, _reasons(track))]
        return conclude(reasons, self.notices)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether the verdict is that there is evidence of damage."""
        return self.verdict.outcome == "damage"

    @computed_field  # type: ignore[prop-decorator]
    @property
    def yielding_probability(self) -> float | None:
        """That the building left its elastic range, in either direction; None if it was tracked live."""
        found = (track.yielding_probability for track in self.tracks)
        return max((one for one in found if one is not None), default=None)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sensors(self) -> list[SensorScore]:
        """The sensors of all tracks."""
        return [sensor for track in self.tracks for sensor in track.sensors]

    @property
    def table(self) -> dict[str, Array]:
        """The columns of ``track.csv``, by name."""
        return self.tracks[0].table


def _reasons(track: Track) -> Iterator[Reason]:
    net, is_site = track.net_change, track.structure == "site"
    noun = "layer" if is_site else "storey"
    if net is None or net.loss.value <= 0:
        plain = [part.loss.high for part in track.parts if part.number not in track.isolated]
        text = f"No lasting loss of {'Vs' if is_site else 'stiffness'} was found. One above"
        yield Reason(
            "no-evidence",
            f"{text} {100 * max([*plain, 0.01]):.0f} % in any {noun} is ruled out.",
        )
    elif is_site:
        yield SOFTENED_SOIL
    elif set(net.storeys) & set(track.isolated):
        yield Reason("cannot-tell", "The building ends softer, but its isolators may account for that.")
    else:
        yield Reason("damage", "Stiffness was lost during the record, and had not come back by its end.")
    if track.yielding_probability is not None:
        yield of_yielding(track.yielding_probability)
        if track.residual_drift_ratio and track.yielding_probability > DOUBT:
            yield from of_residual(track.residual_drift_ratio, "between two sensors")
        if track.largest_drift_ratio:
            yield Reason(None, f"The largest drift ratio was {sized(track.largest_drift_ratio)}.")
    elif not is_site and track.direction != TWIST:
        text = (
            "Yielding was not assessed, and steel regains its stiffness. Run 'identify' on any strong event."
        )
        yield Reason("cannot-tell", text)


def with_track_tables(folder: Path, content: dict[str, Any]) -> dict[str, Any]:
    """Put each track's CSV file into the `content` of a stored ``result.json``, and return that."""
    for track in filter(None, [*content["tracks"], content.get("twist")]):
        track["table"] = read_columns(folder / Path(track["file"]).name)
    return content


def write_track_tables(result: TrackResult, folder: Path) -> None:
    """Write the CSV file of each track."""
    for track in result.all_tracks:
        write_table(folder / track.file, list(track.table), np.column_stack(list(track.table.values())))
