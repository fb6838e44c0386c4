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

# From a shear beam, whose second frequency is 3 times its first, towards a cantilever, with 6.3 times.
_WALLS = (0.0, 0.1, 0.5)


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
        self._bending, self._rocking = 3 * cantilever, lower * upper / (self.rigidity * height)
        sizes = {"wall": 0.05, "bending": 0.2, "rocking": 0.2}
        return [
            Parameters.block(
                name, 1, size if len(elevation) > 1 else 1e-9, bounds=(0, np.inf), kind="flexure"
            )
            for name, size in sizes.items()
        ]

    def typical(self) -> list[tuple[Array, float]]:
        is_wall = np.arange(len(self.parameters)) == self.parameters.where("wall")
        walled = (np.where(is_wall, wall, self.parameters.mean) for wall in _WALLS)
        return [(values, 2 * np.pi * self.modes(values).frequency[0]) for values in walled]

    def matrices(self, values: Array) -> tuple[Array, Array]:
        mass, frame, flexibility = self._parts(values)
        stiffness = np.linalg.solve(np.eye(len(frame)) + frame @ flexibility, frame)
        return mass, (stiffness + stiffness.T) / 2

    def projected_derivatives(self, values: Array, vectors: Array) -> tuple[Projected, Projected]:
        """With f = K vectors and r = frame^-1 f: vectors' dK vectors = r' d(frame) r - f' dF f."""
        mass, frame, flexibility = self._parts(values)
        racking = np.linalg.solve(np.eye(len(frame)) + flexibility @ frame, vectors)
        forces, where = frame @ racking, self.parameters.where
        change = self.storey_derivatives(values, racking, forces)
        change[where("wall")] = racking.T @ self._wall @ racking
        change[where("rocking")] = -forces.T @ self._rocking @ forces
        inertia = mass[:, None, None] * vectors[:, :, None] * vectors[:, None]
        return (where("mass"), inertia), (np.arange(self.elastic), change)

    def storeys(self, values: Array) -> tuple[Array, Array]:
        """Return the stiffness of the storeys as they rack, and the flexibility of their overall bending."""
        return chain_matrix(self.cells(values)[1]), self.parameters.take(values, "bending") * self._bending

    def storey_derivatives(self, values: Array, racking: Array, forces: Array) -> Array:
        """Return r' d(stiffness) r - f' d(flexibility) f for `storeys`, by each unknown of M and K."""
        change, where = np.zeros((self.elastic, *[racking.shape[1]] * 2)), self.parameters.where
        weights = np.exp(self.log_value(values))[:, None] * self.spread
        change[where("stiffness")] = outer_sums(weights, np.diff(racking, axis=0, prepend=0.0))
        change[where("bending")] = -forces.T @ self._bending @ forces
        return change

    def _parts(self, values: Array) -> tuple[Array, Array, Array]:
        """Return the masses, the frame (storeys and wall), and the flexibility in series with it."""
        (racking, bending), take = self.storeys(values), self.parameters.take
        frame = racking + take(values, "wall") * self._wall
        return self.cells(values)[0], frame, bending + take(values, "rocking") * self._rocking


def model(structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> Model:
    """Return a chain if each storey has its own dashpot, and else the building with modal damping."""
    if law is None and structure.damping_model == "storey":
        return ChainModel(structure, first_frequency)
    return ShearModel(structure, first_frequency, law)
