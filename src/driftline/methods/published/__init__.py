"""Published methods: the Atwood Building report's, Concha and Alvarez-Icaza's (2018), and PKF and PKF-UI."""

from driftline.methods.published._decoupled import identify_by_decoupled_ekf
from driftline.methods.published._floor_building import identify_by_pkf
from driftline.methods.published._integral_filters import identify_by_integral_filters
from driftline.methods.published._observer import high_gain_observer
from driftline.methods.published._parametric import ParametricFit, parametric_kalman_filter
from driftline.methods.published._results import (
    ChainEstimate,
    IntegralFilterEstimate,
    ParametricEstimate,
    SoilEstimate,
)
from driftline.methods.published._soil_column import identify_soil_by_dd1
from driftline.methods.published._splines import fill_floors, spline_matrix
from driftline.methods.published._uncertainty import (
    UncertainStiffness,
    damage_extent,
    damage_probability,
    propagate_uncertainty,
)
from driftline.methods.published._whole_building import identify_by_ekf
from driftline.records.observations import Observations, Station

__all__ = [
    "ChainEstimate",
    "IntegralFilterEstimate",
    "Observations",
    "ParametricEstimate",
    "ParametricFit",
    "SoilEstimate",
    "Station",
    "UncertainStiffness",
    "damage_extent",
    "damage_probability",
    "fill_floors",
    "high_gain_observer",
    "identify_by_decoupled_ekf",
    "identify_by_ekf",
    "identify_by_integral_filters",
    "identify_by_pkf",
    "identify_soil_by_dd1",
    "parametric_kalman_filter",
    "propagate_uncertainty",
    "spline_matrix",
]
