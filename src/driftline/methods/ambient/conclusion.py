"""From the fitted building to the outcome, with what its reader must be told."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.floors import Floors
from driftline.methods.ambient.modes import ModalModel, listed_modes, mode_estimates
from driftline.methods.ambient.pairing import Pairing
from driftline.methods.ambient.sensing import reconstruct
from driftline.methods.ambient.updating import UpdatedModel, covariance_of
from driftline.methods.ambient.variation import frequency_history
from driftline.methods.likelihood.caveats import bending_notices, discrepancies_in_words, total_mass_deviation
from driftline.methods.modal.excitation import is_event
from driftline.methods.modal.lines import Lines
from driftline.methods.modal.thresholds import FEW_CYCLES, ROUGH_DAMPING
from driftline.methods.outcome import Motion, Outcome, Reading, Settings, Uncertain
from driftline.models.members import linear_members
from driftline.models.readout import Readout
from driftline.models.structure import FloorPlan
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations


def conclude(
    found: UpdatedModel, floors: Floors, observations: Observations, settings: Settings, load: str
) -> Outcome:
    """Return the outcome of a fit. `load` describes the load in words."""
    model, values, lines = found.model, found.structural, found.best.records.lines
    modal = ModalModel.of(found)
    sensors, views = floors.sensors, Readout.of_views(model.structure)
    # Relative to a base that moves, the building responds to the floors' inertia as to any other load.
    relative = replace(lines, samples=lines.samples - floors.carried(sensors))
    rebuilt = reconstruct(
        modal, relative, np.isnan(floors.values), sensors, views, settings.load.levels, settings.band
    )
    everyone = Readout.of(observations.stations, model.structure)
    modelled = rebuilt.reading(everyone, rebuilt.accelerations)
    modelled[:, floors.columns] = rebuilt.reading(sensors, rebuilt.modelled)
    modelled += floors.carried(everyone, settings.band)
    modelled[:, np.setdiff1d(np.flatnonzero(everyone.levels == 0), floors.chosen.base)] = np.nan

    readings = {key: _reading(found, *one) for key, one in found.models.items()}
    own = readings[model.structure.model]
    motion = _with_storey_errors(rebuilt.motion, own, model.structure.plan)
    absolute = motion.acceleration.value + floors.carried(views, settings.band)
    motion = replace(motion, acceleration=replace(motion.acceleration, value=absolute))
    sizes = found.best.posterior.prior.sizes | {"misfit": found.best.agreement.misfit}
    fitted = np.concatenate([lines.omega[identified.peak.band] for identified in found.pairs.values()])
    return Outcome(
        log_value=own.log_value,
        covariance=own.covariance,
        shared_covariance=own.shared_covariance,
        ambiguity=own.ambiguity,
        mass_deviation=total_mass_deviation(model.structure, sizes),
        modes=mode_estimates(found, modal),
        motion=motion.scaled(floors.scale),
        measured=rebuilt.filtered(observations.values),
        modelled=modelled * floors.scale,
        band=(float(fitted.min() / (2 * np.pi)), float(fitted.max() / (2 * np.pi))),
        readings=readings,
        fitted_models=linear_members(model, values, modal.damping),
        log_alpha=Uncertain.of(model.log_alpha, values, found.covariance),
        eccentricity=_eccentricity(found),
        history=frequency_history(lines, found.pairs[0].peak) if 0 in found.pairs else None,
        notices=(
            *_peak_notices(found),
            *_model_notices(found, floors, own.ambiguity),
            *_burst_notice(lines),
            *floors.notices,
        ),
        details={
            "Estimator": "Whittle's likelihood of each mode, then the storeys fitted to the modes",
            "Load": load,
            "Modes found": ", ".join(str(mode + 1) for mode in sorted(found.pairs)),
            "Peaks not taken for modes": _hertz(one.identified.peak.frequency for one in found.best.strays),
            "Steady tones left out": _hertz(lines.tones),
            "Model error allowed for": discrepancies_in_words(sizes)
            or "none shows, so as much as the modes leave room for",
        },
    )


def _reading(found: UpdatedModel, pairing: Pairing, probability: float) -> Reading:
    """Return the storeys under one model. Rival readings of the peaks widen every model's alike."""
    model, values = pairing.agreement.model, pairing.values[: len(pairing.agreement.model.parameters)]
    log_value, storeys = model.apparent(values), covariance_of(pairing).propagate(model.apparent, values)
    total = storeys.total + found.added_covariance
    return Reading(probability, log_value, total, storeys.shared, None, model.ambiguity(values))


