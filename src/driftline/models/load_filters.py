"""Sampled random loads as white noise passed through a shift register."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, signal

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.spectra import Spectrum, check_positive

_FEWEST_POINTS = 2**16


@dataclass(frozen=True, eq=False)
class LoadFilter:
    """A stationary load, sampled every `dt` seconds, that is a weighted sum of the entries of a register.

    At each step the oldest entry leaves, and ``feedback @ register`` plus fresh noise enters.

    Attributes
    ----------
    dt : float
        s.
    weights, feedback : ndarray, shape (entry,)
        The oldest entry first. A moving average has no feedback.
    noise : float
        Variance of the fresh noise.
    memory : ndarray, shape (entry,)
        Covariance of two entries against the number of steps between them.
    """

    dt: float
    weights: Array
    feedback: Array
    noise: float
    memory: Array

    @property
    def variance(self) -> float:
        """The variance of the load, N2."""
        return float(self.autocorrelation(1)[0])

    def autocorrelation(self, count: int) -> Array:
        """Return the load's autocorrelation (N2) at lags of 0 to `count` - 1 steps."""
        size = max(_FEWEST_POINTS, 8 * (count + len(self.weights)))
        gain = fft.rfft(self.weights, size) / fft.rfft(self._denominator, size)
        return self.noise * fft.irfft(np.abs(gain) ** 2, size)[:count]

    def sample(self, count: int, seed: int = 0) -> Array:
        """Return `count` samples of the load (N), stationary from the first. `seed` fixes the draw."""
        random, size = np.random.default_rng(seed), len(self.weights)
        fresh = np.sqrt(self.noise) * random.standard_normal(count + size)
        if self.feedback.any():
            past = random.multivariate_normal(np.zeros(size), linalg.toeplitz(self.memory), method="eigh")
            start = signal.lfiltic([1.0], self._denominator, past)
            fresh = signal.lfilter([1.0], self._denominator, fresh, zi=start)[0]
        return signal.fftconvolve(fresh, self.weights[::-1], "valid")[:count]

    def state_space(self) -> tuple[Array, Array, Array]:
        """Return A, Q and C of ``state = A @ state + noise of covariance Q`` and ``load = C @ state``."""
        size = len(self.weights)
        transition, noise = np.eye(size, k=1), np.zeros((size, size))
        transition[-1], noise[-1, -1] = self.feedback, self.noise
        return transition, noise, self.weights[None].copy()

    @property
    def _denominator(self) -> Array:
        return np.append(1.0, -self.feedback[::-1])


def moving_average(weights: Array, dt: float) -> LoadFilter:
    """Return the load that is a weighted sum of the increments of a Wiener process of unit intensity."""
    return LoadFilter(dt, weights, np.zeros(len(weights)), dt, dt * np.eye(1, len(weights))[0])


def white_load(deviation: float, dt: float) -> LoadFilter:
    """Return the load whose samples are independent.

    Parameters
    ----------
    deviation : float
        Standard deviation of each sample, N.
    dt : float
        s.
    """
    check_positive(deviation=deviation, dt=dt)
    return moving_average(np.array([deviation / np.sqrt(dt)]), dt)


def exponential_load(rate: float, deviation: float, dt: float) -> LoadFilter:
    """Return the exact one-state shaping filter of the spectrum `driftline.models.spectra.exponential`.

    It is eqs. 47-48 of Runtemund, Cottone and Müller, sampled exactly.

    Parameters
    ----------
    rate : float
        At which the autocorrelation decays, 1/s.
    deviation : float
        Standard deviation of the load, N.
    dt : float
        s.
    """
    check_positive(rate=rate, deviation=deviation, dt=dt)
    return _autoregression(deviation**2 * np.exp(-rate * dt * np.arange(2)), dt)


def shaping_filter(spectrum: Spectrum, dt: float, order: int = 40) -> LoadFilter:
    """Return the causal filter whose first autocorrelations are those of a spectrum.

    Parameters
    ----------
    spectrum : callable
        Two-sided, N2 s/rad against rad/s. It is cut at the Nyquist frequency.
    dt : float
        s.
    order : int
        The number of states, and of lags that are matched. At most 2000.
    """
    if order not in range(1, 2001):
        raise InputError(
            f"The order of a shaping filter must be a whole number from 1 to 2000, not {order!r}."
        )
    correlation = sampled_autocorrelation(spectrum, dt, int(order) + 1)
    correlation[0] *= 1 + 1e-9  # a spectrum that is zero anywhere has no causal filter
    return _autoregression(correlation, dt)


def sampled_autocorrelation(spectrum: Spectrum, dt: float, count: int) -> Array:
    """Return the autocorrelation at 0 to `count` - 1 steps of a spectrum cut at the Nyquist frequency."""
    correlation = cosine_transform(spectrum, dt, count)
    if not 0 < correlation[0] < np.inf:
        raise InputError(f"The spectrum has no power below {0.5 / dt:g} Hz. Check its parameters and units.")
    return correlation


def cosine_transform(function: Spectrum, dt: float, count: int) -> Array:
    """Return the integral of ``function(w) cos(w j dt)`` over ``abs(w) < pi / dt``, for j below `count`."""
    check_positive(dt=dt)
    points = max(_FEWEST_POINTS, 8 * count)
    step = np.pi / (dt * points)
    return step * fft.dct(function(step * (np.arange(points) + 0.5)))[:count]


def _autoregression(correlation: Array, dt: float) -> LoadFilter:
    """Solve the Yule-Walker equations."""
    feedback = linalg.solve_toeplitz(correlation[:-1], correlation[1:])
    noise = float(correlation[0] - feedback @ correlation[1:])
    return LoadFilter(dt, np.eye(len(feedback))[-1], feedback[::-1].copy(), noise, correlation[:-1])
