"""Random linear systems, their records, and the same systems as model functions."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from driftline.filters import (
    DividedDifferenceFilter,
    ExtendedKalmanFilter,
    KalmanFilter,
    LinearModel,
    NonlinearModel,
    SteadyKalmanFilter,
    UnscentedKalmanFilter,
)

NONLINEAR = [ExtendedKalmanFilter, DividedDifferenceFilter, UnscentedKalmanFilter]
EVERY_FILTER = [KalmanFilter, SteadyKalmanFilter, *NONLINEAR]


@dataclass
class Case:
    model: LinearModel
    mean: np.ndarray
    covariance: np.ndarray
    measurements: np.ndarray
    inputs: np.ndarray

    @property
    def records(self):
        return self.measurements, self.inputs

    def start(self, kind=KalmanFilter, compiled=True):
        if kind is SteadyKalmanFilter:
            return kind(self.model, self.mean)
        return kind(
            self.model if kind is KalmanFilter else self.nonlinear(compiled), self.mean, self.covariance
        )

    def nonlinear(self, compiled):
        model = self.model
        blocks = np.block([[model.transition, model.input_matrix], [model.observation, model.feedthrough]])
        functions = (move, see) if compiled else (move.py_func, see.py_func)
        return NonlinearModel(*functions, model.process_noise, model.measurement_noise, constants=blocks)


@njit
def products(state, inputs, constants):
    width = len(state) + len(inputs)
    values = np.zeros(len(constants) // width)
    for i in range(len(values)):
        for j in range(width):
            values[i] += constants[i * width + j] * (state[j] if j < len(state) else inputs[j - len(state)])
    return values


@njit
def move(state, inputs, constants):
    return products(state, inputs, constants)[: len(state)]


@njit
def see(state, inputs, constants):
    return products(state, inputs, constants)[len(state) :]


def random_case(seed, states=4, channels=3, samples=120, gaps=0.2, correlated=False, varying=False, unit=1.0):
    """`unit` scales the states and then the channels: one value, or one each."""
    random = np.random.default_rng(seed)
    lead, size = (samples,) * varying, states + channels
    unit = np.broadcast_to(unit, size)
    dynamics = random.standard_normal((*lead, size, states))
    dynamics[..., :states, :] *= 0.95 / np.abs(np.linalg.eigvals(dynamics[..., :states, :])).max()
    dynamics *= unit[:, None] / unit[:states]
    forcing = unit[:, None] * random.standard_normal((*lead, size, 2))
    root = unit[:, None] * random.standard_normal((*lead, size, size + 2))
    noise = root @ root.swapaxes(-1, -2)
    model = LinearModel(
        dynamics[..., :states, :],
        dynamics[..., states:, :],
        noise[..., :states, :states],
        noise[..., states:, states:],
        input_matrix=forcing[..., :states, :],
        feedthrough=forcing[..., states:, :],
        cross_covariance=noise[..., :states, states:] if correlated else None,
    )
    measurements = 4 * unit[states:] * random.standard_normal((samples, channels))
    measurements[random.random(measurements.shape) < gaps] = np.nan
    if gaps:
        measurements[5:9] = np.nan
    mean, inputs = unit[:states] * random.standard_normal(states), random.standard_normal((samples, 2))
    return Case(model, mean, 3 * np.diag(unit[:states] ** 2), measurements, inputs)


def assert_close(actual, expected, tolerance=1e-8):
    """Compare against the largest entry, so that the check is as strict in any unit."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=tolerance * np.nanmax(np.abs(expected)))
