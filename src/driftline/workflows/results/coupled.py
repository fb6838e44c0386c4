"""From the outcome of a building in three dimensions to its coupled modes and an analysis for each axis."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import OWN_SHARE, FrequencyHistory, ModeEstimates, Motion, Outcome, Uncertain
from driftline.models.structure import FloorPlan, Structure
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.workflows.results.findings import describe, from_logs, peaks_of
from driftline.workflows.results.schema import Z95, Analysis, CoupledMode, Estimate

_NAMES = ("x", "y", "twist")
# Empirical: the deviations of the log torsional stiffness, and of the eccentricity over its size, when one
# sway is not measured. Twist couples with that sway too, and either of their two peaks may pass for twist.
_UNSEEN_STIFFNESS, _UNSEEN_ECCENTRICITY = 0.6, 0.3


def coupled_modes(outcome: Outcome, structure: Structure) -> list[CoupledMode]:
    """Return every mode that the outcome holds, the lowest first."""
    modes, names = outcome.modes, [_NAMES[motion] for motion in _plan(structure).motions]
    assert modes.shares is not None
    shapes = _shapes(modes, structure).transpose(2, 0, 1).tolist()
    damping = map(Estimate.positive, modes.damping.value, modes.damping.deviation)
    return [
        CoupledMode(
            frequency=frequency,
            damping=ratio,
            shares=dict(zip(names, shares, strict=True)),
            shape=dict(zip(names, shape, strict=True)),
        )
        for frequency, ratio, shares, shape in zip(
            from_logs(modes.log_frequency), damping, modes.shares, shapes, strict=True
        )
    ]


def describe_axis(
    outcome: Outcome, structure: Structure, observations: Observations, axis: int
) -> tuple[Analysis, list[Notice]]:
    """Return what `describe` does of the sway along one axis, with the twist of each storey.

    The notices leave out those of the outcome, which are the same for both axes.
    """
    plan, own = (
        _plan(structure),
        [i for i, one in enumerate(observations.stations) if _is_on(one.axis, axis, structure)],
    )
    stations = tuple(observations.stations[i] for i in own)
    along = replace(observations, values=observations.values[:, own], stations=stations)
    sway = _sway(outcome, structure, plan.motions.index(axis), own)
    analysis, notices = describe(sway, replace(structure, plan=None), along)
    pairs = zip(analysis.storeys, _twist(outcome, structure, plan.motions.index(axis)), strict=True)
    storeys = [storey.model_copy(update=update) for storey, update in pairs]
    return analysis.model_copy(update={"storeys": storeys}), notices[len(outcome.notices) :]


def _plan(structure: Structure) -> FloorPlan:
    assert structure.plan is not None
    return structure.plan


def _is_on(sensor_axis: int, axis: int, structure: Structure) -> bool:
    """Return whether a sensor is listed with `axis`, as those across the only one are."""
    return sensor_axis == axis or sensor_axis not in _plan(structure).motions


def _shapes(modes: ModeEstimates, structure: Structure) -> Array:
    """Return the shapes by motion, level and mode."""
    plan, levels = _plan(structure), len(structure.positions)
    floors = modes.shape[(1 - levels) * len(plan.motions) :]
    return np.pad(floors.reshape(levels - 1, len(plan.motions), -1), ((1, 0), (0, 0), (0, 0))).swapaxes(0, 1)


def _block(number: int, size: int) -> slice:
    return slice(number * size, (number + 1) * size)


def _taken(whole: Uncertain, index: slice | Array) -> Uncertain:
    return Uncertain(whole.value[..., index], whole.deviation[..., index])


def _sway(outcome: Outcome, structure: Structure, number: int, sensors: list[int]) -> Outcome:
    """Return the part of the outcome that concerns one of the plan's motions."""
    parts, modes, shared = _block(number, len(structure.mass)), outcome.modes, outcome.shared_covariance
    assert modes.shares is not None
    own = modes.shares[:, number] > OWN_SHARE
    shape = _shapes(modes, structure)[number][:, own]
    shape = shape / np.copysign(np.abs(shape).max(axis=0), shape[-1])
    levels = _block(number, len(structure.positions))
    return replace(
        outcome,
        log_value=outcome.log_value[parts],
        covariance=outcome.covariance[parts, parts],
        shared_covariance=None if shared is None else shared[parts, parts],
        ambiguity=outcome.ambiguity[parts],
        modes=ModeEstimates(_taken(modes.log_frequency, own), _taken(modes.damping, own), shape),
        motion=Motion(*(_taken(one, levels) for one in vars(outcome.motion).values())),
        fitted_models=[] if number else outcome.fitted_models,
        measured=outcome.measured[:, sensors],
        modelled=outcome.modelled[:, sensors],
        log_alpha=outcome.log_alpha and _taken(outcome.log_alpha, _block(number, 1)),
        history=outcome.history and _at_own_frequency(outcome, own),
        readings={
            f"{key} in 3D": replace(
                one,
                log_value=one.log_value[parts],
                covariance=one.covariance[parts, parts],
                shared_covariance=one.shared_covariance[parts, parts],
                ambiguity=one.ambiguity[parts],
            )
            for key, one in outcome.readings.items()
        },
    )


def _at_own_frequency(outcome: Outcome, own: Array) -> FrequencyHistory:
    """Return the history, which stretches all modes alike, for the first of the modes `own`."""
    assert outcome.history is not None
    logs, followed = outcome.modes.log_frequency.value, outcome.history.log_frequency
    return replace(
        outcome.history, log_frequency=replace(followed, value=followed.value + logs[own][0] - logs[0])
    )


def _twist(outcome: Outcome, structure: Structure, number: int) -> list[dict[str, object]]:
    """Return the fields of each storey that follow from twist, as far as the floors' size is known."""
    plan, count = _plan(structure), len(structure.mass)
    fields: list[dict[str, object]] = [{} for _ in range(count)]
    if not plan.to_scale:
        return fields
    assert outcome.eccentricity is not None
    deviation = np.sqrt(outcome.covariance.diagonal()[-count:] + outcome.mass_deviation**2)
    logs = outcome.log_value[-count:] + 2 * np.log(plan.radius)
    offsets = _taken(outcome.eccentricity, _block(number, count))
    if len(plan.motions) == 2:
        deviation = np.hypot(deviation, _UNSEEN_STIFFNESS)
        offsets = Uncertain(offsets.value, np.hypot(offsets.deviation, _UNSEEN_ECCENTRICITY * offsets.value))
    for storey, own in enumerate(fields):
        stretch, offset, reach = (
            outcome.ambiguity[storey - count],
            offsets.value[storey],
            Z95 * offsets.deviation[storey],
        )
        own["torsional_stiffness"] = Estimate.from_log(logs[storey], deviation[storey], stretch)
        own["eccentricity"] = Estimate(value=offset, low=offset - reach, high=offset + reach)
    if plan.size is not None:
        firsts = (len(plan.motions) + 2 * number + np.arange(2)) * (count + 1) + 1
        edges = (_taken(outcome.motion.drift, slice(first, first + count)) for first in firsts)
        for own, *pair in zip(fields, *(peaks_of(one, structure.thickness) for one in edges), strict=True):
            own |= {"edge_drift_ratios": pair, "peak_edge_drift_ratio": Estimate.largest(pair)}
    return fields
