"""Peak drifts from double integration and interpolation over the height, with no structural model."""

import numpy as np
from scipy import integrate, interpolate, signal

from benchmarks.opensees.motions import DT


def integrated(records, corner=0.1):
    """Return displacements by a zero-phase high-pass filter and double integration."""
    padded = np.pad(records - records.mean(axis=0), ((3000, 3000), (0, 0)))
    passed = signal.sosfiltfilt(signal.butter(4, corner, "high", fs=1 / DT, output="sos"), padded, axis=0)
    for _ in range(2):
        passed = signal.detrend(integrate.cumulative_trapezoid(passed, dx=DT, axis=0, initial=0), axis=0)
    return passed[3000:-3000]


def interpolated(records, levels, height, degree, isolated=False):
    """Return each storey's peak drift ratio by a straight line (degree 1) or a natural cubic spline (3)."""
    elevation, moved, first = np.r_[0, np.cumsum(height)], integrated(records), int(isolated)
    ends = "natural" if degree == 3 else None
    curve = interpolate.make_interp_spline(
        elevation[list(levels[first:])], moved[:, first:].T, degree, bc_type=ends
    )
    return np.abs(np.diff(np.c_[moved[:, :first], curve(elevation[first:]).T])).max(axis=0) / height


def baselines(case, records, levels, isolated=False):
    """Return the peak drift ratios by "linear" and "spline"; in three dimensions, along x and then y."""
    lines = [records]
    if "plan" in case:  # the records at `sensors.SPOTS`, moved to the centre of mass
        along_x, west, east = (records[:, spot::3] for spot in range(3))
        twist = (east - west) / (0.9 * case["plan"][0])
        lines = [along_x + 0.15 * case["plan"][1] * twist, (east + west) / 2]
    return {
        key: np.ravel([interpolated(one, levels, case["height"], degree, isolated) for one in lines]).tolist()
        for key, degree in (("linear", 1), ("spline", 3))
    }
