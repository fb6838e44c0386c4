"""The frame model with plastic hinges, isolation layers and P-Delta."""

from dataclasses import astuple, replace

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.models.hinged import HingedResponse, HingedSystem
from driftline.models.line import chain_matrix, eigenmodes
from driftline.models.materials import Material
from driftline.models.parameters import Parameters
from driftline.models.structure import Structure
from driftline.models.structures.frame import FrameModel
from driftline.models.system import System
from driftline.records.units import GRAVITY

_STRONG_COLUMN = 1.3  # design codes ask for columns at least 1.2 times as strong as the beams
_RIGID = 1e-4  # the flexibility of a joint that does not turn, over that of its storey


class YieldingFrame(FrameModel):
    """The column can slip in each storey, as when both its ends hinge. So can the beams and the footing.

    "yield" is each storey's drift ratio when its beams yield, and "columns" a factor on it for the column.
    An isolation layer is a column alone, whose "yield" is its strength over the weight that it carries, and
    "sliding" its stiffness beyond that over its first. The hinges are listed as the columns, the footing, and
    the beams from the bottom up.
    """

    def __init__(self, structure: Structure, yield_drift: Array | float) -> None:
        self.isolated = np.isin(np.arange(len(structure.mass)), structure.isolated)
        super().__init__(replace(structure.freed(), model="frame", plan=None), None, None)
        count, height = len(self.isolated), structure.elevation[1:] / structure.elevation[-1]
        self._strains[np.tile(self.isolated, 2), count:] = 0
        alike = np.outer(~self.isolated, ~self.isolated)
        wander = alike * np.exp(-np.abs(height[:, None] - height) / 0.4)
        level = np.log(np.where(self.isolated, 0.06, yield_drift))
        elastic = self.parameters
        loose = elastic.deviation.copy()
        loose[elastic.where("stiffness")[self.isolated]] = 1.5
        self.parameters = replace(elastic, deviation=loose).join(
            Parameters.block(
                "yield",
                count,
                np.where(self.isolated, 0.8, 0.15),
                level,
                (level - 3, level + 5),
                log=True,
                linked=0.6**2 * alike + 0.2**2 * wander,
            ),
            Parameters.block("columns", count, 0.35, 0.2, (-2, 3), log=True, linked=0.2**2 * alike),
            Parameters.block("hardening", 1, 1.0, np.log(0.03), (-7, np.log(0.3)), log=True),
            Parameters.block("pinching", 1, 0.6, 0.0, (0, 1), stride=0.2),
            Parameters.block("degradation", 1, 0.6, 0.0, (0, 3), stride=0.2),
            Parameters.block("sliding", self.isolated.sum(), 1.5, np.log(0.1), (-9, 2), log=True),
        )

    def blocks(self) -> list[Parameters]:
        """Records that hold yielding cannot tell one floor's beams or stretch from another's: hold those."""
        held = {"beams", "stretch", *["wall"] * bool(self.isolated.any())}
        return [
            replace(one, deviation=np.full(len(one), 1e-9), linked={}) if one.name[0] in held else one
            for one in super().blocks()
        ]

    def acting(self, response: HingedResponse) -> Array:
        """Return the indices of the unknowns that are not held, and that have an effect on `response`."""
        count, where, yielded = (
            len(self.isolated),
            self.parameters.where,
            np.abs(response.deformation).max(axis=0) > 0,
        )
        acting = self.parameters.deviation > 1e-6
        acting[where("yield")] = yielded @ self.to_storeys() > 0
        acting[where("columns")] = (
            yielded[:count] | (np.arange(count) == 0) & yielded[count]
        ) & ~self.isolated
        for name in ("hardening", "pinching", "degradation"):
            acting[where(name)] = yielded[count:].any() or (yielded[:count] & ~self.isolated).any()
        return np.flatnonzero(acting)

    def stronger(self, values: Array, log_factor: float) -> Array:
        """Return the unknowns with all but the isolators stronger by a factor, within the bounds."""
        values = values.copy()
        values[self.parameters.where("yield")[~self.isolated]] += log_factor
        return self.parameters.bounded(values)

    def mechanism(self, weak: int | None) -> Parameters:
        """Return the prior of a frame whose columns are stronger than its beams, but for a `weak` storey."""
        columns, mean, deviation = (
            self.parameters.where("columns"),
            *(one.copy() for one in (self.parameters.mean, self.parameters.deviation)),
        )
        mean[columns], deviation[columns] = np.where(np.arange(len(columns)) == weak, -0.3, 0.4), 0.12
        return replace(self.parameters, mean=mean, deviation=deviation)

    def with_material(self, values: Array, material: Material) -> Array:
        """Return the unknowns with those of `material`."""
        values, (hardening, *rest) = values.copy(), astuple(material)
        for name, value in zip(vars(material), (np.log(max(hardening, 1e-9)), *rest), strict=True):
            values[self.parameters.where(name)] = value
        return values

    def matrices(self, values: Array) -> tuple[Array, Array]:
        return self._hinged(values)[:2]

    def with_yield_drifts(self, values: Array, ratios: Array, material: Material) -> Array:
        """Return the unknowns of storeys that yield at these drift ratios. In a chain, the columns do."""
        values, where = self.with_material(values, material), self.parameters.where
        (mass, springs), beams = self.cells(values), 1e3 if self.structure.joints == 0 else 1.0
        bearing = springs * self.structure.thickness / _weights(mass)
        values[where("yield")] = np.log(ratios * np.where(self.isolated, bearing, beams))
        values[where("columns")] = np.log(1 / beams if beams > 1 else _STRONG_COLUMN)
        return values

    def hinged(self, values: Array, hardening: Array | None = None) -> HingedSystem:
        """Return the structure with these unknowns, and with any `hardening` of each storey's own."""
        mass, stiffness, loading, coupling = self._hinged(values)
        omega, vectors = eigenmodes(mass, stiffness)
        ratios = self.law.ratios(values[self.elastic : self.elastic + len(self.law.parameters)], omega)
        inertia = mass[:, None] * vectors
        damping = inertia * (2 * ratios * omega) @ inertia.T
        return HingedSystem(
            mass,
            stiffness,
            damping,
            np.ones((len(mass), 1)),
            loading,
            coupling,
            self._laws(values, hardening),
        )

    def yield_drift(self, values: Array) -> Array:
        """Return each storey's drift ratio when a hinge in or beside it yields, under first-mode loads."""
        hinged = self.hinged(values)
        shape = eigenmodes(hinged.mass, hinged.stiffness)[1][:, 0]
        demand = np.abs(shape @ hinged.loading) / hinged.laws[:, 0]
        worst = (demand[:, None] * (self.to_storeys() > 0)).max(axis=0)
        return np.asarray(np.abs(np.diff(shape, prepend=0)) / self.structure.thickness / worst)

    def effective(self, values: Array, travel: Array) -> tuple[Array, Array]:
        """Return each isolation layer's period (s) and damping ratio in a cycle of this `travel` (m).

        The period is that of the mass above on the secant stiffness k, and the ratio is the area of the
        loop over 2 pi k travel^2.
        """
        (mass, springs), own = self.cells(values), np.flatnonzero(self.isolated)
        strength, after = self._laws(values)[own, :2].T
        slip = ((springs[own] * travel - strength) / (springs[own] + after)).clip(0)
        secant = springs[own] * (1 - slip / travel)
        period = 2 * np.pi * np.sqrt(_weights(mass)[own] / GRAVITY / secant)
        return period, 4 * strength * slip / (2 * np.pi * secant * travel**2)

    def to_storeys(self) -> Array:
        """Return the share, shape (hinge, storey), of each hinge that belongs to each storey."""
        count = len(self.isolated)
        beside = (np.eye(count + 1, count) + np.eye(count + 1, count, -1)) * ~self.isolated
        return np.vstack([np.eye(count), beside / beside.sum(axis=1, keepdims=True).clip(1)])

    def _members(self, values: Array) -> tuple[Array, Array, Array]:
        columns, joints, bending = super()._members(values)
        springs = self.cells(values)[1]
        unit = 1 / (springs * self.structure.thickness**2)
        slab = np.append(False, self.isolated)  # on isolators, the columns stand on a stiff floor
        joints = np.maximum(joints * ~slab, _RIGID * np.append(unit, unit[-1]))
        return np.where(self.isolated, springs, columns), joints, bending * ~self.isolated

    def _hinged(self, values: Array) -> tuple[Array, Array, Array, Array]:
        """Return M, K, B and S: condense the joints' turns, then add overall bending and rocking."""
        mass, (columns, joints, bending), take = (
            self.cells(values)[0],
            self._members(values),
            self.parameters.take,
        )
        count = len(mass)
        whole = self._strains.T * np.tile(columns, 2) @ self._strains
        members = np.append(columns, 1 / joints)
        loading = np.vstack([self._strains[:count], np.eye(count + 1, 2 * count + 1, count)]).T * members
        sides = np.hstack([whole[count:, :count], loading[count:]])
        lost = sides.T @ np.linalg.solve(whole[count:, count:] + np.diag(1 / joints), sides)
        racking = whole[:count, :count] - lost[:count, :count] + take(values, "wall") * self._wall
        loading, coupling = loading[:count] - lost[:count, count:], np.diag(members) - lost[count:, count:]

        flexibility = (
            self._moments.T * np.tile(bending, 2) @ self._moments + take(values, "rocking") * self._rocking
        )
        through = np.linalg.solve(np.eye(count) + racking @ flexibility, np.hstack([racking, loading]))
        coupling -= loading.T @ flexibility @ through[:, count:]
        # An isolator's P-Delta is part of its stiffness beyond yield.
        gravity = chain_matrix(_weights(mass) / self.structure.thickness * ~self.isolated)
        stiffness = through[:, :count] - gravity
        return mass, (stiffness + stiffness.T) / 2, through[:, count:], coupling

    def _laws(self, values: Array, hardening: Array | None = None) -> Array:
        """Size the hinges so that a storey among others like it yields at its drift, and then hardens."""
        (mass, springs), take, height = self.cells(values), self.parameters.take, self.structure.thickness
        shear = take(values, "yield") * np.where(self.isolated, _weights(mass), springs * height)
        after = take(values, "hardening") * springs
        after[self.isolated] = take(values, "sliding") * springs[self.isolated]
        after = after if hardening is None else hardening * springs
        factor = np.where(self.isolated, 1.0, take(values, "columns"))

        def at_joints(storeys: Array) -> Array:
            return np.convolve(storeys * ~self.isolated, [0.5, 0.5])

        moment = at_joints(shear * height)
        moment[0] *= 1.3 * factor[0]  # the footing is a column's end, which takes more than half its moment
        moment[np.append(False, self.isolated) | (moment == 0)] = np.inf
        fixed = np.append(~self.isolated, np.ones(len(moment)))
        laws = [np.append(factor * shear, moment), np.append(after, at_joints(after * height**2))]
        return np.column_stack([*laws, fixed * take(values, "pinching"), fixed * take(values, "degradation")])


