"""Simulated events of one eight-storey building with five floors instrumented."""

import numpy as np

from tests.support import truth
from tests.support.jobs import identify_building

MASS = np.full(8, 4e5)
STIFFNESS = 9e8 * np.linspace(1, 0.6, 8)
LEVELS = [0, 1, 3, 4, 6, 8]


def event(seed, factors=1.0, strength=1.0, true_mass=MASS, levels=LEVELS, **keys):
    """Identify the building, its stiffnesses times `factors`, from a new earthquake with 5 % noise."""
    random = np.random.default_rng(seed)
    matrix = truth.springs(STIFFNESS * factors)
    damping = truth.rayleigh(true_mass, matrix, 0.03)
    motion = truth.shake(true_mass, matrix, damping, strength * truth.earthquake(random, 30, 0.02), 0.02)
    return identify_building(
        truth.noisy(random, motion.acceleration[:, levels], 0.05), 0.02, MASS, levels, **keys
    )


def loss_in(storey, loss):
    return np.where(np.arange(1, 9) == storey, 1 - loss, 1.0)
