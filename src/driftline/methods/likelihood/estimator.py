"""The default identification method, from records to outcome."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, NoModelError
from driftline.inference.posterior import NEGLIGIBLE
from driftline.methods.likelihood import thresholds as limit
from driftline.methods.likelihood.caveats import (
    bending_notices,
    discrepancies_in_words,
    total_mass_deviation,
)
from driftline.methods.likelihood.choice import Candidate, fit_candidates
from driftline.methods.likelihood.fit import Fit
from driftline.methods.likelihood.poles import find_modes
from driftline.methods.likelihood.sensing import reconstruct
from driftline.methods.likelihood.sites import (
    least_correlation,
    profile_of,
    wave_correlation,
    with_unseen_errors,
)
from driftline.methods.likelihood.start import Survey, with_shown_inputs
from driftline.methods.likelihood.variation import frequency_history
from driftline.methods.outcome import Outcome, Progress, Reading, Settings, Uncertain
from driftline.models.members import linear_members
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.coherence import FEWEST_LINES, RELATED, relatedness
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge

_NO_MODEL = (
    "No model of this kind explains the records. Check that the sensors belong to one structure, point the "
    "same way and share a clock, and that the window holds shaking. If other vibration drowns it, set 'band'."
    " Floors that twist strongly need parallel sensors at opposite edges."
)
_NO_WAVE = (
    "No shear wave that travels between these depths explains the records. Check that they are of one "
    "borehole and one earthquake, that they point the same way and share a clock, and that the window holds "
    "shaking."
)


def identify(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Fit a structure to records of its base and other levels. docs/method.md describes each step."""
    settings.only()
    band, fitted = settings.band, observations.fitted()
    sensors, missing = Readout.of(fitted.stations, structure), np.isnan(fitted.values)
    if len({(station.position, station.relative) for station in fitted.stations}) < 2:
        raise AnalysisError(
            "Ground shaking needs sensors at two or more levels in the fit. Add one, or make a check sensor "
            "an ordinary one."
        )
    spectra, scale = _scaled(fitted, sensors)
    del fitted  # in a long window every copy of the records counts

    progress("Fitting the model")
    readings, coherent, (chosen, *rivals) = _fitted(spectra, missing, sensors, structure, settings)

    progress("Rebuilding the motion of every level")
    outcome = _outcome(*chosen, observations, coherent, scale, band)
    for rival, reading in rivals:
        with suppress(AnalysisError):  # a model that would itself be refused is no rival
            other = _outcome(rival, reading, observations, coherent, scale, band)
            outcome = outcome.widened(other, rival.probability)
    return replace(outcome, readings=readings)


def _scaled(fitted: Observations, sensors: Readout) -> tuple[Spectra, float]:
    """Return the records over the RMS of the lowest, and that RMS."""
    samples = bridge(fitted.values)
    scale = float(samples[:, np.argmin(sensors.levels)].std())
    return Spectra(samples / scale, fitted.dt), scale


def _fitted(
    spectra: Spectra, missing: Array, sensors: Readout, structure: Structure, settings: Settings
) -> tuple[dict[str, Reading], bool, list[tuple[Candidate, Reading]]]:
    """Return each model's reading, whether the records are coherent, and the models that remain possible."""
    structure = replace(with_shown_inputs(structure, spectra, sensors), sublayers=structure.model == "wave")
    survey = Survey.of(spectra, sensors, settings.band, len(structure.plan.inputs) if structure.plan else 1)
    chosen, *rivals = fit_candidates(spectra, missing, survey, structure, settings.warm_start)
    chosen = replace(chosen, covariance=with_unseen_errors(chosen.fit, chosen.covariance))
    every = [(one, _reading(one)) for one in (chosen, *rivals)]
    readings = {one.fit.model.structure.model: reading for one, reading in every}
    return readings, survey.coherent, [pair for pair in every if pair[0].probability > NEGLIGIBLE]


