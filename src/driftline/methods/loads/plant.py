"""How a latent load reaches the sensors, and how its parts are spread over the height."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from driftline._arrays import Array, real_times
from driftline.methods.loads import thresholds as limit
from driftline.methods.loads.problem import KnownBuilding
from driftline.methods.outcome import Loading
from driftline.models.system import System
from driftline.models.wind import tributary_heights
from driftline.records.observations import Station

CORRELATION_LENGTHS = (2.0, 0.3, 0.06, 0.01)  # in heights of the building
NO_PEAKS = np.zeros((0, 3))
_PEAK_LENGTHS = (2.0, 0.06)
_PROFILE_EXPONENT = 0.3
_ENTRIES_AT_ONCE = 2**21


def chunks(count: int, width: int) -> list[slice]:
    """Divide `count` rows of `width` entries each into pieces that are small enough to hold."""
    step = max(_ENTRIES_AT_ONCE // width, 1)
    return [slice(first, first + step) for first in range(0, count, step)]


def adjoint(matrices: Array) -> Array:
    """Return the conjugate transpose of each matrix of a stack."""
    return matrices.conj().swapaxes(-1, -2)


@dataclass(frozen=True, eq=False)
class Plant:
    """The building between its *inputs* and its sensors.

    The inputs are the wind at each floor, the force at each loaded level, or the ground acceleration.
    They are a sum of independent *parts*, each with its own spectrum and a fixed correlation between inputs.

    Attributes
    ----------
    unit : ndarray, shape (station,)
        The size of each record, in which its readings are counted.
    tuning : ndarray, shape (3,)
        Departures from the job: the logs of factors on all frequencies and on all damping ratios, and an
        addition to the exponent of the wind's profile.
    peaks : ndarray, shape (peak, 3)
        Of each narrow peak of the wind: its centre and half-width (rad/s), and about how high it stands. The
        peaks have parts of their own, after the others, since they may be spread in another way.
    """

    building: KnownBuilding
    load: Loading
    stations: tuple[Station, ...]
    unit: Array
    tuning: Array
    peaks: Array = field(default_factory=NO_PEAKS.copy)

    def tuned(self, tuning: Array) -> Self:
        """Return the plant with another tuning."""
        return replace(self, tuning=tuning)

    @property
    def is_wind(self) -> bool:
        """Whether the load is spread over all floors."""
        return self.load.kind in ("wind", "ambient")

    @property
    def is_ground(self) -> bool:
        """Whether the load is the motion of the ground."""
        return self.load.kind == "ground"

    @property
    def exponent(self) -> float:
        """The power of the height with which the size of the wind pressure grows."""
        return _PROFILE_EXPONENT + float(self.tuning[2])

    @cached_property
    def model(self) -> System:
        """The tuned model."""
        return self.building.model.scaled(*np.exp(self.tuning[:2]))

    @cached_property
    def floors(self) -> Array:
        """The index of each sensor's floor."""
        return np.array([round(station.position) - 1 for station in self.stations])

    @cached_property
    def derivatives(self) -> Array:
        """How often displacement is differentiated to give each sensor's reading."""
        return np.array([2 - station.integrations for station in self.stations])

    @cached_property
    def carried(self) -> Array:
        """Whether each sensor's reading includes the motion of the ground."""
        return np.array([self.is_ground and not station.relative for station in self.stations])

    @cached_property
    def forces(self) -> Array:
        """The force on each floor for a unit of each input, shape (floor, input)."""
        elevation = self.building.elevation
        if self.is_ground:
            return -self.model.inertia
        if not self.is_wind:
            return np.eye(len(elevation))[:, np.array(self.load.levels) - 1]
        profile = tributary_heights(elevation) * (elevation / elevation[-1]) ** self.exponent
        return np.diag(profile / np.average(profile, weights=elevation))

    @cached_property
    def reported(self) -> Array:
        """The columns of `LoadOutcome.load` for a unit of each input, shape (column, input)."""
        if self.is_ground:
            return np.ones((1, 1))
        return np.vstack([self.building.resultants @ self.forces, self.forces])

    @property
    def broad_parts(self) -> int:
        """How many parts have a smooth spectrum."""
        return len(CORRELATION_LENGTHS) if self.is_wind else self.forces.shape[1]

    @cached_property
    def kernels(self) -> Array:
        """The inputs' covariance in a unit of each part, shape (part, input, input)."""
        if not self.is_wind:
            return np.array([np.diag(row) for row in np.eye(self.forces.shape[1])])
        height = self.building.elevation / self.building.elevation[-1]
        lengths = CORRELATION_LENGTHS + _PEAK_LENGTHS * bool(len(self.peaks))
        kernels = np.exp(-np.abs(height - height[:, None]) / np.reshape(lengths, (-1, 1, 1)))
        return kernels / kernels.mean(axis=(1, 2), keepdims=True)

    @cached_property
    def profile_doubt(self) -> Array | float:
        """The covariance (input, input) of the shares by which the wind departs from its profile."""
        height = self.building.elevation / self.building.elevation[-1]
        alike = np.exp(-np.abs(height - height[:, None]) / limit.PROFILE_LENGTH)
        share = limit.PROFILE_DOUBT * np.mean(height**self.exponent) / height**self.exponent
        return np.outer(share, share) * alike if self.is_wind else 0.0

    @cached_property
    def participation(self) -> Array:
        """How strongly each input drives each pole, shape (pole, input)."""
        return self.model.poles.participation @ self.forces

    def receptance(self, omega: Array, floors: Array) -> Array:
        """Return the relative displacement of `floors` per unit input, shape (line, floor, input)."""
        return self.model.receptance(omega, np.eye(len(self.forces))[floors], self.forces)

    def transfer(self, omega: Array) -> Array:
        """Return the readings per unit input, shape (line, station, input)."""
        rate = 1j * omega[:, None, None]
        motion = self.receptance(omega, self.floors) + self.carried[:, None] / rate**2
        return motion * (rate ** self.derivatives[:, None] / self.unit[:, None])

    def spread(self, transfer: Array) -> Array:
        """Return `transfer` times each part's kernel, shape (part, line, station, input)."""
        columns = transfer.reshape(-1, transfer.shape[2]).T
        return real_times(self.kernels, columns).swapaxes(1, 2).reshape(-1, *transfer.shape)

    def signatures(self, omega: Array) -> Array:
        """Return the cross-spectra that a unit of each part gives, shape (part, line, station, station)."""
        pieces = []
        for rows in chunks(len(omega), self.width):
            transfer = self.transfer(omega[rows])
            pieces.append(self.spread(transfer) @ adjoint(transfer))
        return np.concatenate(pieces, axis=1)

    @property
    def width(self) -> int:
        """About how many numbers the work on one line needs."""
        return 4 * len(self.stations) * len(self.building.elevation)