def twisting_frames(
    system: System, structure: Structure, yield_drift: Array, material: Material, hardening: Array
) -> HingedSystem:
    """Return a chain of rigid floors in three dimensions, with each storey as two frames along each axis.

    They stand either side of the centre of stiffness, as far apart as the torsional stiffness asks, and each
    yields by itself. The hinges run by storey, axis and side.
    """
    count, inertia = len(structure.mass), system.mass @ system.vectors
    stiffness, plain = inertia * system.omega**2 @ inertia.T, ~np.isin(np.arange(count), structure.isolated)
    summing = np.kron(np.tril(np.ones((count, count))), np.eye(3))
    storeys, rows, laws = (summing.T @ stiffness @ summing).reshape(count, 3, count, 3), [], []
    for storey, (weight, height) in enumerate(
        zip(_weights(structure.mass), structure.thickness, strict=True)
    ):
        own = storeys[storey, :, storey] + plain[storey] * weight / height * np.eye(3)
        springs, centre = own.diagonal()[:2], own[:2, 2] / own.diagonal()[:2]
        arm = np.sqrt((own[2, 2] - springs @ centre**2) / springs.sum())
        rows.append([[*np.eye(2)[axis], centre[axis] + side] for axis in (0, 1) for side in (-arm, arm)])
        decay = plain[storey] * material.pinching, plain[storey] * material.degradation
        laws += [
            [k, k * yield_drift[storey] * height, k * hardening[storey], *decay]
            for k in springs.repeat(2) / 2
        ]
    strains, table = linalg.block_diag(*rows) @ np.linalg.inv(summing), np.array(laws)
    rigid, damping = system.dofs.rigid[system.dofs.inputs :], inertia @ system.coupling @ inertia.T
    return HingedSystem(
        system.mass.diagonal(),
        stiffness,
        damping,
        rigid,
        strains.T * table[:, 0],
        np.diag(table[:, 0]),
        table[:, 1:].copy(),
    )


def _weights(mass: Array) -> Array:
    return GRAVITY * np.cumsum(mass[::-1])[::-1]
