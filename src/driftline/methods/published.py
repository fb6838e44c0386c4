"""Published methods: the Atwood Building report's, Concha and Alvarez-Icaza's (2018), and PKF and PKF-UI."""

from driftline.methods.papers.atwood.decoupled import identify_by_decoupled_ekf
from driftline.methods.papers.atwood.soil_column import identify_soil_by_dd1
from driftline.methods.papers.atwood.whole_building import identify_by_ekf
from driftline.methods.papers.common.results import (
    ChainEstimate,
    IntegralFilterEstimate,
    ParametricEstimate,
    SoilEstimate,
)
from driftline.methods.papers.common.splines import fill_floors, spline_matrix
from driftline.methods.papers.concha.integral_filters import identify_by_integral_filters
from driftline.methods.papers.concha.observer import high_gain_observer
from driftline.methods.papers.pkf.floor_building import identify_by_pkf
from driftline.methods.papers.pkf.parametric import ParametricFit, parametric_kalman_filter
from driftline.methods.papers.pkf.uncertainty import (
    UncertainStiffness,
    damage_extent,
    damage_probability,
    propagate_uncertainty,
)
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
