"""Missing samples, replaced by their most probable values given all the others."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from driftline._arrays import Array
from driftline.signals.fourier import to_lines, to_samples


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
    samples: Array, missing: Array, variance: Array, common: Array, leakage: Array, iterations: int
) -> Array:
    """Return `samples` with the `missing` ones at their conditional mean, by conjugate gradients.

    Each line, less its `leakage`, is independent noise of `variance` plus a unit Gaussian times `common`; all
    three have the shape (line, channel).
    """
    weighted = common / variance
    total = 1 + (weighted.conj() * common).real.sum(axis=1, keepdims=True)

    def weigh(lines: Array) -> Array:
        weighed = lines / variance - weighted * (weighted.conj() * lines).sum(axis=1, keepdims=True) / total
        return to_samples(weighed, len(samples))[missing]

    def spread(change: Array) -> Array:
        everywhere = np.zeros(samples.shape)
        everywhere[missing] = change
        return to_lines(everywhere)

    def cover(change: Array) -> Array:
        lines = spread(change)
        covered = lines * variance + common * (common.conj() * lines).sum(axis=1, keepdims=True)
        return to_samples(covered, len(samples))[missing]

    shape = (int(missing.sum()),) * 2
    operator = LinearOperator(shape, lambda change: weigh(spread(change)), dtype=float)
    # The covariance of the missing samples inverts the operator but for the edges of the gaps.
    preconditioner = LinearOperator(shape, cover, dtype=float)
    pull = -weigh(to_lines(samples) - leakage)
    change = cg(operator, pull, rtol=1e-9, maxiter=iterations, M=preconditioner)[0]
    filled = samples.copy()
    filled[missing] += change
    return filled
