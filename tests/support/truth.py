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


def earthquake(random, duration, dt, steady=False):
    """Kanai-Tajimi noise on the fine grid, under an envelope unless `steady`."""
    step = dt / OVERSAMPLING
    time = np.arange(round(duration / dt) * OVERSAMPLING) * step
    motion = signal.lfilter(
        *signal.bilinear([18, 225], [1, 18, 225], 1 / step), random.normal(size=len(time))
    )
    motion = signal.sosfilt(signal.butter(8, 0.36 / dt, fs=1 / step, output="sos"), motion)
    motion = signal.sosfilt(signal.butter(2, 0.08, "high", fs=1 / step, output="sos"), motion)
    envelope = np.minimum(time / (0.12 * duration), 1) ** 2 * np.exp(-(time / duration - 0.4).clip(0) * 5)
    return motion * (1 if steady else envelope) / motion.std()


@dataclass
class Motion:
    """Shape (time, level), the ground first."""

    acceleration: np.ndarray
    displacement: np.ndarray


def step(mass, stiffness, damping, ground, dt, moving=1.0):
    """Step matrices through a fine-grid ground motion, taken as linear between its samples.

    Returns absolute accelerations and relative displacements on the fine grid.
    """
    count = len(mass)
    forces = -np.linalg.solve(mass, np.hstack([stiffness, damping]))
    poles, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), forces]))
    loads = np.linalg.solve(vectors, np.append(np.zeros(count), -moving * np.ones(count)))
    states = []
    for pole, load in zip(poles, loads, strict=True):
        exponent = pole * dt / OVERSAMPLING
        newer = (np.expm1(exponent) / exponent - 1) / pole
        weights = load * np.array([newer, np.expm1(exponent) / pole - newer])
        states.append(signal.lfilter(weights, [1, -np.exp(exponent)], ground))
    state = (vectors @ np.array(states)).real.T
    return state @ forces.T, state[:, :count]


def shake(mass, stiffness, damping, ground, dt):
    acceleration, displacement = step(np.diag(mass), stiffness, damping, ground, dt)
    return Motion(
        np.column_stack([ground, acceleration])[::OVERSAMPLING],
        np.column_stack([0 * ground, displacement])[::OVERSAMPLING],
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
    frequency: float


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
    frequency = np.sqrt(linalg.eigh(matrix, np.diag(true_mass))[0][0]) / (2 * np.pi)
    records = noisy(random, motion.acceleration[:, levels], 0.05)
    return Case(mass, stiffness, levels, records, motion, 0.01, frequency)


def building_on_soil(seed, sway=0.25, rocking=0.4, noise=0.05):
    """Six storeys on foundation springs on two soil layers. `sway` and `rocking` are shares of flexibility.

    Returns the noisy records by name, and the truth. The soil is a fine lumped chain.
    """
    random = np.random.default_rng(seed)
    slices = springs(1900 * np.repeat([400.0, 200.0], 20) ** 2 / 0.75)
    lumps = np.append(np.full(39, 1425.0), 712.5)
    rock = earthquake(random, 40, 0.01)
    soil = step(np.diag(lumps), slices, modal(lumps, slices, 0.03), rock, 0.01)[0]

    mass, elevation = np.full(6, 3e5), 3.0 * np.arange(1, 7)
    stiffness = 9e8 * np.linspace(1, 0.6, 6) * random.uniform(0.9, 1.1, 6)
    building = springs(stiffness)
    fixed = linalg.eigh(building, np.diag(mass))[0][0]
    base = fixed * np.array([0.85 * mass.sum() / sway, mass @ elevation**2 / rocking])
    deformation = np.column_stack([-np.ones(6), -elevation, np.eye(6)])
    whole = deformation.T @ building @ deformation + np.diag([*base, *np.zeros(6)])
    dashpots = deformation.T @ rayleigh(mass, building, 0.02) @ deformation
    dashpots += np.diag([*(base * [0.2, 0.06] / np.sqrt(fixed)), *np.zeros(6)])
    inertia = np.diag([5e5, 3e7, *mass])
    moving = np.array([1.0, 0, *np.ones(6)])
    motion = step(inertia, whole, dashpots, soil[:, -1], 0.01, moving)[0]
    records = {"depth 0": soil[:, -1], "depth 15": soil[:, 19], "depth 30": rock, "level 0": motion[:, 0]}
    records |= {f"level {level}": motion[:, level + 1] for level in range(1, 7)}
    records |= {"west": 8 * motion[:, 1], "east": -8 * motion[:, 1]}
    truth = {
        "stiffness": stiffness,
        "springs": base,
        "fixed": np.sqrt(fixed) / (2 * np.pi),
        "flexible": np.sqrt(linalg.eigh(whole, inertia)[0][0]) / (2 * np.pi),
    }
    return {name: noisy(random, values[::OVERSAMPLING], noise) for name, values in records.items()}, truth


def model_error(seed):
    """The `flexure` and `mass_error` of `random_building`, each combination in turn."""
    return ["wall", "bending"][seed % 2], ["scatter", "common"][seed // 2 % 2]


def eccentric_building(mass, size, along_x, along_y, twist, centre):
    """Masses and K of rigid floors, each with x, y and its angle, on springs at `centre` (x, y)."""
    count = len(mass)
    stiffness = np.zeros((3 * count, 3 * count))
    for drift, *own in zip(np.eye(count) - np.eye(count, k=-1), along_x, along_y, twist, strict=True):
        stretch = np.kron(drift, [[1, 0, -centre[1]], [0, 1, centre[0]], [0, 0, 1]])
        stiffness += stretch.T @ np.diag(own) @ stretch
    return np.kron(mass, [1, 1, np.sum(np.square(size)) / 12]), stiffness


def shake_in_plan(random, mass, stiffness, damping, duration, dt):
    """Accelerations and displacements (time, level, x or y or angle) under an earthquake along each axis."""
    motion = 0
    for axis in np.eye(2, 3):
        ground = earthquake(random, duration, dt)
        floors = step(np.diag(mass), stiffness, damping, ground, dt, np.resize(axis, len(mass)))
        motion += np.concatenate([[np.outer(ground, axis), np.zeros((len(ground), 3))], floors], axis=2)
    return motion[:, ::OVERSAMPLING].reshape(2, -1, len(mass) // 3 + 1, 3)
