"""Pair the current result's analyses with the baselines', and refuse results of different structures."""

from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.methods.damage import thresholds
from driftline.workflows.results.schema import Analysis, Result


def match(analysis: Analysis, current: Result, baseline: Result, label: str) -> Analysis | None:
    """Return the baseline's analysis of the same structure along the same axis, if it has one."""
    if all(other.structure != analysis.structure for other in baseline.analyses):
        if all(other.structure != one.structure for other in baseline.analyses for one in current.analyses):
            _refuse(label, f"is of a {baseline.analyses[0].structure}, not a {analysis.structure}")
        return None
    other = next((one for one in baseline.analyses if _same_axis(one, analysis)), None)
    if other is None:
        return None
    if len(other.storeys) != len(analysis.storeys):
        _refuse(label, f"has {len(other.storeys)} storeys, not {len(analysis.storeys)}")
    if not _same([layer.bottom for layer in other.layers], [layer.bottom for layer in analysis.layers]):
        _refuse(label, "has other layer boundaries")
    if analysis.storeys and not _same(other.heights, analysis.heights):
        _refuse(label, "has other storey heights")
    theirs, ours = baseline.job[analysis.structure], current.job[analysis.structure]
    if theirs["model"] != ours["model"]:
        _refuse(label, f"uses the {theirs['model']} model, not the {ours['model']} one")
    key = "mass" if analysis.storeys else "density"
    if not _same(*np.broadcast_arrays(theirs[key] or 0, ours[key] or 0)):
        _refuse(label, f"has another '{key}'")
    return other


def _same_axis(first: Analysis, second: Analysis) -> bool:
    if first.structure != second.structure:
        return False
    if first.azimuth is None or second.azimuth is None:
        return first.direction == second.direction
    return abs((first.azimuth - second.azimuth + 90) % 180 - 90) < thresholds.SAME_AZIMUTH


def _same(first: Any, second: Any) -> bool:
    return np.shape(first) == np.shape(second) and bool(np.allclose(first, second, rtol=1e-4, atol=0))


def _refuse(label: str, difference: str) -> None:
    raise InputError(
        f"The results are of different structures: baseline {label} {difference}. Compare results whose jobs "
        "describe the structure in the same way."
    )
