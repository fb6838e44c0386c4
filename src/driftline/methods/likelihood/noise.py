"""Noise levels learned from the residual.

Each channel has white noise. Where the residual calls for it, there is also *coloured* noise in proportion
to the signal, by a factor that is smooth in frequency: it stands for whatever no linear model explains.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.inference.projection import project
from driftline.methods.likelihood.thresholds import NOISE_STRENGTH
from driftline.signals.fourier import hats, smooth

_LINES_A_KNOT = 24
_FLOOR = 1e-10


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

    def moments(variance: Array) -> tuple[Array, Array]:
        fitted = project(transmissibility, lines, variance)
        return np.abs(fitted.residual) ** 2 / variance, (1 - fitted.leverage).clip(1e-12) / variance

    def deviance(variance: Array) -> float:
        _, _, residual, triangle = project(transmissibility, lines, variance)
        volume = 2 * np.log(np.einsum("lii->li", triangle).real).sum()
        return float((np.abs(residual) ** 2).sum() + np.log(variance).sum() + volume)

    level = power.mean(axis=0) * np.ones_like(power)
    for _ in range(25):
        seen, expected = moments(level)
        level = np.maximum(level * seen.sum(axis=0) / expected.sum(axis=0), floor)

    kept = [knots[0]]
    for knot in knots[1:]:
        if knot - kept[-1] >= _LINES_A_KNOT and count - knot >= _LINES_A_KNOT:
            kept.append(knot)
    basis = hats(np.arange(count), np.array([*kept, count]))
    squares = np.abs(units) ** 2
    shapes = np.stack([power, squares * (power / squares).mean(axis=1, keepdims=True)])
    white = 0.3 * np.minimum(level, np.quantile(power, 0.2, axis=0))
    factors = np.full((2, basis.shape[1]), 0.3 * np.mean(level[0] / power.mean(axis=0))) * [[1], [0.3]]
    gains = np.ones(channels)
    for _ in range(40):
        parts = shapes * (factors @ basis.T)[:, :, None] * gains
        seen, expected = moments(white + parts.sum(axis=0))
        white = np.maximum(white * seen.sum(axis=0) / expected.sum(axis=0), floor)
        ratios = [((moment * shapes) @ gains) @ basis + 1e-300 for moment in (seen, expected)]
        factors = factors * ratios[0] / ratios[1]
        shares = [(moment * parts).sum(axis=(0, 1)) + 1 for moment in (seen, expected)]
        change = shares[0] / shares[1]
        gains = gains * np.sqrt(change / np.exp(np.log(change).mean()))
    coloured = (shapes * (factors @ basis.T)[:, :, None] * gains).sum(axis=0)

    inflation = variance_inflation(transmissibility, lines, level)
    if deviance(level) - deviance(white + coloured) < inflation * (factors.size + channels + 6):
        return Noise(level, np.zeros_like(level))
    return Noise(white, coloured)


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
