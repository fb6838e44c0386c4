"""Run a filter loop over a user's model functions, compiled if they are and interpreted if not.

Numba would specialise a loop for each function given to it, and could not cache the result. Here the
functions are passed as pointers of one fixed type, so a single cached loop serves every model.
"""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numba import typeof, types
from numba.extending import register_jitable

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.errors import InputError
from driftline.filters._linalg import OPTIONS, allocating_kernel, assign_vector
from driftline.filters._models import ModelFunction

Loop = Callable[..., tuple[int, int]]
ArrayFunction = Callable[[Array, Array, Array], Array]

_DIFFERENCE_STEP = float(np.finfo(np.float64).eps ** (1 / 3))
_ARGUMENTS = (types.float64[::1],) * 3
_compiled_loops: dict[Loop, Loop | None] = {}


def run_loop(loop: Loop, functions: Sequence[tuple[ModelFunction, int]], *arguments: Any) -> tuple[int, int]:
    """Call ``loop(*functions, *arguments)``. Each function comes with the dimensions of its value."""
    if all(_returns_compiled_floats(*entry) for entry in functions):
        if loop not in _compiled_loops:
            _compiled_loops[loop] = _compile_loop(loop, [entry[1] for entry in functions], arguments)
        if native := _compiled_loops[loop]:
            return native(*(function for function, _ in functions), *arguments)
    with np.errstate(all="ignore"):  # the loop reports what is not finite
        return loop(*(partial(_call_python, *entry) for entry in functions), *arguments)


def _compile_loop(loop: Loop, dimensions: list[int], arguments: tuple[Any, ...]) -> Loop | None:
    try:
        values = [types.Array(types.float64, count, "A") for count in dimensions]
        pointers = [types.FunctionType(value(*_ARGUMENTS)) for value in values]
        return compiled((*pointers, *map(typeof, arguments)), **OPTIONS)(loop)
    except Exception as error:  # Numba calls its function pointers experimental
        logging.getLogger("driftline").warning(
            "A filter's loop did not compile, so Python runs it: %s", error
        )
        return None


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
