"""The degrees of freedom of a structure, and what each sensor reads of them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, real_times
from driftline.models.structure import Structure, X
from driftline.records.observations import Station


@dataclass(frozen=True, eq=False)
class Dofs:
    """The `level` and the `motion` of each degree of freedom. Those of the lowest level come first.

    They are the *inputs*: the base drives them, and nothing is assumed of their motion.
    """

    level: Array
    motion: Array

    @classmethod
    def of(cls, levels: int, motions: tuple[int, ...] = (X,), inputs: tuple[int, ...] | None = None) -> Self:
        """Return the same motions on each of so many levels. The base has only the `inputs`, if given."""
        level, motion = np.repeat(np.arange(levels), len(motions)), np.tile(motions, levels)
        kept = (level > 0) | np.isin(motion, inputs or motions)
        return cls(level[kept], motion[kept])

    @cached_property
    def inputs(self) -> int:
        """The number of inputs."""
        return int(np.sum(self.level == self.level[0]))

    @cached_property
    def rigid(self) -> Array:
        """The motion of each degree of freedom under a slow unit motion of each input, shape (dof, input)."""
        return (self.motion[:, None] == self.motion[: self.inputs]).astype(float)

    @cached_property
    def every(self) -> Array:
        """The rows that read each degree of freedom."""
        return np.eye(len(self.level))

    @cached_property
    def top(self) -> Array:
        """The rows that read the top level, one for each input."""
        return self.every[(self.level == self.level[-1]) & self.rigid.any(axis=1)]


@dataclass(frozen=True, eq=False)
class Readout:
    """Channel c reads (i omega)^-integrations times `weights[c]` (on `MOTIONS`) of its level's acceleration.

    A `relative` channel leaves out the rigid motion with the base.
    """

    levels: Array
    relative: Array
    integrations: Array
    weights: Array

    @classmethod
    def at(
        cls,
        levels: ArrayLike,
        relative: ArrayLike = 0.0,
        integrations: ArrayLike = 0,
        angle: ArrayLike = 0.0,
        place: ArrayLike = (0.0, 0.0),
    ) -> Self:
        """Return horizontal sensors at a `place` (x, y) in plan, m, and an `angle` from x towards y, rad.

        Each reads (u_x - y twist) cos(angle) + (u_y + x twist) sin(angle).
        """
        count, (x, y) = np.size(levels), np.transpose(place)
        cosine, sine = np.cos(np.full(count, angle)), np.sin(np.full(count, angle))
        weights = np.column_stack([cosine, sine, x * sine - y * cosine, np.zeros(count)])
        return cls(np.asarray(levels), np.full(count, relative, float), np.full(count, integrations), weights)

    @classmethod
    def of(cls, stations: tuple[Station, ...], structure: Structure) -> Self:
        """Place stations on the levels of a structure."""
        levels = structure.levels([station.position for station in stations])
        planar = cls.at(levels, [one.relative for one in stations], [one.integrations for one in stations])
        if structure.plan is None:
            return planar
        weights = [(one.axis == X, one.axis != X, one.arm / structure.plan.radius, 0) for one in stations]
        return replace(planar, weights=np.array(weights, dtype=float))

    @classmethod
    def of_views(cls, structure: Structure) -> Self:
        """Return a channel on each level for each motion that is reported, and for each edge of the plan."""
        count = len(structure.positions)
        if structure.plan is None:
            return cls.at(np.arange(count))
        views = structure.plan.views
        return replace(cls.at(np.tile(np.arange(count), len(views))), weights=np.repeat(views, count, axis=0))

    def only(self, channels: Array) -> Self:
        """Return some of the channels."""
        return type(self)(*(column[channels] for column in vars(self).values()))

    def rows(self, dofs: Dofs) -> Array:
        """Return the row of each channel over the degrees of freedom, shape (channel, dof)."""
        rows = (self.levels[:, None] == dofs.level) * self.weights[:, dofs.motion]
        rows[:, : dofs.inputs] -= self.relative[:, None] * (rows @ dofs.rigid)
        return rows

    def units(self, omega: Array) -> Array:
        """Return the factor from acceleration to each channel's quantity, shape (line, channel)."""
        if not self.integrations.any():
            return np.ones((len(omega), len(self.levels)), complex)
        return (1j * omega[:, None]) ** -self.integrations

    def read(self, motion: Array, omega: Array, dofs: Dofs | None = None) -> Array:
        """Return what the channels read of accelerations (line, dof, ...); by default, one dof a level."""
        rows = self.rows(dofs or Dofs.of(motion.shape[1]))
        picked = real_times(rows, motion.reshape(*motion.shape[:2], -1).astype(complex, copy=False))
        picked *= self.units(omega)[:, :, None]
        return picked.reshape(len(omega), len(rows), *motion.shape[2:])
