"""The identification methods of the Atwood Building report, and of Concha and Alvarez-Icaza (2018)."""

from driftline.methods.published._decoupled import identify_by_decoupled_ekf
from driftline.methods.published._integral_filters import identify_by_integral_filters
from driftline.methods.published._observer import high_gain_observer
from driftline.methods.published._results import ChainEstimate, IntegralFilterEstimate, SoilEstimate
from driftline.methods.published._soil_column import identify_soil_by_dd1
from driftline.methods.published._splines import fill_floors, spline_matrix
from driftline.methods.published._whole_building import identify_by_ekf

__all__ = [
    "ChainEstimate",
    "IntegralFilterEstimate",
    "SoilEstimate",
    "fill_floors",
    "high_gain_observer",
    "identify_by_decoupled_ekf",
    "identify_by_ekf",
    "identify_by_integral_filters",
    "identify_soil_by_dd1",
    "spline_matrix",
]
