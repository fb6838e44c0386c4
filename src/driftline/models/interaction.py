"""A building whose foundation sways and rocks on springs, shaken by the free-field ground surface."""

from dataclasses import astuple, dataclass, replace

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.building import ShearBuilding
from driftline.models.line import per_part
from driftline.models.model import Model, make_model
from driftline.models.parameters import Parameters
from driftline.models.readout import Dofs
from driftline.models.structure import ROCKING, Structure, X
from driftline.models.system import System
from driftline.models.system_line import SystemLine


@dataclass(frozen=True)
class Foundation:
    """A rigid foundation on springs and dashpots.

    Attributes
    ----------
    sway, rocking : float
        N/m and N m/rad.
    sway_dashpot, rocking_dashpot : float
        N s/m and N m s/rad.
    mass : float
        kg.
    inertia : float
        Rotary inertia of the foundation and all floors about their own horizontal axes, kg m2.
    """

    sway: float
    rocking: float
    sway_dashpot: float
    rocking_dashpot: float
    mass: float
    inertia: float


def _dofs(storeys: int) -> Dofs:
    """Return the free field at level -1, the foundation's rocking and sway, and the floors."""
    return Dofs(np.array([-1, 0, *range(storeys + 1)]), np.array([X, ROCKING, *[X] * (storeys + 1)]))


def on_springs(fixed: System, elevation: Array, foundation: Foundation) -> System:
    """Return K = T' K_fixed T + springs, and C alike. T gives the floors' motion relative to the foundation.

    The degree of freedom of rocking is its angle times the height of the building.
    """
    height = elevation[-1]
    relative = np.column_stack([-elevation / height, -np.ones(len(elevation)), np.eye(len(elevation))])

    def joined(above: Array, rocking: float, sway: float) -> Array:
        return relative.T @ above @ relative + np.diag([rocking / height**2, sway, *0 * elevation])

    return System.from_matrices(
        linalg.block_diag(foundation.inertia / height**2, foundation.mass, fixed.mass),
        joined(fixed.stiffness_matrix, foundation.rocking, foundation.sway),
        joined(fixed.damping_matrix, foundation.rocking_dashpot, foundation.sway_dashpot),
        _dofs(len(elevation)),
    )


class FlexibleBaseModel(Model[System]):
    """The unknowns of the `fixed`-base building, then three pairs for the sway and rocking of its foundation.

    "compliance" is their flexibility as a share of the building's, "radiation" their damping ratio at the
    reference frequency, and "inertia" a factor on the foundation's mass and on the rotary inertia.
    """

    def __init__(
        self, building: Structure, frequency: float, mass: float | None, inertia: float | None
    ) -> None:
        super().__init__(building, frequency)
        modal = replace(building, damping_model="auto") if building.damping_model == "storey" else building
        self.fixed, self.dofs = make_model(modal, frequency), _dofs(len(building.mass))
        total, height = building.mass.sum(), building.elevation[-1]
        moment = building.mass @ building.elevation[1:] ** 2
        self._springs = self.reference**2 * np.array([0.85 * total, moment])
        self._inertias = np.array([mass or building.mass[0], inertia or total * (0.2 * height) ** 2])
        pairs: dict[str, tuple[list[float], list[float]]] = {
            "compliance": ([2, 2], [0.1, 0.1]),
            "radiation": ([1.2, 1.2], [0.08, 0.03]),
            "inertia": ([0.05 if mass else 0.7, 0.05 if inertia else 1.2], [1, 1]),
        }
        # Rocking is now the foundation's, so the fixed-base model's own is switched off.
        own = self.fixed.parameters
        self.parameters = replace(own, deviation=np.where(own.name == "rocking", 1e-9, own.deviation))
        for name, (spread, usual) in pairs.items():
            block = Parameters.block(name, 2, spread, np.log(usual), (-9, 4), log=True)
            self.parameters = self.parameters.join(block)

    def foundation(self, values: Array) -> Array:
        """Return the fields of `Foundation`."""
        springs = self._springs / self.parameters.take(values, "compliance")
        dashpots = 2 * self.parameters.take(values, "radiation") * springs / self.reference
        return np.concatenate([springs, dashpots, self._inertias * self.parameters.take(values, "inertia")])

    def assemble(self, values: Array) -> System:
        foundation = Foundation(*self.foundation(values))
        return on_springs(self.fixed.system(values), self.structure.elevation[1:], foundation)


class FlexibleBaseBuilding(SystemLine):
    """A building on a `Foundation`. Its levels are the free field (-1), the foundation (0) and the floors.

    Parameters
    ----------
    building : ShearBuilding or FlexureShearBuilding
        With Rayleigh or modal damping.
    height : float or array_like, shape (storey,)
        Storey heights, m.
    foundation : Foundation
        Every one of its properties must be above zero.
    """

    def __init__(self, building: ShearBuilding, height: ArrayLike, foundation: Foundation) -> None:
        if building.damping_model == "storey":
            raise InputError(
                'a building on a flexible base takes "rayleigh" or "modal" damping, not "storey"'
            )
        per_part("each property of the foundation", astuple(foundation), 6)
        self.foundation = foundation
        elevation = np.cumsum(per_part("height", height, len(building.mass)))
        system = on_springs(building._system().lumped, elevation, foundation)
        super().__init__(system, np.arange(-1.0, len(elevation) + 1))
