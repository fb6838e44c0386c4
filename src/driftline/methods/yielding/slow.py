"""The slow and permanent displacement across a span, told from the slow errors of its sensors.

Twice integrated, the records hold the displacement, integrated noise, and the effect of any tilt. Less the
part that follows the floors' inertia, and averaged over blocks of about a cycle, that is

    y = offset + misfit + noise + tilt + a parabola.

The offset and the tilt are random walks that move only in strong shaking. Third differences remove the
parabola and make every covariance banded. The size of each part is weighed by its evidence, so the frequency
below which the records count for nothing follows from their own noise.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from driftline._arrays import Array, frozen
from driftline.signals.splines import spline_slope

_FEWEST_BLOCKS = 16
_DRAWS, _MIXED = 400, 20
# Sizes, all equally likely a priori. The offset and the misfit are shares of the elastic peak, and the tilt
# of the peak acceleration. The noise is the RMS over that peak, up to a cycle's frequency times 50.
_OFFSETS = (0.003, 0.02, 0.06, 0.2, 0.5, 1.5, 5.0)
_ERRORS = (0.08, 0.12, 0.18, 0.25, 0.35, 0.6, 1.2)
_MISFITS = (0.003, 0.015, 0.06, 0.25)
_NOISES = (1e-4, 4e-4, 1e-3, 2e-3, 4e-3, 1e-2, 2.5e-2, 8e-2)
_TILTS = (0.0, 3e-4, 1.5e-3, 1e-2, 5e-2)
# Covariances at lags 0, 1, ... of the first, second and third differences of block means of a random walk
# and of its integrals. They are B-splines at the integers.
_WALK, _ONCE, _TWICE = (
    np.array([4, 1]) / 6,
    np.array([66, 26, 1]) / 120,
    np.array([2416, 1191, 120, 1]) / 5040,
)
# The deviation of an offset that filtering removed, over the largest plastic displacement that is left.
_FILTERED = 0.6
# Accelerometers are sold with gains true to about 1 %.
_GAIN = 0.007
# A displacement sensor is taken as true to this share of its peak: cables stretch and stick.
_GAUGE = 0.005


@dataclass(frozen=True, eq=False)
class Sensors:
    """A span's two sensors: their `peak` acceleration, and two histories.

    Those are the acceleration that may be `lost` in gaps, and the sensors' own absolute displacement.
    """

    dt: float
    frequency: float
    peak: float
    lost: Array
    swing: Array


@dataclass(frozen=True, eq=False)
class Slow:
    """The displacement across a span, m.

    Attributes
    ----------
    value : ndarray, shape (time,)
    errors : ndarray, shape (draw, block)
        Draws of what may be missing from it, at the samples `centres`.
    residual : ndarray, shape (draw,)
        Draws of what remains at rest.
    offset_odds : float
        The log Bayes factor for an offset that matters, against the least.
    """

    value: Array
    errors: Array
    centres: Array
    residual: Array
    offset_odds: float

    @property
    def deviation(self) -> Array:
        """The standard deviation of `value`."""
        return np.interp(np.arange(len(self.value)), self.centres, np.sqrt(np.mean(self.errors**2, axis=0)))

    def blended(self, other: "Slow", share: float) -> "Slow":
        """Return the mixture of this estimate with a `share` of another, on the same blocks."""
        value, centres = self.value + share * (other.value - self.value), self.centres.astype(int)
        is_other = np.diff(np.floor(share * np.arange(_DRAWS // 2 + 1))).repeat(2) > 0
        own, others = (one.errors + (one.value - value)[centres] for one in (self, other))
        errors, residual = (
            np.where(is_other[:, None], others, own),
            np.where(is_other, other.residual, self.residual),
        )
        return Slow(value, errors, self.centres, residual, other.offset_odds)


def directly_measured(relative: Array, elastic: Array, edges: Array) -> Slow:
    """Return a displacement that was measured as such, from its level before the shaking."""
    inelastic = _means(relative - elastic, edges)
    energy = np.cumsum(_means(elastic**2, edges))
    quiet = energy < 0.002 * energy[-1], energy > 0.998 * energy[-1]
    before, after = inelastic[: max(quiet[0].sum(), 1)], inelastic[-max(quiet[1].sum() // 2, 2) :]
    value = relative - before.mean()
    deviation = np.sqrt((_GAUGE * np.abs(value).max()) ** 2 + before.var() + after.var())
    draws, offset = deviation * _normal(1), after.mean() - before.mean()
    odds = 0.5 * (offset / max(deviation, 1e-300)) ** 2 - np.log(20)
    return Slow(value, draws, edges[:1], offset + draws[:, 0], odds)


def separate(relative: Array, elastic: Array, plastic: Array | None, edges: Array, sensors: Sensors) -> Slow:
    """Return a displacement that was integrated twice, and is averaged between the samples `edges`.

    If a model gives the `plastic` part, the offset is only the error of that.
    """
    step, count, peak = sensors.dt * edges[1], len(edges) - 1, np.abs(elastic).max()
    strength = np.sqrt(_means(elastic**2, edges)) / peak
    strength /= strength.max()
    rate = np.maximum(strength[1:], strength[:-1]) ** 4
    rate /= rate.sum()
    expected, offsets = elastic, np.array(_OFFSETS)
    if plastic is not None:
        flow = _means(np.abs(np.gradient(plastic)), edges) + 1e-300
        rate = rate / 2 + (flow[1:] + flow[:-1]) / (4 * flow.sum())
        expected, offsets = elastic + plastic, np.array(_ERRORS) * (np.abs(plastic).max() / peak + 0.03)
    first, second, third = (np.diff(np.eye(count - 3 + order), order, axis=0) for order in (1, 2, 3))
    walk, misfit = peak**2 * _correlated(rate, _WALK), np.diag((peak * (strength + 0.01)) ** 2)
    noise = sensors.peak**2 * step**3 / (100 * sensors.frequency) * _correlated(np.ones(count - 2), _ONCE)
    turning = np.sqrt(np.convolve(rate, np.ones(3), "valid"))
    tilt = (sensors.peak * step**2) ** 2 * _correlated(turning / turning.sum(), _TWICE)
    lost = np.convolve((_means(sensors.lost, edges) * step**2) ** 2, np.ones(3) / 3, "valid")
    gaps = first @ _correlated(lost, _ONCE) @ first.T
    parts = second @ walk @ second.T, third @ misfit @ third.T, first @ noise @ first.T, tilt, gaps
    bands = np.array([[np.pad(np.diagonal(one, -lag), (0, lag)) for lag in range(4)] for one in parts])

    drifting = _means(relative - expected, edges)
    observed = third @ drifting
    sizes = np.stack(np.meshgrid(offsets, _MISFITS, _NOISES, _TILTS, [1], indexing="ij"), -1).reshape(-1, 5)
    # One call factors them all, as the blocks of a long banded matrix.
    stacked = (sizes**2 @ bands.swapaxes(1, 2).reshape(len(bands), -1)).reshape(-1, 4).T
    factors = linalg.cholesky_banded(stacked, overwrite_ab=True, lower=True)
    weights = linalg.lapack.dpbtrs(factors, np.tile(observed, len(sizes)), lower=True)[0].reshape(
        len(sizes), -1
    )
    factors = factors.reshape(4, len(sizes), -1)
    evidence = -0.5 * weights @ observed - np.log(factors[0]).sum(axis=1)
    chances = special.softmax(evidence)

    # Matheron's rule: a draw from the prior, moved as the estimate is by the records.
    roots = np.linalg.cholesky(walk + 1e-14 * peak**2 * np.eye(count - 1)), np.sqrt(misfit)
    total, normal = np.tril(np.ones((count, count - 1)), -1), _normal(3 * count).reshape(_MIXED, -1, 3, count)
    chosen = np.searchsorted(np.cumsum(chances), (np.arange(_MIXED) + 0.5) / _MIXED).clip(max=len(sizes) - 1)
    gains, drawn_offsets, inelastic = (total @ walk @ second.T, misfit @ third.T), [], []
    for index in np.unique(chosen):
        own, (offset_size, misfit_size, *error_sizes) = np.vstack(normal[chosen == index]), sizes[index]
        errors = linalg.cholesky_banded(np.tensordot(np.square(error_sizes), bands[2:], 1), lower=True)
        drawn = sum(np.roll(errors[lag] * own[:, 2, 3:], lag, axis=1) for lag in range(4))
        offset = offset_size * own[:, 0, 1:] @ roots[0].T @ total.T
        both = offset + misfit_size * own[:, 1] @ roots[1]
        left = linalg.cho_solve_banded((factors[:, index], True), (observed - drawn - both @ third.T).T).T
        moved = offset_size**2 * left @ gains[0].T
        drawn_offsets.append(offset + moved)
        inelastic.append(both + moved + misfit_size**2 * left @ gains[1].T)
    means = [(chances * sizes[:, part] ** 2) @ weights @ gain.T for part, gain in enumerate(gains)]
    residual, errors = (
        np.vstack(drawn_offsets)[:, -1] + (0 if plastic is None else _means(plastic, edges)[-2:].mean()),
        np.vstack(inelastic) - sum(means),
    )

    error = np.append(0, np.cumsum(drifting - sum(means)))
    value = relative - spline_slope(error, (np.arange(len(relative)) + 0.5) / edges[1])
    # The spline runs wild at its end. That is faded out, as a jump would kick the frame that follows it.
    tail = slice(edges[-2], None)
    place, stray = np.arange(len(value) - edges[-2]) / edges[1], value[tail] - expected[tail]
    powers = place[:, None] ** np.arange(5)
    stray = powers @ np.linalg.lstsq(powers, stray - means[0][-1] - means[1][-1], rcond=None)[0]
    value[tail] -= stray * np.sin(np.pi / 2 * place.clip(max=1)) ** 2
    by_offset = special.logsumexp(evidence.reshape(len(_OFFSETS), -1), axis=1)
    odds = special.logsumexp(by_offset[2:]) - special.logsumexp(by_offset[:2]) - np.log(len(_OFFSETS) / 2 - 1)
    # Records that were high-pass filtered show neither slow noise nor an offset, whatever the offset was.
    filtered = chances[sizes[:, 2] <= _NOISES[1]].sum() * (abs(residual.mean()) < 2 * residual.std())
    unseen, gain = _normal(2).T[:, :, None]
    unseen = unseen * filtered**2 * _FILTERED * np.abs(means[0] if plastic is None else plastic).max()
    errors += unseen * np.append(0, np.cumsum(rate)) + gain * _GAIN * np.maximum.reduceat(
        sensors.swing, edges[:-1]
    )
    residual = residual + unseen[:, 0]
    return Slow(value, errors, (edges[1:] + edges[:-1]) / 2, residual, float(odds))


def blocks(count: int, cycle: float, most: int) -> Array:
    """Return the edges of blocks of a `cycle` of samples each, or of as many as `most` blocks allow."""
    length = max(min(max(round(cycle), count // most), count // _FEWEST_BLOCKS), 1)
    return np.arange(0, count + 1, length)


def _means(values: Array, edges: Array) -> Array:
    return np.asarray(values[: edges[-1]].reshape(-1, edges[1]).mean(axis=1))


def _correlated(variance: Array, lags: Array) -> Array:
    return linalg.toeplitz(np.pad(lags, (0, len(variance) - len(lags)))) * np.sqrt(
        np.outer(variance, variance)
    )


@lru_cache(8)
def _normal(count: int) -> Array:
    """Return standard normal draws, shape (draw, count), in opposite pairs and always the same."""
    half = np.random.default_rng(0).standard_normal((_DRAWS // 2, 1, count))
    return frozen(np.concatenate([half, -half], axis=1).reshape(_DRAWS, count))
