"""The array type, and the few operations on arrays that every layer needs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]


def frozen(values: ArrayLike) -> Array:
    """Return a read-only float64 view of `values`, copying only if the type differs."""
    view = np.asarray(values, dtype=np.float64).view()
    view.flags.writeable = False
    return view


def eigh(matrix: Array) -> tuple[Array, Array]:
    """Return the eigenvalues and eigenvectors of a symmetric matrix."""
    try:
        values, vectors = np.linalg.eigh(matrix)
    except (
        np.linalg.LinAlgError
    ):  # divide and conquer can fail on a tight cluster of eigenvalues; QR does not
        from scipy import linalg

        values, vectors = linalg.eigh(matrix, driver="ev")
    return values, vectors


def symmetric_root(covariance: Array) -> Array:
    """Return the symmetric square root of a covariance, taking negative eigenvalues as zero."""
    spread, vectors = eigh(covariance)
    return vectors * np.sqrt(spread.clip(0)) @ vectors.T


def finite_differences(function: Callable[[Array], Array], values: Array, step: ArrayLike = 1e-7) -> Array:
    """Return J[..., j] = (f(x + h_j e_j) - f(x)) / h_j, the Jacobian by forward differences."""
    centre, steps = function(values), np.full(len(values), step)
    return np.stack([function(values + row) - centre for row in np.diag(steps)], axis=-1) / steps


def real_times(matrix: Array, columns: Array) -> Array:
    """Return a real matrix times a complex one, in half the operations of a complex product."""
    return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)
