"""An analysis of a building with its slow and permanent drift, its yielding, and its damage states."""

from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.methods.damage import fragility
from driftline.methods.damage.thresholds import ALARM, DOUBT
from driftline.methods.outcome import Progress, Uncertain
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.drifts import span_peak, span_residual
from driftline.methods.yielding.estimator import Inelastic, Linear, assess, noise_share
from driftline.methods.yielding.outcome import modelled_records, motion_of
from driftline.methods.yielding.spans import Spans
from driftline.models.structure import Structure
from driftline.notices import Notices
from driftline.records.observations import Observations
from driftline.workflows.job import Building
from driftline.workflows.results.findings import from_logs, listed, peaks_of, scores
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Isolator


def thresholds_of(building: Building) -> Array | None:
    """Return the median drift ratios of the damage states, if the job gives them or the kind of structure."""
    if building.damage_drifts is not None:
        return np.array(building.damage_drifts)
    return (
        None
        if building.system is None
        else fragility.medians(building.system, building.design_level or "moderate")
    )


def yield_drift_of(building: Building) -> float:
    """Return the drift ratio at first yield a priori: the job's, or that of slight damage."""
    if building.yield_drift is not None:
        ratios = np.full(building.storeys, building.yield_drift)
        return float(np.median(np.delete(ratios, np.array(building.isolated, int) - 1).tolist() or ratios))
    thresholds = thresholds_of(building)
    return fragility.USUAL_YIELD_DRIFT if thresholds is None else float(thresholds[0])


def inelastic_of(
    building: Building,
    structure: Structure,
    observations: Observations,
    linear: Analysis | None,
    progress: Progress,
) -> Inelastic | None:
    """Return what the records show beyond a `linear` analysis, or None if they show no span."""
    known, filling, lowest = None, None, 0.0
    if linear is not None:
        histories = linear.histories
        drift = Uncertain(histories.drift[:, 1:], histories.drift_sd[:, 1:])
        fitted = [one.used and one.role == "fit" for one in linear.sensors]
        records = histories.measured[:, fitted], histories.modelled[:, fitted]
        known = Linear(drift, linear.unexplained, noise_share(*records, observations.dt, linear.band))
        # Integrated noise must not pass for sway. The linear mode is already an average over any softening.
        # A fit that explains nothing may have missed the first mode, as on isolators.
        if not structure.isolated and (linear.unexplained or 0) < limit.DISCREDITED[1]:
            lowest = linear.modes[0].frequency.value / 2
        filling = histories.modelled if _has_records(linear, observations) else None
    spans = Spans.of(observations, filling, lowest)
    return None if spans is None else assess(spans, structure, known, yield_drift_of(building), progress)


def with_inelastic(
    analysis: Analysis, found: Inelastic, structure: Structure, observations: Observations
) -> tuple[Analysis, Notices]:
    """Return the analysis with the drifts that were `found`, and the notices that go with them."""
    height, drifts, histories = structure.thickness, found.drifts, analysis.histories
    update: dict[str, Any] = {"yielding_probability": found.probability}
    if found.stands:
        peaks = np.array([one.numbers for one in peaks_of(drifts.history)]).T
        largest = (peaks / height)[:, [not one.isolated for one in analysis.storeys]].max(axis=1, initial=0)
    else:
        peaks, largest = drifts.peak, drifts.largest
        if analysis.models and analysis.largest_drift_ratio and DOUBT < found.probability <= ALARM:
            # It may not have yielded, so the intervals reach those of the linear model too.
            elastic = np.array([one.peak_drift_ratio.numbers for one in analysis.storeys]).T * height
            peaks, largest = (
                _reaching(peaks, elastic),
                _reaching(largest, analysis.largest_drift_ratio.numbers),
            )
    if not (found.stands and found.spans.integrated.all()):
        motion = motion_of(found, structure, Uncertain(histories.acceleration, histories.acceleration_sd))
        arrays = {name: one.value for name, one in vars(motion).items()}
        arrays |= {f"{name}_sd": one.deviation for name, one in vars(motion).items()}
        if found.frame and _has_records(analysis, observations):
            arrays |= {
                "measured": observations.values,
                "modelled": modelled_records(found, motion, observations),
            }
            update["sensors"] = scores(arrays["measured"], arrays["modelled"], observations)
        update |= {
            "histories": replace(histories, **arrays),
            "peak_acceleration": peaks_of(motion.acceleration),
        }

    own = [
        {"peak_drift_ratio": Estimate.of(peak), "residual_drift_ratio": Estimate.of(residual)} | more
        for peak, residual, more in zip(
            (peaks / height).T, (drifts.residual / height).T, _hinges(found, peaks / height), strict=True
        )
    ]
    update["storeys"] = [
        one.model_copy(update=more | {"determined": one.determined and (found.stands or not analysis.models)})
        for one, more in zip(analysis.storeys, own, strict=True)
    ]
    spans = {
        (low + 1, high): _span(found, span, height[low:high].sum())
        for span, (low, high) in enumerate(zip(found.spans.levels, found.spans.levels[1:], strict=False))
    }
    update["groups"] = [
        one.model_copy(update=spans.get((one.first, one.last), {})) for one in analysis.groups
    ]
    update["largest_drift_ratio"] = analysis.largest_drift_ratio and Estimate.of(largest)
    update["isolators"] = _isolators(found, peaks, structure)
    if found.frame and (found.frame.hinged or structure.isolated):
        update["fitted_models"] = [found.frame.members(), *analysis.fitted_models]
    if found.misfits:
        words = ", and with hinges ".join(f"{100 * one:.2g} %" for one in found.misfits)
        update["details"] = analysis.details | {"Misfit in time of an elastic frame": words}
    return analysis.model_copy(update=update), _notices(found, structure, bool(analysis.models))


