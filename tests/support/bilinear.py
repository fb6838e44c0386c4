"""A chain of bilinear springs with P-Delta, by small explicit steps. It shares no code with driftline."""

import numpy as np
from numba import njit
from scipy import signal

DT, G = 0.01, 9.80665
_SUBSTEPS = 20


def shaking(seed, peak, seconds=14):
    """Return simulated ground acceleration between 2 s and 5 s of quiet."""
    count = round(seconds / DT)
    noise = np.random.default_rng(seed).standard_normal(count) * signal.windows.tukey(count, 0.6)
    passed = signal.sosfilt(
        signal.butter(3, (0.4, 6), "band", fs=1 / DT, output="sos"), np.pad(noise, (200, 500))
    )
    return peak * passed / np.abs(passed).max()


@njit
def _steps(ground, mass, spring, strength, hardening, gravity, beta):
    count = len(mass)
    drift, slip, velocity = np.zeros(count), np.zeros(count), np.zeros(count + 1)
    drifts, accelerations, step = (
        np.zeros((len(ground), count)),
        np.zeros((len(ground), count)),
        DT / _SUBSTEPS,
    )
    back = spring * hardening / (1 - hardening)
    for now in range(len(ground)):
        rate = velocity[1:] - velocity[:-1]
        excess = spring * (drift - slip) - back * slip
        flow = np.sign(excess) * np.maximum(np.abs(excess) - strength, 0) / (spring + back)
        slip += flow
        shear = spring * (drift - slip + beta * (rate - flow / step)) - gravity * drift
        accelerations[now], drifts[now] = (np.append(shear[1:], 0.0) - shear) / mass, drift
        velocity[1:] += step * (accelerations[now] - ground[now])
        drift += step * (velocity[1:] - velocity[:-1])
    return accelerations, drifts


def respond(ground, mass, stiffness, height, yield_drift, hardening=0.03, beta=0.002, p_delta=True):
    """Return every level's absolute acceleration, the ground's too, and each storey's drift in m.

    `stiffness` is net of P-Delta, and `beta` is the damping's factor on it, s.
    """
    mass = np.asarray(mass, float)
    gravity = G * np.cumsum(mass[::-1])[::-1] / height * p_delta
    spring, fine = stiffness + gravity, signal.resample_poly(ground, _SUBSTEPS, 1)
    found = _steps(
        fine, mass, spring, spring * height * yield_drift, np.full(len(mass), hardening), gravity, beta
    )
    return np.column_stack([ground, found[0][::_SUBSTEPS]]), found[1][::_SUBSTEPS]


def noisy(records, share=0.01, seed=0):
    return records + share * records.std(axis=0) * np.random.default_rng(seed).standard_normal(records.shape)
