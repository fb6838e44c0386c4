"""Estimates that use later measurements too: all of them, or a fixed number.

The backward pass has the modified Bryson-Frazier form: it carries the gradient and the information that later
measurements hold about the next predicted state. This gives the Rauch-Tung-Striebel estimates without
inverting a predicted covariance, which is singular or nearly so whenever few noises drive many states.
"""

from copy import copy

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.filters._base import DivergenceError
from driftline.filters._buffers import SmootherBuffer
from driftline.filters._checks import as_single_sample
from driftline.filters._kalman import ExtendedKalmanFilter, KalmanFilter
from driftline.filters._linalg import (
    add_product,
    add_symmetric_part,
    allocating_kernel,
    assign_vector,
    multiply,
)
from driftline.filters._results import SmootherResult

Smoothable = KalmanFilter | ExtendedKalmanFilter

_BLOCK_ENTRIES = 2**20  # of each stack of matrices that is held at one time


@allocating_kernel
def sweep_back(
    trace: SmootherBuffer,
    first: int,
    revised_until: int,
    stop: int,
    gradient: Array,
    information: Array,
    means: Array,
    covariances: Array,
) -> None:
    """Set ``x += M' g`` and ``P -= M' J M``, then ``g = W' z + E' g`` and ``J = W' W + E' J E``.

    g is the gradient and J the information; z, W, E and M are the first four fields of `trace`. The pass goes
    from sample ``stop - 1`` back to `first`, and changes x and P only before `revised_until`.
    """
    product, square = np.empty(information.shape), np.empty(information.shape)
    earlier = np.empty(len(gradient))
    for k in range(stop - 1, first - 1, -1):
        if k < revised_until:
            lagged = trace.lagged_covariances[k]
            add_product(lagged.T, gradient, means[k])
            multiply(information, lagged, product)
            multiply(lagged.T, product, square)
            add_symmetric_part(square, -1.0, covariances[k])
        observation, transition = trace.whitened_observations[k], trace.error_transitions[k]
        earlier[:] = 0.0
        add_product(observation.T, trace.whitened_innovations[k], earlier)
        add_product(transition.T, gradient, earlier)
        assign_vector(earlier, gradient)
        multiply(information, transition, product)
        multiply(transition.T, product, information)
        multiply(observation.T, observation, square)
        add_symmetric_part(square, 1.0, information)


def _private_copy(start: Smoothable) -> Smoothable:
    if not isinstance(start, Smoothable):
        raise InputError("A smoother takes a KalmanFilter, a SteadyKalmanFilter or an ExtendedKalmanFilter.")
    return copy(start)


