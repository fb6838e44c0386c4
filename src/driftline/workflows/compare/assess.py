"""Compare baseline results with a current one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.damage.thresholds import ALARM
from driftline.notices import Notices, reworded
from driftline.workflows.compare.change import BaselineChange, default_change, strength
from driftline.workflows.compare.findings import exceedance, is_placed, of_limits, of_loss
from driftline.workflows.compare.matching import match, under_one_model
from driftline.workflows.compare.result import (
    Assessment,
    Comparison,
    LayerChange,
    StoreyChange,
)
from driftline.workflows.results.schema import Analysis, Result
from driftline.workflows.results.verdict import SOFTENED_SOIL, conclude, of_event
from driftline.workflows.slips.results import slips_of

# A method takes the baselines and lastly the current state, each as a result and one of its analyses.
Method = Callable[[list[tuple[Result, Analysis]], dict[str, Array]], BaselineChange]


def compare(
    baselines: Sequence[tuple[str, Result]],
    current: Result,
    drift_limits: Sequence[float],
    covariates: Mapping[str, Sequence[float]],
    published: Method | None,
) -> Comparison:
    """Assess each analysis of `current` against labelled baselines; see `driftline.compare`."""
    if not baselines:
        raise InputError("Give at least one baseline result.")
    if any(result.command != "identify" for result in (current, *(result for _, result in baselines))):
        raise InputError("Only results of 'identify' can be compared.")
    limits = _checked_limits(drift_limits)
    conditions = {name: _checked_covariate(name, one, len(baselines) + 1) for name, one in covariates.items()}
    assessments, notices, several = [], Notices(), len(current.analyses) > 1
    for analysis in current.analyses:
        lead = f"{analysis.structure.capitalize()}, {analysis.direction} direction: " if several else ""
        found = [match(analysis, current, result, label) for label, result in baselines]
        pairs = [(result, one) for (_, result), one in zip(baselines, found, strict=True) if one is not None]
        if not pairs:
            notices.add(
                "direction-left-out", f"{lead}no baseline has this direction, so it was not assessed."
            )
            continue
        rows = [*(one is not None for one in found), True]
        own = {name: values[rows] for name, values in conditions.items()}
        pairs = under_one_model([*pairs, (current, analysis)], notices)
        *earlier, analysis = (one for _, one in pairs)
        with threadpool_limits(1):
            change = (published or default_change)(pairs, own)
        assessments.append(_assessment(earlier, analysis, change, limits))
        notices += reworded(change.notices, lead)
    if not assessments:
        raise InputError("The baselines and the current result share no direction: compare their azimuths.")
    for label, result in baselines:
        notices += reworded(slips_of(result), f"Baseline {label}: ")
        if result.analyses[0].values == current.analyses[0].values:
            notices.add(
                "poor-baseline", f"Baseline {label} is the current result itself, which hides any change."
            )
        if any(one.change == "lasting" or (one.yielding_probability or 0) > ALARM for one in result.analyses):
            notices.add(
                "poor-baseline",
                f"The structure changed during baseline {label}, which makes it a poor baseline.",
            )
    return Comparison(
        command="compare",
        name=current.name,
        notices=[*notices, *reworded([*current.notices, *slips_of(current)], "Current result: ")],
        job=current.job,
        checksums=current.checksums,
        start=current.start,
        method="published" if published else "auto",
        baselines=[label for label, _ in baselines],
        drift_limits=limits,
        assessments=assessments,
    )


def _checked_limits(given: Sequence[float]) -> list[float]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"Give the drift limits as a list of ratios, such as [0.005], not {given!r}.")
    limits = list(given)
    for limit in limits:
        if not (isinstance(limit, Real) and 0 < limit < 0.2):
            raise InputError(
                f"A drift limit is a ratio between 0 and 0.2, such as 0.005 for 0.5 %, not {limit}."
            )
    return list(map(float, limits))


def _checked_covariate(name: str, given: Sequence[float], count: int) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        values = np.empty(0)
    if values.shape != (count,) or not np.isfinite(values).all():
        raise InputError(
            f"The covariate '{name}' needs {count} numbers: one for each baseline in order, then one for the "
            "current result."
        )
    return values


def _assessment(
    baselines: list[Analysis], current: Analysis, change: BaselineChange, limits: Sequence[float]
) -> Assessment:
    changes: list[dict[str, Any]] = [
        dict(damage) | {"baseline": value, "placed": is_placed(number, change)}
        for number, (damage, value) in enumerate(zip(change.parts, change.baseline, strict=True), start=1)
    ]
    for entry, value in zip(changes, change.current or (), strict=False):
        entry["vs" if current.layers else "stiffness"] = value
    storeys = [
        StoreyChange(**(dict(one) | more), exceedance=[exceedance(one, limit) for limit in limits])
        for one, more in zip(current.storeys, changes, strict=False)
    ]
    reasons = [*of_loss(current, change), *of_event(current), *of_limits(storeys, limits)]
    if current.structure == "site" and current.change == "lasting":
        reasons.append(SOFTENED_SOIL._replace(outcome="damage"))
    verdict = conclude(reasons)
    return Assessment(
        structure=current.structure,
        direction=current.direction,
        azimuth=current.azimuth,
        alarm=verdict.outcome == "damage",
        damage_probability=change.probability,
        findings=list(dict.fromkeys(text for _, text in reasons)),
        verdict=verdict,
        yielding_probability=current.yielding_probability,
        largest_drift_ratio=current.largest_drift_ratio,
        frequency_change=change.frequency,
        storeys=storeys,
        layers=[
            LayerChange(**(dict(one) | more)) for one, more in zip(current.layers, changes, strict=False)
        ],
        groups=change.groups,
        sensors=current.sensors,
        frequencies=[analysis.modes[0].frequency for analysis in (*baselines, current)],
        strengths=[strength(analysis) for analysis in (*baselines, current)],
        details=change.details,
    )
