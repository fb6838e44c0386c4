"""The three filters as methods that a job can name."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveFloat, PositiveInt, ValidationError
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.h_fractional.filter import extended_kalman_filter
from driftline.methods.papers.h_fractional.outcome import outcome_of
from driftline.methods.papers.h_fractional.peak import Peak, first_peak
from driftline.methods.papers.thresholds import FEWEST_SAMPLES, MOST_STOREYS
from driftline.models.damping import TYPICAL_DAMPING
from driftline.models.fractional import FractionalLoad, Scheme
from driftline.models.line import per_part
from driftline.models.load_filters import LoadFilter, sampled_autocorrelation, shaping_filter, white_load
from driftline.models.readout import Readout
from driftline.models.spectra import Spectrum
from driftline.models.structure import Structure
from driftline.notices import Notices
from driftline.records.observations import Observations
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge


class _Options(BaseModel, allow_inf_nan=False):
    """The options of all three filters. A value is converted if nothing is lost, as 200.0 or "200" to 200."""

    noise: PositiveFloat | list[PositiveFloat] | None = None
    doubt: PositiveFloat | None = None
    fit_level: bool = False


class _FractionalOptions(_Options):
    rho: float | None = None
    step: PositiveFloat = 0.15
    terms: PositiveInt = 200
    half_length: NonNegativeInt | None = None
    scheme: Scheme = "direct"


class _ShapingOptions(_Options):
    order: PositiveInt = 40


_OptionsT = TypeVar("_OptionsT", bound=_Options)


def h_fractional_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Identify a building with the load as a moving average made from its H-fractional spectral moments."""
    options = _options(_FractionalOptions, settings)
    moments = FractionalLoad(_spectrum(settings), options.rho, options.step, options.terms)
    load = moments.moving_average(observations.dt, options.half_length, options.scheme)
    return _identify("H-fractional", load, options, observations, structure, settings, progress)


def shaping_filter_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Identify a building with the load as the output of a causal filter fitted to its spectrum."""
    options = _options(_ShapingOptions, settings)
    load = shaping_filter(_spectrum(settings), observations.dt, options.order)
    return _identify("Shaping-filter", load, options, observations, structure, settings, progress)


def white_noise_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Identify a building with the load as white noise, of the spectrum's variance or a fitted one."""
    options, spectrum, dt = _options(_Options, settings), settings.load.spectrum, observations.dt
    options.fit_level |= spectrum is None
    load = white_load(1.0 if spectrum is None else np.sqrt(sampled_autocorrelation(spectrum, dt, 1)[0]), dt)
    return _identify("White-noise", load, options, observations, structure, settings, progress)


def _options(kind: type[_OptionsT], settings: Settings) -> _OptionsT:
    try:
        return kind(**settings.only(*kind.model_fields))
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"[analysis.options] '{first['loc'][0]}': {first['msg'].lower()}.") from None


def _spectrum(settings: Settings) -> Spectrum:
    if settings.load.spectrum is None:
        raise InputError(
            "This method needs the load's spectrum: give 'spectrum' or 'spectrum_file' in [load]. The "
            "default method needs neither."
        )
    return settings.load.spectrum


def _identify(
    name: str,
    load: LoadFilter,
    options: _Options,
    observations: Observations,
    structure: Structure,
    settings: Settings,
    progress: Progress,
) -> Outcome:
    count = len(structure.mass)
    is_chain = structure.model in ("auto", "shear") and not structure.is_site
    if not is_chain or count > MOST_STOREYS or settings.load.kind == "ground":
        raise InputError(
            f"This method is for a shear building of up to {MOST_STOREYS} storeys under wind or another "
            "load on its floors. Leave out 'method' to use the default one."
        )
    columns, notices = _floors(observations)
    measured = observations.values - np.ma.masked_invalid(observations.values).mean(axis=0).filled(0)
    records, stations = measured[:, columns], tuple(observations.stations[i] for i in columns)
    spectra, sensors = Spectra(bridge(records), observations.dt).tapered(), Readout.of(stations, structure)
    progress("Finding starting values")
    near = (
        None if structure.guess is None else Chain(structure.mass, structure.guess, structure.guess).omega[0]
    )
    peak = first_peak(spectra, sensors, settings.load.spectrum, near)
    start = _start(structure, peak)
    if options.fit_level:
        natural, damping = (peak.omega, peak.damping) if peak else (start.omega[0], start.damping[0])
        size = _load_size(spectra, sensors, start, natural, damping, load, settings.load.levels)
        load = replace(load, weights=size * load.weights)
    progress("Running the filter")
    result = extended_kalman_filter(
        records,
        [(int(station.position), station.quantity) for station in stations],
        structure.mass,
        start.stiffness,
        start.dashpots,
        load,
        _noise(options.noise, spectra, columns, len(observations.stations)),
        levels=settings.load.levels,
        doubt=_prior(structure, options.doubt),
    )
    details = {
        "Estimator": f"{name} extended Kalman filter",
        "Load": f"{len(load.weights)} states; standard deviation {np.sqrt(load.variance):.3g} N",
        "Variance of the innovations over that predicted": f"{np.nanmean(result.innovations**2):.3g}",
    }
    outcome = outcome_of(result, peak, measured, observations, structure)
    return replace(outcome, notices=(*outcome.notices, *notices), details=details)