def with_damage_states(analysis: Analysis, building: Building) -> Analysis:
    """Add the probabilities from drift alone: of each damage state, and at need of yielding."""
    largest, thresholds = analysis.worst_drift_ratio, thresholds_of(building)
    update: dict[str, Any] = {}
    if largest is not None and analysis.yielding_probability is None:
        update["yielding_probability"] = fragility.yielding_prior(largest.value, yield_drift_of(building))
    if largest is not None and thresholds is not None:

        def states(drift: Estimate) -> dict[str, float]:
            dispersion = building.damage_dispersion or fragility.DISPERSION
            return fragility.damage_states(drift.numbers, thresholds, dispersion)

        update["damage_states"] = states(largest)
        update["storeys"] = [
            one if one.isolated else one.model_copy(update={"damage_states": states(one.worst_drift_ratio)})
            for one in analysis.storeys
        ]
    return analysis.model_copy(update=update)


def _reaching(own: Array, other: Any) -> Array:
    return np.array([own[0], np.minimum(own[1], other[1]), np.maximum(own[2], other[2])])


def _has_records(analysis: Analysis, observations: Observations) -> bool:
    """Return whether the analysis is of these very records, and not of each sensor in three dimensions."""
    own = [(one.name, one.arm) for one in analysis.sensors]
    return own == [(one.name, one.arm) for one in observations.stations]


def _span(found: Inelastic, span: int, height: float) -> dict[str, Estimate]:
    slow = found.slows[span]
    peak = span_peak(slow)
    if found.stands:
        own, history = found.spans.members(found.drifts.peak.shape[1])[span], found.drifts.history
        # The storeys' errors are taken as independent, which overstates that of their measured sum.
        whole = Uncertain(history.value @ own[:, None], np.sqrt(history.deviation**2 @ own[:, None]))
        peak = np.array(peaks_of(whole)[0].numbers)
    return {
        "peak_drift_ratio": Estimate.of(peak / height),
        "residual_drift_ratio": Estimate.of(span_residual(slow) / height),
    }


def _hinges(found: Inelastic, peaks: Array) -> list[dict[str, Any]]:
    """Return each storey's yield drift, ductility and dissipated energy, where a frame gives them."""
    frame, fields = found.frame, [dict[str, Any]() for _ in peaks.T]
    if frame is None:
        return fields
    logs, energy = frame.log_yield_drift(), frame.dissipated()
    # The energy is the strength times the plastic drift, and so about as sure as the peak's excess over
    # yield.
    yields = np.exp(logs.value)
    excess = (peaks - yields).clip(0)
    reach = Z95 * np.hypot(frame.fit.unexplained, limit.DIVISION_ERROR / Z95)
    for storey, (own, ratio) in enumerate(zip(fields, from_logs(logs), strict=True)):
        if frame.hinged is None and storey not in frame.building.isolated:
            continue
        sides = np.log(peaks[1:, storey].clip(1e-300) / peaks[0, storey])
        ductility = (
            peaks[0, storey]
            / ratio.value
            * np.exp([0, *np.hypot(sides, Z95 * logs.deviation[storey]) * [-1, 1]])
        )
        once = (
            frame.strength()[storey]
            * frame.building.thickness[storey]
            * (excess[:, storey] - excess[0, storey])
        )
        dissipated = (energy[storey] * np.exp([0, -reach, reach]) + 2 * once).clip(0)
        own |= {
            "yield_drift_ratio": ratio,
            "ductility": Estimate.of(ductility),
            "dissipated_energy": Estimate.of(dissipated),
        }
    return fields


def _isolators(found: Inelastic, peaks: Array, structure: Structure) -> list[Isolator]:
    own, frame = list(structure.isolated), found.frame
    effective = [dict[str, Estimate]() for _ in own]
    if frame is not None and own:
        period, damping = frame.effective(peaks[0, own])
        effective = [
            {"effective_period": one, "effective_damping": Estimate.positive(value, deviation)}
            for one, value, deviation in zip(from_logs(period), damping.value, damping.deviation, strict=True)
        ]
    return [
        Isolator(
            storey=storey + 1,
            peak_travel=Estimate.of(peaks[:, storey]),
            residual_travel=Estimate.of(found.drifts.residual[:, storey]),
            **more,
        )
        for storey, more in zip(own, effective, strict=True)
    ]


def _notices(found: Inelastic, structure: Structure, is_linear: bool) -> Notices:
    notices, members = Notices(), found.spans.members(len(structure.mass))
    if found.probability > ALARM and is_linear:
        notices.add(
            "yielded",
            "The building left its elastic range. The drifts are those measured between the sensors, but "
            "each stiffness, frequency and damping ratio is only an average over the record.",
        )
    if found.stands and found.probability > DOUBT:
        notices.add(
            "noisy-records",
            "A linear model fits, but at this drift slight yielding could hide in so much noise.",
        )
    travel = np.array([np.abs(slow.value).max() for slow in found.slows])
    ratios, most = travel / (members @ structure.thickness), int(travel.argmax())
    storeys = (np.flatnonzero(members[most]) + 1).tolist()
    if (
        len(travel) > 1
        and not structure.isolated
        and travel[most] > limit.ISOLATED_SHARE * travel.sum()
        and ratios[most] > limit.ISOLATED_RATIO * np.delete(ratios, most).max()
    ):
        notices.add(
            "seems-isolated",
            f"Most of the sway is in {listed('storey', storeys)}, as in an isolation layer. If it holds "
            f"one, give [building] isolated = [{storeys[0]}], and its travel will not count as drift or as "
            "damage. If it does not, it is a soft storey, or one that has failed.",
        )
    return notices
