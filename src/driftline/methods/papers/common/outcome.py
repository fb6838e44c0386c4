"""From a published method's estimate to the `Outcome` that every method gives a job."""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.inference.posterior import Covariance
from driftline.methods.likelihood.thresholds import TOTAL_MASS_DEVIATION
from driftline.methods.outcome import MOST_MODES, ModeEstimates, Motion, Outcome, Settings, Uncertain, realism
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.results import ChainEstimate, ParametricEstimate, SoilEstimate, flipped
from driftline.methods.papers.common.review import Review, Reviewer
from driftline.models.readout import Readout
from driftline.models.soil import SoilColumn
from driftline.models.structure import Structure
from driftline.records.observations import Observations
from driftline.signals.filtering import WHOLE_BAND, band_passed, derivative, rms
from driftline.signals.fourier import hats


def chain_of(estimate: ChainEstimate) -> Chain:
    """Return the chain of an estimate that runs from the base up."""
    return Chain(estimate.masses, estimate.stiffness, estimate.dashpots, estimate.mass_damping)


def outcome_of(
    estimate: ChainEstimate,
    observations: Observations,
    structure: Structure,
    settings: Settings,
    details: dict[str, str],
) -> Outcome:
    """Return the outcome, with intervals that also count how far the chain misses the records."""
    soil = estimate if isinstance(estimate, SoilEstimate) else None
    upward = flipped(soil) if soil else estimate
    chain, order = chain_of(upward), slice(None, None, -1 if soil else 1)
    size, positions = chain.size, soil.boundaries[::-1] if soil else structure.positions
    balanced = isinstance(estimate, ParametricEstimate)
    stations, dt, band = observations.stations, observations.dt, settings.band or WHOLE_BAND
    in_fit = np.array([s.used and s.role == "fit" and (balanced or not s.integrations) for s in stations])
    fitted = Readout.of(stations, replace(structure, positions=positions)).only(in_fit)
    shaken = settings.load.kind == "ground" or 0 in fitted.levels
    loaded = [0] * shaken + list(settings.load.levels)
    # A check sensor inside a soil layer has a level of its own, between two of the chain's.
    between = hats(-structure.positions, -positions) if soil else np.eye(size + 1)
    histories = [values @ between.T for values in (upward.acceleration, upward.velocity, upward.displacement)]
    everyone, gaps = Readout.of(stations, structure), np.isnan(observations.values)
    readings = _readings(everyone, histories, dt)
    offsets = np.where(gaps, 0, observations.values - readings).sum(axis=0) / np.sum(~gaps, axis=0).clip(1)
    records = np.where(gaps, readings, observations.values - offsets)
    review = Reviewer(records[:, in_fit], dt, fitted, loaded, band).review(chain)

    covariance, shared = upward.covariance.copy(), (structure.mass_uncertainty or 0.0) ** 2 * np.eye(size)
    of_stiffness = covariance[:size, :size]
    if not balanced:  # which has counted the review already
        of_stiffness += review.covariance + np.diag(thresholds.UNDETERMINED_DEVIATION**2 * ~upward.determined)
    if soil:
        of_stiffness += _lumping_error(soil, structure) ** 2 * (1 + np.eye(size))
    of_stiffness += shared

    def in_band(values: Array) -> Array:
        return band_passed(values, band, dt, causal=False)

    measured, rebuilt = np.where(gaps, np.nan, in_band(records)), in_band(readings)
    modelled = rebuilt.copy()
    modelled[:, in_fit] = in_band(review.modelled + records[:, in_fit].mean(axis=0))
    errors = [rms((measured - version)[:, in_fit]) for version in (rebuilt, modelled)]
    error = float(np.median(errors / rms(measured[:, in_fit]), axis=1).max())
    sensed = np.isin(np.arange(len(between)), everyone.levels[in_fit])
    deviation = np.sqrt(of_stiffness.diagonal())[order][structure.part]
    width = 4 * np.pi / chain.omega[0] / dt

    slowest = max(estimate.band[0], 1 / (dt * len(measured)))
    fastest = min(estimate.band[1], 0.5 / dt)
    # The workflow names the parts that are not determined.
    notices = [notice for notice in estimate.notices if notice.code != "undetermined"]
    ratios = _part_damping(chain, covariance, review, order)
    return Outcome(
        log_value=np.log(soil.vs if soil else estimate.stiffness),
        covariance=of_stiffness[order, order] / structure.exponent**2,
        shared_covariance=shared if shared.any() else None,
        ambiguity=np.zeros(size),
        unexplained=review.unexplained,
        mass_deviation=_mass_deviation(structure, chain, review),
        modes=_modes(chain, covariance, review, between, fastest),
        motion=_motion(in_band(histories[0]), in_band(histories[2]), error, sensed, deviation, width),
        measured=measured,
        modelled=modelled,
        band=(slowest, fastest),
        log_damping=ratios if soil or structure.damping_model == "storey" else None,
        notices=tuple(dict.fromkeys([*notices, *review.notices])),
        details=details
        | {"Signal that the model leaves unexplained": f"{100 * review.unexplained:.0f} % of the RMS"},
    )


def _lumping_error(estimate: SoilEstimate, structure: Structure) -> float:
    """Return 2 log(f_1 of the job's model / f_1 of the chain), for the same velocities."""
    density = estimate.stiffness * np.diff(estimate.boundaries) / estimate.vs**2
    column = SoilColumn(
        estimate.boundaries, estimate.vs, density, model="wave" if structure.model == "wave" else "lumped"
    )
    return float(2 * np.log(column.modes().frequency[0] / estimate.frequencies[0]))


def _mass_deviation(structure: Structure, chain: Chain, review: Review) -> float:
    """Return the deviation of the log total mass. Masses found to differ from the job's add to it."""
    if structure.is_site:
        return 0.0
    if structure.mass_uncertainty is not None:
        return structure.mass_uncertainty
    differences = rms(np.log(chain.masses / structure.mass))
    return float(np.hypot(TOTAL_MASS_DEVIATION * realism(review.unexplained), differences))


def _readings(sensors: Readout, histories: list[Array], dt: float) -> Array:
    """Return what the sensors would record, shape (time, sensor)."""
    acceleration, velocity, displacement = histories
    ground = acceleration[:, 0]
    motions = np.stack([acceleration - ground[:, None], velocity, displacement])
    readings = motions[sensors.integrations, :, sensors.levels]
    for reading, integrations, relative in zip(readings, sensors.integrations, sensors.relative, strict=True):
        if not relative and integrations:
            slowest = 4 / (dt * len(ground))
            reading += band_passed(derivative(ground, dt, -integrations), (slowest, np.inf), dt, causal=False)
        elif not relative:
            reading += ground
    return readings.T


def _motion(
    acceleration: Array, displacement: Array, error: float, sensed: Array, deviation: Array, width: float
) -> Motion:
    """Give each history a deviation that follows its envelope over `width` samples.

    `error` is the share by which the records are missed, and `deviation` the deviation of each cell's log
    stiffness: its drift is its shear over that stiffness.
    """

    def size(values: Array) -> Array:
        envelope = ndimage.uniform_filter1d(values**2, max(int(width), 1), axis=0).clip(0)
        return np.sqrt((envelope + np.mean(values**2, axis=0)) / 2)

    drift = np.diff(displacement, axis=1, prepend=0.0)
    sizes, of_stiffness = size(acceleration), np.append(0.0, deviation) * size(drift)
    typical = np.sqrt(np.mean(sizes**2, axis=1, keepdims=True))
    unsensed = np.hypot(2 * error, deviation.max() / 2) * typical
    accumulated = np.sqrt(np.cumsum(of_stiffness**2, axis=1))
    return Motion(
        Uncertain(acceleration, np.where(sensed, error * sizes, unsensed)),
        Uncertain(displacement, np.hypot(error * size(displacement), accumulated)),
        Uncertain(drift, np.hypot(error * size(drift), of_stiffness)),
    )


def _damping_deviation(review: Review) -> float:
    """Return the relative deviation that the form of the damping and the misfit add to any ratio."""
    of_misfit = min(thresholds.DAMPING_MISFIT_DEVIATION * review.unexplained, 1)
    return float(np.hypot(thresholds.DAMPING_FORM_DEVIATION, of_misfit))


def _part_damping(chain: Chain, covariance: Array, review: Review, order: slice) -> Uncertain:
    """Return log(c omega_1 / 2k), the log of each dashpot's ratio at the first frequency."""
    ratios = (chain.dashpots * chain.omega[0] / (2 * chain.stiffness)).clip(1e-6)
    jacobian = np.kron([-1, 1, 0], np.eye(chain.size))
    variances = np.sum(jacobian @ covariance * jacobian, axis=1) + _damping_deviation(review) ** 2
    # A chain that misses the records cannot share the first mode's damping out between its parts.
    shared_out = np.log(ratios / max(chain.damping[0], 1e-6)) / 2
    variances += (min(review.unexplained / thresholds.POOR_FIT, 1) * shared_out) ** 2
    return Uncertain(np.log(ratios)[order], np.sqrt(variances.clip(max=9))[order])


def _modes(chain: Chain, covariance: Array, review: Review, between: Array, highest: float) -> ModeEstimates:
    count = int(np.clip(np.sum(chain.omega <= 2 * np.pi * highest), 1, MOST_MODES))

    def properties(logs: Array) -> Array:
        found = np.array([chain.stiffness, chain.dashpots, chain.masses])
        stiffness, dashpots, masses = np.exp(logs).reshape(3, -1) * found
        other = Chain(masses, stiffness, dashpots, chain.mass_damping)
        return np.append(np.log(other.omega[:count] / (2 * np.pi)), other.damping[:count])

    logs = np.zeros(len(covariance))
    values = properties(logs)
    deviations = Covariance(covariance, covariance).propagate(properties, logs).deviation
    damping = values[count:]
    spread = np.linalg.norm(
        [deviations[count:], _damping_deviation(review) * damping, review.damping[:count] - damping], axis=0
    )
    return ModeEstimates(
        Uncertain(values[:count], np.hypot(deviations[:count], review.unexplained / 2)),
        Uncertain(damping.clip(0), np.maximum(spread, -damping)),
        between @ chain.system.modes().shape[:, :count],
    )
