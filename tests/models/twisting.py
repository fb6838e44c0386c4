"""A model with three inputs, written against the core alone: rigid floors that sway both ways and twist."""

import numpy as np

from driftline.models.classical import ClassicalModel
from driftline.models.line import chain_matrix
from driftline.models.parameters import Parameters
from driftline.models.readout import Dofs
from driftline.models.structure import TWIST, X, Y

RADIUS = 8.0  # of gyration, m


class TwistingModel(ClassicalModel):
    """Each storey is as stiff along y and in twist as along x, times two factors, about one centre."""

    reports_springs = True

    def blocks(self):
        self.dofs = Dofs.of(len(self.structure.positions), (X, Y, TWIST))
        return [
            Parameters.block("ratios", 2, 0.5, np.log([1.2, 1.7]), (-3, 3), log=True),
            Parameters.block("centre", 2, 2.0, bounds=(-10, 10)),
        ]

    def matrices(self, values):
        (mass, springs), (x, y) = self.cells(values), self.parameters.take(values, "centre")
        along_y, in_twist = self.parameters.take(values, "ratios")
        to_centre = np.array([[1, 0, -y], [0, 1, x], [0, 0, RADIUS]])
        storey = to_centre.T @ np.diag([1, along_y, in_twist]) @ to_centre
        return np.kron(mass, [1, 1, RADIUS**2]), np.kron(chain_matrix(springs), storey)