def _floors(observations: Observations) -> tuple[list[int], Notices]:
    """Return the columns of the fitted sensors above the base, and the notice for any at the base."""
    stations, notices = observations.stations, Notices()
    columns = [i for i, one in enumerate(stations) if one.used and one.role == "fit" and one.position > 0]
    if not columns:
        raise AnalysisError("No sensor above the base is in the fit. Add one on an upper floor.")
    if len(observations.values) < FEWEST_SAMPLES:
        raise AnalysisError(
            f"The records have {len(observations.values)} samples. Give at least {FEWEST_SAMPLES}."
        )
    if based := [one.name for one in stations if one.used and one.position == 0]:
        text = "This filter takes the base to stand still, so a sensor there is not fitted."
        notices.add("sensor-not-fitted", text, based)
    return columns, notices


def _start(structure: Structure, peak: Peak | None) -> Chain:
    """Return the job's stiffnesses and damping, or else equal storeys with the first mode of the `peak`."""
    if structure.guess is not None:
        together = _together(structure)
        shared = together @ structure.guess / together.sum(axis=1).clip(1)
        stiffness = np.where(structure.unknown < 0, structure.guess, shared)
    elif peak is not None:
        ones = np.ones(len(structure.mass))
        stiffness = ones * (peak.omega / Chain(structure.mass, ones, ones).omega[0]) ** 2
    else:
        raise AnalysisError(
            "The spectrum of the records shows no clear peak to start the filter from. Give a rough "
            "'stiffness' under [building], or a longer record."
        )
    shown = peak.damping if peak else TYPICAL_DAMPING
    ratio = shown if structure.damping is None else structure.damping[0]
    return Chain(
        structure.mass,
        stiffness,
        2 * ratio * stiffness / Chain(structure.mass, stiffness, stiffness).omega[0],
    )


def _together(structure: Structure) -> Array:
    return (structure.unknown[:, None] == structure.unknown) & (structure.unknown >= 0)


def _prior(structure: Structure, deviation: float | None) -> Array:
    """Return the relative covariance of the starting stiffnesses and dashpots."""
    count = len(structure.mass)
    covariance = linalg.block_diag(_together(structure), np.eye(count) * (not structure.fix_damping))
    return covariance * (deviation or (1.0 if count == 1 else 0.3)) ** 2


def _noise(given: float | list[float] | None, spectra: Spectra, columns: list[int], sensors: int) -> Array:
    """Return the noise of the filtered `columns`. A `given` list may be for these, or for all the sensors.

    By default it is the level of the highest lines, but at least 1 % of each record, as the load is not held.
    """
    if given is not None:
        noise = per_part("noise", given, np.size(given))
        if len(noise) not in (1, len(columns), sensors):
            raise InputError(f"'noise' must be one number, or one for each of the {sensors} sensors.")
        return noise if len(noise) in (1, len(columns)) else noise[columns]
    power = np.abs(spectra.lines[int(0.6 * len(spectra.lines)) :]) ** 2
    return np.maximum(np.sqrt(np.median(power, axis=0) / np.log(2) / 0.9), 0.01 * spectra.samples.std(axis=0))


def _load_size(
    spectra: Spectra,
    sensors: Readout,
    chain: Chain,
    natural: float,
    damping: float,
    load: LoadFilter,
    levels: tuple[int, ...],
) -> float:
    """Return sqrt(measured / expected power) around the chain's first mode, put at `natural` rad/s."""
    shape = chain.system.modes().shape[:, 0]
    shape = shape / np.sqrt(chain.masses @ shape[1:] ** 2)
    near = spectra.between(natural / (2.6 * np.pi), 1.3 * natural / (2 * np.pi))
    omega = 2 * np.pi * spectra.frequency[near]
    delays = np.exp(1j * np.outer(omega * load.dt, np.arange(len(load.weights))))
    leading = np.exp(1j * omega * load.dt * len(load.weights))
    density = load.noise * np.abs(delays @ load.weights / (leading - delays @ load.feedback)) ** 2
    gain = omega**2 / (natural**2 - omega**2 + 2j * damping * natural * omega)
    lever = shape[list(levels)].sum() if levels else shape.sum()
    expected = density @ np.abs(gain * lever) ** 2 * np.sum(shape[sensors.levels] ** 2)
    return float(np.sqrt(np.sum(np.abs(spectra.lines[near] / sensors.units(omega)) ** 2) / (0.9 * expected)))
