"""The first mode as the records' spectrum shows it, without the load's size or its exact shape."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, signal

from driftline._arrays import Array, finite_differences
from driftline.methods.papers import thresholds
from driftline.models.damping import TYPICAL_DAMPING
from driftline.models.readout import Readout
from driftline.models.spectra import Spectrum
from driftline.signals.fourier import Spectra

# Prior deviations, all wide, of the log frequency, log damping, log level, slope, and log noise.
_PRIOR = np.array([1.0, 1.5, 10.0, 2.0, 2.0])
_BIN_WIDTH, _BIN_LINES = 0.03, 8  # as narrow as a lightly damped peak, but enough lines to average
_REACH = 1.5  # the fit ends well short of a chain's second frequency, which is over twice its first


@dataclass(frozen=True)
class Peak:
    """A circular frequency (rad/s) and a damping ratio, with the standard deviations of their logarithms."""

    omega: float
    damping: float
    omega_deviation: float
    damping_deviation: float


def first_peak(spectra: Spectra, sensors: Readout, load: Spectrum | None, near: float | None) -> Peak | None:
    """Return the lowest clear peak of the velocities, or that nearest to `near` (rad/s), if there is any."""
    omega = 2 * np.pi * spectra.frequency
    power = np.sum(np.abs(spectra.lines / sensors.units(omega)) ** 2, axis=1) / omega**2
    shape = np.ones(len(omega)) if load is None else np.asarray(load(omega), dtype=float)
    # Where there is no load the records are noise, which a division would make into peaks.
    shape = np.maximum(shape, 1e-6 * shape.max())
    edges = [0]
    while (edge := edges[-1] + max(_BIN_LINES, round(_BIN_WIDTH * edges[-1]))) <= len(omega):
        edges.append(edge)
    if len(edges) < 4 or not (power.all() and shape.all()):
        return None
    centres, levels = (
        np.add.reduceat(one[: edges[-1]], edges[:-1]) / np.diff(edges) for one in (omega, power / shape)
    )
    places, found = signal.find_peaks(np.log(levels), prominence=thresholds.LEAST_PROMINENCE)
    if not len(places):
        return None
    clear = centres[places[found["prominences"] >= found["prominences"].max() / 2]]
    centre = clear[0] if near is None else clear[np.abs(np.log(clear / near)).argmin()]
    band = np.abs(np.log(omega / centre)) < np.log(_REACH)
    return _fitted(omega[band], power[band], shape[band])


def _fitted(omega: Array, power: Array, shape: Array) -> Peak:
    """Fit a resonance under the load's `shape` times a power law, plus noise, by Whittle's likelihood."""
    centre = omega[np.argmax(np.convolve(power / shape, [1, 2, 1], "same"))]
    power, shape = power / power.mean(), shape / np.interp(centre, omega, shape)
    start = np.array(
        [0.0, np.log(TYPICAL_DAMPING), np.log(np.median(power) / 10), 0.0, np.log(np.median(power) / 100)]
    )

    def log_spectrum(offsets: Array) -> Array:
        frequency, damping, level, slope, noise = start + _PRIOR * offsets
        ratio = omega / centre / np.exp(frequency)
        resonance = ratio ** (2 + slope) / ((1 - ratio**2) ** 2 + (2 * np.exp(damping) * ratio) ** 2)
        return np.logaddexp(level + np.log(shape * resonance), noise)

    def deviances(offsets: Array) -> Array:
        excess = np.log(power) - log_spectrum(offsets)
        return np.append(np.sign(excess) * np.sqrt(2 * (np.expm1(excess) - excess).clip(0)), offsets)

    offsets = optimize.least_squares(deviances, 0 * start, bounds=(-4, 4), x_scale="jac").x
    jacobian = finite_differences(log_spectrum, offsets)
    deviations = _PRIOR * np.sqrt(np.linalg.inv(jacobian.T @ jacobian + np.eye(len(start))).diagonal())
    frequency, damping = np.exp(start + _PRIOR * offsets)[:2]
    return Peak(centre * frequency, damping, deviations[0], deviations[1])
