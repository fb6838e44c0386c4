"""A structural model: from a vector of unknowns to a system, and the Jacobian of its response."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from types import ModuleType
from typing import Generic, TypeVar

import numpy as np

from driftline._arrays import Array
from driftline.models.column import Column, lump
from driftline.models.damping import DampingLaw
from driftline.models.line import Modes
from driftline.models.parameters import Parameters
from driftline.models.readout import Dofs
from driftline.models.structure import Structure
from driftline.models.system import System

# From circular frequencies (line,) and the inputs' lines (line, input) to the derivatives of the response,
# shape (unknown, row, line).
Jacobian = Callable[[Array, Array], Array]
Kind = TypeVar("Kind", System, Column)

DEFAULT_DAMPING = 0.05
MOST_MODES_FITTED = 25
LEVEL_VARIANCE = 1.5**2  # a priori, of the log value that all parts have in common
_MASS_DEVIATION = 0.05
_NUDGE = 1e-7
_LINES_AT_ONCE = 128


class Model(ABC, Generic[Kind]):
    """The systems of one structure, a priori with a first frequency near `first_frequency` (Hz).

    Without that frequency the prior is centred on the job's own values. A subclass adds its blocks to
    `parameters` and gives `assemble`.

    Attributes
    ----------
    parameters : Parameters
        "stiffness" is the log value of each free part or group, and "mass" a factor on each part's mass.
    reference : float
        That frequency, rad/s.
    spread : ndarray, shape (part, unknown)
        Which unknown of "stiffness" sets each part.
    centre : ndarray, shape (part,)
        The log values a priori.
    least_sizes : dict
        The smallest size of some kinds of discrepancy that a structure of this type can have.
    least_misfit : float
        The size of the misfit that the model may hide, by bending its unknowns to take it up.
    """

    least_sizes: dict[str, float] = {}
    least_misfit = 0.0

    def __init__(self, structure: Structure, first_frequency: float | None) -> None:
        self.structure, self.dofs = structure, Dofs.of(len(structure.positions))
        self.spread = (structure.unknown[:, None] == np.arange(structure.unknown.max() + 1)).astype(float)
        self._gather = (self.spread / self.spread.sum(axis=0)).T
        self._guess = np.zeros(len(self.spread)) if structure.guess is None else np.log(structure.guess)
        self._held = np.where(structure.unknown < 0, self._guess, 0.0)
        waves = structure.model == "wave"
        mass = lump(structure.mass) if structure.is_site and not waves else structure.mass
        rough = Column(mass, structure.cell_stiffness(self._guess), mass, 0.0, waves).modes().frequency[0]
        self.reference = 2 * np.pi * (first_frequency or rough)
        self.centre = self._guess + 2 * np.log((first_frequency or rough) / rough) / structure.exponent
        stated = structure.mass_uncertainty
        kind, deviation = ("mass", _MASS_DEVIATION) if stated is None else ("stated mass", max(stated, 1e-6))
        self.parameters = self._stiffness_block().join(
            Parameters.block("mass", len(self.spread), deviation, bounds=(-2, 2), kind=kind, log=True)
        )
        self._latest: tuple[bytes, Kind] | None = None

    @abstractmethod
    def assemble(self, values: Array) -> Kind:
        """Return the system with these unknowns."""

    def system(self, values: Array) -> Kind:
        """Return `assemble`, which is remembered. Any unknowns after the model's own are ignored."""
        own = values[: len(self.parameters)]
        if self._latest is None or self._latest[0] != own.tobytes():
            self._latest = own.tobytes(), self.assemble(own)
        return self._latest[1]

    def modes(self, values: Array) -> Modes:
        """Return the modes on a fixed base."""
        return self.system(values).modes()

    def jacobian(self, values: Array, rows: Array) -> Jacobian:
        """Return d(H a)/dx, with H the transfer to `rows`; by default, by forward differences."""
        count = len(self.parameters)
        systems = [self.assemble(values[:count] + step) for step in _NUDGE * np.eye(count + 1, count, -1)]

        def at(omega: Array, base: Array) -> Array:
            response = np.array([np.einsum("lri,li->rl", one.transfer(rows, omega), base) for one in systems])
            return (response[1:] - response[0]) / _NUDGE

        return at

    def gradient(self, values: Array, rows: Array, omega: Array, base: Array, weight: Array) -> Array:
        """Return Re sum weight d(H a)/dx, for a `weight` of shape (line, row)."""
        jacobian, count = self.jacobian(values, rows), len(self.parameters)
        parts = runs_of_lines(len(omega))
        sums = [jacobian(omega[one], base[one]).reshape(count, -1) @ weight[one].T.ravel() for one in parts]
        return np.sum(sums, axis=0).real

    def highest_frequency(self, values: Array) -> float:
        """Return the frequency (Hz) above which the model has nothing to say: just past its last mode."""
        frequency = self.modes(values).frequency
        return float(max(1.3 * frequency[:MOST_MODES_FITTED][-1], 3 * frequency[0]))

    def restraints(self, values: Array) -> tuple[Array, Array]:
        """Return any further terms of the prior, as standard normal scores r(x) and their Jacobian."""
        return np.empty(0), np.empty((0, len(self.parameters)))

    def typical(self) -> list[tuple[Array, float]]:
        """Return the unknowns of a few structures that span the spacing which its modes may have.

        Each comes with the `reference` of a model from whose prior a fit would reach it.
        """
        return [(self.parameters.mean, self.reference)]

    def stated(self) -> Array:
        """Return the unknowns of the structure as the job states it."""
        values = self.parameters.mean.copy()
        values[self.parameters.where("stiffness")] = self._gather @ self._guess
        return values

    def log_value(self, values: Array) -> Array:
        """Return the log stiffness of each storey's spring, or the log Vs of each layer."""
        return self._held + self.spread @ self.parameters.take(values, "stiffness")

    def apparent(self, values: Array) -> Array:
        """Return the log values to report, which for a pure chain are `log_value`."""
        return self.log_value(values)

    def bare(self, values: Array) -> Array:
        """Return the log values without any wall, bending or rocking: another fair reading of stiffness."""
        return self.log_value(values)

    def ambiguity(self, values: Array) -> Array:
        """Return how far intervals stretch from `apparent` towards `bare`: by at most a factor of 1.65."""
        return np.clip(self.bare(values) - self.apparent(values), -0.5, 0.5)

    def log_damping(self, values: Array) -> Array:
        """Return the log damping ratio of each part at the reference frequency, if parts have their own."""
        return np.empty(0)

    def shares(self, values: Array) -> Array:
        """Return each motion's share of each mode's kinetic energy, shape (mode, motion)."""
        return np.ones((len(self.modes(values).frequency), 1))

    def eccentricity(self, values: Array) -> Array:
        """Return the offset of each storey's centre of stiffness across each sway, m, if floors twist."""
        return np.empty(0)

    def log_alpha(self, values: Array) -> Array:
        """Return log(H sqrt(GA/EI)) as an array of one value, if this is a flexure-shear building."""
        return np.empty(0)

    def cells(self, values: Array) -> tuple[Array, Array]:
        """Return the mass and the spring of each cell. At a given Vs, a denser soil is stiffer too."""
        structure = self.structure
        factor = self.parameters.take(values, "mass")[structure.part]
        stiffness = structure.cell_stiffness(self.log_value(values))
        return structure.mass * factor, stiffness * factor if structure.is_site else stiffness

    def _stiffness_prior(self) -> tuple[Array, Array, Array]:
        """Return the mean of the parts' log values, the covariance that links them, and their own scatter.

        They share a loose common level, a trend with height and a slow wander.
        """
        structure = self.structure
        members = structure.membership
        middle = structure.elevation[1:] - structure.thickness / 2
        height = middle @ members / members.sum(axis=0) / structure.elevation[-1] - 0.5
        wander = np.exp(-np.abs(height[:, None] - height) / 0.4)
        shared = LEVEL_VARIANCE + 0.5**2 * np.outer(height, height) + 0.15**2 * wander
        scatter = np.full(len(height), 0.25 if structure.is_site else 0.2)
        if not structure.is_site:
            scatter[0] = 0.3  # the ground storey is often taller, or sits on a foundation that yields
        return self.centre, shared, scatter

    def _stiffness_block(self) -> Parameters:
        gather, (centre, shared, scatter) = self._gather, self._stiffness_prior()
        with np.errstate(divide="ignore"):
            bounds = np.log(self.structure.bounds)
        lower = np.where(gather > 0, bounds[:, 0], -np.inf).max(axis=1)
        upper = np.where(gather > 0, bounds[:, 1], np.inf).min(axis=1)
        mean = np.clip(gather @ centre, lower, upper)
        limits = np.maximum(lower, mean - 7), np.minimum(upper, mean + 7)
        linked = gather @ shared @ gather.T
        return Parameters.block("stiffness", len(mean), gather @ scatter, mean, limits, linked=linked)


