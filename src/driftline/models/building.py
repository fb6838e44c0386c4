"""Shear and flexure-shear buildings with lumped floor masses."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models._propagation import cell_transfer
from driftline.models.line import Line, Modes, chain_matrix, chain_modes, eigenmodes, per_part


def rayleigh_coefficients(omega: Array, first: float, second: float) -> tuple[float, float]:
    """Return (a0, a1) of C = a0 M + a1 K that give two damping ratios to the two lowest of `omega` (rad/s).

    A single mode is damped through its stiffness alone.
    """
    if len(omega) == 1:
        return 0.0, 2 * first / omega[0]
    low, high = omega[0], omega[1]
    gap = high**2 - low**2
    return 2 * low * high * (first * high - second * low) / gap, 2 * (second * high - first * low) / gap


def modal_ratios(omega: Array, damping: Array, rayleigh: bool) -> Array:
    """Return each mode's damping ratio from those of the lowest modes.

    Further modes follow Rayleigh's law, or else repeat the last ratio.
    """
    ratios = damping[np.minimum(np.arange(max(len(omega), 2)), len(damping) - 1)]
    if not rayleigh:
        return ratios[: len(omega)]
    by_mass, by_stiffness = rayleigh_coefficients(omega, ratios[0], ratios[1])
    return by_mass / (2 * omega) + by_stiffness * omega / 2


def cantilever_flexibility(height: Array) -> Array:
    """Return the flexibility at the floors of a uniform cantilever of unit rigidity, in m3."""
    elevation = np.cumsum(height)
    lower, upper = np.minimum.outer(elevation, elevation), np.maximum.outer(elevation, elevation)
    return lower**2 * (3 * upper - lower) / 6


def modal_gains(omega: Array, natural: Array, damping: Array) -> Array:
    """Return each mode's relative acceleration per unit of base acceleration, shape (line, mode)."""
    column = omega[:, None]
    return column**2 / (natural**2 - column**2 + 2j * damping * natural * column)


class ShearBuilding(Line):
    """Rigid floors joined by storey springs.

    Parameters
    ----------
    mass : float or array_like, shape (storey,)
        Floor masses from the bottom up, kg.
    stiffness : float or array_like, shape (storey,)
        Storey stiffnesses from the bottom up, N/m. This or `mass` must list the storeys.
    damping : float or array_like
        Ratios of critical damping. For "rayleigh", one for both of the first two modes, or one each. For
        "modal", those of the lowest modes; the last serves all higher ones. For "storey", the ratio of each
        storey's dashpot at the first frequency omega: c = 2 damping k / omega.
    damping_model : {"rayleigh", "modal", "storey"}
        Proportional to mass and stiffness, a ratio for each mode, or a dashpot in each storey.
    """

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        damping: ArrayLike = 0.05,
        damping_model: Literal["rayleigh", "modal", "storey"] = "rayleigh",
    ) -> None:
        storeys = max(np.size(mass), np.size(stiffness))
        most = {"rayleigh": 2, "modal": max(storeys, 2), "storey": storeys}
        if damping_model not in most:
            raise InputError(f"unknown damping model {damping_model!r}: use one of {', '.join(most)}")
        self.mass = per_part("mass", mass, storeys)
        self.stiffness = per_part("stiffness", stiffness, storeys)
        self.damping_model = damping_model
        count = storeys if damping_model == "storey" else min(np.size(damping), most[damping_model])
        self.damping = per_part(f"{damping_model} damping", damping, count)

    @property
    def positions(self) -> Array:
        """Level numbers, from 0 at the ground."""
        return np.arange(len(self.mass) + 1.0)

    def stiffness_matrix(self) -> Array:
        """Return K, N/m."""
        return chain_matrix(self.stiffness)

    def damping_matrix(self) -> Array:
        """Return C, N s/m."""
        omega, vectors = eigenmodes(self.mass, self.stiffness_matrix())
        if self.damping_model == "storey":
            return chain_matrix(2 * self.damping * self.stiffness / omega[0])
        momentum = self.mass[:, None] * vectors
        return (momentum * 2 * self._ratios(omega) * omega) @ momentum.T

    def modes(self) -> Modes:
        """Return the undamped modes, with the damping ratio of each."""
        omega, vectors = eigenmodes(self.mass, self.stiffness_matrix())
        if self.damping_model == "storey":
            return chain_modes(self.mass, self.stiffness, self.damping / omega[0], 1.0)
        return Modes.from_eigen(omega, self._ratios(omega), vectors)

    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the absolute motion of each level over that of the ground, shape (frequency, level)."""
        omega = 2 * np.pi * np.atleast_1d(frequency)
        natural, vectors = eigenmodes(self.mass, self.stiffness_matrix())
        if self.damping_model == "storey":
            links = self.stiffness * (1 + 2j * self.damping * omega[:, None] / natural[0])
            return cell_transfer(omega, links, self.mass, waves=False)
        shares = np.vstack([np.zeros(len(natural)), vectors * (self.mass @ vectors)])
        return 1 + modal_gains(omega, natural, self._ratios(natural)) @ shares.T

    def _ratios(self, omega: Array) -> Array:
        ratios = modal_ratios(omega, self.damping, self.damping_model == "rayleigh")
        if np.any(ratios <= 0):
            raise InputError(
                f"Rayleigh damping of {self.damping.tolist()} in the first two modes is negative in higher "
                "ones: raise the second ratio, or use modal damping"
            )
        return ratios


class FlexureShearBuilding(ShearBuilding):
    """Storey springs tied at every floor to a uniform bending wall (Miranda and Taghavi 2005).

    Parameters
    ----------
    mass, stiffness, damping
        As for `ShearBuilding`; `stiffness` is that of the springs alone.
    height : float or array_like, shape (storey,)
        Storey heights, m.
    alpha : float
        H sqrt(GA/EI), with GA the mean of stiffness times storey height. Near 0 the building bends like a
        wall; above about 20 it sways like a shear building.
    damping_model : {"rayleigh", "modal"}
        As for `ShearBuilding`.
    """

    def __init__(
        self,
        mass: ArrayLike,
        stiffness: ArrayLike,
        height: ArrayLike,
        alpha: float,
        damping: ArrayLike = 0.05,
        damping_model: Literal["rayleigh", "modal"] = "rayleigh",
    ) -> None:
        super().__init__(mass, stiffness, damping, damping_model)
        if self.damping_model == "storey":
            raise InputError('a flexure-shear building takes "rayleigh" or "modal" damping, not "storey"')
        self.height = per_part("height", height, len(self.mass))
        self.alpha = float(per_part("alpha", alpha, 1)[0])

    def stiffness_matrix(self) -> Array:
        """Return K of the springs and the wall together, N/m."""
        rigidity = np.mean(self.stiffness * self.height) * (self.height.sum() / self.alpha) ** 2
        return super().stiffness_matrix() + rigidity * np.linalg.inv(cantilever_flexibility(self.height))
