"""Compiled response of cells in series, with its derivatives.

A cell is a spring under a lumped mass, or a uniform layer that carries shear waves. Working down from the
free top with the ratio of force to motion never overflows, however strongly the line damps a frequency.
"""

import math

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled

_FAST = {"contract"}
_TERMS = 9  # of the series of cos(x), which leave 1 / 18! for |x| < 1
_SERIES = np.array([1 / math.factorial(order) for order in range(2 * _TERMS)])


@compiled(fastmath=_FAST)
def _reciprocal(value: complex) -> complex:
    shrink = 1 / (abs(value.real) + abs(value.imag))  # so that the squares do not overflow
    real, imaginary = value.real * shrink, value.imag * shrink
    scale = shrink / (real**2 + imaginary**2)
    return complex(real * scale, -imaginary * scale)


@compiled(fastmath=_FAST)
def _standing(squares: Array, cosines: Array, sincs: Array) -> None:
    """Set cos(x) and sin(x) / x from x^2: by their series at a fraction of x, which is then doubled."""
    largest, doublings, shrink = 0.0, 0, 1.0
    for square in squares:
        largest = max(largest, abs(square.real) + abs(square.imag))
    while largest * shrink > 1 and doublings < 40:
        shrink, doublings = shrink / 4, doublings + 1
    for line in range(len(squares)):
        x, y = -shrink * squares[line].real, -shrink * squares[line].imag
        a = b = c = d = 0.0
        for term in range(_TERMS - 1, -1, -1):
            a, b = a * x - b * y + _SERIES[2 * term], a * y + b * x
            c, d = c * x - d * y + _SERIES[2 * term + 1], c * y + d * x
        cosines[line], sincs[line] = complex(a, b), complex(c, d)
    for _ in range(doublings):
        for line in range(len(squares)):
            sinc = sincs[line]
            cosines[line], sincs[line] = 1 - 2 * shrink * squares[line] * sinc * sinc, sinc * cosines[line]
        shrink *= 4


@compiled(fastmath=_FAST)
def propagate(
    omega: Array, stiffness: Array, mass: Array, waves: bool, levels: Array, derivatives: bool
) -> tuple[Array, Array]:
    """Return the motion of `levels` over that of the base, and its derivatives.

    Parameters
    ----------
    omega : complex ndarray, shape (line,)
        rad/s.
    stiffness : complex ndarray, shape (cell, line)
        From the base up; the imaginary part is the damping.
    mass : ndarray, shape (cell,)
        Spread through the cell if `waves`, else at its top.
    levels : int ndarray
        0 is the base.

    Returns
    -------
    transfer : complex ndarray, shape (level, line)
    jacobian : complex ndarray, shape (2, cell, level, line)
        By each cell's log stiffness and log mass. It has no lines unless `derivatives`.
    """
    cells, lines = stiffness.shape
    derived = lines if derivatives else 0
    # Of each cell: the ratio of its top's motion to its bottom's, and the derivatives of the log of that and
    # of the load below, by the load above and by its own log stiffness and log mass.
    motion = np.ones((cells + 1, lines), np.complex128)
    by_load = np.empty((2, cells, derived), np.complex128)
    by_own = np.empty((2, 2, cells, derived), np.complex128)
    loads = np.zeros(lines, np.complex128)
    compliances, squares = np.empty(lines, np.complex128), np.empty(lines, np.complex128)
    cosines, sincs = np.ones(lines, np.complex128), np.ones(lines, np.complex128)
    for cell in range(cells - 1, -1, -1):
        for line in range(lines):
            compliances[line] = _reciprocal(stiffness[cell, line])
            squares[line] = omega[line] * omega[line] * mass[cell] * compliances[line]
        if waves:
            _standing(squares, cosines, sincs)
        for line in range(lines):
            inertia, compliance = omega[line] * omega[line] * mass[cell], compliances[line]
            load, square, cosine, sinc = loads[line], squares[line], cosines[line], sincs[line]
            stretch = load * compliance
            ratio = _reciprocal(cosine - sinc * stretch if waves else 1 - square - stretch)
            below = (inertia * sinc + cosine * load) * ratio
            motion[cell + 1, line], loads[line] = ratio, below
            if derivatives:
                cosine_rate, sinc_rate = -0.5 * square * sinc, 0.5 * (cosine - sinc)
                motion_rate = cosine_rate - sinc_rate * stretch if waves else -square
                force_rate = inertia * sinc_rate + cosine_rate * load if waves else 0j
                stiffer = sinc * stretch - motion_rate
                by_load[0, cell, line] = sinc * compliance * ratio
                by_load[1, cell, line] = (cosine + below * sinc * compliance) * ratio
                by_own[0, 0, cell, line] = -stiffer * ratio
                by_own[0, 1, cell, line] = -(force_rate + below * stiffer) * ratio
                by_own[1, 0, cell, line] = -motion_rate * ratio
                by_own[1, 1, cell, line] = (force_rate + inertia * sinc - below * motion_rate) * ratio
    # The change in the log motion of each level for a unit of extra load on it.
    loaded = np.zeros((cells + 1, derived), np.complex128)
    for cell in range(cells):
        for line in range(lines):
            motion[cell + 1, line] *= motion[cell, line]
        for line in range(derived):
            loaded[cell + 1, line] = by_load[0, cell, line] + by_load[1, cell, line] * loaded[cell, line]
    transfer = np.empty((len(levels), lines), np.complex128)
    jacobian = np.empty((2, cells, len(levels), derived), np.complex128)
    for column, level in enumerate(levels):
        for line in range(lines):
            transfer[column, line] = motion[level, line]
            # The change in this level's motion for a load further up, passed down through the cells between.
            loads[line] = motion[level, line] * loaded[level, line] if derivatives else 0j
        for cell in range(cells):
            for kind in range(2):
                own, passed, out = by_own[kind, 0, cell], by_own[kind, 1, cell], jacobian[kind, cell, column]
                if cell < level:
                    for line in range(derived):
                        out[line] = (own[line] + passed[line] * loaded[cell, line]) * motion[level, line]
                else:
                    for line in range(derived):
                        out[line] = passed[line] * loads[line]
            for line in range(derived if cell >= level else 0):
                loads[line] *= by_load[1, cell, line]
    return transfer, jacobian
