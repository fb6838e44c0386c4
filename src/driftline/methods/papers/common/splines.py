"""Cubic splines over the height, which fill in the floors that have no sensor."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.papers.common.levels import LevelRecords, level_records
from driftline.methods.papers.common.options import check_options
from driftline.models.line import per_part
from driftline.notices import Notice
from driftline.records.observations import Observations

Ends = Literal["not-a-knot", "cantilever"]


def spline_matrix(heights: ArrayLike, levels: ArrayLike, ends: Ends = "not-a-knot") -> Array:
    """Return the weights that give the motion of every level from that of the ground and some floors.

    Parameters
    ----------
    heights : array_like, shape (storey,)
        Storey heights from the bottom up, in any one unit.
    levels : array_like of int, shape (sensor,)
        The measured floors, rising from 1 or above.
    ends : {"not-a-knot", "cantilever"}
        "not-a-knot" serves Appendix B of the Atwood report, and needs a sensor on the roof. "cantilever" is
        equation 27 of Concha and Alvarez-Icaza (2018): no slope at the ground, no curvature at the highest
        sensor, and a straight line above it.

    Returns
    -------
    ndarray, shape (storey + 1, sensor + 1)
        The first row and the first column are the ground's.
    """
    elevations = np.append(0.0, np.cumsum(per_part("heights", heights, np.size(heights))))
    knots = np.append(0, levels)
    if len(knots) < 2 or np.any(np.diff(knots) <= 0) or not np.isin(knots, range(len(elevations))).all():
        raise InputError(f"levels must be whole numbers that rise, from 1 to {len(elevations) - 1}.")
    check_options(ends=ends)
    known = elevations[knots.astype(int)]
    if ends == "not-a-knot" and known[-1] < elevations[-1]:
        raise AnalysisError(
            "The roof has no sensor, and a cubic cannot be trusted above the highest one. Add a roof sensor, "
            "or use a method that needs no spline."
        )
    conditions = ("clamped", "natural") if ends == "cantilever" else ends
    curve = interpolate.CubicSpline(known, np.eye(len(known)), bc_type=conditions)
    inside = np.minimum(elevations, known[-1])
    return curve(inside) + np.outer(elevations - inside, curve(known[-1], 1))


def fill_floors(observations: Observations, heights: ArrayLike, ends: Ends = "not-a-knot") -> Array:
    """Interpolate the acceleration of every level from the measured ones.

    The Atwood report integrates twice, interpolates and differentiates twice. The spline is one constant
    matrix, so applying it to the accelerations gives the same result.

    Parameters
    ----------
    observations : Observations
        Accelerations, with one at the ground. Sensor offsets are removed.
    heights, ends
        As for `spline_matrix`.

    Returns
    -------
    ndarray, shape (time, storey + 1)
        Absolute acceleration from the ground up, m/s2. Modes whose half wave is shorter than the distance
        between sensors come out wrong.
    """
    return filled(level_records(observations, np.arange(np.size(heights) + 1.0)), heights, ends)


def filled(records: LevelRecords, heights: ArrayLike, ends: Ends) -> Array:
    """Return the absolute acceleration of every level, shape (time, storey + 1)."""
    heights = per_part("heights", heights, len(records.measured) - 1)
    return records.with_base @ spline_matrix(heights, records.levels, ends).T


def interpolation_notice(records: LevelRecords) -> list[Notice]:
    """Return the notice that is due if some floors were interpolated."""
    missing = ", ".join(map(str, np.flatnonzero(~records.measured)))
    text = (
        f"The motion of level(s) {missing} was interpolated. The stiffnesses that rest on it carry a bias of "
        "unknown size, and a weak storey there can go unseen."
    )
    return [Notice("interpolated-floors", text)] if missing else []
