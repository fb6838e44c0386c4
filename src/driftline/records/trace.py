"""A sensor's record with its place on the structure, as the checks and the rotation to axes need it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from driftline._arrays import Array
from driftline.records.observations import Station


@dataclass(frozen=True, eq=False)
class Trace:
    """One sensor's record on the common time base, and how the sensor lies.

    Attributes
    ----------
    station : Station
    values : ndarray, shape (time,)
    order : int
        Place in the job.
    azimuth : float or None
        Degrees clockwise from north.
    plan : tuple of float, or None
        x and y in m from the centre of mass.
    axis : int
        0 for x and 1 for y, once `orient` has turned the trace along one of them.
    rotated : bool
        Whether the values mix sensors that point different ways.
    vertical : bool
    clock, table : str
        Traces with the same one, unless it is empty, share a time column; or are undated, in one table.
    """

    station: Station
    values: Array
    order: int
    azimuth: float | None = None
    plan: tuple[float, float] | None = None
    axis: int = 0
    rotated: bool = False
    vertical: bool = False
    clock: str = ""
    table: str = ""

    @property
    def arm(self) -> float:
        """What the oriented sensor reads for a twist of 1 rad, m."""
        x, y = self.plan or (0.0, 0.0)
        return x if self.axis else -y

    def set_aside(self) -> Self:
        """Return this trace marked as not used."""
        return replace(self, station=replace(self.station, used=False))


@dataclass(frozen=True)
class SensorArray:
    """A building or a soil column, as the positions of its base and of its free end.

    `shaken` says that it is loaded through its base alone, as in an earthquake, and `assumed` that nobody
    said so. `forced` says that a force acts on one floor, whose tones can pass for the first mode.
    `isolated` are the levels that stand on isolators.
    """

    base: float
    top: float
    shaken: bool = True
    assumed: bool = False
    forced: bool = False
    isolated: tuple[int, ...] = ()

    def height(self, trace: Trace) -> float:
        """Return how far up the sensor is: 0 at the base and 1 at the free end."""
        return (trace.station.position - self.base) / ((self.top - self.base) or 1)

    @property
    def noun(self) -> str:
        """What a position is called."""
        return "level" if self.top > self.base else "depth"

    def place(self, trace: Trace) -> str:
        """Return where the sensor is, in words."""
        return f"{self.noun} {trace.station.position:g}" + (" m" if self.noun == "depth" else "")


def names_of(traces: Sequence[Trace]) -> tuple[str, ...]:
    """Return the names of `traces`."""
    return tuple(trace.station.name for trace in traces)


def quoted(traces: Sequence[Trace]) -> str:
    """Return the names of `traces` for a sentence."""
    names = [f"'{trace.station.name}'" for trace in traces]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
