"""Print the figures of docs/validation.md: ``python -m benchmarks.sites [STUDY ...]``."""

import contextlib
import os
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np

import driftline
from benchmarks.sites import measured


def profiles():
    from benchmarks.sites.simulated import profile_case

    scores = defaultdict(list)
    for seed in range(50):
        for name, rows in profile_case(seed)[0].items():
            scores[name] += rows
    for name, rows in scores.items():
        holds, error, width = np.abs(np.array(rows, float)).T
        print(
            f"{name}: {holds.sum():.0f} of {len(holds)} hold, median error {np.median(error):.2%}, "
            f"half-width {np.median(width):.2%}"
        )


def rock():
    from benchmarks.sites.simulated import holds, rock_case

    kinds = {"2 % noise": {}, "20 % noise": {"noise": 0.2}, "10 s of the shaking": {"rows": slice(200, 1200)}}
    for number, (kind, options) in enumerate(kinds.items()):
        found = []
        for seed in range(12 * number, 12 * number + 12):
            with contextlib.suppress(driftline.AnalysisError):
                found.append(rock_case(seed, **options))
        for name, pairs in zip(("mean Vs", "Vs30"), zip(*found, strict=True), strict=True):
            errors = [one.value / truth - 1 for one, truth in pairs]
            print(
                f"Soil on rock, {kind}, {name}: {sum(holds(*pair) for pair in pairs)} of {len(pairs)} hold, "
                f"median error {np.median(errors):+.1%}, worst {max(errors, key=abs):+.0%}"
            )


def solver():
    from benchmarks.sites.simulated import GRAVITY, solver_case

    cases = [solver_case(seed, peak * GRAVITY) for seed in range(4) for peak in (0.05, 0.3)]
    print(
        "Largest differences from pystrata:",
        {name: f"{max(one[name] for one in cases):.2%}" for name in cases[0]},
    )


def softening():
    from benchmarks.sites.simulated import holds, softening_case

    pairs = [pair for seed in range(8) for pair in softening_case(seed)]
    errors, truths = [abs(found.value - truth) for found, truth in pairs], [truth for _, truth in pairs]
    print(
        f"G/Gmax from {min(truths):.2f} to {max(truths):.2f}: median error {np.median(errors):.3f}, largest "
        f"{max(errors):.3f}; {sum(holds(*pair) for pair in pairs)} of {len(pairs)} intervals hold"
    )


def kiknet():
    with tempfile.TemporaryDirectory() as folder:
        measured.report(Path(os.environ["DRIFTLINE_DATA"]), Path(folder))


def delaney():
    measured.delaney_park(Path(os.environ["DRIFTLINE_DATA"]))


def hotel():
    measured.hotel(Path(os.environ["DRIFTLINE_DATA"]))


if __name__ == "__main__":
    studies = {study.__name__: study for study in (profiles, rock, solver, softening, kiknet, delaney, hotel)}
    for name in sys.argv[1:] or studies:
        studies[name]()
