"""Families of models: from a vector of unknowns to the response of the levels, with analytic derivatives."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.inference.prior import Prior
from driftline.methods.structure import Structure
from driftline.models._propagation import propagate
from driftline.models.building import cantilever_flexibility, modal_gains, modal_ratios
from driftline.models.line import Modes, chain_matrix, chain_modes, eigenmodes
from driftline.models.soil import lump, wave_modes

# From circular frequencies to the transfer from the base, shape (line, level), and its derivatives by the
# unknowns, shape (line, level, unknown), which are empty unless they were asked for.
Transfer = Callable[[Array], tuple[Array, Array]]

_MASS_DEVIATION = 0.05
_TYPICAL_DAMPING = 0.03
_LEAST_DAMPING = 1e-6


class Family(ABC):
    """The models of one structure that have a first frequency near `first_frequency` (Hz) a priori."""

    prior: Prior

    def __init__(self, structure: Structure, first_frequency: float) -> None:
        self.structure = structure
        self.reference = 2 * np.pi * first_frequency
        unknown = structure.unknown
        self.spread = (unknown[:, None] == np.arange(unknown.max() + 1)).astype(float)
        self.gather = (self.spread / self.spread.sum(axis=0)).T
        guess = np.zeros(len(unknown)) if structure.guess is None else np.log(structure.guess)
        self.held = np.where(unknown < 0, guess, 0.0)
        solve = self._soil_modes if structure.is_site else chain_modes
        rough = solve(structure.mass, structure.cell_stiffness(guess), np.ones(len(structure.mass)))
        self.centre = guess + 2 * np.log(first_frequency / rough.frequency[0]) / structure.exponent

    @abstractmethod
    def transfer(self, values: Array, levels: Array, derivatives: bool = False) -> Transfer:
        """Return the transfer to `levels` of the model with these unknowns."""

    @abstractmethod
    def modes(self, values: Array) -> Modes:
        """Return the modes of the model with these unknowns."""

    def log_value(self, values: Array) -> Array:
        """Return the log stiffness of each storey's spring, or the log Vs of each layer."""
        return self.held + self.spread @ values[: len(self.gather)]

    def apparent(self, values: Array) -> Array:
        """Return the log values to report, which for a pure chain are `log_value`."""
        return self.log_value(values)

    def log_damping(self, values: Array) -> Array:
        """Return the log damping ratio of each part at the reference frequency, if parts have their own."""
        return np.empty(0)

    def log_alpha(self, values: Array) -> Array:
        """Return log(H sqrt(GA/EI)) as an array of one value, if this is a flexure-shear building."""
        return np.empty(0)

    def _soil_modes(self, mass: Array, stiffness: Array, loss: Array, exponent: float = 0.0) -> Modes:
        if self.structure.model == "wave":
            return wave_modes(mass, stiffness, loss, exponent)
        return chain_modes(lump(mass), stiffness, loss, exponent)

    def _stiffness_prior(self) -> Prior:
        """Return a loose common level, a trend with height, a slow wander, and scatter of each part."""
        structure = self.structure
        members = structure.membership
        middle = structure.elevation[1:] - structure.thickness / 2
        height = middle @ members / members.sum(axis=0) / structure.elevation[-1] - 0.5
        wander = np.exp(-np.abs(height[:, None] - height) / 0.4)
        shared = 1.5**2 + 0.5**2 * np.outer(height, height) + 0.15**2 * wander
        scatter = np.full(len(height), 0.25 if structure.is_site else 0.2)
        if not structure.is_site:
            scatter[0] = 0.3  # the ground storey is often taller, or sits on a foundation that yields
        with np.errstate(divide="ignore"):
            bounds = np.log(structure.bounds)
        inside = self.spread.T > 0
        lower = np.where(inside, bounds[:, 0], -np.inf).max(axis=1)
        upper = np.where(inside, bounds[:, 1], np.inf).min(axis=1)
        mean = np.clip(self.gather @ self.centre, lower, upper)
        lower, upper = np.maximum(lower, mean - 7), np.minimum(upper, mean + 7)
        block = Prior.block("stiffness", len(mean), self.gather @ scatter, mean, lower, upper)
        return replace(block, shared=self.gather @ shared @ self.gather.T)

    def _mass_prior(self) -> Prior:
        count, given = len(self.structure.unknown), self.structure.mass_uncertainty
        if given is None:
            return Prior.block("mass", count, _MASS_DEVIATION, lower=-2, upper=2)
        return Prior.block("stated mass", count, max(given, 1e-6), lower=-2, upper=2)

    def _damping_guess(self) -> float:
        return _TYPICAL_DAMPING if self.structure.damping is None else float(self.structure.damping[0])


