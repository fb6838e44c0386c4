"""Microtremor of two-storey timber houses, measured by Hiroyuki Nakaji: velocities at 100 Hz."""

import numpy as np

import driftline

# The first frequencies of the thesis; of the house that was strengthened, the peaks of its roof's spectra.
FIRST = {
    "ikedans": 5.88,
    "ikedaew": 5.26,
    "mizuns": 11.1,
    "mizuew": 5.56,
    "shigins": 3.23,
    "tomi1": 5.26,
    "tomi2": 4.55,
    "kojima01": 2.27,
    "kojima02": 5.56,
    "mori2": 3.61,
    "moria2": 3.71,
}
WITH_GROUND = list(FIRST)[5:]
STRENGTHENED_MASS = [21.2e3, 10.5e3]


def identify(measured, name, ground=False, mass=None, **analysis):
    records = np.loadtxt(measured / "houses" / f"{name}.csv", delimiter=",", skiprows=1)
    levels = [0, 1, 2] if ground else [1, 2]
    job = {
        "building": {"storeys": 2} | ({"mass": mass} if mass else {}),
        "sensor": [{"level": level, "relative": False} for level in levels],
        "analysis": analysis,
    }
    return driftline.identify(job, 1e-8 * records[:, -len(levels) :], dt=0.01, unit="m/s")
