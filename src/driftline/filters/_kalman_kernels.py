"""The loops of the filters that carry a covariance: linear, steady and extended."""

from typing import NamedTuple

import numpy as np
from numba import njit

from driftline._arrays import Array
from driftline.filters._blocks import pack, vector_product
from driftline.filters._buffers import FINISHED, SINGULAR_INNOVATION, History, SmootherBuffer
from driftline.filters._functions import ArrayFunction, central_differences, is_given, keep_value
from driftline.filters._kalman_steps import (
    check_prediction,
    correct_covariance,
    correct_for_correlation,
    correct_mean,
    predict_covariance,
    record_for_smoother,
    set_noises,
)
from driftline.filters._lanes import LANES, load, store
from driftline.filters._linalg import assign, assign_vector, long_kernel
from driftline.filters._workspace import COVARIANCE, EXPECTED, FILTERED, MEAN, Memory, Workspace, workspace


@long_kernel
def _is_steady(covariance: Array, steady: Array, tolerance: float) -> bool:
    """Return whether ``|P[i, j] - steady[i, j]| <= tolerance * sqrt(steady[i, i] * steady[j, j])``."""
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


class LinearSettings(NamedTuple):
    """A linear filter's model. While the covariance equals `steady`, unless empty, the gain is reused."""

    matrices: tuple[Array, ...]  # those of `LinearModel`, each with a time axis
    varying: bool
    correlated: bool
    steady: Array
    tolerance: float


@long_kernel
def linear_loop(
    settings: LinearSettings,
    first_step: int,
    measurements: Array,
    inputs: Array,
    memory: Memory,
    history: History,
    trace: SmootherBuffer,
) -> tuple[int, int]:
    """Run ``x += K (y - C x - D u)``, then ``x = A x + B u + H' L e``, in the notation of `Workspace`.

    e is the innovation. Return the step reached and the status.
    """
    work = workspace(memory)
    matrices, varying, correlated, steady, tolerance = settings
    states, driven = history.means.shape[1], inputs.shape[1] > 0
    gain_is_steady, log_factor = False, 0.0
    for k in range(len(measurements)):
        measurement = measurements[k]
        if varying or k == 0:
            _load_model(matrices, first_step + k, k == 0, work)
        complete = len(steady) > 0
        for i in range(len(measurement) if complete else 0):
            complete &= not np.isnan(measurement[i])
        if not (gain_is_steady and complete):
            gain_is_steady = complete and _is_steady(work.covariance, steady, 0.0)
            log_factor = correct_covariance(measurement, work)
            if np.isnan(log_factor):
                return k, SINGULAR_INNOVATION
            predict_covariance(states, work)
            if correlated:
                correct_for_correlation(_at(matrices[6], first_step + k), work)
            if len(steady) > 0 and (gain_is_steady or _is_steady(work.covariance, steady, tolerance)):
                assign(steady, work.covariance[:states, :states])

        vector_product(work.mean, work.observation.transposed, work.observation.pattern, work.expected, False)
        if driven:
            vector_product(
                inputs[k], work.feedthrough.transposed, work.feedthrough.pattern, work.expected, True
            )
        correct_mean(measurement, log_factor, work, history, k)
        if len(trace.whitened_innovations):
            record_for_smoother(work, trace, k)
        following = work.following
        vector_product(work.mean, work.transition.transposed, work.transition.pattern, following, False)
        if driven:
            vector_product(
                inputs[k], work.input_matrix.transposed, work.input_matrix.pattern, following, True
            )
        if correlated:
            vector_product(work.whitened, work.noise_gain_factor, work.all_channels, following, True)
        for i in range(0, states, LANES):
            store(work.mean, (i,), load(following, (i,)))
        status = check_prediction(states, work)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED


@long_kernel
def _start(process_noise: Array, measurement_noise: Array, memory: Memory) -> None:
    set_noises(process_noise, measurement_noise, workspace(memory))


@long_kernel
def _correct(observation_matrix: Array, measurement: Array, memory: Memory, history: History, k: int) -> bool:
    work = workspace(memory)
    pack(observation_matrix, work.observation)
    log_factor = correct_covariance(measurement, work)
    correct_mean(measurement, log_factor, work, history, k)
    return not np.isnan(log_factor)


@long_kernel
def _predict(transition_matrix: Array, memory: Memory, trace: SmootherBuffer, k: int) -> int:
    work = workspace(memory)
    pack(transition_matrix, work.transition)
    predict_covariance(len(transition_matrix), work)
    if len(trace.whitened_innovations):
        record_for_smoother(work, trace, k)
    return check_prediction(len(transition_matrix), work)


def extended_loop(
    functions: list[ArrayFunction],
    jacobians: list[ArrayFunction],
    constants: Array,
    process_noise: Array,
    measurement_noise: Array,
    measurements: Array,
    inputs: Array,
    memory: Memory,
    history: History,
    trace: SmootherBuffer,
) -> tuple[int, int]:
    """Run ``x += K (y - observation(x))``, then ``x = transition(x)``, with the Jacobians as C and A.

    Call it through `bind`.
    """
    transition, observation = functions[0], functions[1]
    transition_jacobian, observation_jacobian = jacobians[0], jacobians[1]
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
        observation_matrix = observation_jacobian(given, driving, constants)
        if not is_given(observation_matrix, channels, states):
            observation_matrix = central_differences(
                observation, mean, predicted, driving, constants, channels
            )
        if not _correct(observation_matrix, measurements[k], memory, history, k):
            return k, SINGULAR_INNOVATION
        assign_vector(mean, given)
        transition_matrix = transition_jacobian(given, driving, constants)
        if not is_given(transition_matrix, states, states):
            transition_matrix = central_differences(transition, mean, filtered, driving, constants, states)
        assign_vector(mean, given)
        keep_value(transition(given, driving, constants), mean)
        status = _predict(transition_matrix, memory, trace, k)
        if status != FINISHED:
            return k, status
    return len(measurements), FINISHED
