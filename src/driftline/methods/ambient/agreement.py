"""How well a building's modes agree with the peaks that are taken for them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.methods.ambient import thresholds as limit
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.models.classical import ClassicalModel, classical_model
from driftline.models.damping import HeldDamping
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.structure import Structure

# A misfit of size 1 in the first mode: of its log frequency, and of its unit shape. Both grow with the mode.
_FREQUENCY_MISFIT, _SHAPE_MISFIT = 0.02, 0.05


def undamped_model(structure: Structure, first_frequency: float) -> ClassicalModel:
    """Return the job's model without the unknowns of damping, which each peak measures for itself."""
    return classical_model(structure, first_frequency, HeldDamping(np.array([0.02])))


def mode_spacing(model: ClassicalModel) -> Array:
    """Return the gap in log frequency from each mode to the nearest other of its own motion, a priori."""
    motions, logs = model.structure.motion_count, np.log(model.system(model.parameters.mean).omega)
    gaps = np.diff(logs.reshape(-1, motions).mean(axis=1), prepend=-np.inf, append=np.inf)
    return np.repeat(np.minimum(gaps[1:], gaps[:-1]), motions)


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
    misfit : float
        The size of the differences between the real modes and the model's that no unknown accounts for.
    """

    model: ClassicalModel
    spacing: Array
    sensors: Readout
    targets: tuple[Target, ...]
    modes: tuple[int, ...]
    misfit: float

    def prior(self) -> Parameters:
        """Return the prior of the unknowns."""
        count = len(self.sensors.levels)
        return self.model.parameters.join(Parameters.block("gain", count, 0.02, bounds=(-1, 1)))

    def gains(self, values: Array) -> Array:
        """Return the gain of each sensor."""
        return np.exp(values[len(self.model.parameters) :])

    @property
    def motions(self) -> int:
        """In how many ways each floor moves."""
        return self.model.structure.motion_count

    @cached_property
    def rows(self) -> Array:
        """What each sensor reads of the floors' degrees of freedom, shape (channel, floor)."""
        dofs = self.model.dofs
        return self.sensors.rows(dofs)[:, dofs.inputs :]

    def shapes(self, values: Array) -> Array:
        """Return the model's modes as the sensors show them, shape (channel, mode)."""
        return self.gains(values)[:, None] * (self.rows @ self.model.system(values).vectors)

    def renumbered(self, values: Array) -> Self:
        """Take each target for the mode that is most like it: modes of different motions pass each other."""
        if self.motions == 1:
            return self
        shapes, found = self.shapes(values), [target.identified for target in self.targets]
        likeness = (np.array([one.shape for one in found]) @ shapes) ** 2 / ((shapes**2).sum(axis=0) + 1e-300)
        apart = np.log(self.model.system(values).omega / np.array([[one.peak.omega] for one in found]))
        modes = scipy.optimize.linear_sum_assignment((apart / limit.SAME_MODE) ** 2 - likeness)[1]
        return replace(self, modes=tuple(modes.tolist()))

    @cached_property
    def crowding(self) -> Array:
        """How far each peak overlaps the next mode, from 0 to 1. Overlap biases a peak, even unseen."""
        damping = np.array([target.identified.peak.damping for target in self.targets])
        exposure = [target.identified.exposure for target in self.targets]
        return np.minimum(damping / self.spacing[list(self.modes)], 1.0) * exposure

    @cached_property
    def variance(self) -> Array:
        """Of each residual, shape (identified mode, channel)."""
        rows, count = [], len(self.sensors.levels)
        for target, mode, crowding in zip(self.targets, self.modes, self.crowding, strict=True):
            damping, order = target.identified.peak.damping, mode // self.motions + 1
            frequency = np.hypot(damping * crowding, self.misfit * _FREQUENCY_MISFIT * order)
            shape = np.hypot(0.8 * crowding**2, min(self.misfit * _SHAPE_MISFIT * order, 0.5))
            turns = np.full(count - 1, shape**2 / count)
            rows.append(target.variance + np.append(frequency**2, turns))
        return np.array(rows)

    def residuals(self, values: Array) -> tuple[Array, Array]:
        """Return model less measurement, shape (mode, channel), and the Jacobian by the unknowns."""
        count, gain, modes = len(self.model.parameters), self.gains(values), list(self.modes)
        system, modal = self.model.system(values), self.model.modal_jacobian(values)
        logs, by_log = np.log(system.omega[modes]), modal.log_omega[:, modes]
        shapes = self.shapes(values)
        by_shapes = shapes @ modal.mixing[:, :, modes]
        residual = np.empty((len(self.targets), len(gain)))
        jacobian = np.zeros((*residual.shape, len(values)))
        residual[:, 0] = logs - np.log([target.identified.peak.omega for target in self.targets])
        jacobian[:, 0, :count] = by_log.T
        for number, target in enumerate(self.targets):
            shape = shapes[:, modes[number]]
            residual[number, 1:], by_shape = target.turns(shape)
            jacobian[number, 1:, :count] = by_shape @ by_shapes[:, :, number].T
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
        return self.weigh(*self.renumbered(values).residuals(values))
