"""Small results that the tests of export share. The fitted records come from independent simulators."""

from functools import cache
from pathlib import Path

import numpy as np

import driftline
from driftline.models import ground_motion
from tests.support import bilinear, truth

DT = 0.01
VERSION_1 = Path(__file__).parents[2] / "stored" / "version-1"
STOREYS = {"storeys": 3, "height": 3.5, "mass": 2e5, "stiffness": [1.6e8, 1.3e8, 0.9e8], "damping": 0.03}
SOIL = {"boundaries": [0, 8, 20], "vs": [180, 350], "density": [1700, 2000], "damping": [0.08, 0.04]}


def error(found, expected):
    return np.linalg.norm(found - expected) / np.linalg.norm(expected)


def simulated(peak=1.0, tables=None, **building):
    base = np.column_stack([ground_motion(3, DT, peak, seed) for seed in range(1 + ("plan" in building))])
    job = {"building": STOREYS | building, "sensor": [{"level": 0}]} | (tables or {})
    return driftline.simulate(job, base.squeeze(), dt=DT)


@cache
def on_soil():
    """Six storeys on a foundation that sways and rocks, beside a borehole."""
    sensors = [{"depth": depth, "channel": f"depth {depth}"} for depth in (0, 15, 30)]
    sensors += [{"level": level, "channel": f"level {level}"} for level in (0, 2, 4, 6)]
    job = {
        "building": {"storeys": 6, "mass": 3e5, "height": 3.0, "model": "shear", "damping_model": "modal"},
        "sensor": sensors,
    }
    return driftline.identify(job, truth.building_on_soil(0)[0], dt=DT, unit="m/s2")


@cache
def chain(peak):
    """Four storeys, of which the third yields under a `peak` of 5 m/s2, with sensors at levels 0, 1 and 4."""
    mass, springs, ratios = [2e5] * 4, np.array([1.6e8, 1.4e8, 1.1e8, 0.8e8]), np.array([12, 12, 5, 12]) / 1e3
    acceleration = bilinear.respond(bilinear.shaking(3, peak), mass, springs, 3.5, ratios)[0]
    job = {
        "building": {
            "storeys": 4,
            "height": 3.5,
            "mass": mass,
            "model": "shear",
            "damping_model": "rayleigh",
        },
        "sensor": [{"level": n} for n in (0, 1, 4)],
    }
    return driftline.identify(job, bilinear.noisy(acceleration[:, [0, 1, 4]]), dt=bilinear.DT, unit="m/s2")


@cache
def twisting():
    """Three storeys whose centre of stiffness is off both axes."""
    floors, size = np.array([4e5, 4e5, 3e5]), (36, 22)
    springs = np.array([[2.5e8, 2e8, 1.5e8], [3.2e8, 2.5e8, 2e8], [6e10, 5e10, 4e10]])
    mass, stiffness = truth.eccentric_building(floors, size, *springs, (4.0, -2.0))
    random = np.random.default_rng(0)
    motion = truth.shake_in_plan(random, mass, stiffness, 0.3 * np.diag(mass) + 0.002 * stiffness, 15, DT)[0]
    places = [(level, *spot) for level in (0, 1, 3) for spot in ((90, 0, 4), (0, -16, 0), (0, 16, 0))]
    clean = [motion[:, level] @ ((1, 0, -y) if azimuth else (0, 1, x)) for level, azimuth, x, y in places]
    job = {
        "building": {
            "storeys": 3,
            "mass": floors,
            "height": 3.5,
            "plan": size,
            "azimuth": 90,
            "model": "shear",
            "damping_model": "rayleigh",
        },
        "sensor": [dict(zip(("level", "azimuth", "x", "y"), place, strict=True)) for place in places],
    }
    return driftline.identify(job, truth.noisy(random, np.column_stack(clean), 0.02), dt=DT, unit="m/s2")


def with_analysis(result, **fields):
    return result.model_copy(update={"analyses": [one.model_copy(update=fields) for one in result.analyses]})
