"""The model that every published method fits: masses in a line, joined by springs and dashpots."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.papers.common.chain_kernels import accumulate
from driftline.methods.papers.common.options import check_options
from driftline.models.column import Column
from driftline.models.line import chain_matrix, per_part
from driftline.models.system import System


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
        storeys = max(np.size(masses), np.size(stiffness))
        mass, springs = per_part("masses", masses, storeys), per_part("stiffness", stiffness, storeys)
        check_options(mass_damping=mass_damping)
        dashpots = 2 * damping_ratios(damping, 1) / cls(mass, springs, springs).omega[0] * springs
        return cls(mass, springs, dashpots, float(mass_damping))

    @property
    def size(self) -> int:
        """The number of masses."""
        return len(self.masses)

    @cached_property
    def system(self) -> System:
        """The same M, C and K in the coordinates of the modes."""
        system = Column(self.masses, self.stiffness, self.dashpots / (2 * self.stiffness), 1.0).lumped
        return replace(system, coupling=system.coupling + self.mass_damping * np.eye(self.size))

    @property
    def omega(self) -> Array:
        """Undamped circular frequencies, lowest first, rad/s."""
        return self.system.omega

    @property
    def damping(self) -> Array:
        """Damping ratio of each undamped mode."""
        return self.system.ratios

    @cached_property
    def acceleration_matrix(self) -> Array:
        """-M^-1 [K, C]: absolute accelerations from the relative displacements and velocities."""
        viscous = chain_matrix(self.dashpots) + self.mass_damping * np.diag(self.masses)
        return -np.hstack([chain_matrix(self.stiffness), viscous]) / self.masses[:, None]

    def motion_prior(self, acceleration: Array) -> Array:
        """Return a covariance wide enough for the state when records of this RMS `acceleration` start."""
        # Deviations build up link by link, as they do in the low modes.
        links = np.arange(1, self.size + 1)
        variances = (3 * acceleration / self.omega[0] ** np.array([2, 1])) ** 2
        return np.kron(np.diag(variances), np.minimum.outer(links, links) / self.size)

    def state_matrix(self, gain: float = 0.0) -> Array:
        """Return A = [[0, I], -(1 + gain) M^-1 [K, C]], the rate of the state from the state."""
        return np.vstack([np.eye(self.size, 2 * self.size, self.size), (1 + gain) * self.acceleration_matrix])

    def discretised(self, dt: float, gain: float = 0.0) -> tuple[Array, Array, Array]:
        """Return exp(A dt), and what the state gains in a step from an acceleration applied to each mass.

        The second matrix is for an acceleration of 1 throughout the step, and the third for one that rises
        from 0 to 1.
        """
        size = self.size
        extended = linalg.block_diag(self.state_matrix(gain), np.eye(2 * size, k=size) / dt)
        extended[size : 2 * size, 2 * size : 3 * size] = np.eye(size)
        transition, held, ramp = np.hsplit(linalg.expm(extended * dt)[: 2 * size], [2 * size, 3 * size])
        return transition, held, ramp

    def states(self, applied: Array, dt: float, initial: Array | float = 0.0, gain: float = 0.0) -> Array:
        """Return the state at each sample, under accelerations (time, mass) that are linear in between."""
        transition, held, ramp = self.discretised(dt, gain)
        states = np.empty((len(applied), 2 * self.size))
        states[0], states[1:] = initial, applied[:-1] @ (held - ramp).T + applied[1:] @ ramp.T
        accumulate(np.ascontiguousarray(transition.T), states)
        return states


def by_level(states: Array) -> tuple[Array, Array]:
    """Return the displacements and the velocities in `states`, each with a first column for the base."""
    displacement, velocity = (np.pad(half, ((0, 0), (1, 0))) for half in np.hsplit(states, 2))
    return displacement, velocity


def damping_ratios(damping: ArrayLike, count: int) -> Array:
    """Return `count` ratios of critical damping from one value or a list."""
    ratios = per_part("damping", damping, count)
    if np.any(ratios >= 1):
        raise InputError(f"damping is a ratio below 1, such as 0.05 for 5 %, but is {ratios.tolist()}.")
    return ratios
