"""A filter on a model of your own: join a fast, biased accelerometer to a slow, noisy GNSS receiver."""

import numpy as np
from matplotlib import pyplot

from driftline.filters import KalmanFilter, LinearModel, smooth

# Simulated records of a bridge deck that sways while it settles by 30 mm.
dt, random = 0.01, np.random.default_rng(1)
time = dt * np.arange(6000)
truth = 0.02 * np.sin(2 * np.pi * 0.4 * time) - 0.015 * (1 + np.tanh((time - 30) / 3))
accelerometer = np.gradient(np.gradient(truth, dt), dt) + 0.02 + 0.01 * random.normal(size=len(time))
gnss = np.full(len(time), np.nan)  # NaN marks the samples that it does not take
gnss[::20] = truth[::20] + 0.01 * random.normal(size=len(time) // 20)

# The states are displacement, velocity and the accelerometer's bias. Its record is the input.
push = np.array([[dt**2 / 2], [dt], [0]])
model = LinearModel(
    transition=[[1, dt, -(dt**2) / 2], [0, 1, -dt], [0, 0, 1]],
    observation=[[1, 0, 0]],
    process_noise=0.01**2 * push @ push.T,
    measurement_noise=0.01**2,
    input_matrix=push,
)
kalman = KalmanFilter(model, mean=[0, 0, 0], covariance=np.eye(3))
smoothed = smooth(kalman, gnss, accelerometer)  # kalman.run and kalman.step use only the past
displacement, margin = smoothed.means[:, 0], 1.96 * np.sqrt(smoothed.variances[:, 0])
error = np.sqrt(np.mean((displacement - truth) ** 2))
print(f"Bias {smoothed.means[-1, 2]:.4f} m/s2; RMS error {1e3 * error:.1f} mm")

_, axes = pyplot.subplots(layout="constrained")
axes.plot(time, 1e3 * gnss, ".", color="0.7", label="GNSS")
axes.plot(time, 1e3 * displacement, label="smoothed, with its 95 % band")
axes.fill_between(time, 1e3 * (displacement - margin), 1e3 * (displacement + margin), alpha=0.3)
axes.set(xlabel="Time (s)", ylabel="Displacement (mm)")
axes.legend()
pyplot.show()
