"""A shear building by the parametric Kalman filter, with its load known (PKF) or unknown (PKF-UI)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.assessment import estimate_of
from driftline.methods.papers.common.chain import Chain, by_level, damping_ratios
from driftline.methods.papers.common.iteration import ChainFit
from driftline.methods.papers.common.results import ParametricEstimate
from driftline.methods.papers.common.review import Reviewer
from driftline.methods.papers.pkf.floor_balance import Balance, BalanceFit
from driftline.methods.papers.pkf.floor_records import FloorRecords
from driftline.methods.papers.pkf.parametric import Form
from driftline.models.line import per_part
from driftline.models.readout import Readout
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.filtering import WHOLE_BAND, Band, band_passed, derivative

_NO_GROUND = Notice(
    "unknown-ground",
    "Nothing records the ground, and absolute floor motions cannot show it: the first floor is the base. "
    "The stiffness of storey 1 and the ground motion cannot be known. The values given for them are guesses, "
    "and so are that storey's drift, the displacements and the modes. Add a sensor at level 0.",
)


def identify_by_pkf(
    observations: Observations,
    masses: ArrayLike,
    *,
    unknown_ground: bool = False,
    loaded_floors: Sequence[int] = (),
    forces: ArrayLike | None = None,
    damping: ArrayLike | None = None,
    band: Band | None = None,
    form: Form = "recursive",
) -> ParametricEstimate:
    """Identify the storeys from the balance of forces on every floor, and recover an unknown load.

    No starting values are needed. The equation treats displacements and velocities as exact: noise on them
    biases the stiffnesses downwards, and 5 % of it ruins them.

    Parameters
    ----------
    observations : Observations
        Acceleration, velocity or displacement of every floor; the paper has all three, relative to the
        ground. What a floor lacks is integrated or differentiated. From absolute floor motions alone, the
        first storey and the ground motion cannot be known.
    masses : array_like, shape (storey,)
        Floor masses from the bottom up, kg.
    unknown_ground : bool
        The ground shakes and its motion is to be recovered. A sensor on it serves only as a reference.
    loaded_floors : sequence of int
        The levels on which forces act. The ground then stands still, unless it has a sensor or is unknown.
    forces : array_like, shape (time, loaded floor), optional
        N, if they were measured. By default they are recovered.
    damping : float or array_like, shape (2,), optional
        Known ratios of Rayleigh damping in the first two modes, which makes the equation nonlinear (37 to
        47). By default each storey's dashpot and a mass damping are estimated (33 and 34).
    band : tuple of float, optional
        Filter all records to this band, Hz. By default they are filtered only if some were integrated, in
        whichever of a few bands gives the chain that suits the records best.
    form : {"recursive", "batch"}
        As for `parametric_kalman_filter`.

    Returns
    -------
    ParametricEstimate
        The covariance is the filter's, scaled to the residuals, plus the distance to a fit that takes every
        sensor as noisy, plus a variance for what the chain leaves unexplained. It does not count wrong
        masses.

    Raises
    ------
    AnalysisError
        If a floor has no sensor, the loads are too many, or a stiffness comes out negative.
    """
    mass = per_part("masses", masses, np.size(masses))
    ratios = None if damping is None else damping_ratios(damping, 2)
    shaken = unknown_ground or not len(loaded_floors)
    records = FloorRecords.of(observations, len(mass), shaken=shaken, use_base=not unknown_ground)
    if shaken and not unknown_ground and records.reference != "sensor":
        raise AnalysisError(
            "PKF needs the load: a sensor at level 0, or a measured force. Where it is unknown, use PKF-UI."
        )
    balance = Balance.of(records, mass, loaded_floors, forces, ratios)
    fitted = observations.fitted()
    places = [(round(one.position), one.relative, one.integrations) for one in fitted.stations]
    sensors = Readout.at(*np.transpose(places))
    loaded = [0] * (records.reference != "fixed") + list(loaded_floors)
    reviewer = Reviewer(fitted.values, fitted.dt, sensors, loaded, band or WHOLE_BAND)
    if band is None and records.integrated:
        band = balance.best_band(lambda chain: reviewer.misfit(_from_the_ground(chain, mass)))
    fit = balance.fit(band or WHOLE_BAND, form)
    if not fit.is_positive:
        raise AnalysisError(
            "The fit gives a stiffness that is not above zero. Noise on displacements and velocities does "
            "this, as the method takes them to be exact, and so do wrong levels or signs. Give only "
            'accelerations, to have them integrated, or use the default method ("auto").'
        )
    return _estimate(balance, fit, mass, reviewer)


def _estimate(balance: Balance, fit: BalanceFit, masses: Array, reviewer: Reviewer) -> ParametricEstimate:
    records, chain, size = balance.records, fit.chain, len(masses)
    states, unknown = balance.motion(chain)
    ground = _ground(records, chain, unknown)
    acceleration = np.column_stack([ground, records.acceleration + np.outer(ground, records.relative)])
    forces = balance.applied @ balance.loaded
    if unknown.shape[1] > records.relative.any():
        forces = unknown[:, int(records.relative.any()) :]
    values = np.append(chain.stiffness, chain.dashpots)
    covariance, history = fit.covariance / np.outer(values, values), fit.history

    ground_known = records.reference != "floor"
    if not ground_known:
        chain, parts = _from_the_ground(chain, masses), np.append(0, np.arange(size - 1))
        both = np.append(parts, parts + size - 1)
        covariance = covariance[np.ix_(both, both)]
        covariance[[0, size], [0, size]] += thresholds.GUESS_DEVIATION**2
        band = (0.0, chain.omega[1] / (2 * np.pi))
        # The first storey carries the inertia of all the floors.
        drift = band_passed(-acceleration @ masses / chain.stiffness[0], band, records.dt, causal=False)
        acceleration = np.column_stack([ground - derivative(drift, records.dt, 2), acceleration])
        first = np.column_stack([drift, derivative(drift, records.dt, 1)])
        states = np.hstack(by_level(states)) + np.repeat(first, size, axis=1)
        history = None if history is None else np.pad(history, ((0, 0), (1, 0)), constant_values=np.nan)

    notices = Notices([] if ground_known else [_NO_GROUND])
    if records.integrated and unknown.size:
        notices.add(
            "slow-motion-missing",
            "Accelerations do not show slow motion, so the recovered load and the displacements lack what "
            f"lies below about {0.3 * chain.omega[0] / (2 * np.pi):.2g} Hz.",
        )
    review = reviewer.review(chain)
    covariance = np.pad(covariance, (0, size))
    covariance[:size, :size] += review.covariance
    determined = covariance.diagonal()[:size] <= thresholds.LARGEST_DEVIATION**2
    notices += [*records.notices, *review.notices]
    estimate = estimate_of(
        ChainFit(chain, covariance, True), determined, acceleration, states, review.misfit, fit.band, notices
    )
    return ParametricEstimate(
        **vars(estimate), forces=forces, stiffness_history=history, ground_known=ground_known
    )


def _from_the_ground(chain: Chain, masses: Array) -> Chain:
    """Return the whole building. If `chain` lacks the first storey, that is guessed to be like the second."""
    below = len(masses) - chain.size, 0
    stiffness, dashpots = (np.pad(each, below, "edge") for each in (chain.stiffness, chain.dashpots))
    return Chain(masses, stiffness, dashpots, chain.mass_damping)


def _ground(records: FloorRecords, chain: Chain, unknown: Array) -> Array:
    """Return the acceleration of the records' reference."""
    if records.base is not None:
        return records.base
    if records.relative.any():
        return unknown[:, 0]
    # Absolute accelerations hold no input; the ground's is what they have beyond the relative motion.
    beyond = records.acceleration - derivative(records.velocity, records.dt, 1)
    return np.average(beyond, 1, chain.masses)
