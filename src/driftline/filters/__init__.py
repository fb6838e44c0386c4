"""Compiled recursive estimators for state-space models.

Describe the system by a `LinearModel` or a `NonlinearModel`, and give it to a filter with the mean and
covariance of the first state. Every filter has the interface of `Filter`.
"""

from driftline.filters._base import DivergenceError, Filter
from driftline.filters._kalman import ExtendedKalmanFilter, KalmanFilter, SteadyKalmanFilter
from driftline.filters._models import LinearModel, NonlinearModel
from driftline.filters._results import FilterResult, FilterStep, SmootherResult
from driftline.filters._sigma_points import DividedDifferenceFilter, UnscentedKalmanFilter
from driftline.filters._smoothers import FixedLagSmoother, smooth

__all__ = [
    "DivergenceError",
    "DividedDifferenceFilter",
    "ExtendedKalmanFilter",
    "Filter",
    "FilterResult",
    "FilterStep",
    "FixedLagSmoother",
    "KalmanFilter",
    "LinearModel",
    "NonlinearModel",
    "SmootherResult",
    "SteadyKalmanFilter",
    "UnscentedKalmanFilter",
    "smooth",
]