def _reading(candidate: Candidate) -> Reading:
    """Return the value of each part under one model."""
    best, (model, values) = candidate.fit, (candidate.fit.model, candidate.fit.structural)
    parts, unseen = candidate.covariance.propagate(model.apparent, values), _unseen(best)
    covariance = parts.total + limit.CLOCK_DEVIATION**2 + np.diag(limit.UNSEEN_DEVIATION**2 * unseen)
    log_value = model.apparent(values)
    ambiguity = model.ambiguity(values)
    return Reading(candidate.probability, log_value, covariance, parts.shared, best.unexplained, ambiguity)


def _outcome(
    candidate: Candidate,
    reading: Reading,
    observations: Observations,
    coherent: bool,
    scale: float,
    band: tuple[float, float] | None,
) -> Outcome:
    """Return what one model makes of the records, or raise AnalysisError if it explains nothing."""
    best, spread, missing = candidate.fit, candidate.covariance, np.isnan(observations.fitted().values)
    structure, spectra = best.model.structure, best.spectra
    covariance = spread.total
    signal = best.objective.omega[best.objective.weight > limit.CLEAR_LINE] / (2 * np.pi)
    most = limit.MOST_UNEXPLAINED if coherent else limit.MOST_UNEXPLAINED_IF_INCOHERENT
    correlation = wave_correlation(best) if structure.sublayers else None
    waveless = correlation is not None and correlation < least_correlation(best)
    if len(signal) < 4 or best.unexplained > most or waveless:
        raise AnalysisError(_NO_WAVE) if structure.is_site else _refusal(best)
    modes = find_modes(best, covariance, signal[-1])
    first = float(np.exp(modes.log_frequency.value[0]))

    rebuilt = reconstruct(best, covariance, missing, band, scale)
    everyone = Readout.of(observations.stations, structure)
    in_fit = np.array([station.used and station.role == "fit" for station in observations.stations])
    modelled = np.where(
        in_fit, rebuilt.reading(everyone, rebuilt.modelled), rebuilt.reading(everyone, rebuilt.accelerations)
    )
    measured, modelled = rebuilt.filtered(observations.values), modelled * scale
    errors = np.nanstd((measured - modelled)[:, in_fit], axis=0) / np.nanstd(measured[:, in_fit], axis=0)
    # Only a model that explains the records can say that they are too short for its first mode.
    is_astray = first * spectra.duration < limit.FEWEST_CYCLES and np.median(errors) > limit.POOR_ERROR
    if (is_astray or errors.min() > limit.WORST_BEST_ERROR) and band is None and correlation is None:
        raise _refusal(best)
    _check_first_mode(first, spectra.duration, signal)
    history = frequency_history(best, missing, first)

    model, values = best.model, best.structural
    return Outcome(
        log_value=reading.log_value,
        covariance=reading.covariance,
        shared_covariance=reading.shared_covariance,
        unexplained=best.unexplained,
        mass_deviation=total_mass_deviation(structure, best.sizes),
        ambiguity=reading.ambiguity,
        fitted_models=linear_members(model, values),
        modes=modes,
        motion=rebuilt.motion,
        measured=measured,
        modelled=modelled,
        band=(float(signal[0]), float(signal[-1])),
        log_damping=Uncertain.of(model.log_damping, values, spread),
        profile=profile_of(best, covariance),
        log_alpha=Uncertain.of(model.log_alpha, values, spread),
        eccentricity=Uncertain.of(model.eccentricity, values, spread, np.inf),
        history=history,
        notices=_notices(
            best, _unseen(best), float(np.median(errors)), correlation, signal[0] < first < signal[-1]
        ),
        warm=candidate.warm,
        details=_details(best, correlation),
    )


def _refusal(best: Fit) -> AnalysisError:
    """Return the error for records that no model explains. If they share motion, that can be measured."""
    lines, levels = best.spectra.tapered().lines[: max(best.inside.stop, FEWEST_LINES)], best.sensors.levels
    related = relatedness(lines[:, levels.argmin()], lines[:, levels.argmax()], lines[:, :0]) > RELATED
    return (NoModelError if related else AnalysisError)(_NO_MODEL)


