"""What an estimator is told about the building or site before it sees the records."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from driftline._arrays import Array

Law = Literal["auto", "rayleigh", "modal", "storey"]


MOTIONS = X, Y, TWIST, ROCKING = range(4)


@dataclass(frozen=True, eq=False)
class FloorPlan:
    """Rigid floors that move in plan. Twist is counted as its angle times `radius`, so that it is in m too.

    Attributes
    ----------
    motions, inputs : tuple of int
        Those of `MOTIONS` that the floors have, twist last, and those that the base has.
    radius : float
        The floors' radius of gyration a priori, m.
    size : ndarray, shape (2,), or None
        Along x and y about the centre of mass, m.
    factors : ndarray, shape (motion, storey or 1)
        On the structure's stiffnesses, for each motion. That in twist is N m/rad over `radius` squared.
    eccentricity : ndarray, shape (2, storey or 1)
        x and y of each storey's centre of stiffness a priori, m.
    to_scale : bool
        False if the sensors' arms are only guessed, so that no length in plan can be told.
    """

    motions: tuple[int, ...]
    inputs: tuple[int, ...]
    radius: float
    size: Array | None
    factors: Array
    eccentricity: Array
    to_scale: bool = True

    def detuned(self) -> "FloorPlan":
        """Return the floors with their motions a millionth apart, so that equal ones have distinct modes."""
        return replace(self, factors=self.factors * (1 + 1e-6 * np.arange(len(self.factors)))[:, None])

    @property
    def views(self) -> Array:
        """The weights on `MOTIONS` of each motion, then of the lower and the upper edge along each sway."""
        views = list(np.eye(len(MOTIONS))[list(self.motions)])
        if self.size is None:
            return np.array(views)
        for axis in self.motions[:-1]:
            arm = (2 * axis - 1) * self.size[1 - axis] / (2 * self.radius)
            views += [np.equal(MOTIONS, axis) + side * arm * np.equal(MOTIONS, TWIST) for side in (-1, 1)]
        return np.array(views)


@dataclass(frozen=True, eq=False)
class Structure:
    """A line of cells, listed from the base up, whose *parts* have one unknown *value* each.

    In a building a cell is a storey, it is its own part, and its value is the stiffness (N/m). In a site the
    parts are the layers from the surface down, their value is Vs (m/s), and a sensor inside a layer cuts it
    into cells.

    Attributes
    ----------
    model : str
        The job's key, which names a module of `driftline.models.structures`.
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
    alpha, joints : float or None
        As the job gives them for a flexure-shear building, and for a frame.
    mass_uncertainty : float or None
        Relative standard deviation of each mass; None leaves it to the records.
    plan : FloorPlan or None
        If the building is modelled in three dimensions.
    isolated : tuple of int
        The cells that are isolation layers, from 0.
    vs_uncertainty : ndarray, shape (part,), or None
        Relative standard deviation of each `guess`, if they are a velocity log.
    sublayers : bool
        Whether Vs may vary inside the layers of a site.
    """

    model: str
    positions: Array
    thickness: Array
    mass: Array
    part: Array
    guess: Array | None
    unknown: Array
    bounds: Array
    damping: Array | None = None
    fix_damping: bool = False
    damping_model: Law = "auto"
    alpha: float | None = None
    mass_uncertainty: float | None = None
    joints: float | None = None
    plan: FloorPlan | None = None
    isolated: tuple[int, ...] = ()
    vs_uncertainty: Array | None = None
    sublayers: bool = False

    @classmethod
    def of_cells(
        cls, model: str, positions: Array, mass: Array, values: Array, damping: Array, law: Law = "auto"
    ) -> "Structure":
        """Return a structure whose cells are its parts, with these values."""
        part = np.arange(len(mass))[:: 1 if positions[0] < positions[-1] else -1]
        thickness = np.abs(np.diff(positions))
        return cls(
            model, positions, thickness, mass, part, values, part, np.empty(0), damping, True, law
        ).freed()

    @property
    def is_site(self) -> bool:
        """Whether this is a soil column, whose positions are depths."""
        return bool(self.positions[0] > self.positions[-1])

    @property
    def motion_count(self) -> int:
        """In how many ways each floor moves."""
        return 1 if self.plan is None else len(self.plan.motions)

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

    @property
    def lengths(self) -> Array:
        """The weight of each part in `in_series`: a layer's thickness, or 1 for a storey."""
        return self.thickness @ self.membership if self.is_site else np.ones(len(self.unknown))

    def freed(self) -> "Structure":
        """Return the structure with no value held, grouped or bounded."""
        count = len(self.unknown)
        return replace(self, unknown=np.arange(count), bounds=np.tile([0, np.inf], (count, 1)))

    def cell_stiffness(self, log_value: Array) -> Array:
        """Return the stiffness of each cell, given the log value of each part."""
        stiffness = np.exp(self.exponent * log_value[self.part])
        return stiffness * self.mass / self.thickness**2 if self.is_site else stiffness

    def levels(self, positions: list[float]) -> Array:
        """Return the index of the level at each of `positions`."""
        return np.abs(self.positions - np.array(positions)[:, None]).argmin(axis=1)


def in_series(log_value: Array, lengths: Array) -> tuple[Array, Array]:
    """Return -log(sum_i length_i / value_i) and its Jacobian by the log values, for each row of `lengths`.

    Storeys add their flexibilities, and layers their travel times. A length of zero leaves a part out.
    """
    terms = lengths * np.exp(-log_value)
    total = terms.sum(axis=-1)
    return -np.log(total), terms / total[..., None]
