"""A building model as its masses, members and springs in SI: what a result stores, and another program needs.

Lists run from the bottom up, and None stands for a rigid part. docs/export.md describes each field.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from driftline._arrays import Array
from driftline.models.chain import ChainModel
from driftline.models.hinged import HingedSystem
from driftline.models.interaction import Foundation, on_springs
from driftline.models.model import Model
from driftline.models.spatial import SpatialModel
from driftline.models.structure import TWIST, Structure
from driftline.models.structures.flexure_shear import FlexureShearModel
from driftline.models.structures.frame import FrameModel
from driftline.models.structures.shear import ShearModel
from driftline.models.system import System
from driftline.models.yielding import YieldingFrame
from driftline.records.units import GRAVITY

Motion = Literal["x", "y", "twist"]
MOTION_NAMES: tuple[Motion, ...] = ("x", "y", "twist")
_ABSENT = 1e-5  # a part that changes the storeys' stiffness by less than this share is left out


@dataclass(frozen=True)
class Hinge:
    """A rigid-plastic `Material` in series with a spring. `hardening` is in the unit of that spring."""

    strength: float
    hardening: float
    pinching: float
    degradation: float


@dataclass(frozen=True)
class PlaneFrame:
    """What resists one motion of the floors: storeys and a wall side by side, in series with bending.

    Without `joints` the `storeys` are springs. With them they are the 12 EI / h^3 of a column.
    """

    motion: Motion
    storeys: list[float]
    offsets: list[float] = field(default_factory=list)
    dashpots: list[float] = field(default_factory=list)
    joints: list[float | None] = field(default_factory=list)
    wall: float | None = None
    bending: list[float | None] = field(default_factory=list)
    rocking: float | None = None
    storey_hinges: list[Hinge | None] = field(default_factory=list)
    joint_hinges: list[Hinge | None] = field(default_factory=list)


@dataclass(frozen=True)
class BuildingModel:
    """Rigid floors on `frames`, with every frequency, and each fixed-base mode's damping besides dashpots."""

    levels: list[int]
    heights: list[float]
    masses: list[float]
    frames: list[PlaneFrame]
    frequencies: list[float]
    damping: list[float]
    radius_of_gyration: float | None = None
    foundation: Foundation | None = None
    p_delta: list[float] = field(default_factory=list)
    isolated: list[int] = field(default_factory=list)
    unexplained: float | None = None

    @property
    def yields(self) -> bool:
        """Whether it has hinges or isolators."""
        return any(any(frame.storey_hinges) for frame in self.frames)


def linear_members(model: Model, values: Array, damping: Array | None = None) -> list[BuildingModel]:
    """Return the building with these unknowns, and any other `damping` of its modes.

    The list is empty for a site, and for a model whose members are not known here.
    """
    structure, radius = model.structure, None
    parts = model._each(values) if isinstance(model, SpatialModel) else [(model, values)]
    known = ChainModel, ShearModel, FlexureShearModel, FrameModel
    if structure.is_site or any(type(part) not in known for part, _ in parts):
        return []
    frames, modes = [_frame(part, own) for part, own in parts], model.modes(values)
    if isinstance(model, SpatialModel):
        plan, count = model.plan, len(structure.mass)
        offsets = [*model.eccentricity(values).reshape(-1, count), np.full(count, plan.radius)]
        frames = [
            replace(frame, motion=MOTION_NAMES[motion], offsets=own.tolist())
            for frame, motion, own in zip(frames, plan.motions, offsets, strict=True)
        ]
        radius = plan.radius * model.parameters.take(values, "gyration").item()
    ratios = (modes.damping if damping is None else damping) * (not frames[0].dashpots)
    masses = parts[0][0].cells(parts[0][1])[0]
    return [replace(_building(structure, masses, frames, modes.frequency, ratios), radius_of_gyration=radius)]


def founded_members(fixed: Model, values: Array, foundation: Foundation) -> list[BuildingModel]:
    """Return the `fixed`-base building on a foundation, with the frequencies that it has there."""
    system = on_springs(fixed.system(values).lumped, fixed.structure.elevation[1:], foundation)
    frequencies = (system.omega / (2 * np.pi)).tolist()
    return [
        replace(one, foundation=foundation, frequencies=frequencies) for one in linear_members(fixed, values)
    ]


