"""Rigid floors on storey springs, which may prove to bend and rock as well."""

import numpy as np

from driftline._arrays import Array
from driftline.models.chain import ChainModel
from driftline.models.classical import ClassicalModel, Projected, outer_sums
from driftline.models.damping import DampingLaw
from driftline.models.line import chain_matrix
from driftline.models.model import Model
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure
from driftline.models.system import System


class ShearModel(ClassicalModel):
    """K^-1 = (springs + wall K_wall)^-1 + bending F_bending + rocking F_rocking.

    "wall" is 1/alpha^2 of a uniform cantilever tied to every floor. "bending" and "rocking" are those of the
    whole building, as shares of its shear deflection.
    """

    def blocks(self) -> list[Parameters]:
        elevation, height = self.structure.elevation[1:], self.structure.elevation[-1]
        lower, upper = np.minimum.outer(elevation, elevation), np.maximum.outer(elevation, elevation)
        self.rigidity = np.mean(np.exp(self.centre) * self.structure.thickness)
        cantilever = lower**2 * (3 * upper - lower) / (6 * self.rigidity * height**2)
        self._wall = np.linalg.inv(cantilever)
        self._flexibilities = np.stack([3 * cantilever, lower * upper / (self.rigidity * height)])
        sizes = {"wall": 0.05, "bending": 0.2, "rocking": 0.2}
        return [
            Parameters.block(
                name, 1, size if len(elevation) > 1 else 1e-9, bounds=(0, np.inf), kind="flexure"
            )
            for name, size in sizes.items()
        ]

    def matrices(self, values: Array) -> tuple[Array, Array]:
        mass, frame, flexibility = self._parts(values)
        stiffness = np.linalg.solve(np.eye(len(frame)) + frame @ flexibility, frame)
        return mass, (stiffness + stiffness.T) / 2

    def projected_derivatives(self, values: Array, system: System) -> tuple[Projected, Projected]:
        """With f = K vectors and r = frame^-1 f: vectors' dK vectors = r' d(frame) r - f' dF f."""
        mass, frame, _ = self._parts(values)
        forces = system.mass @ system.vectors * system.omega**2
        racking = np.linalg.solve(frame, forces)
        weights = np.exp(self.log_value(values))[:, None] * self.spread
        springs = outer_sums(weights, np.diff(racking, axis=0, prepend=0.0))
        flexure = [racking.T @ self._wall @ racking, *(-forces.T @ self._flexibilities @ forces)]
        of_mass = self.parameters.where("mass")
        inertia = mass[:, None, None] * system.vectors[:, :, None] * system.vectors[:, None]
        return (of_mass, inertia), (
            np.delete(np.arange(self.elastic), of_mass),
            np.vstack([springs, flexure]),
        )

    def _parts(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the masses, the frame (springs and wall), and the flexibility in series with it."""
        wall, bending, rocking = (
            self.parameters.take(values, name) for name in ("wall", "bending", "rocking")
        )
        mass, springs = self.cells(values)
        flexibility = bending * self._flexibilities[0] + rocking * self._flexibilities[1]
        return mass, chain_matrix(springs) + wall * self._wall, flexibility


def model(structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> Model:
    """Return a chain if each storey has its own dashpot, and else the building with modal damping."""
    if law is None and structure.damping_model == "storey":
        return ChainModel(structure, first_frequency)
    return ShearModel(structure, first_frequency, law)
