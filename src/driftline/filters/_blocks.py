"""Products of matrices that are padded with zeros to whole blocks of four by four.

A sparsity *pattern* lists, for each block of four rows or columns, the entries along the product's inner
dimension that are not zero: their indices, then -1, and in the last place their number. The rest are skipped,
so the 2 by 2 blocks of a modal model, a band, or constant parameters cost little, without being declared.
Loops over whole blocks run to that -1, because the compiler would unroll a counted loop, which is slower.
"""

from typing import Any, NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.filters._lanes import LANES, load, multiply_add, repeat, store, transpose
from driftline.filters._linalg import kernel, long_kernel

Block = tuple[Any, Any, Any, Any]


class Packed(NamedTuple):
    """A matrix, padded and transposed, with the pattern of each block of its rows."""

    transposed: Array
    pattern: Array


def padded(size: int) -> int:
    """Return the size rounded up to whole blocks."""
    return size + -size % LANES


@long_kernel
def pack(matrix: Array, out: Packed) -> None:
    """Copy a matrix into `out`, and note where it is not zero."""
    rows, columns = matrix.shape
    transposed, pattern = out
    for block in range(transposed.shape[1] // LANES):
        i, copied = LANES * block, 0
        if i + LANES <= rows and matrix.strides[1] == matrix.itemsize:
            copied = columns - columns % LANES
            for k in range(0, copied, LANES):
                _store_block(transposed, k, i, transpose(_load_block(matrix, i, k)))
        for row in range(i, min(i + LANES, rows)):
            for k in range(copied, columns):
                transposed[k, row] = matrix[row, k]
        count = 0
        for k in range(columns):
            pattern[block, count] = k
            column = transposed[k]
            count += (column[i] != 0) | (column[i + 1] != 0) | (column[i + 2] != 0) | (column[i + 3] != 0)
        pattern[block, count], pattern[block, -1] = -1, count


@kernel
def _zeros() -> Block:
    return repeat(0.0), repeat(0.0), repeat(0.0), repeat(0.0)


@kernel
def _load_block(matrix: Array, i: int, j: int) -> Block:
    return load(matrix, (i, j)), load(matrix, (i + 1, j)), load(matrix, (i + 2, j)), load(matrix, (i + 3, j))


@kernel
def _store_block(matrix: Array, i: int, j: int, block: Block) -> None:
    store(matrix, (i, j), block[0])
    store(matrix, (i + 1, j), block[1])
    store(matrix, (i + 2, j), block[2])
    store(matrix, (i + 3, j), block[3])


@kernel
def _add_outer(left: Array, i: int, k: int, row: Any, total: Block) -> Block:
    """Return ``total + outer(left[i : i + 4, k], row)``."""
    return (
        multiply_add(repeat(left[i, k]), row, total[0]),
        multiply_add(repeat(left[i + 1, k]), row, total[1]),
        multiply_add(repeat(left[i + 2, k]), row, total[2]),
        multiply_add(repeat(left[i + 3, k]), row, total[3]),
    )


@kernel
def _add_multiple(factor: float, block: Block, total: Block) -> Block:
    """Return ``total + factor * block``."""
    return (
        multiply_add(repeat(factor), block[0], total[0]),
        multiply_add(repeat(factor), block[1], total[1]),
        multiply_add(repeat(factor), block[2], total[2]),
        multiply_add(repeat(factor), block[3], total[3]),
    )


@kernel
def product(left: Array, pattern: Array, right: Array, out: Array) -> None:
    """Set ``out = left @ right``. `pattern` belongs to the rows of `left`."""
    width = out.shape[1]
    for block in range(len(out) // LANES):
        i = LANES * block
        # Two blocks side by side keep both of the processor's multipliers busy.
        for j in range(0, width - LANES, 2 * LANES):
            first, second = _zeros(), _zeros()
            for k in pattern[block]:
                if k < 0:
                    break
                first = _add_outer(left, i, k, load(right, (k, j)), first)
                second = _add_outer(left, i, k, load(right, (k, j + LANES)), second)
            _store_block(out, i, j, first)
            _store_block(out, i, j + LANES, second)
        if width & LANES:
            last = _zeros()
            for k in pattern[block]:
                if k < 0:
                    break
                last = _add_outer(left, i, k, load(right, (k, width - LANES)), last)
            _store_block(out, i, width - LANES, last)


@kernel
def symmetric_sum(base: Array, sign: float, left: Array, right: Array, pattern: Array, out: Array) -> None:
    """Set ``out = base + sign * left @ right``, which is symmetric, by working out half of it.

    `pattern` belongs to the columns of `right`. The upper half is the cheaper where the last have few terms.
    """
    for block in range(len(out) // LANES):
        j = LANES * block
        for i in range(0, j + 1, LANES):
            total = _zeros()
            for k in pattern[block]:
                if k < 0:
                    break
                total = _add_outer(left, i, k, load(right, (k, j)), total)
            if i == j:
                total = _add_multiple(1.0, transpose(total), total)
                _store_block(out, i, j, _add_multiple(sign / 2, total, _load_block(base, i, j)))
            else:
                total = _add_multiple(sign, total, _load_block(base, i, j))
                _store_block(out, i, j, total)
                _store_block(out, j, i, transpose(total))


@kernel
def vector_product(vector: Array, right: Array, pattern: Array, out: Array, add: bool) -> None:
    """Set `out` to ``vector @ right``, or add that to it. `pattern` belongs to the columns of `right`."""
    for block in range(len(out) // LANES):
        j = LANES * block
        total = load(out, (j,)) if add else repeat(0.0)
        for term in range(pattern[block, -1]):
            k = np.uintp(pattern[block, term])  # unsigned, to skip the test for a negative index
            total = multiply_add(repeat(vector[k]), load(right, (k, j)), total)
        store(out, (j,), total)


@kernel
def transpose_square(matrix: Array, out: Array) -> None:
    """Set ``out = matrix.T``."""
    for i in range(0, len(out), LANES):
        for j in range(0, len(out), LANES):
            _store_block(out, j, i, transpose(_load_block(matrix, i, j)))


@kernel
def add_row(matrix: Array, source: int, factor: float, target: int) -> None:
    """Add ``factor * matrix[source]`` to ``matrix[target]``."""
    for j in range(0, matrix.shape[1], LANES):
        total = multiply_add(repeat(factor), load(matrix, (source, j)), load(matrix, (target, j)))
        store(matrix, (target, j), total)


@kernel
def scale_row(source: Array, row: int, factor: float, out: Array) -> None:
    """Set ``out[row] = factor * source[row]``."""
    for j in range(0, out.shape[1], LANES):
        store(out, (row, j), multiply_add(repeat(factor), load(source, (row, j)), repeat(0.0)))
