"""The loops of the filters that carry a covariance: linear, steady and extended.

Gains are stored transposed, shape (channel, state). A missing channel has a row of zeros in the whitening
matrix, and so in every gain.
"""

from typing import NamedTuple, Self

import numpy as np
from numba import njit
from numba.extending import register_jitable

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.filters._buffers import (
    FINISHED,
    NEGATIVE_VARIANCE,
    NOT_FINITE,
    SINGULAR_INNOVATION,
    History,
    Trace,
)
from driftline.filters._functions import ArrayFunction, evaluate
from driftline.filters._linalg import (
    LOG_TWO_PI,
    SINGULAR_PIVOT,
    add_product,
    add_scaled,
    add_symmetric_part,
    add_transposed_product,
    allocating_kernel,
    assign,
    assign_vector,
    kernel,
    long_kernel,
    multiply,
)

_DIFFERENCE_STEP = float(np.finfo(np.float64).eps ** (1 / 3))


class Workspace(NamedTuple):
    """The intermediate values of one step."""

    expected: Array
    innovation: Array  # zero where missing
    whitened: Array
    innovation_variance: Array
    whitening: Array  # inverse of the Cholesky factor of the innovation covariance
    channel_square: Array
    gain: Array
    noise_gain: Array  # from the innovation to the part of the process noise that it reveals
    projected: Array
    wide: Array
    filtered: Array  # covariance
    lagged: Array
    square: Array
    earlier_variances: Array  # the size of the terms that make up the predicted variances
    following: Array

    @classmethod
    def allocate(cls, states: int, channels: int) -> Self:
        """Return zeroed arrays."""
        shapes = [(channels,)] * 4 + [(channels, channels)] * 2 + [(channels, states)] * 4
        return cls(*map(np.zeros, shapes + [(states, states)] * 3 + [(states,)] * 2))


@long_kernel
def _invert_cholesky(covariance: Array, measurement: Array, whitening: Array) -> float:
    """Fill `whitening` for the channels present. Return the log of the density's normalising factor."""
    log_factor = 0.0
    for i in range(len(measurement)):
        for j in range(len(measurement)):
            whitening[i, j] = 0.0
        if np.isnan(measurement[i]):
            continue
        pivot = covariance[i, i]
        for j in range(i):
            entry = 0.0
            for k in range(j + 1):
                entry += whitening[j, k] * covariance[i, k]
            pivot -= entry * entry
            for k in range(j + 1):
                whitening[i, k] -= entry * whitening[j, k]
        if not pivot > SINGULAR_PIVOT * covariance[i, i]:
            return np.nan
        whitening[i, i] = 1.0
        scale = 1 / np.sqrt(pivot)
        for j in range(i + 1):
            whitening[i, j] *= scale
        log_factor -= (LOG_TWO_PI + np.log(pivot)) / 2
    return log_factor


@long_kernel
def _correct_covariance(
    covariance: Array, observation: Array, noise: Array, measurement: Array, work: Workspace
) -> float:
    """Find the gain and the filtered covariance. Return as `_invert_cholesky`: NaN on failure."""
    multiply(observation, covariance, work.projected)
    multiply(work.projected, observation.T, work.channel_square)
    add_scaled(noise, 1.0, work.channel_square)
    for i in range(len(noise)):
        work.innovation_variance[i] = np.nan if np.isnan(measurement[i]) else work.channel_square[i, i]
    log_factor = _invert_cholesky(work.channel_square, measurement, work.whitening)
    multiply(work.whitening, work.projected, work.wide)
    multiply(work.whitening.T, work.wide, work.gain)
    # Joseph's form, as P1 = P - K C P and then P1 - (P1 C' - K R) K'. The second term is zero in exact
    # arithmetic; it cancels the rounding error of the first when the measurement is far sharper than P.
    multiply(work.gain.T, work.projected, work.square)
    assign(covariance, work.filtered)
    add_scaled(work.square, -1.0, work.filtered)
    multiply(observation, work.filtered.T, work.projected)
    multiply(noise, work.gain, work.wide)
    add_scaled(work.wide, -1.0, work.projected)
    multiply(work.projected.T, work.gain, work.square)
    add_symmetric_part(work.square, -1.0, work.filtered)
    return log_factor


