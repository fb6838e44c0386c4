"""Where to look for modes: places where some spatial filter of the channels stands above both its flanks."""

from copy import copy
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from scipy import linalg, ndimage

from driftline._arrays import Array
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.lines import FloorSpectra

_MOST_FILTERS = 12
_MOST_A_WIDTH = 20
_BIN = 0.001
_WIDTHS = 0.002 * 2 ** np.arange(0, 6.1, 2 / 3)
_NEAR, _FAR = 2.2, 5.0


@dataclass(frozen=True, eq=False)
class Candidate:
    """A bump at `omega` (rad/s), whose half-width is the share `width` of that."""

    omega: float
    width: float
    spatial_filter: Array


class Scan:
    """The cross-spectra of some lines, summed so that any band's is a difference.

    Attributes
    ----------
    reduced : complex ndarray, shape (line, spatial filter)
        The lines in at most twelve spatial filters of the channels, which hold the shapes that recur.
    """

    def __init__(self, lines: FloorSpectra) -> None:
        self.lines = lines
        count = len(lines.omega)
        self._reduction = _reduction(lines)
        self.reduced = lines.values @ self._reduction
        spaced = np.exp(np.arange(0, np.log(count + 1) + _BIN, _BIN))
        edges = np.unique(spaced.astype(int).clip(max=count + 1))
        self._edges = edges - 1
        self._log_edges = np.log((edges - 0.5) * lines.omega[0])
        levelled = self.reduced * (lines.usable / _trend(lines, self.reduced))[:, None]
        moments = [(levelled[a:b].T @ levelled[a:b].conj()).real for a, b in pairwise(self._edges)]
        self._sums = np.cumsum([0 * moments[0], *moments], axis=0)
        self._counts = np.append(0, np.cumsum(lines.usable))[self._edges]

    def candidates(self) -> list[Candidate]:
        """Return the bumps, the narrowest first."""
        found = []
        step, top = self.lines.omega[0], self.lines.omega[self.lines.usable][-1]
        for width in _WIDTHS:
            lowest = step * max(0.9 / width, limit.FEWEST_CYCLES)
            centres = np.arange(np.log(lowest), np.log(top), 0.6 * width)
            if not len(centres):
                continue
            spatial_filters, contrast, deviation = self.contrast(centres, width)
            score = contrast / deviation
            standing = (score > 2 + 0.9 * np.sqrt(spatial_filters.shape[1])) & (contrast > 0.4)
            standing &= score >= ndimage.maximum_filter1d(score, 7)
            order = np.flatnonzero(standing)[np.argsort(-score[standing], kind="stable")]
            for i in order[:_MOST_A_WIDTH]:
                found.append(Candidate(float(np.exp(centres[i])), float(width), spatial_filters[i]))
        return found

    def contrast(self, centres: Array, width: float) -> tuple[Array, Array, Array]:
        """Maximise w' core w / w' flanks w at each log frequency; return w, the log ratio, its scatter."""
        core, inside = self._mean(centres - width, centres + width)
        left, below = self._mean(centres - _FAR * width, centres - _NEAR * width)
        right, above = self._mean(centres + _NEAR * width, centres + _FAR * width)
        size = core.shape[1]
        flanks = (left + right) / 2
        # Shrinking keeps a filter from cancelling the flanks by chance, or against the mode's own tails.
        shrinkage = 0.02 + size / (below + above + 1)
        diagonal = np.einsum("nii->ni", flanks + 1e-6 * core)
        diagonal = diagonal + 1e-9 * diagonal.max(axis=1, keepdims=True) + 1e-12
        flanks = flanks + (shrinkage[:, None] * diagonal)[:, :, None] * np.eye(size)
        whitening = np.linalg.inv(np.linalg.cholesky(flanks))
        vectors = np.linalg.eigh(whitening @ core @ whitening.swapaxes(1, 2))[1][:, :, -1]
        spatial_filters = np.einsum("nij,ni->nj", whitening, vectors)
        powers = np.einsum("ni,pnij,nj->pn", spatial_filters, np.array([core, left, right]), spatial_filters)
        middle, low, high = np.log(powers.clip(1e-200))
        contrast = np.minimum(middle - (low + high) / 2, 2 * (middle - np.maximum(low, high)))
        contrast[np.minimum(inside, np.minimum(below, above)) < 1] = 0
        scatter = np.sqrt(self.lines.redundancy * (1 / inside.clip(1) + 1 / (below + above).clip(1)))
        return spatial_filters, contrast, scatter

    def without(self, shape: Array) -> Self:
        """Return the scan of the spatial filters that do not pick up this `shape` of `reduced`."""
        rest, basis = copy(self), linalg.null_space(shape[None])
        rest._reduction, rest.reduced = self._reduction @ basis, self.reduced @ basis
        rest._sums = basis.T @ self._sums @ basis
        return rest

    def on_channels(self, spatial_filter: Array) -> Array:
        """Return the weights of the channels that give a spatial filter of `reduced`."""
        return self._reduction @ spatial_filter

    def _mean(self, low: Array, high: Array) -> tuple[Array, Array]:
        middles = (self._log_edges[1:] + self._log_edges[:-1]) / 2
        first, last = np.searchsorted(middles, low), np.searchsorted(middles, high)
        count = self._counts[last] - self._counts[first]
        return (self._sums[last] - self._sums[first]) / count.clip(1)[:, None, None], count


def _reduction(lines: FloorSpectra) -> Array:
    scale = 1 / np.median(np.abs(lines.values[lines.usable]), axis=0).clip(1e-150)
    if len(scale) <= _MOST_FILTERS:
        return np.diag(scale)
    unit = lines.values * scale
    unit *= (lines.usable / np.sqrt(lines.omega) / np.linalg.norm(unit, axis=1).clip(1e-150))[:, None]
    return scale[:, None] * np.linalg.eigh((unit.T @ unit.conj()).real)[1][:, -_MOST_FILTERS:]


def _trend(lines: FloorSpectra, values: Array) -> Array:
    """Return the size of the lines, smoothed over about an octave on either side."""
    position = np.log(lines.omega / lines.omega[0])
    cells = (position / 0.05).astype(int)
    size = np.log(np.linalg.norm(values, axis=1).clip(1e-300))
    counts = np.bincount(cells, lines.usable)
    means = np.bincount(cells, size * lines.usable)[counts > 0] / counts[counts > 0]
    centres = 0.05 * (np.arange(len(counts)) + 0.5)
    smoothed = ndimage.gaussian_filter1d(np.interp(centres, centres[counts > 0], means), 14, mode="nearest")
    return np.exp(np.interp(position, centres, smoothed))
