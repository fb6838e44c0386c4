"""Measure the published methods over many draws of the noise, with how often their intervals hold.

Run from the top of the repository::

    python -m benchmarks.published_methods [FOLDER]

Every response is simulated. FOLDER holds ``motions/RSN15_KERN_TAF111.txt`` (Taft 1952, in g at 0.01 s) and
``motions/sct190985.txt`` (Mexico City 1985); without it, the examples that those drive are skipped.
"""

import contextlib
import itertools
import sys
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from driftline.errors import AnalysisError
from driftline.methods import published
from driftline.reproduction.atwood.report import (
    SOIL_FINAL,
    SOIL_START,
    TOWER_MASSES,
    TOWER_SENSORS,
    TOWER_STIFFNESS,
)
from tests.methods.papers import examples
from tests.methods.papers import ten_storeys as paper
from tests.methods.papers.examples import FRAME_MASSES, FRAME_STIFFNESS, percent
from tests.support import jobs
from tests.support import truth as simulated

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
    profile = examples.soil_profile(*SOIL_START[:2])
    results = [published.identify_soil_by_dd1(each, **profile, free_masses=True) for each in records]
    report("The same with free masses", results, SOIL_FINAL[1] * SOIL_START[0, 0] / SOIL_FINAL[0, 0])


def decoupled(folder):
    motion, truth = examples.tower_response(examples.taft(folder)), TOWER_STIFFNESS
    for levels, noise in ((range(1, 21), 0), (TOWER_SENSORS, 0), (TOWER_SENSORS, 0.1)):
        records = [examples.tower_records(motion, levels, noise, seed) for seed in (SEEDS if noise else [0])]
        results = [published.identify_by_decoupled_ekf(each, TOWER_MASSES, 0.7 * truth) for each in records]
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


def parametric():
    rows = {"none": (0, 0, 0), "5 % on a": (0.05, 0, 0), "5 % on a, 0.1 % on x and v": (0.05, 0.001, 0.001)}
    rows |= {"5 % on a, x and v": (0.05,) * 3, "5 % on a, the only records": (0.05,)}
    grounds = [paper.shaking(seed) for seed in SEEDS]
    motions = [paper.respond(ground) for ground in grounds]
    for name, noise in rows.items():
        results, errors = [], []
        for seed in SEEDS if any(noise) else [0]:
            records = paper.observe(motions[seed], noise=noise, seed=seed)
            with contextlib.suppress(AnalysisError):
                results.append(published.identify_by_pkf(records, paper.MASSES, unknown_ground=True))
                errors.append(
                    100 * np.std(results[-1].acceleration[:, 0] - grounds[seed]) / grounds[seed].std()
                )
        if results:
            report(f"PKF-UI, noise: {name}", results, paper.STIFFNESS)
            print(f"    ground motion, %: {spread(errors)}")
        else:
            print(f"PKF-UI, noise: {name}: every run was refused")


def through_jobs():
    """Random buildings with every level measured: ideal ones, and ones whose masses are 5 % off."""
    for method, mass_error in itertools.product(
        ("building-ekf", "decoupled-ekf", "spline-lif", "pkf"), (None, "scatter")
    ):
        rows = []
        for seed in range(6):
            case = simulated.random_building(seed, mass_error=mass_error)
            records = simulated.noisy(np.random.default_rng(seed), case.motion.acceleration, 0.05)
            levels, analysis = range(records.shape[1]), {"method": method}
            result = jobs.identify_building(records, case.dt, list(case.mass), levels, analysis=analysis)
            rows += [
                (
                    percent(one.stiffness.value, true),
                    one.stiffness.low < true < one.stiffness.high,
                    one.determined,
                )
                for one, true in zip(result.storeys, case.stiffness, strict=True)
            ]
        errors, held, determined = np.transpose(rows)
        print(
            f"{method}, masses {'off' if mass_error else 'right'}: median error {np.median(errors):.2g} %; "
            f"{len(rows)} storeys, {held.sum():.0f} held, {determined.sum():.0f} determined, "
            f"{held @ determined:.0f} both",
            flush=True,
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        whole_building()
        soil()
        parametric()
        through_jobs()
        if len(sys.argv) > 1:
            decoupled(Path(sys.argv[1]))
            integral_filters(Path(sys.argv[1]))
