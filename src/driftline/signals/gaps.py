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
    samples: Array, missing: Array, variance: Array, common: Array, leakage: Array | float, iterations: int
) -> Array:
    """Return `samples` with the `missing` ones at their conditional mean, by conjugate gradients.

    Each line, less its `leakage`, has the covariance diag(variance) + common common*. `variance` has the
    shape (line, channel), and `common` (line, channel, input).
    """
    weighted = common / variance[:, :, None]
    inner = np.eye(common.shape[2]) + np.einsum("lci,lcj->lij", common.conj(), weighted)
    # By Woodbury's identity the precision is 1 / variance - root root*.
    root = np.einsum("lci,lij->lcj", weighted, np.linalg.cholesky(np.linalg.inv(inner)))

    def through(factor: Array, lines: Array) -> Array:
        return np.einsum("lci,li->lc", factor, np.einsum("lci,lc->li", factor, lines.conj()).conj())

    def weigh(lines: Array) -> Array:
        return to_samples(lines / variance - through(root, lines), len(samples))[missing]

    def spread(change: Array) -> Array:
        everywhere = np.zeros(samples.shape)
        everywhere[missing] = change
        return to_lines(everywhere)

    def cover(change: Array) -> Array:
        lines = spread(change)
        return to_samples(lines * variance + through(common, lines), len(samples))[missing]

    shape = (int(missing.sum()),) * 2
    operator = LinearOperator(shape, lambda change: weigh(spread(change)), dtype=float)
    # The covariance of the missing samples inverts the operator but for the edges of the gaps.
    preconditioner = LinearOperator(shape, cover, dtype=float)
    gradient = weigh(to_lines(samples) - leakage)
    change = cg(operator, -gradient, rtol=1e-9, maxiter=iterations, M=preconditioner)[0]
    filled = samples.copy()
    filled[missing] += change
    return filled
