"""The balance of forces on each floor of a shear building, as observations for the parametric filter.

What is known at a sample is each floor's displacement and then its velocity. The state is the stiffnesses;
the dashpots and the mass damping, unless Rayleigh ratios are given; and the unknown inputs.
"""

import numpy as np

from driftline._arrays import Array
from driftline.filters._linalg import add_product, allocating_kernel


def pack_constants(masses: Array, input_matrix: Array, ratios: Array | None) -> Array:
    """Return the masses, the inputs' columns, the two ratios, and room for what `_rayleigh` keeps."""
    room = np.zeros(3 * len(masses) + 2)
    return np.concatenate([masses, input_matrix.ravel(), np.zeros(2) if ratios is None else ratios, room])


@allocating_kernel
def free_jacobian(state: Array, known: Array, constants: Array) -> Array:
    """Return [phi, eta] of equations 33 and 34."""
    size, inputs = len(known) // 2, len(state) - len(known) - 1
    matrix = np.zeros((size, 2 * size + 1 + inputs))
    for floor in range(size):
        for column in (floor, size + floor):
            matrix[floor, column] = known[column] - (known[column - 1] if floor else 0.0)
            if floor:
                matrix[floor - 1, column] = -matrix[floor, column]
        matrix[floor, 2 * size] = constants[floor] * known[size + floor]
        for j in range(inputs):
            matrix[floor, 2 * size + 1 + j] = constants[size + floor * inputs + j]
    return matrix


@allocating_kernel
def free_forces(state: Array, known: Array, constants: Array) -> Array:
    """Return [phi, eta] state = K u + C v + eta f: equation 33."""
    forces = np.zeros(len(known) // 2)
    add_product(free_jacobian(state, known, constants), state, forces)
    return forces


@allocating_kernel
def _rayleigh(stiffness: Array, constants: Array) -> Array:
    """Return alpha, beta, and the gradient of each by the stiffnesses: equations 38 and 40 to 47.

    They are kept at the end of `constants` with the stiffnesses that they belong to.
    """
    size = len(stiffness)
    last, kept = constants[-3 * size - 2 : -2 * size - 2], constants[-2 * size - 2 :]
    matrix, same = np.zeros((size, size)), True
    for i in range(size):
        same &= last[i] == stiffness[i]
        last[i] = stiffness[i]
        spring = abs(stiffness[i])  # an early estimate can be negative
        matrix[i, i] += spring / constants[i]
        if i:
            matrix[i - 1, i - 1] += spring / constants[i - 1]
            matrix[i, i - 1] = matrix[i - 1, i] = -spring / np.sqrt(constants[i] * constants[i - 1])
    if same:
        return kept
    squares, vectors = np.linalg.eigh(matrix)
    first, second = constants[-3 * size - 4], constants[-3 * size - 3]
    low, high = np.sqrt(squares[0]), np.sqrt(squares[1])
    gap = high**2 - low**2
    alpha = kept[0] = 2 * low * high * (first * high - second * low) / gap
    beta = kept[1] = 2 * (second * high - first * low) / gap
    under_low = under_high = 0.0
    for i in range(size):
        at_low, at_high = vectors[i, 0] / np.sqrt(constants[i]), vectors[i, 1] / np.sqrt(constants[i])
        by_low = np.sign(stiffness[i]) * (at_low - under_low) ** 2 / (low * gap)
        by_high = np.sign(stiffness[i]) * (at_high - under_high) ** 2 / (high * gap)
        under_low, under_high = at_low, at_high
        kept[2 + i] = by_low * (high * (first * high - 2 * second * low) + low * alpha)
        kept[2 + i] += by_high * (low * (2 * first * high - second * low) - high * alpha)
        kept[2 + size + i] = by_low * (low * beta - first) + by_high * (second - high * beta)
    return kept


@allocating_kernel
def rayleigh_forces(state: Array, known: Array, constants: Array) -> Array:
    """Return K u + (alpha M + beta K) v + eta f: equation 37."""
    stiffness, inputs = state[: len(known) // 2], state[len(known) // 2 :]
    rayleigh = _rayleigh(stiffness, constants)
    return free_forces(
        np.concatenate((stiffness, rayleigh[1] * stiffness, rayleigh[:1], inputs)), known, constants
    )


@allocating_kernel
def rayleigh_jacobian(state: Array, known: Array, constants: Array) -> Array:
    """Return equation 39, and eta."""
    size = len(known) // 2
    rayleigh = _rayleigh(state[:size], constants)
    free = free_jacobian(np.empty(len(state) + size + 1), known, constants)  # only the state's length counts
    jacobian = np.empty((size, len(state)))
    for floor in range(size):
        by_beta = 0.0
        for j in range(size):
            by_beta += free[floor, size + j] * state[j]
        for j in range(size):
            jacobian[floor, j] = free[floor, j] + rayleigh[1] * free[floor, size + j]
            jacobian[floor, j] += free[floor, 2 * size] * rayleigh[2 + j] + by_beta * rayleigh[2 + size + j]
        for j in range(size, len(state)):
            jacobian[floor, j] = free[floor, size + 1 + j]
    return jacobian
