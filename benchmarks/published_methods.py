"""Measure the published methods on their papers' examples, and the speed of the filters.

Run from the top of the repository::

    python -m benchmarks.published_methods [FOLDER]

Every response is simulated. FOLDER holds ``motions/RSN15_KERN_TAF111.txt`` (Taft 1952, in g at 0.01 s) and
``motions/sct190985.txt`` (Mexico City 1985); without it, the examples that those drive are skipped.
"""

import sys
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from driftline.filters import SteadyKalmanFilter
from driftline.methods import published
from tests.filters.systems import random_case
from tests.methods.published import examples
from tests.methods.published.examples import FRAME_MASSES, FRAME_STIFFNESS, SOIL_FINAL, percent

SEEDS = range(20)


def spread(values):
    return f"median {np.median(values):.3g}, largest {np.max(values):.3g}"


def report(name, results, truth):
    errors = np.array([percent(result.stiffness, truth) for result in results])
    low, high = np.array([result.stiffness_interval for result in results]).transpose(2, 0, 1)
    held, determined = (low < truth) & (truth < high), np.array([result.determined for result in results])
    print(
        f"{name} ({len(results)} runs)\n"
        f"    error of the worst part, %: {spread(errors.max(axis=1))}; of all: {np.median(errors):.3g}\n"
        f"    intervals that hold the truth: {held.mean():.0%}; "
        f"determined: {determined.sum()} of {determined.size}, of which {held[determined].sum()} hold it",
        flush=True,
    )


def whole_building():
    dashpots = 0.002 * FRAME_STIFFNESS
    motions = [
        examples.simulate(FRAME_MASSES, FRAME_STIFFNESS, dashpots, examples.shaking(30, 0.01, seed), 0.01)[0]
        for seed in SEEDS
    ]
    for levels in ([1, 2, 3, 4, 5], [1, 3, 5], [2, 4]):
        records = [examples.observe(motions[seed], 0.01, levels, 0.05, seed) for seed in SEEDS]
        results = [published.identify_by_ekf(each, FRAME_MASSES, 5000) for each in records]
        report(f"Whole-building EKF, floors {levels}, 5 % noise", results, FRAME_STIFFNESS)


def soil():
    worst = [percent(examples.soil_from_noisy_states(0.02, seed), SOIL_FINAL[1]).max() for seed in SEEDS]
    print(f"Soil, 2 % noise on velocity and displacement\n    error of the worst part, %: {spread(worst)}")
    records = [examples.soil_records(0.02, seed)[0] for seed in SEEDS]
    profile = examples.soil_profile(SOIL_FINAL[0], 1.3 * SOIL_FINAL[1])
    results = [published.identify_soil_by_dd1(each, **profile) for each in records]
    report("Soil, 2 % noise on every accelerometer", results, SOIL_FINAL[1])
    profile = examples.soil_profile(*examples.SOIL_START[:2])
    results = [published.identify_soil_by_dd1(each, **profile, free_masses=True) for each in records]
    report("The same with free masses", results, SOIL_FINAL[1] * examples.SOIL_START[0, 0] / SOIL_FINAL[0, 0])


def decoupled(folder):
    motion, truth = examples.tower_response(examples.taft(folder)), examples.TOWER_STIFFNESS
    for levels, noise in ((range(1, 21), 0), (examples.TOWER_SENSORS, 0), (examples.TOWER_SENSORS, 0.1)):
        records = [examples.tower_records(motion, levels, noise, seed) for seed in (SEEDS if noise else [0])]
        results = [
            published.identify_by_decoupled_ekf(each, examples.TOWER_MASSES, 0.7 * truth) for each in records
        ]
        report(f"Decoupled EKF, {len(levels)} floors, {noise:.0%} noise", results, truth)


def integral_filters(folder):
    motion = examples.frame_response(examples.mexico_city(folder), 0.001)
    every = [1, 2, 3, 4, 5]
    for levels, noise in ((every, 0), (every, 0.05), ([1, 2, 4, 5], 0.05), ([1, 3, 5], 0.05), ([2, 4], 0.05)):
        records = (
            examples.observe(motion[0], 0.001, levels, noise, seed) for seed in (SEEDS if noise else [0])
        )
        results = [
            published.identify_by_integral_filters(each, FRAME_MASSES, 9000, damping=0.01) for each in records
        ]
        report(f"Integral filters, floors {levels}, {noise:.0%} noise", results, FRAME_STIFFNESS)
        for name, values in {
            "frequency index": [examples.frequency_index(each.frequencies) for each in results],
            "worst ratio, %": [percent(each.ratios, examples.FRAME_RATIOS).max() for each in results],
            "displacement, %": [
                100 * examples.relative_error(each.displacement, motion[2]) for each in results
            ],
            "velocity, %": [100 * examples.relative_error(each.velocity, motion[1]) for each in results],
        }.items():
            print(f"    {name}: {spread(values)}")


def filter_speed():
    for states, channels in ((2, 1), (10, 3), (40, 9)):
        case = random_case(0, states, channels, samples=20_000, gaps=0)
        for estimator in (case.start(), case.start(SteadyKalmanFilter)):
            times = []
            for _ in range(6):
                began = time.process_time()
                estimator.run(*case.records)
                times.append((time.process_time() - began) / 20_000)
            name = f"{type(estimator).__name__}, {states} states, {channels} channels"
            print(f"{name}: {1e6 * min(times):.2g} us a step")


if __name__ == "__main__":
    with threadpool_limits(1):
        filter_speed()
        whole_building()
        soil()
        if len(sys.argv) > 1:
            decoupled(Path(sys.argv[1]))
            integral_filters(Path(sys.argv[1]))
