"""The ratio of two records against frequency, with its scatter."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.ndimage import uniform_filter1d

from driftline._arrays import Array
from driftline.records.align import bridge
from driftline.records.checks import thresholds
from driftline.records.checks.samples import runs

_BIN_WIDTH = 0.06  # of its frequency
_REACH = 3  # bins on each side from which the noise is estimated
_TAPER = 0.05  # of the record, at each end
_FEWEST = 48


@dataclass(frozen=True, eq=False)
class Ratio:
    """One record over another, in narrow bands of rising frequency.

    Attributes
    ----------
    omega : ndarray, shape (band,)
        rad/sample.
    value : complex ndarray, shape (band,)
    error : ndarray, shape (band,)
        Standard error of the log amplitude and of the phase. Only bands where it is small are kept.
    onset : float
        The frequency below which the reference has a negligible part of its power, in rad/sample.
    significance : float
        Minus the log of the chance that unrelated noise agrees as well as these records do somewhere.
    """

    omega: Array
    value: Array
    error: Array
    onset: float
    significance: float

    @property
    def weights(self) -> Array:
        """The weight of each band, min(2 omega / onset, 1), which is small far below the strong motion."""
        return np.minimum(2 * self.omega / self.onset, 1)

    def near_node(self, travel: float) -> Array:
        """Return which bands lie round the first node of a point at this `travel` time from the free end."""
        low, high = thresholds.NODE_BAND
        return (self.omega * travel > low) & (self.omega * travel < high)


def tapered_spectrum(values: Array, taper: float = _TAPER) -> Array:
    """Return the spectrum of a record with its gaps bridged, its trend removed and its ends faded."""
    values = bridge(values)
    ramp = np.linspace(-1, 1, len(values))
    values = values - values.mean() - ramp * (ramp @ values) / (ramp @ ramp)
    return fft.rfft(values * np.sin(np.pi / 2 * np.minimum((1 - np.abs(ramp)) / (2 * taper), 1)) ** 2)


def above_leakage(density: Array) -> Array:
    """Return where a power spectrum stands clear of what leaks from its peak."""
    return density > 1e-7 * density.max()


def overlap(record: Array, reference: Array, lag: int) -> tuple[Array, Array] | None:
    """Return the stretch that two records share, the first taken `lag` samples earlier, if long enough."""
    count = max(len(record) - abs(lag), 0)
    record, reference = record[max(lag, 0) :][:count], reference[max(-lag, 0) :][:count]
    shared = np.flatnonzero(np.isfinite(record + reference))
    if len(shared) < _FEWEST:
        return None
    rows = slice(shared[0], shared[0] + (shared[-1] + 1 - shared[0]) // 2 * 2)
    return record[rows], reference[rows]


def _bridging_power(values: Array) -> Array:
    """Estimate the power spectrum of the error of bridging gaps, by bridging the stretches beside them."""
    starts, stops = runs(np.isnan(values))
    power = np.zeros(len(values) // 2 + 1)
    filled = bridge(values)
    for side in (-1, 1) if len(starts) else ():
        moved = np.clip(np.array([starts, stops]) + side * (stops - starts + 1), 1, len(values) - 1)
        opened, closed = (np.bincount(rows, minlength=len(values)) for rows in moved)
        error = filled - bridge(np.where(np.cumsum(opened - closed) > 0, np.nan, filled))
        power += np.abs(tapered_spectrum(error)) ** 2
    return power


def spectral_ratio(record: Array, reference: Array, lag: int = 0) -> Ratio:
    """Return `record`, taken `lag` samples earlier, over `reference`. Both have shape (time,).

    In each band the ratio is sqrt(S_yy / S_xx) exp(i arg S_yx), with S the summed periodograms.
    """
    pair = overlap(record, reference, lag)
    if pair is None:
        return Ratio(np.zeros(0), np.zeros(0), np.zeros(0), 0.0, 0.0)
    upper, lower = map(tapered_spectrum, pair)
    edges = [2]
    while (edge := edges[-1] + max(int(_BIN_WIDTH * edges[-1]), 1)) < len(upper):
        edges.append(edge)
    lines = np.diff(edges)
    density = np.abs(lower) ** 2
    products = np.abs(upper) ** 2, upper * lower.conj(), density, density * np.arange(len(lower))
    power, cross, base, moment = (np.add.reduceat(product, edges)[:-1] for product in products)
    with np.errstate(divide="ignore", invalid="ignore"):
        centre = moment / base
        unexplained, total, freedom = _local_fit(centre, power, cross, base, lines)
        noise = unexplained / freedom
        # Noise scatters the ratio and, however many lines are averaged, biases its size.
        error = np.sqrt(noise / (2 * power) + (noise * lines / power / 2) ** 2)
        # The errors of bridged gaps are smooth in frequency, so the local fit does not see them as noise.
        for values, own in zip(pair, (power, base), strict=True):
            bridging = np.add.reduceat(_bridging_power(values), edges)[:-1] / lines
            error = np.sqrt(error**2 + uniform_filter1d(bridging, 2 * _REACH + 1) * lines / own / 2)
        # Nor does it see what leaks in from the ends of the record, which changes with the taper.
        faded = [tapered_spectrum(values, 2.5 * _TAPER) for values in pair]
        again, norm = (np.add.reduceat(x * faded[1].conj(), edges)[:-1] for x in faded)
        change = np.abs(np.log(again / norm * base / cross)) ** 2
        error = np.sqrt(error**2 + change / 2)
        present = np.isfinite(record + reference).mean()
        significance = -present * freedom * np.log(unexplained / total) - np.log(len(lines))
        keep = error < thresholds.LARGEST_BAND_ERROR
        keep &= unexplained < thresholds.LARGEST_INCOHERENCE * total
        keep &= above_leakage(power / lines) & above_leakage(base / lines)
        value = np.sqrt(power / base) * np.exp(1j * np.angle(cross))
    best = float(np.nan_to_num(significance, nan=0.0).max())
    step = np.pi / (len(upper) - 1)
    onset = edges[int(np.searchsorted(np.cumsum(base), 0.01 * base.sum()))]
    return Ratio(step * centre[keep], value[keep], error[keep], step * onset, best)


def _local_fit(centre: Array, power: Array, cross: Array, base: Array, lines: Array) -> tuple[Array, ...]:
    """Return the power that a ratio linear in frequency leaves around each band, the total, and the dof."""
    place, power, cross, base, lines = (
        np.pad(sliding_window_view(x, 2 * _REACH + 1), ((_REACH, _REACH), (0, 0)), mode="edge")
        for x in (centre, power, cross, base, lines)
    )
    place = place - (place * base).sum(axis=1, keepdims=True) / base.sum(axis=1, keepdims=True)
    explained = np.abs(cross.sum(axis=1)) ** 2 / base.sum(axis=1)
    explained += np.abs((place * cross).sum(axis=1)) ** 2 / (place**2 * base).sum(axis=1)
    total = power.sum(axis=1)
    return np.maximum(total - explained, 1e-12 * total), total, lines.sum(axis=1) - 2


def likely_lags(record: Array, reference: Array) -> list[int]:
    """Return the delays of `record`, in samples, at the peaks of its whitened cross-correlation."""
    count = len(record)
    size = fft.next_fast_len(2 * count, real=True)
    first, second = (fft.rfft(fft.irfft(tapered_spectrum(x), count), size) for x in (record, reference))
    cross = first * second.conj()
    level = np.maximum(uniform_filter1d(np.abs(cross), 9), 1e-12 * np.abs(cross).max() + 1e-300)
    lags = []
    # Whitening sharpens the peak but lets noise in, so two degrees of it are tried.
    for exponent in (0.9, 0.5):
        match = np.roll(np.abs(fft.irfft(cross / level**exponent, size)), count // 2)[:count]
        lags.append(int(match.argmax()) - count // 2)
    return list(dict.fromkeys(lags))