def _unseen(best: Fit) -> Array:
    """Return which parts lie below every sensor when none is relative to the base: nothing shows them."""
    sensors, structure = best.sensors, best.model.structure
    lowest = 0 if sensors.relative.any() else sensors.levels.min()
    unseen = np.isin(np.arange(len(structure.unknown)), structure.part[:lowest]) & (structure.unknown >= 0)
    return np.resize(unseen, len(best.model.spread))


def _check_first_mode(first: float, duration: float, signal: Array) -> None:
    if first * duration < limit.FEWEST_CYCLES:
        raise AnalysisError(
            f"The record is too short: {duration:.3g} s holds fewer than {limit.FEWEST_CYCLES} cycles of the "
            f"first mode (about {first:.2g} Hz). Use a longer record or window."
        )
    if first > limit.FURTHEST_FIRST_MODE * signal[-1]:
        raise AnalysisError(
            f"The levels move as one up to {signal[-1]:.3g} Hz, where the usable signal ends, so the records "
            "show no mode. Widen the band, sample faster, or check that the channels are different ones."
        )


def _notices(
    best: Fit, unseen: Array, error: float, correlation: float | None, first_mode_seen: bool
) -> tuple[Notice, ...]:
    model, values = best.model, best.structural
    notices = Notices()
    if unseen.any():
        notices.add(
            "unknown-ground",
            "Nothing records the ground, and absolute floor motions cannot show it. The stiffness below the "
            "lowest sensor, the ground motion and the drift there cannot be known: their values are only "
            "guesses from the storeys above, and the frequencies depend on them.",
        )
    if best.sensors.relative.all():
        notices.add(
            "slow-motion-missing",
            "Every sensor is relative to the base, which shows slow ground motion poorly. The slow part of "
            "each absolute acceleration, the ground's too, may be further off than its interval says. "
            "Stiffnesses and drifts are not affected.",
        )
    if not first_mode_seen:
        notices.add(
            "extrapolated-first-mode",
            "The first mode lies outside the band that was fitted, so it is extrapolated and may be mistaken "
            "for another. Widen the band, or use a record that shakes it.",
        )
    if correlation is not None:
        if correlation < limit.POOR_WAVE_CORRELATION:
            notices.add(
                "poor-fit",
                "Vertical shear waves explain less of these records than in an ordinary borehole. The soil "
                "may have changed much while it shook, or a buried sensor may be turned or out of time. "
                "Treat the values as rough, and give both components so that the azimuth can be checked.",
            )
    elif (
        error > limit.POOR_ERROR
        or best.unexplained > limit.POOR_UNEXPLAINED
        or best.sizes["misfit"] >= limit.POOR_MISFIT
    ):
        notices.add(
            "poor-fit",
            "The model does not fit the records well. The structure may be yielding or twisting, or a sensor "
            "may be misplaced. The intervals are widened, but treat the values as rough.",
        )
    return (*notices, *bending_notices(model.bare(values) - model.apparent(values)))


def _damping_model(best: Fit) -> str:
    structure = best.model.structure
    if structure.is_site:
        return "one ratio for each layer"
    return {"storey": "a dashpot in each storey", "rayleigh": "Rayleigh"}.get(
        structure.damping_model, "modal"
    )


def _details(best: Fit, correlation: float | None) -> dict[str, str]:
    found = discrepancies_in_words(best.sizes)
    return {
        "Estimator": "maximum likelihood with a prior; every sensor noisy",
        "Damping": _damping_model(best),
        "Spectral lines fitted": str(int(np.sum(best.objective.weight > 0))),
        "Model error allowed for": found or "none: the records fit the ideal model within their noise",
        "Signal that no linear model explains": f"{100 * best.unexplained:.0f} % of the RMS",
    } | ({} if correlation is None else {"Correlation with a plane wave": f"{correlation:.2f}"})
