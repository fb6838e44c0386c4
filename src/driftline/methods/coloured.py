"""Kalman filters for a building under a coloured load of known spectrum. docs/ambient.md describes them."""

from driftline.methods.papers.h_fractional.filter import Filtered, extended_kalman_filter, kalman_filter
from driftline.models.fractional import FractionalLoad, spectral_moments
from driftline.models.load_filters import LoadFilter, exponential_load, shaping_filter, white_load

__all__ = [
    "Filtered",
    "FractionalLoad",
    "LoadFilter",
    "exponential_load",
    "extended_kalman_filter",
    "kalman_filter",
    "shaping_filter",
    "spectral_moments",
    "white_load",
]
