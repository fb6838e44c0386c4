"""Fit the latent load's spectra, and check the model's frequencies and damping against the records."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.loads import thresholds as limit
from driftline.methods.loads.peaks import read_peaks
from driftline.methods.loads.plant import Plant
from driftline.methods.loads.smoother import Record, Smoother
from driftline.methods.loads.spectrum_fit import (
    CrossPeriodogram,
    Curves,
    SpectrumFit,
    cautious,
    first_guess,
    fit_curves,
)
from driftline.signals.fourier import taper
from driftline.signals.transients import all_lines

_HELD = np.zeros(3, bool)
_SEARCHED = np.log(2.0) * np.linspace(-1, 1, 29)
_SEARCH_DAMPING = 0.05
_TONAL_FREEDOM = 10.0


def calibrate(record: Record, plant: Plant, adjust: bool) -> tuple[SpectrumFit, Array]:
    """Return the fit to use, and the tuning that the records ask for.

    The model's frequencies and damping are held unless the records clearly contradict them, and `adjust`.
    """
    omega = record.omega[record.fitted]
    free = np.array([True, True, plant.is_wind])
    tapered = all_lines(record.samples * _window(record.missing))[record.fitted]
    if plant.load.kind == "force" and _is_tonal(tapered):
        # A steady tone looks like a resonance, and says too little to check a model by.
        data = _binned(omega, tapered, plant)
        fit = fit_curves(data, plant, first_guess(plant, data), _HELD, freedom=_TONAL_FREEDOM)
        return replace(fit, checked=False), np.zeros(3)
    # An earthquake's own spectrum is too rough, and its record too short, for its peaks to be read.
    reading = read_peaks(record, plant)
    reading = replace(reading, shift=None) if plant.is_ground else reading
    plant = replace(plant, peaks=reading.load) if plant.is_wind else plant
    coarse = CrossPeriodogram.of(omega, tapered, 0.03, plant.peaks)
    if reading.shift is None:
        plant, curves = _search(plant, coarse, reading.resonances[:2])
    else:
        plant, free[0] = plant.tuned(np.array([reading.shift[0], 0.0, 0.0])), False
        curves = fit_curves(coarse, plant, first_guess(plant, coarse), _HELD).curves
    best = fit_curves(_binned(omega, tapered, plant), plant, curves, free, steps=12)
    for _ in range(3 if record.missing.any() else 1):
        # One draw of the gaps and ends, unlike their most probable value, has the right spectrum.
        lines = Smoother(record, best.plant, best.curves).complete(1).lines.sum(axis=2)
        data = _binned(omega, lines[record.fitted], best.plant)
        best = fit_curves(data, best.plant, best.curves, free, steps=12)
    if reading.shift is not None:
        best = replace(best, deviation=np.append(reading.shift[1], best.deviation[1:]))

    asked = best.plant.tuning
    contradicted = np.abs(asked) > np.maximum(limit.SIGNIFICANT * best.deviation, limit.NEGLIGIBLE)
    kept = contradicted & adjust | np.array([False, not plant.building.damping_given, plant.is_wind])
    if np.any(asked * ~kept):
        refit = fit_curves(data, best.plant.tuned(asked * kept), best.curves, _HELD)
        best = replace(refit, deviation=best.deviation * kept)
    return cautious(best), asked * contradicted


def _is_tonal(lines: Array) -> bool:
    """Return whether a few lines hold nearly all the power that stands above the noise."""
    power = np.sum(np.abs(lines) ** 2, axis=1)
    strongest = np.sort(power)[-limit.TONAL_LINES :].sum()
    return bool(strongest > limit.TONAL_SHARE * np.sum(power - np.median(power)))


def _binned(omega: Array, lines: Array, plant: Plant) -> CrossPeriodogram:
    return CrossPeriodogram.of(
        omega, lines, float(np.clip(plant.model.ratios.min() / 4, 0.002, 0.01)), plant.peaks
    )


def _window(missing: Array) -> Array:
    """Return a taper of unit mean square that also closes over long gaps, if they leave enough."""
    window = taper(len(missing), 0.05)
    long = ndimage.binary_opening(missing, np.ones((4, 1), bool)).any(axis=1)
    if long.any():
        distance = ndimage.distance_transform_edt(~long)[:, None]
        closed = window * np.sin(0.5 * np.pi * np.minimum(distance / (0.02 * len(missing)), 1)) ** 2
        window = closed if np.mean(closed**2) > 0.1 else window
    return window / np.sqrt(np.mean(window**2))


def _search(plant: Plant, data: CrossPeriodogram, lowest: Array) -> tuple[Plant, Curves]:
    """Return the plant whose frequencies suit the records best under a very smooth load, and its curves.

    This serves where no peaks match the modes. The model is refused if one of the `lowest` suits far better.
    """
    blunted = max(np.log(_SEARCH_DAMPING / plant.model.ratios[0]), 0.0)
    start = plant.tuned(np.array([0.0, blunted, 0.0]))
    given = fit_curves(data, start, first_guess(start, data), _HELD, freedom=0.2)
    best, least = given, given.cost
    for side in (_SEARCHED[_SEARCHED > 1e-9], _SEARCHED[_SEARCHED < -1e-9][::-1]):
        fit = given
        for shift in side:
            trial = plant.tuned(np.array([shift, blunted, 0.0]))
            fit = fit_curves(data, trial, fit.curves, _HELD, freedom=0.2, steps=3)
            if (cost := fit.cost + (shift / 0.1) ** 2) < least:
                best, least = fit, cost
    for peak in lowest:
        shift = np.log(peak / plant.model.omega[0])
        if abs(shift) > _SEARCHED[-1]:
            trial = plant.tuned(np.array([shift, blunted, 0.0]))
            fit = fit_curves(data, trial, first_guess(trial, data), _HELD, freedom=0.2)
            if fit.cost + limit.DECISIVE < least:
                raise AnalysisError(
                    f"The model does not suit the records: its first frequency is "
                    f"{plant.model.omega[0] / (2 * np.pi):.3g} Hz, but theirs seems to be near "
                    f"{peak / (2 * np.pi):.2g} Hz. Check the units of mass and stiffness, and the time step."
                )
    return plant.tuned(best.plant.tuning * [1, 0.5, 0]), best.curves
