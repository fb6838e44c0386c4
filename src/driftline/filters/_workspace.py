"""The padded arrays in which the filters that carry a covariance do their work."""

from itertools import accumulate
from math import prod
from typing import NamedTuple, Self

import numpy as np
from numba import njit

from driftline._arrays import Array
from driftline.filters._blocks import Packed, padded
from driftline.filters._lanes import LANES

# Where the arrays that are used outside the kernels lie in their stacks.
EXPECTED, MEAN, IDENTITY, COVARIANCE, FILTERED = 0, 0, 0, 0, 2


class Workspace(NamedTuple):
    """The model, the estimate, and the intermediate values of one step. Padding stays zero.

    With C the observation, P the covariance and L the whitening, the gain is ``K = G' L``, where
    ``G = L C P``. A missing channel has a row of zeros in L.
    """

    transition: Packed
    observation: Packed
    input_matrix: Packed
    feedthrough: Packed
    all_channels: Array  # every channel, for each block
    # shape (channel,)
    expected: Array
    innovation: Array  # zero where missing
    whitened: Array
    innovation_variance: Array
    joseph_threshold: Array  # the innovation variance from which Joseph's form is needed
    # shape (state,)
    mean: Array
    following: Array
    variance_scales: Array  # the size of the terms that make up the predicted variances
    # shape (channel, channel)
    identity: Array
    measurement_noise: Array
    innovation_covariance: Array
    whitening: Array  # L: the inverse of its Cholesky factor
    whitening_transposed: Array
    # shape (channel, state)
    projected: Array  # C P
    gain_factor: Array  # G
    noise_gain_factor: Array  # H = L N', where N is the covariance of process with measurement noise
    wide: Array
    other_wide: Array
    # shape (state, state)
    covariance: Array
    process_noise: Array
    filtered: Array
    lagged: Array  # of the next state with this one
    square: Array


class Memory(NamedTuple):
    """The arrays of a `Workspace`, stacked by shape. So few are quick to make and to hand to a kernel."""

    transition: Array
    observation: Array
    input_matrix: Array
    feedthrough: Array
    by_channel: Array
    by_state: Array
    small: Array
    wide: Array
    large: Array
    pattern: Array

    @classmethod
    def allocate(cls, mean: Array, covariance: Array, channels: int, inputs: int) -> Self:
        """Return one that holds this estimate. Its model is still to be filled in."""
        states = len(mean)
        long, short = padded(states), padded(channels)
        shapes = [(long, long), (long, short), (inputs, long), (inputs, short), (5, short), (3, long)]
        arrays = _aligned_zeros([*shapes, (5, short, short), (5, short, long), (5, long, long)])
        pattern = np.full((5, max(long, short) // LANES, max(states, channels, inputs) + 2), -1, np.intp)
        pattern[0, :, :channels], pattern[0, :, -1] = range(channels), channels
        memory = cls._make([*arrays, pattern])
        memory.small[IDENTITY].flat[:: short + 1] = 1.0
        memory.by_state[MEAN, :states], memory.large[COVARIANCE, :states, :states] = mean, covariance
        return memory

    def estimate(self, states: int) -> tuple[Array, Array]:
        """Return copies of the mean and the covariance, without the padding."""
        return self.by_state[MEAN, :states].copy(), self.large[COVARIANCE, :states, :states].copy()


def _aligned_zeros(shapes: list[tuple[int, ...]]) -> list[Array]:
    """Return arrays in which no four lanes straddle two cache lines."""
    sizes = list(map(prod, shapes))
    whole = np.zeros(sum(sizes) + LANES)
    starts = accumulate(sizes, initial=-whole.ctypes.data % (LANES * whole.itemsize) // whole.itemsize)
    return [
        np.ndarray(shape, float, whole, start * whole.itemsize)
        for shape, start in zip(shapes, starts, strict=False)
    ]


@njit(inline="always")
def workspace(memory: Memory) -> Workspace:
    """Return the arrays by name."""
    transition, observation, input_matrix, feedthrough, by_channel, by_state, small, wide, large, pattern = (
        memory
    )
    return Workspace(
        Packed(transition, pattern[1]), Packed(observation, pattern[2]),
        Packed(input_matrix, pattern[3]), Packed(feedthrough, pattern[4]), pattern[0],
        by_channel[0], by_channel[1], by_channel[2], by_channel[3], by_channel[4],
        by_state[0], by_state[1], by_state[2],
        small[0], small[1], small[2], small[3], small[4],
        wide[0], wide[1], wide[2], wide[3], wide[4],
        large[0], large[1], large[2], large[3], large[4],
    )  # fmt: skip