def _blocks(samples: int, states: int) -> list[slice]:
    length = max(_BLOCK_ENTRIES // states**2, 64)
    return [slice(first, first + length) for first in range(0, max(samples, 1), length)]


def _zero_adjoint(states: int) -> tuple[Array, Array]:
    return np.zeros(states), np.zeros((states, states))


def _result(means: Array, covariances: Array, trace: SmootherBuffer, step: int, keep: bool) -> SmootherResult:
    """Check the smoothed variances of the first samples of `trace`, which starts at `step`."""
    variances = np.diagonal(covariances, axis1=1, axis2=2)
    lost = ~(variances >= -1e-12 * trace.variance_scales[: len(means)])
    if lost.any():
        sample, state = np.argwhere(lost)[-1]
        reason = f"rounding destroyed the smoothed variance of state {state}, whose prior is too wide"
        raise DivergenceError(step + int(sample), means[sample], reason)
    return SmootherResult(means, variances.clip(0), covariances.copy() if keep else None)


def _joined(parts: list[SmootherResult]) -> SmootherResult:
    kept = [part.covariances for part in parts if part.covariances is not None]
    means, variances = [part.means for part in parts], [part.variances for part in parts]
    return SmootherResult(np.vstack(means), np.vstack(variances), np.vstack(kept) if kept else None)


def smooth(
    start: Smoothable,
    measurements: ArrayLike,
    inputs: ArrayLike | None = None,
    *,
    keep_covariances: bool = False,
) -> SmootherResult:
    """Estimate each state from the whole record: the Rauch-Tung-Striebel smoother.

    A long record is filtered twice, block by block, so that no history of covariances is held unless it
    is asked for.

    Parameters
    ----------
    start : KalmanFilter, SteadyKalmanFilter or ExtendedKalmanFilter
        The filter as it stands before the record. It is not moved on.
    measurements, inputs, keep_covariances
        As for `Filter.run`.

    Returns
    -------
    SmootherResult
    """
    checkpoints = [_private_copy(start)]
    measured, driving = start._records(measurements, inputs)
    blocks = _blocks(len(measured), len(start.mean))
    for block in blocks[:-1]:
        checkpoints.append(copy(checkpoints[-1]))
        checkpoints[-1]._take(measured[block], driving[block], keep_covariances=False)

    adjoint = _zero_adjoint(len(start.mean))
    parts = []
    for block, checkpoint in zip(reversed(blocks), reversed(checkpoints), strict=True):
        step = checkpoint.steps
        history, trace = checkpoint._take(measured[block], driving[block], keep_covariances=True, traced=True)
        samples = len(history.means)
        sweep_back(trace, 0, samples, samples, *adjoint, history.means, history.covariances)
        parts.append(_result(history.means, history.covariances, trace, step, keep_covariances))
    return _joined(parts[::-1])


class FixedLagSmoother:
    """Estimate each state once a fixed number of later samples has arrived.

    Memory and the time for a sample grow with the lag, and not with the record. The results of all calls,
    joined and followed by `pending`, have one row for each sample, however the record was divided.

    Parameters
    ----------
    start : KalmanFilter, SteadyKalmanFilter or ExtendedKalmanFilter
        The filter as it stands before the record. It is not moved on.
    lag : int
        In samples. With 0 the estimates are the filter's.
    """

    def __init__(self, start: Smoothable, lag: int) -> None:
        if not isinstance(lag, int | np.integer) or lag < 0:
            raise InputError(f"lag must be a whole number of samples, 0 or more, not {lag}.")
        self._filter, self._lag = _private_copy(start), int(lag)
        states = len(start.mean)
        # Filtered means, covariances and trace of the samples that wait for their lag.
        self._waiting = [np.empty((0, states)), np.empty((0, states, states))]
        self._waiting += SmootherBuffer.allocate(0, states, start._channels)

    def run(
        self, measurements: ArrayLike, inputs: ArrayLike | None = None, *, keep_covariances: bool = False
    ) -> SmootherResult:
        """Take samples, and return the states that now have their full lag.

        `measurements`, `inputs` and `keep_covariances` are as for `Filter.run`.
        """
        advancing, waiting = copy(self._filter), self._waiting
        measured, driving = advancing._records(measurements, inputs)
        states, parts = len(advancing.mean), []
        for block in _blocks(len(measured), states):
            history, new = advancing._take(
                measured[block], driving[block], keep_covariances=True, traced=True
            )
            arrived = (history.means, history.covariances, *new)
            held = [np.concatenate(pair) for pair in zip(waiting, arrived, strict=True)]
            means, covariances, trace = held[0], held[1], SmootherBuffer(*held[2:])
            ready = max(len(means) - self._lag, 0)
            for k in range(ready):
                sweep_back(trace, k, k + 1, k + self._lag + 1, *_zero_adjoint(states), means, covariances)
            step = advancing.steps - len(means)
            parts.append(_result(means[:ready], covariances[:ready], trace, step, keep_covariances))
            waiting = [array[ready:] for array in held]
        self._filter, self._waiting = advancing, waiting
        return _joined(parts)

    def step(self, measurement: ArrayLike, inputs: ArrayLike | None = None) -> SmootherResult:
        """Take one `measurement` and its `inputs`. The result has one row, or none until the lag is past."""
        return self.run(*as_single_sample(measurement, inputs), keep_covariances=True)

    def pending(self, *, keep_covariances: bool = False) -> SmootherResult:
        """Return the states that still wait for their lag, given all the samples so far.

        With `keep_covariances`, the result has their whole covariances.
        """
        means, covariances = self._waiting[0].copy(), self._waiting[1].copy()
        samples, states = means.shape
        trace = SmootherBuffer(*self._waiting[2:])
        sweep_back(trace, 0, samples, samples, *_zero_adjoint(states), means, covariances)
        return _result(means, covariances, trace, self._filter.steps - samples, keep_covariances)