def yielding_members(
    model: YieldingFrame, values: Array, hardening: Array | None = None, only_isolators: bool = False
) -> BuildingModel:
    """Return the frame with its hinges and P-Delta. `hardening` is as `YieldingFrame.hinged` takes it."""
    hinged, modes, count = model.hinged(values, hardening), model.modes(values), len(model.isolated)
    yields = np.pad(model.isolated, (0, count + 1)) | (not only_isolators)
    hinges = _hinges(np.where(yields[:, None], hinged.laws, np.inf))
    frame = replace(_frame(model, values), storey_hinges=hinges[:count], joint_hinges=hinges[count:])
    return _with_gravity(
        _building(model.structure, hinged.mass, [frame], modes.frequency, modes.damping), model.structure
    )


def twisting_members(hinged: HingedSystem, system: System, structure: Structure) -> BuildingModel:
    """Return the four frames that `twisting_frames` made of a linear `system`."""
    assert structure.plan is not None
    count, radius = len(structure.mass), structure.plan.radius
    springs, laws = hinged.coupling.diagonal().reshape(count, 2, 2), hinged.laws.reshape(count, 2, 2, -1)
    arms = np.einsum("ssae->sae", hinged.loading.reshape(count, 3, count, 2, 2)[:, TWIST]) / springs
    frames = [
        PlaneFrame(
            MOTION_NAMES[axis],
            springs[:, axis, side].tolist(),
            ((2 * axis - 1) * radius * arms[:, axis, side]).tolist(),
            storey_hinges=_hinges(laws[:, axis, side]),
        )
        for axis, side in np.ndindex(2, 2)
    ]
    building = _building(structure, structure.mass, frames, system.omega / (2 * np.pi), system.ratios)
    return _with_gravity(replace(building, radius_of_gyration=radius), structure)


def _building(
    structure: Structure, masses: Array, frames: list[PlaneFrame], frequencies: Array, damping: Array
) -> BuildingModel:
    levels = list(range(1, len(masses) + 1))
    return BuildingModel(
        levels, structure.thickness.tolist(), masses.tolist(), frames, frequencies.tolist(), damping.tolist()
    )


def _with_gravity(building: BuildingModel, structure: Structure) -> BuildingModel:
    """Add the W / h that each storey loses. That of an isolator is part of its own law."""
    lost = GRAVITY * np.cumsum(building.masses[::-1])[::-1] / structure.thickness
    lost[list(structure.isolated)] = 0
    return replace(building, p_delta=lost.tolist(), isolated=[cell + 1 for cell in structure.isolated])


def _frame(model: Model, values: Array) -> PlaneFrame:
    """Undo the scales by which `ShearModel` and `FrameModel` make their unknowns pure numbers."""
    springs, height = model.cells(values)[1], model.structure.thickness
    if not isinstance(model, ShearModel):
        column = model.system(values)
        dashpots = column.lossy(np.array([model.reference]))[:, 0].imag * springs / model.reference
        return PlaneFrame("x", springs.tolist(), dashpots=dashpots.tolist())
    total = height.sum()
    wall, bending, rocking = (
        model.parameters.take(values, name).item() for name in ("wall", "bending", "rocking")
    )
    wall *= model.rigidity * total**2
    columns, joints, flexibility = springs, np.zeros(0), 3 * bending * height / model.rigidity
    if isinstance(model, FrameModel):
        columns, joints, flexibility = model._members(values)
    return PlaneFrame(
        "x",
        columns.tolist(),
        joints=_inverses(joints) if joints.any() else [],
        wall=float(wall) if np.max(12 * wall / height**3 / springs) > _ABSENT else None,
        bending=_inverses(flexibility / (total**2 * height)) if max(flexibility * springs) > _ABSENT else [],
        rocking=float(model.rigidity * total / rocking) if rocking > _ABSENT else None,
    )


def _inverses(flexibilities: Iterable[float]) -> list[float | None]:
    return [float(1 / one) if one > 1e-100 else None for one in flexibilities]


def _hinges(laws: Array) -> list[Hinge | None]:
    return [Hinge(*law) if np.isfinite(law[0]) else None for law in laws.tolist()]
