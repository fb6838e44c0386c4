"""The two examples of the PKF-UI paper, simulated by code that shares nothing with the estimators."""

import numpy as np
from scipy import linalg, signal

from driftline.methods.published import identify_by_pkf, propagate_uncertainty
from driftline.records.observations import Observations, Station
from driftline.reproduction.pkf_ui.paper import (
    DENSITY,
    HEAVY_MASSES,
    LOSSES,  # noqa: F401
    MASSES,
    RATIOS,
    SOFT_STIFFNESS,
    STIFFNESS,
    shaking,
)
from tests.support.truth import springs

QUANTITIES = ("acceleration", "velocity", "displacement")


def respond(ground, dt=0.001, masses=MASSES, stiffness=STIFFNESS, forces=0.0):
    """Return acceleration, velocity and displacement relative to the ground, shape (3, time, floor)."""
    size, matrix = len(masses), springs(stiffness)
    omega = np.sqrt(linalg.eigh(matrix, np.diag(masses), eigvals_only=True))[:2]
    alpha, beta = np.linalg.solve(np.c_[1 / omega, omega] / 2, RATIOS)
    restoring = -np.hstack([matrix, alpha * np.diag(masses) + beta * matrix]) / masses[:, None]
    push, identity = forces / masses - np.outer(ground, np.ones(size)), np.eye(2 * size)
    system = np.vstack([identity[size:], restoring]), identity[:, size:], identity, 0 * identity[:, size:]
    states = signal.lsim(system, push, dt * np.arange(len(ground)))[1]
    return np.stack([states @ restoring.T + push, states[:, size:], states[:, :size]])


def observe(motion, dt=0.001, noise=(0.0, 0.0, 0.0), seed=0, ground=None, absolute=None):
    """Record as many quantities as `noise` has parts of their RMS, and `ground` if it is given.

    `absolute` is a ground acceleration to add to the floors'.
    """
    random, columns, stations = np.random.default_rng([seed, 3]), [], []
    for quantity, values, share in zip(QUANTITIES, motion, noise, strict=False):
        relative = absolute is None or quantity != "acceleration"
        values = values if relative else values + absolute[:, None]
        columns.append(values + share * values.std(axis=0) * random.standard_normal(values.shape))
        stations += [Station(f"{quantity} {n}", n, quantity, relative) for n in range(1, values.shape[1] + 1)]
    if ground is not None:
        columns.append(ground + noise[0] * ground.std() * random.standard_normal(len(ground)))
        stations.append(Station("ground", 0))
    return Observations(np.column_stack(columns), dt, tuple(stations))


def first_example(motion, dt, noise, variation, seed=0):
    """Identify under a normal density."""
    records = observe(motion, dt, noise, seed)

    def identify(density):
        return identify_by_pkf(records, MASSES * density / DENSITY, unknown_ground=True)

    return propagate_uncertainty(identify, DENSITY, variation)


def second_example(seed, dt, loss):
    """Identify under two lognormal damping ratios, with 5 % noise on the accelerations."""
    motion = respond(shaking(seed, dt), dt, HEAVY_MASSES, SOFT_STIFFNESS * (1 - loss))
    records = observe(motion, dt, (0.05, 0, 0), seed)

    def identify(ratios):
        return identify_by_pkf(records, HEAVY_MASSES, unknown_ground=True, damping=ratios)

    return propagate_uncertainty(identify, RATIOS, 0.2, "lognormal")
