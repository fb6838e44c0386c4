"""The compiled steps of the parametric Kalman filter, and the observation equations that come with it.

A *table* has a row for each measurement. Its columns are the slopes by the parameters, the slopes by the
unknown inputs, and the residual.
"""

import numpy as np

from driftline._arrays import Array
from driftline.filters._functions import ArrayFunction, evaluate
from driftline.filters._linalg import add_product, allocating_kernel, long_kernel, multiply

_DEPENDENT = 1e-20  # of its squared length: what is left of an input's column that repeats the others
FINISHED, NOT_FINITE, INSEPARABLE = range(3)


def sweep(
    observation: ArrayFunction,
    jacobian: ArrayFunction,
    nudges: Array,
    measurements: Array,
    known: Array,
    usable: Array,
    constants: Array,
    whitening: Array,
    state: Array,
    root: Array,
    normal: Array,
    history: Array,
    inputs: Array,
    variances: Array,
) -> tuple[int, int]:
    """Pass once over the record, and return a status and the step at which it arose.

    With a `history` to fill, each sample updates the parameters in `state` and the `root` of their
    covariance. Without, they stay, and the table's products are added to `normal`. `nudges` are the steps of
    central differences, and are empty if `jacobian` is to be used.
    """
    size, rows = len(root), len(whitening)
    table, white = np.empty((rows, len(state) + 1)), np.empty((rows, len(state) + 1))
    above, below = np.empty(rows), np.empty(rows)
    solved, work = np.empty((len(state) - size, 2 * len(state) - size + 1)), np.empty((3, size))
    for step in range(len(measurements)):
        if usable[step]:
            if not len(history):
                for i in range(size, len(state)):
                    state[i] = inputs[step, i - size]
            if not len(nudges):
                _copy_columns(jacobian(state.copy(), known[step], constants), table)
            for j in range(len(nudges)):
                moved = state.copy()
                nudge = max(nudges[j], 1e-6 * abs(state[j]))
                moved[j] = state[j] + nudge
                evaluate(observation, moved, known[step], constants, above)
                moved[j] = state[j] - nudge
                evaluate(observation, moved, known[step], constants, below)
                for i in range(rows):
                    table[i, j] = (above[i] - below[i]) / (2 * nudge)
            evaluate(observation, state, known[step], constants, above)
            for i in range(rows):
                table[i, -1] = measurements[step, i] - above[i]
            multiply(whitening, table, white)
            status = _eliminate(white, size, solved)
            if status != FINISHED:
                return status, step
            if len(history):
                _update(white, root, work)
            else:
                _accumulate(white, normal, work)
            _advance(solved, root, work, state, inputs[step], variances[step])
        if len(history):
            for i in range(size):
                history[step, i] = state[i]
    return FINISHED, len(measurements)


@long_kernel
def _copy_columns(slopes: Array, table: Array) -> None:
    for i in range(len(table)):
        for j in range(table.shape[1] - 1):
            table[i, j] = slopes[i, j]


@long_kernel
def _eliminate(table: Array, size: int, solved: Array) -> int:
    """Take out of every column what the inputs could explain, by Gram-Schmidt steps.

    `solved` gets the least-squares coefficients of each column on the inputs' columns, and then a square
    root of the inverse of their products.
    """
    rows, width = table.shape
    for i in range(rows):
        for j in range(width):
            if not np.isfinite(table[i, j]):
                return NOT_FINITE
    for a in range(len(solved)):
        pivot, square, removed = size + a, 0.0, 0.0
        for i in range(rows):
            square += table[i, pivot] ** 2
        for b in range(a):
            removed += solved[b, pivot] ** 2 / solved[b, width + b] ** 2
        if not square > _DEPENDENT * removed:
            return INSEPARABLE
        for j in range(solved.shape[1]):
            share = 0.0
            if j < width and j != pivot:
                for i in range(rows):
                    share += table[i, pivot] * table[i, j] / square
                for i in range(rows):
                    table[i, j] -= share * table[i, pivot]
            solved[a, j] = share
        solved[a, width + a] = 1 / np.sqrt(square)
        for i in range(rows):
            table[i, pivot] = 0.0
    for a in range(len(solved) - 1, 0, -1):
        for b in range(a):
            share = solved[b, size + a]
            for j in range(solved.shape[1]):
                solved[b, j] -= share * solved[a, j]
    return FINISHED


@long_kernel
def _update(table: Array, root: Array, work: Array) -> None:
    """Take in the rows one by one, by Potter's update. The change of the parameters goes to ``work[0]``."""
    size = len(root)
    for j in range(size):
        work[0, j] = 0.0
    for row in range(len(table)):
        residual, variance = table[row, -1], 1.0
        for j in range(size):
            residual -= table[row, j] * work[0, j]
            work[1, j] = work[2, j] = 0.0
        for i in range(size):
            for j in range(size):
                work[1, j] += table[row, i] * root[i, j]
        for j in range(size):
            variance += work[1, j] ** 2
        add_product(root, work[1], work[2])
        for i in range(size):
            work[0, i] += work[2, i] * residual / variance
            shrink = work[2, i] / (variance + np.sqrt(variance))
            for j in range(size):
                root[i, j] -= shrink * work[1, j]


@long_kernel
def _accumulate(table: Array, normal: Array, work: Array) -> None:
    for i in range(len(normal)):
        work[0, i] = 0.0
        for row in range(len(table)):
            slope = table[row, i]
            for j in range(len(normal)):
                normal[i, j] += slope * table[row, j]
            normal[i, -1] += slope * table[row, -1]


@long_kernel
def _advance(solved: Array, root: Array, work: Array, state: Array, inputs: Array, variances: Array) -> None:
    """Move the parameters by ``work[0]``, and the inputs by what is then left of the residual."""
    size = len(root)
    for j in range(size):
        state[j] += work[0, j]
    for a in range(len(solved)):
        change, variance = solved[a, len(state)], 0.0
        for j in range(size):
            change -= solved[a, j] * work[0, j]
            reach = 0.0
            for i in range(size):
                reach += solved[a, i] * root[i, j]
            variance += reach**2
        for j in range(len(state) + 1, solved.shape[1]):
            variance += solved[a, j] ** 2
        state[size + a] += change
        inputs[a], variances[a] = state[size + a], variance


@allocating_kernel
def linear_slopes(state: Array, known: Array, constants: Array) -> Array:
    """Return the matrix whose rows follow each other in `known`."""
    return known.reshape(-1, len(state))


@allocating_kernel
def linear_observation(state: Array, known: Array, constants: Array) -> Array:
    """Return that matrix times the state."""
    value = np.zeros(len(known) // len(state))
    add_product(linear_slopes(state, known, constants), state, value)
    return value
