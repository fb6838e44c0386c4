"""The job's structural model as the tracker uses it: with modal damping, and with the sensors' gains."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.methods.outcome import OWN_SHARE
from driftline.methods.tracking import thresholds as limit
from driftline.models.classical import classical_model
from driftline.models.damping import SmoothDamping
from driftline.models.model import candidates
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.structure import Structure, in_series
from driftline.models.system import System

_GAIN_DEVIATION = 0.01
# The sizes of the discrepancies. One window cannot weigh them, so they are those of a real building.
_SIZES = {"mass": 1.0, "flexure": 0.25}
_MOST_MODES, _REPORTED_MODES = 20, 3


class TrackedModel:
    """The unknowns are the model's and a log gain for each sensor.

    Only "stiffness", "centre" and "damping" change. Whatever else stiffens a building, such as a wall,
    follows the mean of the log stiffnesses, so that a loss of the whole is one of every storey.

    Attributes
    ----------
    count, values : int, slice
        The number of stiffnesses, and their place.
    motions : int ndarray, shape (motion, value)
        Their places for each motion: one in a planar model, else each of the `sways` and then twist.
    sway_of : int ndarray, shape (channel,) or (1,)
        The sway that each sensor reads.
    changing : int ndarray
        The places of the stiffnesses, and then of any centres of stiffness.
    spread : ndarray, shape (part, value)
        Which value of a motion sets each part.
    """

    def __init__(self, structure: Structure, sensors: Readout) -> None:
        # Two levels cannot place a loss under any model, and the frame's further unknowns would only hide it.
        structure = candidates(structure)[0 if len(set(sensors.levels)) <= 2 else -1]
        self.structure, self.sensors = structure, sensors
        parts, plan = len(structure.unknown), structure.plan
        motions, self.sways = (1, 1) if plan is None else (len(plan.motions), len(plan.motions) - 1)
        self.sway_of = (
            np.zeros(1, int) if plan is None else sensors.weights[:, plan.motions[:-1]].argmax(axis=1)
        )
        modes = max(parts, 3) + 1 if structure.model == "wave" else len(structure.mass)
        self.modes = motions * min(modes, _MOST_MODES)
        self.model = classical_model(structure, None, SmoothDamping(structure, self.modes))
        self.motions = np.arange(self.model.spread.shape[1]).reshape(motions, -1)
        self.spread, self.inputs = self.model.spread[:parts, self.motions[0]], self.model.dofs.inputs
        self._rows = sensors.rows(self.model.dofs)
        self.parameters = self.prior(None)
        self.size, self.count = len(self.parameters), self.motions.size
        self.values, self.masses, self.damping, self.gains = (
            slice(*self.parameters.where(name)[[0, -1]] + [0, 1])
            for name in ("stiffness", "mass", "damping", "gain")
        )
        self.changing = np.append(self.motions, self.parameters.where("centre"))
        together = np.linalg.cholesky(np.where(np.eye(motions), 1.0, limit.TOGETHER))
        self._link = linalg.block_diag(together.T, limit.OFF_CENTRE * np.eye(motions - 1))
        # A building moves the same if its masses and stiffnesses are all scaled alike, unless one is held.
        self.scale = np.zeros(self.size)
        if not structure.is_site and structure.unknown.min() >= 0:
            self.scale[self.values] = self.scale[self.masses] = 1
        # The model is given x - scale level, where the level is the mean rise of the log stiffnesses.
        self._level = self.scale * (self.parameters.name == "stiffness") / self.count
        self._map = (np.eye(self.size) - np.outer(self.scale, self._level))[: self.gains.start]

    def prior(self, first_frequency: float | None) -> Parameters:
        """Return the prior of the unknowns, for a first frequency near this one (Hz)."""
        own = classical_model(self.structure, first_frequency, self.model.law).parameters
        gains = Parameters.block("gain", len(self._rows), _GAIN_DEVIATION, bounds=(-1, 1))
        prior = own.join(gains).resized(_SIZES)
        with np.errstate(divide="ignore"):
            lower, upper = np.log(self.structure.bounds).T
        bounds = np.array([prior.lower, prior.upper])
        bounds[:, prior.where("stiffness")] = [
            np.tile(np.where(self.spread.T, lower, -np.inf).max(axis=1), len(self.motions)),
            np.tile(np.where(self.spread.T, upper, np.inf).min(axis=1), len(self.motions)),
        ]
        return replace(prior, lower=bounds[0], upper=bounds[1])

    def own(self, unknowns: Array) -> Array:
        """Return the unknowns of the structural model."""
        bounded = self.parameters.bounded(unknowns)
        return bounded - self.scale * (self._level @ (bounded - self.parameters.mean))

    def system(self, unknowns: Array) -> System:
        """Return the system with these unknowns."""
        return self.model.system(self.own(unknowns))

    def rows(self, unknowns: Array) -> Array:
        """Return what each channel reads of the degrees of freedom, with its gain."""
        return self._rows * np.exp(unknowns[self.gains])[:, None]

    def levels(self, present: Array) -> int:
        """Return on how many levels each sway has one of the sensors that are `present`, at least."""
        levels = self.sensors.levels
        return min(len(set(levels[present & (self.sway_of == sway)])) for sway in range(self.sways))

    def directions(self, profiles: Array) -> Array:
        """Return the independent ways in which the first unknowns change with each profile over the parts.

        `profiles` has the shape (profile, value), and the result (profile, way, unknown). Where floors twist,
        a part can change in each motion, and its centre of stiffness can move.
        """
        directions = np.zeros((len(profiles), len(self._link), self.changing[-1] + 1))
        directions[:, :, self.changing] = np.kron(self._link[None], profiles[:, None])
        return directions

    def covariance(self, over_parts: Array) -> Array:
        """Return the covariance of the first unknowns for such changes, given that of their profile."""
        covariance = np.zeros((self.changing[-1] + 1,) * 2)
        covariance[np.ix_(self.changing, self.changing)] = np.kron(self._link.T @ self._link, over_parts)
        return covariance

    def chained(self, jacobian: Array) -> Array:
        """Return a Jacobian by the model's first unknowns, shape (row, unknown), as one by all those here."""
        return jacobian @ self._map[: jacobian.shape[1]]

    def highest_frequency(self, system: System) -> float:
        """Return the frequency (Hz) up to which the model is fitted."""
        return float(max(1.15 * system.omega[self.modes - 1], 3 * system.omega[0]) / (2 * np.pi))

    def own_modes(self, system: System) -> Array:
        """Return the lowest modes that belong to each motion, as in `identify`: shape (motion, mode)."""
        count = min(len(system.omega) // len(self.motions), _REPORTED_MODES)
        if len(self.motions) == 1:
            return np.arange(count)[None]
        return np.sort(np.argsort(system.shares.T <= OWN_SHARE, axis=1, kind="stable")[:, :count])

    def first_omega(self, system: System) -> Array:
        """Return the first circular frequency of each motion."""
        return system.omega[self.own_modes(system)[:, 0]]

    def frequencies(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the logs of the lowest frequencies (Hz), shape (motion, mode), and their Jacobian."""
        system, by_model = self.system(unknowns), self.model.modal_jacobian(self.own(unknowns)).log_omega
        modes = self.own_modes(system)
        jacobian = self.chained(by_model[:, modes.ravel()].T).reshape(*modes.shape, -1)
        return np.log(system.omega[modes] / (2 * np.pi)), jacobian

    def reported(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the log values as `identify` reports them, shape (motion, part), and the Jacobian."""
        own, level = (
            self.own(unknowns),
            self._level @ (self.parameters.bounded(unknowns) - self.parameters.mean),
        )
        values, jacobian = self.model.apparent(own) + level, self.chained(self.model.apparent_jacobian(own))
        alike, shape = self.spread / self.spread.sum(axis=0) @ self.spread.T, (len(self.motions), -1)
        held = self.model.log_value(own).reshape(shape)
        return (
            np.where(self.structure.unknown < 0, held, values.reshape(shape) @ alike.T),
            alike @ (jacobian + self._level).reshape(*shape, self.size),
        )

    def bare(self, unknowns: Array) -> Array:
        """Return the log value of each part without any wall, bending or rocking, shape (motion, part)."""
        own = self.own(unknowns)
        values = self.model.bare(own) + (self.parameters.bounded(unknowns) - own)[0]
        return values.reshape(len(self.motions), -1)

    def unresolved(self, misfit: float) -> float:
        """Return the deviation of log Vs that comes from taking real soil as uniform between few sensors."""
        if not self.structure.is_site:
            return 0.0
        share = np.diff(self.structure.elevation[np.unique([*self.sensors.levels, len(self.structure.part)])])
        real = np.interp(misfit, (limit.EXACT, limit.ROUGH), (0, 1))
        return float(limit.UNIFORM_SOIL * real * (share.max() / share.sum()) ** 4)

    def spans(self, levels: Array) -> Array:
        """Return which values of a motion lie between each two neighbouring `levels`, shape (span, value)."""
        edges, cells = np.unique([0, *levels, len(self.structure.part)]), self.spread[self.structure.part]
        spans = np.array([cells[low:high].any(axis=0) for low, high in pairwise(edges)])
        return np.unique(spans[spans.any(axis=1)], axis=0)

    def in_series(self, values: Array, chosen: Array) -> tuple[Array, Array]:
        """Return the log of the values in each row of `chosen` taken together, and its Jacobian."""
        return in_series(values, chosen * (self.structure.lengths @ self.spread))
