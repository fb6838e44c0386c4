"""Stand-ins for the paper's finite-element models and wind-tunnel loads, which are not public."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.methods.papers.zhi.modal_filter import pod_count
from driftline.models.building import ShearBuilding
from driftline.models.spectra import Spectrum, von_karman
from driftline.models.system import System
from driftline.models.wind import correlated_forces, tributary_heights, vortex_shedding
from driftline.reproduction.zhi import published
from driftline.reproduction.zhi.published import QUANTITIES, RMS, STOREYS, WindCase

DT = 0.1
_SHARE = np.linspace(0, 1, STOREYS)
# A shear building with these has the frequencies of tower A along X. Those of the others are in proportion.
MASS = 2.5e6 * (1 - 0.4 * _SHARE)
STIFFNESS = 6.83e9 * (1 - 0.972 * _SHARE**1.27)

_ELEVATION = published.HEIGHT / STOREYS * np.arange(1, STOREYS + 1)
_SPEED = published.WIND_SPEED * (_ELEVATION / 10) ** published.PROFILE_EXPONENT
_GUST_LENGTH, _GUST_DECAY = 150.0, 8.0
_STROUHAL, _SHEDDING_BANDWIDTH, _SHEDDING_DECAY = 0.1, 0.25, 2.0


@dataclass(frozen=True, eq=False)
class Storm:
    """The total load (time,) in N, and by quantity: the `sensors` (time, sensor) and the `checked` floor.

    `pod` is, by quantity, how many proper orthogonal modes of all floors the paper's rule keeps.
    """

    total: Array
    sensors: dict[str, Array]
    checked: dict[str, Array]
    pod: dict[str, int]


@cache
def model(tower: str, axis: str) -> System:
    """Return the shear building that has this tower's first frequency, with Rayleigh damping (eq. 47)."""
    line = ShearBuilding(MASS, STIFFNESS, published.DAMPING)
    first = System.from_matrices(np.diag(MASS), line.stiffness_matrix(), line.damping_matrix())
    return first.scaled(2 * np.pi * published.FREQUENCIES[tower, axis][0] / first.omega[0], 1.0)


def scored(values: Array) -> Array:
    """Return a history without its outer twentieths and its mean."""
    inner = values[len(values) // 20 : -(len(values) // 20)]
    return inner - inner.mean(axis=0)


def storm(case: WindCase, duration: float) -> Storm:
    """Return a load with the published RMS, and the exact response of all modes, in motion at both ends.

    The load is gusts. Across the wind, vortex shedding adds the variance that exceeds that along the wind.
    """
    count, random = round(duration / DT), np.random.default_rng(list(RMS).index(case))
    period = fft.next_fast_len(count + count // 2, real=True)

    def part(spectra: list[Spectrum], decay: float, profile: Array | float = 1.0) -> Array:
        forces = correlated_forces(spectra, _ELEVATION, _SPEED, decay, period, DT, random)
        forces *= profile * tributary_heights(_ELEVATION)
        return forces / scored(forces[:count].sum(axis=1)).std()

    drag = [von_karman(float(speed), _GUST_LENGTH, area=published.WIDTH**2) for speed in _SPEED]
    forces = part(drag, _GUST_DECAY)
    if case.is_across:
        shedding = vortex_shedding(_STROUHAL * _SPEED[-1] / published.WIDTH, _SHEDDING_BANDWIDTH)
        excess = (RMS[case].exact / RMS[case.along].exact) ** 2 - 1
        forces += np.sqrt(excess) * part([shedding] * STOREYS, _SHEDDING_DECAY, _SPEED**2)
    forces *= 1e3 * RMS[case].exact / scored(forces[:count].sum(axis=1)).std()
    response = model(case.tower, case.axis).respond(forces, DT)
    motion = {quantity: getattr(response, quantity)[:count] for quantity in QUANTITIES}
    return Storm(
        forces[:count].sum(axis=1),
        {quantity: values[:, published.LEVELS] for quantity, values in motion.items()},
        {quantity: values[:, published.CHECKED_LEVEL].copy() for quantity, values in motion.items()},
        {quantity: pod_count(scored(values), published.ENERGY) for quantity, values in motion.items()},
    )
