"""The loop of the two square-root filters, which evaluate the model on both sides of the mean."""

import numpy as np
from numba.extending import register_jitable

from driftline._arrays import Array
from driftline.filters._buffers import FINISHED, NOT_FINITE, SINGULAR_INNOVATION, History
from driftline.filters._functions import ArrayFunction, evaluate
from driftline.filters._linalg import (
    LOG_TWO_PI,
    SINGULAR_PIVOT,
    allocating_kernel,
    assign,
    kernel,
    multiply,
    triangularise,
)


@register_jitable
def _evaluate_sigma_points(
    function: ArrayFunction,
    mean: Array,
    root: Array,
    interval: float,
    inputs: Array,
    constants: Array,
    out: Array,
) -> None:
    """Fill `out` with ``f(x)``, then ``f(x + h s)`` and ``f(x - h s)`` for each column s of `root`."""
    point = mean.copy()
    evaluate(function, point, inputs, constants, out[0])
    for row in range(1, len(out)):
        column, step = (row - 1) // 2, interval if row % 2 else -interval
        for i in range(len(mean)):
            point[i] = mean[i] + step * root[i, column]
        evaluate(function, point, inputs, constants, out[row])


@kernel
def _moments(
    values: Array, interval: float, centring: float, noise_root: Array, mean: Array, wide: Array
) -> None:
    """Set ``mean = f0 + sum(d2) / h`` and a covariance root ``wide = [d1, noise_root, d2 - c mean(d2)]``.

    Here h is `interval`, ``d1 = (f+ - f-) / (2 h)`` and ``d2 = (f+ + f- - 2 f0) / (2 h)``, which is left out
    if `wide` has no room for it. c is `centring`. It accounts for the weight of the centre point, which may
    be negative, so that no Cholesky downdate is needed.
    """
    states, size = len(values) // 2, len(mean)
    second_order = wide.shape[1] > states + size
    for i in range(size):
        mean[i] = values[0, i]
        for j in range(states):
            wide[i, j] = (values[2 * j + 1, i] - values[2 * j + 2, i]) / (2 * interval)
        for j in range(size):
            wide[i, states + j] = noise_root[i, j]
        if second_order:
            total = 0.0
            for j in range(states):
                curvature = (values[2 * j + 1, i] + values[2 * j + 2, i] - 2 * values[0, i]) / (2 * interval)
                wide[i, states + size + j] = curvature
                total += curvature
            mean[i] += total / interval
            for j in range(states):
                wide[i, states + size + j] -= centring * total / states


@allocating_kernel
def _correct(
    measurement: Array, expected: Array, wide: Array, mean: Array, root: Array, out: History, k: int
) -> bool:
    """Triangularise ``[wide; root, 0]`` to ``[T, 0; G, U]``, and set ``mean += G inv(T) e``, ``root = U``.

    e is the innovation. Record step `k`, and return whether T is regular.
    """
    states, present = len(mean), 0
    joint = np.zeros((len(measurement) + states, wide.shape[1]))
    whitened, variances = np.empty(len(measurement)), np.zeros(len(measurement))
    for i in range(len(measurement)):
        out.innovations[k, i] = measurement[i] - expected[i]
        out.innovation_variances[k, i] = np.nan
        if not np.isnan(measurement[i]):
            for j in range(wide.shape[1]):
                joint[present, j] = wide[i, j]
                variances[present] += wide[i, j] * wide[i, j]
            whitened[present] = out.innovations[k, i]
            out.innovation_variances[k, i] = variances[present]
            present += 1
    assign(root, joint[present : present + states, :states])
    triangularise(joint[: present + states], joint.shape[1])

    out.log_likelihoods[k] = 0.0
    for i in range(present):
        pivot = joint[i, i] * joint[i, i]
        if not pivot > SINGULAR_PIVOT * SINGULAR_PIVOT * variances[i]:
            return False
        for j in range(i):
            whitened[i] -= joint[i, j] * whitened[j]
        whitened[i] /= joint[i, i]
        out.log_likelihoods[k] -= (LOG_TWO_PI + np.log(pivot) + whitened[i] * whitened[i]) / 2
    for i in range(states):
        for j in range(present):
            mean[i] += joint[present + i, j] * whitened[j]
        variance = 0.0
        for j in range(states):
            root[i, j] = joint[present + i, present + j]
            variance += root[i, j] * root[i, j]
        if len(out.means):
            out.means[k, i], out.variances[k, i] = mean[i], variance
    if len(out.covariances):
        multiply(root, root.T, out.covariances[k])
    return True


@kernel
def _reduce_root(wide: Array, mean: Array, root: Array) -> bool:
    """Set a triangular `root` with ``root root' = wide wide'``. Return whether the prediction is finite."""
    triangularise(wide, wide.shape[1])
    finite = True
    for i in range(len(root)):
        finite &= np.isfinite(mean[i]) and np.isfinite(wide[i, i])
    assign(wide, root)
    return finite


def sigma_point_loop(
    functions: list[ArrayFunction],
    constants: Array,
    process_root: Array,
    measurement_root: Array,
    interval: float,
    second_order: bool,
    centring: float,
    measurements: Array,
    inputs: Array,
    mean: Array,
    root: Array,
    history: History,
) -> tuple[int, int]:
    """Run DD1, or with `second_order` the unscented filter. Call it through `bind`."""
    transition, observation = functions[0], functions[1]
    states, channels = len(mean), len(measurement_root)
    differences = 2 * states if second_order else states
    observed, expected = np.empty((2 * states + 1, channels)), np.empty(channels)
    observed_root = np.empty((channels, differences + channels))
    moved, moved_root = np.empty((2 * states + 1, states)), np.empty((states, differences + states))
    for k in range(len(measurements)):
        _evaluate_sigma_points(observation, mean, root, interval, inputs[k], constants, observed)
        _moments(observed, interval, centring, measurement_root, expected, observed_root)
        if not _correct(measurements[k], expected, observed_root, mean, root, history, k):
            return k, SINGULAR_INNOVATION
        _evaluate_sigma_points(transition, mean, root, interval, inputs[k], constants, moved)
        _moments(moved, interval, centring, process_root, mean, moved_root)
        if not _reduce_root(moved_root, mean, root):
            return k, NOT_FINITE
    return len(measurements), FINISHED
