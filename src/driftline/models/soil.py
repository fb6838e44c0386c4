"""A column of horizontal soil layers under vertically travelling shear waves."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.models.column import Column
from driftline.models.line import per_part
from driftline.models.model import stated_system
from driftline.models.structure import Structure
from driftline.models.system import System
from driftline.models.system_line import SystemLine

DEFAULT_DENSITY = 1900.0


class SoilColumn(SystemLine):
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

    def _system(self) -> System | Column:
        mass = (self.density * np.diff(self.boundaries))[::-1]
        return stated_system(Structure.of_cells(self.model, self.positions, mass, self.vs, self.damping))
