"""The H-fractional paper's example: one storey under three loads, simulated in the frequency domain."""

import numpy as np

MASS, STIFFNESS, DASHPOT = 5.0, 10.0, 0.707
START = 5.0, 0.35
DT, NOISE = 0.05, 0.01
SENSORS = [(1, "displacement"), (1, "velocity")]

# The paper reads one-sided spectra per Hz as two-sided ones per rad/s. These parameters do the same.
LOADS = {
    "exponential": {"rate": 0.5, "deviation": 3.0},
    "von-karman": {
        "speed": 18.25,
        "length": 2 * np.pi * 10,
        "deviation": np.sqrt(2),
        "area": (2 * np.pi) ** 2 * 0.1,
        "drag": (2 * np.pi) ** -2,
    },
    "pile-force": {
        "speed": 20.0,
        "diameter": 0.1,
        "water_depth": 15.0,
        "depth": 12.0,
        "wavelength": 20.0,
        "phillips": 2 * 0.0081,
    },
}
# The paper's rho, step, terms and half-length.
SETTINGS = {
    "exponential": (0.6, 0.2, 30, 250),
    "von-karman": (0.6, 0.15, 50, 400),
    "pile-force": (1.6, 0.3, 100, 600),
}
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
    return {
        "building": {"storeys": 1, "height": 3.0, "mass": MASS},
        "load": {"kind": "ambient"} | ({"spectrum": name, "parameters": LOADS[name]} if name else {}),
        "analysis": analysis,
        "sensor": [{"level": 1, "unit": "m"}, {"level": 1, "unit": "m/s"}],
    }


def constants(result):
    """The stiffness and the dashpot in a result of `identify`."""
    analysis = result.analyses[0]
    stiffness = analysis.storeys[0].stiffness.value
    return stiffness, 2 * analysis.modes[0].damping.value * np.sqrt(stiffness * MASS)
