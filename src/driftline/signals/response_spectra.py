"""The peak response of damped oscillators, exact for an acceleration that is linear between its samples."""

import cmath

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.errors import InputError

# A sine that is sampled so often in each period shows its peak to 0.1 %.
_STEPS_A_PERIOD = 72


def spectral_displacement(
    acceleration: ArrayLike, dt: float, periods: ArrayLike, damping: float = 0.05
) -> Array:
    """Return the peak of |u| (m) for each period (s), where u'' + 2 damping w u' + w^2 u = -acceleration.

    The oscillators start at rest. Peaks between the samples count, and those after the end of the record.
    """
    record, omega = np.asarray(acceleration, float), 2 * np.pi / _checked(periods, dt, damping)
    if record.ndim != 1 or len(record) < 2 or not np.isfinite(record).all():
        raise InputError("A response spectrum needs one channel of two or more samples, with no gaps.")
    # An oscillator that is far stiffer than the step follows the record, whose peaks are at its samples.
    parts = np.ceil(_STEPS_A_PERIOD * omega * dt / (2 * np.pi)).clip(1, _STEPS_A_PERIOD).astype(int)
    # The state is (w^2 u, w u', acceleration, its change over a step), against the time in steps.
    turning = np.array([[0, 1, 0, 0], [-1, -2 * damping, -1, 0], [0, 0, 0, 0], [0, 0, 0, 0]])
    systems = (omega * dt / parts)[:, None, None] * turning + np.diag([0, 0, 1], 1)
    steps, record = linalg.expm(systems)[:, :2].copy(), record.copy()
    peaks, position, speed = np.transpose([_follow(record, *one) for one in zip(steps, parts, strict=True)])
    return np.maximum(peaks, _free_peak(position[:, None], speed[:, None], damping)) / omega**2


def pseudo_acceleration(
    acceleration: ArrayLike, dt: float, periods: ArrayLike, damping: float = 0.05
) -> Array:
    """Return (2 pi / period)^2 times `spectral_displacement`, m/s2."""
    return (
        spectral_displacement(acceleration, dt, periods, damping) * (2 * np.pi / np.atleast_1d(periods)) ** 2
    )


def _checked(periods: ArrayLike, dt: float, damping: float) -> Array:
    values = np.atleast_1d(np.asarray(periods, float))
    if not (0 < dt < np.inf and 0 <= damping < np.inf and np.all((values > 0) & (values < np.inf))):
        raise InputError("A response spectrum needs a step and periods above 0, and a damping of 0 or more.")
    return values


@compiled()
def _follow(record: Array, step: Array, parts: int) -> tuple[float, float, float]:
    """Return the largest size of the first state, and both states at the end."""
    peak = position = speed = 0.0
    for sample in range(len(record) - 1):
        change = (record[sample + 1] - record[sample]) / parts
        for part in range(parts):
            load = record[sample] + part * change
            position, speed = (
                step[0, 0] * position + step[0, 1] * speed + step[0, 2] * load + step[0, 3] * change,
                step[1, 0] * position + step[1, 1] * speed + step[1, 2] * load + step[1, 3] * change,
            )
            peak = max(peak, abs(position))
    return peak, position, speed


def _free_peak(position: Array, speed: Array, damping: float) -> Array:
    """Return the largest size that free vibration reaches, within half a cycle, at a unit frequency."""
    root = cmath.sqrt(1 - damping**2) or 1e-9
    time = np.linspace(0, np.pi, 4 * _STEPS_A_PERIOD) / max(abs(root), 0.5)
    shape = position * np.cos(root * time) + (speed + damping * position) * np.sin(root * time) / root
    return np.abs(np.exp(-damping * time) * shape).max(axis=1)
