"""The soil curves that a job's [site] table implies."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.soil import DEFAULT_DENSITY
from driftline.models.soil_curves import SoilCurves, mean_stress
from driftline.workflows.job.structures import Site


def darendeli_curves(site: Site, layers: Array, boundaries: Array) -> SoilCurves:
    """Return the curves between `boundaries`, which divide those of the job's `layers`. Both are m from 0."""
    own = np.searchsorted(layers, (boundaries[1:] + boundaries[:-1]) / 2) - 1

    def each(given: float | list[float] | None, default: float) -> Array:
        return np.array(given)[own] if isinstance(given, list) else np.full(len(own), given or default)

    stress = mean_stress(boundaries, each(site.density, DEFAULT_DENSITY), site.water_table)
    if stress.min() <= 0:
        raise InputError(
            "[site]: soil below the 'water_table' must be denser than water. Give 'density' in kg/m3."
        )
    return SoilCurves.darendeli(stress, each(site.plasticity_index, 0.0), each(site.ocr, 1.0))
