"""The simulated problems on which the filters are timed. Accelerations are of order one."""

from typing import Any, NamedTuple

import numba
import numpy as np
from scipy import linalg

from driftline._arrays import Array

STOREYS, FLOORS, DT = 5, (0, 2, 4), 0.01


class Problem(NamedTuple):
    """A model with its start and its records. A nonlinear one has no matrices, and has `inputs`."""

    transition: Array
    observation: Array
    process_noise: Array
    measurement_noise: Array
    mean: Array
    covariance: Array
    measurements: Array
    inputs: Array


def linear(modes: int, channels: int, samples: int, modal: bool = False) -> Problem:
    """Return a shear building under random floor forces, with accelerometers on some floors.

    Its state is the floors' displacements and velocities, which makes every matrix dense, or with `modal` the
    pair of each mode in turn, which makes the transition block diagonal.
    """
    random = np.random.default_rng(0)
    drift = np.eye(modes) - np.eye(modes, k=-1)
    squares, shapes = linalg.eigh(900.0 * drift.T @ drift)
    rates = linalg.block_diag(*([[0, omega], [-omega, -0.06 * omega]] for omega in np.sqrt(squares)))
    floors = np.linspace(modes - 1, 0, channels, endpoint=False).round().astype(int)
    transition, observation = linalg.expm(DT * rates), (shapes @ rates[1::2])[floors]
    process_noise = DT * 1e-3 * (np.diag(np.tile([0.01, 1.0], modes)))
    if not modal:
        basis = np.kron(shapes, np.eye(2))
        transition, observation = basis @ transition @ basis.T, observation @ basis.T
    covariance = linalg.solve_discrete_lyapunov(transition, process_noise)
    covariance = (covariance + covariance.T) / 2
    noise = np.diag(0.1**2 * np.diag(observation @ covariance @ observation.T))
    state, states = random.multivariate_normal(np.zeros(2 * modes), covariance), []
    for push in random.normal(size=(samples, 2 * modes)) * np.sqrt(process_noise.diagonal()):
        states.append(state)
        state = transition @ state + push
    records = np.array(states) @ observation.T + random.normal(size=(samples, channels)) @ np.sqrt(noise)
    start = np.zeros(2 * modes), covariance
    return Problem(transition, observation, process_noise, noise, *start, records, np.empty((samples, 0)))


def accelerations(state: Any, library: Any = np) -> Any:
    """Return the floors' absolute accelerations, given displacements, velocities, springs and dashpots."""
    drift, rate = (library.diff(state[start : start + STOREYS], prepend=0.0) for start in (0, STOREYS))
    shear = 1000 * state[2 * STOREYS : 3 * STOREYS] * drift + 2 * state[3 * STOREYS :] * rate
    return library.diff(shear, append=0.0)


def advance(state: Any, inputs: Any, library: Any = np) -> Any:
    """Return the state after a fourth-order Runge-Kutta step, with the ground acceleration held."""

    def rates(at: Any) -> Any:
        moving = [at[STOREYS : 2 * STOREYS], accelerations(at, library) - inputs[0]]
        return library.concatenate([*moving, library.zeros(2 * STOREYS)])

    first = rates(state)
    second = rates(state + DT / 2 * first)
    third = rates(state + DT / 2 * second)
    return state + DT / 6 * (first + 2 * second + 2 * third + rates(state + DT * third))


def building(samples: int) -> Problem:
    """Return five storeys whose springs and dashpots are states too, started 20 % off."""
    random = np.random.default_rng(0)
    ground = random.normal(size=(samples, 1))
    state, records = np.append(np.zeros(2 * STOREYS), np.ones(2 * STOREYS)), []
    mean = state * random.choice([0.8, 1.2], len(state))
    for inputs in ground:
        records.append(accelerations(state)[list(FLOORS)] + 0.1 * random.normal(size=len(FLOORS)))
        state = advance(state, inputs)
    noises = np.diag(np.repeat([1e-10, 1e-7, 0, 0], STOREYS)), 0.01 * np.eye(len(FLOORS))
    covariance = np.diag(np.repeat([1e-8, 1e-6, 0.04, 0.04], STOREYS))
    return Problem(np.empty(0), np.empty(0), *noises, mean, covariance, np.array(records), ground)


