"""Hold the precision that `plan` predicts in three dimensions against `identify` on simulated records.

Run from the top folder: ``python -m benchmarks.placement_in_plan [RUNS]``. The building is an eccentric
shear building of five storeys with eight sensors and 5 % noise, stepped without driftline's code.
"""

import sys

import numpy as np
from scipy import linalg

import driftline
from benchmarks.placement import rms
from tests.support import truth

DT, DURATION, SIZE, CENTRE, HEIGHT = 0.02, 30, (36, 22), (2.5, -1.5), 3.0
MASS, TAPER = np.full(5, 4e5), np.linspace(1, 0.6, 5)
STIFFNESS = np.outer([5e8, 7e8, 1.5e11], TAPER)
KNOWN = {"storeys": 5, "mass": MASS, "height": HEIGHT, "plan": SIZE, "azimuth": 90}
STATED = dict(zip(("stiffness", "stiffness_y", "torsional_stiffness"), STIFFNESS, strict=True))


def shaken(seed, sensors):
    """Return the sensors' noisy records, and the peak drift ratio at the worse edge, shape (axis, storey)."""
    mass, stiffness = truth.eccentric_building(MASS, SIZE, *STIFFNESS, CENTRE)
    omega = np.sqrt(linalg.eigh(stiffness, np.diag(mass), eigvals_only=True))
    damping = 0.06 * (omega[0] * omega[3] * np.diag(mass) + stiffness) / (omega[0] + omega[3])
    random = np.random.default_rng(seed)
    acceleration, displacement = truth.shake_in_plan(random, mass, stiffness, damping, DURATION, DT)
    drift = np.abs(np.diff(displacement, axis=1)) / HEIGHT
    edges = [(drift[:, :, axis] + SIZE[1 - axis] / 2 * drift[:, :, 2]).max(axis=0) for axis in (0, 1)]
    rows = [[1, 0, -one.y] if one.azimuth == 90 else [0, 1, one.x] for one in sensors]
    clean = np.column_stack(
        [acceleration[:, one.level] @ row for one, row in zip(sensors, rows, strict=True)]
    )
    return truth.noisy(random, clean, 0.05), np.array(edges)


def identified(seed, layout):
    """Return the log errors and deviations of the stiffnesses and the edge drifts, shape (2, 5, storey)."""
    records, edges = shaken(seed, layout.sensors)
    job = {"building": KNOWN, "sensor": [dict(one) for one in layout.sensors]}
    x, y = (one.storeys for one in driftline.identify(job, records, dt=DT, unit="m/s2").analyses)
    fields = [(x, "stiffness"), (y, "stiffness"), (x, "torsional_stiffness")]
    fields += [(x, "peak_edge_drift_ratio"), (y, "peak_edge_drift_ratio")]
    found = np.log([[list(dict(getattr(one, key)).values()) for one in own] for own, key in fields])
    return found[..., 0] - np.log([*STIFFNESS, *edges]), (found[..., 2] - found[..., 1]) / 3.92


def main(runs=4):
    """Print the predicted and the reported deviations, and the errors, as RMS over the storeys in %."""
    building = KNOWN | STATED | {"eccentricity": CENTRE, "damping": 0.03}
    plan = driftline.plan({"building": building, "simulation": {"duration": DURATION, "dt": DT}}, 8)
    print("along x, along y, twist, edge drift along x, edge drift along y")
    for name, layout in (("best", plan.best), ("even", plan.even)):
        fields = layout.storeys, layout.storeys_y, layout.twist, layout.edge_drift, layout.edge_drift_y
        predicted = rms(np.array([[one.ideal for one in own] for own in fields]), 1)
        errors, reported = rms(np.array([identified(seed, layout) for seed in range(runs)]), (0, 3))
        for label, shares in (("predicted", predicted), ("reported", reported), ("errors", errors)):
            print(f"{name} {label:9}", np.round(100 * shares, 2))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
