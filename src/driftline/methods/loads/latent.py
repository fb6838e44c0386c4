"""The default load estimator: a latent load with fitted spectra, and a smoother."""

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.loads import thresholds as limit
from driftline.methods.loads.calibration import calibrate
from driftline.methods.loads.plant import Plant
from driftline.methods.loads.problem import KnownBuilding, LoadOutcome
from driftline.methods.loads.smoother import Errors, Record, Smoother
from driftline.methods.loads.spectrum_fit import SpectrumFit, stretched
from driftline.methods.outcome import Motion, Progress, Settings, Uncertain
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.gaps import bridge
from driftline.signals.transients import Completed, all_lines, from_all_lines

_DRAWS = 16


def recover(
    observations: Observations, building: KnownBuilding, settings: Settings, progress: Progress
) -> LoadOutcome:
    """Recover the load from the floors' motion. docs/loads.md describes each step."""
    adjust = settings.only("adjust").get("adjust", True)
    if not isinstance(adjust, bool):
        raise InputError("The option 'adjust' must be true or false.")
    fitted = observations.fitted()
    samples = bridge(fitted.values)
    plant = Plant(building, settings.load, fitted.stations, samples.std(axis=0), np.zeros(3))
    lines = _fitted_lines(plant, len(samples), fitted.dt, settings.band)
    record = Record(samples / plant.unit, np.isnan(fitted.values), fitted.dt, lines)

    progress("Fitting the spectra of the load and the noise")
    fit, asked = calibrate(record, plant, adjust)
    progress("Recovering the load and the motion of every floor")
    smoother = Smoother(record, fit.plant, fit.curves)
    omega = _error_grid(record, fit.plant)
    errors = smoother.errors(omega)
    recovered = _recovered_share(errors, fit.plant)
    band = _band(record, fit.plant, omega, recovered)
    completed = smoother.complete(_DRAWS)
    inputs = smoother.inputs(completed.lines)
    values = _histories(smoother, inputs[:, :, 0], completed.amplitudes[:, 0], band, len(samples))

    terms = [_steady_variances(record, omega, errors, band)]
    terms.append(_local_variances(smoother, completed, inputs, band))
    for tuning in _other_tunings(fit, asked):
        other = Smoother(record, fit.plant.tuned(tuning), fit.curves)
        again = other.complete(0)
        found = other.inputs(again.lines)[:, :, 0]
        changed = _histories(other, found, again.amplitudes[:, 0], band, len(samples))
        terms.append([np.mean((a - b) ** 2, axis=0) for a, b in zip(changed, values, strict=True)])
    misfit = _mean_misfit(smoother, omega)
    variances = [sum(own) + misfit * value.var(axis=0) for value, *own in zip(values, *terms, strict=True)]
    if not plant.is_ground:
        variances[0] = variances[0] + (building.mass_deviation * values[0]) ** 2
    load, *motion = (Uncertain(value, np.sqrt(v)) for value, v in zip(values, variances, strict=True))

    measured, modelled = _readings(observations, smoother, inputs[:, :, 0], completed, band)
    hertz = record.omega / (2 * np.pi)
    return LoadOutcome(
        load=load,
        motion=Motion(*motion),
        measured=measured,
        modelled=modelled,
        band=(float(hertz[band.start] - hertz[1] / 2), float(hertz[band.stop - 1] + hertz[1] / 2)),
        model=fit.plant.model,
        error_spectrum=np.array([omega / (2 * np.pi), 2 * record.dt * (errors.load + errors.profile)[:, 0]]),
        mean=_steady_load(fitted, fit),
        notices=_notices(fit, asked, recovered),
        details=_details(fit),
    )


def _fitted_lines(plant: Plant, count: int, dt: float, band: tuple[float, float] | None) -> slice:
    model, hertz = plant.model, fft.rfftfreq(count, dt)
    first = model.omega[0] / (2 * np.pi)
    if first * count * dt < limit.FEWEST_CYCLES:
        raise AnalysisError(
            f"The record is too short: {count * dt:.3g} s holds fewer than {limit.FEWEST_CYCLES} cycles of "
            f"the model's first mode ({first:.3g} Hz). Use a longer record, or check the model's units."
        )
    low, high = band or (0.0, limit.FASTEST_WIND * first if plant.is_wind else np.inf)
    if model.known < len(model.omega):
        high = min(high, 1.2 * model.omega[model.known - 1] / (2 * np.pi))
    chosen = np.flatnonzero((hertz > 0) & (hertz >= low) & (hertz <= high) & (hertz < 0.499 / dt))
    if len(chosen) < limit.FEWEST_LINES and band is not None:
        raise InputError(
            f"The band from {band[0]:g} to {band[1]:g} Hz holds only {len(chosen)} usable spectral lines of "
            "this record and model. Widen it, or remove 'band'."
        )
    if len(chosen) < limit.FEWEST_LINES:
        raise AnalysisError("The record is too short for the modes of the model. Use a longer one.")
    return slice(chosen[0], chosen[-1] + 1)


