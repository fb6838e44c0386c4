"""The Kalman filter and the extended one, on arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Uncertain
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.h_fractional.kernels import run
from driftline.methods.papers.thresholds import MOST_LOAD_STATES
from driftline.models.line import per_part
from driftline.models.load_filters import LoadFilter
from driftline.records.observations import Quantity
from driftline.signals.filtering import rms

_QUANTITIES = ("acceleration", "velocity", "displacement")
_LEAST_SHARE = 1e-3


@dataclass(frozen=True, eq=False)
class Filtered:
    """What a filter knew at each sample.

    Attributes
    ----------
    acceleration, velocity, displacement, drift : Uncertain, shape (time, floor)
        SI, from the first floor up.
    stiffness, dashpot : Uncertain, shape (time, storey)
        N/m and N s/m. The last row is the answer.
    load : Uncertain, shape (time,)
        N.
    covariance : ndarray, shape (2 * storey, 2 * storey)
        Of the last stiffnesses and dashpots. It counts noise only, not a wrong model of the load.
    innovations : ndarray, shape (time, channel)
        Over their predicted standard deviations: white and of unit variance if the model is right.
    """

    acceleration: Uncertain
    velocity: Uncertain
    displacement: Uncertain
    drift: Uncertain
    stiffness: Uncertain
    dashpot: Uncertain
    load: Uncertain
    covariance: Array
    innovations: Array


def extended_kalman_filter(
    records: ArrayLike,
    sensors: Sequence[tuple[int, Quantity]],
    mass: ArrayLike,
    stiffness: ArrayLike,
    dashpot: ArrayLike,
    load: LoadFilter,
    noise: ArrayLike,
    *,
    levels: Sequence[int] = (),
    doubt: ArrayLike = 1.0,
) -> Filtered:
    """Estimate the stiffnesses and dashpots of a shear building, its motion and its load.

    These are eqs. 42-45 of Runtemund, Cottone and Müller. The load's model makes this the H-fractional EKF
    (`FractionalLoad.moving_average`), the shaping-filter EKF (`exponential_load`, `shaping_filter`) or the
    white-noise EKF (`white_load`).

    Parameters
    ----------
    records : array_like, shape (time, channel)
        SI, at the step of `load`. NaN marks a missing sample.
    sensors : sequence of (int, str)
        The level of each channel, from 1, and "acceleration", "velocity" or "displacement".
    mass : float or array_like, shape (storey,)
        kg.
    stiffness, dashpot : float or array_like, shape (storey,)
        Starting values, N/m and N s/m.
    load : LoadFilter
        N. Its size matters: the damping found is about in proportion to its variance.
    noise : float or array_like, shape (channel,)
        Standard deviation of each channel's noise.
    levels : sequence of int
        The same load acts at each of these levels; by default, at all.
    doubt : float or array_like, shape (2 * storey, 2 * storey)
        Standard deviation of the starting values, as a share of them; or the covariance of those shares,
        stiffnesses first. Too small a doubt holds the answer near the start.

    Returns
    -------
    Filtered

    Raises
    ------
    InputError
        If the shapes disagree, or a value is out of range.
    AnalysisError
        If the filter diverges.
    """
    count = max(np.size(mass), np.size(stiffness), np.size(dashpot))
    masses = per_part("mass", mass, count).copy()
    links = np.append(per_part("stiffness", stiffness, count), per_part("dashpot", dashpot, count))
    values, orders, floors = _checked(records, sensors, count)
    if not set(levels) <= set(range(1, count + 1)):
        raise InputError(f"The load must act at levels from 1 to {count}, not at {list(levels)}.")
    if len(load.weights) > MOST_LOAD_STATES:
        raise InputError(f"The load has over {MOST_LOAD_STATES} weights. Use fewer, or a longer time step.")
    shares = np.asarray(doubt, dtype=float)
    if shares.shape not in ((), (2 * count, 2 * count)) or not np.isfinite(shares).all():
        raise InputError(f"'doubt' must be one number, or a covariance of shape ({2 * count}, {2 * count}).")

    # The first samples set the motion, whose prior is only as wide as the records are large.
    chain = Chain(masses, links[:count], links[count:])
    motion = chain.motion_prior(np.max(rms(values) * chain.omega[0] ** orders))
    prior = np.outer(links, links) * (shares if shares.ndim else shares**2 * np.eye(2 * count))
    loaded = np.isin(np.arange(1, count + 1), levels) if len(levels) else np.ones(count)
    weights, feedback, memory = (
        np.array(one, dtype=float) for one in (load.weights, load.feedback, load.memory)
    )
    means, variances, innovations, covariance = run(
        values,
        orders * count + floors,
        per_part("noise", noise, len(floors)) ** 2,
        (masses, loaded.astype(float), _LEAST_SHARE * links),
        (weights, feedback, float(load.noise), memory),
        np.concatenate([np.zeros(2 * count), links, [0.0]]),
        linalg.block_diag(motion, prior, 0.0),
        float(load.dt),
    )
    if not (sound := np.isfinite(means).all(axis=1)).all():
        raise AnalysisError(
            f"The filter diverged after {sound.argmin() * load.dt:.4g} s. Start nearer the answer, or check "
            "the size of the load and of the noise."
        )
    deviations = np.sqrt(variances.clip(0))
    columns = [*(slice(part * count, (part + 1) * count) for part in range(6)), -1]
    histories = [Uncertain(means[:, one], deviations[:, one]) for one in columns]
    fields: list[Any] = [*histories, covariance[2 * count : -1, 2 * count : -1], innovations]
    return Filtered(*fields)


def kalman_filter(
    records: ArrayLike,
    sensors: Sequence[tuple[int, Quantity]],
    mass: ArrayLike,
    stiffness: ArrayLike,
    dashpot: ArrayLike,
    load: LoadFilter,
    noise: ArrayLike,
    *,
    levels: Sequence[int] = (),
) -> Filtered:
    """Estimate the motion and the load of a known shear building (eqs. 42-43 and Table 1).

    Parameters
    ----------
    records, sensors, mass, load, noise, levels
        As for `extended_kalman_filter`.
    stiffness, dashpot : float or array_like, shape (storey,)
        N/m and N s/m. They are held.

    Returns
    -------
    Filtered
    """
    return extended_kalman_filter(
        records, sensors, mass, stiffness, dashpot, load, noise, levels=levels, doubt=0.0
    )


def _checked(
    records: ArrayLike, sensors: Sequence[tuple[int, Quantity]], count: int
) -> tuple[Array, Array, Array]:
    """Return the records, how often each channel integrates acceleration, and its floor from 0."""
    try:
        values = np.array(records, dtype=float, order="C")
    except (TypeError, ValueError):
        raise InputError("The records must be numbers, in an array of shape (time, channel).") from None
    values = values[:, None] if values.ndim == 1 else values
    if values.ndim != 2 or values.shape[1] != len(sensors) or not values.size:
        raise InputError(f"The records have the shape {values.shape}, but need (time, {len(sensors)}).")
    if np.isinf(values).any() or np.isnan(values).all(axis=0).any():
        raise InputError("Each channel needs some samples, and none may be infinite. NaN marks a gap.")
    for level, quantity in sensors:
        if level not in range(1, count + 1) or quantity not in _QUANTITIES:
            raise InputError(
                f"Sensor ({level!r}, {quantity!r}) needs a level from 1 to {count}, and one of: "
                f"{', '.join(_QUANTITIES)}."
            )
    orders = np.array([_QUANTITIES.index(quantity) for _, quantity in sensors])
    return values, orders, np.array([int(level) - 1 for level, _ in sensors])
