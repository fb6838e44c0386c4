"""Soil whose Vs varies inside each layer of the job.

Each cell is cut into sublayers of equal travel time, with Vs_j proportional to exp(d_j). The layer's own
unknown stays its thickness over its travel time. So the arrival of a wave depends on the layers alone, and
its reflections on the differences of d, which keeps the fit nearly linear.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array, eigh, real_times
from driftline.models.chain import ChainModel
from driftline.models.column import Column
from driftline.models.model import LEVEL_VARIANCE, MOST_MODES_FITTED, Jacobian, runs_of_lines
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure

# Eight sublayers to the shortest wavelength that is fitted let a boundary lie anywhere, and so many in all
# reach about the eighth mode.
_SUBLAYERS, _TO_A_WAVELENGTH = 32, 8
# Higher than this (Hz), sensors' housings resonate and the wave is mostly scattered. Only a column so short
# that it has fewer than so many modes below is fitted further.
_HIGHEST, _FEWEST_MODES = 15.0, 4
# Vs of soil grows about as depth^0.25, and so as time^0.33.
_DEPTH_POWER, _TIME_POWER = 0.25, 0.33
# Soil is nearly uniform over this share of the travel time from the top. A thinner skin is hardly strained,
# so a fit could make it as soft as it liked to take up misfit, and add a delay that no record shows.
_SKIN = 0.12
# Only peat and lake clay are much softer than this (m/s), and then the whole column is soft too. So the top
# falls below both this and this share of the column's mean only by so much in its log, as one deviation.
_SOFTEST, _SOFTEST_SHARE, _SOFTER_BY = 100.0, 0.3, 0.1
# Around that trend log Vs wanders by this deviation, over this share of the column's travel time.
_WANDER, _WANDER_LENGTH = 0.5, 0.25
_STEP = 0.35  # of log Vs at the boundary of a layer: that of the wander over two sublayers
# Stiffer soil is denser: 1750 kg/m3 at 150 m/s and 2100 at 800 is a power of 0.11. This is the
# deviation of that power inside a layer.
_DENSITY_POWER = 0.08
# Its log wanders by this much too, in so many of the smoothest shapes. Records show only density times Vs.
_DENSITY_WANDER, _DENSITY_SHAPES = 0.06, 5
_DAMPING_TREND = 1.0  # of its log, from the base to the surface
_COMPLEX_STEP = 1e-20
_MOST_DECAY = 100  # half of a log amplitude whose square does not overflow

# A search starts from rock of this log Vs over the soil's, which has these shares of the travel time.
_ROCK, _SOIL_SHARES = np.log(5), (0.25, 0.4, 0.55, 0.7)


class Waves(NamedTuple):
    """The two waves just above each boundary, (line, boundary), and the strain mid-way between, in s2/m."""

    rising: Array
    falling: Array
    strain: Array

    @property
    def motion(self) -> Array:
        """That of each boundary."""
        return self.rising + self.falling


@dataclass(frozen=True, eq=False)
class Profile:
    """Uniform sublayers from the surface down, with G (1 + 2i damping (frequency / reference)^growth).

    `boundaries` (m) has one entry more than `vs` (m/s), `density` (kg/m3) and `damping`. `reference` is Hz.
    """

    boundaries: Array
    vs: Array
    density: Array
    damping: Array
    growth: float = 0.0
    reference: float = 1.0

    def travel_time(self, depths: Array) -> Array:
        """Return the time from the surface to each depth, s."""
        times = np.append(0.0, np.cumsum(np.diff(self.boundaries) / self.vs))
        return np.interp(depths, self.boundaries, times)

    def mean_vs(self, boundaries: Array) -> Array:
        """Return the thickness over the travel time between each two depths."""
        return np.diff(boundaries) / np.diff(self.travel_time(boundaries))

    def mean_over_time(self, values: Array, boundaries: Array) -> Array:
        """Return the mean of the sublayers' `values` between each two depths, weighted by travel time."""
        sums = np.append(0.0, np.cumsum(values * np.diff(self.boundaries) / self.vs))
        return np.diff(np.interp(boundaries, self.boundaries, sums)) / np.diff(self.travel_time(boundaries))

    def roughness(self, boundaries: Array, known: Array) -> Array:
        """Return the share of the travel time between each two depths that steps inside sublayers could move.

        It is the root sum of squares of each step of log Vs times the time across a sublayer there. Steps at
        the `known` depths, which are the job's own boundaries, do not count.
        """
        inner, times = self.boundaries[1:-1], np.diff(self.boundaries) / self.vs
        steps = np.diff(np.log(self.vs)) * (times[1:] + times[:-1]) / 2 * ~np.isin(inner, known)
        sums = np.append(0.0, np.cumsum(np.append(steps**2, 0) + np.append(0, steps**2))) / 2
        squares = np.diff(np.interp(boundaries, self.boundaries, sums))
        return np.sqrt(squares.clip(0)) / np.diff(self.travel_time(boundaries))

    def cut(self, depths: Array) -> "Profile":
        """Return the same soil with further boundaries."""
        apart = np.abs(depths[:, None] - self.boundaries).min(axis=1) > 1e-6 * self.boundaries[-1]
        if not apart.any():
            return self
        boundaries = np.union1d(self.boundaries, depths[apart])
        own = np.searchsorted(self.boundaries, (boundaries[1:] + boundaries[:-1]) / 2) - 1
        return replace(
            self, boundaries=boundaries, vs=self.vs[own], density=self.density[own], damping=self.damping[own]
        )

    def divided(self, counts: Array) -> "Profile":
        """Return the same soil with each sublayer cut into so many equal ones."""
        edges = zip(self.boundaries, self.boundaries[1:], counts, strict=False)
        return self.cut(
            np.concatenate([np.linspace(top, bottom, count + 1)[:-1] for top, bottom, count in edges])
        )

    def column(self, depths: Array | None = None) -> Column:
        """Return the column whose levels are the boundaries, or else these `depths`, the base first."""
        own = self if depths is None else self.cut(depths)
        thickness, loss = np.diff(own.boundaries), own.damping / (2 * np.pi * self.reference) ** self.growth
        nodes = None if depths is None else np.abs(own.boundaries[::-1] - depths[:, None]).argmin(axis=1)
        mass, stiffness = own.density * thickness, own.density * own.vs**2 / thickness
        return Column(mass[::-1], stiffness[::-1], loss[::-1], self.growth, True, nodes)

    def mirrored(self) -> list["Profile"]:
        """Return the soils that have each step of Vs in the upper half of the travel time, and in the lower.

        The surface and the base alone give the same resonances for a step at a share s of that time as at
        1 - s. A large step must be larger than the sum of its two halves, so the steps are scaled to keep the
        first resonances. The sublayers must take equal times.
        """
        steps, lowest = np.diff(np.log(self.vs)), self.column().modes().frequency[:2]

        def moved(side: int, scale: float) -> Profile:
            shares = (1 + side * np.sign(np.arange(len(steps)) - (len(steps) - 1) / 2)) / 2
            vs = np.exp(np.append(0, np.cumsum(scale * shares * (steps + steps[::-1]))))
            vs *= self.vs.mean() / vs.mean()
            return replace(
                self, boundaries=np.append(0, np.cumsum(vs)) / vs.sum() * self.boundaries[-1], vs=vs
            )

        def distance(other: Profile) -> float:
            return float(np.linalg.norm(other.column().modes().frequency[:2] / lowest - 1))

        return [min((moved(side, scale) for scale in (1, 1.15, 1.3, 1.5)), key=distance) for side in (-1, 1)]

    def waves(self, omega: Array) -> Waves:
        """Return the waves for a unit acceleration of the surface, at circular frequencies above 0."""
        loss = self.damping * (omega[:, None] / (2 * np.pi * self.reference)) ** self.growth
        speed = self.vs * np.sqrt(1 + 2j * loss)
        phase = 0.5j * omega[:, None] * np.diff(self.boundaries) / speed
        decay = np.diff(np.cumsum(phase.real, axis=1).clip(max=_MOST_DECAY), axis=1, prepend=0)
        half, impedance = np.exp(decay + 1j * phase.imag), self.density * speed
        rising, falling = np.full((2, len(omega), len(self.boundaries)), 0.5 + 0j)
        middle = np.empty(speed.shape, complex)
        for layer, turn in enumerate(half.T):
            motion, stress = rising[:, layer] + falling[:, layer], rising[:, layer] - falling[:, layer]
            stress *= impedance[:, max(layer - 1, 0)] / impedance[:, layer]
            up, down = (motion + stress) / 2 * turn, (motion - stress) / 2 / turn
            rising[:, layer + 1], falling[:, layer + 1], middle[:, layer] = up * turn, down / turn, up - down
        return Waves(rising, falling, middle / (1j * omega[:, None] * speed))