def _error_grid(record: Record, plant: Plant) -> Array:
    """Return fitted lines close enough together to follow every resonance."""
    step = np.clip(plant.model.ratios.min() / 2, 0.005, 0.02)
    omega = record.omega[record.fitted]
    lines = np.unique(np.floor(stretched(omega, step, plant.peaks)), return_index=True)[1]
    return omega[np.union1d(lines, len(omega) - 1)]


def _recovered_share(errors: Errors, plant: Plant) -> Array:
    """Return the share of the load's power that is recovered: of the base shear, or of all the forces."""
    columns = slice(1) if plant.is_wind or plant.is_ground else slice(2, None)
    return 1 - errors.load[:, columns].sum(axis=1) / errors.prior[:, columns].sum(axis=1)


def _band(record: Record, plant: Plant, omega: Array, recovered: Array) -> slice:
    """Return the lines between the lowest and the highest at which the load is mostly recovered."""
    if recovered.max() < limit.NOTHING_RECOVERED:
        raise AnalysisError(
            "No load of this kind explains the records: at every frequency they look like noise. Check the "
            "model and its units, the sensors' levels, and 'kind' under [load]."
        )
    good = recovered >= min(limit.RECOVERED, recovered.max() / 2)
    if not plant.is_ground and plant.derivatives.min() == 2:
        good &= omega >= min(limit.SLOWEST_ACCELERATION * plant.model.omega[0], omega[good][-1])
    low, high = np.searchsorted(record.omega, omega[good][[0, -1]])
    return slice(low, high + 1)


