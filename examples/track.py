"""Feed samples to a tracker as they arrive, and see a storey soften during the shaking."""

import numpy as np
from matplotlib import pyplot
from scipy import signal

import driftline
from driftline.models import ShearBuilding, ground_motion


def shake(building, ground, dt, state=None):
    """Return the floors' absolute accelerations, and the state (displacements, velocities) at the end."""
    floors = len(building.mass)
    forces = -np.hstack([building.stiffness_matrix(), building.damping_matrix()]) / building.mass[:, None]
    dynamics = np.vstack([np.eye(floors, 2 * floors, floors), forces])
    drive = np.repeat([[0.0], [-1.0]], floors, axis=0)
    system = (dynamics, drive, forces, np.zeros((floors, 1)))
    _, acceleration, states = signal.lsim(system, ground, dt * np.arange(len(ground)), state)
    return acceleration, states[-1]


# Simulated records: storey 2 of 3 loses a quarter of its stiffness at 8 s.
dt, moment = 0.01, 800
ground = ground_motion(25, dt, peak=2.0)
before, state = shake(ShearBuilding(3e5, [3e8, 2.8e8, 2.4e8], 0.03), ground[: moment + 1], dt)
after, _ = shake(ShearBuilding(3e5, [3e8, 2.1e8, 2.4e8], 0.03), ground[moment:], dt, state)
records = np.column_stack([ground, np.vstack([before[:-1], after])])
records += 0.03 * records.std(axis=0) * np.random.default_rng(1).normal(size=records.shape)

job = {"building": {"storeys": 3, "mass": 3e5}, "sensor": [{"level": n} for n in range(4)]}
tracker = driftline.Tracker(job, dt=dt, unit="m/s2")  # driftline.track takes a whole record at once
estimates, changes = [], []
for second in np.array_split(records, 25):
    for message in tracker.feed(second):
        if message.type == "estimate":
            estimates.append(message)
        elif message.type == "change":
            changes.append(message)
            print(f"At {message.time:.1f} s, storeys {message.storeys} lost {message.loss.value:.0%}.")

_, axes = pyplot.subplots(layout="constrained")
time = [estimate.time for estimate in estimates]
for storey in range(3):
    found = [estimate.stiffness[storey] for estimate in estimates]
    value, low, high = np.array([(one.value, one.low, one.high) for one in found]).T / 1e6
    axes.plot(time, value, label=f"Storey {storey + 1}")
    axes.fill_between(time, low, high, alpha=0.2)
axes.set(xlabel="Time (s)", ylabel="Stiffness (MN/m)")
axes.legend()
pyplot.show()
