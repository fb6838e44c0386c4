"""Simulated buildings under floor forces, made without driftline's code, by time stepping with all modes."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from tests.support.truth import beam, modal, noisy, rayleigh, springs

OVERSAMPLING = 4
UNITS = {"acceleration": "m/s2", "velocity": "m/s", "displacement": "m"}


@dataclass
class Building:
    """`mass` is what the job says, and `stiffness` is that of the true storey springs."""

    mass: np.ndarray
    stiffness: np.ndarray
    true_mass: np.ndarray
    matrix: np.ndarray
    damping: np.ndarray

    @property
    def frequency(self):
        return np.sqrt(linalg.eigh(self.matrix, np.diag(self.true_mass), eigvals_only=True)) / (2 * np.pi)

    @property
    def apparent(self):
        """Storey shear over drift in the first mode, which is `stiffness` unless the building bends."""
        squares, vectors = linalg.eigh(self.matrix, np.diag(self.true_mass))
        shear = squares[0] * np.cumsum((self.true_mass * vectors[:, 0])[::-1])[::-1]
        return shear / np.diff(vectors[:, 0], prepend=0)


def building(random, storeys, flaw=None, ratio=None, soft=None):
    """`flaw` is "mass" (5 % scatter about the job's masses) or "wall" (bending beside the springs)."""
    mass = 3e5 * random.uniform(0.8, 1.2, storeys)
    stiffness = np.linspace(1, random.uniform(0.5, 1), storeys) * random.uniform(0.75, 1.25, storeys)
    if soft is not None:
        stiffness[soft] *= 0.4
    first = random.uniform(6, 12) / (storeys + 2)
    stiffness *= (2 * np.pi * first) ** 2 / linalg.eigh(springs(stiffness), np.diag(mass))[0][0]
    true_mass = mass * (1 + 0.05 * random.normal(size=storeys) * (flaw == "mass"))
    matrix = springs(stiffness)
    if flaw == "wall":
        matrix = matrix + stiffness.mean() * (storeys / random.uniform(6, 25)) ** 2 * beam(storeys)
    ratio = ratio or random.uniform(0.01, 0.04)
    if random.random() < 0.5:
        damping = rayleigh(true_mass, matrix, ratio)
    else:
        damping = modal(true_mass, matrix, ratio * random.uniform(0.7, 1.4, storeys))
    return Building(mass, stiffness, true_mass, matrix, damping)


def forces(random, storeys, kind, duration=300, dt=0.02):
    """Forces on the fine grid, shape (time, floor): "white", "wind" (red and correlated) or "point"."""
    step = dt / OVERSAMPLING
    load = random.normal(size=(round(duration / dt) * OVERSAMPLING, storeys))
    if kind == "wind":
        height = np.arange(1, storeys + 1) / storeys
        coherence = np.exp(-np.abs(height[:, None] - height) / 0.5)
        load = load @ np.linalg.cholesky(coherence).T * height**0.3
        load = signal.lfilter([1], [1, -np.exp(-step)], load, axis=0)
    if kind == "point":
        load[:, np.arange(storeys) != random.integers(storeys)] = 0
    load = signal.sosfilt(signal.butter(8, 0.38 / dt, fs=1 / step, output="sos"), load, axis=0)
    return 1e3 * load / load.std()


def respond(model, load, dt=0.02):
    """Return each quantity, shape (time, level) with the ground first, for forces linear between samples."""
    count, step = len(model.mass), dt / OVERSAMPLING
    restoring = -np.hstack([model.matrix, model.damping]) / model.true_mass[:, None]
    poles, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), restoring]))
    inputs = np.linalg.inv(vectors)[:, count:] / model.true_mass
    states = []
    for pole, row in zip(poles, inputs, strict=True):
        newer = (np.expm1(pole * step) / (pole * step) - 1) / pole
        weights = [newer, np.expm1(pole * step) / pole - newer]
        drive = load @ row.real + 1j * (load @ row.imag)
        states.append(signal.lfilter(weights, [1, -np.exp(pole * step)], drive)[::OVERSAMPLING])
    state = (vectors @ np.array(states)).real.T
    acceleration = state @ restoring.T + load[::OVERSAMPLING] / model.true_mass
    motion = {"acceleration": acceleration, "velocity": state[:, count:], "displacement": state[:, :count]}
    return {name: np.pad(values, ((0, 0), (1, 0))) for name, values in motion.items()}


def measure(random, model, motion, levels, quantities=None, noise=0.05):
    """Return a job and its noisy records."""
    quantities = quantities or ["acceleration"] * len(levels)
    pairs = list(zip(levels, quantities, strict=True))
    records = np.column_stack([motion[quantity][:, level] for level, quantity in pairs])
    job = {
        "building": {"storeys": len(model.mass), "height": 3.2, "mass": model.mass.tolist()},
        "load": {"kind": "ambient"},
        "sensor": [{"level": int(level), "unit": UNITS[quantity]} for level, quantity in pairs],
    }
    return job, noisy(random, records, noise)


def random_case(seed, flaw=None, duration=300):
    """3 to 12 storeys, random sensors, one of the three loads, and 5 % noise."""
    random = np.random.default_rng(seed)
    storeys = int(random.integers(3, 13))
    model = building(random, storeys, flaw)
    levels = np.sort(random.choice(storeys, random.integers(1, storeys + 1), replace=False) + 1)
    motion = respond(model, forces(random, storeys, ("white", "wind", "point")[seed % 3], duration))
    return model, motion, *measure(random, model, motion, levels)


def with_force(job, folder, force, level, dt=0.02):
    """Write the record of a force, and return the job that names it."""
    np.savetxt(folder / "force.txt", force)
    source = {"file": str(folder / "force.txt"), "unit": "N", "dt": dt}
    return job | {"load": {"kind": "force", "level": int(level), **source}}


def random_forced_case(seed, folder):
    """As `random_case`, for two minutes of one random force that is measured with 10 % noise."""
    random = np.random.default_rng(seed)
    storeys = int(random.integers(3, 13))
    model = building(random, storeys)
    levels = np.sort(random.choice(storeys, random.integers(1, storeys + 1), replace=False) + 1)
    load = forces(random, storeys, "point", 120)
    motion, floor = respond(model, load), load.std(axis=0).argmax()
    job, records = measure(random, model, motion, levels)
    force = noisy(random, load[::OVERSAMPLING, floor], 0.1)
    return model, motion, with_force(job, folder, force, floor + 1), records


def unison(folder):
    """The job and the measured floor accelerations (m/s2, 100 Hz) of the full-scale five-storey frame."""
    volts = np.loadtxt(folder / "unison" / "wn_01.dat")
    job = {
        "building": {"storeys": 5, "height": 6.0, "mass": 19365.5},
        "sensor": [{"level": level} for level in range(1, 6)],
    }
    return job, volts[:, [4, 5, 6, 3, 2]] * [2, 1, 1, 2, -9.8]
