"""Small dense matrix kernels that write into arrays given to them."""

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.filters._variant import FAST

# Sums may be reordered so that they vectorise; NaN and infinity keep their meaning. The variants differ in
# the names of their options, which keeps them apart in the cache.
OPTIONS = {"fastmath": {"reassoc", "contract"}} | ({"_nrt": True} if FAST else {})
allocating_kernel = kernel = long_kernel = compiled(**OPTIONS)
if FAST:
    # Counting references to arrays would cost more than the arithmetic of a small model, so a kernel that
    # creates no array is compiled without Numba's runtime. A long one would take seconds to inline.
    _LEAN = OPTIONS | {"_nrt": False, "no_cfunc_wrapper": True}
    kernel, long_kernel = compiled(**_LEAN, forceinline=True), compiled(**_LEAN)

# A pivot this small a part of its diagonal entry is rounding error.
SINGULAR_PIVOT = 1e-15
LOG_TWO_PI = float(np.log(2 * np.pi))
_SMALLEST_BLAS_PRODUCT = 100


@allocating_kernel
def multiply_by_blas(left: Array, right: Array, out: Array) -> None:
    """Set ``out = left @ right``. The arrays are contiguous, or transposes of such."""
    np.dot(left, right, out)


@kernel
def multiply(left: Array, right: Array, out: Array) -> None:
    """Set ``out = left @ right``."""
    if out.size * len(right) >= _SMALLEST_BLAS_PRODUCT:
        multiply_by_blas(left, right, out)
        return
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            total = 0.0
            for k in range(len(right)):
                total += left[i, k] * right[k, j]
            out[i, j] = total


@kernel
def add_product(matrix: Array, vector: Array, out: Array) -> None:
    """Add ``matrix @ vector`` to `out`."""
    for i in range(len(out)):
        total = 0.0
        for j in range(len(vector)):
            total += matrix[i, j] * vector[j]
        out[i] += total


@kernel
def add_scaled(source: Array, factor: float, out: Array) -> None:
    """Add ``factor * source`` to the matrix `out`."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] += factor * source[i, j]


@kernel
def add_symmetric_part(source: Array, factor: float, out: Array) -> None:
    """Set `out` to the symmetric part of ``out + factor * source``."""
    for i in range(len(out)):
        for j in range(i + 1):
            out[i, j] = out[j, i] = (out[i, j] + out[j, i] + factor * (source[i, j] + source[j, i])) / 2


@kernel
def assign(source: Array, out: Array) -> None:
    """Copy a matrix. A slice assignment would take far longer both to compile and to run."""
    for i in range(out.shape[0]):
        for j in range(out.shape[1]):
            out[i, j] = source[i, j]


@kernel
def assign_vector(source: Array, out: Array) -> None:
    """Copy a vector."""
    for i in range(len(out)):
        out[i] = source[i]


@long_kernel
def triangularise(matrix: Array, band: int) -> None:
    """Make a wide matrix A lower triangular by Householder reflections, keeping ``A @ A.T``.

    Row i must be zero from column ``i + band`` on.
    """
    for i in range(len(matrix)):
        pivot = matrix[i, i : i + band]
        square = 0.0
        for j in range(len(pivot)):
            square += pivot[j] * pivot[j]
        if square < 1e-290:  # nothing to reflect, and the division below would overflow
            pivot[:] = 0.0
            continue
        diagonal = -np.copysign(np.sqrt(square), pivot[0])
        pivot[0] -= diagonal
        for below in range(i + 1, len(matrix)):
            row = matrix[below, i : i + band]
            projection = 0.0
            for j in range(len(pivot)):
                projection += row[j] * pivot[j]
            projection /= diagonal * pivot[0]
            for j in range(len(pivot)):
                row[j] += projection * pivot[j]
        pivot[:] = 0.0
        pivot[0] = diagonal
