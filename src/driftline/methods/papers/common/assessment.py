"""From a fitted chain to a result: the motion of its levels, and how far it can be trusted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.filters import KalmanFilter, LinearModel, smooth
from driftline.methods.papers.common.chain import Chain, by_level
from driftline.methods.papers.common.iteration import ChainFit, unknown_motion
from driftline.methods.papers.common.levels import LevelRecords
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.notices import Notice, Notices, ranked
from driftline.signals.filtering import Band, band_passed, rms, sharpened

_LARGEST_MISFIT = 0.2
LARGEST_DEVIATION, _LARGEST_SHARED_DEVIATION = 0.1, 0.03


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

    `supported` is False for the parts that the method itself cannot vouch for. `states` are displacements
    and velocities, shape (time, 2 * part); without them, the records are smoothed through the chain.
    """
    chain, notices = fit.chain, Notices([*records.notices, *notices])
    misfit = _misfit(chain, records, band)
    failures = Notices()
    if not fit.settled:
        failures.add(
            "not-converged",
            "The stiffnesses were still changing at the last pass. Allow more passes, or start closer.",
        )
    if not misfit <= _LARGEST_MISFIT:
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
    # Across a level without a sensor, stiffnesses trade against each other along a curve that a covariance
    # describes only nearby.
    measured = np.isin(np.arange(chain.size + 1), [0, *records.levels])
    between_sensors = measured[:-1] & measured[1:]
    linear = np.all(deviations[~between_sensors] <= _LARGEST_SHARED_DEVIATION)
    precise = (deviations <= LARGEST_DEVIATION) & (between_sensors | linear)
    if not precise.all():
        notices.add(
            "undetermined",
            f"The records do not determine {np.sum(~precise)} of the stiffnesses, which may lie outside "
            "their intervals. Add sensors, or use a record that excites higher modes.",
        )
    if states is None:
        states = _smoothed_states(chain, records, len(records.base))
    displacement, velocity = by_level(states)
    found = tuple(ranked([*notices, *failures]))
    return ChainEstimate(
        stiffness=chain.stiffness,
        dashpots=chain.dashpots,
        masses=chain.masses,
        mass_damping=chain.mass_damping,
        covariance=fit.covariance,
        determined=precise & supported & (not failures),
        frequencies=chain.omega / (2 * np.pi),
        damping=chain.damping,
        acceleration=np.column_stack([records.base, states @ chain.acceleration_matrix.T]),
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
    start = KalmanFilter(model, np.zeros(2 * size), unknown_motion(chain, base))
    return smooth(start, records.floors[:samples], inputs[:samples]).means


def _initial_state(chain: Chain, records: LevelRecords) -> Array:
    return _smoothed_states(chain, records, round(5 * 2 * np.pi / chain.omega[0] / records.dt) + 1)[0]


def _errors(chain: Chain, records: LevelRecords, band: Band, initial: Array) -> Array:
    """Return the records less the chain's response to the base alone, in `band`, and zero in gaps."""
    states = chain.states(np.outer(-sharpened(records.base), np.ones(chain.size)), records.dt, initial)
    predicted = states @ chain.acceleration_matrix[records.levels - 1].T
    return band_passed(np.nan_to_num(records.floors - predicted), band, records.dt)


def _misfit(chain: Chain, records: LevelRecords, band: Band) -> float:
    errors = _errors(chain, records, band, _initial_state(chain, records))
    motion = band_passed(np.nan_to_num(records.relative), band, records.dt)
    return float(np.linalg.norm(errors) / np.linalg.norm(motion))


def cross_checked(fit: ChainFit, unknowns: Unknowns, records: LevelRecords, band: Band) -> ChainFit:
    """Widen a filter's covariance by a least-squares view of the same estimate.

    A filter linearises about a moving estimate, and mistakes the movement for information about what the
    records hardly determine. Linearising once, at the final estimate, does not. Its covariance is added, and
    so is the square of the step by which it would move the estimate.
    """
    values, prior = unknowns.of(fit.chain), unknowns.prior
    initial = _initial_state(fit.chain, records)
    errors = _errors(fit.chain, records, band, initial)
    scale, nudge = rms(errors), 1e-5
    slopes = np.column_stack(
        [
            ((errors - _errors(unknowns.chain(values + step), records, band, initial)) / scale).ravel()
            for step in np.diag(nudge * prior)
        ]
    )
    slopes /= nudge
    # Filtering leaves fewer independent samples.
    share = min(2 * records.dt * band[1], 1.0) - 2 * records.dt * band[0]
    spread = np.linalg.inv(share * slopes.T @ slopes + np.eye(len(values)))
    move = spread @ (share * slopes.T @ (errors / scale).ravel())
    added = (spread + np.outer(move, move)) * np.outer(prior, prior)
    return replace(fit, covariance=fit.covariance + unknowns.padded(added))
