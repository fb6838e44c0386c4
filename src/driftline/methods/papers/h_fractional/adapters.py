"""The three filters as methods that a job can name.

A filter's covariance does not show a wrong model of the load. So each answer is set beside that of the
default method, which needs no such model, and takes that method's intervals, stretched to reach both.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from pydantic import BaseModel, NonNegativeInt, PositiveFloat, PositiveInt, ValidationError

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.inference.posterior import Covariance
from driftline.methods.ambient import estimator
from driftline.methods.ambient.floors import Floors
from driftline.methods.outcome import ModeEstimates, Motion, Outcome, Progress, Settings, Uncertain
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.h_fractional.filter import Filtered, extended_kalman_filter
from driftline.methods.papers.thresholds import DISAGREEMENT, MOST_STOREYS
from driftline.models.fractional import FractionalLoad, Scheme
from driftline.models.line import Modes, per_part
from driftline.models.load_filters import LoadFilter, sampled_autocorrelation, shaping_filter, white_load
from driftline.models.readout import Readout
from driftline.models.spectra import Spectrum
from driftline.models.structure import Structure
from driftline.notices import Notice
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
    if structure.model not in ("auto", "shear") or count > MOST_STOREYS or settings.load.kind == "ground":
        raise InputError(
            f"This method is for a shear building of up to {MOST_STOREYS} storeys under wind or another "
            "load on its floors. Leave out 'method' to use the default one."
        )
    default = estimator.identify(observations, structure, replace(settings, options={}), progress)
    progress("Running the filter")
    floors = Floors.of(observations, structure)
    measured = observations.values - np.ma.masked_invalid(observations.values).mean(axis=0).filled(0)
    records, stations = measured[:, floors.columns], [observations.stations[i] for i in floors.columns]
    stiffness, dashpot, prior = _start(structure, default, options.doubt)
    spectra = Spectra(bridge(records), observations.dt).tapered()
    if options.fit_level:
        size = _load_size(spectra, floors.sensors, structure.mass, default.modes, load, settings.load.levels)
        load = replace(load, weights=size * load.weights)
    result = extended_kalman_filter(
        records,
        [(int(station.position), station.quantity) for station in stations],
        structure.mass,
        stiffness,
        dashpot,
        load,
        _noise(options.noise, spectra, floors.columns, len(observations.stations)),
        levels=settings.load.levels,
        doubt=prior,
    )
    acceleration, velocity, displacement, drift = map(
        _with_base, (result.acceleration, result.velocity, result.displacement, result.drift)
    )
    quantities, other = np.stack([acceleration.value, velocity.value, displacement.value]), default.motion
    everyone = Readout.of(observations.stations, structure)
    details = {
        "Estimator": f"{name} extended Kalman filter, checked against the default method",
        "Load": f"{len(load.weights)} states; standard deviation {np.sqrt(load.variance):.3g} N",
        "Variance of the innovations over that predicted": f"{np.nanmean(result.innovations**2):.3g}",
    }
    return replace(
        _checked_against(default, result, structure.mass),
        readings={},
        motion=Motion(
            _beside(acceleration, other.acceleration),
            _beside(displacement, other.displacement),
            _beside(drift, other.drift),
        ),
        measured=measured,
        modelled=quantities[everyone.integrations, :, everyone.levels].T,
        band=(0.5 / (len(measured) * observations.dt), 0.5 / observations.dt),
        details=details,
    )


def _with_base(history: Uncertain) -> Uncertain:
    return Uncertain(*(np.pad(one, ((0, 0), (1, 0))) for one in (history.value, history.deviation)))


def _beside(history: Uncertain, other: Uncertain) -> Uncertain:
    """Return a history whose band is no narrower than its RMS difference from the default method's."""
    return Uncertain(history.value, np.maximum(history.deviation, (history.value - other.value).std(axis=0)))


