"""How well a building's modes agree with the peaks that are taken for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.methods.ambient.shapes import IdentifiedMode
from driftline.models.classical import ClassicalModel, classical_model
from driftline.models.damping import HeldDamping
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure

# A misfit of size 1 in the first mode: of its log frequency, and of its unit shape. Both grow with the mode.
_FREQUENCY_MISFIT, _SHAPE_MISFIT = 0.02, 0.05


def undamped_model(structure: Structure, first_frequency: float) -> ClassicalModel:
    """Return the job's model without the unknowns of damping, which each peak measures for itself."""
    return classical_model(structure, first_frequency, HeldDamping(np.array([0.02])))


def mode_spacing(model: ClassicalModel) -> Array:
    """Return the gap in log frequency from each mode to the nearest other, a priori."""
    gaps = np.diff(np.log(model.system(model.parameters.mean).omega), prepend=-np.inf, append=np.inf)
    return np.minimum(gaps[1:], gaps[:-1])


class Target:
    """An identified mode in coordinates with independent errors: turns of its shape along `tangents`.

    Those have the shape (channel, channel - 1). `variance` is that of the log frequency, then of each turn.
    """

    def __init__(self, identified: IdentifiedMode) -> None:
        across = linalg.null_space(identified.shape[None])
        variance, turns = np.linalg.eigh(across.T @ identified.covariance @ across)
        self.identified, self.tangents = identified, across @ turns
        self.variance = np.append(identified.peak.deviation[0] ** 2, variance.clip(1e-12))

    def turns(self, shape: Array) -> tuple[Array, Array]:
        """Return how far `shape`, of any length or sign, is turned from this one, and the Jacobian."""
        along, length = self.identified.shape @ shape, np.linalg.norm(shape) + 1e-300
        sign = np.copysign(1.0, along)
        divisor = (length + abs(along)) / 2
        turns = sign * shape @ self.tangents / divisor
        growth = (shape / length + sign * self.identified.shape) / 2
        return turns, (sign * self.tangents.T - np.outer(turns, growth)) / divisor


@dataclass(frozen=True, eq=False)
class Agreement(Likelihood):
    """The likelihood of some identified modes, each taken for the mode of the same place in `modes`.

    The unknowns are those of the model and then the log gain of each sensor.

    Attributes
    ----------
    spacing : ndarray, shape (mode,)
        As `mode_spacing` gives it.
    levels : int ndarray, shape (channel,)
    misfit : float
        The size of the differences between the real modes and the model's that no unknown accounts for.
    """

    model: ClassicalModel
    spacing: Array
    levels: Array
    targets: tuple[Target, ...]
    modes: tuple[int, ...]
    misfit: float

    def prior(self) -> Parameters:
        """Return the prior of the unknowns."""
        return self.model.parameters.join(Parameters.block("gain", len(self.levels), 0.02, bounds=(-1, 1)))

    def gains(self, values: Array) -> Array:
        """Return the gain of each sensor."""
        return np.exp(values[len(self.model.parameters) :])

    @cached_property
    def crowding(self) -> Array:
        """How far each peak overlaps the next mode, from 0 to 1. Overlap biases a peak, even unseen."""
        damping = np.array([target.identified.peak.damping for target in self.targets])
        exposure = [target.identified.exposure for target in self.targets]
        return np.minimum(damping / self.spacing[list(self.modes)], 1.0) * exposure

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
        count, gain, modes = len(self.model.parameters), self.gains(values), list(self.modes)
        system, modal = self.model.system(values), self.model.modal_jacobian(values)
        logs, by_log = np.log(system.omega[modes]), modal.log_omega[:, modes]
        vectors, by_vector = system.vectors[:, modes], system.vectors @ modal.mixing[:, :, modes]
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
        """Return the normal equations of sum (r^2 / variance + log(2 pi variance)) / 2 for residuals r."""
        deviation = np.sqrt(self.variance).ravel()
        whitened = residual.ravel() / deviation
        rows = jacobian.reshape(len(deviation), -1) / deviation[:, None]
        cost = 0.5 * whitened @ whitened + np.log(np.sqrt(2 * np.pi) * deviation).sum()
        return NormalEquations(float(cost), whitened @ rows, rows.T @ rows)

    def normal(self, values: Array) -> NormalEquations:
        """Return the normal equations at `values`."""
        return self.weigh(*self.residuals(values))
