"""Gain, sign and clock of one sensor against another on a structure shaken at its base.

Whatever its stiffness, such a structure moves as one body at low frequency, and a point that a wave takes
the time ``t`` to reach from the free end moves about as ``cos(omega t)`` up to its first node. The ratio
of two sound records therefore starts from exactly 1, with no slope in its phase. Fitting the two travel
times along with the gain and the delay keeps resonance out of the one and wave travel out of the other.
"""

from dataclasses import dataclass, replace
from functools import cache
from itertools import product

import numpy as np
from scipy.ndimage import uniform_filter1d

from driftline._arrays import Array
from driftline.records.checks import thresholds
from driftline.records.checks.spectra import (
    Ratio,
    above_leakage,
    likely_lags,
    overlap,
    spectral_ratio,
    tapered_spectrum,
)

_LAST_ANGLE = 2.3  # omega t beyond which the cosine no longer stands for every structure
_ANGLES = np.linspace(0, _LAST_ANGLE, 240)
_SLOW_ANGLE = 0.25  # below it, tilt and glitches may exceed the motion, and a misfit says little
_WIDEST_ANGLE = 25.0
_FLOOR = 0.02  # misfit of the log ratio that even sound sensors show
_SHAPE_ERROR = 0.05  # of (omega t)^2
_OUTLIERS = 0.02
_SPREAD = 15.0  # area of the plane of log ratios over which an outlier may fall
# Shapes, as (form, damping ratio). Form 0 is uniform, 1 is a single storey, and below 0 softer at the top.
_COARSE = ((0.0, 0.03), (0.0, 0.15))
_FINE = tuple(product((-0.8, 0.0, 1.0), (0.015, 0.06, 0.18)))


@dataclass(frozen=True, eq=False)
class PairComparison:
    """A record against a reference. Times are in samples.

    Attributes
    ----------
    gain, gain_error : float
        Signed factor, and the standard error of its logarithm.
    delay, delay_error : float
        How late the record is.
    travel, reference_travel : float
        Wave travel time from the free end to each sensor.
    score : float
        Log likelihood against unrelated records.
    ratio : Ratio
        With the record taken `lag` samples earlier.
    lag : int
    """

    gain: float
    gain_error: float
    delay: float
    delay_error: float
    travel: float
    reference_travel: float
    score: float
    ratio: Ratio
    lag: int = 0

    @property
    def longer_travel(self) -> float:
        """The travel time to the lower of the two sensors."""
        return max(self.travel, self.reference_travel)


def compare(record: Array, reference: Array) -> PairComparison | None:
    """Return how `record` differs from `reference`, or None if the two share too little slow motion."""
    found = _search(record, reference)
    if found is None:
        return None
    late = abs(found.delay) > 1 + 4 * found.delay_error
    low, high = thresholds.SOUND_GAINS
    faults = (found.gain < 0) + (not low < abs(found.gain) < high) + late
    # Each thing that would have to be wrong takes more evidence.
    if faults:
        sound = max(_score_if_sound(found), 0)
        needed = max(sound + thresholds.FAULT_LOG_ODDS * faults**2, 1.4 * sound * (not late))
        if found.ratio.omega[1] * found.longer_travel > thresholds.FAULT_ANGLE or found.score < needed:
            return None
    return _refine_delay(found, record, reference)


def _score_if_sound(found: PairComparison) -> float:
    """Return the best score of two sound sensors on the same bands, which may lie far above the first node.

    Between two nodes a ratio is also level, and may be negative: if the records hold nothing slower, that
    looks like reversed polarity.
    """
    ratio = found.ratio
    band = ratio.omega * found.longer_travel < _LAST_ANGLE
    omega, error = ratio.omega[band], ratio.error[band]
    value = ratio.value[band] * np.exp(-1j * omega * found.lag)
    angles = _geometric(1.0, 12.0, 1.02)[:, None] * omega / omega[-1]
    best = -np.inf
    for share, damping in product(np.linspace(0, 0.9, 10), (0.015, 0.06, 0.18)):
        lower, upper = (np.cos(angles * part * (1 - 1j * damping)) for part in (1, share))
        tolerance = np.minimum(_SHAPE_ERROR * angles**2, 0.2) / np.abs(lower * upper)
        variance = _FLOOR**2 + error**2 + tolerance**2
        for model in (lower / upper, upper / lower):
            misfit = np.abs(np.log(value / model)) ** 2 / variance
            best = max(best, (_band_scores(misfit, 1 / variance, _OUTLIERS) @ ratio.weights[band]).max())
    return float(best)


def _band_scores(misfit: Array, precision: Array, outliers: float | Array) -> Array:
    """Return each band's log odds against chance: log(e + (1 - e) A w exp(-misfit / 2) / (2 pi)).

    e is the share of outliers, A the area over which they fall, and w the precision of the log ratio.
    """
    odds = _SPREAD / (2 * np.pi) * precision * np.exp(-np.minimum(misfit, 60) / 2)
    return np.log(outliers + (1 - outliers) * odds)


