"""Descriptions of the system that a filter follows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.filters._checks import as_covariance, as_floats, as_matrix

ModelFunction = Callable[[Array, Array, Array], ArrayLike]


def _columns(name: str, matrix: ArrayLike) -> int:
    columns = np.atleast_2d(as_floats(name, matrix)).shape[-1]
    if columns == 0:
        raise InputError(f"{name} is empty.")
    return columns


@dataclass(frozen=True, eq=False, init=False)
class LinearModel:
    """A linear system in discrete time, with Gaussian noises that are white::

        x[k+1] = A x[k] + B u[k] + w[k]
        y[k]   = C x[k] + D u[k] + v[k]

    Any matrix may vary: give it a leading time axis, with one entry for each sample.

    Parameters
    ----------
    transition : array_like, shape (state, state)
        A.
    observation : array_like, shape (channel, state)
        C.
    process_noise : array_like, shape (state, state)
        Covariance of w. It may be singular.
    measurement_noise : array_like, shape (channel, channel)
        Covariance of v.
    input_matrix : array_like, shape (state, input), optional
        B. The input of sample k drives the step from k to k + 1.
    feedthrough : array_like, shape (channel, input), optional
        D.
    cross_covariance : array_like, shape (state, channel), optional
        Covariance of w[k] with v[k].
    """

    transition: Array
    observation: Array
    process_noise: Array
    measurement_noise: Array
    input_matrix: Array
    feedthrough: Array
    cross_covariance: Array

    def __init__(
        self,
        transition: ArrayLike,
        observation: ArrayLike,
        process_noise: ArrayLike,
        measurement_noise: ArrayLike,
        *,
        input_matrix: ArrayLike | None = None,
        feedthrough: ArrayLike | None = None,
        cross_covariance: ArrayLike | None = None,
    ) -> None:
        states = _columns("transition", transition)
        channels = _columns("measurement_noise", measurement_noise)
        driven = feedthrough if input_matrix is None else input_matrix
        inputs = 0 if driven is None else np.atleast_2d(driven).shape[-1]
        for name, values, shape in (
            ("transition", transition, (states, states)),
            ("observation", observation, (channels, states)),
            ("input_matrix", input_matrix, (states, inputs)),
            ("feedthrough", feedthrough, (channels, inputs)),
            ("cross_covariance", cross_covariance, (states, channels)),
        ):
            matrix = np.zeros(shape) if values is None else as_matrix(name, values, *shape, may_vary=True)
            object.__setattr__(self, name, frozen(matrix))
        for name, values, size in (
            ("process_noise", process_noise, states),
            ("measurement_noise", measurement_noise, channels),
        ):
            object.__setattr__(self, name, frozen(as_covariance(name, values, size, may_vary=True)))
        if len({len(matrix) for matrix in vars(self).values() if matrix.ndim == 3}) > 1:
            raise InputError("The matrices that vary in time must have the same number of samples.")
        if self.cross_covariance.any():
            joint = np.zeros((self.samples or 1, states + channels, states + channels))
            joint[:, :states, :states] = self.process_noise
            joint[:, states:, states:] = self.measurement_noise
            joint[:, :states, states:] = self.cross_covariance
            joint[:, states:, :states] = self.cross_covariance.swapaxes(-1, -2)
            as_covariance("The joint covariance of the two noises", joint, states + channels, may_vary=True)

    @property
    def samples(self) -> int | None:
        """How many samples the varying matrices cover, or None if every matrix is constant."""
        return next((len(matrix) for matrix in vars(self).values() if matrix.ndim == 3), None)


@dataclass(frozen=True, eq=False, init=False)
class NonlinearModel:
    """A nonlinear system in discrete time, with additive, independent, white Gaussian noises::

        x[k+1] = transition(x[k], u[k], constants) + w[k]
        y[k]   = observation(x[k], u[k], constants) + v[k]

    Each function takes three one-dimensional float64 arrays, of which it must not change the last two.
    If all are compiled by `numba.njit` and return float64 arrays, the whole loop runs compiled. Plain
    Python functions give the same results, more slowly.

    Parameters
    ----------
    transition : callable
        Returns the next state, shape (state,).
    observation : callable
        Returns the expected measurement, shape (channel,).
    process_noise : array_like, shape (state, state)
        Covariance of w. It may be singular.
    measurement_noise : array_like, shape (channel, channel)
        Covariance of v.
    transition_jacobian, observation_jacobian : callable, optional
        Return the derivatives by the state, shapes (state, state) and (channel, state). Only the extended
        Kalman filter calls them; without them it takes central differences.
    constants : array_like, shape (constant,), optional
        Passed to every function, so that compiled functions serve many systems without compiling again.
    """

    transition: ModelFunction
    observation: ModelFunction
    process_noise: Array
    measurement_noise: Array
    transition_jacobian: ModelFunction | None
    observation_jacobian: ModelFunction | None
    constants: Array

    def __init__(
        self,
        transition: ModelFunction,
        observation: ModelFunction,
        process_noise: ArrayLike,
        measurement_noise: ArrayLike,
        *,
        transition_jacobian: ModelFunction | None = None,
        observation_jacobian: ModelFunction | None = None,
        constants: ArrayLike = (),
    ) -> None:
        for name, function in (
            ("transition", transition),
            ("observation", observation),
            ("transition_jacobian", transition_jacobian),
            ("observation_jacobian", observation_jacobian),
        ):
            if not callable(function) and not (function is None and name.endswith("jacobian")):
                raise InputError(f"{name} must be a function of (state, inputs, constants).")
            object.__setattr__(self, name, function)
        for name, values in (("process_noise", process_noise), ("measurement_noise", measurement_noise)):
            object.__setattr__(self, name, frozen(as_covariance(name, values, _columns(name, values))))
        object.__setattr__(self, "constants", frozen(as_floats("constants", constants).ravel()))
