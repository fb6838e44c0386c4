"""The records as spectral lines, and what they show before any model is fitted."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array

NEIGHBOURS = 9


def smooth(values: Array, width: int = NEIGHBOURS) -> Array:
    """Average along the first axis under a triangle about `width` entries wide at half height."""
    weights = np.bartlett(2 * width + 1)[1:-1]
    return ndimage.convolve1d(values, weights / weights.sum(), axis=0, mode="reflect")


def band_means(values: Array, frequency: Array, centres: Array, width: float) -> Array:
    """Average (line, ...) values within `width` of the log of each centre, and over two lines at least."""
    low, high = (np.searchsorted(frequency, centres * np.exp(side * width)) for side in (-1, 1))
    bands = zip((low - 1).clip(0, len(values) - 1), high + 1, strict=True)
    return np.array([values[first:last].mean(axis=0) for first, last in bands])


def taper(count: int, share: float) -> Array:
    """Return a window of shape (count, 1) whose ends rise and fall over `share` of its length each."""
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    return np.sin(0.5 * np.pi * np.minimum(edge / (share * count), 1))[:, None] ** 2


def hats(position: Array, knots: Array) -> Array:
    """Return the weights, shape (position, knot), that interpolate linearly between `knots`."""
    return np.stack([np.interp(position, knots, row) for row in np.eye(len(knots))], axis=1)


@dataclass(frozen=True, eq=False)
class Spectra:
    """Gap-free samples, shape (time, channel), and their Fourier lines without the zero and Nyquist ones."""

    samples: Array
    dt: float

    @property
    def duration(self) -> float:
        """s."""
        return len(self.samples) * self.dt

    @cached_property
    def frequency(self) -> Array:
        """Hz, shape (line,)."""
        return fft.rfftfreq(len(self.samples), self.dt)[1 : (len(self.samples) + 1) // 2]

    @cached_property
    def lines(self) -> Array:
        """Shape (line, channel), scaled so that white noise keeps its variance."""
        return to_lines(self.samples)

    @cached_property
    def power(self) -> Array:
        """Smoothed squared size of the lines."""
        power = smooth(np.abs(self.lines) ** 2)
        return power + 1e-20 * power.max(axis=0)

    def tapered(self, share: float = 0.08) -> Self:
        """Return the spectra with the ends of the records faded, which keeps strong lines from leaking."""
        window = taper(len(self.samples), share)
        mean = (window * self.samples).sum(axis=0) / window.sum()
        return replace(self, samples=(self.samples - mean) * window)

    def between(self, low: float, high: float) -> slice:
        """Return the lines from `low` to `high` Hz."""
        first, last = np.searchsorted(self.frequency, [low * (1 - 1e-9), high * (1 + 1e-9)])
        return slice(int(first), int(last))

    def incoherence(self, lines: slice, inputs: int) -> Array:
        """Return the share of power near each line that so many inputs leave, over that share of noise."""
        scaled = self.lines[lines] / np.sqrt(self.power[lines])
        channels = scaled.shape[1]
        step = NEIGHBOURS // 2
        padded = np.pad(scaled, ((NEIGHBOURS - 1, NEIGHBOURS - 1), (0, 0)))
        blocks = np.lib.stride_tricks.sliding_window_view(padded, 2 * NEIGHBOURS - 1, axis=0)[::step]
        blocks = blocks * np.sqrt(np.bartlett(2 * NEIGHBOURS + 1)[1:-1])
        blocks = blocks / np.linalg.norm(blocks, axis=2, keepdims=True).clip(1e-150)
        largest = (np.linalg.svd(blocks, compute_uv=False)[:, :inputs] ** 2).sum(axis=1) / channels
        # Under this window each input takes by chance about a quarter of what the others leave of noise.
        share = (1 - largest) / ((1 - inputs / channels) * 0.76**inputs)
        return np.interp(np.arange(len(scaled)), step * np.arange(len(share)), share).clip(0)


def to_lines(samples: Array) -> Array:
    """Return the Fourier lines of samples, as `Spectra.lines` has them."""
    return fft.rfft(samples, axis=0, norm="ortho")[1 : (len(samples) + 1) // 2]


def to_samples(lines: Array, count: int) -> Array:
    """Return the `count` samples, of zero mean, that have these Fourier lines."""
    return fft.irfft(np.concatenate([np.zeros_like(lines[:1]), lines]), count, axis=0, norm="ortho")


def band_weights(frequency: Array, band: tuple[float, float] | None) -> Array:
    """Return 1 inside the band, fading to 0 within a tenth of its edges."""
    if band is None:
        return np.ones(len(frequency))
    outside = np.maximum(band[0] / frequency, frequency / band[1])
    return np.cos(0.5 * np.pi * np.clip((outside - 1) / 0.1, 0, 1)) ** 2
