"""Wind forces on the floors of a building."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.models.spectra import Spectrum


def tributary_heights(elevation: Array) -> Array:
    """Return the height of wall (m) whose load each floor takes, given the floors' heights above ground."""
    storeys = np.diff(elevation, prepend=0.0)
    return (storeys + np.append(storeys[1:], 0.0)) / 2


def vortex_shedding(frequency: float, bandwidth: float) -> Spectrum:
    """Return a spectrum of unit variance with a peak at `frequency` (Hz), of relative width `bandwidth`.

    It is the Gaussian form of Vickery and Clark (1972).
    """
    peak = 2 * np.pi * frequency
    area = 2 * np.sqrt(np.pi) * bandwidth * peak
    return lambda omega: np.exp(-(((np.abs(omega) / peak - 1) / bandwidth) ** 2)) / area


def correlated_forces(
    spectra: Sequence[Spectrum],
    elevation: Array,
    speed: Array,
    decay: float,
    count: int,
    dt: float,
    random: np.random.Generator,
) -> Array:
    """Return one period of Gaussian forces of zero mean, shape (count, floor), in N.

    Parameters
    ----------
    spectra : sequence of Spectrum
        Of the force on each floor.
    elevation, speed : ndarray, shape (floor,)
        Height above ground (m) and mean wind speed (m/s).
    decay : float
        Davenport's constant: the root coherence of two floors is exp(-decay f dz / speed), with f in Hz.
    count, dt : int, float
        The number of samples in the period, and their step in s.
    """
    frequency = fft.rfftfreq(count, dt)[1:]
    travel = np.append(0.0, 2 * np.diff(elevation) / (speed[1:] + speed[:-1]))
    lines = np.zeros((len(frequency) + 1, len(elevation)), complex)
    gust = np.zeros(len(frequency), complex)
    for floor, lag in enumerate(travel):
        # An exponential coherence is a Markov chain up the building.
        kept = np.exp(-decay * frequency * lag) if floor else 0.0
        fresh = random.standard_normal((len(frequency), 2)) @ np.array([1, 1j])
        gust = kept * gust + np.sqrt(1 - kept**2) * fresh
        lines[1:, floor] = gust * np.sqrt(np.pi * count / dt * spectra[floor](2 * np.pi * frequency))
    return fft.irfft(lines, count, axis=0)
