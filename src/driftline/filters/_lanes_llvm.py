"""The operations of `_lanes` as LLVM vector instructions. Indices are tuples, and are not checked."""

from typing import Any

from llvmlite import ir  # type: ignore[import-untyped]
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

_VECTOR = ir.VectorType(ir.DoubleType(), 4)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__("driftline.lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


_lanes = _LanesType()


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Return an opaque pointer to the entry that the first two arguments, an array and an index, name."""
    kind, index = signature.args[:2]
    array = context.make_array(kind)(context, builder, arguments[0])
    parts = zip(cgutils.unpack_tuple(builder, arguments[1]), index, strict=True)
    indices = [context.cast(builder, value, own, types.intp) for value, own in parts]
    entry = cgutils.get_item_pointer(context, builder, kind, array, indices, wraparound=False)
    # Numba's pointer is typed, and llvmlite would drop a bitcast from it as redundant.
    return builder.inttoptr(builder.ptrtoint(entry, cgutils.intp_t), ir.PointerType())


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), 4), order))


@intrinsic
def repeat(typing: Any, value: Any) -> Any:
    """Return a number in every lane."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        first = builder.insert_element(ir.Constant(_VECTOR, None), given[0], ir.IntType(32)(0))
        return _shuffle(builder, first, first, [0] * 4)

    return _lanes(types.float64), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """Return the entries from `index` on, which must be next to each other in memory."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.load(_address(context, builder, signature, given), align=8, typ=_VECTOR)

    return _lanes(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, value: Any) -> Any:
    """Write into a C-ordered array from `index` on."""

    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        builder.store(given[2], _address(context, builder, signature, given), align=8)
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
