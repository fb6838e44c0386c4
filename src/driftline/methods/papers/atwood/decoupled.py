"""One small extended Kalman filter for each storey of a tall building: Appendix D of the Atwood report."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.filters import DividedDifferenceFilter, ExtendedKalmanFilter
from driftline.methods.papers.atwood.start import retuned
from driftline.methods.papers.common.assessment import assess
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.iteration import (
    ChainFit,
    FilterRecords,
    FilterType,
    Iteration,
    Schedule,
    fit_chain,
)
from driftline.methods.papers.common.levels import LevelRecords, level_records
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.splines import filled, interpolation_notice
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.methods.papers.thresholds import LARGEST_DEVIATION
from driftline.records.observations import Observations
from driftline.signals.filtering import Band, band_passed, integrated, settling_samples


def identify_by_decoupled_ekf(
    observations: Observations,
    masses: ArrayLike,
    stiffness: ArrayLike,
    *,
    heights: ArrayLike = 1.0,
    damping: float = 0.05,
    mass_damping: float = 0.0,
    band: Band | None = None,
    noise: float | None = None,
    passes: int = 15,
    weight: float = 10.0,
    iteration: Iteration = "record",
    derivatives: Literal["exact", "dd1"] = "exact",
) -> ChainEstimate:
    """Identify a building storey by storey, after filling in the missing floors with a spline.

    Each storey is an oscillator driven by the floor below it and by the inertia of the floors above
    (equations D.2 to D.4). Its filter observes the drift, from twice-integrated accelerations (D.5 to D.14).

    Parameters
    ----------
    observations : Observations
        Accelerations at level 0, at the roof, and at as many other floors as there are.
    masses, stiffness, damping, noise, passes, weight, iteration
        As for `identify_by_ekf`.
    derivatives : {"exact", "dd1"}
        How each storey's filter is linearised: by its Jacobians, or by the report's divided differences.
    mass_damping : float
        A known damping proportional to mass, 1/s, beside the dashpots.
    heights : float or array_like, shape (storey,)
        Storey heights from the bottom up. Only their ratios matter.
    band : tuple of float, optional
        Hz. By default it starts just under the first frequency, and ends at the highest mode that the spline
        can follow, both taken from a first identification. The top storeys hardly drift in the first mode,
        so one that this leaves uncertain by over 10 % is tried again from just under the second frequency.
        Without a lower limit, noise makes the drifts wander.

    Returns
    -------
    ChainEstimate
        The covariance is that of each storey's filter, widened where its innovations are larger or less
        white than it expects. It does not count the bias of the spline, which reaches every storey below an
        interpolated floor, nor the correlation between storeys, wrong masses or sensor gains, or a structure
        that is not a linear shear chain. The motion is that of the records smoothed through the identified
        chain; `fill_floors` gives the spline's.

    Raises
    ------
    AnalysisError
        If the roof has no sensor, the records cannot be used, or a filter diverges.
    """
    schedule = Schedule(storey_filter(derivatives), noise, passes, weight, iteration)
    chain = Chain.of_building(masses, stiffness, damping, mass_damping)
    records = level_records(observations, np.arange(chain.size + 1.0))
    chain = retuned(chain, records)
    acceleration = filled(records, heights, "not-a-knot")

    def fit_in(bands: Sequence[Band], schedule: Schedule) -> ChainFit:
        by_band = [storey_records(chain, acceleration, records, band) for band in bands]
        return _fit_storeys(chain, by_band, schedule)

    if band is None:
        trial = fit_in(
            filter_bands(chain, len(records.levels))[:1], replace(schedule, passes=1, iteration="record")
        ).chain
        bands = filter_bands(trial, len(records.levels))
    else:
        bands = [band]
    # A storey's drift needs the floor below it, and its shear needs all the floors above.
    supported = np.logical_and.accumulate(records.measured[::-1])[::-1][:-1]
    notices = interpolation_notice(records)
    return assess(fit_in(bands, schedule), records, bands[0], supported=supported, notices=notices)


def storey_filter(derivatives: str) -> FilterType:
    """Return the filter that the option names."""
    check_options(derivatives=derivatives)
    return DividedDifferenceFilter if derivatives == "dd1" else ExtendedKalmanFilter


def filter_bands(chain: Chain, sensors: int) -> list[Band]:
    """Return the band from the first mode up and, if there is room for one, the band from the second."""
    frequencies = chain.omega / (2 * np.pi)
    # A spline needs about two sensors for each half wave of a mode.
    last = chain.size - 1 if sensors == chain.size else sensors // 2
    highest = max(frequencies[last], 2 * frequencies[0])
    return [(0.9 * frequency, highest) for frequency in frequencies[: 2 if last > 1 else 1]]


def storey_records(
    chain: Chain, acceleration: Array, records: LevelRecords, band: Band
) -> list[FilterRecords]:
    """Return the `decoupled` storeys of whole records, filtered to `band`."""
    passed = band_passed(acceleration, band, records.dt)
    velocity, displacement = integrated(passed[:, 1:] - passed[:, :1], records.dt)
    skip = settling_samples(records.relative, band, 2 * np.pi / chain.omega[0], records.dt)
    return [replace(one, skip=skip) for one in decoupled(chain, passed, velocity, displacement, records.dt)]


def decoupled(
    chain: Chain, passed: Array, velocity: Array, displacement: Array, dt: float
) -> list[FilterRecords]:
    """Return each storey's drift, and its input a_(i-1) + (shear_i - m_i a_i) / m_i: equations D.2 to D.4.

    `passed` is the absolute acceleration of every level. The other two are the floors', relative to the base.
    """
    inertia = chain.masses * passed[:, 1:]
    drag = chain.masses * chain.mass_damping * velocity
    shears = np.cumsum((inertia + drag)[:, ::-1], axis=1)[:, ::-1]
    inputs = passed[:, :-1] + (shears - inertia) / chain.masses
    drifts, channel = np.diff(displacement, axis=1, prepend=0.0), np.array([[0, 2]])
    return [FilterRecords(inputs[:, i], drifts[:, [i]], channel, dt) for i in range(chain.size)]


def oscillator(chain: Chain, storey: int) -> Unknowns:
    """Return the unknowns of one storey on its own."""
    return Unknowns(Chain(chain.masses[[storey]], chain.stiffness[[storey]], chain.dashpots[[storey]]))


def _fit_storeys(start: Chain, by_band: list[list[FilterRecords]], schedule: Schedule) -> ChainFit:
    """Fit each storey in the first band, and in a later one if that leaves it undetermined."""
    fits, covariance = [], np.zeros((3 * start.size, 3 * start.size))
    for storey in range(start.size):
        attempts = []
        for storeys in by_band:
            attempts.append(fit_chain(oscillator(start, storey), storeys[storey], schedule))
            if attempts[-1].covariance[0, 0] < LARGEST_DEVIATION**2:
                break
        fits.append(min(attempts, key=lambda fit: fit.covariance[0, 0]))
        covariance[storey :: start.size, storey :: start.size] = fits[-1].covariance
    stiffness, dashpots = np.hstack([[fit.chain.stiffness, fit.chain.dashpots] for fit in fits])
    chain = replace(start, stiffness=stiffness, dashpots=dashpots)
    return ChainFit(chain, covariance, all(fit.settled for fit in fits))
