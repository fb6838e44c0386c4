"""A simulated building with rigid floors on four frames, made without any of driftline's code."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from tests.support import truth

WIDTH, DEPTH, FLOOR_MASS, DT = 30.0, 18.0, 4e5, 0.01
# What each frame's drift is of (x, y, twist): the south, north, west and east edges.
FRAMES = np.array([[1, 0, DEPTH / 2], [1, 0, -DEPTH / 2], [0, 1, -WIDTH / 2], [0, 1, WIDTH / 2]])
SPOTS = ((90, 0.0, 3.0), (0, -13.0, 0.0), (0, 13.0, 0.0))  # azimuth, x and y of a floor's sensors


@dataclass
class Case:
    """`before` and `after` are each storey's stiffness in x, y and twist about its centre: (3, storey)."""

    job: dict
    records: np.ndarray
    before: np.ndarray
    after: np.ndarray

    @property
    def loss(self):
        return 1 - self.after / self.before


def eccentric(
    seed, loss=0.0, *, storey=2, frames=(3,), time=9.0, storeys=3, levels=None, duration=18.0, noise=0.02,
    uneven=0.25, stiffer_y=1.3, shaking=(1.0, 1.0), steps=1,
):  # fmt: skip
    """Some `frames` of one storey lose `loss` at `time`, in `steps` half a second apart."""
    random = np.random.default_rng(seed)
    sides = 1 + uneven * np.array([0.5, -0.5, 1, -1]) * random.uniform(0.5, 1, 4)
    springs = np.outer(np.linspace(1, 0.75, storeys), sides * [1, 1, stiffer_y, stiffer_y])
    springs *= FLOOR_MASS * (random.uniform(1.6, 2.2) * (2 * storeys + 1)) ** 2 * 2
    springs *= random.uniform(0.9, 1.1, (storeys, 1))
    mass = np.tile(FLOOR_MASS * np.array([1, 1, (WIDTH**2 + DEPTH**2) / 12]), storeys)
    hit = np.outer(np.arange(storeys) == storey - 1, np.isin(range(4), frames))
    stages = [springs * (1 - loss * hit * step / steps) for step in range(steps + 1)]
    omega, shapes = linalg.eigh(_stiffness(springs), np.diag(mass))
    damping = mass[:, None] * shapes * (2 * 0.03 * np.sqrt(omega)) @ shapes.T * mass

    ground = np.column_stack([size * truth.earthquake(random, duration, DT) for size in (*shaking, 0)])
    edges = [0, *(round((time + step / 2) / DT) * truth.OVERSAMPLING for step in range(steps)), len(ground)]
    count, state, pieces = len(mass), np.zeros(2 * len(mass)), []
    pushed = np.vstack([np.zeros((count, 3)), -np.tile(np.eye(3), (storeys, 1))])
    for stage, first, stop in zip(stages, edges, edges[1:], strict=False):
        forces = -np.hstack([_stiffness(stage), damping]) / mass[:, None]
        system = np.vstack([np.eye(count, 2 * count, count), forces]), pushed, forces, np.zeros((count, 3))
        inputs = ground[first : stop + 1]
        _, floors, states = signal.lsim(
            system, inputs, np.arange(len(inputs)) * DT / truth.OVERSAMPLING, state
        )
        state = states[-1]
        pieces.append(floors[: stop - first])
    motion = np.hstack([ground, np.vstack(pieces)])[:: truth.OVERSAMPLING].reshape(-1, storeys + 1, 3)

    levels = range(storeys + 1) if levels is None else levels
    clean = np.column_stack(
        [
            motion[:, level] @ ((1, 0, -y) if azimuth else (0, 1, x))
            for level in levels
            for azimuth, x, y in SPOTS
        ]
    )
    job = {
        "building": {
            "storeys": storeys,
            "mass": FLOOR_MASS,
            "height": 3.2,
            "plan": [WIDTH, DEPTH],
            "azimuth": 90,
        },
        "sensor": [
            {"level": level, "azimuth": azimuth, "x": x, "y": y, "unit": "m/s2"}
            for level in levels
            for azimuth, x, y in SPOTS
        ],
    }
    records = clean + noise * clean[:, :3].std(axis=0).max() * random.standard_normal(clean.shape)
    return Case(job, records, _by_motion(stages[0]), _by_motion(stages[-1]))


def _storeys(springs):
    return np.einsum("sf,fi,fj->sij", springs, FRAMES, FRAMES)


def _stiffness(springs):
    drift = np.kron(np.eye(len(springs)) - np.eye(len(springs), k=-1), np.eye(3))
    return drift.T @ linalg.block_diag(*_storeys(springs)) @ drift


def _by_motion(springs):
    storeys = _storeys(springs)
    return np.array([storeys[:, 0, 0], storeys[:, 1, 1], 1 / np.linalg.inv(storeys)[:, 2, 2]])
