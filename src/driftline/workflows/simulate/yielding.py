"""The response of a building whose job gives its storeys a `yield_drift`."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.hinged import HingedSystem
from driftline.models.materials import MATERIALS, Material
from driftline.models.model import DEFAULT_DAMPING
from driftline.models.structure import Structure
from driftline.models.system import System
from driftline.models.yielding import YieldingFrame, twisting_frames
from driftline.signals.filtering import upsampled
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Analysis, Estimate

_RESOLVED = 6  # times the first frequency: the step is short against that period
_COLLAPSE = 0.2  # a drift ratio that no storey survives


@dataclass(frozen=True, eq=False)
class Yielded:
    """The floors' absolute acceleration and relative displacement, and what remains of that at rest.

    `yield_drift` (a ratio) and `dissipated` (J) have the shape (direction, storey).
    """

    acceleration: Array
    displacement: Array
    remains: Array
    yield_drift: Array
    dissipated: Array


def stated_frame(job: Job, structure: Structure) -> tuple[YieldingFrame, Array, Array]:
    """Return the job's frame or chain, its unknowns, and each storey's hardening."""
    ratios, material, hardening = stated_yielding(job, structure, ("auto", "shear", "frame"))
    damping = np.array([DEFAULT_DAMPING]) if structure.damping is None else structure.damping
    joints = structure.joints if structure.model == "frame" else 0.0
    model = YieldingFrame(replace(structure, damping=damping, fix_damping=True, joints=joints), 1.0)
    return model, model.with_yield_drifts(model.stated(), ratios, material), hardening


def shake_planar(job: Job, structure: Structure, base: Array, dt: float) -> Yielded:
    """Return the response of the job's frame or chain to the acceleration `base`, of shape (time,)."""
    model, values, hardening = stated_frame(job, structure)
    hinged, shares = model.hinged(values, hardening), model.to_storeys()
    return _respond(hinged, structure, base[:, None], dt, model.yield_drift(values)[None], shares[:, None])


def shake_spatial(job: Job, structure: Structure, system: System, base: Array, dt: float) -> Yielded:
    """Return that of the linear `system`, once it yields, to accelerations along x and y."""
    ratios, material, hardening = stated_yielding(job, structure, ("auto", "shear"))
    hinged, count = twisting_frames(system, structure, ratios, material, hardening), len(ratios)
    shares = np.einsum("st,ae,f->safet", np.eye(count), np.eye(2), np.ones(2)).reshape(-1, 2, count)
    return _respond(hinged, structure, base, dt, np.array([ratios] * 2), shares)


def with_hinges(analysis: Analysis, found: Yielded, axis: int) -> Analysis:
    """Return the analysis along one axis with each storey's residual drift, ductility and energy."""
    count, storeys = len(analysis.storeys), []
    residuals = np.diff(found.remains.reshape(count, -1)[:, axis], prepend=0) / np.diff(analysis.heights)
    rows = zip(analysis.storeys, residuals, found.yield_drift[axis], found.dissipated[axis], strict=True)
    for storey, residual, ratio, energy in rows:
        own = {"residual_drift_ratio": residual, "yield_drift_ratio": ratio, "dissipated_energy": energy}
        own["ductility"] = storey.worst_drift_ratio.value / ratio
        storeys.append(storey.model_copy(update={name: Estimate.of([one] * 3) for name, one in own.items()}))
    isolators = [
        one.model_copy(update={"residual_travel": Estimate.of([residuals[one.storey - 1] * height] * 3)})
        for one in analysis.isolators
        for height in [np.diff(analysis.heights)[one.storey - 1]]
    ]
    yielded = any(
        energy > 0 for one, energy in zip(storeys, found.dissipated[axis], strict=True) if not one.isolated
    )
    return analysis.model_copy(
        update={"storeys": storeys, "isolators": isolators, "yielding_probability": float(yielded)}
    )


def stated_yielding(job: Job, structure: Structure, models: tuple[str, ...]) -> tuple[Array, Material, Array]:
    """Return each storey's yield drift ratio, the material, and each storey's hardening."""
    building, count = job.building, len(structure.mass)
    assert building is not None
    if structure.model not in models or structure.damping_model == "storey" or job.foundation is not None:
        raise InputError(
            f"simulate yields only with a model of {' or '.join(models)} here, and with no storey dashpots "
            "or [foundation]. Change that, or remove 'yield_drift'."
        )
    material = MATERIALS[building.material or "steel"]
    hardening = np.full(count, material.hardening if building.hardening is None else building.hardening)
    return np.full(count, building.yield_drift), material, hardening / (1 - hardening)


def _respond(
    hinged: HingedSystem, structure: Structure, base: Array, dt: float, yield_drift: Array, shares: Array
) -> Yielded:
    """`shares` (hinge, direction, storey) says where each hinge's energy counts."""
    first = np.sqrt(np.abs(np.linalg.eigvals(hinged.stiffness / hinged.mass[:, None])).min())
    fine, factor = upsampled(base, _RESOLVED * first, dt)
    with np.errstate(all="ignore"):
        response = hinged.respond(fine, dt / factor)
    sway = np.diff(response.displacement.reshape(len(fine), len(structure.mass), -1), axis=1, prepend=0)
    ratios = np.delete(np.abs(sway).max(axis=2) / structure.thickness, structure.isolated, axis=1)
    if (fallen := ~(ratios < _COLLAPSE).all(axis=1)).any():
        raise InputError(
            f"The building collapses under its own weight, {fallen.argmax() * dt / factor:.3g} s into the "
            "shaking. Raise 'yield_drift' or 'hardening', or shake it less."
        )
    plastic = response.deformation[-max(len(fine) // 20, 1) :].mean(axis=0)
    return Yielded(
        hinged.acceleration(response, dt / factor)[::factor],
        response.displacement[::factor],
        hinged.plastic @ plastic,
        yield_drift,
        np.tensordot(response.dissipated, shares, 1),
    )
