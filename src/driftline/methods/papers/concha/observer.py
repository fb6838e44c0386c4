"""The high-gain state observer of Concha and Alvarez-Icaza (2018), section 6."""

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.papers.common.chain import Chain, by_level
from driftline.methods.papers.common.options import check_options
from driftline.models.line import per_part
from driftline.signals.filtering import band_passed, upsampled


def high_gain_observer(
    acceleration: ArrayLike,
    dt: float,
    masses: ArrayLike,
    stiffness: ArrayLike,
    dashpots: ArrayLike,
    *,
    mass_damping: float = 0.0,
    gain: float | None = None,
) -> tuple[Array, Array]:
    """Estimate the displacement and velocity of every level, equations 42 to 55.

    The model is run from rest with the error of its accelerations fed back, discretised exactly. The records
    are first low-passed, without delay, at twice the model's highest frequency.

    Parameters
    ----------
    acceleration : array_like, shape (time, storey + 1)
        Absolute, from the ground up, m/s2, as `fill_floors` gives it.
    dt : float
        Step in s.
    masses, stiffness, dashpots : array_like, shape (storey,)
        From the bottom up: kg, N/m and N s/m.
    mass_damping : float
        Damping proportional to mass, 1/s.
    gain : float, optional
        The paper's gamma. A high gain follows the records and their noise, and a low one the model. The
        default is the low end of the paper's range: a tenth of the gain that damps a mode critically.

    Returns
    -------
    displacement, velocity : ndarray, shape (time, storey + 1)
        Relative to the ground, m and m/s.

    Raises
    ------
    InputError
        If the records have gaps, or the model does not have one value for each of their floors.
    """
    values = np.asarray(acceleration, dtype=float)
    if values.ndim != 2 or values.shape[0] < 16 or values.shape[1] < 2 or not np.isfinite(values).all():
        raise InputError(
            "acceleration must have 16 or more samples of the ground and each floor, with no gaps."
        )
    check_options(mass_damping=mass_damping, gain=gain)
    parts = {"masses": masses, "stiffness": stiffness, "dashpots": dashpots}
    mass, springs, viscous = (per_part(name, one, values.shape[1] - 1) for name, one in parts.items())
    chain = Chain(mass, springs, viscous, float(mass_damping))
    return by_level(observe(chain, values, float(per_part("dt", dt, 1)[0]), observer_gain(chain, gain)))


def observer_gain(chain: Chain, gain: float | None) -> float:
    """Return the gain asked for, or the default."""
    return critical_gain(chain) / 10 if gain is None else float(gain)


def critical_gain(chain: Chain) -> float:
    """Return the paper's kappa, equation 52: the lowest gain that damps a mode critically."""
    return max(float(chain.damping.max() ** -2 - 1), 0.0)


def observe(chain: Chain, acceleration: Array, dt: float, gain: float) -> Array:
    """Solve M x'' + (1 + gain) (C x' + K x) = -M (ground + gain floors), and return [x, x'] by sample."""
    smooth = band_passed(acceleration, (0.0, chain.omega[-1] / np.pi), dt, causal=False)
    # The corners of a coarsely sampled input would ring the observer's fast modes.
    forcing, factor = upsampled(-smooth[:, :1] - gain * smooth[:, 1:], chain.omega[-1], dt)
    return chain.states(forcing, dt / factor, gain=gain)[::factor]
