"""A linear structure, M u'' + C u' + K u = f - M r a, with u relative to a base whose acceleration is a."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array, real_times
from driftline.errors import InputError
from driftline.models.line import Modes, chain_matrix
from driftline.models.readout import Dofs
from driftline.models.simulation import Response

_LINES_AT_ONCE = 4096
_CLASSICAL = 1e-9  # coupling between modes, over the least damping, that is only rounding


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
class System:
    """A structure in the coordinates of its undamped modes. Floors run from the bottom up.

    Attributes
    ----------
    dofs : Dofs
        The inputs, and then the *floors*: the degrees of freedom of u.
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

    dofs: Dofs
    mass: Array
    omega: Array
    vectors: Array
    coupling: Array
    known: int

    @classmethod
    def from_matrices(cls, mass: Array, stiffness: Array, damping: Array, dofs: Dofs | None = None) -> Self:
        """Build from symmetric M (kg), K (N/m) and C (N s/m); by default with one motion a floor."""
        squares, vectors = linalg.eigh(stiffness, mass)
        dofs = dofs or Dofs.of(len(mass) + 1)
        return cls(dofs, mass, np.sqrt(squares), vectors, vectors.T @ damping @ vectors, len(mass))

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
        return cls(Dofs.of(len(mass) + 1), mass, natural, vectors, np.diag(2 * every * natural), len(omega))

    @property
    def ratios(self) -> Array:
        """The damping ratio of each mode."""
        return self.coupling.diagonal() / (2 * self.omega)

    @property
    def storey_stiffness(self) -> Array:
        """Storey shear over drift in the first mode, N/m."""
        return _storey_stiffness(self.mass, self.omega[0], self.vectors[:, 0])

    @property
    def lumped(self) -> Self:
        """Itself; a `Column` gives its chain of lumped masses."""
        return self

    @property
    def stiffness_matrix(self) -> Array:
        """K = M vectors omega^2 vectors' M."""
        return self.mass @ self.vectors * self.omega**2 @ self.vectors.T @ self.mass

    @property
    def damping_matrix(self) -> Array:
        """C = M vectors coupling vectors' M."""
        return self.mass @ self.vectors @ self.coupling @ self.vectors.T @ self.mass

    @cached_property
    def inertia(self) -> Array:
        """M r, shape (floor, input): minus the force under a unit acceleration of each input."""
        return self.mass @ self.dofs.rigid[self.dofs.inputs :]

    @cached_property
    def is_classical(self) -> bool:
        """Whether the damping leaves the modes uncoupled."""
        own = self.coupling.diagonal()
        return bool(np.abs(self.coupling - np.diag(own)).max() <= _CLASSICAL * own.min())

    def gains(self, omega: Array) -> Array:
        """Return 1 / (omega_j^2 - omega^2 + 2i zeta_j omega_j omega), shape (mode, line)."""
        gains = 1j * omega * self.coupling.diagonal()[:, None]
        gains += self.omega[:, None] ** 2 - omega**2
        return np.reciprocal(gains, out=gains)

    def receptance(self, omega: Array, rows: Array, forces: Array) -> Array:
        """Return rows (K - omega^2 M + i omega C)^-1 forces, shape (line, row, column of `forces`)."""
        if self.is_classical:
            residues = (rows @ self.vectors)[:, None] * (forces.T @ self.vectors)
            found = real_times(residues.reshape(-1, len(self.omega)), self.gains(omega)).T
        else:
            residues = (rows @ self.poles.shape)[:, None] * (self.poles.participation @ forces).T
            found = self.poles.gain(omega) @ residues.reshape(-1, len(self.poles.rate)).T
        return found.reshape(len(omega), len(rows), -1)

    def transfer(self, rows: Array, omega: Array) -> Array:
        """Return the absolute motion that `rows` (row, dof) read for each input: (line, row, input)."""
        relative = self.receptance(omega, rows[:, self.dofs.inputs :], self.inertia)
        return rows @ self.dofs.rigid + omega[:, None, None] ** 2 * relative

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
        vectors = np.vstack([np.zeros((self.dofs.inputs - 1, self.known)), self.vectors[:, kept]])
        return Modes.from_eigen(self.omega[kept], self.ratios[kept], vectors)

    @property
    def shares(self) -> Array:
        """Each motion's share of each mode's kinetic energy, shape (mode, motion)."""
        energy, motions = self.vectors * (self.mass @ self.vectors), np.sum(self.dofs.level == 1)
        return energy.reshape(-1, motions, energy.shape[1]).sum(axis=0).T

    def scaled(self, frequency: float, damping: float) -> Self:
        """Return the model with all its frequencies and all its damping ratios multiplied by two factors."""
        return replace(self, omega=frequency * self.omega, coupling=frequency * damping * self.coupling)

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
