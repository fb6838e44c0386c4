"""The parametric Kalman filter as a square-root information filter, and the linear observation equation.

A *root* is [R'; z'], where R'R is the information on the parameters and R d = z gives their change d.
"""

import numpy as np

from driftline._arrays import Array
from driftline.filters._functions import ArrayFunction, central_differences, evaluate, is_given
from driftline.filters._linalg import (
    add_product,
    allocating_kernel,
    assign,
    assign_vector,
    long_kernel,
    multiply,
    triangularise,
)

_DEPENDENT = 1e-20  # of its squared length: what is left of an input's column that repeats the others
FINISHED, NOT_FINITE, INSEPARABLE = range(3)


def sweep(
    observations: list[ArrayFunction],
    jacobians: list[ArrayFunction],
    scales: Array,
    measurements: Array,
    known: Array,
    usable: Array,
    constants: Array,
    whitening: Array,
    state: Array,
    root: Array,
    held: Array,
    history: Array,
    inputs: Array,
    variances: Array,
) -> tuple[int, int]:
    """Add each sample to `root`, and solve for its inputs. Return a status and the step at which it arose.

    With a `history` to fill, each sample also moves the parameters in `state`. Without, they stay, with the
    root `held`. The diagonal of `scales` has the squared size of each entry of the state, for differences.
    """
    observation, jacobian = observations[0], jacobians[0]
    size, count, rows = root.shape[1], inputs.shape[1], len(whitening)
    array, change = np.empty((len(state) + 1, rows + size)), np.empty((2, len(state)))
    table, white, expected = np.empty((rows, len(array))), np.empty((rows, len(array))), np.empty(rows)
    for step in range(len(measurements)):
        if usable[step]:
            if not len(history):
                assign_vector(inputs[step], state[size:])
            matrix = jacobian(state.copy(), known[step], constants)
            if not is_given(matrix, rows, len(state)):
                matrix = central_differences(observation, state, scales, known[step], constants, rows)
            evaluate(observation, state, known[step], constants, expected)
            for i in range(rows):
                table[i, -1] = measurements[step, i] - expected[i]
                for j in range(len(state)):
                    table[i, j] = matrix[i, j - count]  # the inputs come first
            multiply(whitening, table, white)
            status = _update(white, root, array)
            if status != FINISHED:
                return status, step
            if len(history):
                root[-1] = 0.0
            else:
                assign(held, array[count:, count : len(state)])
            _solve(array, change[0], change[1], variances[step])
            for j in range(len(state)):
                state[j - count] += change[0, j]
            assign_vector(state[size:], inputs[step])
        if len(history):
            assign_vector(state, history[step])
    return FINISHED, len(measurements)


@long_kernel
def _update(table: Array, root: Array, array: Array) -> int:
    """Triangularise [eta, phi, residual; 0, R, z], transposed, in `array`. Its last block is the new root."""
    count = len(array) - len(root)
    array[:] = 0.0
    assign(table.T, array[:, : len(table)])
    assign(root, array[count:, len(table) :])
    triangularise(array, len(table) + 1)
    assign(array[count:, count:], root)
    if not np.isfinite(array[-1, len(array) - 1]):
        return NOT_FINITE
    for a in range(count):
        shared = 0.0
        for b in range(a):
            shared += array[a, b] ** 2
        if not array[a, a] ** 2 > _DEPENDENT * shared:
            return INSEPARABLE
    return FINISHED


@long_kernel
def _solve(array: Array, change: Array, work: Array, variances: Array) -> None:
    """For `array` = [R'; z'], set ``change = R^-1 z``, and `variances` to the first of diag((R'R)^-1)."""
    for i in range(len(change) - 1, -1, -1):
        total = array[-1, i]
        for j in range(i + 1, len(change)):
            total -= array[j, i] * change[j]
        change[i] = total / array[i, i]
    for a in range(len(variances)):
        variances[a] = 0.0
        for i in range(a, len(change)):
            total = 1.0 if i == a else 0.0
            for j in range(a, i):
                total -= array[i, j] * work[j]
            work[i] = total / array[i, i]
            variances[a] += work[i] ** 2


@allocating_kernel
def linear_jacobian(state: Array, known: Array, constants: Array) -> Array:
    """Return the matrix whose rows follow each other in `known`."""
    return known.reshape(-1, len(state))


@allocating_kernel
def linear_observation(state: Array, known: Array, constants: Array) -> Array:
    """Return that matrix times the state."""
    value = np.zeros(len(known) // len(state))
    add_product(linear_jacobian(state, known, constants), state, value)
    return value