def runs_of_lines(count: int) -> list[slice]:
    """Return so many lines in runs whose derivatives stay in the processor's cache."""
    return [slice(first, first + _LINES_AT_ONCE) for first in range(0, count, _LINES_AT_ONCE)]


def make_model(
    structure: Structure, first_frequency: float | None, damping: DampingLaw | None = None
) -> Model:
    """Return the model that the job's key names. With a law of `damping` it is a `ClassicalModel`."""
    if structure.plan is not None:
        from driftline.models.spatial import SpatialModel  # it is built of the models that this makes

        return SpatialModel(structure, first_frequency, damping)
    model: Model = _module(structure).model(structure, first_frequency, damping)
    return model


def candidates(structure: Structure) -> list[Structure]:
    """Return the structure under each model that the job's key leaves open, all equally likely a priori.

    The last contains the others. In three dimensions it is fitted alone: no ideal building twists.
    """
    keys = getattr(_module(structure), "CANDIDATES", [structure.model])
    return [replace(structure, model=key) for key in (keys if structure.plan is None else keys[-1:])]


def _module(structure: Structure) -> ModuleType:
    return import_module(f"driftline.models.structures.{structure.model.replace('-', '_')}")


def stated_system(structure: Structure, damping: float = DEFAULT_DAMPING) -> System | Column:
    """Return the system with the values that the structure states, and with `damping` if it states none."""
    ratios = np.array([damping]) if structure.damping is None else structure.damping
    model = make_model(replace(structure.freed(), damping=ratios, fix_damping=True), None)
    system: System | Column = model.system(model.stated())
    return system
