"""Compare baseline results with a current one, and say in plain words what changed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import threadpool_limits

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.damage.thresholds import ALARM, STIFFER, SUSPECT
from driftline.notices import Notices, reworded
from driftline.workflows.compare.change import BaselineChange, default_change, noun_of, strength
from driftline.workflows.compare.matching import match, under_one_model
from driftline.workflows.compare.result import (
    Assessment,
    Comparison,
    LayerChange,
    StoreyChange,
    is_suspect,
)
from driftline.workflows.results.findings import listed
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Result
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
        if any(analysis.change == "lasting" for analysis in result.analyses):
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


def _exceedance(peak: Estimate, limit: float) -> float:
    """Return the probability that a peak is above `limit`, taking each side of its interval as Gaussian."""
    reach = peak.high - peak.value if limit > peak.value else peak.value - peak.low
    return float(special.ndtr(Z95 * (peak.value - limit) / max(reach, 1e-12 * limit)))


def _assessment(
    baselines: list[Analysis], current: Analysis, change: BaselineChange, limits: Sequence[float]
) -> Assessment:
    changes: list[dict[str, Any]] = [
        dict(damage) | {"baseline": value}
        for damage, value in zip(change.parts, change.baseline, strict=True)
    ]
    for entry, value in zip(changes, change.current or (), strict=False):
        entry["vs" if current.layers else "stiffness"] = value
    storeys = [
        StoreyChange(
            **(dict(one) | more), exceedance=[_exceedance(one.worst_drift_ratio, limit) for limit in limits]
        )
        for one, more in zip(current.storeys, changes, strict=False)
    ]
    return Assessment(
        structure=current.structure,
        direction=current.direction,
        azimuth=current.azimuth,
        alarm=change.probability > ALARM or current.change == "lasting",
        damage_probability=change.probability,
        findings=[*_loss_findings(current, change), *_drift_findings(storeys, limits)],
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


def _percent(loss: Estimate) -> str:
    return f"{100 * loss.value:.0f} % ({100 * loss.low:.0f} to {100 * loss.high:.0f})"


def _loss_findings(current: Analysis, change: BaselineChange) -> list[str]:
    noun, findings = noun_of(current), []
    if current.change == "lasting":
        findings.append(
            f"The {current.structure} softened during the current record and had not recovered by its end."
        )
    if current.layers and current.change == "passing":
        findings.append(
            "The soil softened only for a time, in the strong shaking. A loss of modulus in that part of the "
            "record is no damage: compare a later weak event to see whether any remains."
        )
    numbered = list(enumerate(change.parts, start=1))
    if change.probability <= ALARM and current.change != "lasting":
        number, worst = max(numbered, key=lambda entry: entry[1].loss.high)
        conclusion = (
            "A loss is possible but not shown"
            if is_suspect(change.probability, change.parts)
            else "No loss of stiffness was found"
        )
        findings.append(
            f"{conclusion} against the baselines. A loss of up to {100 * max(worst.loss.high, 0.01):.0f} % "
            f"({noun} {number}) cannot be ruled out."
        )
    elif change.probability > ALARM:
        placed = [(number, part) for number, part in numbered if part.damage_probability > ALARM]
        numbers = [number for number, _ in placed]
        if len(placed) > 4:
            losses = [100 * part.loss.value for _, part in placed]
            findings.append(
                f"{listed(noun, numbers).capitalize()} have lost stiffness, "
                f"by about {min(losses):.0f} to {max(losses):.0f} %."
            )
        else:
            findings += [
                f"{noun.capitalize()} {n} has lost {_percent(part.loss)} of its stiffness."
                for n, part in placed
            ]
        vague = [
            f"There is a loss in {noun}s {group.first}-{group.last}: together they have lost "
            f"{_percent(group.loss)}. The sensors cannot tell which of them it is in."
            for group in change.groups
            if group.damage_probability > ALARM and not any(group.first <= n <= group.last for n in numbers)
        ]
        findings += vague
        if not placed and not vague:
            top = max(part.damage_probability for part in change.parts)
            likely = [number for number, part in numbered if part.damage_probability > top / 3]
            findings.append(
                f"Stiffness was lost, but the sensors cannot place it: look at {listed(noun, likely)}."
            )
    if stiffer := [number for number, part in numbered if part.loss.high < -STIFFER]:
        findings.append(
            f"{listed(noun, stiffer).capitalize()} came out stiffer. Unless it was strengthened, "
            "check that the results are of one structure and that no sensor has moved."
        )
    return findings


def _drift_findings(storeys: list[StoreyChange], limits: Sequence[float]) -> list[str]:
    findings = []
    for index, limit in enumerate(limits if storeys else ()):
        worst = max(storeys, key=lambda storey: (storey.exceedance[index], storey.worst_drift_ratio.value))
        over = [storey.number for storey in storeys if storey.exceedance[index] > SUSPECT]
        conclusion = (
            f"was probably exceeded in {listed('storey', over)}" if over else "was probably not exceeded"
        )
        percent = 100 * worst.exceedance[index]
        chance = "over 99" if percent > 99 else "under 1" if percent < 1 else f"{percent:.0f}"
        findings.append(
            f"The drift limit of {100 * limit:g} % {conclusion}: the highest probability is {chance} %, in "
            f"storey {worst.number}{', at an edge' if worst.peak_edge_drift_ratio else ''}."
        )
    return findings
