"""Identification by a spline and Linear Integral Filters: Concha and Alvarez-Icaza (2018)."""

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.assessment import assess
from driftline.methods.papers.common.chain import Chain, damping_ratios
from driftline.methods.papers.common.iteration import ChainFit
from driftline.methods.papers.common.levels import level_records
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.common.results import IntegralFilterEstimate
from driftline.methods.papers.common.splines import filled, interpolation_notice
from driftline.methods.papers.concha import observer as _observer
from driftline.methods.papers.concha.regression import (
    least_squares,
    ratios_of,
    recursive_least_squares,
    regression,
)
from driftline.models.damping import rayleigh_coefficients
from driftline.records.observations import Observations
from driftline.signals.filtering import upsampled

_WINDOW_RULE = 2.65  # the paper allows 1.8 to 2.8; on its example, lower suffers noise and higher the spline
_MOST_ROUNDS = 10


def identify_by_integral_filters(
    observations: Observations,
    masses: ArrayLike,
    stiffness: ArrayLike,
    *,
    heights: ArrayLike = 1.0,
    damping: ArrayLike = 0.05,
    known_floor: int = 1,
    window: float | None = None,
    forgetting: float | None = None,
    observer_gain: float | None = None,
) -> IntegralFilterEstimate:
    """Identify a shear building's stiffnesses and masses by linear least squares.

    A cantilever spline fills in the missing floors (equation 27). Linear Integral Filters turn the equations
    of motion into a regression on accelerations alone (22 to 24), solved for ratios of stiffness to mass (34
    or 35), from which masses and stiffnesses follow (41). The high-gain observer then gives the motion.

    Parameters
    ----------
    observations : Observations
        Accelerations at level 0 and at two or more floors, one of them the roof or the floor below it.
    masses : array_like, shape (storey,)
        Floor masses from the bottom up, kg. Only that of `known_floor` is kept; the rest are estimated.
    stiffness : float or array_like, shape (storey,)
        Rough values, N/m, which only set the first window and damping coefficients.
    heights : float or array_like, shape (storey,)
        Storey heights from the bottom up. Only their ratios matter.
    damping : float or array_like, shape (2,)
        Ratios of Rayleigh damping in the first two modes. The method takes them as known.
    known_floor : int
        The level whose mass sets the scale.
    window : float, optional
        The filters' integration period, s. By default ``2 pi / window`` is 2.65 times the highest identified
        circular frequency times the root of the share of floors that are measured, by the paper's rule.
    forgetting : float, optional
        If given, use recursive least squares, with this weight for each step of age; 1 forgets nothing. The
        result then describes the end of the record.
    observer_gain : float, optional
        As `gain` of `high_gain_observer`.

    Returns
    -------
    IntegralFilterEstimate
        The covariance counts the scatter of the residuals, and the bias that white sensor noise gives least
        squares. It does not count the bias of the spline, which can be tens of per cent, wrong damping, a
        wrong known mass or sensor gain, or a structure that is not a linear shear chain.

    Raises
    ------
    AnalysisError
        If the layout of sensors cannot work, the records cannot be used, or a ratio comes out negative.
    """
    ratios_of_damping = damping_ratios(damping, 2)
    chain = start = Chain.of_building(masses, stiffness, ratios_of_damping[0], 0.0)
    check_options(known_floor=known_floor, window=window, forgetting=forgetting, observer_gain=observer_gain)
    if known_floor > start.size:
        raise InputError(f"known_floor must be a level from 1 to {start.size}, but is {known_floor}.")
    records = level_records(observations, np.arange(start.size + 1.0))
    check_layout(records.levels, start.size)
    acceleration = filled(records, heights, "cantilever")

    # The window and the Rayleigh coefficients depend on the frequencies, so fit until those stop changing.
    for _ in range(_MOST_ROUNDS):
        omega = chain.omega
        fine, factor = upsampled(acceleration, omega[-1], records.dt)
        step = records.dt / factor
        length = max(round((window or rule_window(omega, len(records.levels))) / step), 1)
        rayleigh = rayleigh_coefficients(omega, *ratios_of_damping)
        if rayleigh[1] <= 0:
            raise InputError("This damping is negative in the higher modes: raise the second ratio.")
        problem = regression(fine, rayleigh, length, step)
        weight = (forgetting or 1.0) ** (1 / factor)
        pairs, covariance = least_squares(problem, weight)
        ratios = pairs.ravel()[:-1]
        chain, jacobian = recover(ratios, rayleigh, known_floor, start.masses[known_floor - 1])
        settled = abs(chain.omega[-1] / omega[-1] - 1) < 0.02 and abs(chain.omega[0] / omega[0] - 1) < 0.02
        if settled:
            break
    if chain.omega[-1] * records.dt > thresholds.HIGHEST_MODE * np.pi:
        raise AnalysisError(
            f"The highest mode, at {chain.omega[-1] / (2 * np.pi):.3g} Hz, is too fast for a step of "
            f"{records.dt:g} s. Give records that are sampled faster."
        )

    # Trapezoid weights overstate a squared frequency by this part of itself.
    covariance = covariance[:-1, :-1] + np.outer(ratios, ratios) * ((chain.omega[-1] * step) ** 2 / 6) ** 2
    history = None
    if forgetting is not None:
        first = ratios_of(start.masses, start.stiffness)
        filling = np.broadcast_to(first, (problem.memory, *first.shape))
        estimates = np.concatenate([filling, recursive_least_squares(problem, weight, first)])[::factor]
        history = estimates.reshape(len(estimates), -1)[:, :-1]
    gain = _observer.observer_gain(chain, observer_gain)
    estimate = assess(
        ChainFit(chain, jacobian @ covariance @ jacobian.T, settled),
        records,
        (0.0, 1 / (length * step)),
        supported=len(records.levels) == start.size,
        notices=interpolation_notice(records),
        states=_observer.observe(chain, acceleration, records.dt, gain),
    )
    return IntegralFilterEstimate(
        **vars(estimate), ratios=ratios, ratio_history=history, window=length * step, observer_gain=gain
    )


