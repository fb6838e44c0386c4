"""A soil column under a borehole array, by the DD1 filter: Appendix E of the Atwood report."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.filters import DividedDifferenceFilter
from driftline.methods.papers import thresholds
from driftline.methods.papers.atwood.start import retuned
from driftline.methods.papers.common.assessment import assess, cross_checked
from driftline.methods.papers.common.chain import Chain, damping_ratios
from driftline.methods.papers.common.iteration import (
    FilterRecords,
    Iteration,
    Schedule,
    fit_chain,
    path_samples,
)
from driftline.methods.papers.common.levels import fitted_records, level_records
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.common.results import SoilEstimate, flipped
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.models.column import lump
from driftline.models.soil import DEFAULT_DENSITY, SoilColumn
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.signals.filtering import Band

Lumping = Literal["top", "split"]


def identify_soil_by_dd1(
    observations: Observations,
    vs: ArrayLike,
    *,
    density: ArrayLike = DEFAULT_DENSITY,
    boundaries: ArrayLike | None = None,
    damping: float = 0.05,
    lumping: Lumping = "top",
    free_masses: bool = False,
    band: Band | None = None,
    noise: float | None = None,
    passes: int = 15,
    weight: float = 10.0,
    iteration: Iteration = "record",
) -> SoilEstimate:
    """Identify the stiffness and dashpot of each soil layer, by DD1 with Runge-Kutta steps.

    The column is a chain of unit area driven by the deepest record (equations E.1 to E.3). The filter
    observes velocities and displacements relative to it, from the integrated accelerations. The starting
    values come from a velocity profile (E.7 to E.9), scaled by the one factor that best suits the records.

    Parameters
    ----------
    observations : Observations
        Accelerations at depths that are boundaries, with one at the deepest.
    vs : float or array_like, shape (layer,)
        Starting shear-wave velocities from the surface down, m/s.
    density : float or array_like, shape (layer,)
        kg/m3.
    boundaries : array_like, shape (layer + 1,), optional
        Depths from 0 down, m. By default the surface and the depths of the fitted accelerometers.
    damping : float
        Starting ratio of every layer.
    lumping : {"top", "split"}
        The report puts a layer's mass at its top, which makes the chain softer than the soil and so
        overstates the velocities. "split" puts half at each boundary, and is the better choice for real soil.
    free_masses : bool
        Estimate the masses too, as the report does. Motion fixes masses, springs and dashpots only up to a
        common factor, so the top mass always stays as given.
    band : tuple of float, optional
        Hz. By default from just under the first frequency of the starting chain to its highest.
    noise, passes, weight, iteration
        As for `identify_by_ekf`.

    Returns
    -------
    SoilEstimate
        From the surface down. The covariance is made as in `identify_by_ekf`. It does not count the lumping
        of the masses, wrong densities, turned or miscalibrated sensors, soil that softens during the record,
        or a second solution far from this one.

    Raises
    ------
    AnalysisError
        If the records cannot be used, or the filter diverges.
    """
    schedule = Schedule(DividedDifferenceFilter, noise, passes, weight, iteration)
    if boundaries is None:
        stations = fitted_records(observations).stations
        boundaries = np.unique([0, *(each.position for each in stations if each.quantity == "acceleration")])
    profile = SoilColumn(boundaries, vs, density)
    lumped = starting_chain(profile, damping, lumping)
    records = level_records(observations, profile.positions)
    start = retuned(lumped, records)
    if band is None:
        band = (0.9 * start.omega[0] / (2 * np.pi), max(start.omega[-1], 2 * start.omega[0]) / (2 * np.pi))

    unknowns, observed = Unknowns(start, free_masses), FilterRecords.of(records, start, band, integrate=True)
    fit = cross_checked(fit_chain(unknowns, observed, schedule), unknowns, records, band)
    estimate = flipped(assess(fit, records, band, notices=_lumping_notice(lumped, profile)))
    chains = map(unknowns.chain, np.vstack(fit.paths))
    paths = np.array([[each.stiffness, each.dashpots, each.masses] for each in chains])
    return SoilEstimate(
        **vars(estimate),
        boundaries=profile.boundaries,
        vs=np.sqrt(estimate.stiffness * np.diff(profile.boundaries) / profile.density),
        history=paths[..., ::-1].reshape(len(fit.paths), -1, 3, start.size),
        history_time=records.dt * (observed.skip + path_samples(len(records.base) - observed.skip)),
    )


def starting_chain(profile: SoilColumn, damping: float, lumping: Lumping) -> Chain:
    """Return the chain of equations E.7 to E.9, from the base up."""
    check_options(lumping=lumping)
    thickness: Array = np.diff(profile.boundaries)
    masses = (profile.density * thickness)[::-1]
    stiffness = (profile.density * profile.vs**2 / thickness)[::-1]
    omega = site_frequency(profile)
    dashpots = damping_ratios(damping, 1) * (omega * masses + stiffness / omega)
    return Chain(masses if lumping == "top" else lump(masses), stiffness, dashpots)


def site_frequency(profile: SoilColumn) -> float:
    """Return the circular frequency of equation E.9, whose mean velocity is weighted by thickness, rad/s."""
    depth = profile.boundaries[-1]
    return float(2 * np.pi * (profile.vs @ np.diff(profile.boundaries) / depth) / (4 * depth))


def _lumping_notice(chain: Chain, profile: SoilColumn) -> list[Notice]:
    excess = 2 * np.pi * profile.modes().frequency[0] / chain.omega[0] - 1
    text = (
        f"Lumping the masses puts the velocities of continuous soil off by about {100 * excess:+.0f} % on "
        "average, and by more in single layers. Thinner layers reduce it, as does splitting each mass "
        "between its boundaries."
    )
    return [] if abs(excess) < thresholds.LARGEST_LUMPING_ERROR else [Notice("method-bias", text)]
