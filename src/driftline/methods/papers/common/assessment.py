"""From a fitted chain to a result: the motion of its levels, and which stiffnesses are determined."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array, finite_differences
from driftline.filters import KalmanFilter, LinearModel, smooth
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.chain import Chain, by_level
from driftline.methods.papers.common.iteration import ChainFit
from driftline.methods.papers.common.levels import LevelRecords
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.notices import Notice, Notices, ranked
from driftline.signals.filtering import Band, band_passed, rms, sharpened


def assess(
    fit: ChainFit,
    records: LevelRecords,
    band: Band,
    *,
    supported: Array | bool = True,
    notices: Sequence[Notice] = (),
    states: Array | None = None,
) -> ChainEstimate:
    """Return the result, from the base up.

    `supported` is False for the parts that the method itself cannot determine. `states` are displacements
    and velocities, shape (time, 2 * part); without them, the records are smoothed through the chain.
    """
    chain, notices = fit.chain, Notices([*records.notices, *notices])
    errors = _errors(chain, records, band, _initial_state(chain, records))
    motion = band_passed(np.nan_to_num(records.relative), band, records.dt)
    misfit = float(np.linalg.norm(errors) / np.linalg.norm(motion))
    failures = Notices()
    if not fit.settled:
        failures.add(
            "not-converged",
            "The stiffnesses were still changing at the last pass. Allow more passes, or start closer.",
        )
    if not misfit <= thresholds.LARGEST_MISFIT:
        failures.add(
            "poor-fit",
            f"The model misses the records by {100 * misfit:.0f} % of their size, so its values "
            "should not be relied on. Check the sensors' levels and signs and the starting values; the "
            "structure may also not act as a linear shear chain.",
        )
    if len(records.levels) == 1 and chain.size > 1:
        failures.add(
            "not-unique",
            "One sensor above the base can fit quite different stiffnesses equally well. Add one.",
        )
    deviations = np.sqrt(fit.covariance.diagonal()[: chain.size])
    between_sensors = records.measured[:-1] & records.measured[1:]
    linear = np.all(deviations[~between_sensors] <= thresholds.LARGEST_SHARED_DEVIATION)
    precise = (deviations <= thresholds.LARGEST_DEVIATION) & (between_sensors | linear)
    if not precise.all():
        notices.add(
            "undetermined",
            f"The records do not determine {np.sum(~precise)} of the stiffnesses, which may lie outside "
            "their intervals. Add sensors, or use a record that excites higher modes.",
        )
    if states is None:
        states = _smoothed_states(chain, records, len(records.base))
    acceleration = np.column_stack([records.base, states @ chain.acceleration_matrix.T])
    determined = precise & supported & (not failures)
    return estimate_of(fit, determined, acceleration, states, misfit, band, [*notices, *failures])


def estimate_of(
    fit: ChainFit,
    determined: Array,
    acceleration: Array,
    states: Array,
    misfit: float,
    band: Band,
    notices: Sequence[Notice],
) -> ChainEstimate:
    """Return what all of the methods report."""
    chain, (displacement, velocity), found = fit.chain, by_level(states), tuple(ranked(notices))
    return ChainEstimate(
        stiffness=chain.stiffness,
        dashpots=chain.dashpots,
        masses=chain.masses,
        mass_damping=float(chain.mass_damping),
        covariance=fit.covariance,
        determined=determined,
        frequencies=chain.omega / (2 * np.pi),
        damping=chain.damping,
        acceleration=acceleration,
        velocity=velocity,
        displacement=displacement,
        misfit=misfit,
        band=(float(band[0]), float(band[1])),
        warnings=tuple(notice.text for notice in found),
        notices=found,
    )


def _smoothed_states(chain: Chain, records: LevelRecords, samples: int) -> Array:
    """Smooth the first `samples`, allowing errors at the base and unknown forces on each mass."""
    size = chain.size
    transition, held, ramp = chain.discretised(records.dt)
    level = 0.1  # of the records' RMS; only the ratio of the noises shapes the estimate
    forces = (level * rms(records.base)) ** 2 * (1 + np.eye(size))
    model = LinearModel(
        transition,
        chain.acceleration_matrix[records.levels - 1],
        held @ forces @ held.T,
        np.diag((level * rms(records.floors)) ** 2),
        input_matrix=-np.column_stack([held.sum(axis=1), ramp.sum(axis=1)]),
    )
    base = sharpened(records.base)
    inputs = np.column_stack([base, np.diff(base, append=base[-1])])
    start = KalmanFilter(model, np.zeros(2 * size), chain.motion_prior(rms(base)))
    return smooth(start, records.floors[:samples], inputs[:samples]).means


def _initial_state(chain: Chain, records: LevelRecords) -> Array:
    return _smoothed_states(chain, records, round(5 * 2 * np.pi / chain.omega[0] / records.dt) + 1)[0]


def _errors(chain: Chain, records: LevelRecords, band: Band, initial: Array) -> Array:
    """Return the records less the chain's response to the base alone, in `band`, and zero in gaps."""
    states = chain.states(np.outer(-sharpened(records.base), np.ones(chain.size)), records.dt, initial)
    predicted = states @ chain.acceleration_matrix[records.levels - 1].T
    return band_passed(np.nan_to_num(records.floors - predicted), band, records.dt)


def cross_checked(fit: ChainFit, unknowns: Unknowns, records: LevelRecords, band: Band) -> ChainFit:
    """Add S + d d' to a filter's covariance: S = (J'J + prior precision)^-1 and d = -S J' errors.

    A filter linearises about a moving estimate, and mistakes the movement for information about what the
    records hardly determine. Linearising once, at the final estimate, does not. S is the covariance of
    that least-squares problem, and d its Gauss-Newton step.
    """
    values, prior = unknowns.of(fit.chain), unknowns.prior
    initial = _initial_state(fit.chain, records)

    def errors_at(offsets: Array) -> Array:
        return _errors(unknowns.chain(values + prior * offsets), records, band, initial)

    errors = errors_at(0 * prior)
    whitened = finite_differences(errors_at, 0 * prior, 1e-5) / rms(errors)[:, None]
    jacobian = whitened.reshape(errors.size, -1)
    # Filtering leaves fewer independent samples.
    share = min(2 * records.dt * band[1], 1.0) - 2 * records.dt * band[0]
    spread = np.linalg.inv(share * jacobian.T @ jacobian + np.eye(len(values)))
    move = -spread @ (share * jacobian.T @ (errors / rms(errors)).ravel())
    added = (spread + np.outer(move, move)) * np.outer(prior, prior)
    return replace(fit, covariance=fit.covariance + unknowns.padded(added))
