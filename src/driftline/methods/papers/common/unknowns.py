"""The parameters of a chain that a filter estimates, as one vector."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.methods.papers.common.chain import Chain

_PRIOR_DEVIATIONS = (0.5, 1.0, 0.2)  # of the logarithms of the stiffnesses, dashpots and masses
_PRIOR_RATIO = 0.05  # the deviation of the mass damping, as a damping ratio of the first mode


@dataclass(frozen=True, eq=False)
class Unknowns:
    """Logarithms of stiffnesses, dashpots and any free masses, then the mass damping if it is free.

    The top mass, and whatever else is not free, stays as in `start`.
    """

    start: Chain
    free_masses: bool = False
    free_mass_damping: bool = False

    @property
    def _logarithms(self) -> int:
        return 3 * self.start.size - 1 if self.free_masses else 2 * self.start.size

    @property
    def prior(self) -> Array:
        """The standard deviation of each starting value."""
        deviations = np.repeat(_PRIOR_DEVIATIONS, self.start.size)[: self._logarithms]
        return np.append(deviations, [2 * _PRIOR_RATIO * self.start.omega[0]] * self.free_mass_damping)

    def of(self, chain: Chain) -> Array:
        """Return the vector that describes `chain`."""
        logarithms = np.log(np.concatenate([chain.stiffness, chain.dashpots, chain.masses]))
        return np.append(logarithms[: self._logarithms], [chain.mass_damping] * self.free_mass_damping)

    def chain(self, values: Array) -> Chain:
        """Return the chain that `values` describe."""
        size = self.start.size
        stiffness, dashpots, masses = np.split(np.exp(values[: self._logarithms]), [size, 2 * size])
        mass_damping = float(values[-1]) if self.free_mass_damping else self.start.mass_damping
        return Chain(np.append(masses, self.start.masses[len(masses) :]), stiffness, dashpots, mass_damping)

    def padded(self, covariance: Array) -> Array:
        """Return a covariance of the vector in the layout of `ChainEstimate`."""
        count = self._logarithms
        return np.pad(covariance[:count, :count], (0, 3 * self.start.size - count))
