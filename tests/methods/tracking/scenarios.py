"""Simulated buildings whose storeys change while they shake, made without any of driftline's code."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from tests.support import truth

FLOOR_MASS = 3e5


def respond(mass, stages, damping, ground, dt):
    """Absolute accelerations, the ground first. `stages` lists (time, stiffness matrix) from time 0."""
    count, fine = len(mass), dt / truth.OVERSAMPLING
    edges = [round(time / dt) * truth.OVERSAMPLING for time, _ in stages] + [len(ground)]
    state, pieces, pushed = np.zeros(2 * count), [], (ground + np.roll(ground, -1)) / 2
    for (_, stiffness), first, stop in zip(stages, edges, edges[1:], strict=False):
        forces = -np.hstack([stiffness, damping]) / mass[:, None]
        poles, vectors = np.linalg.eig(np.vstack([np.eye(count, 2 * count, count), forces]))
        loads = np.linalg.solve(vectors, np.repeat([0.0, -1.0], count)) * np.expm1(poles * fine) / poles
        drive = np.append(pushed[first:stop], 0)
        modal = [
            signal.lfilter([0, load], [1, -np.exp(pole * fine)], drive, zi=[start])[0][:: truth.OVERSAMPLING]
            for pole, load, start in zip(poles, loads, np.linalg.solve(vectors, state), strict=True)
        ]
        states = (vectors @ np.array(modal)).real.T
        state = states[-1]
        pieces.append(states[:-1] @ forces.T)
    return np.column_stack([ground[:: truth.OVERSAMPLING], np.vstack(pieces)])


@dataclass
class Scenario:
    """`storey` counts from 1, and `stiffness` is storey shear over drift in the intact first mode."""

    stiffness: np.ndarray
    frequency: float
    levels: list
    records: np.ndarray
    dt: float
    storey: int
    time: float

    @property
    def job(self):
        return {
            "building": {"storeys": len(self.stiffness), "mass": FLOOR_MASS, "height": 3.2},
            "sensor": [{"level": level, "unit": "m/s2"} for level in self.levels],
        }


def building(
    seed,
    loss=0.15,
    *,
    storeys=8,
    levels=(0, 1, 3, 5, 7, 8),
    storey=None,
    time=None,
    over=0.0,
    duration=30.0,
    dt=0.01,
    noise=0.05,
    flawed=False,
):
    """A random building, one storey of which loses `loss` in strong shaking, at once or `over` some seconds.

    A `flawed` one has 5 % errors in its masses, 2 % in its sensors' gains, and a wall that bends.
    """
    random = np.random.default_rng(seed)
    mass = FLOOR_MASS * (1 + 0.05 * flawed * random.normal(size=storeys))
    stiffness = np.linspace(1, random.uniform(0.6, 1), storeys) * random.uniform(0.85, 1.15, storeys)
    wall = flawed * (storeys / 15) ** 2 * truth.beam(storeys)
    first = random.uniform(8, 14) / (storeys + 2)
    scale = (2 * np.pi * first) ** 2 / linalg.eigh(truth.springs(stiffness) + wall, np.diag(mass))[0][0]
    stiffness, wall, ratio = scale * stiffness, scale * wall, random.uniform(0.02, 0.05)
    matrix = truth.springs(stiffness) + wall
    if seed % 2:
        damping = truth.rayleigh(mass, matrix, ratio)
    else:
        damping = truth.modal(mass, matrix, ratio * random.uniform(0.7, 1.4, storeys))
    storey = storey or int(random.integers(storeys)) + 1
    time = time or round(random.uniform(0.27, 0.4) * duration, 2)
    stages, steps = [(0, matrix)], 20 if over else 1
    for step in range(steps):
        factors = 1 - loss * (step + 1) / steps * np.isin(np.arange(1, storeys + 1), storey)
        stages.append((time + over * step / steps, truth.springs(stiffness * factors) + wall))
    clean = respond(mass, stages, damping, truth.earthquake(random, duration, dt), dt)[:, list(levels)]
    records = truth.noisy(random, clean, noise) * (1 + 0.02 * flawed * random.normal(size=len(levels)))
    shape = linalg.eigh(matrix, np.diag(mass))[1][:, 0]
    shear = (2 * np.pi * first) ** 2 * np.cumsum((mass * shape)[::-1])[::-1]
    return Scenario(shear / np.diff(shape, prepend=0), first, list(levels), records, dt, storey, time)


def site(seed, loss=0.2, time=12.0, duration=24.0, dt=0.01):
    """Three layers of 10 m in slices of 1 m; the middle one loses `loss` of its Vs. Records from 30 m up."""
    random = np.random.default_rng(seed)
    vs = np.repeat([350.0, 250.0, 180.0], 10)
    mass = np.append(np.full(29, 1900.0), 950.0)
    softened = vs * (1 - loss * (np.arange(30) // 10 == 1))
    before, after = (truth.springs(1900 * profile**2) for profile in (vs, softened))
    ground = truth.earthquake(random, duration, dt)
    clean = respond(mass, [(0, before), (time, after)], truth.modal(mass, before, 0.03), ground, dt)
    job = {"site": {}, "sensor": [{"depth": depth, "unit": "m/s2"} for depth in (30, 20, 10, 0)]}
    return job, truth.noisy(random, clean[:, ::10], 0.03)


def walled(seed, levels=range(7), alpha=4.0):
    """Six unit masses on springs beside a wall. Returns the job, records at 200 Hz, and the springs."""
    random, mass, stiffness = np.random.default_rng(seed), np.ones(6), np.linspace(2400, 1600, 6)
    matrix = truth.springs(stiffness) + stiffness.mean() * (6 / alpha) ** 2 * truth.beam(6)
    ground = truth.earthquake(random, 30, 0.005)
    motion = truth.shake(mass, matrix, truth.modal(mass, matrix, 0.03), ground, 0.005)
    job = {
        "building": {"storeys": 6, "mass": 1.0, "height": 3.0, "model": "flexure-shear"},
        "sensor": [{"level": level, "unit": "m/s2"} for level in levels],
    }
    return job, truth.noisy(random, motion.acceleration, 0.05)[:, list(levels)], stiffness