class Sublayers(NamedTuple):
    """Arrays of shape (..., sublayer) from the base up, in SI."""

    thickness: Array
    vs: Array
    density: Array
    damping: Array


class ProfileModel(ChainModel):
    """Exact propagation through sublayers. The evidence sizes their differences, which may be absent."""

    waves = True
    _steps: tuple[bytes, Sublayers] | None = None

    def __init__(self, structure: Structure, first_frequency: float | None) -> None:
        super().__init__(structure, first_frequency)
        typical = np.exp(self._guess[structure.part])
        if structure.guess is None:
            typical = _middle_depths(structure) ** _DEPTH_POWER
        shares = structure.thickness / typical / np.sum(structure.thickness / typical)
        self._counts = np.ceil(_SUBLAYERS * shares - 0.3).clip(1).astype(int)
        self._cell = np.repeat(np.arange(len(shares)), self._counts)
        self._part = structure.part[self._cell]
        self._in_cell = np.eye(len(shares))[self._cell] / self._counts
        steps = (shares / self._counts)[self._cell]
        self._time = time = 1 - np.cumsum(steps) + steps / 2
        below = (time**4 + _SKIN**4) ** 0.25
        trend = _TIME_POWER * np.log(below)
        wander = _WANDER**2 * np.exp(-np.abs(below[:, None] - below) / _WANDER_LENGTH)
        # What is common to a layer is its own unknown, so only the differences inside it are kept.
        members = structure.membership[self._cell]
        inside = np.eye(len(time)) - members @ np.linalg.pinv(members)
        variances, shapes = eigh(inside @ (wander + np.outer(trend, trend)) @ inside)
        self._shapes = (shapes * np.sqrt(variances.clip(0)))[:, members.shape[1] :]
        self._density_shapes = self._shapes[:, -_DENSITY_SHAPES:] * _DENSITY_WANDER / _WANDER
        self._damping_trend = inside @ time * _DAMPING_TREND * (not structure.fix_damping)
        self.parameters = self.parameters.join(
            Parameters.block("sublayers", self._shapes.shape[1], 1.0, bounds=(-12, 12), stride=1.0),
            Parameters.block("damping trend", 1, 1.0, bounds=(-5, 5), kind="sublayers"),
            Parameters.block("density", self._density_shapes.shape[1], 1.0, bounds=(-4, 4), kind="sublayers"),
            Parameters.block("density power", 1, _DENSITY_POWER, bounds=(-0.2, 0.2), kind="stated mass"),
        )

    def typical(self) -> list[tuple[Array, float]]:
        """Add soil on rock, at the same travel time: its resonances are far from those of uniform soil."""
        found = super().typical()
        for share in _SOIL_SHARES:
            values, contrast = self.parameters.mean.copy(), _ROCK * (self._time > share)
            values[self.parameters.where("sublayers")] = np.linalg.lstsq(self._shapes, contrast, None)[0]
            found.append((values, self.reference))
        return found

    def sublayers(self, values: Array) -> Sublayers:
        """Return the soil for unknowns of shape (..., unknown), which may be complex."""
        structure = self.structure

        def block(name: str) -> Array:
            return values[..., self.parameters.where(name)]

        contrast = block("sublayers") @ self._shapes.T
        shape = np.exp(contrast)
        of_cell = shape @ self._in_cell
        slowness = (structure.thickness / of_cell) @ structure.membership / structure.lengths
        vs = shape * (slowness * np.exp(self._held + block("stiffness") @ self.spread.T))[..., self._part]
        thickness = shape * (structure.thickness / self._counts / of_cell)[..., self._cell]
        inside = block("density power") * contrast + block("density") @ self._density_shapes.T
        factor = np.exp(block("mass")[..., self._part] + inside)
        if structure.fix_damping:
            log_damping = self.log_damping(self.parameters.mean)
        else:
            log_damping = block("loss") + block("damping")
        damping = np.exp(log_damping[..., self._part] + block("damping trend") * self._damping_trend)
        return Sublayers(thickness, vs, (structure.mass / structure.thickness)[self._cell] * factor, damping)

    def profile(self, values: Array) -> Profile:
        """Return the soil with these unknowns."""
        thickness, vs, density, damping = (one[::-1] for one in self.sublayers(values))
        boundaries = np.append(0.0, np.cumsum(thickness))
        boundaries[np.cumsum(self._counts[::-1])] = self.structure.positions[-2::-1]  # without the rounding
        return Profile(
            boundaries, vs, density, damping, self._growth_of(values), self.reference / (2 * np.pi)
        )

    def assemble(self, values: Array) -> Column:
        return replace(self.profile(values).column(), nodes=np.append(0, np.cumsum(self._counts)))

    def restraints(self, values: Array) -> tuple[Array, Array]:
        """Score the step of Vs at each layer's boundary, and a top that is softer than soil can be.

        The step has heavy tails: a sensor is seldom on a boundary, but rock may lie right under soil. A
        velocity log takes the place of both.
        """
        if self.structure.vs_uncertainty is not None:
            return super().restraints(values)
        soil, tops = self._nudged(values), np.flatnonzero(np.diff(self._part))
        steps = np.log(soil.vs[:, tops + 1] / soil.vs[:, tops])
        floor = _SOFTEST_SHARE * self.structure.positions[0] / np.sum(soil.thickness / soil.vs, axis=1)
        softer = np.log(np.where(floor.real < _SOFTEST, floor, _SOFTEST) / soil.vs[:, -1]) / _SOFTER_BY
        scores = np.column_stack([2 * np.arcsinh(steps / (2 * _STEP)), softer * (softer.real > 0)])
        return scores[0].real, scores.imag.T / _COMPLEX_STEP

    def highest_frequency(self, values: Array) -> float:
        """Return what the sublayers resolve, or more if the job has many layers: a mode for each."""
        time = np.sum(self.structure.lengths * np.exp(-self.log_value(values)))
        modes = np.clip(len(self.spread), _FEWEST_MODES, MOST_MODES_FITTED) - 0.5
        return float(max(min(_SUBLAYERS / _TO_A_WAVELENGTH / time, _HIGHEST), modes / (2 * time)))

    def jacobian(self, values: Array, rows: Array) -> Jacobian:
        """Apply the chain rule to the derivatives by each sublayer's log stiffness and log mass."""
        count, column = len(self.parameters), self.system(values)
        chain, levels = self._chain_rule(values), np.flatnonzero(rows.any(axis=0))
        acting = [np.flatnonzero(one.any(axis=1)) for one in chain]

        def at(omega: Array, base: Array) -> Array:
            lossy, cells = column.lossy(omega), column.propagate(levels, omega, True)[1]
            lossier = cells[0] * (lossy / (1 + lossy))[:, None]
            by_level = np.zeros((count, len(levels) * len(omega)), complex)
            for own, factors, by_cell in zip(acting, chain, (*cells, lossier), strict=True):
                by_level[own] += real_times(factors[own], by_cell.reshape(len(lossy), -1))
            by_level[self.parameters.where("growth")] = (
                lossier.sum(axis=0) * np.log(omega / self.reference)
            ).ravel()
            return real_times(rows[:, levels], by_level.reshape(count, len(levels), -1)) * base[:, 0]

        return at

    def gradient(self, values: Array, rows: Array, omega: Array, base: Array, weight: Array) -> Array:
        """Sum over the lines and the levels first, and then apply the chain rule."""
        column, levels = self.system(values), np.flatnonzero(rows.any(axis=0))
        by_level, by_cell = (
            (weight @ rows[:, levels] * base).T,
            np.empty((2, len(column.mass), len(omega)), complex),
        )
        for part in runs_of_lines(len(omega)):
            cells = column.propagate(levels, omega[part], True)[1]
            by_cell[:, :, part] = np.einsum("kcvl,vl->kcl", cells, by_level[:, part].copy())
        lossy = column.lossy(omega)
        lossier = (by_cell[0] * lossy / (1 + lossy)).real
        sums = [*by_cell.real.sum(axis=2), lossier.sum(axis=1)]
        gradient = np.einsum("kuc,kc->u", self._chain_rule(values), sums)
        gradient[self.parameters.where("growth")] = lossier.sum(axis=0) @ np.log(omega / self.reference)
        return gradient

    def _chain_rule(self, values: Array) -> Array:
        """Return d(log stiffness, log mass, log damping)/dx, shape (3, unknown, sublayer)."""
        thickness, vs, density, damping = (
            one.imag / one.real / _COMPLEX_STEP for one in self._nudged(values)
        )
        return np.array([density + 2 * vs - thickness, density + thickness, damping])

    def _nudged(self, values: Array) -> Sublayers:
        """Return the soil after a complex step in each unknown, which is remembered."""
        own = values[: len(self.parameters)]
        if self._steps is None or self._steps[0] != own.tobytes():
            self._steps = own.tobytes(), self.sublayers(own + 1j * _COMPLEX_STEP * np.eye(len(own)))
        return self._steps[1]

    def _stiffness_prior(self) -> tuple[Array, Array, Array]:
        """Return a velocity log with its uncertainty, or else a loose level with a trend in log depth."""
        structure = self.structure
        count, members = len(structure.unknown), structure.membership
        if structure.vs_uncertainty is not None:
            # Half of a log's variance is common to its layers, as one survey measured them all.
            deviation = structure.vs_uncertainty / np.sqrt(2)
            return self._guess, np.outer(deviation, deviation), deviation
        depth = np.log(_middle_depths(structure)) @ members / members.sum(axis=0)
        depth -= np.average(depth, weights=structure.lengths)
        wander = np.exp(-np.abs(depth[:, None] - depth))
        shared = LEVEL_VARIANCE + _DEPTH_POWER**2 * np.outer(depth, depth) + 0.25**2 * wander
        return self.centre, shared, np.full(count, 0.25)


def _middle_depths(structure: Structure) -> Array:
    """Return the depth of the middle of each cell, below a point a little above the surface."""
    return structure.positions[1:] + structure.thickness / 2 + _SKIN**2 * structure.positions[0]
