"""Hold the precision that `plan` predicts against the errors of `identify` on simulated records.

Run from the top folder: ``python -m benchmarks.placement [RUNS]``. The building is the five-storey frame of
Concha and Alvarez-Icaza (2018) with 5 % noise. The targets are a rank correlation of 0.8 or more, and
predicted standard deviations within a factor of 1.5 of the RMS errors.
"""

import sys
import time
from itertools import combinations

import numpy as np
from scipy.stats import spearmanr

import driftline
from tests.support.truth import FRAME_MASS, FRAME_STIFFNESS, frame_records

DT = 0.01
LAYOUTS = [(0, *floors) for count in (1, 2) for floors in combinations(range(1, 6), count)]


def predicted(layouts):
    """Return what `plan` expects of each layout."""
    building = {"storeys": 5, "mass": FRAME_MASS, "stiffness": FRAME_STIFFNESS, "damping": 0.01}
    job = {"building": building, "simulation": {"duration": 30, "dt": DT, "noise": 0.05}}
    return driftline.plan(job, layouts=layouts).proposed


def errors(layouts, runs):
    """Return the errors in log stiffness, shape (run, layout, storey). No guess is given."""
    found = np.empty((runs, len(layouts), 5))
    for seed in range(runs):
        records = frame_records(seed, dt=DT)[0]
        for index, levels in enumerate(layouts):
            job = {"building": {"storeys": 5, "mass": FRAME_MASS}, "sensor": [{"level": n} for n in levels]}
            result = driftline.identify(job, records[:, levels], dt=DT, unit="m/s2")
            found[seed, index] = [storey.stiffness.value for storey in result.storeys]
    return np.log(found / FRAME_STIFFNESS)


def rms(values, axis):
    return np.sqrt(np.mean(values**2, axis=axis))


def main(runs=20):
    """Print each layout's figures and the time of large plans, and tell whether the targets are met."""
    planned, seen = predicted(LAYOUTS), rms(errors(LAYOUTS, runs), 0)
    expected = np.array([[storey.ideal for storey in layout.storeys] for layout in planned])
    ratios = rms(seen, 1) / rms(expected, 1)
    print("levels      predicted %  seen %  ratio  ratio of each storey")
    for levels, one, other, ratio in zip(LAYOUTS, expected, seen, ratios, strict=True):
        figures = f"{100 * rms(one, 0):11.3f} {100 * rms(other, 0):7.3f} {ratio:6.2f}"
        print(f"{levels!s:11} {figures}  {np.round(other / one, 2)}")
    scores, sizes = np.array([one.overall.score for one in planned]), np.array([len(one) for one in LAYOUTS])
    groups = {"all": sizes > 0, "two sensors": sizes == 2, "three sensors": sizes == 3}
    correlations = {name: spearmanr(scores[own], rms(seen[own], 1)).statistic for name, own in groups.items()}
    print("rank correlation:", ", ".join(f"{name} {value:.2f}" for name, value in correlations.items()))
    print(f"ratios from {ratios.min():.2f} to {ratios.max():.2f}", end="; ")
    print(f"storeys within 1.5: {np.sum(np.abs(np.log(seen / expected)) <= np.log(1.5))} of {seen.size}")
    for storeys, sensors in ((10, 4), (30, 6), (100, 12)):
        began = time.process_time()
        driftline.plan({"building": {"storeys": storeys}}, sensors)
        print(f"{sensors} sensors in {storeys} storeys: {time.process_time() - began:.1f} s")
    return min(correlations.values()) >= 0.8 and np.abs(np.log(ratios)).max() <= np.log(1.5)


if __name__ == "__main__":
    sys.exit(0 if main(*map(int, sys.argv[1:])) else 1)
