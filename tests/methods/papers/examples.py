"""The papers' examples, with records from a simulation that shares no code with the estimators."""

import numpy as np
from scipy import linalg, signal

from driftline.filters import DividedDifferenceFilter
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.iteration import FilterRecords, Schedule, fit_chain
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.methods.published import Observations, Station
from driftline.reproduction.atwood.report import (
    PROFILE,
    SOIL_FINAL,
    SOIL_START,
    TOWER_DASHPOTS,
    TOWER_MASSES,
    TOWER_STIFFNESS,
)
from driftline.reproduction.concha.paper import MASSES as FRAME_MASSES
from driftline.reproduction.concha.paper import STIFFNESS as FRAME_STIFFNESS

# Of the frame of Concha and Alvarez-Icaza (2018), worked out apart from the package.
FRAME_RATIOS = np.repeat(FRAME_STIFFNESS, 2)[1:] / np.repeat(FRAME_MASSES, 2)[:-1]
FRAME_RAYLEIGH = (0.16423, 4.6653e-4)
FRAME_OMEGA = np.array([11.065, 31.796, 48.859, 61.630, 70.141])


def simulate(masses, stiffness, dashpots, ground, dt, mass_damping=0.0):
    """Return absolute acceleration, relative velocity and relative displacement, each with the base first.

    The complex modes are stepped exactly, at an eighth of the step or at 1 ms.
    """
    size, factor = len(masses), min(round(dt / 1e-3), 8)
    drift = np.eye(size) - np.eye(size, k=-1)
    forces = -np.hstack([drift.T * stiffness @ drift, drift.T * dashpots @ drift]) / np.c_[masses]
    forces[:, size:] -= mass_damping * np.eye(size)
    poles, vectors = linalg.eig(np.vstack([np.eye(size, 2 * size, size), forces]))
    shares = linalg.solve(vectors, np.repeat([0.0, -1.0], size))
    fine, turns = resample(ground, factor), poles * dt / factor
    ramp = (np.expm1(turns) - turns) / (turns * poles)
    modal = [
        signal.lfilter([late, np.expm1(turn) / pole - late], [1, -np.exp(turn)], fine)[::factor]
        for late, turn, pole in zip(ramp, turns, poles, strict=True)
    ]
    states = (np.transpose(modal) * shares @ vectors.T).real
    rest = np.zeros(len(ground))
    return np.c_[ground, states @ forces.T], np.c_[rest, states[:, size:]], np.c_[rest, states[:, :size]]


def resample(values, factor):
    return signal.resample(np.r_[values, 0 * values], 2 * len(values) * factor)[: len(values) * factor]


def shaking(duration, dt, seed):
    """Enveloped Kanai-Tajimi noise (15 rad/s, 0.6), cut off below the Nyquist frequency."""
    count = round(duration / dt)
    ratio = 2j * np.pi * np.fft.rfftfreq(count, dt) / 15
    shaping = (1 + 1.2 * ratio) / (1 + 1.2 * ratio + ratio**2) * ratio**2 / (ratio + 0.03) ** 2
    shaping[round(0.3 * count) :] = 0
    noise = np.fft.irfft(np.fft.rfft(np.random.default_rng(seed).standard_normal(count)) * shaping, count)
    progress = 10 * np.arange(count) / count
    return noise * progress**2 * np.exp(-progress) / noise.std()


def observe(acceleration, dt, levels, noise=0.0, seed=0, positions=None):
    """Record the base and `levels`, with white noise as a part of each channel's RMS."""
    columns = [0, *levels]
    values = acceleration[:, columns]
    values = values + noise * values.std(axis=0) * np.random.default_rng([seed, 1]).standard_normal(
        values.shape
    )
    places = columns if positions is None else np.asarray(positions)[columns]
    return Observations(values, dt, tuple(Station(f"at {place}", place) for place in places))


def taft(folder):
    """Taft 1952 at 0.02 s, padded to 60 s, m/s2."""
    record = signal.resample_poly(9.80665 * np.loadtxt(folder / "motions" / "RSN15_KERN_TAF111.txt"), 1, 2)
    return np.pad(record, (0, 3000 - len(record)))


def mexico_city(folder):
    """Seconds 20 to 100 of the 1985 SCT north-south record, at 1 ms, m/s2."""
    return resample(9.80665 * np.loadtxt(folder / "motions" / "sct190985.txt")[:, 1], 20)[20_000:100_000]


def tower_records(acceleration, levels, noise=0.0, seed=0):
    """The report's noise multiplies each sample of the floors, equation D.16."""
    factors = 1 + noise * np.random.default_rng(seed).standard_normal(acceleration.shape)
    factors[:, 0] = 1
    return observe(acceleration * factors, 0.02, levels)


def frame_response(ground, dt, stiffness=FRAME_STIFFNESS):
    return simulate(FRAME_MASSES, stiffness, FRAME_RAYLEIGH[1] * stiffness, ground, dt, FRAME_RAYLEIGH[0])


def soil_records(noise, seed, levels=(1, 2, 3, 4)):
    """Twenty seconds at 200 Hz from the final column of Table E.1. Also return its motion, surface first."""
    motion = simulate(*SOIL_FINAL[:, ::-1], shaking(20, 0.005, seed), 0.005)
    return observe(motion[0], 0.005, levels, noise, seed, PROFILE.positions), [
        each[:, ::-1] for each in motion
    ]


def soil_profile(masses, stiffness):
    """Return the velocities and densities that give these masses and stiffnesses."""
    thickness = np.diff(PROFILE.boundaries)
    return {"vs": thickness * np.sqrt(stiffness / masses), "density": masses / thickness}


def percent(estimate, truth):
    return 100 * np.abs(estimate / truth - 1)


def frequency_index(frequencies):
    """Equation 60 of Concha and Alvarez-Icaza (2018)."""
    return np.linalg.norm(percent(2 * np.pi * frequencies, FRAME_OMEGA))


def relative_error(estimate, truth):
    return np.linalg.norm(estimate - truth) / np.linalg.norm(truth)


def tower_response(ground):
    return simulate(TOWER_MASSES, TOWER_STIFFNESS, TOWER_DASHPOTS, ground, 0.02)[0]


def soil_from_noisy_states(noise, seed):
    """Fit the stiffnesses, from 30 % too high, to velocities and displacements that carry white noise."""
    ground = shaking(20, 0.005, seed)
    masses, stiffness, dashpots = SOIL_FINAL[:, ::-1]
    states = np.hstack([each[:, 1:] for each in simulate(masses, stiffness, dashpots, ground, 0.005)[1:]])
    states += noise * states.std(axis=0) * np.random.default_rng([seed, 2]).standard_normal(states.shape)
    channels = np.array([(mass, integrations) for integrations in (1, 2) for mass in range(4)])
    start = Chain(masses, 1.3 * stiffness, SOIL_START[2, ::-1])
    fit = fit_chain(
        Unknowns(start),
        FilterRecords(ground, states, channels, 0.005),
        Schedule(DividedDifferenceFilter, None, 15, 10),
    )
    return fit.chain.stiffness[::-1]
