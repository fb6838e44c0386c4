"""Modulus reduction and damping against shear strain, after Darendeli (2001), for 10 cycles at 1 Hz."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array

# The uniform strain that stands for an earthquake's, over its peak: as is usual in equivalent-linear work.
EFFECTIVE_STRAIN = 0.65
_GRAVITY, _ATMOSPHERE, _WATER = 9.80665, 101325.0, 1000.0
_AT_REST = 0.5  # horizontal over vertical effective stress
_CURVATURE = 0.919
_MASING_SCALE = 0.6329 - 0.00566 * np.log(10)
# From the Masing damping (%) of a hyperbola to that of this curvature: a cubic with no constant.
_MASING_CUBIC = [
    np.polyval(terms, _CURVATURE)
    for terms in ([-0.0005, 0.0002, 0.0003], [0.0805, -0.0710, -0.0095], [-1.1143, 1.8618, 0.2523], [0])
]
_MASING_PEAK = 55.0  # strain over the reference at which that damping is largest; beyond, it is held


@dataclass(frozen=True, eq=False)
class SoilCurves:
    """G / Gmax = 1 / (1 + (strain / reference_strain)^0.919), and Masing damping above `least_damping`.

    Strains and damping are ratios, with an entry for each layer.
    """

    reference_strain: Array
    least_damping: Array

    @classmethod
    def darendeli(cls, stress: Array, plasticity_index: Array, ocr: Array) -> "SoilCurves":
        """Return the curves for a mean effective `stress` (Pa), a plasticity index (%) and an OCR."""
        atmospheres = stress / _ATMOSPHERE
        return cls(
            (0.0352 + 0.0010 * plasticity_index * ocr**0.3246) * atmospheres**0.3483 / 100,
            (0.8005 + 0.0129 * plasticity_index * ocr**-0.1069) * atmospheres**-0.2889 / 100,
        )

    def modulus_ratio(self, strain: Array) -> Array:
        """Return G / Gmax."""
        return 1 / (1 + (strain / self.reference_strain) ** _CURVATURE)

    def damping(self, strain: Array) -> Array:
        """Return the damping ratio."""
        ratio = np.clip(strain / self.reference_strain, 1e-5, _MASING_PEAK)
        masing = 100 / np.pi * (4 * (ratio - np.log1p(ratio)) * (1 + ratio) / ratio**2 - 2)
        reduced = _MASING_SCALE * (1 + ratio**_CURVATURE) ** -0.1 * np.polyval(_MASING_CUBIC, masing)
        return self.least_damping + reduced / 100


def mean_stress(boundaries: Array, density: Array, water_table: float | None) -> Array:
    """Return the mean effective stress in the middle of each layer, Pa. Without a water table it is dry."""
    weight, middle = density * np.diff(boundaries), (boundaries[1:] + boundaries[:-1]) / 2
    water = 0.0 if water_table is None else _WATER * (middle - water_table).clip(0)
    return _GRAVITY * (np.cumsum(weight) - weight / 2 - water) * (1 + 2 * _AT_REST) / 3