@kernel
def _predict_covariance(transition: Array, noise: Array, covariance: Array, work: Workspace) -> None:
    for i in range(len(noise)):
        work.earlier_variances[i] = covariance[i, i] + noise[i, i]
    multiply(transition, work.filtered, work.lagged)
    multiply(work.lagged, transition.T, covariance)
    add_symmetric_part(noise, 1.0, covariance)


@long_kernel
def _allow_for_correlation(transition: Array, cross: Array, covariance: Array, work: Workspace) -> None:
    """Take from the prediction what the innovation revealed of the process noise."""
    multiply(work.whitening, cross.T, work.wide)
    multiply(work.whitening.T, work.wide, work.noise_gain)
    multiply(cross, work.gain, work.square)
    add_scaled(work.square, -1.0, work.lagged)
    multiply(work.gain, transition.T, work.wide)
    add_scaled(work.noise_gain, 0.5, work.wide)
    multiply(cross, work.wide, work.square)
    add_symmetric_part(work.square, -2.0, covariance)


@kernel
def _correct_mean(
    measurement: Array, expected: Array, log_factor: float, mean: Array, work: Workspace, out: History, k: int
) -> None:
    """Update `mean` by the measurement, and record step `k`."""
    for i in range(len(measurement)):
        out.innovations[k, i] = measurement[i] - expected[i]
        out.innovation_variances[k, i] = work.innovation_variance[i]
        work.innovation[i] = 0.0 if np.isnan(measurement[i]) else out.innovations[k, i]
        whitened = 0.0
        for j in range(i + 1):
            whitened += work.whitening[i, j] * work.innovation[j]
        work.whitened[i] = whitened
        log_factor -= whitened * whitened / 2
    out.log_likelihoods[k] = log_factor
    add_transposed_product(work.gain, work.innovation, mean)
    for i in range(len(mean)):
        out.means[k, i] = mean[i]
        out.variances[k, i] = work.filtered[i, i]
    if len(out.covariances):
        assign(work.filtered, out.covariances[k])


@long_kernel
def _record_trace(transition: Array, observation: Array, work: Workspace, trace: Trace, k: int) -> None:
    assign_vector(work.whitened, trace.whitened_innovations[k])
    multiply(work.whitening, observation, trace.whitened_observations[k])
    assign_vector(work.earlier_variances, trace.variance_scales[k])
    assign(work.lagged, trace.lagged_covariances[k])
    multiply(work.gain, transition.T, work.wide)
    add_scaled(work.noise_gain, 1.0, work.wide)
    multiply(work.wide.T, observation, work.square)
    assign(transition, trace.error_transitions[k])
    add_scaled(work.square, -1.0, trace.error_transitions[k])


@kernel
def _status(mean: Array, covariance: Array, earlier_variances: Array) -> int:
    """Judge a prediction. A variance that only rounding took below zero is set to zero."""
    for i in range(len(mean)):
        if not (np.isfinite(mean[i]) and np.isfinite(covariance[i, i])):
            return NOT_FINITE
        if covariance[i, i] < 0:
            if covariance[i, i] < -1e-12 * earlier_variances[i]:
                return NEGATIVE_VARIANCE
            for j in range(len(mean)):
                covariance[i, j] = covariance[j, i] = 0.0
    return FINISHED


@long_kernel
def _within(covariance: Array, steady: Array, tolerance: float) -> bool:
    for i in range(len(steady)):
        for j in range(i + 1):
            if not abs(covariance[i, j] - steady[i, j]) <= tolerance * np.sqrt(steady[i, i] * steady[j, j]):
                return False
    return True


@njit(inline="always")
def _at(stack: Array, step: int) -> Array:
    return stack[min(step, len(stack) - 1)]


