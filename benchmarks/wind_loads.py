"""Measure `driftline.loads` on the 68-storey tower, on a ground motion, and on a measured force.

Run from the top of the repository::

    python -m benchmarks.wind_loads [FOLDER]

The tower and the ground motion are simulated. FOLDER holds ``unison/wn_01.dat``; without it, the measured
force is skipped.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import driftline
from tests.methods.loads.ground import ground_error, shaken
from tests.methods.loads.tower import LEVELS, TOWER, coverage, error, storm, within
from tests.methods.loads.unison import recover_force

SEEDS, NOISE = range(10), 0.05
SCORES = (
    "error",
    "above 0.05 Hz",
    "|RMS difference|",
    "95 % band holds",
    "same, floors",
    "from Hz",
    "to Hz",
    "CPU s",
)


def scores(wind, power, method, seed):
    job, records = wind.records([(level, power) for level in LEVELS], NOISE, seed)
    start = time.process_time()
    result = driftline.loads(job | {"analysis": {"method": method}}, records)
    seconds, shear = time.process_time() - start, result.loads["base_shear"]
    floors_sd = np.column_stack(list(result.loads_sd.values())[2:])
    shares = [
        error(shear, wind.shear),
        error(within(shear, wind.dt, 0.05), within(wind.shear, wind.dt, 0.05)),
        abs(shear.std() / wind.shear.std() - 1),
        coverage(shear, result.loads_sd["base_shear"], wind.shear, wind.dt, result.band),
        coverage(result.forces, floors_sd, wind.forces, wind.dt, result.band),
    ]
    if not result.has_intervals:
        shares[3:] = np.nan, np.nan
    return [*100 * np.array(shares), *result.band, seconds]


def main():
    print(f"Base shear of the tower in %: mean (least to most) of {len(SEEDS)} records of 600 s")
    for direction in ("along", "across"):
        winds = [storm(TOWER, direction, seed) for seed in SEEDS]
        for power, sensors in ((0, "displacements"), (2, "accelerations")):
            for method in ("auto", "zhi"):
                table = np.array([scores(winds[seed], power, method, seed) for seed in SEEDS])
                print(f"{direction}, {sensors}, {method}, noise {100 * NOISE:g} %", flush=True)
                for name, column in zip(SCORES, table.T, strict=True):
                    if np.isfinite(column).all():
                        print(f"  {name}: {column.mean():.3g} ({column.min():.3g} to {column.max():.3g})")

    cases = (shaken(seed, relative=True) for seed in SEEDS)
    errors = [100 * ground_error(driftline.loads(job, records), ground) for job, records, ground in cases]
    print(f"Ground motion from 0.5 to 25 Hz, error in %: mean {np.mean(errors):.2g}, most {max(errors):.2g}")
    if len(sys.argv) > 1:
        with tempfile.TemporaryDirectory() as scratch:
            print("Unison frame", recover_force(Path(sys.argv[1]).absolute(), scratch).summary(), sep="\n")


if __name__ == "__main__":
    main()