# The same model as a user would compile it, with its Jacobians.
_compiled = numba.njit(cache=True, fastmath=True)
SIZE, MOVING = 4 * STOREYS, 2 * STOREYS


@_compiled
def _accelerate(state: Array, motion: Array, ground: float, out: Array) -> None:
    above = 0.0
    for i in range(STOREYS - 1, -1, -1):
        drift = motion[i] - (motion[i - 1] if i else 0.0)
        rate = motion[STOREYS + i] - (motion[STOREYS + i - 1] if i else 0.0)
        shear = 1000 * state[MOVING + i] * drift + 2 * state[MOVING + STOREYS + i] * rate
        out[i], out[STOREYS + i], above = motion[STOREYS + i], above - shear - ground, shear


@numba.njit(inline="always")
def _accelerate_slopes(state: Array, motion: Array, slopes: Array, out: Array) -> None:
    for i in range(STOREYS):
        below, lower = max(i - 1, 0), 1.0 if i else 0.0
        spring, dashpot = 1000 * state[MOVING + i], 2 * state[MOVING + STOREYS + i]
        for j in range(len(state)):
            drift = slopes[i, j] - lower * slopes[below, j]
            rate = slopes[STOREYS + i, j] - lower * slopes[STOREYS + below, j]
            out[i, j], out[STOREYS + i, j] = slopes[STOREYS + i, j], -(spring * drift + dashpot * rate)
        out[STOREYS + i, MOVING + i] -= 1000 * (motion[i] - lower * motion[below])
        out[STOREYS + i, MOVING + STOREYS + i] -= 2 * (motion[STOREYS + i] - lower * motion[STOREYS + below])
    for i in range(STOREYS, MOVING - 1):
        for j in range(len(state)):
            out[i, j] -= out[i + 1, j]


@_compiled
def transition(state: Array, inputs: Array, constants: Array) -> Array:
    """As `advance`."""
    work = np.empty((3, SIZE))
    following, at, rates = work[0], work[1], work[2]
    for i in range(SIZE):
        following[i] = at[i] = state[i]
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
        _accelerate(state, at, inputs[0], rates)
        for i in range(MOVING):
            following[i] += DT * weight * rates[i]
            at[i] = state[i] + DT * reach * rates[i]
    return following


@_compiled
def transition_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the derivatives of `transition`."""
    jacobian, slopes, rate_slopes = np.zeros((SIZE, SIZE)), np.zeros((MOVING, SIZE)), np.empty((MOVING, SIZE))
    at, rates = np.empty(MOVING), np.empty(MOVING)
    for i in range(SIZE):
        jacobian[i, i] = 1.0
    for i in range(MOVING):
        at[i], slopes[i, i] = state[i], 1.0
    for weight, reach in ((1 / 6, 0.5), (1 / 3, 0.5), (1 / 3, 1.0), (1 / 6, 0.0)):
        _accelerate_slopes(state, at, slopes, rate_slopes)
        _accelerate(state, at, inputs[0], rates)
        for i in range(MOVING):
            at[i] = state[i] + DT * reach * rates[i]
            for j in range(len(state)):
                jacobian[i, j] += DT * weight * rate_slopes[i, j]
                slopes[i, j] = DT * reach * rate_slopes[i, j]
            slopes[i, i] += 1.0
    return jacobian


@_compiled
def observation(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the accelerations of the floors with sensors."""
    rates = np.empty(MOVING)
    _accelerate(state, state, 0.0, rates)
    for row, floor in enumerate(FLOORS):
        rates[row] = rates[STOREYS + floor]
    return rates[: len(FLOORS)]


@_compiled
def observation_jacobian(state: Array, inputs: Array, constants: Array) -> Array:
    """Return the derivatives of `observation`."""
    jacobian = np.zeros((len(FLOORS), SIZE))
    for row, floor in enumerate(FLOORS):
        for i in range(floor, min(floor + 2, STOREYS)):
            sign = -1.0 if i == floor else 1.0
            for start, scale in ((0, 1000.0), (STOREYS, 2.0)):
                link, below = sign * scale * state[MOVING + start + i], state[start + i - 1] if i else 0.0
                jacobian[row, MOVING + start + i] = sign * scale * (state[start + i] - below)
                jacobian[row, start + i] += link
                if i:
                    jacobian[row, start + i - 1] -= link
    return jacobian
