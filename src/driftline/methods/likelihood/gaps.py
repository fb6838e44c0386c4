"""Missing samples, replaced by their most probable values given all the others."""

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg

from driftline._arrays import Array
from driftline.methods.likelihood.spectra import to_lines, to_samples


def bridge(samples: Array) -> Array:
    """Return the samples with zero mean, and each gap closed by fading its two sides towards zero."""
    centred = samples - np.nanmean(samples, axis=0)
    index = np.arange(len(samples))
    for column in centred.T:
        known = np.flatnonzero(np.isfinite(column))
        if len(known) < len(column):
            after = np.searchsorted(known, index).clip(max=len(known) - 1)
            distance = np.minimum(np.abs(known[after] - index), np.abs(index - known[(after - 1).clip(0)]))
            column[:] = np.interp(index, known, column[known]) * np.exp(-((distance / 4) ** 2))
    return centred


def refill(samples: Array, missing: Array, variance: Array, common: Array, leakage: Array) -> Array:
    """Return `samples` with the `missing` ones at their conditional mean.

    Each line, less its `leakage`, is independent noise of `variance` plus a unit Gaussian times `common`; all
    three have the shape (line, channel).
    """
    weighted = common / variance
    total = 1 + (weighted.conj() * common).real.sum(axis=1, keepdims=True)
    diagonal = ((1 - (weighted.conj() * common).real / total) / variance).mean(axis=0)
    scale = np.broadcast_to(diagonal, samples.shape)[missing]

    def weigh(lines: Array) -> Array:
        weighed = lines / variance - weighted * (weighted.conj() * lines).sum(axis=1, keepdims=True) / total
        return to_samples(weighed, len(samples))[missing]

    def apply(change: Array) -> Array:
        spread = np.zeros(samples.shape)
        spread[missing] = change
        return weigh(to_lines(spread))

    shape = (len(scale), len(scale))
    operator = LinearOperator(shape, apply, dtype=float)
    preconditioner = LinearOperator(shape, lambda change: change / scale, dtype=float)
    change = cg(operator, -weigh(to_lines(samples) - leakage), rtol=1e-7, maxiter=400, M=preconditioner)[0]
    filled = samples.copy()
    filled[missing] += change
    return filled
