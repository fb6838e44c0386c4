"""The outcome of a building that only a yielding frame explains, or that no model does."""

import numpy as np

from driftline._arrays import Array
from driftline.inference.posterior import Covariance
from driftline.methods.outcome import MOST_MODES, ModeEstimates, Motion, Outcome, Uncertain
from driftline.methods.yielding import thresholds as limit
from driftline.methods.yielding.estimator import Inelastic
from driftline.methods.yielding.frame import frame_for
from driftline.models.structure import Structure
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.signals.fourier import hats, smooth

_GUESS = 0.7  # the deviation of a log stiffness that is only shear over drift, and of a log damping ratio
_NO_MODEL = (
    "No model of the storeys explains the records. The drifts between sensors are measured, but the "
    "stiffnesses are only rough guesses. Check that the sensors belong to one structure, point "
    "the same way and share a clock. Floors that twist strongly need parallel sensors at opposite edges."
)


def motion_of(found: Inelastic, building: Structure, acceleration: Uncertain | None = None) -> Motion:
    """Return the motion of every level. Without a frame, its `acceleration` is given or interpolated."""
    spans, drift = found.spans, found.drifts.history
    spreading = hats(building.elevation, building.elevation[spans.levels])
    between = ~np.isin(np.arange(len(spreading)), spans.levels)
    if found.frame is not None or acceleration is None:
        modelled = found.frame.acceleration() if found.frame else np.zeros((len(drift.value), len(spreading)))
        error = spans.acceleration - modelled[:, spans.levels]
        power = smooth(np.mean(error[:, 1:] ** 2, axis=1), max(round(1 / spans.frequency / spans.dt), 1))
        acceleration = Uncertain(
            modelled + error @ spreading.T, np.outer(np.sqrt(power), 0.1 + 1.5 * between)
        )
    # Within a span the storeys' errors cancel, so a level is as sure as the nearer end lets it be.
    variance = np.cumsum(np.pad(drift.deviation**2, ((0, 0), (1, 0))), axis=1)
    place = np.arange(len(spreading))
    below = spans.levels[(np.searchsorted(spans.levels, place, "right") - 1).clip(0)]
    above = spans.levels[np.searchsorted(spans.levels, place).clip(max=len(spans.levels) - 1)]
    inside = np.minimum(np.abs(variance - variance[:, below]), np.abs(variance[:, above] - variance))
    sensed = np.cumsum(np.pad([slow.deviation**2 for slow in found.slows], ((1, 0), (0, 0))), axis=0).T
    padded = np.pad([drift.value, drift.deviation], ((0, 0), (0, 0), (1, 0)))
    displacement = Uncertain(padded[0].cumsum(axis=1), np.sqrt(inside + sensed @ spreading.T))
    return Motion(acceleration, displacement, Uncertain(*padded))


def modelled_records(found: Inelastic, motion: Motion, observations: Observations) -> Array:
    """Return each sensor's record as the frame has it: for a fitted one, before it is drawn through that."""
    modelled, dt, frame = np.full(observations.values.shape, np.nan), observations.dt, found.frame
    own = None if frame is None else (frame.acceleration(), frame.displacement())
    for column, (station, record) in enumerate(
        zip(observations.stations, observations.values.T, strict=True)
    ):
        level, is_fitted = round(station.position), station.used and station.role == "fit"
        if is_fitted and own is None:
            continue
        acceleration, moved = (
            own if is_fitted and own else (motion.acceleration.value, motion.displacement.value)
        )
        if station.quantity == "acceleration":
            values = acceleration[:, level] - station.relative * acceleration[:, 0]
        elif station.relative or is_fitted:
            # Absolute displacement is not known, but the frame's error in it is.
            values = moved[:, level] - (0 if station.relative else motion.displacement.value[:, level])
            values = np.gradient(values, dt) if station.quantity == "velocity" else values
            values = values if station.relative else values + record
        else:
            continue
        modelled[:, column] = values + np.nanmean(record - values)
    return modelled


def frame_outcome(found: Inelastic, building: Structure, observations: Observations) -> Outcome:
    """Return the frame's elastic stiffness and modes, or without one those of shear over drift."""
    frame, count = found.frame, len(building.mass)
    if frame is None:
        model = frame_for(building, found.spans, 1.0)
        values, cell, share = model.parameters.mean, np.arange(count), np.ones(count)
        covariance = Covariance(*np.zeros((2, len(values), len(values))))
    else:
        model, values, covariance, cell, share = (
            frame.model,
            frame.values,
            frame.covariance,
            frame.cell,
            frame.share,
        )
    # A frame in which nothing yields is linear, and linear models have failed.
    misfit = frame.fit.unexplained if frame and (frame.hinged or building.isolated) else np.inf
    error = limit.DIVISION_ERROR / 2 + misfit if misfit <= limit.EXPLAINED else _GUESS
    stiffness = covariance.propagate(model.apparent, values).total[np.ix_(cell, cell)]
    stiffness += error**2 * (1 + np.eye(count)) / 2 + np.diag(0.2**2 * (share < 1))
    modes, motion = model.modes(values), motion_of(found, building)
    kept = slice(max(min(int(np.sum(modes.frequency < limit.HIGHEST * modes.frequency[0])), MOST_MODES), 1))
    spread = covariance.propagate(lambda own: np.log(model.modes(own).frequency[kept]), values).deviation
    shape = hats(building.elevation, model.structure.elevation) @ modes.shape[:, kept]
    return Outcome(
        log_value=model.apparent(values)[cell] - np.log(share),
        covariance=stiffness,
        ambiguity=np.zeros(count),
        modes=ModeEstimates(
            Uncertain(np.log(modes.frequency[kept]), np.hypot(spread, error / 3)),
            Uncertain(modes.damping[kept], _GUESS * modes.damping[kept] + error / 20),
            shape,
        ),
        motion=motion,
        measured=observations.values,
        modelled=modelled_records(found, motion, observations),
        band=(
            1 / (len(observations.values) * observations.dt),
            min(limit.HIGHEST * modes.frequency[0], 0.5 / observations.dt),
        ),
        notices=(Notice("no-model", _NO_MODEL),) * (misfit > limit.EXPLAINED),
        details={
            "Estimator": "a frame with plastic hinges, fitted in time" if frame else "measured motion alone"
        },
    )