class ChainFamily(Family):
    """Cells in series that each have their own damping: a soil column, or a building with storey dashpots.

    The unknowns are the log values, the log mass factors, and unless damping is held, a common log damping
    ratio, each part's log factor on it, and the power of frequency to which it is proportional.
    """

    def __init__(self, structure: Structure, first_frequency: float) -> None:
        super().__init__(structure, first_frequency)
        parts = len(structure.unknown)
        self.prior = self._stiffness_prior().join(self._mass_prior())
        self.mass_slice = slice(len(self.gather), len(self.prior.mean))
        self.growth = 0.0 if structure.is_site else 1.0
        if not structure.fix_damping:
            self.prior = self.prior.join(
                Prior.block("loss", 1, 1.2, np.log(self._damping_guess()), -9, 0),
                Prior.block("damping", parts, 0.7, lower=-5, upper=3),
                Prior.block("growth", 1, 0.5 if structure.is_site else 1e-6, self.growth, -1.5, 1.5),
            )

    def log_damping(self, values: Array) -> Array:
        if self.structure.fix_damping and self.structure.damping is not None:
            return np.log(self.structure.damping) + np.zeros(len(self.held))
        return values[self.mass_slice.stop] + values[self.mass_slice.stop + 1 : -1]

    def transfer(self, values: Array, levels: Array, derivatives: bool = False) -> Transfer:
        structure, members = self.structure, self.structure.membership
        mass, stiffness, loss, growth = self._cells(values)
        carried, by_mass = mass, members
        if structure.model == "lumped":
            carried = lump(mass)
            by_mass = lump(mass[:, None] * members) / carried[:, None]

        def at(omega: Array) -> tuple[Array, Array]:
            ratio = omega.astype(complex)[:, None] / self.reference
            lossy = 2j * loss * ratio**growth
            waves = structure.model == "wave"
            links = stiffness * (1 + lossy)
            transfer, slopes = propagate(omega.astype(complex), links, carried, waves, levels, derivatives)
            if not derivatives:
                return transfer, slopes
            stiffer = slopes[:, :, 0] @ members
            heavier = slopes[:, :, 1] @ by_mass + (stiffer if structure.is_site else 0)
            columns = [structure.exponent * stiffer @ self.spread, heavier]
            if not structure.fix_damping:
                lossier = (slopes[:, :, 0] * (lossy / (1 + lossy))[:, None]) @ members
                total = lossier.sum(axis=2, keepdims=True)
                columns += [total, lossier, total * np.log(ratio)[:, None]]
            return transfer, np.concatenate(columns, axis=2)

        return at

    def modes(self, values: Array) -> Modes:
        mass, stiffness, loss, growth = self._cells(values)
        solve = self._soil_modes if self.structure.is_site else chain_modes
        return solve(mass, stiffness, loss / self.reference**growth, growth)

    def _cells(self, values: Array) -> tuple[Array, Array, Array, float]:
        structure = self.structure
        factor = np.exp(values[self.mass_slice])[structure.part]
        stiffness = structure.cell_stiffness(self.log_value(values)) * (factor if structure.is_site else 1)
        loss = np.exp(self.log_damping(values))[structure.part]
        return structure.mass * factor, stiffness, loss, self.growth if structure.fix_damping else values[-1]