@long_kernel
def linear_loop(
    matrices: tuple[Array, ...],
    first_step: int,
    correlated: bool,
    steady: Array,
    tolerance: float,
    measurements: Array,
    inputs: Array,
    mean: Array,
    covariance: Array,
    work: Workspace,
    history: History,
    trace: Trace,
) -> tuple[int, int]:
    """Run the Kalman filter. While the covariance equals `steady`, if that is not empty, gains are reused."""
    transitions, observations, process_noises, measurement_noises, input_matrices, feedthroughs, crosses = (
        matrices
    )
    expected, following = work.expected, work.following
    gains_hold, log_factor = False, 0.0
    for k in range(len(measurements)):
        step, measurement, driving = first_step + k, measurements[k], inputs[k]
        transition, observation = _at(transitions, step), _at(observations, step)
        complete = True
        for i in range(len(measurement)):
            complete &= not np.isnan(measurement[i])
            expected[i] = 0.0
        if not (gains_hold and complete):
            gains_hold = complete and len(steady) > 0 and _within(covariance, steady, 0.0)
            log_factor = _correct_covariance(
                covariance, observation, _at(measurement_noises, step), measurement, work
            )
            if np.isnan(log_factor):
                return k, SINGULAR_INNOVATION
            _predict_covariance(transition, _at(process_noises, step), covariance, work)
            if correlated:
                _allow_for_correlation(transition, _at(crosses, step), covariance, work)
            if len(steady) > 0 and (gains_hold or _within(covariance, steady, tolerance)):
                assign(steady, covariance)

        add_product(observation, mean, expected)
        add_product(_at(feedthroughs, step), driving, expected)
        _correct_mean(measurement, expected, log_factor, mean, work, history, k)
        if len(trace.whitened_innovations):
            _record_trace(transition, observation, work, trace, k)
        for i in range(len(mean)):
            following[i] = 0.0
        add_product(transition, mean, following)
        add_product(_at(input_matrices, step), driving, following)
        if correlated:
            add_transposed_product(work.noise_gain, work.innovation, following)
        assign_vector(following, mean)
        status = _status(mean, covariance, work.earlier_variances)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED


@allocating_kernel
def no_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Stand in for a Jacobian that the model does not give."""
    return np.empty((0, 0))


@register_jitable
def _differentiate(
    function: ArrayFunction,
    jacobian: ArrayFunction,
    mean: Array,
    covariance: Array,
    inputs: Array,
    constants: Array,
    out: Array,
) -> None:
    given = jacobian(mean.copy(), inputs, constants)
    if given.size:
        if given.shape[0] != out.shape[0] or given.shape[1] != out.shape[1]:
            raise InputError("A Jacobian must have a row for each value and a column for each state.")
        assign(given, out)
        return
    point, above, below = mean.copy(), np.empty(len(out)), np.empty(len(out))
    for j in range(len(mean)):
        step = _DIFFERENCE_STEP * max(abs(mean[j]), np.sqrt(abs(covariance[j, j])))
        point[j] = mean[j] + step
        evaluate(function, point, inputs, constants, above)
        point[j] = mean[j] - step
        evaluate(function, point, inputs, constants, below)
        point[j] = mean[j]
        for i in range(len(out)):
            # No step means no variance, and then the column has no effect.
            out[i, j] = (above[i] - below[i]) / (2 * step) if step > 0 else 0.0


def extended_loop(
    transition: ArrayFunction,
    observation: ArrayFunction,
    transition_jacobian: ArrayFunction,
    observation_jacobian: ArrayFunction,
    constants: Array,
    process_noise: Array,
    measurement_noise: Array,
    measurements: Array,
    inputs: Array,
    mean: Array,
    covariance: Array,
    work: Workspace,
    history: History,
    trace: Trace,
) -> tuple[int, int]:
    """Run the extended Kalman filter. Call it through `run_loop`."""
    states, channels = len(mean), len(measurement_noise)
    expected, sensitivity, slope = (
        np.empty(channels),
        np.empty((channels, states)),
        np.empty((states, states)),
    )
    for k in range(len(measurements)):
        evaluate(observation, mean, inputs[k], constants, expected)
        _differentiate(observation, observation_jacobian, mean, covariance, inputs[k], constants, sensitivity)
        log_factor = _correct_covariance(covariance, sensitivity, measurement_noise, measurements[k], work)
        if np.isnan(log_factor):
            return k, SINGULAR_INNOVATION
        _correct_mean(measurements[k], expected, log_factor, mean, work, history, k)
        _differentiate(transition, transition_jacobian, mean, work.filtered, inputs[k], constants, slope)
        evaluate(transition, mean, inputs[k], constants, mean)
        _predict_covariance(slope, process_noise, covariance, work)
        if len(trace.whitened_innovations):
            _record_trace(slope, sensitivity, work, trace, k)
        status = _status(mean, covariance, work.earlier_variances)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED
