"""Compiled response of cells in series, with its derivatives.

A cell is a spring under a lumped mass, or a uniform layer that carries shear waves. Working down from the
free top with the ratio of force to motion never overflows, however strongly the line damps a frequency.
"""

import cmath

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled


@compiled()
def _cell(inertia: complex, stiffness: complex, load: complex, waves: bool) -> tuple[complex, ...]:
    """Carry unit motion and the force `load` from the top of a cell to its bottom.

    Returns the motion and force there, and their derivatives by load, log stiffness and log mass.
    """
    square = inertia / stiffness
    if not waves:
        stretch = square + load / stiffness
        return 1 - stretch, load + inertia, -1 / stiffness, 1 + 0j, stretch, 0j, -square, inertia
    phase = cmath.sqrt(square)
    cosine = cmath.cos(phase)
    sinc = cmath.sin(phase) / phase
    cosine_rate = -0.5 * square * sinc
    sinc_rate = 0.5 * (cosine - sinc)
    stretch = load / stiffness
    motion_rate = cosine_rate - sinc_rate * stretch
    force_rate = inertia * sinc_rate + cosine_rate * load
    return (
        cosine - sinc * stretch,
        inertia * sinc + cosine * load,
        -sinc / stiffness,
        cosine,
        sinc * stretch - motion_rate,
        -force_rate,
        motion_rate,
        force_rate + inertia * sinc,
    )


@compiled()
def propagate(
    omega: Array, stiffness: Array, mass: Array, waves: bool, levels: Array, derivatives: bool
) -> tuple[Array, Array]:
    """Return the motion of `levels` over that of the base, and its derivatives.

    Parameters
    ----------
    omega : complex ndarray, shape (line,)
        rad/s.
    stiffness : complex ndarray, shape (line, cell)
        From the base up; the imaginary part is the damping.
    mass : ndarray, shape (cell,)
        Spread through the cell if `waves`, else at its top.
    levels : int ndarray
        0 is the base.

    Returns
    -------
    transfer : complex ndarray, shape (line, level)
    jacobian : complex ndarray, shape (line, level, 2, cell)
        By each cell's log stiffness and log mass. It has no lines unless `derivatives`.
    """
    lines, cells = stiffness.shape
    transfer = np.empty((lines, len(levels)), np.complex128)
    jacobian = np.zeros((lines if derivatives else 0, len(levels), 2, cells), np.complex128)
    ratio = np.empty(cells, np.complex128)
    by_load = np.empty((2, cells), np.complex128)
    by_own = np.empty((2, 2, cells), np.complex128)
    running = np.empty(cells + 1, np.complex128)
    for line in range(lines):
        load = 0j
        for cell in range(cells - 1, -1, -1):
            terms = _cell(omega[line] ** 2 * mass[cell], stiffness[line, cell], load, waves)
            ratio[cell] = 1 / terms[0]
            load = terms[1] * ratio[cell]
            by_load[0, cell] = -terms[2] * ratio[cell]
            by_load[1, cell] = (terms[3] - load * terms[2]) * ratio[cell]
            for kind in range(2):
                by_own[kind, 0, cell] = -terms[4 + 2 * kind] * ratio[cell]
                by_own[kind, 1, cell] = (terms[5 + 2 * kind] - load * terms[4 + 2 * kind]) * ratio[cell]
        running[0] = 1
        for cell in range(cells):
            running[cell + 1] = running[cell] * ratio[cell]
        for column in range(len(levels)):
            transfer[line, column] = running[levels[column]]
        if not derivatives:
            continue
        # running[i] becomes the change in the log motion of level i per unit of extra load on it, and
        # `carried` the same for a lower level, passed up through the cells between.
        running[0] = 0
        for cell in range(cells):
            running[cell + 1] = by_load[0, cell] + by_load[1, cell] * running[cell]
        for column in range(len(levels)):
            carried = running[levels[column]]
            for cell in range(cells):
                for kind in range(2):
                    if cell < levels[column]:
                        derivative = by_own[kind, 0, cell] + by_own[kind, 1, cell] * running[cell]
                    else:
                        derivative = by_own[kind, 1, cell] * carried
                    jacobian[line, column, kind, cell] = derivative * transfer[line, column]
                if cell >= levels[column]:
                    carried *= by_load[1, cell]
    return transfer, jacobian
