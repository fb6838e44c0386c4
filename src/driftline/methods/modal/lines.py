"""The records as Fourier lines of acceleration, with gaps and steady tones taken out."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import scipy
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.modal import thresholds as limit
from driftline.signals.fourier import Spectra, taper, to_lines
from driftline.signals.gaps import bridge, refill

_LONGEST_FILL = 1.0  # s
_TONE_FLANK = 12
_FADE = 0.03  # of each end


@dataclass(frozen=True, eq=False)
class Lines:
    """The Fourier lines of some records, from the first up.

    Attributes
    ----------
    values : complex ndarray, shape (line, channel)
        The response, as accelerations whatever the sensors measure.
    inputs : complex ndarray, shape (line, input)
        Each measured force or base acceleration, if any, and then a constant. The ringing at the record's
        ends is the response to that constant.
    usable : bool ndarray, shape (line,)
        Inside the band, and clear of tones.
    samples : ndarray, shape (time, channel)
        The response with its short gaps filled.
    window : ndarray, shape (time,)
        What the records were multiplied by: it fades at the ends and around long gaps.
    filled : ndarray, shape (channel,)
        The share of each channel under the window that was filled in.
    tones : tuple of float
        Hz.
    """

    omega: Array
    values: Array
    inputs: Array
    usable: Array
    samples: Array
    window: Array
    dt: float
    filled: Array
    tones: tuple[float, ...]

    @classmethod
    def of(
        cls,
        records: Array,
        dt: float,
        integrations: Array,
        band: tuple[float, float] | None = None,
        inputs: int = 0,
    ) -> Self:
        """Transform `records`, shape (time, channel), whose last `inputs` channels drive the others.

        Each channel is an acceleration that was integrated as often as `integrations` says.
        """
        lost, own = long_gaps(records, dt).any(axis=1), slice(records.shape[1] - inputs)
        window = taper(len(records), _FADE)[:, 0]
        if lost.any():
            clearance = ndimage.distance_transform_edt(~lost) * dt / (2 * _LONGEST_FILL)
            window *= np.sin(0.5 * np.pi * np.minimum(clearance, 1)) ** 2
        samples = _fill_gaps(records, dt)
        spectra = Spectra(scipy.signal.detrend(samples, axis=0) * window[:, None], dt)
        frequency = spectra.frequency
        low, high = band or (0.0, 0.45 / dt)
        usable = (frequency >= low) & (frequency <= high) & (np.arange(len(frequency)) >= 1)
        if usable.sum() < limit.FEWEST_LINES or window.mean() < 0.1:
            raise AnalysisError(
                f"The record is too short: {window.sum() * dt:.3g} s without gaps give too few spectral "
                f"lines from {low:.3g} to {high:.3g} Hz. Use a longer record or window, or a wider band."
            )
        tones = []
        for line, reach in _find_tones(Spectra(spectra.samples[:, own], dt), window):
            tones += [float(frequency[line])] if low <= frequency[line] <= high else []
            usable[max(line - reach, 0) : line + reach + 1] = False
        omega = 2 * np.pi * frequency
        values = spectra.lines * (1j * omega[:, None]) ** integrations
        driving = np.hstack([values[:, own.stop :], np.ones((len(omega), min(inputs, 1)))])
        filled = window @ np.isnan(records[:, own]) / window.sum()
        return cls(
            omega, values[:, own], driving, usable, samples[:, own], window, dt, filled, tuple(sorted(tones))
        )

    @cached_property
    def redundancy(self) -> float:
        """How many lines it takes to hold the information of one, because of the window."""
        return float(np.mean(self.window**4) / np.mean(self.window**2) ** 2)

    @cached_property
    def scale(self) -> Array:
        """What divides each channel when shapes are compared, so that no loud or quiet one rules."""
        size = np.sqrt(np.mean(np.abs(self.values[self.usable]) ** 2, axis=0))
        return np.maximum(size, np.quantile(size, 0.75)) + 1e-150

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
    for line in scipy.signal.find_peaks(highest, height=limit.TONE_CONTRAST, distance=5)[0]:
        nearby = spectra.lines[max(line - _TONE_FLANK, 0) : line + _TONE_FLANK + 1, contrast[line].argmax()]
        # A mode that rings for much of the record is steady too, so low lines must be very steady.
        narrow = line > limit.SURELY_A_TONE and highest[line] > 3 * limit.TONE_CONTRAST
        most = limit.TONE if line > limit.LOW_LINES else limit.LOW_TONE
        if narrow or unsteadiness(nearby, window) < most:
            tones.append((int(line), int(min(2.6 * highest[line] ** (1 / 6), 60))))
    return tones
