"""Simulated wind on shear buildings, made with none of driftline's code but the constants of one tower.

The response holds every mode. It is cut from the middle of a longer one, so it begins and ends in motion.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from driftline.reproduction.zhi import published, towers
from tests.support.truth import noisy, rayleigh, springs

UNITS = ("m", "m/s", "m/s2")
LEVELS = published.LEVELS


@dataclass
class Building:
    mass: np.ndarray
    stiffness: np.ndarray
    height: float
    damping: float

    @property
    def table(self):
        return {"storeys": len(self.mass), **vars(self)}

    def matrices(self):
        stiffness = springs(self.stiffness)
        return np.diag(self.mass), stiffness, rayleigh(self.mass, stiffness, self.damping)


TOWER = Building(towers.MASS, towers.STIFFNESS, published.HEIGHT / published.STOREYS, published.DAMPING)
"""A shear building with the frequencies of tower A of Zhi et al. (2017)."""
BLOCK = Building(np.linspace(9e5, 7e5, 12), np.linspace(4e8, 2e8, 12), 4.0, 0.02)


@dataclass
class Storm:
    """Forces (time, floor), and displacement, velocity and acceleration (3, time, floor)."""

    building: Building
    forces: np.ndarray
    motion: np.ndarray
    dt: float

    @property
    def shear(self):
        return self.forces.sum(axis=1)

    def records(self, sensors, noise, seed=0):
        """Return the job and the records of sensors given as (level, derivative of displacement)."""
        clean = np.column_stack([self.motion[power, :, level - 1] for level, power in sensors])
        tables = [{"level": level, "unit": UNITS[power], "dt": self.dt} for level, power in sensors]
        job = {"building": self.building.table, "load": {"kind": "wind"}, "sensor": tables}
        return job, noisy(np.random.default_rng([seed, 1]), clean, noise)


def respond(building, forces, dt, damping=None):
    """Return the middle half of the response to periodic forces. `damping` is a matrix to use instead."""
    mass, stiffness, own = building.matrices()
    rate = 2j * np.pi * np.fft.rfftfreq(len(forces), dt)[:, None]
    lines = np.fft.rfft(forces, axis=0)
    if damping is None:
        squares, vectors = linalg.eigh(stiffness, mass)
        moved = lines @ vectors / (squares + rate * np.diag(vectors.T @ own @ vectors) + rate**2) @ vectors.T
    else:
        dynamic = stiffness + rate[:, None] * damping + rate[:, None] ** 2 * mass
        moved = np.linalg.solve(dynamic, lines[:, :, None])[:, :, 0]
    motion = np.array([np.fft.irfft(moved * rate**power, len(forces), axis=0) for power in range(3)])
    middle = slice(len(forces) // 4, 3 * len(forces) // 4)
    return Storm(building, forces[middle], motion[:, middle], dt)


def storm(building, direction, seed, duration=600.0, dt=0.1, damping=None):
    """Gaussian floor loads "along" or "across" the wind, whose coherence falls with frequency."""
    random, count = np.random.default_rng(seed), 2 * round(duration / dt)
    hertz, floors = np.fft.rfftfreq(count, dt), len(building.mass)
    if direction == "along":
        density = (1 + 70.8 * (150 * hertz / 45) ** 2) ** (-5 / 6) / (1 + (100 * hertz / 45) ** (4 / 3))
        exponent, decay, size = 0.22, 8, 3.5e6
    else:
        ratio = (hertz / 0.09) ** 2
        density = (ratio + 0.1) / (((1 - ratio) ** 2 + 0.09 * ratio) * (1 + ratio / 4))
        exponent, decay, size = 0.44, 2, 7.6e6
    kept = np.exp(-(decay * hertz / 45 + 1 / 300) * building.height)
    lines = np.fft.rfft(random.normal(size=(count, floors)), axis=0)
    for floor in range(1, floors):
        lines[:, floor] = kept * lines[:, floor - 1] + np.sqrt(1 - kept**2) * lines[:, floor]
    forces = (
        np.fft.irfft(lines * np.sqrt(density)[:, None], count, axis=0) * np.arange(1, floors + 1) ** exponent
    )
    return respond(building, forces * size / forces.sum(axis=1).std(), dt, damping)


def within(values, dt, low, high=np.inf):
    """Return the part of a history between two frequencies."""
    hertz, lines = np.fft.rfftfreq(len(values), dt), np.fft.rfft(values, axis=0)
    lines[(hertz < low) | (hertz > high)] = 0
    return np.fft.irfft(lines, len(values), axis=0)


def error(estimate, truth):
    """Return the RMS of the error over that of the truth, without their means or the outer twentieths."""
    inner = slice(len(truth) // 20, -len(truth) // 20)
    return np.sqrt((estimate - truth)[inner].var(axis=0).sum() / truth[inner].var(axis=0).sum())


def coverage(estimate, deviation, truth, dt, band):
    """Return how often the 95 % band holds the part of the truth within `band`."""
    return np.mean(np.abs(estimate - within(truth, dt, *band)) <= 1.96 * deviation)
