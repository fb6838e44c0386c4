"""From a method's outcome to the analysis that is reported: intervals, groups, peaks and scores."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import ModeEstimates, Motion, Outcome, Reading, Uncertain
from driftline.models.structure import Structure, in_series
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.workflows.results.schema import (
    Z95,
    Analysis,
    Estimate,
    FrequencyAt,
    Group,
    Histories,
    Isolator,
    Layer,
    Mode,
    ModelReading,
    SensorScore,
    Storey,
)
from driftline.workflows.results.soil import with_soil

# The widest half-interval, in log stiffness, that counts as determined. A part without a sensor on both
# sides must do better, because a wide interval there may be little more than the prior.
_WIDEST_FLANKED, _WIDEST_SHARED = 0.28, 0.15
_POOR_PREDICTION = 0.5


def describe(
    outcome: Outcome, structure: Structure, observations: Observations
) -> tuple[Analysis, list[Notice]]:
    """Return the analysis, and the notices that go with it."""
    covariance = outcome.covariance + outcome.mass_deviation**2
    values = [_part_value(outcome, structure, covariance, part) for part in range(len(structure.unknown))]
    spans = _spans(structure, observations)
    is_poor = any(notice.code in ("poor-fit", "no-model") for notice in outcome.notices)
    determined = [
        not is_poor
        and structure.exponent * np.log(value.high / value.low) / 2
        <= (_WIDEST_FLANKED if [part] in spans[:-1] else _WIDEST_SHARED) * structure.exponent**0.5
        for part, value in enumerate(values)
    ]
    together = [span for span in sorted(spans) if len(span) > 1]
    combined = partial(_combined, outcome, structure, covariance)
    key = "vs" if structure.is_site else "stiffness"
    order = slice(None, None, -1 if structure.is_site else 1)
    motion, modes, history = outcome.motion, outcome.modes, outcome.history
    damping = map(Estimate.positive, modes.damping.value, modes.damping.deviation)
    analysis = Analysis(
        structure="site" if structure.is_site else "building",
        positions=structure.positions[order].tolist(),
        heights=structure.elevation[order].tolist(),
        storeys=[] if structure.is_site else _storeys(outcome, structure, values, determined),
        layers=_layers(outcome, structure, values, determined) if structure.is_site else [],
        groups=[Group(first=span[0] + 1, last=span[-1] + 1, **{key: combined(span)}) for span in together],
        mean_vs=combined(list(range(len(values)))) if structure.is_site else None,
        alpha=from_logs(outcome.log_alpha)[0] if outcome.log_alpha else None,
        modes=[
            Mode(frequency=frequency, damping=ratio, shape=shape[order].tolist())
            for frequency, ratio, shape in zip(
                from_logs(modes.log_frequency), damping, modes.shape.T, strict=True
            )
        ],
        sensors=scores(outcome.measured, outcome.modelled, observations),
        band=outcome.band,
        peak_acceleration=peaks_of(motion.acceleration)[order],
        frequency_history=[
            FrequencyAt(time=observations.offset + time, frequency=frequency)
            for time, frequency in (
                zip(history.time, from_logs(history.log_frequency), strict=True) if history else ()
            )
        ],
        covariance=outcome.covariance.tolist(),
        shared_covariance=None if outcome.shared_covariance is None else outcome.shared_covariance.tolist(),
        unexplained=outcome.unexplained,
        models={key: _reading(one, outcome, structure) for key, one in outcome.readings.items()},
        mass_deviation=outcome.mass_deviation,
        change=outcome.change,
        fitted_models=outcome.fitted_models,
        details=_choice(outcome) | outcome.details,
        histories=Histories(
            time=observations.time,
            measured=outcome.measured,
            modelled=outcome.modelled,
            **{name: one.value[:, order] for name, one in vars(motion).items()},
            **{f"{name}_sd": one.deviation[:, order] for name, one in vars(motion).items()},
        ),
    )
    if analysis.storeys:
        analysis = with_building(
            analysis.model_copy(update={"masses": structure.mass.tolist()}), structure.isolated
        )
    if structure.is_site:
        analysis = with_soil(analysis, outcome, structure)
    return analysis, [*outcome.notices, *_notices(analysis, structure)]


def with_building(analysis: Analysis, isolated: Collection[int]) -> Analysis:
    """Add the largest drift, and the travel of the storeys (from 0) that are `isolated`."""
    storeys = [one.model_copy(update={"isolated": one.number - 1 in isolated}) for one in analysis.storeys]
    plain = [one.peak_drift_ratio for one in storeys if not one.isolated]
    isolators = [
        Isolator(storey=one.number, peak_travel=Estimate.of(height * np.array(one.peak_drift_ratio.numbers)))
        for one, height in zip(storeys, np.diff(analysis.heights), strict=True)
        if one.isolated
    ]
    largest = Estimate.largest(plain) if plain else None
    return analysis.model_copy(
        update={
            "storeys": storeys,
            "isolators": isolators,
            "largest_drift_ratio": largest,
        }
    )


def given_outcome(
    values: Array,
    modes: ModeEstimates,
    motion: Motion,
    measured: Array,
    modelled: Array,
    band: tuple[float, float],
) -> Outcome:
    """Return the outcome of a model whose stiffnesses or Vs are given, and so have no intervals."""
    zeros = np.zeros((len(values), len(values)))
    return Outcome(np.log(values), zeros, zeros[0], modes, motion, measured, modelled, band)


def from_logs(uncertain: Uncertain) -> list[Estimate]:
    """Return an estimate for each Gaussian log."""
    reach = np.outer(np.minimum(Z95 * uncertain.deviation, 20), [0, -1, 1])
    rows = np.exp(uncertain.value[:, None] + reach).tolist()
    return [Estimate(value=value, low=low, high=high) for value, low, high in rows]


def _choice(outcome: Outcome) -> dict[str, str]:
    odds = ", ".join(f"{key} {100 * one.probability:.0f} %" for key, one in outcome.readings.items())
    return {"Probability of each model": odds} if len(outcome.readings) > 1 else {}


def _reading(reading: Reading, outcome: Outcome, structure: Structure) -> ModelReading:
    own = replace(outcome, log_value=reading.log_value, ambiguity=reading.ambiguity)
    covariance = reading.covariance + outcome.mass_deviation**2
    return ModelReading(
        probability=reading.probability,
        values=[_part_value(own, structure, covariance, part) for part in range(len(structure.unknown))],
        covariance=reading.covariance.tolist(),
        shared_covariance=reading.shared_covariance.tolist(),
        unexplained=reading.unexplained,
    )


def _part_value(outcome: Outcome, structure: Structure, covariance: Array, part: int) -> Estimate:
    """Return a part's value, as the job holds, groups and bounds it."""
    if structure.unknown[part] < 0 and structure.guess is not None:
        return Estimate(value=structure.guess[part], low=structure.guess[part], high=structure.guess[part])
    group = structure.unknown == structure.unknown[part]
    weight = group / group.sum()
    deviation = np.sqrt(max(weight @ covariance @ weight, 0.0))
    free = Estimate.from_log(weight @ outcome.log_value, deviation, weight @ outcome.ambiguity)
    return Estimate(**{name: np.clip(value, *structure.bounds[part]) for name, value in free})


