"""Simulated buildings, made without driftline's code: time stepping on a finer grid, with all modes."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

FRAME_MASS = np.array([10.78, 9.2, 9.2, 9.2, 9.2])
FRAME_STIFFNESS = np.array([18415.0, 12336, 12336, 12336, 12336])
TOWER_MASS = 1e3 * np.array([284.7, 268.4, 224.5, *[208.1] * 16, 130.6])
TOWER_STIFFNESS = 1e3 * np.array([60000.0, 45000, 36400, 35000, *[34000] * 15, 20700])
TOWER_LEVELS = [0, 1, 2, 6, 7, 12, 13, 18, 19, 20]
OVERSAMPLING = 8


def springs(values):
    drift = np.eye(len(values)) - np.eye(len(values), k=-1)
    return drift.T @ np.diag(values) @ drift


def beam(storeys):
    """Lateral stiffness of a clamped beam of unit rigidity and unit spans, its rotations condensed out."""
    element = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    full = np.zeros((2 * storeys + 2, 2 * storeys + 2))
    for storey in range(storeys):
        full[2 * storey : 2 * storey + 4, 2 * storey : 2 * storey + 4] += element
    sway, coupling, turn = full[2::2, 2::2], full[2::2, 3::2], full[3::2, 3::2]
    return sway - coupling @ np.linalg.solve(turn, coupling.T)


def rayleigh(mass, stiffness, ratio):
    low, high = np.sqrt(linalg.eigh(stiffness, np.diag(mass), eigvals_only=True))[[0, min(1, len(mass) - 1)]]
    return 2 * ratio * (low * high * np.diag(mass) + stiffness) / (low + high)


def modal(mass, stiffness, ratios):
    squares, vectors = linalg.eigh(stiffness, np.diag(mass))
    return (mass[:, None] * vectors * 2 * ratios * np.sqrt(squares)) @ (mass[:, None] * vectors).T


def earthquake(random, duration, dt):
    """Enveloped Kanai-Tajimi noise on the fine grid."""
    step = dt / OVERSAMPLING
    time = np.arange(round(duration / dt) * OVERSAMPLING) * step
    motion = signal.lfilter(
        *signal.bilinear([18, 225], [1, 18, 225], 1 / step), random.normal(size=len(time))
    )
    motion = signal.sosfilt(signal.butter(8, 0.36 / dt, fs=1 / step, output="sos"), motion)
    motion = signal.sosfilt(signal.butter(2, 0.08, "high", fs=1 / step, output="sos"), motion)
    envelope = np.minimum(time / (0.12 * duration), 1) ** 2 * np.exp(-(time / duration - 0.4).clip(0) * 5)
    return motion * envelope / motion.std()


@dataclass
class Motion:
    """Shape (time, level), the ground first."""

    acceleration: np.ndarray
    displacement: np.ndarray


def shake(mass, stiffness, damping, ground, dt):
    """Step the building through a fine-grid ground motion, taken as linear between its samples."""
    count = len(mass)
    forces = -np.hstack([stiffness, damping]) / mass[:, None]
    poles, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), forces]))
    loads = np.linalg.solve(vectors, np.repeat([0.0, -1.0], count))
    states = []
    for pole, load in zip(poles, loads, strict=True):
        exponent = pole * dt / OVERSAMPLING
        newer = (np.expm1(exponent) / exponent - 1) / pole
        weights = load * np.array([newer, np.expm1(exponent) / pole - newer])
        states.append(signal.lfilter(weights, [1, -np.exp(exponent)], ground)[::OVERSAMPLING])
    state = (vectors @ np.array(states)).real.T
    return Motion(
        np.column_stack([ground[::OVERSAMPLING], state @ forces.T]),
        np.column_stack([np.zeros(len(state)), state[:, :count]]),
    )


def noisy(random, values, share):
    return values + share * values.std(axis=0) * random.normal(size=values.shape)


def frame_records(seed, noise=0.05, dt=0.005):
    """The five-storey frame of Concha and Alvarez-Icaza (2018), all levels."""
    random = np.random.default_rng(seed)
    stiffness = springs(FRAME_STIFFNESS)
    damping = rayleigh(FRAME_MASS, stiffness, 0.01)
    motion = shake(FRAME_MASS, stiffness, damping, earthquake(random, 30, dt), dt)
    return noisy(random, motion.acceleration, noise), motion


def tower_records(seed, stiffness=TOWER_STIFFNESS, dashpots=True, multiplicative=True):
    """The 20-storey building of the Atwood Building report at 50 Hz with 10 % noise, all levels."""
    random = np.random.default_rng(seed)
    damping = springs(0.2 * TOWER_MASS) if dashpots else np.diag(0.2 * TOWER_MASS)
    matrix = springs(stiffness)
    motion = shake(TOWER_MASS, matrix, damping + 0.0125 * matrix, earthquake(random, 60, 0.02), 0.02)
    clean = motion.acceleration
    return (
        clean * (1 + 0.1 * random.normal(size=clean.shape)) if multiplicative else noisy(random, clean, 0.1)
    )


@dataclass
class Case:
    """`mass` is what the job says; `stiffness` is that of the true storey springs."""

    mass: np.ndarray
    stiffness: np.ndarray
    levels: list
    records: np.ndarray
    motion: Motion
    dt: float


def random_building(seed, flexure=None, mass_error=None):
    """3 to 12 storeys with random stiffnesses, damping and sensors, and 5 % noise.

    `flexure` is "wall" (beside the springs) or "bending" (in series with them). `mass_error` is "scatter"
    (5 % standard deviation on each floor) or "common" (all floors 5 % off the same way).
    """
    random = np.random.default_rng(seed)
    storeys = int(random.integers(3, 13))
    mass = 3e5 * random.uniform(0.8, 1.2, storeys)
    stiffness = np.linspace(1, random.uniform(0.5, 1), storeys) * random.uniform(0.75, 1.25, storeys)
    first = random.uniform(6, 12) / (storeys + 2)
    stiffness *= (2 * np.pi * first) ** 2 / linalg.eigh(springs(stiffness), np.diag(mass))[0][0]
    floors = random.choice(storeys, random.integers(1, storeys + 1), replace=False) + 1
    errors = {None: 0, "scatter": random.normal(size=storeys), "common": random.choice([-1, 1])}
    true_mass = mass * (1 + 0.05 * errors[mass_error])
    matrix = springs(stiffness)
    if flexure == "wall":
        matrix = matrix + stiffness.mean() * (storeys / random.uniform(6, 25)) ** 2 * beam(storeys)
    if flexure == "bending":
        rigidity = stiffness.mean() * storeys**2 / (3 * random.uniform(0.03, 0.25))
        matrix = np.linalg.inv(np.linalg.inv(matrix) + np.linalg.inv(rigidity * beam(storeys)))
    ratio = random.uniform(0.01, 0.05)
    if random.random() < 0.5:
        damping = rayleigh(true_mass, matrix, ratio)
    else:
        damping = modal(true_mass, matrix, ratio * random.uniform(0.7, 1.4, storeys))
    motion = shake(true_mass, matrix, damping, earthquake(random, 40, 0.01), 0.01)
    levels = [0, *sorted(floors.tolist())]
    return Case(mass, stiffness, levels, noisy(random, motion.acceleration[:, levels], 0.05), motion, 0.01)
