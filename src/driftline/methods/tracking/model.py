"""The job's structural model as the tracker uses it: with modal damping, and with the sensors' gains."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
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
    """The unknowns are the model's and a log gain for each sensor. Only "stiffness" and "damping" change.

    Whatever else stiffens a building, such as a wall, follows the mean of the log stiffnesses, so that a loss
    of the whole is one of every storey. `count` is the number of stiffnesses, and `values` their place.
    """

    def __init__(self, structure: Structure, sensors: Readout) -> None:
        structure = candidates(structure)[-1]
        self.structure, self.sensors = structure, sensors
        parts = len(structure.unknown)
        self.modes = min(max(parts, 3) + 1 if structure.model == "wave" else len(structure.mass), _MOST_MODES)
        self.model = classical_model(structure, None, SmoothDamping(structure, self.modes))
        self.rows, self.spread = sensors.rows(self.model.dofs), self.model.spread
        self.parameters = self.prior(None)
        self.size, self.count = len(self.parameters), self.spread.shape[1]
        self.values, self.masses, self.damping, self.gains = (
            slice(*self.parameters.where(name)[[0, -1]] + [0, 1])
            for name in ("stiffness", "mass", "damping", "gain")
        )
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
        gains = Parameters.block("gain", len(self.rows), _GAIN_DEVIATION, bounds=(-1, 1))
        prior = own.join(gains).resized(_SIZES)
        with np.errstate(divide="ignore"):
            lower, upper = np.log(self.structure.bounds).T
        bounds = np.array([prior.lower, prior.upper])
        bounds[:, prior.where("stiffness")] = [
            np.where(self.spread.T, lower, -np.inf).max(axis=1),
            np.where(self.spread.T, upper, np.inf).min(axis=1),
        ]
        return replace(prior, lower=bounds[0], upper=bounds[1])

    def own(self, unknowns: Array) -> Array:
        """Return the unknowns of the structural model."""
        bounded = self.parameters.bounded(unknowns)
        return bounded - self.scale * (self._level @ (bounded - self.parameters.mean))

    def system(self, unknowns: Array) -> System:
        """Return the system with these unknowns."""
        return self.model.system(self.own(unknowns))

    def chained(self, jacobian: Array) -> Array:
        """Return a Jacobian by the model's first unknowns, shape (row, unknown), as one by all those here."""
        return jacobian @ self._map[: jacobian.shape[1]]

    def highest_frequency(self, system: System) -> float:
        """Return the frequency (Hz) up to which the model is fitted."""
        return float(max(1.15 * system.omega[self.modes - 1], 3 * system.omega[0]) / (2 * np.pi))

    def frequencies(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the logs of the lowest frequencies (Hz), and their Jacobian."""
        jacobian = self.model.modal_jacobian(self.own(unknowns)).log_omega[:, :_REPORTED_MODES]
        return np.log(self.system(unknowns).omega[:_REPORTED_MODES] / (2 * np.pi)), self.chained(jacobian.T)

    def reported(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the log value of each part as `identify` reports it, and the Jacobian."""
        own, level = (
            self.own(unknowns),
            self._level @ (self.parameters.bounded(unknowns) - self.parameters.mean),
        )
        values, jacobian = self.model.apparent(own) + level, self.chained(self.model.apparent_jacobian(own))
        alike = self.spread / self.spread.sum(axis=0) @ self.spread.T
        return np.where(self.structure.unknown < 0, self.model.log_value(own), alike @ values), alike @ (
            jacobian + self._level
        )

    def bare(self, unknowns: Array) -> Array:
        """Return the log value of each part without any wall, bending or rocking."""
        own = self.own(unknowns)
        return self.model.bare(own) + (self.parameters.bounded(unknowns) - own)[0]

    def spans(self) -> Array:
        """Return which unknown values lie between each two neighbouring sensors, shape (span, count)."""
        edges, cells = (
            np.unique([0, *self.sensors.levels, len(self.structure.part)]),
            self.spread[self.structure.part],
        )
        spans = np.array([cells[low:high].any(axis=0) for low, high in pairwise(edges)])
        return np.unique(spans[spans.any(axis=1)], axis=0)

    def in_series(self, values: Array, chosen: Array) -> tuple[Array, Array]:
        """Return the log of the values in each row of `chosen` taken together, and its Jacobian."""
        return in_series(values, chosen * (self.structure.lengths @ self.spread))