def _spans(structure: Structure, observations: Observations) -> list[list[int]]:
    """Return the parts between each two neighbouring sensors, and lastly those above the highest."""
    sensed = structure.levels([station.position for station in observations.fitted().stations])
    edges = [*np.unique([0, *sensed]), len(structure.part)]
    return [np.unique(structure.part[low:high]).tolist() for low, high in pairwise(edges)]


def _combined(outcome: Outcome, structure: Structure, covariance: Array, parts: list[int]) -> Estimate:
    """Return the stiffness of storeys in series, or the thickness of layers over their travel time."""
    lengths = structure.lengths[parts]
    value, weight = in_series(
        outcome.log_value[parts], lengths / lengths.sum() if structure.is_site else lengths
    )
    deviation = np.sqrt(max(weight @ covariance[np.ix_(parts, parts)] @ weight, 0.0))
    return Estimate.from_log(float(value), deviation, -np.log(weight @ np.exp(-outcome.ambiguity[parts])))


def peaks_of(history: Uncertain, scale: Array | float = 1.0) -> list[Estimate]:
    """Return the largest size of each column, with the range that the column's 95 % band allows."""
    size, reach = np.abs(history.value) / scale, Z95 * history.deviation / scale
    limits = zip(
        size.max(axis=0), (size - reach).max(axis=0).clip(0), (size + reach).max(axis=0), strict=True
    )
    return [Estimate(value=value, low=low, high=high) for value, low, high in limits]


