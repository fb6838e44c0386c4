"""What each sensor reads of a structure's motion."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.structure import Structure
from driftline.records.observations import Station


@dataclass(frozen=True, eq=False)
class Readout:
    """For each channel: the index of its level, whether it is relative, and how often it is integrated."""

    levels: Array
    relative: Array
    integrations: Array

    @classmethod
    def of(cls, stations: tuple[Station, ...], structure: Structure) -> Self:
        """Place stations on the levels of a structure."""
        return cls(
            structure.levels([station.position for station in stations]),
            np.array([float(station.relative) for station in stations]),
            np.array([station.integrations for station in stations]),
        )

    @property
    def base(self) -> int | None:
        """The channel at the base, if there is one."""
        return next((int(channel) for channel in np.flatnonzero(self.levels == 0)), None)

    def units(self, omega: Array) -> Array:
        """Return the factor from acceleration to each channel's quantity, shape (line, channel)."""
        return (1j * omega[:, None]) ** -self.integrations

    def read(self, motion: Array, omega: Array) -> Array:
        """Return what the channels read, given accelerations of shape (line, level, ...)."""
        tail = (1,) * (motion.ndim - 2)
        picked = motion[:, self.levels] - self.relative.reshape(-1, *tail) * motion[:, :1]
        return picked * self.units(omega).reshape(len(omega), -1, *tail)
