"""Simulated buildings whose rigid floors sway both ways and twist, made without driftline's code.

A floor's degrees of freedom are x, y and its angle. Each storey is a spring along each axis at its centre of
stiffness, and one in twist.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from tests.methods.ambient import simulator
from tests.support.truth import modal, noisy, springs

DT, HEIGHT = 0.02, 3.2
PLAN = np.array([30.0, 20.0])
RADIUS = np.sqrt(PLAN @ PLAN / 12)


@dataclass
class Case:
    """`stiffness` is (motion, storey), `centres` (x or y, storey), and `motion` (time, level, motion)."""

    frequency: np.ndarray
    stiffness: np.ndarray
    centres: np.ndarray
    motion: np.ndarray
    job: dict
    records: np.ndarray

    def edge_drift(self, axis):
        """Return each storey's peak drift ratio along an axis, at its worse edge and about its mean."""
        drift = np.diff(self.motion - self.motion.mean(axis=0), axis=1)
        return (np.abs(drift[..., axis]) + np.abs(drift[..., 2]) * PLAN[1 - axis] / 2).max(axis=0) / HEIGHT

    def beside(self, result):
        """Return for each quantity the rows truth, value, low and high.

        Sensors along one axis give two of the first three modes, so each is set beside the nearest.
        """
        found = [mode.frequency for mode in result.coupled_modes[: len(result.analyses) + 1]]
        nearest = [min(self.frequency, key=lambda true: abs(true - one.value)) for one in found]
        true = self.frequency[:3] if len(found) == 3 else nearest
        pairs = defaultdict(list, frequency=list(zip(true, found, strict=True)))
        for axis, analysis in enumerate(result.analyses):
            for i, storey in enumerate(analysis.storeys):
                pairs["stiffness"].append((self.stiffness[axis, i], storey.stiffness))
                pairs["torsional stiffness"] += [(self.stiffness[2, i], storey.torsional_stiffness)] * (
                    axis == 0
                )
                pairs["eccentricity"].append((self.centres[1 - axis, i], storey.eccentricity))
                pairs["edge drift"].append((self.edge_drift(axis)[i], storey.peak_edge_drift_ratio))
        return {
            name: np.array([(true, one.value, one.low, one.high) for true, one in own]).T
            for name, own in pairs.items()
        }


def case(seed, storeys=None, offset=None, sways=None, twist=None, axes=(0, 1), floors=None, duration=None):
    """`offset` is the eccentricity over the plan; `sways` and `twist` are frequencies over that along x."""
    random = np.random.default_rng(seed)
    drawn = random.integers(3, 7), random.uniform(0.05, 0.2, 2) * random.choice([-1, 1], 2)
    storeys, offset = storeys or int(drawn[0]), drawn[1] if offset is None else np.array(offset)
    drawn = (
        random.uniform(0.8, 1.25),
        random.uniform(0.8, 1.6),
        random.integers(2, 4),
        random.uniform(300, 600),
    )
    sways, twist, floors, duration = (
        given or one for given, one in zip((sways, twist, floors, duration), drawn, strict=True)
    )
    mass = 3e5 * random.uniform(0.8, 1.2, storeys)
    stiffness = np.linspace(1, random.uniform(0.5, 1), storeys) * random.uniform(0.8, 1.2, (3, storeys))
    omega = 2 * np.pi * random.uniform(6, 10) / (storeys + 2) * np.array([1, sways, twist * RADIUS])
    for own, wanted in zip(stiffness, omega, strict=True):
        own *= wanted**2 / linalg.eigh(springs(own), np.diag(mass))[0][0]
    centres = (offset * PLAN)[:, None] * random.uniform(0.8, 1.2, (2, storeys))

    arms = [np.array([[1, 0, -y], [0, 1, x], [0, 0, 1]]) for x, y in centres.T]
    drift = np.kron(np.eye(storeys) - np.eye(storeys, k=-1), np.eye(3))
    strain = linalg.block_diag(*arms) @ drift
    matrix = strain.T * stiffness.T.ravel() @ strain
    inertia = np.kron(
        mass * (1 + 0.03 * random.normal(size=storeys)), [1, 1, RADIUS**2 * random.uniform(0.9, 1.1)]
    )
    damping = modal(inertia, matrix, random.uniform(0.01, 0.03) * random.uniform(0.7, 1.4, 3 * storeys))
    model = simulator.Building(inertia, stiffness, inertia, matrix, damping)

    # Red forces and torques that are correlated over the height, and with each other by a common part.
    gusts = np.stack([simulator.forces(random, storeys, "wind", duration, DT) for _ in range(4)], axis=2)
    common = random.uniform(0.4, 0.9, 3) * random.choice([-1, 1], 3)
    size = [1, random.uniform(0.5, 1.5), RADIUS * random.uniform(0.3, 0.8)]
    load = (gusts[..., :3] + common * gusts[..., 3:]) * size
    acceleration, _, displacement = (
        np.pad(one[:, 1:].reshape(-1, storeys, 3), ((0, 0), (1, 0), (0, 0)))
        for one in simulator.respond(model, load.reshape(len(load), -1), DT).values()
    )

    places = [(0, 0.0, -9.0), (0, 0.0, 9.0), (1, 10.0, 0.0)]
    levels = [*sorted(random.choice(storeys - 1, floors - 1, replace=False) + 1), storeys]
    sensors = [(int(level), *place) for level in levels for place in places if place[0] in axes]
    records = [acceleration[:, level] @ [1 - axis, axis, x if axis else -y] for level, axis, x, y in sensors]
    job = {
        "building": {
            "storeys": storeys,
            "height": HEIGHT,
            "mass": mass.tolist(),
            "plan": PLAN.tolist(),
            "azimuth": 90,
        },
        "load": {"kind": "ambient"},
        "sensor": [
            {"level": level, "azimuth": 90 - 90 * axis, "x": x, "y": y, "unit": "m/s2"}
            for level, axis, x, y in sensors
        ],
    }
    return Case(
        model.frequency, stiffness, centres, displacement, job, noisy(random, np.column_stack(records), 0.05)
    )
