"""Noise levels learned from the residual.

Each channel has white noise. Where the residual calls for it, there is also *coloured* noise in proportion
to the signal, by a factor that is smooth in frequency: it stands for whatever no linear model explains.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.inference.projection import project
from driftline.methods.likelihood.thresholds import NOISE_STRENGTH
from driftline.signals.fourier import hats, smooth

_LINES_A_KNOT = 24
_FLOOR = 1e-10
_RUN = 64  # lines that are worked on together
_SETTLED = 1e-4  # a change of every white level that ends the search for them


@dataclass(frozen=True, eq=False)
class Noise:
    """Variances of shape (line, channel), in two parts."""

    white: Array
    coloured: Array

    @property
    def variance(self) -> Array:
        """The sum of both parts."""
        return self.white + self.coloured


def learn_noise(transmissibility: Array, lines: Array, power: Array, units: Array, knots: Array) -> Noise:
    """Minimise |r|^2 + sum log variance + log det(G* W^2 G): restricted maximum likelihood.

    Each size is multiplied in turn by the residual power seen over that expected.

    `power` is the smoothed power of the lines, `units` the factor from acceleration to each channel's
    quantity, and `knots` the line numbers between which the coloured factor is linear.
    """
    count, channels = lines.shape
    floor = _FLOOR * power.mean(axis=0)

    squares = np.abs(units) ** 2
    shapes = np.stack([power, squares * (power / squares).mean(axis=1, keepdims=True)])
    columns = np.concatenate([transmissibility, lines[:, :, None]], axis=2)
    moments = partial(_moments, _in_runs(np.stack([columns.T.real, columns.T.imag])), _in_runs(shapes.swapaxes(1, 2)), count)
    del columns

    def deviance(variance: Array) -> float:
        _, _, residual, triangle = project(transmissibility, lines, variance)
        volume = 2 * np.log(np.einsum("lii->li", triangle).real).sum()
        return float((np.abs(residual) ** 2).sum() + np.log(variance).sum() + volume)

    level, gains = power.mean(axis=0), np.ones(channels)
    for _ in range(25):
        seen, expected = moments(level, gains, np.zeros((2, count)))[0][0]
        level, before = np.maximum(level * seen / expected, floor), level
        if np.abs(level / before - 1).max() < _SETTLED:
            break

    kept = [knots[0]]
    for knot in knots[1:]:
        if knot - kept[-1] >= _LINES_A_KNOT and count - knot >= _LINES_A_KNOT:
            kept.append(knot)
    basis = hats(np.arange(count), np.array([*kept, count]))
    white = 0.3 * np.minimum(level, np.quantile(power, 0.2, axis=0))
    factors = np.full((2, basis.shape[1]), 0.3 * np.mean(level / power.mean(axis=0))) * [[1], [0.3]]
    for _ in range(40):
        (plain, shares), by_line = moments(white, gains, factors @ basis.T)
        white = np.maximum(white * plain[0] / plain[1], floor)
        ratios = by_line @ basis + 1e-300
        factors = factors * ratios[0] / ratios[1]
        change = (shares[0] + 1) / (shares[1] + 1)
        gains = gains * np.sqrt(change / np.exp(np.log(change).mean()))
    coloured = (shapes * (factors @ basis.T)[:, :, None] * gains).sum(axis=0)
    white, level = white + np.zeros_like(power), level + np.zeros_like(power)
    del moments

    inflation = variance_inflation(transmissibility, lines, level)
    if deviance(level) - deviance(white + coloured) < inflation * (factors.size + channels + 6):
        return Noise(level, np.zeros_like(level))
    return Noise(white, coloured)


def _in_runs(values: Array) -> Array:
    """Return (..., line) as (run, ..., line of the run), with the last line repeated to fill the last run."""
    runs = -(-values.shape[-1] // _RUN)
    filled = values.take(np.arange(runs * _RUN), axis=-1, mode="clip")
    return np.moveaxis(filled.reshape(*values.shape[:-1], runs, _RUN), -2, 0).copy()


@compiled(fastmath={"reassoc", "contract"})
def _moments(
    columns: Array, shapes: Array, count: int, white: Array, gains: Array, factors: Array
) -> tuple[Array, Array]:
    """Sum |r|^2 / v and (1 - leverage) / v, the seen and the expected, at v = white + gains factors . shapes.

    `columns` is [G y], shape (run, real or imaginary, column, channel, line), and `shapes` has the shape
    (run, shape, channel, line). The sums are (plain or times the coloured part, seen or expected, channel),
    and with the gains times each shape (seen or expected, shape, line).
    """
    runs, _, width, channels, size = columns.shape
    by_channel, by_line = np.zeros((2, 2, channels)), np.zeros((2, 2, count))
    weight, coloured, free = np.empty((channels, size)), np.empty((channels, size)), np.empty((channels, size))
    left = np.empty((2, width, channels, size))
    scale, real, imaginary = np.empty(size), np.empty(size), np.empty(size)
    for run in range(runs):
        start = run * size
        lines, source, shape = min(size, count - start), columns[run], shapes[run]
        first, second = factors[0, start:], factors[1, start:]
        for c in range(channels):
            for n in range(lines):
                coloured[c, n] = gains[c] * (first[n] * shape[0, c, n] + second[n] * shape[1, c, n])
                weight[c, n], free[c, n] = 1 / (white[c] + coloured[c, n]), 1.0
        # Gram-Schmidt under the weights; what is `left` of the last column is the residual.
        for one in range(width - 1):
            x, y = source[0, one], source[1, one]
            for n in range(lines):
                scale[n] = 1e-300
            for c in range(channels):
                for n in range(lines):
                    scale[n] += weight[c, n] * (x[c, n] ** 2 + y[c, n] ** 2)
            for n in range(lines):
                scale[n] = 1 / scale[n]
            for c in range(channels):
                for n in range(lines):
                    free[c, n] -= weight[c, n] * (x[c, n] ** 2 + y[c, n] ** 2) * scale[n]
            for later in range(one + 1, width):
                u, v = source[0, later], source[1, later]
                for n in range(lines):
                    real[n] = imaginary[n] = 0.0
                for c in range(channels):
                    for n in range(lines):
                        real[n] += weight[c, n] * (x[c, n] * u[c, n] + y[c, n] * v[c, n]) * scale[n]
                        imaginary[n] += weight[c, n] * (x[c, n] * v[c, n] - y[c, n] * u[c, n]) * scale[n]
                for c in range(channels):
                    for n in range(lines):
                        left[0, later, c, n] = u[c, n] - (x[c, n] * real[n] - y[c, n] * imaginary[n])
                    for n in range(lines):
                        left[1, later, c, n] = v[c, n] - (x[c, n] * imaginary[n] + y[c, n] * real[n])
            source = left
        for c in range(channels):
            u1, v1, gain = left[0, width - 1, c], left[1, width - 1, c], gains[c]
            for kind in range(2):
                for n in range(lines):
                    seen = (u1[n] ** 2 + v1[n] ** 2) * weight[c, n]
                    real[n] = weight[c, n] * (max(free[c, n], 1e-12) if kind else seen)
                plain = tinted = 0.0
                of_first, of_second = by_line[kind, 0, start:], by_line[kind, 1, start:]
                for n in range(lines):
                    plain += real[n]
                    tinted += real[n] * coloured[c, n]
                    of_first[n] += gain * real[n] * shape[0, c, n]
                    of_second[n] += gain * real[n] * shape[1, c, n]
                by_channel[0, kind, c] += plain
                by_channel[1, kind, c] += tinted
    return by_channel, by_line


def variance_inflation(transmissibility: Array, lines: Array, variance: Array) -> float:
    """Return by what factor noise matters more because it is largest just when the records say most.

    It is 1 for steady noise. It is the ratio of the sandwich variance to the plain one, for a change of all
    stiffnesses together, which stretches G along the frequency axis.
    """
    _, amplitude, residual, _ = project(transmissibility, lines, variance)
    slope, number = np.gradient(transmissibility, axis=0), np.arange(len(lines)) + 1.0
    stretch = np.einsum("lci,li,l->lc", slope, amplitude, number)
    effect = project(transmissibility, stretch, variance).residual
    effect *= signal_share(transmissibility, lines, variance)[:, None]
    width = int(np.clip(len(lines) // 60, 4, 60))
    noise, signal = (smooth(np.abs(fft.ifft(part, axis=0)) ** 2, width) for part in (residual, effect))
    return max(1.0, float(np.sum(noise * signal) / (noise.mean(axis=0) @ signal.sum(axis=0) + 1e-300)))


def signal_share(transmissibility: Array, lines: Array, variance: Array) -> Array:
    """Return 1 - `NOISE_STRENGTH` / mean |Q* W y|^2: the share of each line's amplitude that is signal."""
    basis = project(transmissibility, lines, variance).basis
    along = np.einsum("lci,lc->li", basis.conj(), lines / np.sqrt(variance))
    return (1 - NOISE_STRENGTH / smooth(np.mean(np.abs(along) ** 2, axis=1)).clip(1e-12)).clip(0)
