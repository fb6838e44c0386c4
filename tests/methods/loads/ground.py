"""The ten-storey example of the PKF-UI paper, simulated, with 5 % noise on every channel."""

import numpy as np

from tests.methods.loads.tower import within
from tests.support import truth

MASS = np.array([67.96, 65.49, 63.08, 62.59, 61.92, 60.49, 59.92, 58.42, 57.48, 56.84])
STIFFNESS = 100.0 * np.array([2713, 2685, 2657, 2648, 2639, 2629, 2604, 2589, 2576, 2558])


def shaken(seed, relative, dt=0.001):
    """Return the job, the floors' accelerations, and the ground's."""
    random, stiffness = np.random.default_rng(seed), truth.springs(STIFFNESS)
    damping = 0.06034 * np.diag(MASS) + 0.0013958 * stiffness
    motion = truth.shake(MASS, stiffness, damping, truth.earthquake(random, 15, dt), dt).acceleration
    job = {
        "building": {"storeys": 10, "mass": MASS, "height": 3},
        "load": {"kind": "ground"},
        "sensor": [
            {"level": level, "relative": relative, "unit": "m/s2", "dt": dt} for level in range(1, 11)
        ],
    }
    return job, truth.noisy(random, motion[:, 1:] - relative * motion[:, :1], 0.05), motion[:, 0]


def ground_error(result, ground):
    """Return the relative RMS error from 0.5 to 25 Hz."""
    dt = np.diff(result.histories.time)[0]
    difference = result.loads["ground_acceleration"] - ground
    return within(difference, dt, 0.5, 25).std() / within(ground, dt, 0.5, 25).std()
