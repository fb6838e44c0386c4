"""Masses, heights and sections for a building of a given period."""

import numpy as np
from scipy import linalg

E, SPAN = 2e11, 8.0  # Young's modulus, Pa, and the width of a bay, m


def size(rng, storeys, period, podium=0):
    """Return masses, heights, design shears (1 at the base) and storey springs for about that period."""
    mass = 3e5 * rng.lognormal(0, 0.05, storeys) * np.where(np.arange(storeys) < podium, 3, 1)
    mass[-1] *= 0.8
    height = np.r_[rng.uniform(3.8, 4.8), np.full(storeys - 1, 3.5)]
    shear = np.cumsum((mass * np.cumsum(height))[::-1])[::-1]
    shear /= shear[0]
    stepped = shear[np.arange(storeys) // 2 * 2]  # sections change every second storey
    spring = stepped**0.7 * rng.lognormal(0, 0.1, storeys) * np.where(np.arange(storeys) < podium, 3, 1)
    drift = np.eye(storeys) - np.eye(storeys, k=-1)
    lowest = linalg.eigvalsh(drift.T * spring @ drift, np.diag(mass))[0]
    return mass, height, shear, spring * (2 * np.pi / period) ** 2 / lowest


def inertias(spring, height, bays, ratio, span=SPAN):
    """Return the column and beam inertias for a storey spring, the columns being `ratio` times stiffer."""
    column = spring * height**3 * (1 + ratio) / (12 * E * (bays + 1))
    return column, column * (bays + 1) / height * span / (bays * ratio)
