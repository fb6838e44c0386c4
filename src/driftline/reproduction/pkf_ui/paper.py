"""The paper's two ten-storey buildings, their ground motion, and its Tables 1 and 2."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.reproduction.shaking import kanai_tajimi

DT, DURATION, NOISE = 0.001, 15.0, 0.05
DENSITY, DENSITY_VARIATION = 7850.0, 0.07
# Only example 2 states its damping, so example 1 is given the same ratios.
RATIOS, RATIO_VARIATION = np.array([0.01, 0.0214]), 0.2

MASSES = np.array([67.96, 65.49, 63.08, 62.59, 61.92, 60.49, 59.92, 58.42, 57.48, 56.84])
STIFFNESS = 100 * np.array([2713.0, 2685, 2657, 2648, 2639, 2629, 2604, 2589, 2576, 2558])
HEAVY_MASSES = 10 * np.array([67.955, 65.485, 63.079, 62.591, 61.918, 60.485, 59.922, 58.418, 57.484, 56.837])
SOFT_STIFFNESS = STIFFNESS / 10
STOREYS = np.arange(1, 11)
LOSSES = {"A": 0.1 * (STOREYS == 3), "B": 0.1 * (STOREYS == 4) + 0.15 * (STOREYS == 7)}


@dataclass(frozen=True)
class Printed:
    """The stiffnesses that were found (N/m), the damage extents (%) and the probabilities of damage (%)."""

    stiffness: tuple[float, ...]
    extent: tuple[float, ...]
    probability: tuple[float, ...]


FOUND_INTACT = (271307, 268502, 265722, 264806, 263897, 262930, 260434, 258810, 257508, 255665)
FOUND = {
    "A": Printed(
        (271191, 268604, 239043, 264905, 264021, 262812, 260307, 258803, 257789, 255525),
        (0.04, -0.04, 10.04, -0.04, -0.05, 0.04, 0.05, 0.00, -0.11, 0.05),
        (5.14, 5.13, 97.09, 5.14, 5.09, 5.15, 5.16, 5.01, 5.12, 5.18),
    ),
    "B": Printed(
        (271386, 268417, 265778, 238240, 263957, 262973, 221275, 258829, 257450, 255587),
        (-0.03, 0.03, -0.02, 10.03, -0.02, -0.02, 15.04, -0.01, 0.02, 0.03),
        (5.12, 5.11, 5.13, 97.07, 5.07, 5.13, 99.00, 4.98, 5.08, 5.10),
    ),
}


def shaking(seed: int, dt: float = DT, duration: float = DURATION) -> Array:
    """Return a ground acceleration (m/s2) whose two-sided spectrum is equation 32, of Kanai and Tajimi."""
    intensity, omega, damping = 4.64e-4, 15.0, 0.6
    white = np.random.default_rng(seed).normal(0, np.sqrt(2 * np.pi * intensity / dt), round(duration / dt))
    numerator, denominator = kanai_tajimi(np.poly1d([1 / omega, 0]), damping)
    return signal.lfilter(*signal.bilinear(numerator.coeffs, denominator.coeffs, 1 / dt), white)
