"""Cells in series that each have their own damping: a soil column, or a building with storey dashpots."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from driftline._arrays import Array, real_times
from driftline.models._propagation import propagate
from driftline.models.line import Modes, chain_matrix, eigenmodes
from driftline.models.readout import Dofs
from driftline.models.system import System

_SLICES = 160  # five to a mode: the last one kept is 1.6 % low, and the tenth 0.15 %


def lump(mass: Array) -> Array:
    """Give half of each cell's mass to the level above it and half to the one below; cells run upwards."""
    return 0.5 * (mass + np.concatenate([mass[1:], np.zeros_like(mass[:1])]))


@dataclass(frozen=True, eq=False)
class Column:
    """Cells from the base up, with the complex stiffness k (1 + 2i loss omega^growth).

    Each `mass` sits on top of its cell, or is spread through it if the cells carry `waves`. It has the
    `transfer` and the `modes` of a `System`. With waves, only some boundaries, the `nodes`, may be levels.
    """

    mass: Array
    stiffness: Array
    loss: Array
    growth: float = 0.0
    waves: bool = False
    nodes: Array | None = None

    @property
    def dofs(self) -> Dofs:
        """One for each level."""
        return Dofs.of(len(self.mass) + 1 if self.nodes is None else len(self.nodes))

    @cached_property
    def lumped(self) -> System:
        """The chain of lumped masses. Its damping is exact for dashpots, and else holds at each resonance."""
        omega, vectors = eigenmodes(self.mass, chain_matrix(self.stiffness))
        drifts = np.diff(vectors, axis=0, prepend=0.0) * omega ** ((self.growth - 1) / 2)
        coupling = drifts.T * (2 * self.loss * self.stiffness) @ drifts
        return System(self.dofs, np.diag(self.mass), omega, vectors, coupling, len(omega))

    def modes(self) -> Modes:
        """Return the modes; for waves the lowest, from slices of about equal travel time."""
        if not self.waves:
            return self.lumped.modes()
        travel = np.sqrt(self.mass / self.stiffness)
        slices = np.ceil(_SLICES * travel / travel.sum() - 1e-6).clip(1).astype(int)
        mass, stiffness, loss = np.repeat([self.mass / slices, self.stiffness * slices, self.loss], slices, 1)
        fine, kept = Column(lump(mass), stiffness, loss, self.growth).modes(), slice(_SLICES // 5)
        levels = np.append(0, np.cumsum(slices))[slice(None) if self.nodes is None else self.nodes]
        return Modes(fine.frequency[kept], fine.damping[kept], fine.shape[levels, kept])

    def lossy(self, omega: Array) -> Array:
        """Return 2i loss omega^growth, shape (line, cell)."""
        return 2j * self.loss * omega.astype(complex)[:, None] ** self.growth

    def propagate(self, levels: Array, omega: Array, derivatives: bool) -> tuple[Array, Array]:
        """Return the transfer to `levels` and its Jacobian, as `_propagation.propagate` describes them."""
        links = self.stiffness * (1 + self.lossy(omega))
        nodes = levels if self.nodes is None else self.nodes[levels]
        return propagate(omega.astype(complex), links, np.array(self.mass), self.waves, nodes, derivatives)

    def transfer(self, rows: Array, omega: Array) -> Array:
        """Return the absolute motion that `rows` (row, level) read over the base's, shape (line, row, 1)."""
        levels = np.flatnonzero(rows.any(axis=0))
        return real_times(rows[:, levels], self.propagate(levels, omega, False)[0].T).T[:, :, None]
