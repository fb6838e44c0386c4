"""A linear building with one sideways motion for each floor, loaded by forces on the floors."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.line import Modes, chain_matrix
from driftline.models.simulation import Response

_LINES_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class Poles:
    """The receptance as a sum: ``shape @ diag(1 / (i omega - rate)) @ participation``, m/N.

    Attributes
    ----------
    rate : complex ndarray, shape (pole,)
        1/s, the slowest first.
    shape : complex ndarray, shape (floor, pole)
    participation : complex ndarray, shape (pole, floor)
    """

    rate: Array
    shape: Array
    participation: Array

    def gain(self, omega: Array) -> Array:
        """Return 1 / (i omega - rate), shape (line, pole)."""
        return 1 / (1j * omega[:, None] - self.rate)


@dataclass(frozen=True, eq=False)
class FloorModel:
    """A building in the coordinates of its undamped modes. Floors run from the bottom up.

    Attributes
    ----------
    mass : ndarray, shape (floor, floor)
        kg.
    omega : ndarray, shape (mode,)
        rad/s, rising. There are as many modes as floors.
    vectors : ndarray, shape (floor, mode)
        Of unit modal mass.
    coupling : ndarray, shape (mode, mode)
        The damping matrix in these coordinates, 1/s. It is diagonal if the damping is classical.
    known : int
        How many of the modes were given. The others are stand-ins.
    """

    mass: Array
    omega: Array
    vectors: Array
    coupling: Array
    known: int

    @classmethod
    def from_matrices(cls, mass: Array, stiffness: Array, damping: Array) -> Self:
        """Build from symmetric M (kg), K (N/m) and C (N s/m)."""
        squares, vectors = linalg.eigh(stiffness, mass)
        return cls(mass, np.sqrt(squares), vectors, vectors.T @ damping @ vectors, len(mass))

    @classmethod
    def from_modes(cls, mass: Array, omega: Array, shapes: Array, ratios: Array) -> Self:
        """Build from M and the lowest modes: rad/s, shapes (floor, mode) of any scale, and damping ratios.

        The modes left out still carry static load. Those of a shear building with the same first mode stand
        in for them, made orthogonal to the given ones and placed above them.
        """
        given = shapes / np.sqrt(np.sum(shapes * (mass @ shapes), axis=0))
        vectors, natural = given, omega
        if len(omega) < len(mass):
            chain = chain_matrix(_storey_stiffness(mass, omega[0], given[:, 0]))
            chain *= omega[-1] ** 2 / (given[:, -1] @ chain @ given[:, -1])
            rest = linalg.null_space((mass @ given).T)
            squares, mixes = linalg.eigh(rest.T @ chain @ rest, rest.T @ mass @ rest)
            natural = np.append(omega, np.sqrt(squares) * max(1, 1.1 * omega[-1] / np.sqrt(squares[0])))
            vectors = np.hstack([given, rest @ mixes])
        every = np.append(ratios, np.full(len(mass) - len(omega), max(ratios[-1], 0.1)))
        return cls(mass, natural, vectors, np.diag(2 * every * natural), len(omega))

    @property
    def ratios(self) -> Array:
        """The damping ratio of each mode."""
        return self.coupling.diagonal() / (2 * self.omega)

    @property
    def storey_stiffness(self) -> Array:
        """Storey shear over drift in the first mode, N/m."""
        return _storey_stiffness(self.mass, self.omega[0], self.vectors[:, 0])

    @cached_property
    def poles(self) -> Poles:
        """The complex modes."""
        count, natural = len(self.omega), np.diag(self.omega)
        rate, states = np.linalg.eig(np.block([[0 * natural, natural], [-natural, -self.coupling]]))
        order = np.argsort(np.abs(rate), kind="stable")
        rate, states = rate[order], states[:, order].astype(complex)
        participation = np.linalg.inv(states)[:, count:] @ self.vectors.T
        return Poles(rate.astype(complex), self.vectors / self.omega @ states[:count], participation)

    def modes(self) -> Modes:
        """Return the modes that were given."""
        kept = slice(self.known)
        return Modes.from_eigen(self.omega[kept], self.ratios[kept], self.vectors[:, kept])

    def scaled(self, frequency: float, damping: float) -> Self:
        """Return the model with all its frequencies and all its damping ratios multiplied by two factors."""
        coupling = frequency * damping * self.coupling
        return type(self)(self.mass, frequency * self.omega, self.vectors, coupling, self.known)

    def respond(self, forces: Array, dt: float) -> Response:
        """Return the steady response to one period of forces (N) of shape (time, floor)."""
        omega, poles = 2 * np.pi * fft.rfftfreq(len(forces), dt), self.poles
        lines = fft.rfft(forces, axis=0)
        motion = np.zeros((len(omega), len(self.mass) + 1), complex)
        for first in range(0, len(omega), _LINES_AT_ONCE):
            rows = slice(first, first + _LINES_AT_ONCE)
            motion[rows, 1:] = (lines[rows] @ poles.participation.T * poles.gain(omega[rows])) @ poles.shape.T
        rate = 1j * omega[:, None]
        return Response(*(fft.irfft(motion * rate**power, len(forces), axis=0) for power in (2, 1, 0)))


def _storey_stiffness(mass: Array, omega: float, shape: Array) -> Array:
    shape = shape * np.sign(shape.sum())
    shear = omega**2 * np.cumsum((mass @ shape)[::-1])[::-1]
    drift = np.diff(shape, prepend=0.0)
    if shear.min() <= 0:
        raise InputError(
            "The model's first mode is not a sway of the whole building. Give the modes of one direction."
        )
    return shear / np.maximum(drift, 1e-3 * np.abs(drift).max())