class ModalFamily(Family):
    """A building with classical damping, which may bend as well as shear.

    The unknowns are the log stiffnesses; the log mass factors; a wall beside the springs, as 1/alpha^2; the
    bending and the rocking of the whole building, as shares of its shear deflection; and unless damping is
    held, the weights of damping terms that fall, stay level and rise with frequency, and each mode's log
    factor on their sum.
    """

    _solved: tuple[bytes, tuple[Array, Array, Array, Array]] | None = None

    def __init__(self, structure: Structure, first_frequency: float) -> None:
        super().__init__(structure, first_frequency)
        storeys, height = len(structure.mass), structure.elevation[-1]
        self.rigidity = np.mean(np.exp(self.centre) * structure.thickness)
        flexibility = cantilever_flexibility(structure.thickness)
        self.wall = self.rigidity * height**2 * np.linalg.inv(flexibility)
        rocking = np.outer(structure.elevation[1:], structure.elevation[1:]) * height
        self.yielding = np.stack([3 * flexibility, rocking]) / (self.rigidity * height**2)
        if structure.model == "flexure-shear":
            guess = 0.0 if structure.alpha is None else min(structure.alpha**-2, 0.5)
            wall = Prior.block("wall", 1, 0.5, guess, lower=1e-8)
        else:
            wall = Prior.block("flexure", 1, 0.05 if storeys > 1 else 1e-9, lower=0)
        yielding = Prior.block("flexure", 2, 0.2 if storeys > 1 else 1e-9, lower=0)
        self.prior = self._stiffness_prior().join(self._mass_prior(), wall, yielding)
        self.mass_slice = slice(len(self.gather), len(self.gather) + storeys)
        self.powers = np.array([-1, 1] if structure.damping_model == "rayleigh" else [-1, 0, 1])
        self.free_modes = 0 if structure.damping_model == "rayleigh" else min(storeys, 24)
        if not structure.fix_damping:
            weight = 0.3 ** np.maximum(self.powers, 0)
            share = self._damping_guess() / _TYPICAL_DAMPING * weight / weight.sum()
            self.prior = self.prior.join(
                Prior.block("loss", len(self.powers), 2 * weight, share, 0, 30),
                Prior.block("damping", self.free_modes, 0.5, lower=-4, upper=4),
            )

    def log_alpha(self, values: Array) -> Array:
        if self.structure.model != "flexure-shear":
            return np.empty(0)
        springs = np.mean(np.exp(self.log_value(values)) * self.structure.thickness)
        return 0.5 * np.log(springs / (self.rigidity * np.abs(values[[self.mass_slice.stop]])))

    def apparent(self, values: Array) -> Array:
        """For a shear building, return the log of each storey's shear over its drift in the first mode."""
        if self.structure.model == "flexure-shear":
            return self.log_value(values)
        mass, natural, vectors, _ = self.eigensystem(values)
        shear = natural[0] ** 2 * np.cumsum((mass * vectors[:, 0])[::-1])[::-1]
        return np.log(np.abs(shear / np.diff(vectors[:, 0], prepend=0.0)))

    def eigensystem(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Return the masses, and the circular frequencies, vectors and damping ratios of the modes."""
        mass, _, natural, vectors = self._solve(values)
        return mass, natural, vectors, self._damping(values, natural)[0]

    def modes(self, values: Array) -> Modes:
        _, natural, vectors, damping = self.eigensystem(values)
        return Modes.from_eigen(natural, damping, vectors)

    def transfer(self, values: Array, levels: Array, derivatives: bool = False) -> Transfer:
        mass, frame, natural, vectors = self._solve(values)
        damping, by_frequency, by_terms = self._damping(values, natural)
        rows = np.vstack([np.zeros(len(mass)), vectors])[levels]
        participation = mass @ vectors
        shares = rows * participation
        count = len(values)
        if derivatives:
            squares, mixing = self._eigen_slopes(values, mass, frame, natural, vectors)
            by_participation = participation @ mixing
            by_participation[self.mass_slice] += mass[:, None] * vectors
            by_shares = (rows @ mixing) * participation + rows * by_participation[:, None]
            by_natural = squares / (2 * natural)
            by_damping = np.vstack([by_natural @ by_frequency.T, by_terms.T])
            rates = np.zeros((count, len(levels), 3, len(mass)))
            rates[: len(squares), :, 0] = by_shares
            rates[: len(squares), :, 1] = shares * by_natural[:, None]
            rates[:, :, 2] = shares * by_damping[:, None]
            table = rates.reshape(-1, 3 * len(mass))

        def at(omega: Array) -> tuple[Array, Array]:
            gains = modal_gains(omega, natural, damping)
            transfer = 1 + gains @ shares.T
            if not derivatives:
                return transfer, np.empty(0)
            column = omega[:, None]
            peaks = -2 * (gains / column) ** 2
            terms = np.hstack(
                [gains, peaks * (natural + 1j * damping * column), 1j * peaks * natural * column]
            )
            # The table is real, so one real product gives both parts.
            slopes = (table @ np.ascontiguousarray(terms.T).view(float)).view(complex)
            return transfer, slopes.reshape(count, len(levels), len(omega)).T

        return at

    def _solve(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Return the masses, the frame's stiffness and the modes. The same ones are often asked for again."""
        key = values[: self.mass_slice.stop + 3].tobytes()
        if self._solved is None or self._solved[0] != key:
            mass, frame, stiffness = self._matrices(values)
            self._solved = key, (mass, frame, *eigenmodes(mass, stiffness))
        return self._solved[1]

    def _matrices(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the masses, the stiffness of springs and wall, and that with bending and rocking added."""
        flexure = values[self.mass_slice.stop : self.mass_slice.stop + 3]
        frame = chain_matrix(np.exp(self.log_value(values))) + flexure[0] * self.wall
        yielding = np.tensordot(flexure[1:], self.yielding, 1)
        stiffness = np.linalg.solve(np.eye(len(frame)) + frame @ yielding, frame)
        return self.structure.mass * np.exp(values[self.mass_slice]), frame, (stiffness + stiffness.T) / 2

    def _eigen_slopes(
        self, values: Array, mass: Array, frame: Array, natural: Array, vectors: Array
    ) -> tuple[Array, Array]:
        """Return how eigenvalues and eigenvectors change with the stiffnesses, masses and flexure.

        The second array has shape (unknown, mode, mode): the vectors change by ``vectors @ mixing[unknown]``.
        """
        squares = natural**2
        forces = mass[:, None] * vectors * squares
        racking = np.linalg.solve(frame, forces)
        drifts = np.diff(racking, axis=0, prepend=0.0)
        springs = np.exp(self.log_value(values))[:, None, None] * drifts[:, :, None] * drifts[:, None]
        inertia = mass[:, None, None] * vectors[:, :, None] * vectors[:, None]
        flexure = np.stack([racking.T @ self.wall @ racking, *(-forces.T @ self.yielding @ forces)])
        change = np.concatenate([np.tensordot(self.spread.T, springs, 1), -inertia * squares, flexure])
        diagonal = np.arange(len(mass))
        gaps = squares - squares[:, None]
        mixing = change * (gaps / (gaps**2 + (1e-9 * squares) ** 2))
        mixing[self.mass_slice, diagonal, diagonal] = -0.5 * inertia[:, diagonal, diagonal]
        return change[:, diagonal, diagonal], mixing

    def _damping(self, values: Array, natural: Array) -> tuple[Array, Array, Array]:
        """Return the modal damping ratios, and their derivatives by the frequencies and by the unknowns."""
        given, count = self.structure.damping, len(natural)
        if self.structure.fix_damping and given is not None:
            rayleigh = self.structure.damping_model != "modal" and len(given) <= 2
            nudged = natural + 1e-30j * np.eye(count)  # a complex step gives exact derivatives
            slopes = np.array([modal_ratios(row, given, rayleigh) for row in nudged]).imag.T * 1e30
            return np.abs(modal_ratios(natural, given, rayleigh)), slopes, np.zeros((count, 0))
        own = values[self.mass_slice.stop + 3 :]
        selection = np.eye(count, self.free_modes)
        weights, factors = own[: len(self.powers)], np.exp(selection @ own[len(self.powers) :])
        terms = _TYPICAL_DAMPING * factors[:, None] * (natural[:, None] / self.reference) ** self.powers
        damping = terms @ weights
        by_frequency = np.diag(terms @ (weights * self.powers) / natural)
        return damping + _LEAST_DAMPING, by_frequency, np.hstack([terms, damping[:, None] * selection])


def make_family(structure: Structure, first_frequency: float) -> Family:
    """Return the family of models that suits a structure."""
    chain = structure.is_site or structure.damping_model == "storey"
    return (ChainFamily if chain else ModalFamily)(structure, first_frequency)
