"""A building whose foundation sways and rocks on springs, shaken by the free-field ground surface."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.building import ShearBuilding, modal_gains
from driftline.models.line import Line, Modes, eigenmodes, per_part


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


@dataclass(frozen=True, eq=False)
class Superstructure:
    """Floor masses and elevations, with the fixed-base circular frequencies, vectors and damping ratios."""

    mass: Array
    elevation: Array
    natural: Array
    vectors: Array
    damping: Array

    def transfer(self, foundation: Foundation, omega: Array) -> Array:
        """Return motions over that of the free field, shape (line, floor + 3).

        The columns are the free field, the rocking angle times the height, the foundation, and the floors.
        """
        rigid = np.stack([np.ones(len(self.mass)), self.elevation])
        participation = rigid * self.mass @ self.vectors
        gains = modal_gains(omega, self.natural, self.damping)
        inertia = rigid * self.mass @ rigid.T + np.diag([foundation.mass, foundation.inertia])
        pairs = participation[[0, 0, 1]] * participation[[0, 1, 1]]
        slide, couple, turn = (inertia[[0, 0, 1], [0, 1, 1]] + gains @ pairs.T).T * omega**2
        sway = foundation.sway + 1j * omega * foundation.sway_dashpot
        rocking = foundation.rocking + 1j * omega * foundation.rocking_dashpot
        scale = sway / ((sway - slide) * (rocking - turn) - couple**2)
        base = np.stack([(rocking - turn) * scale, couple * scale], axis=1)
        floors = base @ rigid + (base @ participation * gains) @ self.vectors.T
        return np.column_stack([np.ones(len(omega)), base[:, 1] * self.elevation[-1], base[:, 0], floors])

    def modes(self, foundation: Foundation) -> Modes:
        """Return the undamped flexible-base modes, with rows as the columns of `transfer`."""
        height = self.elevation[-1]
        deformation = np.column_stack(
            [-self.elevation / height, -np.ones(len(self.mass)), np.eye(len(self.mass))]
        )
        modal = (self.vectors.T * self.mass) @ deformation

        def assemble(by_mode: Array, sway: float, rocking: float) -> Array:
            return modal.T * by_mode @ modal + linalg.block_diag(rocking / height**2, sway, 0 * self.vectors)

        mass = np.concatenate([[foundation.inertia / height**2, foundation.mass], self.mass])
        omega, vectors = eigenmodes(mass, assemble(self.natural**2, foundation.sway, foundation.rocking))
        dashpots = assemble(
            2 * self.damping * self.natural, foundation.sway_dashpot, foundation.rocking_dashpot
        )
        return Modes.from_eigen(omega, (vectors * (dashpots @ vectors)).sum(axis=0) / (2 * omega), vectors)


class FlexibleBaseBuilding(Line):
    """A building on a `Foundation`. Its levels are the free field, the foundation and the floors.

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
        natural, vectors = eigenmodes(building.mass, building.stiffness_matrix())
        self._above = Superstructure(building.mass, elevation, natural, vectors, building.modes().damping)

    @property
    def positions(self) -> Array:
        """-1 for the free field, then the level numbers from 0 at the foundation."""
        return np.arange(-1.0, len(self._above.mass) + 1)

    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the motion of each level over that of the free field, shape (frequency, level)."""
        return np.delete(
            self._above.transfer(self.foundation, 2 * np.pi * np.atleast_1d(frequency)), 1, axis=1
        )

    def modes(self) -> Modes:
        """Return the undamped modes of the building on its springs, with the damping ratio of each."""
        modes = self._above.modes(self.foundation)
        return Modes.from_eigen(2 * np.pi * modes.frequency, modes.damping, modes.shape[2:])
