"""Pair the current result's analyses with the baselines', and refuse results of different structures."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from driftline.errors import InputError
from driftline.inference.posterior import NEGLIGIBLE
from driftline.methods.damage import thresholds
from driftline.notices import Notices
from driftline.workflows.results.schema import Analysis, ModelReading, Result


def match(analysis: Analysis, current: Result, baseline: Result, label: str) -> Analysis | None:
    """Return the baseline's analysis of the same structure along the same axis, if it has one."""
    if all(other.structure != analysis.structure for other in baseline.analyses):
        if all(other.structure != one.structure for other in baseline.analyses for one in current.analyses):
            _refuse(label, f"is of a {baseline.analyses[0].structure}, not a {analysis.structure}")
        return None
    other = next((one for one in baseline.analyses if _same_axis(one, analysis)), None)
    if other is None:
        return None
    if analysis.structure == "building" and len(other.heights) != len(analysis.heights):
        _refuse(label, f"has {len(other.heights) - 1} storeys, not {len(analysis.heights) - 1}")
    if not _same([layer.bottom for layer in other.layers], [layer.bottom for layer in analysis.layers]):
        _refuse(label, "has other layer boundaries")
    if analysis.storeys and not _same(other.heights, analysis.heights):
        _refuse(label, "has other storey heights")
    theirs, ours = baseline.job[analysis.structure], current.job[analysis.structure]
    if not _readings(other, baseline).keys() & _readings(analysis, current).keys():
        _refuse(label, f"uses the {theirs['model']} model, not the {ours['model']} one")
    key = "mass" if analysis.structure == "building" else "density"
    if not _same(*np.broadcast_arrays(theirs[key] or 0, ours[key] or 0)):
        _refuse(label, f"has another '{key}'")
    return other


def under_one_model(pairs: list[tuple[Result, Analysis]], notices: Notices) -> list[tuple[Result, Analysis]]:
    """Return the analyses as the likeliest model that was fitted to them all reads them.

    The error of a model is much the same in every record, and cancels only if they all use it.
    """
    readings = [_readings(analysis, result) for result, analysis in pairs]
    common = [key for key in readings[-1] if all(key in one for one in readings)]
    if not common:
        raise InputError("The baselines share no model. Identify them again with the same 'model'.")
    key = max(common, key=lambda key: sum(own.probability for one in readings if (own := one[key])))
    chosen = [one[key] for one in readings]
    # A model that some records rule out moves with the shaking, as that of a real structure does.
    is_wrong = any(one and one.probability < NEGLIGIBLE for one in chosen)
    if is_wrong:
        notices.add(
            "unlike-models",
            f"The results are compared as the {key} model reads them, which some of their records rule out. "
            "Only larger changes can be seen. Identify every record again with one 'model' and method.",
        )
    return [(result, _read_as(one, own, is_wrong)) for (result, one), own in zip(pairs, chosen, strict=True)]


def _readings(analysis: Analysis, result: Result) -> Mapping[str, ModelReading | None]:
    """Return the models that were fitted. A result that lists none has the job's, with "shear" for "auto"."""
    return analysis.models or {result.job[analysis.structure]["model"].replace("auto", "shear"): None}


def _read_as(analysis: Analysis, reading: ModelReading | None, is_wrong: bool) -> Analysis:
    update: dict[str, Any] = {}
    if reading is not None:
        update = {name: getattr(reading, name) for name in ("covariance", "shared_covariance", "unexplained")}
    if reading is not None and analysis.storeys and reading is not next(iter(analysis.models.values())):
        pairs = zip(analysis.storeys, reading.values, strict=True)
        update["storeys"] = [one.model_copy(update={"stiffness": value}) for one, value in pairs]
    return analysis.model_copy(update=update | ({"unexplained": None} if is_wrong else {}))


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