def _strains(outcome: Outcome, structure: Structure) -> list[Estimate]:
    drift = outcome.motion.drift
    return peaks_of(Uncertain(drift.value[:, 1:], drift.deviation[:, 1:]), structure.thickness)


def _storeys(
    outcome: Outcome, structure: Structure, values: list[Estimate], determined: list[bool]
) -> list[Storey]:
    damping = from_logs(outcome.log_damping) if outcome.log_damping else [None] * len(values)
    rows = zip(values, determined, _strains(outcome, structure), damping, strict=True)
    return [
        Storey(number=number, stiffness=value, determined=known, peak_drift_ratio=drift, damping=ratio)
        for number, (value, known, drift, ratio) in enumerate(rows, start=1)
    ]


def _layers(
    outcome: Outcome, structure: Structure, values: list[Estimate], determined: list[bool]
) -> list[Layer]:
    assert outcome.log_damping is not None
    strains, layers = _strains(outcome, structure), []
    for part, damping in enumerate(from_logs(outcome.log_damping)):
        cells = np.flatnonzero(structure.part == part)
        layers.append(
            Layer(
                top=structure.positions[cells[-1] + 1],
                bottom=structure.positions[cells[0]],
                vs=values[part],
                damping=Estimate(**{name: min(value, 1.0) for name, value in damping}),
                determined=determined[part],
                peak_strain=max((strains[cell] for cell in cells), key=lambda strain: strain.value),
            )
        )
    return layers


def scores(records: Array, models: Array, observations: Observations) -> list[SensorScore]:
    """Return each sensor with the misfit of its column of `models` to that of `records`."""
    found = []
    for station, measured, modelled in zip(observations.stations, records.T, models.T, strict=True):
        known = np.isfinite(measured) & np.isfinite(modelled)
        scored = station.used and known.any() and measured[known].std() > 0
        error = (measured - modelled)[known].std() / measured[known].std() if scored else None
        found.append(SensorScore(**vars(station), error=error))
    return found


def _notices(analysis: Analysis, structure: Structure) -> list[Notice]:
    part, value = ("layer", "Vs") if structure.is_site else ("storey", "stiffness")
    notices = Notices()
    if loose := [number for number, known in enumerate(analysis.determined, start=1) if not known]:
        grouped = any(group.first <= number <= group.last for group in analysis.groups for number in loose)
        advice = " Rely on the groups between sensors instead." if grouped else ""
        notices.add(
            "undetermined", f"These records do not determine the {value} of {listed(part, loose)}.{advice}"
        )
    stopped = [
        number
        for number, (estimate, bounds) in enumerate(zip(analysis.values, structure.bounds, strict=True), 1)
        if structure.unknown[number - 1] >= 0 and np.isclose(estimate.value, bounds, rtol=1e-6, atol=0).any()
    ]
    if stopped:
        notices.add(
            "at-bound",
            f"The {value} of {listed(part, stopped)} stopped at its bound: the records ask for a value "
            "outside it, and the other values are bent to make up for that.",
        )
    for sensor in analysis.sensors:
        if sensor.role == "check" and (sensor.error or 0) > _POOR_PREDICTION:
            notices.add(
                "poor-prediction",
                f"Check sensor '{sensor.name}' is predicted poorly (error {sensor.error:.2f}). Either it is "
                "faulty, or the motion of levels without a sensor is less certain than stated.",
                [sensor.name],
            )
    return notices


def listed(noun: str, numbers: list[int]) -> str:
    """Return, for example, "storey 3" or "storeys 1, 4-6"."""
    runs = np.split(np.array(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    spans = ", ".join(f"{run[0]}" if len(run) == 1 else f"{run[0]}-{run[-1]}" for run in runs)
    return f"{noun}{'s' if len(numbers) > 1 else ''} {spans}"
