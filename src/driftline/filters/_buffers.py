"""The groups of arrays that the kernels fill, and the codes with which they stop."""

from typing import NamedTuple, Self

import numpy as np

from driftline._arrays import Array

FINISHED, NOT_FINITE, NEGATIVE_VARIANCE, SINGULAR_INNOVATION = range(4)


class History(NamedTuple):
    """The fields of `FilterResult`. What was not asked for has no rows."""

    means: Array
    variances: Array
    innovations: Array
    innovation_variances: Array
    log_likelihoods: Array
    covariances: Array

    @classmethod
    def allocate(
        cls, samples: int, states: int, channels: int, keep_states: bool, keep_covariances: bool
    ) -> Self:
        """Return arrays for a kernel to fill."""
        kept, empty = samples * keep_states, np.empty
        return cls(
            empty((kept, states)),
            empty((kept, states)),
            empty((samples, channels)),
            empty((samples, channels)),
            empty(samples),
            empty((samples * keep_covariances, states, states)),
        )


class SmootherBuffer(NamedTuple):
    """What a smoother needs of each step, beside the filtered mean and covariance."""

    whitened_innovations: Array
    whitened_observations: Array
    error_transitions: Array  # carries the error of one prediction into the next
    lagged_covariances: Array  # of the next state with this one, given the measurements so far
    variance_scales: Array  # against which rounding is judged

    @classmethod
    def allocate(cls, samples: int, states: int, channels: int) -> Self:
        """Return arrays for a kernel to fill. With no samples, nothing is traced."""
        shapes = [(channels,), (channels, states), (states, states), (states, states), (states,)]
        return cls(*(np.empty((samples, *shape)) for shape in shapes))


UNTRACED = SmootherBuffer.allocate(0, 0, 0)
