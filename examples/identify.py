"""Find each storey's stiffness from four accelerometers, and the motion of a floor that has none."""

import numpy as np
from matplotlib import pyplot

import driftline
from driftline.models import ShearBuilding, ground_motion, respond

# Simulated records stand in for yours: an array of shape (time, sensor).
dt, levels = 0.01, [0, 1, 3, 5]
true_stiffness = np.array([6.0, 5.5, 3.5, 4.5, 4.0]) * 1e8
motion = respond(ShearBuilding(3e5, true_stiffness, damping=0.03), ground_motion(20, dt), dt)
records = motion.acceleration[:, levels]
records = records + 0.05 * records.std(axis=0) * np.random.default_rng(1).normal(size=records.shape)

job = {"building": {"storeys": 5, "height": 3.2, "mass": 3e5}, "sensor": [{"level": n} for n in levels]}
result = driftline.identify(job, records, dt=dt, unit="m/s2")
print(result.summary())
result.plot()  # result.save("results") would write the report and the CSV files

histories = result.histories
_, axes = pyplot.subplots(layout="constrained")
axes.plot(histories.time, 1e3 * motion.displacement[:, 4], label="simulated")
axes.plot(histories.time, 1e3 * histories.displacement[:, 4], "--", label="identified")
axes.set(title="Level 4, which has no sensor", xlabel="Time (s)", ylabel="Displacement (mm)")
axes.legend()
pyplot.show()