def rule_window(omega: Array, sensors: int) -> float:
    """Return the window of the paper's section 7.7 in s, given all circular frequencies of the building."""
    return float(2 * np.pi / (_WINDOW_RULE * omega[-1] * np.sqrt(sensors / len(omega))))


def recover(
    ratios: Array, rayleigh: tuple[float, float], known_floor: int, known_mass: float
) -> tuple[Chain, Array]:
    """Return the chain of equation 41, and the Jacobian of its logarithms by the ratios."""
    if not np.all(ratios > 0):
        floor = np.argmin(ratios > 0) // 2 + 1
        raise AnalysisError(
            f"The fit gives a negative stiffness beside level {floor}. Check the sensors' levels and signs, "
            "add sensors, or use a method that needs no spline."
        )
    # Along m1, k2, m2, k3, ... each logarithm is the one before plus or minus that of a ratio.
    count = len(ratios)
    walk = np.tri(count) * np.append(0.0, (-1.0) ** np.arange(count - 1))
    of_masses = walk[::2] - walk[2 * (known_floor - 1)]
    of_stiffness = of_masses + np.eye(count)[::2]
    masses, stiffness = (known_mass * np.exp(rows @ np.log(ratios)) for rows in (of_masses, of_stiffness))
    chain = Chain(masses, stiffness, rayleigh[1] * stiffness, float(rayleigh[0]))
    return chain, np.vstack([of_stiffness, of_stiffness, of_masses]) / ratios


def check_layout(levels: Array, storeys: int) -> None:
    """Raise AnalysisError if sensors on these floors leave the regression singular."""
    if len(levels) == 1 and storeys > 1:
        raise AnalysisError(
            "With one floor measured, the spline gives every drift the same history, and the storeys cannot "
            "be told apart. Add a sensor on another floor."
        )
    if storeys - levels[-1] >= 2:
        raise AnalysisError(
            f"The spline is straight above the highest sensor, at level {levels[-1]}, so the storeys there "
            f"get the same drift and cannot be separated. Put a sensor at level {storeys - 1} or {storeys}."
        )
