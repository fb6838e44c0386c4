import numpy as np
import pytest
from scipy.interpolate import CubicSpline

from driftline.signals.splines import spline_integral, spline_slope


@pytest.mark.parametrize("count", [4, 30])
def test_the_spline_is_scipy_s(count):
    values, time = np.random.default_rng(0).normal(size=count), 0.3 * np.arange(count)
    curve, places = CubicSpline(time, values), np.arange(0, count, 0.37)
    for order in range(-2, 3):
        expected = curve.antiderivative(order)(time) if order > 0 else curve(time, -order)
        np.testing.assert_allclose(spline_integral(values, 0.3, order), expected, atol=1e-10)
    np.testing.assert_allclose(spline_slope(values, places), 0.3 * curve(0.3 * places, 1), atol=1e-10)
