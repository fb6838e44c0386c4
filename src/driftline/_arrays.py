"""Array types shared by every layer."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike) -> Array:
    """Return a read-only float64 view of `values`, copying only if the type differs."""
    view = np.asarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def symmetric_root(covariance: Array) -> Array:
    """Return the symmetric square root of a covariance, taking negative eigenvalues as zero."""
    spread, vectors = np.linalg.eigh(covariance)
    return vectors * np.sqrt(spread.clip(0)) @ vectors.T
