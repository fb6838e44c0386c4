"""Refuse, with the reason, whatever a job asks that a published method cannot do."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Settings
from driftline.models.structure import Structure


def refuse(method: str, reason: str, remedy: str) -> InputError:
    """Return the error for a job that does not suit `method`."""
    return InputError(f'The method "{method}" {reason}. {remedy}, or use the default method ("auto").')


def check_job(
    method: str,
    structure: Structure,
    settings: Settings,
    *,
    site: bool = False,
    damping_model: str = "storey",
    holds_damping: bool = False,
    loads: tuple[str, ...] = ("ground",),
) -> None:
    """Raise InputError unless the job's structure, constraints and load suit the method."""
    if structure.is_site != site:
        own, other = ("soil column", "building") if site else ("building", "site")
        raise refuse(
            method,
            f"is for a {own}, and this job has a {other}",
            f"Give the {other} a job and a method of its own",
        )
    if structure.model in ("flexure-shear", "frame"):
        raise refuse(method, "fits only a shear building", "Remove 'model'")
    held, free = structure.unknown < 0, structure.unknown[structure.unknown >= 0]
    constraints = {
        "fixed": held.any(),
        "groups": len(set(free)) < len(free),
        "bounds": np.isfinite(structure.bounds[:, 1]).any(),
    }
    for key, given in constraints.items():
        if given:
            raise refuse(
                method,
                f"leaves every {'layer' if site else 'storey'} free, so it cannot take '{key}'",
                "Remove that key",
            )
    if structure.damping_model not in ("auto", damping_model):
        raise refuse(
            method,
            f'has "{damping_model}" damping, not "{structure.damping_model}"',
            "Remove 'damping_model'",
        )
    if structure.fix_damping and not holds_damping:
        raise refuse(method, "always estimates the damping", "Remove 'fix_damping'")
    load = settings.load
    if load.kind not in loads:
        kinds = " or ".join(f'"{kind}"' for kind in loads)
        remedy = "Add a sensor at level 0" if loads == ("ground",) else "Set 'kind' under [load]"
        raise refuse(method, f'takes a load of the kind {kinds}, and this job\'s is "{load.kind}"', remedy)
    if load.kind == "force" and not load.levels:
        raise refuse(method, "must know where the forces act", "Give 'level' under [load]")
    if load.kind == "ground" and load.levels:
        raise refuse(method, "takes 'level' under [load] only for a force", "Remove that key")
    if load.spectrum is not None:
        raise refuse(method, "makes no use of the load's spectrum", "Remove it from [load]")


def held_ratios(method: str, structure: Structure) -> Array | None:
    """Return the ratios of the first two modes, if the job holds them."""
    if not structure.fix_damping or structure.damping is None:
        return None
    if len(structure.damping) > 2:
        raise refuse(
            method, "holds Rayleigh damping", "Give 'damping' as one ratio, or those of the first two modes"
        )
    return np.broadcast_to(structure.damping, 2)
