"""Four numbers in one processor register, for compiled code.

The compiler vectorises only long loops well, and those of a filter are short. These operations let a kernel
hold a block of a matrix in registers. LLVM maps them onto whatever the processor has. Indices are tuples, and
are not checked.
"""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 4
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("driftline.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return where the entry is that the first two arguments, an array and an index, name."""
    kind, index = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    indices = [context.cast(builder, value, own, types.intp) for value, own in parts]
    return cgutils.get_item_pointer(context, builder, kind, array, indices, wraparound=False)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), LANES), order))


def _repeat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return _shuffle(builder, first, first, [0] * LANES)


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """Return a number in every lane."""
    return _lanes(types.float64), lambda context, builder, signature, given: _repeat(builder, given[0])


@intrinsic
def load_repeated(typing: Any, array: Any, index: Any) -> Any:
    """Return one entry of an array of any layout in every lane."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _repeat(builder, builder.load(_address(context, builder, signature, given)))

    return _lanes(array, index), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return the entries from `index` on, which must be next to each other in memory."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, given), _VECTOR.as_pointer())
        return builder.load(address, align=8)

    return _lanes(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write into a C-ordered array from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address = builder.bitcast(_address(context, builder, signature, given), _VECTOR.as_pointer())
        builder.store(given[2], address, align=8)
        return context.get_dummy_value()

    return (types.none(array, index, _lanes), generate) if array.layout == "C" else None


@intrinsic
def multiply_add(typing: Any, first: Any, second: Any, total: Any) -> Any:
    """Return ``first * second + total``."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * 3)
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.fmuladd.v4f64"), given)

    return _lanes(_lanes, _lanes, _lanes), generate


@intrinsic
def any_not_zero(typing: Any, value: Any) -> Any:
    """Return whether any lane is other than zero, as NaN is."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        flags = builder.fcmp_unordered("!=", given[0], ir.Constant(_VECTOR, None))
        return builder.icmp_unsigned("!=", builder.bitcast(flags, ir.IntType(LANES)), ir.IntType(LANES)(0))

    return types.boolean(_lanes), generate


@intrinsic
def transpose(typing: Any, block: Any) -> Any:
    """Return the columns of a block that is given as a tuple of its four rows."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        rows = cgutils.unpack_tuple(builder, given[0])
        pairs = [
            [_shuffle(builder, rows[top], rows[top + 1], [odd, odd + 4, odd + 2, odd + 6]) for top in (0, 2)]
            for odd in (0, 1)
        ]
        columns = [
            _shuffle(builder, upper, lower, [half, half + 1, half + 4, half + 5])
            for half in (0, 2)
            for upper, lower in pairs
        ]
        return context.make_tuple(builder, signature.return_type, columns)

    return block(block), generate
