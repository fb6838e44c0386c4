"""Noise levels learned from the residual.

Each channel has white noise. Where the residual calls for it, there is also *coloured* noise in proportion
to the signal, by a factor that is smooth in frequency: it stands for whatever no linear model explains.
"""

from collections.abc import Sequence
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

    def deviance(variance: Array) -> float:
        _, _, residual, triangle = project(transmissibility, lines, variance)
        volume = 2 * np.log(np.einsum("lii->li", triangle).real).sum()
        return float((np.abs(residual) ** 2).sum() + np.log(variance).sum() + volume)

    level, white, coloured, unknowns = _fixed_points(transmissibility, lines, power, units, knots)
    level, white = np.broadcast_to(level, power.shape), np.broadcast_to(white, power.shape)
    inflation = variance_inflation(transmissibility, lines, level)
    # A residual that swells with the shaking is misfit, unless many sensors prove it white. So the inflation
    # may reach 2 with two sensors, and 1 more with each further one; steady noise gives 1.
    is_steady = inflation < 1 + lines.shape[1] - transmissibility.shape[2]
    if is_steady and deviance(level) - deviance(white + coloured) < inflation * (unknowns + 6):
        return Noise(level, np.broadcast_to(0.0, power.shape))
    return Noise(white, coloured)


def _fixed_points(
    transmissibility: Array, lines: Array, power: Array, units: Array, knots: Array
) -> tuple[Array, Array, Array, int]:
    """Return the level of white noise alone; both parts where they are mixed; and the unknowns that adds."""
    (count, channels), floor = lines.shape, _FLOOR * power.mean(axis=0)
    squares = np.abs(units) ** 2
    shapes = power, squares * (power / squares).mean(axis=1, keepdims=True)
    columns = (*transmissibility.transpose(2, 0, 1), lines)
    parts = _in_runs([one.real for one in columns] + [one.imag for one in columns])
    moments = partial(_moments, parts.reshape(len(parts), 2, -1, channels, _RUN), _in_runs(shapes), count)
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
    first, second = (factors @ basis.T)[:, :, None]
    return level, white, (first * shapes[0] + second * shapes[1]) * gains, factors.size + channels


def _in_runs(arrays: Sequence[Array]) -> Array:
    """Return arrays of shape (line, channel) as one of shape (run, array, channel, line of the run)."""
    count, channels = arrays[0].shape
    whole, runs = count // _RUN, np.empty((count // _RUN + 1, len(arrays), channels, _RUN))
    for number, one in enumerate(arrays):
        runs[:whole, number] = one[: whole * _RUN].reshape(whole, _RUN, channels).swapaxes(1, 2)
        runs[whole, number, :, : count % _RUN] = one[whole * _RUN :].T
    return runs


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
    weight, coloured, free = (
        np.empty((channels, size)),
        np.empty((channels, size)),
        np.empty((channels, size)),
    )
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
    width = int(np.clip(len(lines) // 60, 4, 60))

    def in_time(whitened: Array) -> Array:
        squares = np.abs(fft.ifft(whitened, axis=0, overwrite_x=True)) ** 2
        return smooth(squares, width)

    share = signal_share(transmissibility, lines, variance)
    amplitude, residual = project(transmissibility, lines, variance)[1:3]
    noise, number = in_time(residual), np.arange(len(lines)) + 1.0
    del residual
    stretch = np.einsum(
        "lci,li->lc", np.gradient(transmissibility, axis=0), amplitude * (number * share)[:, None]
    )
    signal = in_time(project(transmissibility, stretch, variance).residual)
    return max(1.0, float(np.sum(noise * signal) / (noise.mean(axis=0) @ signal.sum(axis=0) + 1e-300)))


def signal_share(transmissibility: Array, lines: Array, variance: Array) -> Array:
    """Return 1 - `NOISE_STRENGTH` / mean |Q* W y|^2: the share of each line's amplitude that is signal."""
    along = np.einsum("li,lji->lj", *project(transmissibility, lines, variance)[1::2])
    return (1 - NOISE_STRENGTH / smooth(np.mean(np.abs(along) ** 2, axis=1)).clip(1e-12)).clip(0)