def _with_storey_errors(motion: Motion, reading: Reading, plan: FloorPlan | None) -> Motion:
    """Widen each drift in three dimensions by the error of its storey's stiffness relative to the others.

    That error is in proportion to the drift, so at the peaks it exceeds the filter's, which is steady.
    """
    if plan is None:
        return motion
    motions, drift = len(plan.motions), motion.drift
    count = len(reading.log_value) // motions
    relative = np.kron(np.eye(motions), np.eye(count) - 1 / count)
    variance = np.pad(
        (relative @ reading.covariance @ relative).diagonal().reshape(motions, -1), ((0, 0), (1, 0))
    )
    own = drift.value[:, : variance.size].reshape(-1, *variance.shape) ** 2 * variance
    added = (plan.views[:, plan.motions] ** 2 @ own).reshape(drift.value.shape)
    return replace(motion, drift=Uncertain(drift.value, np.sqrt(drift.deviation**2 + added)))


def _eccentricity(found: UpdatedModel) -> Uncertain | None:
    """Return the centres of stiffness, if the floors twist, with intervals that reach those of the rivals."""
    own = Uncertain.of(found.model.eccentricity, found.structural, found.covariance, np.inf)
    for rival, chance in found.rivals.items():
        own = own and own.widened(Uncertain.exact(rival.agreement.model.eccentricity(rival.values)), chance)
    return own


def _hertz(frequencies: Iterable[float]) -> str:
    listed = [f"{frequency:.3g}" for frequency in frequencies]
    return f"{', '.join(listed[:12])}{', ...' * (len(listed) > 12)} Hz" if listed else "none"


def _peak_notices(found: UpdatedModel) -> list[Notice]:
    pairs, lines, notices = found.pairs, found.best.records.lines, Notices()
    lowest, highest = pairs[min(pairs)].peak, pairs[max(pairs)].peak
    first = found.best.omega[0]
    others = [rival.omega[0] for rival in found.rivals]
    if distant := sorted(
        {
            round(other / (2 * np.pi), 2)
            for other in others
            if abs(np.log(other / first)) > limit.OTHER_FREQUENCY
        }
    ):
        notices.add(
            "not-unique",
            f"It is not clear which peaks are modes: the first is taken to be at {first / (2 * np.pi):.3g} "
            f"Hz, but may be at {_hertz(distant)}. The intervals allow for that. More sensors, a longer "
            "record, the load's spectrum, or 'first_frequency' in [analysis] would settle it.",
        )
    if found.unreal:
        notices.add(
            "not-unique",
            f"There is a chance of {100 * found.unreal:.0f} % that none of the peaks is a mode of this "
            "building, and the intervals allow for that. Check the levels and directions of the sensors, "
            "and use a longer record with no machine running.",
        )
    if missed := [number for number, mode in enumerate(listed_modes(found)) if mode not in pairs]:
        notices.add(
            "unseen-mode",
            f"The records do not show mode {', '.join(str(mode + 1) for mode in missed)}. The frequency and "
            "shape given are the model's, and the damping is that of the nearest modes.",
        )
    strays = [one.identified.peak for one in found.best.strays]
    if among := [peak.frequency for peak in strays if peak.omega < highest.omega or len(pairs) == 1]:
        left_out = ("twisting, the other direction", "the other direction", "floors that are not rigid")
        notices.add(
            "stray-peaks",
            f"The peaks at {_hertz(among)} are not taken for modes of this building. They may come from "
            f"{left_out[found.best.agreement.motions - 1]}, a machine or the load.",
        )
    if tones := [tone for tone in lines.tones if tone < 1.5 * highest.frequency]:
        notices.add(
            "stray-peaks",
            f"Steady tones at {_hertz(tones)}, probably from machines, were left out of the fit.",
        )
    cycles = lowest.frequency * lines.dt * lines.window.sum()
    if cycles < FEW_CYCLES and lowest.deviation[1] > ROUGH_DAMPING:
        notices.add(
            "few-cycles",
            f"The record holds only {cycles:.0f} cycles of the lowest mode, so its damping is rough.",
        )
    return notices


def _model_notices(found: UpdatedModel, floors: Floors, ambiguity: Array) -> list[Notice]:
    notices = Notices()
    if found.best.agreement.misfit >= limit.POOR_MISFIT:
        notices.add(
            "poor-fit",
            "The model does not fit the modes well. The building may be twisting, or a sensor may be "
            "misplaced. The intervals are widened, but treat the values as rough.",
        )
    notices += bending_notices(ambiguity)
    if np.all(floors.sensors.integrations < 2):
        notices.add(
            "slow-motion-missing",
            "Without a displacement sensor, the displacements and drifts leave out the steady lean and the "
            "slowest sway, which under a slow load, such as strong wind, can be as large as the rest.",
        )
    return notices


def _burst_notice(lines: Lines) -> list[Notice]:
    if lines.inputs.size or not is_event(lines.samples):
        return []
    return [
        Notice(
            "unclear-load",
            "The shaking is far stronger in one part of the record. If it is an earthquake, the base did not "
            'stand still, and the displacements and drifts here are wrong: set kind = "ground" in [load].',
        )
    ]
