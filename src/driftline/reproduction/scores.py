"""Errors of estimates against the truth."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array


def percent_error(estimate: ArrayLike, truth: Array) -> Array:
    """Return 100 (estimate / truth - 1)."""
    return 100 * (np.asarray(estimate) / truth - 1)


def relative_misfit(estimate: Array, truth: Array) -> Array:
    """Return |estimate - truth| / |truth|, with norms over the first axis, which is time."""
    return np.linalg.norm(estimate - truth, axis=0) / np.linalg.norm(truth, axis=0)


def history_error(estimate: Array, truth: Array) -> float:
    """Return 100 std(estimate - truth) / std(truth), which leaves out a constant offset."""
    return float(100 * np.std(estimate - truth) / truth.std())


def median(values: Any) -> Array:
    """Return the median over the runs, along the first axis. A refused run, NaN, counts as the worst."""
    middle = np.median(np.where(np.isnan(values), np.inf, values), axis=0)
    return np.where(np.isinf(middle), np.nan, middle)
