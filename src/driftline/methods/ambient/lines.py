"""The records as Fourier lines of acceleration, with gaps and steady tones taken out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage, signal

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.ambient import thresholds as limit
from driftline.models.readout import Readout
from driftline.signals.fourier import Spectra, taper, to_lines
from driftline.signals.gaps import bridge, refill

_LONGEST_FILL = 1.0  # s
_TONE_FLANK = 12


@dataclass(frozen=True, eq=False)
class FloorSpectra:
    """The lines of the floor sensors, from the first up.

    Attributes
    ----------
    values : complex ndarray, shape (line, channel)
        As accelerations, whatever the sensors measure.
    usable : bool ndarray, shape (line,)
        Inside the band, and clear of tones.
    samples : ndarray, shape (time, channel)
        The records with their short gaps filled.
    window : ndarray, shape (time,)
        What they were multiplied by: it fades at the ends and around long gaps.
    filled : ndarray, shape (channel,)
        The share of each channel under the window that was filled in.
    noise : ndarray, shape (line, channel)
        The most power that white noise in each sensor can give `values`.
    tones : tuple of float
        Hz.
    """

    omega: Array
    values: Array
    usable: Array
    samples: Array
    window: Array
    dt: float
    filled: Array
    noise: Array
    tones: tuple[float, ...]

    @classmethod
    def of(
        cls, records: Array, dt: float, sensors: Readout, band: tuple[float, float] | None, fade: float
    ) -> Self:
        """Transform `records`, shape (time, channel), with a share `fade` of each end faded."""
        lost = long_gaps(records, dt).any(axis=1)
        window = taper(len(records), fade)[:, 0]
        if lost.any():
            clearance = ndimage.distance_transform_edt(~lost) * dt / (2 * _LONGEST_FILL)
            window *= np.sin(0.5 * np.pi * np.minimum(clearance, 1)) ** 2
        samples = _fill_gaps(records, dt)
        spectra = Spectra(signal.detrend(samples, axis=0) * window[:, None], dt)
        frequency = spectra.frequency
        low, high = band or (0.0, 0.45 / dt)
        usable = (frequency >= low) & (frequency <= high) & (np.arange(len(frequency)) >= 1)
        if usable.sum() < limit.FEWEST_LINES or window.mean() < 0.1:
            raise AnalysisError(
                f"The record is too short: {window.sum() * dt:.3g} s without gaps give too few spectral "
                f"lines from {low:.3g} to {high:.3g} Hz. Use a longer record or window, or a wider band."
            )
        tones = []
        for line, reach in _find_tones(spectra, window):
            tones += [float(frequency[line])] if low <= frequency[line] <= high else []
            usable[max(line - reach, 0) : line + reach + 1] = False
        omega = 2 * np.pi * frequency
        filled = window @ np.isnan(records) / window.sum()
        units = sensors.units(omega)
        runs = np.array_split(np.abs(spectra.lines) ** 2, np.clip(len(omega) // 50, 1, 20))
        noise = np.min([run.mean(axis=0) for run in runs], axis=0) / np.abs(units) ** 2
        return cls(
            omega, spectra.lines / units, usable, samples, window, dt, filled, noise, tuple(sorted(tones))
        )

    @cached_property
    def redundancy(self) -> float:
        """How many lines it takes to hold the information of one, because of the window."""
        return float(np.mean(self.window**4) / np.mean(self.window**2) ** 2)

    def broadening(self, decay: float) -> float:
        """Return the decay rate (1/s) that the window adds to a mode which decays at `decay`."""
        lag = int(np.clip(1 / (decay * self.dt), 1, len(self.window) // 4))
        overlap = self.window[lag:] @ self.window[:-lag] / (self.window @ self.window)
        return float(-np.log(max(overlap, 0.05)) / (lag * self.dt))


def long_gaps(records: Array, dt: float) -> Array:
    """Return which samples, shape (time, channel), lie in a gap too long to fill from its two sides."""
    missing = np.isnan(records)
    if not missing.any():
        return missing
    width = 2 * max(round(0.5 * _LONGEST_FILL / dt), 1) + 1
    return ndimage.maximum_filter1d(ndimage.minimum_filter1d(missing, width, axis=0), width, axis=0)


def _fill_gaps(records: Array, dt: float) -> Array:
    """Return the records with zero mean, and each gap filled as the channel's own spectrum suggests."""
    samples, missing = bridge(records), np.isnan(records)
    broken = missing.any(axis=0)
    for _ in range(2 if broken.any() else 0):
        power = Spectra(samples[:, broken], dt).tapered().power
        power, nothing = power + 1e-8 * power.max(axis=0), np.zeros((*power.shape, 1))
        samples[:, broken] = refill(samples[:, broken], missing[:, broken], power, nothing, 0.0, 20)
    return samples


def unsteadiness(lines: Array, window: Array) -> float:
    """Return how much the power of a narrow band varies in time: about 1 for noise, and 0 for a tone."""
    size = 4 * len(lines)
    weight = window[np.arange(size) * len(window) // size]
    power = np.abs(fft.ifft(lines, size)[weight > 0.9]) ** 2
    return float(power.std() / power.mean()) if len(power) > 3 else 1.0


def _find_tones(spectra: Spectra, window: Array) -> list[tuple[int, int]]:
    """Return the line of each tone, such as a machine's, and how many lines it spoils on either side."""
    sharp = np.abs(to_lines(spectra.samples * np.hanning(len(window))[:, None])) ** 2
    floor = np.column_stack([ndimage.median_filter(one, 2 * _TONE_FLANK + 1) for one in sharp.T])
    contrast = sharp / (floor + 1e-24 * sharp.max(axis=0))
    highest = contrast.max(axis=1)
    tones = []
    for line in signal.find_peaks(highest, height=limit.TONE_CONTRAST, distance=5)[0]:
        nearby = spectra.lines[max(line - _TONE_FLANK, 0) : line + _TONE_FLANK + 1, contrast[line].argmax()]
        # A mode that rings for much of the record is steady too, so low lines must be very steady.
        narrow = line > limit.SURELY_A_TONE and highest[line] > 3 * limit.TONE_CONTRAST
        most = limit.TONE if line > limit.LOW_LINES else limit.LOW_TONE
        if narrow or unsteadiness(nearby, window) < most:
            tones.append((int(line), int(min(2.6 * highest[line] ** (1 / 6), 60))))
    return tones
