"""The not-a-knot cubic spline through four or more even samples.

SciPy's gives the same numbers, but its import brings the optimisers, and takes longer than a small fit.
"""

import numpy as np
from scipy import linalg

from driftline._arrays import Array


def spline_integral(values: Array, dt: float, order: int) -> Array:
    """Return it at the samples, integrated `order` times from rest or else differentiated: from -2 to 2."""
    if order == 0:
        return values
    slopes = _slopes(values)
    left, right, rising, ending = values[:-1], values[1:], slopes[:-1], slopes[1:]
    if order == -1:
        return slopes / dt
    if order == -2:
        bends = 6 * (right - left) - 4 * rising - 2 * ending
        return np.append(bends, 2 * (ending[-1] - rising[-1]) - bends[-1]) / dt**2
    once = np.append(0, np.cumsum((left + right) / 2 + (rising - ending) / 12))
    if order == 1:
        return once * dt
    return np.append(0, np.cumsum(once[:-1] + (7 * left + 3 * right + rising) / 20 - ending / 30)) * dt**2


def spline_slope(values: Array, places: Array) -> Array:
    """Return its derivative at `places`, which count the samples."""
    slopes, first = _slopes(values), places.astype(int).clip(0, len(values) - 2)
    on, rise = places - first, np.diff(values)[first]
    return (1 - on) * (6 * rise * on + slopes[first] * (1 - 3 * on)) + slopes[first + 1] * on * (3 * on - 2)


def _slopes(values: Array) -> Array:
    rise, bands = np.diff(values), np.outer([1.0, 4.0, 1.0], np.ones(len(values)))
    bands[1, [0, -1]], bands[0, 1], bands[2, -2] = 1, 2, 2
    ends = (5 * rise[[0, -1]] + rise[[1, -2]]) / 2
    return linalg.solve_banded((1, 1), bands, np.hstack([ends[0], 3 * (rise[1:] + rise[:-1]), ends[1]]))
