"""Vectors of four numbers for compiled code: SIMD registers in the fast variant, tuples in the plain one.

The compiler vectorises only long loops well, and those of a filter are short. These operations let a kernel
hold a block of a matrix in registers. `_lanes_llvm` says what each does.
"""

from typing import Any

from numba.extending import register_jitable

from driftline._arrays import Array
from driftline.filters._variant import FAST

LANES = 4

if FAST:
    from driftline.filters._lanes_llvm import load, multiply_add, repeat, store, transpose
else:

    @register_jitable
    def repeat(value: float) -> Any:
        return value, value, value, value

    @register_jitable
    def load(array: Array, index: tuple[int, ...]) -> Any:
        row, j = index[:-1], index[-1]
        return array[(*row, j)], array[(*row, j + 1)], array[(*row, j + 2)], array[(*row, j + 3)]

    @register_jitable
    def store(array: Array, index: tuple[int, ...], value: Any) -> None:
        row, j = index[:-1], index[-1]
        array[(*row, j)], array[(*row, j + 1)], array[(*row, j + 2)], array[(*row, j + 3)] = value

    @register_jitable
    def multiply_add(a: Any, b: Any, c: Any) -> Any:
        return a[0] * b[0] + c[0], a[1] * b[1] + c[1], a[2] * b[2] + c[2], a[3] * b[3] + c[3]

    @register_jitable
    def transpose(block: Any) -> Any:
        (a0, a1, a2, a3), (b0, b1, b2, b3), (c0, c1, c2, c3), (d0, d1, d2, d3) = block
        return (a0, b0, c0, d0), (a1, b1, c1, d1), (a2, b2, c2, d2), (a3, b3, c3, d3)
