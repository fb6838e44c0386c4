"""The model that every published method fits: masses in a line, joined by springs and dashpots."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.line import chain_matrix, eigenmodes, per_part


@dataclass(frozen=True, eq=False)
class Chain:
    """From the base up, in kg, N/m and N s/m. `mass_damping` (1/s) resists velocity relative to the base."""

    masses: Array
    stiffness: Array
    dashpots: Array
    mass_damping: float = 0.0

    @classmethod
    def of_building(
        cls, masses: ArrayLike, stiffness: ArrayLike, damping: float, mass_damping: float
    ) -> Self:
        """Return a building whose dashpots give the ratio `damping` to its first mode."""
        if not 0 <= mass_damping < np.inf:
            raise InputError(f"mass_damping must be zero or more, but is {mass_damping}.")
        storeys = max(np.size(masses), np.size(stiffness))
        mass, springs = per_part("masses", masses, storeys), per_part("stiffness", stiffness, storeys)
        first = eigenmodes(mass, chain_matrix(springs))[0][0]
        return cls(mass, springs, 2 * damping_ratios(damping, 1) / first * springs, float(mass_damping))

    @property
    def size(self) -> int:
        """The number of masses."""
        return len(self.masses)

    @cached_property
    def omega(self) -> Array:
        """Undamped circular frequencies, lowest first, rad/s."""
        return eigenmodes(self.masses, chain_matrix(self.stiffness))[0]

    @property
    def damping(self) -> Array:
        """Damping ratio of each undamped mode."""
        omega, vectors = eigenmodes(self.masses, chain_matrix(self.stiffness))
        return (self.dashpots @ np.diff(vectors, axis=0, prepend=0.0) ** 2 + self.mass_damping) / (2 * omega)

    @cached_property
    def acceleration_matrix(self) -> Array:
        """The absolute accelerations from the state: relative displacements, then relative velocities."""
        viscous = chain_matrix(self.dashpots) + self.mass_damping * np.diag(self.masses)
        return -np.hstack([chain_matrix(self.stiffness), viscous]) / self.masses[:, None]

    def state_matrix(self, gain: float = 0.0) -> Array:
        """Return the rate of the state from the state, with the forces multiplied by ``1 + gain``."""
        return np.vstack([np.eye(self.size, 2 * self.size, self.size), (1 + gain) * self.acceleration_matrix])


def damping_ratios(damping: ArrayLike, count: int) -> Array:
    """Return `count` ratios of critical damping from one value or a list."""
    ratios = per_part("damping", damping, count)
    if np.any(ratios >= 1):
        raise InputError(f"damping is a ratio below 1, such as 0.05 for 5 %, but is {ratios.tolist()}.")
    return ratios