def _search(record: Array, reference: Array) -> PairComparison | None:
    """Return the best comparison: at no lag, or else at the lags that cross-correlation suggests."""
    direct = _compare_at(record, reference, 0)
    if direct is not None and abs(direct.delay) < max(1.0, 3 * direct.delay_error):
        return direct
    trials = [direct, *(_compare_at(record, reference, lag) for lag in likely_lags(record, reference) if lag)]
    best = max(filter(None, trials), key=lambda trial: trial.score, default=None)
    if best is None or round(best.delay) == best.lag:
        return best
    return _compare_at(record, reference, round(best.delay))


def _compare_at(record: Array, reference: Array, lag: int) -> PairComparison | None:
    """Fit ratio = gain exp(-i omega delay) shape(omega t) / shape(omega t_ref) on two grids in turn."""
    ratio = spectral_ratio(record, reference, lag)
    if len(ratio.omega) < 4:
        return None
    # The band must take in some of the strong motion: below that, drift and leakage can agree as well.
    slowest = max(ratio.omega[2], 1.2 * ratio.onset)
    if slowest > ratio.omega[-1]:
        return None
    times = _geometric(0.5 * _LAST_ANGLE / ratio.omega[-1], _LAST_ANGLE / slowest, 1.15)
    coarse = _Grid(ratio, times, _geometric(0.03, 1, 1.6), _COARSE, (1, -1))
    best = coarse.best
    times = coarse.time[best] * _geometric(0.8, 1.25, 1.04)
    fine = _Grid(ratio, times, _geometric(0.02, 1, 1.2), _FINE, (int(coarse.sign[best]),))
    found = fine.conclude()
    return None if found is None else replace(found, delay=found.delay + lag, lag=lag)


