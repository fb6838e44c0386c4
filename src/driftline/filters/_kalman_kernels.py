"""The loops of the filters that carry a covariance: linear, steady and extended."""

from typing import NamedTuple

import numpy as np
from numba import njit
from numba.extending import register_jitable

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.filters._blocks import pack, vector_product
from driftline.filters._buffers import FINISHED, SINGULAR_INNOVATION, History, SmootherBuffer
from driftline.filters._functions import ArrayFunction, evaluate, keep_value
from driftline.filters._kalman_steps import (
    allow_for_correlation,
    correct_covariance,
    correct_mean,
    judge,
    predict_covariance,
    record_trace,
    set_noises,
)
from driftline.filters._lanes import LANES, load, store
from driftline.filters._linalg import allocating_kernel, assign, assign_vector, long_kernel
from driftline.filters._workspace import COVARIANCE, EXPECTED, FILTERED, MEAN, Memory, Workspace, workspace

_DIFFERENCE_STEP = float(np.finfo(np.float64).eps ** (1 / 3))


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
def _load_model(matrices: tuple[Array, ...], step: int, first: bool, work: Workspace) -> None:
    """Put the matrices of one step into `work`: all of them the first time, and later those that vary."""
    transitions, observations, process_noises, measurement_noises, input_matrices, feedthroughs, _ = matrices
    for stack, out in (
        (transitions, work.transition),
        (observations, work.observation),
        (input_matrices, work.input_matrix),
        (feedthroughs, work.feedthrough),
    ):
        if first or len(stack) > 1:
            pack(_at(stack, step), out)
    if first or len(process_noises) > 1 or len(measurement_noises) > 1:
        set_noises(_at(process_noises, step), _at(measurement_noises, step), work)


class Course(NamedTuple):
    """What a linear filter runs on. While the covariance equals `steady`, unless empty, gains are reused."""

    matrices: tuple[Array, ...]  # those of `LinearModel`, each with a time axis
    varying: bool
    correlated: bool
    steady: Array
    tolerance: float


@long_kernel
def linear_loop(
    course: Course,
    first_step: int,
    measurements: Array,
    inputs: Array,
    memory: Memory,
    history: History,
    trace: SmootherBuffer,
) -> tuple[int, int]:
    """Run the Kalman filter."""
    work = workspace(memory)
    matrices, varying, correlated, steady, tolerance = course
    states, driven = history.means.shape[1], inputs.shape[1] > 0
    gains_hold, log_factor = False, 0.0
    for k in range(len(measurements)):
        measurement = measurements[k]
        if varying or k == 0:
            _load_model(matrices, first_step + k, k == 0, work)
        complete = len(steady) > 0
        for i in range(len(measurement) if complete else 0):
            complete &= not np.isnan(measurement[i])
        if not (gains_hold and complete):
            gains_hold = complete and _within(work.covariance, steady, 0.0)
            log_factor = correct_covariance(measurement, work)
            if np.isnan(log_factor):
                return k, SINGULAR_INNOVATION
            predict_covariance(states, work)
            if correlated:
                allow_for_correlation(_at(matrices[6], first_step + k), work)
            if len(steady) > 0 and (gains_hold or _within(work.covariance, steady, tolerance)):
                assign(steady, work.covariance[:states, :states])

        vector_product(work.mean, work.observation.transposed, work.observation.terms, work.expected, False)
        if driven:
            vector_product(
                inputs[k], work.feedthrough.transposed, work.feedthrough.terms, work.expected, True
            )
        correct_mean(measurement, log_factor, work, history, k)
        if len(trace.whitened_innovations):
            record_trace(work, trace, k)
        following = work.following
        vector_product(work.mean, work.transition.transposed, work.transition.terms, following, False)
        if driven:
            vector_product(inputs[k], work.input_matrix.transposed, work.input_matrix.terms, following, True)
        if correlated:
            vector_product(work.whitened, work.revealed, work.channel_terms, following, True)
        for i in range(0, states, LANES):
            store(work.mean, (i,), load(following, (i,)))
        status = judge(states, work)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED


@allocating_kernel
def no_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Stand in for a Jacobian that the model does not give."""
    return np.empty((0, 0))


@register_jitable(forceinline=True)
def _is_given(jacobian: Array, rows: int, columns: int) -> bool:
    if jacobian.size and (jacobian.shape[0] != rows or jacobian.shape[1] != columns):
        raise InputError("A Jacobian must have a row for each value and a column for each state.")
    return jacobian.size > 0


@register_jitable
def _differences(
    function: ArrayFunction, mean: Array, covariance: Array, inputs: Array, constants: Array, rows: int
) -> Array:
    """Return a Jacobian by central differences."""
    out = np.empty((rows, len(mean)))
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
    return out


@long_kernel
def _start(process_noise: Array, measurement_noise: Array, memory: Memory) -> None:
    set_noises(process_noise, measurement_noise, workspace(memory))


@long_kernel
def _correct(sensitivity: Array, measurement: Array, memory: Memory, history: History, k: int) -> bool:
    work = workspace(memory)
    pack(sensitivity, work.observation)
    log_factor = correct_covariance(measurement, work)
    correct_mean(measurement, log_factor, work, history, k)
    return not np.isnan(log_factor)


@long_kernel
def _predict(slope: Array, memory: Memory, trace: SmootherBuffer, k: int) -> int:
    work = workspace(memory)
    pack(slope, work.transition)
    predict_covariance(len(slope), work)
    if len(trace.whitened_innovations):
        record_trace(work, trace, k)
    return judge(len(slope), work)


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
    memory: Memory,
    history: History,
    trace: SmootherBuffer,
) -> tuple[int, int]:
    """Run the extended Kalman filter. Call it through `run_loop`."""
    states, channels = len(process_noise), len(measurement_noise)
    _start(process_noise, measurement_noise, memory)
    mean, expected = memory.by_state[MEAN, :states], memory.by_channel[EXPECTED, :channels]
    predicted, filtered = memory.large[COVARIANCE], memory.large[FILTERED]
    # A function may change its argument. Filling one array for all of them is cheaper than making copies.
    given = np.empty(states)
    for k in range(len(measurements)):
        driving = inputs[k]
        assign_vector(mean, given)
        keep_value(observation(given, driving, constants), expected)
        assign_vector(mean, given)
        sensitivity = observation_jacobian(given, driving, constants)
        if not _is_given(sensitivity, channels, states):
            sensitivity = _differences(observation, mean, predicted, driving, constants, channels)
        if not _correct(sensitivity, measurements[k], memory, history, k):
            return k, SINGULAR_INNOVATION
        assign_vector(mean, given)
        slope = transition_jacobian(given, driving, constants)
        if not _is_given(slope, states, states):
            slope = _differences(transition, mean, filtered, driving, constants, states)
        assign_vector(mean, given)
        keep_value(transition(given, driving, constants), mean)
        status = _predict(slope, memory, trace, k)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED
