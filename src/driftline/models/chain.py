"""The model of a `Column`, in which each part has its own damping."""

import numpy as np

from driftline._arrays import Array
from driftline.models.column import Column, lump
from driftline.models.damping import first_ratio
from driftline.models.model import Jacobian, Model
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure


class ChainModel(Model[Column]):
    """Part i has the damping ratio loss damping_i (omega / reference)^growth, unless the job holds it.

    Soil is close to a growth of 0, and dashpots have 1. Soil that carries no `waves` is lumped.
    """

    waves = False

    def __init__(self, structure: Structure, first_frequency: float | None) -> None:
        super().__init__(structure, first_frequency)
        self._lumps = structure.is_site and not self.waves
        self._growth, freedom = (0.0, 0.5) if structure.is_site else (1.0, 1e-6)
        if not structure.fix_damping:
            self.parameters = self.parameters.join(
                Parameters.block("loss", 1, 1.2, np.log(first_ratio(structure)), (-9, 0)),
                Parameters.block("damping", len(self.spread), 0.7, bounds=(-5, 3)),
                Parameters.block("growth", 1, freedom, self._growth, (-1.5, 1.5)),
            )

    def log_damping(self, values: Array) -> Array:
        if self.structure.fix_damping and self.structure.damping is not None:
            return np.log(self.structure.damping) + np.zeros(len(self.spread))
        return self.parameters.take(values, "loss") + self.parameters.take(values, "damping")

    def assemble(self, values: Array) -> Column:
        mass, stiffness = self.cells(values)
        growth = self._growth_of(values)
        loss = np.exp(self.log_damping(values))[self.structure.part] / self.reference**growth
        return Column(lump(mass) if self._lumps else mass, stiffness, loss, growth, self.waves)

    def jacobian(self, values: Array, rows: Array) -> Jacobian:
        """Apply the chain rule to the derivatives by each cell's log stiffness and log mass."""
        structure, column = self.structure, self.system(values)
        by_mass = members = structure.membership
        if self._lumps:
            by_mass = lump(self.cells(values)[0][:, None] * members) / column.mass[:, None]
        levels = np.flatnonzero(rows.any(axis=0))

        def at(omega: Array, base: Array) -> Array:
            cells = column.propagate(levels, omega, True)[1]
            stiffer = cells[:, :, 0] @ members
            heavier = cells[:, :, 1] @ by_mass + (stiffer if structure.is_site else 0)
            blocks = [structure.exponent * stiffer @ self.spread, heavier]
            if not structure.fix_damping:
                lossy = column.lossy(omega)
                lossier = (cells[:, :, 0] * (lossy / (1 + lossy))[:, None]) @ members
                total = lossier.sum(axis=2, keepdims=True)
                blocks += [total, lossier, total * np.log(omega / self.reference)[:, None, None]]
            by_level = np.multiply(np.concatenate(blocks, axis=2).T, base[:, 0], order="C", dtype=complex)
            return (rows[:, levels] @ by_level.view(float)).view(complex)

        return at

    def _growth_of(self, values: Array) -> float:
        return float(next(iter(self.parameters.take(values, "growth")), self._growth))
