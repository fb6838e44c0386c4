"""A building as an OpenSeesPy script: tables of its floors and members, and the code that builds them."""

from collections.abc import Iterable
from dataclasses import asdict
from itertools import zip_longest
from typing import Any

import numpy as np
from scipy import optimize

from driftline.models.members import BuildingModel, Hinge, PlaneFrame
from driftline.workflows.export.buildings import REBUILT, Export, exports_of
from driftline.workflows.export.scripts import render
from driftline.workflows.results.schema import Result

_SAME_FREQUENCY = 0.01
_SAME_DAMPING = 1e-3  # the share by which a mode's ratio may differ from Rayleigh's law
_PINCHED = 0.02  # less pinching or degradation than this is not worth a remark
_INEXACT = (
    "Approximation: its hinges pinch or degrade. OpenSees's materials follow their unloading and reloading "
    "only roughly, so histories after yield can differ from driftline's by 20 % or more."
)


def opensees_script(result: Result) -> tuple[str, list[str]]:
    """Return the script, and what its user should be told."""
    exports = exports_of(result)
    notes = [f"Model '{one.name}': {text}" for one in exports for text in _cautions(one)]
    if len(exports) > 1:
        names = ", ".join(one.name for one in exports)
        notes.append(
            f"The script holds the models {names}. build() makes the first unless it is given a name."
        )
    return render("opensees", result, models=[_tables(one) for one in exports]), notes


def _tables(export: Export) -> dict[str, Any]:
    model, rayleigh = export.model, _rayleigh(export.model)
    frames = [_frame(frame, model) for frame in model.frames]
    if rayleigh and model.isolated:
        rayleigh = _without_mass_term(rayleigh, model, frames)
    return {
        "name": export.name,
        "remarks": list(dict.fromkeys([export.origin, *_cautions(export), *_remarks(model)])),
        "pairs": [[own, *reported.numbers] for own, reported in export.pairs],
        "floors": _floors(model),
        "frames": frames,
        "foundation": model.foundation and asdict(model.foundation),
        "rayleigh": rayleigh,
        "modal": model.damping if any(model.damping) and not rayleigh else [],
    }


def _differences(export: Export) -> list[str]:
    """Say how far the first three frequencies are from those reported, if that matters."""
    worst = max((abs(own / reported.value - 1) for own, reported in export.pairs[:3]), default=0.0)
    if worst <= _SAME_FREQUENCY:
        return []
    cause = (
        "Its own are those before any yielding, and the result's may be averages over the record."
        if export.model.yields
        else "The result's are those of the records, which this model follows only so far. Its histories "
        "will differ from theirs by more."
    )
    return [f"Its first frequencies differ from the result's by up to {100 * worst:.1f} %. {cause}"]


def _cautions(export: Export) -> list[str]:
    """Return the remarks that the user is told at once."""
    hinges = [
        one for frame in export.model.frames for one in (*frame.storey_hinges, *frame.joint_hinges) if one
    ]
    inexact = any(max(one.pinching, one.degradation) > _PINCHED for one in hinges)
    return [export.origin] * (export.origin == REBUILT) + _differences(export) + [_INEXACT] * inexact


def _remarks(model: BuildingModel) -> list[str]:
    """Say what the model leaves open, and where OpenSees only approximates it."""
    remarks = []
    if model.levels[-1] > len(model.levels):
        remarks.append("Neighbouring storeys were merged, so only some levels have a floor.")
    if model.foundation:
        remarks.append("Shake it with the free field at the ground surface, not with the record of level 0.")
    if model.unexplained is not None:
        remarks.append(
            f"Drawn towards the records by an observer, the frame left {100 * model.unexplained:.2g} % of "
            "the motion unexplained. Here it runs free, and so strays further. The strength of a hinge that "
            "did not yield in those records is mostly a guess."
        )
    if model.yields:
        remarks.append(
            "Approximation: driftline damps only the elastic part of the motion. Rayleigh's term in the "
            "tangent stiffness does the same, but damping by mass or by mode resists plastic motion too."
        )
    if model.isolated:
        remarks.append("The isolators have their own `beta`, in place of any term in the mass.")
    return remarks


def _rayleigh(model: BuildingModel) -> list[float]:
    """Return the factors on M and on K, if they give every mode its damping."""
    omega, ratios = 2 * np.pi * np.array(model.frequencies), np.array(model.damping)
    if model.foundation or not ratios.any():
        return []
    terms = np.column_stack([(len(omega) > 1) / omega, omega]) / 2
    factors = optimize.nnls(terms / ratios.clip(1e-9)[:, None], np.ones(len(omega)))[0]
    return factors.tolist() if np.allclose(terms @ factors, ratios, rtol=_SAME_DAMPING, atol=1e-5) else []


def _without_mass_term(
    rayleigh: list[float], model: BuildingModel, frames: list[dict[str, Any]]
) -> list[float]:
    """Return factors that do not brake the sliding of isolators, and give these their own `beta` in `frames`.

    The isolators take the term in the mass for the first mode, and the storeys take it for the second.
    """
    by_mass, by_stiffness = rayleigh
    for cell in map(model.levels.index, model.isolated):
        spring = np.sum([frame.storeys[cell] for frame in model.frames]) / len(
            {one.motion for one in model.frames}
        )
        for frame in frames:
            frame["storeys"][cell]["beta"] = by_stiffness + by_mass * sum(model.masses[cell:]) / spring
    second = 2 * np.pi * model.frequencies[:: len(model.frequencies) // len(model.levels)][:2][-1]
    return [0.0, by_stiffness + by_mass / second**2]


def _floors(model: BuildingModel) -> list[dict[str, Any]]:
    radius = model.radius_of_gyration or 0.0
    rows = zip_longest(model.levels, np.cumsum(model.heights).tolist(), model.masses, model.p_delta)
    return [
        {"level": level, "z": z, "mass": mass} | _given(inertia=mass * radius**2, p_delta=lost)
        for level, z, mass, lost in rows
    ]


def _frame(frame: PlaneFrame, model: BuildingModel) -> dict[str, Any]:
    rows: Iterable[tuple[Any, ...]] = zip_longest(
        model.levels, frame.storeys, frame.offsets, frame.dashpots, frame.bending, frame.storey_hinges
    )
    return {
        "motion": frame.motion,
        "parts": _given(wall=frame.wall, rocking=frame.rocking),
        "storeys": [
            {"stiffness": stiffness}
            | _given(offset=offset and round(offset, 4), dashpot=dashpot, bending=bending)
            | _given(isolator=level in model.isolated)
            | _hinge(hinge)
            for level, stiffness, offset, dashpot, bending, hinge in rows
        ],
        "joints": [
            stiffness and {"stiffness": stiffness} | _hinge(hinge)
            for stiffness, hinge in zip_longest(frame.joints, frame.joint_hinges)
        ],
    }


def _hinge(hinge: Hinge | None) -> dict[str, Any]:
    return _given(**asdict(hinge)) if hinge else {}


def _given(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value}
