"""What an estimator is told about the building or site before it sees the records."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from driftline._arrays import Array


@dataclass(frozen=True, eq=False)
class Structure:
    """A line of cells, listed from the base up, whose *parts* have one unknown *value* each.

    In a building a cell is a storey, it is its own part, and its value is the stiffness (N/m). In a site the
    parts are the layers from the surface down, their value is Vs (m/s), and a sensor inside a layer cuts it
    into cells.

    Attributes
    ----------
    positions : ndarray, shape (cell + 1,)
        Level number or depth of each level.
    thickness, mass : ndarray, shape (cell,)
        m; kg of the floor on top of a storey, or kg/m2 of a soil cell.
    part : int ndarray, shape (cell,)
    guess : ndarray, shape (part,), or None
    unknown : int ndarray, shape (part,)
        Which unknown sets each part's value: grouped parts share one, and -1 holds it at `guess`.
    bounds : ndarray, shape (part, 2)
    damping : ndarray or None
        As the job gives it.
    alpha : float or None
        Starting guess for a flexure-shear building.
    mass_uncertainty : float or None
        Relative standard deviation of each mass; None leaves it to the records.
    """

    model: Literal["shear", "flexure-shear", "wave", "lumped"]
    positions: Array
    thickness: Array
    mass: Array
    part: Array
    guess: Array | None
    unknown: Array
    bounds: Array
    damping: Array | None = None
    fix_damping: bool = False
    damping_model: Literal["auto", "rayleigh", "modal", "storey"] = "auto"
    alpha: float | None = None
    mass_uncertainty: float | None = None

    @property
    def is_site(self) -> bool:
        """Whether this is a soil column."""
        return self.model in ("wave", "lumped")

    @property
    def elevation(self) -> Array:
        """Height of each level above the base, m."""
        return np.append(0.0, np.cumsum(self.thickness))

    @property
    def exponent(self) -> int:
        """The power of its value to which a cell's stiffness is proportional."""
        return 2 if self.is_site else 1

    @property
    def membership(self) -> Array:
        """Matrix of shape (cell, part) with a 1 where a cell belongs to a part."""
        return np.eye(len(self.unknown))[self.part]

    def cell_stiffness(self, log_value: Array) -> Array:
        """Return the stiffness of each cell, given the log value of each part."""
        stiffness = np.exp(self.exponent * log_value[self.part])
        return stiffness * self.mass / self.thickness**2 if self.is_site else stiffness

    def levels(self, positions: list[float]) -> Array:
        """Return the index of the level at each of `positions`."""
        return np.abs(self.positions - np.array(positions)[:, None]).argmin(axis=1)