def _start(structure: Structure, default: Outcome, deviation: float | None) -> tuple[Array, Array, Array]:
    """Return the job's stiffnesses and dashpots, or the default method's, and their relative covariance."""
    stiffness = np.exp(default.log_value) if structure.guess is None else structure.guess
    together = (structure.unknown[:, None] == structure.unknown) & (structure.unknown >= 0)
    shared = together @ stiffness / together.sum(axis=1).clip(1)
    stiffness = np.where(structure.unknown < 0, stiffness, shared)
    ratio = default.modes.damping.value[0] if structure.damping is None else structure.damping[0]
    dashpot = 2 * ratio * stiffness / Chain(structure.mass, stiffness, stiffness).omega[0]
    count = len(stiffness)
    covariance = np.zeros((2 * count, 2 * count))
    covariance[:count, :count] = together
    covariance[count:, count:] = np.eye(count) * (not structure.fix_damping)
    return stiffness, dashpot, covariance * (deviation or (1.0 if count == 1 else 0.3)) ** 2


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
    mass: Array,
    modes: ModeEstimates,
    load: LoadFilter,
    levels: tuple[int, ...],
) -> float:
    """Return sqrt(measured / expected power) around the first of the default method's `modes`."""
    natural, damping = 2 * np.pi * np.exp(modes.log_frequency.value[0]), modes.damping.value[0]
    shape = modes.shape[:, 0] / np.sqrt(mass @ modes.shape[1:, 0] ** 2)
    near = spectra.between(natural / (2.6 * np.pi), 1.3 * natural / (2 * np.pi))
    omega = 2 * np.pi * spectra.frequency[near]
    delays = np.exp(1j * np.outer(omega * load.dt, np.arange(len(load.weights))))
    leading = np.exp(1j * omega * load.dt * len(load.weights))
    density = load.noise * np.abs(delays @ load.weights / (leading - delays @ load.feedback)) ** 2
    gain = omega**2 / (natural**2 - omega**2 + 2j * damping * natural * omega)
    lever = shape[list(levels)].sum() if levels else shape.sum()
    expected = density @ np.abs(gain * lever) ** 2 * np.sum(shape[sensors.levels] ** 2)
    return float(np.sqrt(np.sum(np.abs(spectra.lines[near] / sensors.units(omega)) ** 2) / (0.9 * expected)))


def _checked_against(default: Outcome, result: Filtered, mass: Array) -> Outcome:
    """Return the default method's outcome with the filter's stiffnesses and modes in place of its own."""
    count = len(mass)
    links = np.append(result.stiffness.value[-1], result.dashpot.value[-1])
    logs, covariance = np.log(links), result.covariance / np.outer(links, links)

    def modes(values: Array) -> Modes:
        return Chain(mass, np.exp(values[:count]), np.exp(values[count:])).system.modes()

    def compared(read: Callable[[Modes], Array], other: Uncertain) -> tuple[Uncertain, bool]:
        value = read(modes(logs))[: len(other.value)]
        deviation = (
            Covariance(covariance, covariance).propagate(lambda near: read(modes(near)), logs).deviation
        )
        gap = np.abs(value - other.value)
        widened = np.hypot(np.maximum(deviation[: len(value)], other.deviation), gap)
        return Uncertain(value, widened), gap[0] > DISAGREEMENT * other.deviation[0]

    frequency, frequency_apart = compared(lambda one: np.log(one.frequency), default.modes.log_frequency)
    damping, damping_apart = compared(lambda one: one.damping, default.modes.damping)
    difference = default.log_value - logs[:count]
    apart = np.abs(difference) > DISAGREEMENT * np.sqrt(default.covariance.diagonal()) + 1e-6
    notices = default.notices
    if frequency_apart or damping_apart or apart.any():
        text = (
            "This filter disagrees with the default method: by "
            f"{100 * np.abs(np.expm1(-difference)).max():.0f} % in stiffness, and its first mode has "
            f"{100 * damping.value[0]:.2g} % damping against {100 * default.modes.damping.value[0]:.2g} "
            "%. Its model of the load (spectrum, size or level) is probably wrong. The intervals are "
            "widened to cover both, but prefer the default method."
        )
        notices = (Notice("method-bias", text), *notices)
    return replace(
        default,
        readings={},
        log_value=logs[:count],
        covariance=default.covariance + np.outer(difference, difference) * apart.any() / 4,
        ambiguity=default.ambiguity + difference,
        modes=ModeEstimates(frequency, damping, modes(logs).shape[:, : len(frequency.value)]),
        notices=notices,
    )
