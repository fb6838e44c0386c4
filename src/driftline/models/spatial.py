"""A building in three dimensions: rigid floors that sway both ways and twist."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.models.classical import ClassicalModel, Projected, classical_model
from driftline.models.damping import DampingLaw, HeldDamping
from driftline.models.model import LEVEL_VARIANCE
from driftline.models.parameters import Parameters
from driftline.models.readout import Dofs
from driftline.models.structure import Structure

_SHARED_PROFILE = 0.5  # the share of the prior variance over the height that all motions have in common
# The band ends at so many times the highest of the first frequencies. That holds seven modes of a frame and
# three of a wall; further up, floors are not rigid, and the cost of the fit grows as the cube of the band.
_WIDEST_BAND = 15


class SpatialModel(ClassicalModel):
    """K = sum over the motions of T' K_planar T: the job's planar model for each sway and for twist.

    T gives a sway's drift at each storey's centre of stiffness, whose offset across that sway is "centre". So
    the twist model is the stiffness about those centres. "stiffness" and every value that is reported list
    the storeys for one motion after another. "gyration" is a factor on the floors' radius of gyration.
    """

    def __init__(self, structure: Structure, first_frequency: float | None, law: DampingLaw | None) -> None:
        assert structure.plan is not None
        self.plan, self._first = structure.plan, first_frequency
        super().__init__(structure, first_frequency, law)

    def elastic_parameters(self) -> Parameters:
        structure, plan, count = self.structure, self.plan, len(self.structure.mass)
        self.dofs = Dofs.of(count + 1, plan.motions, plan.inputs)
        guess, none = np.exp(self._guess) * plan.factors, HeldDamping(np.ones(1))
        planar = [replace(structure, plan=None, guess=one) for one in guess]
        rough = np.array([classical_model(one, None, none).reference for one in planar]) / (2 * np.pi)
        frequencies = rough * (self._first or rough.min()) / rough.min()
        self.parts = [classical_model(one, own, none) for one, own in zip(planar, frequencies, strict=True)]
        self.reference, self.spread = 2 * np.pi * frequencies.min(), np.eye(guess.size)
        self.least_sizes = self.parts[0].least_sizes
        # One frame stands for the unlike ones on both sides of the plan, which hide as much misfit again.
        self.least_misfit = np.sqrt(2) * self.parts[0].least_misfit

        own = [part.parameters for part in self.parts]
        stiffness, *others = (one.only(one.name == "stiffness") for one in own)
        stiffness, profile = stiffness.join(*others), own[0].covariance("stiffness") - LEVEL_VARIANCE
        linked = (1 - _SHARED_PROFILE) * stiffness.linked["stiffness"]
        linked += _SHARED_PROFILE * np.kron(np.ones((len(own),) * 2), profile)
        linked += _SHARED_PROFILE * np.kron(np.eye(len(own)), np.full(profile.shape, LEVEL_VARIANCE))
        stiffness = replace(
            stiffness,
            deviation=np.sqrt(1 - _SHARED_PROFILE) * stiffness.deviation,
            linked={"stiffness": linked},
        )
        rest = [one.only(~np.isin(one.name, ["stiffness", "mass"])) for one in own]

        # The centre that matters to a sway along x is its y, and the reverse. It wanders a little.
        self._sways, apart = plan.motions[:-1], np.abs(np.arange(count)[:, None] - np.arange(count)) / count
        centres = (
            np.broadcast_to(plan.eccentricity, (2, count))[[1 - axis for axis in self._sways]] / plan.radius
        )
        across = np.kron(np.eye(len(centres)), 0.3**2 + 0.1**2 * np.exp(-apart / 0.4))
        joined = stiffness.join(
            own[0].only(own[0].name == "mass"),
            *rest,
            Parameters.block(
                "centre",
                centres.size,
                0.05,
                centres.ravel(),
                (-3, 3),
                kind="frame",
                stride=0.15,
                linked=across,
            ),
            Parameters.block(
                "gyration", 1, 0.3 if plan.size is None else 0.08, 0, (-2, 2), kind="frame", log=True
            ),
        )
        first = len(stiffness) + count + len(rest[0]) * np.arange(len(own))
        self._columns = [
            np.concatenate([storeys, joined.where("mass"), start + np.arange(len(rest[0]))])
            for storeys, start in zip(joined.where("stiffness").reshape(len(own), -1), first, strict=True)
        ]
        return joined

    def matrices(self, values: Array) -> tuple[Array, Array]:
        planar = [part.matrices(own) for part, own in self._each(values)]
        stiffness = sum(
            one.T @ own @ one for one, (_, own) in zip(self._at_centres(values), planar, strict=True)
        )
        return np.kron(planar[0][0], self._inertia(values)), np.asarray(stiffness)

    def projected_derivatives(self, values: Array, vectors: Array) -> tuple[Projected, Projected]:
        """A centre that moves by d adds d (twist drift_i shear_j + shear_i twist drift_j) to entry ij."""
        count, where = vectors.shape[1], self.parameters.where
        by_floor = vectors.reshape(len(self.structure.mass), len(self.parts), count)
        stiffness, twisting = (
            np.zeros((self.elastic, count, count)),
            np.diff(by_floor[:, -1], axis=0, prepend=0.0),
        )
        centres = where("centre").reshape(len(self._sways), -1)
        for number, ((part, own), moved) in enumerate(
            zip(self._each(values), self._at_centres(values) @ vectors, strict=True)
        ):
            columns, change = part.projected_derivatives(own, moved)[1]
            stiffness[self._columns[number][columns]] += change
            if number < len(self._sways):
                shear = np.cumsum((part.matrices(own)[1] @ moved)[::-1], axis=0)[::-1]
                half = (2 * self._sways[number] - 1) * twisting[:, :, None] * shear[:, None]
                stiffness[centres[number]] = half + half.swapaxes(1, 2)
        weights = np.outer(self.floor_masses(values), self._inertia(values))
        by_mass = by_floor.swapaxes(1, 2) * weights[:, None] @ by_floor
        by_gyration = 2 * by_floor[:, -1].T * weights[:, -1] @ by_floor[:, -1]
        mass = np.append(where("mass"), where("gyration")), np.vstack([by_mass, [by_gyration]])
        return mass, (np.arange(self.elastic), stiffness)

    def floor_masses(self, values: Array) -> Array:
        """Return the mass of each floor."""
        return self.structure.mass * self.parameters.take(values, "mass")

    def stated(self) -> Array:
        values = self.parameters.mean.copy()
        for part, columns in zip(self.parts, self._columns, strict=True):
            values[columns] = part.stated()
        return self._checked(values)

    def highest_frequency(self, values: Array) -> float:
        firsts = self.modes(values).frequency[self.shares(values).argmax(axis=1) < len(self._sways)][
            : len(self._sways)
        ]
        return min(super().highest_frequency(values), _WIDEST_BAND * float(firsts.max()))

    def log_value(self, values: Array) -> Array:
        return self.parameters.take(values, "stiffness")

    def apparent(self, values: Array) -> Array:
        """Return what each planar model reports: that of a building whose centres all lie on one vertical."""
        return np.concatenate([part.apparent(own) for part, own in self._each(values)])

    def bare(self, values: Array) -> Array:
        return np.concatenate([part.bare(own) for part, own in self._each(values)])

    def ambiguity(self, values: Array) -> Array:
        return np.concatenate([part.ambiguity(own) for part, own in self._each(values)])

    def apparent_jacobian(self, values: Array) -> Array:
        every = np.eye(self.elastic)
        pairs = zip(self._each(values), self._columns, strict=True)
        return np.vstack([part.apparent_jacobian(own) @ every[columns] for (part, own), columns in pairs])

    def shares(self, values: Array) -> Array:
        return self.system(values).shares

    def eccentricity(self, values: Array) -> Array:
        return self.plan.radius * self.parameters.take(values, "centre")

    def log_alpha(self, values: Array) -> Array:
        return np.concatenate([part.log_alpha(own) for part, own in self._each(values)])

    def _each(self, values: Array) -> list[tuple[ClassicalModel, Array]]:
        return [(part, values[columns]) for part, columns in zip(self.parts, self._columns, strict=True)]

    def _inertia(self, values: Array) -> Array:
        return np.append(np.ones(len(self._sways)), self.parameters.take(values, "gyration") ** 2)

    def _at_centres(self, values: Array) -> Array:
        """Return T of each motion, shape (motion, floor, degree of freedom)."""
        count = len(self.structure.mass)
        picked = np.eye(count * len(self.parts)).reshape(count, len(self.parts), -1).swapaxes(0, 1).copy()
        twisting = np.diff(picked[-1], axis=0, prepend=0.0)
        for axis, own, centre in zip(
            self._sways, picked, self.parameters.take(values, "centre").reshape(-1, count), strict=False
        ):
            own += np.cumsum((2 * axis - 1) * centre[:, None] * twisting, axis=0)
        return picked
