"""Find a damaged storey by comparing an earthquake with two earlier ones."""

import numpy as np
from matplotlib import pyplot

import driftline
from driftline.models import ShearBuilding, ground_motion, respond

dt, levels = 0.02, [0, 1, 2, 4]
job = {"building": {"storeys": 4, "height": 3.2, "mass": 3e5}, "sensor": [{"level": n} for n in levels]}


def identify_event(stiffness, peak, seed):
    """Simulate the noisy records of one earthquake, and identify the building from them."""
    motion = respond(ShearBuilding(3e5, stiffness, damping=0.03), ground_motion(20, dt, peak, seed), dt)
    records = motion.acceleration[:, levels]
    noise = 0.05 * records.std(axis=0) * np.random.default_rng([seed, 1]).normal(size=records.shape)
    return driftline.identify(job, records + noise, dt=dt, unit="m/s2")


sound = np.array([4.0, 3.8, 3.4, 3.0]) * 1e8
baselines = [identify_event(sound, peak=0.5, seed=1), identify_event(sound, peak=1.5, seed=2)]
current = identify_event(sound * [1, 0.85, 1, 1], peak=2.0, seed=3)

comparison = driftline.compare(baselines, current, drift_limits=[0.005])
print(comparison.summary())
comparison.plot()
pyplot.show()
