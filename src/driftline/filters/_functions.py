"""Run a filter loop over a user's model functions, compiled if they are and interpreted if not.

Numba would specialise a loop for each function given to it, and could not cache the result. Here the
functions are passed as lists of pointers of one fixed type, so a single cached loop serves every model.
"""

import logging
from collections.abc import Callable, Sequence
from functools import cache, lru_cache, partial
from typing import Any

import numpy as np
from numba import typeof, types
from numba.extending import is_jitted, register_jitable
from numba.typed import List

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.errors import InputError
from driftline.filters._linalg import OPTIONS, allocating_kernel, assign_vector
from driftline.filters._models import ModelFunction

Loop = Callable[..., tuple[int, int]]
ArrayFunction = Callable[[Array, Array, Array], Array]
Groups = Sequence[Sequence[ModelFunction]]

_DIFFERENCE_STEP = float(np.finfo(np.float64).eps ** (1 / 3))
_ARGUMENTS = (types.float64[::1],) * 3
_compiled_loops: dict[Loop, Loop | None] = {}
_entry_points: dict[Any, Loop] = {}


def bind(loop: Loop, groups: Groups, arguments: tuple[Any, ...]) -> Loop:
    """Return `loop` with a list of functions for each of `groups` as its first arguments.

    The first group returns vectors, and any second one matrices. `arguments` is as for `entry_point`.
    """
    ranked = list(enumerate(groups, start=1))
    if all(_returns_compiled_floats(function, rank) for rank, group in ranked for function in group):
        if loop not in _compiled_loops:
            _compiled_loops[loop] = _compile_loop(loop, groups, arguments)
        if native := _compiled_loops[loop]:
            return partial(native, *(_pointers(rank, *group) for rank, group in ranked))
    plain = [[partial(_call_python, function, rank) for function in group] for rank, group in ranked]
    return np.errstate(all="ignore")(partial(loop, *plain))  # the loop reports what is not finite


def entry_point(kernel: Any, arguments: tuple[Any, ...]) -> Loop:
    """Return the kernel without Numba's test of its arguments' types, which takes longer than a small step.

    Every call must have the types of the first `arguments`: arrays of the same kind, all in C order.
    """
    if kernel not in _entry_points:
        _entry_points[kernel] = kernel.compile(tuple(map(typeof, arguments))) if is_jitted(kernel) else kernel
    return _entry_points[kernel]


def _compile_loop(loop: Loop, groups: Groups, arguments: tuple[Any, ...]) -> Loop | None:
    try:
        lists = [_pointers(rank, *group) for rank, group in enumerate(groups, start=1)]
        return entry_point(compiled(**OPTIONS)(loop), (*lists, *arguments))
    except Exception as error:  # Numba calls its function pointers experimental
        logging.getLogger("driftline").warning(
            "A filter's loop did not compile, so Python runs it: %s", error
        )
        return None


def _listed(function: ArrayFunction, earlier: Any) -> Any:
    functions = List()
    if earlier is not None:
        for index in range(len(earlier)):
            functions.append(earlier[index])
    functions.append(function)
    return functions


@cache
def _listing(dimensions: int) -> Any:
    pointer = types.FunctionType(types.Array(types.float64, dimensions, "A")(*_ARGUMENTS))
    return compiled([(pointer, types.none), (pointer, types.ListType(pointer))])(_listed)


@lru_cache(maxsize=16)
def _pointers(dimensions: int, *functions: ModelFunction) -> Any:
    """Return a compiled list of the functions. Finding their addresses takes as long as dozens of steps."""
    pointers = None
    for function in functions:
        pointers = _listing(dimensions)(function, pointers)
    return pointers


def _returns_compiled_floats(function: Any, dimensions: int) -> bool:
    try:
        if _ARGUMENTS not in function.overloads:
            function.compile(_ARGUMENTS)
        value = function.overloads[_ARGUMENTS].signature.return_type
    except (AttributeError, RuntimeError):  # it is not compiled, or its author fixed other signatures
        return False
    return isinstance(value, types.Array) and value.dtype == types.float64 and value.ndim == dimensions


def _call_python(function: ModelFunction, dimensions: int, *arguments: Array) -> Array:
    value = np.array(function(*arguments), dtype=np.float64, order="C", ndmin=dimensions)
    if value.ndim != dimensions:
        raise InputError(f"A model function returned shape {value.shape}, not {dimensions} dimension(s).")
    return value


@register_jitable
def evaluate(function: ArrayFunction, state: Array, inputs: Array, constants: Array, out: Array) -> None:
    """Write the value of a model function into `out`. The function may change its copy of the state."""
    keep_value(function(state.copy(), inputs, constants), out)


@register_jitable
def keep_value(value: Array, out: Array) -> None:
    """Write what a model function returned into `out`."""
    if len(value) != len(out):
        raise InputError("A model function must return as many values as its noise covariance has rows.")
    assign_vector(value, out)


@allocating_kernel
def no_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Stand in for a Jacobian that the model does not give."""
    return np.empty((0, 0))


@register_jitable
def is_given(jacobian: Array, rows: int, columns: int) -> bool:
    """Return False for the value of `no_jacobian`, and refuse a wrong shape."""
    if jacobian.size and (jacobian.shape[0] != rows or jacobian.shape[1] != columns):
        raise InputError("A model's jacobian must have a row for each value and a column for each state.")
    return jacobian.size > 0


@register_jitable
def central_differences(
    function: ArrayFunction, mean: Array, covariance: Array, inputs: Array, constants: Array, rows: int
) -> Array:
    """Return the Jacobian ``J[:, j] = (f(x + h e_j) - f(x - h e_j)) / (2 h)``."""
    out = np.empty((rows, len(mean)))
    point, above, below = mean.copy(), np.empty(len(out)), np.empty(len(out))
    for j in range(len(mean)):
        step = _DIFFERENCE_STEP * max(abs(mean[j]), np.sqrt(abs(covariance[j, j])))
        point[j] = mean[j] + step
        evaluate(function, point, inputs, constants, above)
        point[j] = mean[j] - step
        evaluate(function, point, inputs, constants, below)
        point[j] = mean[j]
        for i in range(len(out)):
            # No step means no variance, and then the column has no effect.
            out[i, j] = (above[i] - below[i]) / (2 * step) if step > 0 else 0.0
    return out
