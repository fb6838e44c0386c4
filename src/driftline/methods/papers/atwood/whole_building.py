"""One extended Kalman filter for a whole low-rise frame: Appendix C of the Atwood report."""

import numpy as np
from numpy.typing import ArrayLike

from driftline.filters import ExtendedKalmanFilter
from driftline.methods.papers.atwood.start import retuned
from driftline.methods.papers.common.assessment import assess, cross_checked
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.iteration import FilterRecords, Iteration, Schedule, fit_chain
from driftline.methods.papers.common.levels import level_records
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.records.observations import Observations
from driftline.signals.filtering import WHOLE_BAND, Band


def identify_by_ekf(
    observations: Observations,
    masses: ArrayLike,
    stiffness: ArrayLike,
    *,
    damping: float = 0.05,
    mass_damping: float | None = None,
    band: Band | None = None,
    noise: float | None = None,
    passes: int = 15,
    weight: float = 10.0,
    iteration: Iteration = "record",
) -> ChainEstimate:
    """Identify every storey's stiffness and dashpot with one extended Kalman filter.

    The state holds the displacements, the velocities and the logarithms of the parameters. The ground record
    drives it through Runge-Kutta steps, and it observes the absolute accelerations of the measured floors.
    Floors need not all have sensors, and their records may have gaps unless `band` is given.

    Parameters
    ----------
    observations : Observations
        Accelerations at level 0 and at one or more floors.
    masses : array_like, shape (storey,)
        Floor masses from the bottom up, kg.
    stiffness : float or array_like, shape (storey,)
        Starting values, N/m. A common factor of up to 16 either way is first taken from the records.
    damping : float
        Starting ratio in the first mode.
    mass_damping : float, optional
        Damping proportional to mass, 1/s, beside the dashpots. By default it is estimated: leaving out the
        mass term of Rayleigh damping can put stiffnesses off by tens of per cent.
    band : tuple of float, optional
        Filter all records to this band, Hz. By default they are not filtered.
    noise : float, optional
        Standard deviation of the noise as a part of each record's RMS. By default each pass takes it from
        the innovations of the one before, and one that diverges is repeated with more.
    passes : int
        The most passes over the record. They end when the stiffnesses stop changing.
    weight : float
        What the covariance of the parameters is multiplied by between passes.
    iteration : {"record", "step"}
        What the weighted iteration repeats. "step" is the report's: a sample is taken again, up to `passes`
        times in all, until the stiffnesses stop changing, and the record only to find the noise.

    Returns
    -------
    ChainEstimate
        The covariance is the filter's, widened where the innovations are larger or less white than it
        expects, plus that of least squares at the same estimate. It does not count wrong masses or sensor
        gains, a structure that is not a linear shear chain, or a second solution far from this one.

    Raises
    ------
    AnalysisError
        If the records cannot be used, or the filter diverges.
    """
    schedule = Schedule(ExtendedKalmanFilter, noise, passes, weight, iteration)
    start = Chain.of_building(masses, stiffness, damping, mass_damping or 0.0)
    records = level_records(observations, np.arange(start.size + 1.0), keep_gaps=band is None)
    unknowns = Unknowns(retuned(start, records), free_mass_damping=mass_damping is None)
    fit = fit_chain(unknowns, FilterRecords.of(records, unknowns.start, band), schedule)
    band = WHOLE_BAND if band is None else band
    return assess(cross_checked(fit, unknowns, records, band), records, band)
