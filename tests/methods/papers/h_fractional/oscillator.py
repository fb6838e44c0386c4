"""The H-fractional paper's example: one storey under three loads, simulated in the frequency domain."""

import copy

import numpy as np

from driftline.reproduction.h_fractional import published
from driftline.reproduction.h_fractional.oscillator import JOB
from driftline.reproduction.h_fractional.published import DASHPOT, DT, MASS, NOISE, STIFFNESS

LOADS = {load.name: load for load in published.LOADS}
# The moment of order -rho, from the paper's closed forms (eqs. 15, 18 and 21).
MOMENTS = {"exponential": 35.2335048, "von-karman": 38.7733578, "pile-force": 19.216649}


def density(name, omega):
    """The paper's spectra, written without driftline's code."""
    if name == "exponential":
        return 0.5 * 9 / (np.pi * (0.25 + omega**2))
    if name == "von-karman":
        gusts = 4 * (10 / 18.25) / (1 + 70.8 * (omega * 10 / 18.25) ** 2) ** (5 / 6)
        return (1.25 * 0.1 * 18.25 / (1 + (2 * omega * 0.1**0.5 / 18.25) ** (4 / 3))) ** 2 * gusts
    sea = 0.0081 * 9.81**2 * omega**-5.0 * np.exp(-0.74 * (9.81 / 20 / omega) ** 4)
    morison = 8 / np.pi * (1025 * 0.6 * 0.05) ** 2 + (1025 * 2 * np.pi * 0.01 / 4 * omega) ** 2
    return morison * (omega * np.cosh(0.3 * np.pi) / np.sinh(1.5 * np.pi)) ** 2 * sea


def record(name, seed, duration=600):
    """Noisy displacement and velocity: the first part of a periodic response four times as long."""
    random = np.random.default_rng([list(LOADS).index(name), seed])
    count = round(duration / DT)
    omega = 2 * np.pi * np.fft.rfftfreq(4 * count, DT).clip(1e-6)
    load = np.fft.rfft(random.normal(size=4 * count)) * np.sqrt(2 * np.pi / DT * density(name, omega))
    motion = load / (STIFFNESS - MASS * omega**2 + 1j * DASHPOT * omega)
    clean = np.fft.irfft([motion, 1j * omega * motion]).T[:count]
    return clean + NOISE * random.normal(size=clean.shape)


def job(name=None, **analysis):
    """The job, with the spectrum of a load if it is named."""
    spectrum = {"spectrum": name, "parameters": LOADS[name].parameters} if name else {}
    return copy.deepcopy(JOB) | {"load": {"kind": "ambient"} | spectrum, "analysis": analysis}


def constants(result):
    """The stiffness and the dashpot in a result of `identify`."""
    analysis = result.analyses[0]
    stiffness = analysis.storeys[0].stiffness.value
    return stiffness, 2 * analysis.modes[0].damping.value * np.sqrt(stiffness * MASS)
