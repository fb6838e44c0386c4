"""Filtering and integration of records, applied alike to every channel so that the dynamics are kept."""

import numpy as np
import scipy  # its parts load on first use, and `signal` takes longer than a small fit

from driftline._arrays import Array
from driftline.errors import InputError

Band = tuple[float, float]
WHOLE_BAND: Band = (0.0, np.inf)


def rms(values: Array) -> Array:
    """Return the root mean square of each channel, over the samples that are present."""
    return np.sqrt(np.nanmean(values**2, axis=0))


def peak_power(values: Array) -> float:
    """Return the peak of the channels' mean spectrum, which for white noise is about its variance."""
    _, power = scipy.signal.welch(values, nperseg=max(len(values) // 8, 2), detrend=False, axis=0)
    return float(power.mean(axis=1).max() / 2)


def without_offset(record: Array) -> Array:
    """Remove a sensor's offset. The mean is tapered, or it would take in part of an unfinished cycle."""
    present = np.isfinite(record)
    return record - np.average(record[present], weights=np.hanning(len(record) + 2)[1:-1][present])


def band_passed(values: Array, band: Band, dt: float, *, causal: bool = True) -> Array:
    """Apply fourth-order Butterworth filters at the ends of `band` (Hz) that lie inside the sampled band."""
    low, high = band
    if not 0 <= low < min(high, 0.5 / dt):
        raise InputError(f"The band {low:g} to {high:g} Hz must rise, and start from 0 to {0.5 / dt:g} Hz.")
    for corner, kind in ((low, "highpass"), (high, "lowpass")):
        if 0 < corner < 0.5 / dt:
            sections = scipy.signal.butter(4, corner, kind, fs=1 / dt, output="sos")
            values = (scipy.signal.sosfilt if causal else scipy.signal.sosfiltfilt)(sections, values, axis=0)
    return values


def integrated(acceleration: Array, dt: float) -> tuple[Array, Array]:
    """Return velocity and displacement from rest, by integrating a cubic spline through the samples."""
    time = dt * np.arange(len(acceleration))
    curve = scipy.interpolate.CubicSpline(time, acceleration)
    return curve.antiderivative(1)(time), curve.antiderivative(2)(time)


def derivative(values: Array, dt: float, order: int) -> Array:
    """Differentiate the quintic spline through the samples. A negative order integrates from rest."""
    time = dt * np.arange(len(values))
    curve = scipy.interpolate.make_interp_spline(time, values, k=5)
    return curve(time, order) if order >= 0 else curve.antiderivative(-order)(time)


def sharpened(values: Array) -> Array:
    """Return samples whose straight-line interpolation has the spectrum of the smooth signal sampled."""
    corrected = values.copy()
    corrected[1:-1] -= np.diff(values, 2, axis=0) / 12
    return corrected


def settling_samples(response: Array, band: Band, period: float, dt: float) -> int:
    """Count the samples spoilt by starting the filters from rest: none if `response` starts quietly."""
    opening = response[: max(round(period / 4 / dt), 4)]
    if np.all(rms(opening) < 0.25 * rms(response)):
        return 0
    # The slowest pole of the filter decays at 0.38 times its corner; allow it six time constants.
    corner = band[0] if band[0] > 0 else band[1]
    return int(np.ceil(6 / (0.38 * 2 * np.pi * corner * dt)))


def upsampled(values: Array, omega: float, dt: float) -> tuple[Array, int]:
    """Interpolate until `omega` (rad/s) turns by under 0.1 rad a step. Return the samples and the factor."""
    factor = int(np.ceil(min(omega * dt, np.pi) / 0.1))
    if factor == 1:
        return values, factor
    time = np.arange((len(values) - 1) * factor + 1) / factor
    return scipy.interpolate.make_interp_spline(np.arange(len(values)), values, k=7)(time), factor