def _histories(smoother: Smoother, inputs: Array, amplitudes: Array, band: slice, count: int) -> list[Array]:
    """Return the load within `band`, and acceleration, displacement and drift from its lower edge up.

    A `count` below the record's length gives that many samples over the same time.
    """
    plant = smoother.plant
    whole = smoother.whole(inputs, amplitudes, count // 2 + 1 if plant.is_ground else len(inputs))
    load = whole[: band.stop] @ plant.reported.T
    acceleration, displacement = (
        smoother.motion(inputs, amplitudes, power, count // 2 + 1) for power in (2, 0)
    )
    if plant.is_ground:
        acceleration += whole
    histories = []
    for lines in (load, acceleration, displacement):
        lines[: band.start] = 0
        histories.append(from_all_lines(lines, count) * np.sqrt(count / len(smoother.record.samples)))
    return [*histories, np.diff(histories[2], axis=1, prepend=0)]


def _steady_variances(record: Record, omega: Array, errors: Errors, band: slice) -> list[Array]:
    """Return the variance of the error of each of `_histories`, far from the ends and gaps."""

    def total(variance: Array, stop: int) -> Array:
        nearest = np.searchsorted((omega[1:] + omega[:-1]) / 2, record.omega[band.start : stop])
        return 2 / len(record.samples) * np.bincount(nearest, minlength=len(omega)) @ variance

    return [
        total(errors.load + errors.profile, band.stop),
        *(total(one, record.fitted.stop) for one in errors.motion),
    ]


def _local_variances(smoother: Smoother, completed: Completed, inputs: Array, band: slice) -> list[Array]:
    """Return what the ends and gaps add to the variance of each of `_histories`."""
    count = len(smoother.record.samples)
    coarse = min(count, fft.next_fast_len(2 * len(inputs), real=True))
    sums: list[Array] = []
    for case in range(1, _DRAWS + 1):
        draw = _histories(smoother, inputs[:, :, case], completed.amplitudes[:, case], band, coarse)
        sums = [total + one**2 for total, one in zip(sums or [np.zeros(1)] * 4, draw, strict=True)]
    nearest = np.arange(count) * coarse // count
    return [ndimage.uniform_filter1d(total / _DRAWS, 5, axis=0).clip(0)[nearest] for total in sums]


def _mean_misfit(smoother: Smoother, omega: Array) -> float:
    """Return the share of the signal that the model misses.

    The smoother takes it for noise, which averages out over the sensors, but an error of the model need not.
    """
    spectra, misfit, _ = smoother.curves.at(omega)
    power = np.einsum("pl,plss->l", spectra, smoother.plant.signatures(omega)).real
    return float(np.average(misfit, weights=power * np.gradient(omega)))


def _other_tunings(fit: SpectrumFit, asked: Array) -> list[Array]:
    """Return tunings one standard deviation away, each in one respect.

    A model that the records contradict is uncertain beyond the fitted deviation: by a quarter of the
    correction if that was made, and by all of it if not.
    """
    tuning = fit.plant.tuning
    deviation = np.hypot(fit.deviation, np.where(tuning == 0, asked, asked / 4) * [1, 1, 0])
    return [tuning + row for row in np.diag(np.copysign(deviation, asked)) if row.any()]


def _readings(
    observations: Observations, smoother: Smoother, inputs: Array, completed: Completed, band: slice
) -> tuple[Array, Array]:
    """Return every record and the model's version of it, between the lowest and highest lines used."""
    record, count = smoother.record, len(observations.values)
    used = np.flatnonzero([station.used for station in observations.stations])
    plant = replace(smoother.plant, stations=tuple(observations.stations[index] for index in used))
    kept = slice(band.start, record.fitted.stop)
    lines = np.zeros((2, len(record.omega), len(used)), complex)
    for power in np.unique(plant.derivatives):
        own = plant.derivatives == power
        motion = smoother.motion(inputs, completed.amplitudes[:, 0], power)[kept, plant.floors[own] + 1]
        lines[1][kept, own] = motion
        if plant.carried[own].any():
            decay = smoother.vibration.inputs * smoother.vibration.rate ** (power - 2.0)
            ground = smoother.vibration.lines(decay, completed.amplitudes[:, :1])[kept, :, 0]
            ground += inputs[kept] * (1j * record.omega[kept, None]) ** (power - 2.0)
            lines[1][kept, own] += plant.carried[own] * ground
    values = observations.values[:, used]
    modelled, missing = from_all_lines(lines[1], count), np.isnan(values)
    filled = np.where(missing, modelled + np.nanmean(values - modelled, axis=0), values)
    lines[0, kept] = all_lines(filled)[kept]
    both = np.full((2, *observations.values.shape), np.nan)
    both[0][:, used], both[1][:, used] = np.where(missing, np.nan, from_all_lines(lines[0], count)), modelled
    return both[0], both[1]


def _steady_load(fitted: Observations, fit: SpectrumFit) -> Uncertain | None:
    """Return the base shear and moment that hold the displacement sensors at their mean readings."""
    plant = fit.plant
    own = plant.derivatives == 0
    if plant.is_ground or not own.any():
        return None
    mean = np.nanmean(fitted.values[:, own], axis=0)
    if np.all(np.abs(mean) < 0.5 * plant.unit[own]):
        return None
    flexibility = plant.receptance(np.zeros(1), plant.floors[own])[0].real
    prior = plant.kernels[0] if plant.is_wind else plant.kernels.sum(axis=0)
    prior = prior * (mean @ mean) / np.trace(flexibility @ prior @ flexibility.T)
    shared, reported = flexibility @ prior, plant.reported[:2]
    noise = np.eye(own.sum()) * (0.01 * np.abs(mean).max()) ** 2
    gain = np.linalg.solve(shared @ flexibility.T + noise, shared).T
    value = reported @ gain @ mean
    variance = np.sum(reported @ (prior - gain @ shared) * reported, axis=1)
    scale = np.hypot(2 * fit.deviation[0], plant.building.mass_deviation)
    return Uncertain(value, np.sqrt(variance.clip(0) + (scale * value) ** 2))


def _notices(fit: SpectrumFit, asked: Array, recovered: Array) -> tuple[Notice, ...]:
    plant, notices = fit.plant, Notices()
    given = plant.building.model
    remedies = (
        "The model was kept, as the job asks, and the intervals were widened.",
        "The model was adjusted to them, with its masses held. The option adjust = false prevents that.",
    )
    if asked[0]:
        first = given.omega[0] / (2 * np.pi)
        notices.add(
            "model-mismatch",
            f"The records put the first frequency near {first * np.exp(asked[0]):.3g} Hz, but the model has "
            f"{first:.3g} Hz. {remedies[bool(plant.tuning[0])]}",
        )
    if asked[1] and plant.building.damping_given:
        notices.add(
            "model-mismatch",
            f"The records put the first damping ratio near {100 * given.ratios[0] * np.exp(asked[1]):.2g} %, "
            f"but the model has {100 * given.ratios[0]:.2g} %. {remedies[bool(plant.tuning[1])]}",
        )
    if not plant.building.damping_given:
        how = "fitted to the records" if fit.deviation[1] else "assumed"
        notices.add(
            "assumed-damping", f"No damping was given: {100 * plant.model.ratios[0]:.2g} % was {how}."
        )
    if len(plant.peaks):
        listed = ", ".join(f"{one / (2 * np.pi):.3g}" for one in np.sort(plant.peaks[:, 0])[:12])
        notices.add(
            "stray-peaks",
            f"The peaks at {listed} Hz are no modes of the model, and were taken for peaks of the load. If "
            "one is a mode that the model lacks, such as twist, the load is overstated there.",
        )
    if not fit.checked:
        notices.add(
            "model-unchecked", "The force is close to a pure tone, so the records cannot check the model."
        )
    if recovered.max() < limit.RECOVERED:
        notices.add(
            "load-understated",
            "At no frequency do the sensors show half of the load's power, so the histories understate it. "
            "More sensors are needed.",
        )
    return tuple(notices)


def _details(fit: SpectrumFit) -> dict[str, str]:
    details = {"Estimator": "latent load with fitted spectra, and a smoother"}
    if fit.plant.is_wind:
        details["Profile of the load"] = f"height to the power {fit.plant.exponent:.2f}, fitted"
    return details
