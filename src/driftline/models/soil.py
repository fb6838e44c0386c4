"""A column of horizontal soil layers under vertically travelling shear waves."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.models._propagation import cell_transfer
from driftline.models.line import Line, Modes, chain_modes, per_part

DEFAULT_DENSITY = 1900.0
_SLICES = 160


def lump(mass: Array) -> Array:
    """Give half of each cell's mass to the level above it and half to the one below; cells run upwards."""
    return 0.5 * (mass + np.concatenate([mass[1:], np.zeros_like(mass[:1])]))


def wave_modes(mass: Array, stiffness: Array, loss: Array, exponent: float = 0.0) -> Modes:
    """Return the lowest modes of uniform layers, cut into slices of about equal travel time."""
    travel = np.sqrt(mass / stiffness)
    slices = np.ceil(_SLICES * travel / travel.sum() - 1e-6).clip(1).astype(int)
    fine = chain_modes(
        lump(np.repeat(mass / slices, slices)),
        np.repeat(stiffness * slices, slices),
        np.repeat(loss, slices),
        exponent,
    )
    count = _SLICES // 5
    levels = np.append(0, np.cumsum(slices))
    return Modes(fine.frequency[:count], fine.damping[:count], fine.shape[levels, :count])


class SoilColumn(Line):
    """Layers on a base whose total motion is given, as a borehole sensor records it.

    Damping is the same at every frequency: the shear modulus is G (1 + 2i damping).

    Parameters
    ----------
    boundaries : array_like, shape (layer + 1,)
        Depths of the layer boundaries from 0 down, m.
    vs, density, damping : float or array_like, shape (layer,)
        From the surface down: m/s, kg/m3 and a ratio.
    model : {"wave", "lumped"}
        Exact shear-wave propagation, or one spring a layer with half its mass at each boundary.
    """

    def __init__(
        self,
        boundaries: ArrayLike,
        vs: ArrayLike,
        density: ArrayLike = DEFAULT_DENSITY,
        damping: ArrayLike = 0.03,
        model: Literal["wave", "lumped"] = "wave",
    ) -> None:
        self.boundaries = frozen(np.atleast_1d(boundaries).copy())
        layers = len(self.boundaries) - 1
        if layers < 1 or self.boundaries[0] != 0 or not np.all(np.diff(self.boundaries) > 0):
            raise InputError("boundaries must start at 0 and increase")
        if np.isinf(self.boundaries[-1]):
            raise InputError("the last boundary is the depth of the base's record, so it must be finite")
        if model not in ("wave", "lumped"):
            raise InputError(f'unknown soil model {model!r}: use "wave" or "lumped"')
        self.vs = per_part("vs", vs, layers)
        self.density = per_part("density", density, layers)
        self.damping = per_part("damping", damping, layers)
        self.model = model

    @property
    def positions(self) -> Array:
        """Depths of the boundaries, the deepest first, m."""
        return self.boundaries[::-1]

    def modes(self) -> Modes:
        """Return the modes on a fixed base; for waves, the lowest 32."""
        mass, stiffness = self._cells()
        return (wave_modes if self.model == "wave" else chain_modes)(mass, stiffness, self.damping[::-1])

    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the motion of each boundary over that of the base, shape (frequency, level)."""
        mass, stiffness = self._cells()
        links = stiffness * (1 + 2j * self.damping[::-1])
        return cell_transfer(2 * np.pi * np.atleast_1d(frequency), links, mass, self.model == "wave")

    def _cells(self) -> tuple[Array, Array]:
        """Return mass and stiffness per unit area, from the base up."""
        thickness = np.diff(self.boundaries)
        mass = (self.density * thickness)[::-1]
        return mass if self.model == "wave" else lump(mass), (self.density * self.vs**2 / thickness)[::-1]
