"""How well a building's modes agree with the peaks that are taken for them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import NormalEquations
from driftline.inference.prior import Prior
from driftline.methods.ambient.shapes import IdentifiedMode
from driftline.methods.likelihood.families import ModalFamily
from driftline.methods.structure import Structure

# A misfit of size 1 in the first mode: of its log frequency, and of its unit shape. Both grow with the mode.
_FREQUENCY_MISFIT, _SHAPE_MISFIT = 0.02, 0.05


class Undamped(ModalFamily):
    """The buildings of `ModalFamily` without the unknowns of damping, which each peak measures for itself."""

    def __init__(self, structure: Structure, first_frequency: float) -> None:
        held = replace(structure, damping=np.array([0.02]), fix_damping=True, damping_model="modal")
        super().__init__(held, first_frequency)
        self.count = len(self.prior.mean)
        spacing = np.diff(np.log(self.eigen(self.prior.mean)[1]), prepend=-np.inf, append=np.inf)
        self.spacing = np.minimum(spacing[1:], spacing[:-1])

    def eigen(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the masses, the circular frequencies, and the vectors of unit modal mass."""
        mass, _, natural, vectors = self._solve(values[: self.count])
        return mass, natural, vectors

    def eigen_with_jacobian(self, values: Array, modes: Array) -> tuple[Array, Array, Array, Array]:
        """Return the log frequencies and the vectors of `modes`, and their derivatives (unknown first)."""
        own = values[: self.count]
        mass, frame, natural, vectors = self._solve(own)
        squares, mixing = self._eigen_slopes(own, mass, frame, natural, vectors)
        by_frequency = (squares / (2 * natural**2))[:, modes]
        return np.log(natural[modes]), vectors[:, modes], by_frequency, vectors @ mixing[:, :, modes]


@dataclass(frozen=True, eq=False)
class Target:
    """An identified mode in coordinates with independent errors: turns of its shape along `tangents`."""

    identified: IdentifiedMode

    @cached_property
    def _axes(self) -> tuple[Array, Array]:
        across = linalg.null_space(self.identified.shape[None])
        variance, turns = np.linalg.eigh(across.T @ self.identified.covariance @ across)
        return across @ turns, variance.clip(1e-12)

    @property
    def tangents(self) -> Array:
        """Shape (channel, channel - 1)."""
        return self._axes[0]

    @property
    def variance(self) -> Array:
        """Of the log frequency, and then of each turn."""
        return np.append(self.identified.peak.deviation[0] ** 2, self._axes[1])

    def turns(self, shape: Array) -> tuple[Array, Array]:
        """Return how far `shape`, of any length or sign, is turned from this one, and the Jacobian."""
        along, length = self.identified.shape @ shape, np.linalg.norm(shape) + 1e-300
        sign = np.copysign(1.0, along)
        divisor = (length + abs(along)) / 2
        turns = sign * shape @ self.tangents / divisor
        growth = (shape / length + sign * self.identified.shape) / 2
        return turns, (sign * self.tangents.T - np.outer(turns, growth)) / divisor


@dataclass(frozen=True, eq=False)
class Agreement:
    """The likelihood of some identified mode modes, each taken for the mode of the same place in `modes`.

    The unknowns are those of the family and then the log gain of each sensor.

    Attributes
    ----------
    levels : int ndarray, shape (channel,)
    misfit : float
        The size of the differences between the real modes and the model's that no unknown accounts for.
    """

    family: Undamped
    levels: Array
    targets: tuple[Target, ...]
    modes: tuple[int, ...]
    misfit: float

    def prior(self) -> Prior:
        """Return the prior of the unknowns."""
        return self.family.prior.join(Prior.block("gain", len(self.levels), 0.02, lower=-1, upper=1))

    @cached_property
    def crowding(self) -> Array:
        """How far each peak overlaps the next mode, from 0 to 1. Overlap biases a peak, even unseen."""
        damping, exposure = np.array(
            [(t.identified.peak.damping, t.identified.exposure) for t in self.targets]
        ).T
        return np.minimum(damping / self.family.spacing[list(self.modes)], 1.0) * exposure

    @cached_property
    def variance(self) -> Array:
        """Of each residual, shape (identified mode, channel)."""
        rows = []
        for target, mode, crowding in zip(self.targets, self.modes, self.crowding, strict=True):
            damping = target.identified.peak.damping
            frequency = np.hypot(0.5 * damping * crowding, self.misfit * _FREQUENCY_MISFIT * (mode + 1))
            shape = np.hypot(0.4 * crowding**2, min(self.misfit * _SHAPE_MISFIT * (mode + 1), 0.5))
            turns = np.full(len(self.levels) - 1, shape**2 / len(self.levels))
            rows.append(target.variance + np.append(frequency**2, turns))
        return np.array(rows)

    def residuals(self, values: Array) -> tuple[Array, Array]:
        """Return model less measurement, shape (mode, channel), and the Jacobian by the unknowns."""
        count, gain = self.family.count, np.exp(values[self.family.count :])
        logs, vectors, by_log, by_vector = self.family.eigen_with_jacobian(values, np.array(self.modes))
        residual = np.empty((len(self.targets), len(self.levels)))
        jacobian = np.zeros((*residual.shape, len(values)))
        residual[:, 0] = logs - np.log([target.identified.peak.omega for target in self.targets])
        jacobian[:, 0, :count] = by_log.T
        for number, target in enumerate(self.targets):
            shape = gain * vectors[self.levels - 1, number]
            residual[number, 1:], by_shape = target.turns(shape)
            jacobian[number, 1:, :count] = by_shape * gain @ by_vector[:, self.levels - 1, number].T
            jacobian[number, 1:, count:] = by_shape * shape
        return residual, jacobian

    def weigh(self, residual: Array, jacobian: Array) -> NormalEquations:
        """Return the normal equations of `residuals`. The cost is the whole negative log density."""
        deviation = np.sqrt(self.variance).ravel()
        whitened, rows = (
            residual.ravel() / deviation,
            jacobian.reshape(len(deviation), -1) / deviation[:, None],
        )
        cost = 0.5 * whitened @ whitened + np.log(np.sqrt(2 * np.pi) * deviation).sum()
        return NormalEquations(float(cost), whitened @ rows, rows.T @ rows)

    def normal(self, values: Array) -> NormalEquations:
        """Return the normal equations at `values`."""
        return self.weigh(*self.residuals(values))

    def cost(self, values: Array) -> float:
        """Return the negative log likelihood."""
        return self.normal(values).cost
