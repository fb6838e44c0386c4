"""What the published methods return."""

from dataclasses import dataclass, field, replace

import numpy as np

from driftline._arrays import Array
from driftline.filters._results import ReadOnlyArrays
from driftline.notices import Notice


@dataclass(frozen=True, eq=False)
class ChainEstimate(ReadOnlyArrays):
    """An identified chain of masses, springs and dashpots.

    A part is a storey or a layer. Parts and levels run from the ground up in a building, and from the
    surface down in soil. The levels include the base.

    Attributes
    ----------
    stiffness, dashpots, masses : ndarray, shape (part,)
        N/m, N s/m and kg.
    mass_damping : float
        The part of the damping that is proportional to mass, 1/s. Some methods take it as given.
    covariance : ndarray, shape (3 * part, 3 * part)
        Of the natural logarithms of `stiffness`, `dashpots` and `masses`, in that order, so that 0.01
        squared means 1 %. It is zero for what was given. Each method says what it does not count.
    determined : ndarray of bool, shape (part,)
        False where the stiffness should not be relied on: it rests on interpolated floors, its standard
        deviation is over 10 %, it is beside a level without a sensor and any such part's is over 3 %, or the
        fit failed one of the checks named in `warnings`.
    frequencies, damping : ndarray, shape (mode,)
        Of the identified chain, lowest first: Hz, and ratios of critical damping.
    acceleration, velocity, displacement : ndarray, shape (time, level)
        Absolute acceleration in m/s2; velocity and displacement relative to the base, in m/s and m.
    misfit : float
        How far the chain, driven by the base record alone, misses the measured accelerations relative to
        the base: RMS of the difference over RMS of the records, in `band`.
    band : tuple of float
        The band that was fitted, Hz. 0 and infinity mean no limit.
    warnings : tuple of str
        What was left out, interpolated or found wanting: the texts of `notices`.
    notices : tuple of Notice
        The same with their codes, the most severe first.
    """

    stiffness: Array
    dashpots: Array
    masses: Array
    mass_damping: float
    covariance: Array
    determined: Array
    frequencies: Array
    damping: Array
    acceleration: Array
    velocity: Array
    displacement: Array
    misfit: float
    band: tuple[float, float]
    warnings: tuple[str, ...]
    notices: tuple[Notice, ...] = field(default=(), kw_only=True)

    @property
    def stiffness_interval(self) -> Array:
        """The 95 % interval that `covariance` implies, N/m, shape (part, 2)."""
        deviations = np.sqrt(self.covariance.diagonal()[: len(self.stiffness)])
        return self.stiffness[:, None] * np.exp(np.outer(deviations, [-1.96, 1.96]))


@dataclass(frozen=True, eq=False)
class SoilEstimate(ChainEstimate):
    """A `ChainEstimate` of a soil column of unit area.

    Attributes
    ----------
    boundaries : ndarray, shape (layer + 1,)
        The depths of the levels, m.
    vs : ndarray, shape (layer,)
        Shear-wave velocity from each stiffness and the given density, m/s. The standard deviation of its
        logarithm is half that of the stiffness.
    history : ndarray, shape (pass, moment, 3, layer)
        The filter's stiffnesses, dashpots and masses as each pass goes through the record.
    history_time : ndarray, shape (moment,)
        Up to 200 moments, in s from the first sample.
    """

    boundaries: Array
    vs: Array
    history: Array | None = None
    history_time: Array | None = None


@dataclass(frozen=True, eq=False)
class IntegralFilterEstimate(ChainEstimate):
    """A `ChainEstimate` from Linear Integral Filters.

    Attributes
    ----------
    ratios : ndarray, shape (2 * storey - 1,)
        The paper's parameters k1/m1, k2/m1, k2/m2, ..., kn/mn, 1/s2.
    ratio_history : ndarray, shape (time, 2 * storey - 1), or None
        Their recursive estimates, if a forgetting factor was given. They hold the starting values until the
        filters have filled.
    window : float
        The integration period of the filters, s.
    observer_gain : float
        The gain that gave `displacement` and `velocity`.
    """

    ratios: Array
    ratio_history: Array | None
    window: float
    observer_gain: float


@dataclass(frozen=True, eq=False)
class ParametricEstimate(ChainEstimate):
    """A `ChainEstimate` from the parametric Kalman filter.

    Column 0 of `acceleration` is the ground's, recovered if it was unknown. `misfit` is the share of the
    records' RMS that the chain leaves under the load that suits them best. A dashpot can come out negative.

    Attributes
    ----------
    forces : ndarray, shape (time, loaded floor)
        The measured or recovered forces, N, less their means.
    stiffness_history : ndarray, shape (time, storey), or None
        The estimate after each sample, from the recursive form. NaN before the first sample used, and for
        a storey that cannot be known.
    ground_known : bool
        False if the records cannot show the ground. The first storey, the ground's motion and every
        displacement then rest on a guess.
    """

    forces: Array
    stiffness_history: Array | None
    ground_known: bool


def flipped(estimate: ChainEstimate) -> ChainEstimate:
    """Return the estimate with its parts and levels in the opposite order."""
    names = ("stiffness", "dashpots", "masses", "determined", "acceleration", "velocity", "displacement")
    order = np.arange(len(estimate.covariance)).reshape(3, -1)[:, ::-1].ravel()
    reversed_fields = {name: getattr(estimate, name)[..., ::-1].copy() for name in names}
    return replace(estimate, covariance=estimate.covariance[np.ix_(order, order)], **reversed_fields)
