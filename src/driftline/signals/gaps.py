"""Missing samples, replaced by their most probable values given all the others."""

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline._compiling import compiled

# The conditional mean itself misses each sample by a chi-square of 1. The search for it ends when so many
# steps together have gained less than this for each sample.
_STEPS, _LEAST_GAIN = 5, 2e-5


def bridge(samples: Array) -> Array:
    """Return the samples with zero mean, and each gap closed by fading its two sides towards zero."""
    samples = np.where(np.isnan(samples).all(axis=0), 0.0, samples)
    centred = samples - np.nanmean(samples, axis=0)
    index = np.arange(len(samples))
    for column in centred.T:
        known = np.flatnonzero(np.isfinite(column))
        if len(known) < len(column):
            after = np.searchsorted(known, index).clip(max=len(known) - 1)
            distance = np.minimum(np.abs(known[after] - index), np.abs(index - known[(after - 1).clip(0)]))
            column[:] = np.interp(index, known, column[known]) * np.exp(-((distance / 4) ** 2))
    return centred


def refill(
    samples: Array, missing: Array, variance: Array, common: Array, leakage: Array | float, iterations: int
) -> Array:
    """Return `samples` with the `missing` ones at their conditional mean, by conjugate gradients.

    Each line, less its `leakage`, has the covariance diag(variance) + common common*. `variance` has the
    shape (line, channel), and `common` (line, channel, input).
    """
    own, factor = variance.T.copy(), common.T.astype(complex, order="C")
    inner = np.eye(len(factor)) + np.einsum("icl,jcl->lij", factor.conj(), factor / own)
    # By Woodbury's identity the precision is 1 / variance - root root*.
    root = np.einsum("icl,lij->jcl", factor / own, np.linalg.cholesky(np.linalg.inv(inner)), order="C")
    count, lines = len(samples), slice(1, len(variance) + 1)
    precision, covariance = (1 / own, root, -1.0), (own, factor, 1.0)
    places, everywhere = np.flatnonzero(missing.T), np.zeros(samples.T.shape)

    def filtered(spectrum: Array, own: Array, factor: Array, sign: float) -> Array:
        _multiply(spectrum, own, factor, sign)
        return fft.irfft(spectrum, count, norm="ortho").take(places)

    def spread(change: Array) -> Array:
        everywhere.put(places, change)
        return fft.rfft(everywhere, norm="ortho")

    spectrum = fft.rfft(samples.T.copy(), norm="ortho")
    spectrum[:, lines] -= np.transpose(leakage)
    residual = -filtered(spectrum, *precision)
    change, direction, before, gains = np.zeros(len(places)), np.zeros(len(places)), np.inf, []
    for _ in range(iterations):
        # The covariance of the missing samples inverts their precision but for the edges of the gaps.
        covered = filtered(spread(residual), *covariance)
        size = float(residual @ covered)
        if not size > 0:
            break
        direction, before = covered + size / before * direction, size
        weighed = filtered(spread(direction), *precision)
        length = size / (direction @ weighed)
        change += length * direction
        residual -= length * weighed
        gains.append(length * size / 2)
        if (len(gains) >= _STEPS and sum(gains[-_STEPS:]) < _LEAST_GAIN * len(places)) or gains[
            -1
        ] < 1e-18 * gains[0]:
            break
    filled = samples.copy()
    filled.T[missing.T] += change
    return filled


@compiled(fastmath={"reassoc", "contract"})
def _multiply(spectrum: Array, own: Array, factor: Array, sign: float) -> None:
    """Multiply each line of `spectrum` (channel, line) by diag(own) + sign factor factor*.

    `factor` has the shape (input, channel, line). It and `own` lack the zero and Nyquist lines, which vanish.
    """
    inputs, channels, count = factor.shape
    along = np.zeros((inputs, count), np.complex128)
    for channel in range(channels):
        lines = spectrum[channel, 1 : count + 1]
        for one in range(inputs):
            for line in range(count):
                along[one, line] += factor[one, channel, line].conjugate() * lines[line]
    for channel in range(channels):
        lines = spectrum[channel, 1 : count + 1]
        for line in range(count):
            lines[line] *= own[channel, line]
        for one in range(inputs):
            for line in range(count):
                lines[line] += sign * factor[one, channel, line] * along[one, line]
        spectrum[channel, 0] = 0
        for line in range(count + 1, spectrum.shape[1]):
            spectrum[channel, line] = 0
