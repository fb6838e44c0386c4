"""Laws that give each undamped mode its damping ratio."""

from typing import Protocol

import numpy as np

from driftline._arrays import Array
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure
from driftline.signals.fourier import hats

TYPICAL_DAMPING = 0.03
_LEAST_DAMPING = 1e-6
_MOST_FREE_MODES = 24
_KNOTS = np.array([1, 2, 3, 5, 9, 17])  # mode numbers


def rayleigh_coefficients(omega: Array, first: float, second: float) -> tuple[float, float]:
    """Return (a0, a1) of C = a0 M + a1 K that give two damping ratios to the two lowest of `omega` (rad/s).

    A single mode is damped through its stiffness alone.
    """
    if len(omega) == 1:
        return 0.0, 2 * first / omega[0]
    low, high = omega[0], omega[1]
    gap = high**2 - low**2
    return 2 * low * high * (first * high - second * low) / gap, 2 * (second * high - first * low) / gap


def modal_ratios(omega: Array, damping: Array, rayleigh: bool, motions: int = 1) -> Array:
    """Return each mode's ratio from those of the lowest: by Rayleigh's law, or else repeating the last.

    Where floors have several `motions`, each ratio stands for as many modes, which may share one frequency.
    """
    if not rayleigh:
        return damping[np.minimum(np.arange(len(omega)) // motions, len(damping) - 1)]
    by_mass, by_stiffness = rayleigh_coefficients(omega[::motions], *np.resize(damping, 2))
    return by_mass / (2 * omega) + by_stiffness * omega / 2


def first_ratio(structure: Structure) -> float:
    """Return the damping ratio on which a prior is centred."""
    return TYPICAL_DAMPING if structure.damping is None else float(structure.damping[0])


class DampingLaw(Protocol):
    """The damping ratios as a function of the natural frequencies and of the law's own `parameters`."""

    parameters: Parameters

    def ratios(self, values: Array, omega: Array) -> Array:
        """Return the ratios."""

    def jacobians(self, values: Array, omega: Array) -> tuple[Array, Array]:
        """Return their Jacobians by `omega` and by `values`."""


class HeldDamping:
    """The job's ratios: one or two follow Rayleigh's law, unless its damping is modal."""

    def __init__(self, given: Array, is_modal: bool = True, motions: int = 1) -> None:
        self.given, self.rayleigh, self.motions = given, not is_modal and len(given) <= 2, motions
        self.parameters = Parameters.block("damping", 0, 1.0)

    def ratios(self, values: Array, omega: Array) -> Array:
        return np.abs(modal_ratios(omega, self.given, self.rayleigh, self.motions))

    def jacobians(self, values: Array, omega: Array) -> tuple[Array, Array]:
        count = len(omega)
        if not self.rayleigh:
            return np.zeros((count, count)), np.zeros((count, 0))
        nudged = omega + 1e-30j * np.eye(count)  # a complex step gives exact derivatives
        ratios = np.array([modal_ratios(row, self.given, True, self.motions) for row in nudged])
        return ratios.imag.T * 1e30, np.zeros((count, 0))


class FreeDamping:
    """zeta_j = factor_j sum_p loss_p (omega_j / reference)^p: Rayleigh's terms, or also a level one."""

    def __init__(self, structure: Structure, reference: float, modes: int) -> None:
        rayleigh = structure.damping_model == "rayleigh"
        self.reference, self.powers = reference, np.array([-1, 1] if rayleigh else [-1, 0, 1])
        self.selection = np.eye(modes, 0 if rayleigh else min(modes, _MOST_FREE_MODES))
        weight = 0.3 ** np.maximum(self.powers, 0)
        share = first_ratio(structure) / TYPICAL_DAMPING * weight / weight.sum()
        self.parameters = Parameters.block("loss", len(weight), 2 * weight, share, (0, 30)).join(
            Parameters.block("damping", self.selection.shape[1], 0.5, bounds=(-4, 4))
        )

    def _terms(self, values: Array, omega: Array) -> tuple[Array, Array]:
        factors = TYPICAL_DAMPING * np.exp(self.selection @ self.parameters.take(values, "damping"))
        terms = factors[:, None] * (omega[:, None] / self.reference) ** self.powers
        return terms, self.parameters.take(values, "loss")

    def ratios(self, values: Array, omega: Array) -> Array:
        return np.dot(*self._terms(values, omega)) + _LEAST_DAMPING

    def jacobians(self, values: Array, omega: Array) -> tuple[Array, Array]:
        terms, loss = self._terms(values, omega)
        by_values = np.hstack([terms, (terms @ loss)[:, None] * self.selection])
        return np.diag(terms @ (loss * self.powers) / omega), by_values


class SmoothDamping:
    """log zeta is linear in the log of the mode number between a few knots, up to the mode `highest`."""

    def __init__(self, structure: Structure, highest: int) -> None:
        self.knots = np.log(_KNOTS[: np.searchsorted(_KNOTS, highest, "right")])
        self._basis, order = np.empty((0, 0)), np.arange(len(self.knots))
        linked = 0.8**2 + 0.5**2 * np.minimum.outer(order, order)
        if structure.fix_damping:
            linked[0] = linked[:, 0] = 0
        mean, bounds = np.log(first_ratio(structure)), (np.log(1e-3), np.log(0.5))
        self.parameters = Parameters.block("damping", len(order), 1e-6, mean, bounds, linked=linked)

    def ratios(self, values: Array, omega: Array) -> Array:
        if len(self._basis) != len(omega):
            self._basis = hats(np.log(np.arange(1, len(omega) + 1)), self.knots)
        return np.exp(self._basis @ values)

    def jacobians(self, values: Array, omega: Array) -> tuple[Array, Array]:
        return np.zeros((len(omega),) * 2), self.ratios(values, omega)[:, None] * self._basis
