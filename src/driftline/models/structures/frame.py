"""A moment frame as a fishbone: one column, held at each floor by beams."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.classical import outer_sums
from driftline.models.parameters import Parameters
from driftline.models.structures.shear import ShearModel

_USUAL_JOINTS = 0.5


class FrameModel(ShearModel):
    """The joints turn, so that a storey's drift depends on the shear in its neighbours.

    "stiffness" is that which a storey would have among others like it: 1 / k = 1 / columns + h^2 / beams.
    "joints" is the share of the second term, which the turning of the joints adds, and "beams" a factor on it
    at each floor. As it vanishes the frame becomes the `ShearModel`, whose wall and rocking it keeps.
    "footing" lets the columns turn at the base. "bending" comes from the stretch of the columns, so each
    storey's share of it follows its own flexibility, times "stretch".
    """

    # Only a real building is a frame, and few sensors cannot show that its masses are right or that it has no
    # wall.
    least_sizes = {"mass": 1.0, "flexure": 0.25}
    # One column stands for all of a frame's to about 0.3 % at the first mode. Fitted without that, drifts of
    # frames simulated by OpenSees had errors of 1.7 times their standard deviation.
    least_misfit = 0.03

    def blocks(self) -> list[Parameters]:
        wall, _, rocking = super().blocks()
        height, elevation = self.structure.thickness, self.structure.elevation
        count, apart = len(height), np.abs(elevation[1:, None] - elevation[1:]) / elevation[-1]
        drift = np.eye(count) - np.eye(count, k=-1)
        below, above = np.eye(count, count + 1), np.eye(count, count + 1, 1)
        # A column stores k [(drift - h mean turn)^2 + (h difference of turns)^2 / 12] / 2.
        turns = np.vstack([-(below + above) / 2, (above - below) / np.sqrt(12)]) * np.tile(height, 2)[:, None]
        self._strains = np.hstack([np.vstack([drift, 0 * drift]), turns])
        # The same for the overturning moment, whose mean and difference over each storey the forces give.
        arms = (elevation[1:] - elevation[:, None]).clip(0) / elevation[-1]
        self._moments = np.vstack([(below + above) @ arms / 2, (above - below) @ arms / np.sqrt(12)])
        joints = _USUAL_JOINTS if self.structure.joints is None else self.structure.joints
        wander = 0.3**2 * np.exp(-apart / 0.4)
        return [
            wall,
            Parameters.block("bending", 1, 0.3 if count > 1 else 1e-9, 0.05, (0, np.inf), kind="frame"),
            rocking,
            Parameters.block("joints", 1, 0.2, joints, (0, 0.98), kind="frame", stride=0.1),
            Parameters.block("footing", 1, 2.0, bounds=(0, np.inf), kind="flexure"),
            Parameters.block("beams", count, 0.2, bounds=(-3, 3), kind="frame", log=True, linked=wander),
            Parameters.block(
                "stretch", count, 0.1, bounds=(-3, 3), kind="frame", log=True, linked=4 * wander
            ),
        ]

    def storeys(self, values: Array) -> tuple[Array, Array]:
        columns, joints, bending = self._members(values)
        whole, turning = self._condensed(columns, joints)
        count = len(bending)
        racking = whole[:count, :count] + whole[:count, count:] @ (joints[:, None] * turning)
        return racking, self._moments.T * np.tile(bending, 2) @ self._moments

    def storey_derivatives(self, values: Array, racking: Array, forces: Array) -> Array:
        """Sum over the members: strain^2 d(stiffness), or -force^2 d(flexibility)."""
        columns, joints, bending = self._members(values)
        moments = self._condensed(columns, joints)[1] @ racking
        strains = self._strains @ np.vstack([racking, joints[:, None] * moments])
        count, where = len(columns), self.parameters.where
        by_columns, by_bending = (
            outer_sums(np.vstack([np.eye(count)] * 2), one) for one in (strains, self._moments @ forces)
        )
        by_columns *= columns[:, None, None]
        by_joints = -moments[:, :, None] * moments[:, None]
        by_beams, by_stretch = by_joints * joints[:, None, None], -by_bending * bending[:, None, None]
        share, springs = self.parameters.take(values, "joints"), self.cells(values)[1]
        by_springs = by_columns - by_beams[1:] - by_stretch
        by_springs[0] -= by_beams[0]

        change = np.zeros((self.elastic, *by_springs.shape[1:]))
        change[where("stiffness")] = np.tensordot(self.spread.T, by_springs, 1)
        unit = self.parameters.take(values, "beams") / (springs * self.structure.thickness**2)
        change[where("joints")] = by_columns.sum(axis=0) / (1 - share) + np.tensordot(unit, by_joints[1:], 1)
        change[where("footing")] = by_joints[0] / (springs[0] * self.structure.thickness[0] ** 2)
        change[where("beams")], change[where("stretch")] = by_beams[1:], by_stretch
        unit = 3 * self.parameters.take(values, "stretch") / springs
        change[where("bending")] = -np.tensordot(unit, by_bending, 1)
        return change

    def stated(self) -> Array:
        """Solve for the frame whose storeys' shear over drift is the job's `stiffness`."""
        values, own = super().stated(), self.parameters.where("stiffness")
        values[self.parameters.where("bending")] = 0
        wanted = self.log_value(values)
        for _ in range(50):
            error = self.spread.T @ (wanted - self.apparent(values))
            if np.abs(error).max(initial=0) < 1e-9:
                return values
            jacobian = self.spread.T @ self.apparent_jacobian(values)[:, own]
            values[own] += np.linalg.lstsq(jacobian, error, rcond=None)[0].clip(-0.5, 0.5)
        raise InputError(
            "[building]: no frame with such flexible 'joints' has these storey stiffnesses: joints that "
            "turn even out the drift of neighbouring storeys. Lower 'joints', or use model = \"shear\"."
        )

    def bare(self, values: Array) -> Array:
        alone = values.copy()
        alone[np.flatnonzero(np.isin(self.parameters.name, ["wall", "bending", "rocking"]))] = 0
        return self.apparent(alone)

    def ambiguity(self, values: Array) -> Array:
        """A frame has no storey springs, so shear over drift is the one meaning of its stiffness."""
        return np.zeros(len(self.spread))

    def _members(self, values: Array) -> tuple[Array, Array, Array]:
        """Return each column's 12 EI / h^3, each level's turn per moment, and each storey's H^2 h / EI."""
        springs, height = self.cells(values)[1], self.structure.thickness
        share, beams, footing, bending, stretch = (
            self.parameters.take(values, name)
            for name in ("joints", "beams", "footing", "bending", "stretch")
        )
        unit = 1 / (springs * height**2)
        joints = np.append(footing * unit[0], share * beams * unit)
        return springs / (1 - share), joints, 3 * bending * stretch / springs

    def _condensed(self, columns: Array, joints: Array) -> tuple[Array, Array]:
        """Return the columns' stiffness over sways and turns, and the beams' moments for each sway."""
        whole, count = self._strains.T * np.tile(columns, 2) @ self._strains, len(columns)
        return whole, -np.linalg.solve(
            np.eye(count + 1) + whole[count:, count:] * joints, whole[count:, :count]
        )


model = FrameModel
