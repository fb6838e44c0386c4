"""What every estimator takes: records in SI on one time base, with the place of each sensor."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from driftline._arrays import Array, frozen

Quantity = Literal["acceleration", "velocity", "displacement"]


@dataclass(frozen=True)
class Station:
    """What one column of `Observations` measures.

    Attributes
    ----------
    name : str
        The name used in warnings and reports.
    position : float
        Level in a building (0 is the ground), or depth in a site (m).
    quantity : {"acceleration", "velocity", "displacement"}
        In m/s2, m/s or m.
    relative : bool
        Whether the motion is relative to the base.
    role : {"fit", "check"}
        A check sensor is left out of the fit and predicted.
    used : bool
        False if the sensor checks set it aside.
    location : str
        Where the sensor is, in the words of its file.
    axis : int
        0 if it points along x, and 1 along y. Only a model in three dimensions reads this.
    arm : float
        What it reads for a twist of 1 rad, m; likewise.
    arm_guessed : bool
        Whether `arm` only follows from the words of `location`.
    """

    name: str
    position: float
    quantity: Quantity = "acceleration"
    relative: bool = False
    role: Literal["fit", "check"] = "fit"
    used: bool = True
    location: str = ""
    axis: int = 0
    arm: float = 0.0
    arm_guessed: bool = False

    @property
    def integrations(self) -> int:
        """How many times acceleration is integrated to give this quantity."""
        return ("acceleration", "velocity", "displacement").index(self.quantity)


@dataclass(frozen=True, eq=False)
class Observations:
    """The motion of a building or site in one horizontal direction, or of a building in plan.

    Attributes
    ----------
    values : ndarray, shape (time, station)
        SI. NaN marks a missing sample.
    dt : float
        Step in s.
    stations : tuple of Station
        One for each column.
    offset : float
        Time of the first row, in s from the start of the common record.
    """

    values: Array
    dt: float
    stations: tuple[Station, ...]
    offset: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(self.values))

    @property
    def time(self) -> Array:
        """Time of each row, in s from the start of the common record."""
        return self.offset + self.dt * np.arange(len(self.values))

    def fitted(self) -> Self:
        """Return only the columns that an estimator may use."""
        keep = [i for i, station in enumerate(self.stations) if station.used and station.role == "fit"]
        return replace(self, values=self.values[:, keep], stations=tuple(self.stations[i] for i in keep))