def _refine_delay(found: PairComparison, record: Array, reference: Array) -> PairComparison:
    """Refine the delay on the higher modes.

    In a standing wave two points move in or out of phase, so twice their phase difference averages to zero
    across the nodes, whatever the damping.
    """
    pair = overlap(record, reference, found.lag)
    if pair is None:
        return found
    spectra = [tapered_spectrum(values) for values in pair]
    step = np.pi / (len(spectra[0]) - 1)
    time = found.longer_travel
    size = 2 * int(0.5 / time / step) + 3
    own, other = (uniform_filter1d(np.abs(x) ** 2, size) for x in (spectra[0] / found.gain, spectra[1]))
    # A wave that dies out on its way between the sensors does not stand.
    standing = above_leakage(own) & above_leakage(other) & (own < 6 * other) & (other < 20 * own)
    doubled = standing * np.exp(2j * np.angle(spectra[0] * spectra[1].conj()))
    doubled = doubled[: int(_WIDEST_ANGLE / time / step) + 1]
    width = len(doubled) // 400 + 1
    bands = doubled[: len(doubled) // width * width].reshape(-1, width).mean(axis=1)
    omega = step * (width * np.arange(len(bands)) + (width - 1) / 2)
    delays = found.delay + found.delay_error * np.linspace(-2.2, 2.2, 111)
    turned = bands * np.exp(2j * omega * (delays[:, None] - found.lag))
    # The band ends where the wave stops standing, or sinks into noise.
    end = int(np.cumsum(turned.real - 0.35, axis=1).max(axis=0).argmax()) + 1
    if omega[end - 1] * time < 4:
        return found
    weight = np.sin(np.pi * (np.arange(end) + 0.5) / end)
    agreement = turned[:, :end] @ weight / weight.sum()
    best = int(agreement.real.argmax())
    if best in (0, len(delays) - 1) or agreement[best].real < 0.5:
        return found
    scatter = np.sqrt((1 - agreement[best].real ** 2) / (end * width)) / agreement[best].real
    error = float(np.hypot(0.03, scatter) / np.sqrt(weight @ omega[:end] ** 2 / weight.sum()))
    error = max(error, 0.01 * abs(found.travel - found.reference_travel))
    refined = replace(found, delay=float(delays[best]), delay_error=error)
    return refined if error < found.delay_error else found


def _geometric(low: float, high: float, factor: float) -> Array:
    return np.geomspace(low, high, max(int(np.log(high / low) / np.log(factor)), 0) + 2)


def _shape(angle: Array, form: Array, damping: Array) -> Array:
    """Return the motion of a point over that of the free end: form (single storey) + (1 - form) cos."""
    single_storey = 1 - (2 * angle / np.pi) ** 2 / (1 + 4j * damping * angle / np.pi)
    return form * single_storey + (1 - form) * np.cos(angle * (1 - 1j * damping))


@cache
def _candidates(
    sizes: tuple[float, ...], shapes: tuple[tuple[float, float], ...]
) -> tuple[Array, Array, Array]:
    """Return the signed separations, and at `_ANGLES` each candidate's log ratio and its variance."""
    separations = np.concatenate([np.negative(sizes), [0], sizes])
    form, damping = np.array(shapes).T[:, :, None, None]
    lower = _shape(_ANGLES, form, damping)
    upper = _shape(_ANGLES * np.sqrt(1 - np.abs(separations))[:, None], form, damping)
    model = (np.log(lower / upper) * np.sign(separations)[:, None]).reshape(-1, len(_ANGLES))
    tolerance = _SHAPE_ERROR * _ANGLES**2 * np.abs(separations)[:, None] / np.abs(lower * upper)
    variance = (_FLOOR**2 + tolerance**2).reshape(model.shape)
    return separations, model.astype(np.complex64), variance.astype(np.float32)


class _Grid:
    """The best gain and delay, and their score, for each of many candidate structures.

    A candidate has a travel time to the lower sensor and a `separation`, one minus the squared ratio of the
    two travel times, which is negative if the reference is the lower one.
    """

    log_gain: Array
    score: Array

    def __init__(
        self,
        ratio: Ratio,
        times: Array,
        separations: Array,
        shapes: tuple[tuple[float, float], ...],
        signs: tuple[int, ...],
    ) -> None:
        self.ratio = ratio
        count = np.searchsorted(ratio.omega, _LAST_ANGLE / times[0])
        omega, value, error = ratio.omega[:count], ratio.value[:count], ratio.error[:count]
        angles, (separations, model, model_variance) = _ANGLES, _candidates(tuple(separations), shapes)

        rows = np.rint(times[:, None] * omega / angles[1]).astype(int)
        inside = np.broadcast_to(rows < len(angles), (len(model), *rows.shape)).reshape(-1, count)
        slow = (rows * angles[1] < _SLOW_ANGLE) & (omega < ratio.onset)
        self.slow = np.resize(slow, (len(signs) * len(inside), count))
        rows = np.minimum(rows, len(angles) - 1)
        variance = (model_variance[:, rows] + (error**2).astype(np.float32)).reshape(-1, count)
        level = float(np.log(np.abs(value)).mean())
        misfit = ((np.log(value) - level).astype(np.complex64) - model[:, rows]).reshape(-1, count)

        self.sign = np.repeat(signs, len(misfit))
        self.time = np.resize(times, len(self.sign))
        self.separation = np.resize(np.repeat(separations, len(times)), len(self.sign))
        turns = np.concatenate([misfit.imag / np.float32(2 * np.pi) + np.float32((1 - s) / 4) for s in signs])
        phase = np.float32(2 * np.pi) * (turns - np.rint(turns))
        size, variance, self.inside = (np.tile(x, (len(signs), 1)) for x in (misfit.real, variance, inside))
        self._fit(omega.astype(np.float32), size, phase, variance)
        self.log_gain = self.log_gain + level
        self.best = int(self.score.argmax())

    def _fit(self, omega: Array, size: Array, phase: Array, variance: Array) -> None:
        """Fit by reweighted least squares, so that outlying bands have little weight."""
        precision = self.inside / variance
        weight = np.where(self.slow, np.float32(0.01), np.float32(1)) * precision
        for _ in range(3):
            self.gain_variance = 1 / (weight.sum(axis=1) + 1e-9)
            self.delay_variance = 1 / (weight @ omega**2 + 1e-12)
            self.log_gain = np.einsum("ij,ij->i", weight, size) * self.gain_variance
            self.delay = -((weight * phase) @ omega) * self.delay_variance
            squares = (size - self.log_gain[:, None]) ** 2 + (phase + self.delay[:, None] * omega) ** 2
            self.misfit = squares * precision
            weight = precision / (1 + self.misfit / 12) ** 2
        outliers = np.where(self.slow, np.float32(0.6), np.float32(_OUTLIERS))
        scores = _band_scores(self.misfit, precision, outliers) * self.inside
        self.score = scores @ self.ratio.weights[: len(omega)]

    def conclude(self) -> PairComparison | None:
        """Return the likeliest comparison, or None unless it explains the lowest bands and a wide span."""
        best = self.best
        inside = self.inside[best]
        fits = self.misfit[best][inside] < thresholds.BAND_MISFIT
        omega = self.ratio.omega[: len(fits)][fits]
        time, separation = float(self.time[best]), float(self.separation[best])
        if len(omega) < 5 or omega[1] * time > thresholds.FIRST_ANGLE or omega[-2] < 1.8 * omega[1]:
            return None
        fits = fits[fits | ~self.slow[best][inside]]
        if fits.mean() < thresholds.LEAST_FITTING or fits[: len(fits) // 3 + 1].mean() < 0.5:
            return None
        # The errors of neighbouring bands are correlated, so the log likelihood is divided by 3.
        posterior = np.exp((self.score - self.score[best]).astype(float) / 3)
        posterior /= posterior.sum()
        log_gain, delay = float(posterior @ self.log_gain), float(posterior @ self.delay)
        gain_error = np.sqrt(posterior @ (self.log_gain - log_gain) ** 2 + 3 * self.gain_variance[best])
        delay_error = np.sqrt(posterior @ (self.delay - delay) ** 2 + 3 * self.delay_variance[best])
        upper = time * float(np.sqrt(1 - abs(separation)))
        travel = (time, upper) if separation >= 0 else (upper, time)
        gain = float(self.sign[best] * np.exp(log_gain))
        score = float(self.score[best])
        return PairComparison(gain, float(gain_error), delay, float(delay_error), *travel, score, self.ratio)
