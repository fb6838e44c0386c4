"""The tracked model: a chain with modal damping, as a function of one vector of unknowns."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.methods.likelihood.families import make_family
from driftline.methods.readout import Readout
from driftline.methods.structure import Structure
from driftline.models.line import chain_matrix, eigenmodes
from driftline.models.soil import lump
from driftline.signals.fourier import hats

_SLICES = 40
_DAMPING_KNOTS = np.array([1, 2, 3, 5, 9, 17])  # mode numbers
_MASS_DEVIATION, _GAIN_DEVIATION, _BENDING_DEVIATION = 0.03, 0.01, 0.15
_MOST_MODES = 20
_REPORTED_MODES = 3


@dataclass(frozen=True, eq=False)
class Modal:
    """One model in modal form.

    `omega` (rad/s) is that of the chain times `raised`. `vectors` has the shape (node, mode), leaves out the
    base, and has unit modal mass.
    """

    omega: Array
    raised: Array
    damping: Array
    vectors: Array
    stiffness: Array
    mass: Array

    @property
    def poles(self) -> Array:
        """Each mode's pole in the upper half plane, 1/s."""
        return self.omega * (-self.damping + 1j * np.sqrt(1 - self.damping**2))


class Model:
    """A structure and its sensors.

    The unknowns are the free log values (`count` of them), log damping ratios at a few mode numbers, log
    factors on the masses, the log factor by which bending raises the second frequency, and log factors on the
    sensors' gains. The last three do not change with time. Soil that carries waves is cut into thin slices.
    """

    def __init__(self, structure: Structure, sensors: Readout) -> None:
        self.structure, self.sensors = structure, sensors
        family = make_family(structure, 1.0)
        self.spread, self.held, self.count = family.spread, family.held, len(family.gather)
        slices = np.ones(len(structure.mass), int)
        if structure.model == "wave":
            slices = np.ceil(_SLICES * structure.thickness / structure.thickness.sum()).astype(int).clip(2)
        cell = np.repeat(np.arange(len(slices)), slices)
        self.nodes = np.append(0, np.cumsum(slices))[sensors.levels]
        self.members = structure.membership[cell]
        self._stiffness = (structure.cell_stiffness(self.held) * slices)[cell]
        self._mass = (structure.mass / slices)[cell]
        self.by_value = structure.exponent * self.members @ self.spread

        number = np.arange(1, len(cell) + 1)
        # Slicing lowers each frequency by a known factor.
        phase = (number - 0.5) / (2 * len(cell))
        self._dispersion = np.sinc(phase) if structure.model == "wave" else np.ones(len(cell))
        waves = max(len(self.held), 3) + 1
        self.modes = min(waves if structure.model == "wave" else len(cell), len(cell), _MOST_MODES)
        knots = _DAMPING_KNOTS[: np.searchsorted(_DAMPING_KNOTS, self.modes, "right")]
        self.by_damping = hats(np.log(number), np.log(knots))
        edges = np.cumsum([0, self.count, len(knots), len(self.held), 1, len(sensors.levels)]).tolist()
        blocks = (slice(*pair) for pair in pairwise(edges))
        self.values, self.damping, self.masses, self.bending, self.gains = blocks
        self.by_bending = np.log2(number.clip(max=4)) * (not structure.is_site)
        self.size = edges[-1]
        self._latest: tuple[Array, Modal] | None = None
        self._bounds = np.full((2, self.size), [[-1.0], [1.0]])
        self._bounds[:, self.damping] = np.log([[1e-3], [0.5]])
        self._bounds[0, self.bending] = -0.1  # bending raises the higher modes; little can lower them
        with np.errstate(divide="ignore"):
            for unknown, inside in enumerate(self.spread.T > 0):
                lower, upper = np.log(structure.bounds[inside]).T
                self._bounds[:, unknown] = lower.max(), upper.min()

    def prior(self, first_frequency: float) -> tuple[Array, Array]:
        """Return the mean and covariance of the unknowns, for a first frequency near this one (Hz)."""
        structure, prior = self.structure, make_family(self.structure, first_frequency).prior
        mean = np.zeros(self.size)
        mean[self.values] = prior.mean[: self.count]
        mean[self.damping] = np.log(0.03 if structure.damping is None else structure.damping[0])
        knots = np.arange(self.by_damping.shape[1])
        damping = 0.8**2 + 0.5**2 * np.minimum.outer(knots, knots)
        if structure.fix_damping:
            damping[0] = damping[:, 0] = 0
        mass = _MASS_DEVIATION if structure.mass_uncertainty is None else structure.mass_uncertainty
        fixed = np.repeat([mass, _BENDING_DEVIATION, _GAIN_DEVIATION], [len(self.held), 1, len(self.nodes)])
        return mean, linalg.block_diag(prior.linked_covariance(), damping, np.diag(fixed**2))

    def bounded(self, unknowns: Array) -> Array:
        """Return the nearest unknowns that the job and physics allow."""
        return np.minimum(np.maximum(unknowns[: self.size], self._bounds[0]), self._bounds[1])

    def modal(self, unknowns: Array) -> Modal:
        """Return the modes of the model with these unknowns."""
        unknowns = self.bounded(unknowns)
        # The window's length, its fit and the rows before it all ask for the same modes.
        if self._latest is None or not np.array_equal(unknowns, self._latest[0]):
            self._latest = unknowns, self._solve(unknowns)
        return self._latest[1]

    def _solve(self, unknowns: Array) -> Modal:
        factor = np.exp(self.members @ unknowns[self.masses])
        stiffness = self._stiffness * np.exp(self.by_value @ unknowns[self.values])
        mass = self._mass * factor
        if self.structure.is_site:
            stiffness, mass = stiffness * factor, lump(mass)
        omega, vectors = eigenmodes(mass, chain_matrix(stiffness))
        damping = np.exp(self.by_damping @ unknowns[self.damping])
        raised = np.exp(self.by_bending * unknowns[self.bending]) / self._dispersion
        return Modal(omega * raised, raised, damping, vectors, stiffness, mass)

    def highest_frequency(self, modal: Modal) -> float:
        """Return the frequency (Hz) up to which the model is fitted."""
        return float(max(1.15 * modal.omega[self.modes - 1], 3 * modal.omega[0]) / (2 * np.pi))

    def frequencies(self, unknowns: Array) -> tuple[Array, Array]:
        """Return the logs of the lowest frequencies (Hz), and their slopes, shape (mode, unknown)."""
        modal = self.modal(unknowns)
        vectors = modal.vectors[:, :_REPORTED_MODES]
        strain = modal.stiffness[:, None] * np.diff(vectors, axis=0, prepend=0.0) ** 2
        strain = (strain / strain.sum(axis=0)).T
        kinetic = (modal.mass[:, None] * vectors**2).T
        slopes = np.zeros((len(strain), self.size))
        slopes[:, self.values] = 0.5 * strain @ self.by_value
        slopes[:, self.masses] = 0.5 * (strain * self.structure.is_site - kinetic) @ self.members
        slopes[:, self.bending] = self.by_bending[:_REPORTED_MODES, None]
        return np.log(modal.omega[:_REPORTED_MODES] / (2 * np.pi)), slopes

    def spans(self) -> Array:
        """Return which unknown values lie between each two neighbouring sensors, shape (span, count)."""
        edges = np.unique([0, *self.nodes, len(self.members)])
        spans = np.array([self.by_value[low:high].any(axis=0) for low, high in pairwise(edges)])
        return np.unique(spans[spans.any(axis=1)], axis=0)

    def in_series(self, values: Array, chosen: Array) -> tuple[Array, Array]:
        """Return the log of the chosen values taken together, up to a constant, and its slopes.

        Storeys add their flexibilities, and layers their travel times. `chosen` has the shape (group, count).
        """
        structure = self.structure
        size = structure.thickness @ structure.membership if structure.is_site else np.ones(len(self.held))
        shares = chosen * (size @ self.spread) * np.exp(-values)
        total = shares.sum(axis=1)
        return -np.log(total), shares / total[:, None]
