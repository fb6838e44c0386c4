"""Equivalent-linear soil: the linear column whose modulus and damping suit the strains that it gives."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.models.profile import Profile
from driftline.models.soil_curves import EFFECTIVE_STRAIN, SoilCurves

_MOST_ITERATIONS, _TOLERANCE = 100, 1e-3  # the largest change of a log strain


@dataclass(frozen=True, eq=False)
class StrainCompatible:
    """The softened soil, with each layer's secant G / Gmax, damping ratio and peak strain at mid-depth."""

    profile: Profile
    modulus_ratio: Array
    damping: Array
    peak_strain: Array
    converged: bool


def strain_compatible(small_strain: Profile, curves: SoilCurves, base: Array, dt: float) -> StrainCompatible:
    """Iterate from the small-strain soil, under the total acceleration `base` (m/s2) of its deepest boundary.

    The complex modulus is G (sqrt(1 - 4 D^2) + 2i D), which keeps the secant modulus and the energy lost.
    """
    if base.ndim != 1 or len(base) < 2 or not np.isfinite(base).all() or not 0 < dt < np.inf:
        raise InputError("the base acceleration must be one channel with no gaps, at a step above zero")
    size = fft.next_fast_len(2 * len(base), real=True)
    omega, lines = 2 * np.pi * fft.rfftfreq(size, dt)[1:], fft.rfft(base, size)[1:, None]
    peak = np.zeros(len(small_strain.vs))
    for _ in range(_MOST_ITERATIONS):
        ratio, damping = (
            curves.modulus_ratio(EFFECTIVE_STRAIN * peak),
            curves.damping(EFFECTIVE_STRAIN * peak),
        )
        real = np.sqrt(1 - 4 * damping**2)
        profile = replace(small_strain, vs=small_strain.vs * np.sqrt(ratio * real), damping=damping / real)
        waves = profile.waves(omega)
        strain = np.pad(waves.strain * lines / waves.motion[:, -1:], ((1, 0), (0, 0)))
        previous, peak = peak, np.abs(fft.irfft(strain, size, axis=0)).max(axis=0)
        if converged := bool(np.all(np.abs(peak - previous) <= _TOLERANCE * peak)):
            break
    return StrainCompatible(profile, ratio, damping, peak, converged)
