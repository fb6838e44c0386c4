"""Soil as one spring for each layer, with half its mass at each boundary."""

import numpy as np

from driftline._arrays import Array
from driftline.models.chain import ChainModel
from driftline.models.classical import ClassicalModel, Projected, outer_sums
from driftline.models.column import lump
from driftline.models.damping import DampingLaw
from driftline.models.line import chain_matrix
from driftline.models.model import Model
from driftline.models.readout import Dofs
from driftline.models.structure import Structure


class SlicedSoil(ClassicalModel):
    """Lumped soil with modal damping, each cell cut into so many `slices`."""

    reports_springs = True

    def __init__(
        self, structure: Structure, first_frequency: float | None, law: DampingLaw, slices: Array
    ) -> None:
        super().__init__(structure, first_frequency, law)
        self._cell = np.repeat(np.arange(len(slices)), slices)
        self._slices, self._members = slices[self._cell], structure.membership[self._cell]
        # A node inside a cell is on no level, so no sensor reads it.
        level = np.append(0, self._cell + np.where(np.diff(self._cell, append=-1), 1, 0.5))
        self.dofs = Dofs(level, np.zeros(len(level), int))

    def matrices(self, values: Array) -> tuple[Array, Array]:
        mass, springs = self._sliced(values)
        return lump(mass), chain_matrix(springs)

    def projected_derivatives(self, values: Array, vectors: Array) -> tuple[Projected, Projected]:
        """A slice's spring is proportional to density times Vs^2, and its mass to density."""
        mass, springs = (one[:, None] * self._members for one in self._sliced(values))
        drifts = np.diff(vectors, axis=0, prepend=0.0)
        stiffness = outer_sums(np.hstack([2 * springs @ self.spread, springs]), drifts)
        return (self.parameters.where("mass"), outer_sums(lump(mass), vectors)), (
            np.arange(self.elastic),
            stiffness,
        )

    def _sliced(self, values: Array) -> tuple[Array, Array]:
        mass, springs = self.cells(values)
        return mass[self._cell] / self._slices, springs[self._cell] * self._slices


def model(structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> Model:
    """Return the column with each layer's own damping, unless a law of modal damping is given."""
    if law is None:
        return ChainModel(structure, first_frequency)
    return SlicedSoil(structure, first_frequency, law, np.ones(len(structure.mass), int))
