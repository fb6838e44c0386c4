"""Measure identification under loads that are not ground shaking.

Run from the top of the repository::

    python -m benchmarks.coloured_loads [default] [coverage] [forced] [--data FOLDER]

With no names it runs every study. All records are simulated, except those of FOLDER, which holds
``unison/wn_01.dat``.
"""

import argparse
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from threadpoolctl import threadpool_limits

import driftline
from tests.methods.ambient import simulator
from tests.methods.papers.h_fractional import oscillator
from tests.methods.papers.h_fractional.oscillator import DASHPOT, DT, LOADS, STIFFNESS


def report_constants(label, found, started):
    errors = 100 * (np.array(found) / [STIFFNESS, DASHPOT] - 1)
    (k, c), (k_spread, c_spread) = errors.mean(axis=0), errors.std(axis=0, ddof=1)
    print(
        f"{label}, {len(found)} records: bias of k {k:+.2f} %, of c {c:+.1f} %; spread {k_spread:.1f} % and "
        f"{c_spread:.0f} %; {(time.process_time() - started) / len(found):.2f} s a record",
        flush=True,
    )


def default():
    for name in LOADS:
        for label, job in (("unknown", oscillator.job()), ("given", oscillator.job(name))):
            started = time.process_time()
            runs = (driftline.identify(job, oscillator.record(name, seed), dt=DT) for seed in range(100))
            report_constants(
                f"Default, {name}, spectrum {label}", list(map(oscillator.constants, runs)), started
            )


def report_coverage(label, cases):
    started, storeys, modes, drifts, refused = time.process_time(), [], [], [], 0
    for model, motion, job, records in cases:
        try:
            analysis = driftline.identify(job, records, dt=0.02).analyses[0]
        except driftline.AnalysisError:
            refused += 1
            continue
        for storey, truth in zip(analysis.storeys, model.apparent, strict=True):
            found = storey.stiffness
            reach = np.log(found.high / found.low) / 2
            storeys.append(
                (found.low < truth < found.high, storey.determined, abs(found.value / truth - 1), reach)
            )
        modes += [
            one.frequency.low < f < one.frequency.high
            for one, f in zip(analysis.modes, model.frequency, strict=False)
        ]
        drift = np.diff(motion["displacement"], axis=1)
        error = np.abs(analysis.histories.drift[:, 1:] - drift + drift.mean(axis=0))
        drifts.append(np.mean(error < 1.96 * analysis.histories.drift_sd[:, 1:]))
    held, determined, error, reach = np.array(storeys).T
    sure = determined > 0
    print(
        f"{label}: {len(drifts)} buildings, {refused} refused, "
        f"{(time.process_time() - started) / len(drifts):.1f} s each with the simulation\n"
        f"    storeys: {held.mean():.1%} of {len(held)} held; of the {sure.sum()} determined, "
        f"{held[sure].mean():.1%}, median error {np.median(error[sure]):.1%}, largest "
        f"{error[sure].max():.0%}, median half-width {np.median(reach[sure]):.1%}\n    frequencies held: "
        f"{np.mean(modes):.1%}; drift samples held: {np.mean(drifts):.1%}",
        flush=True,
    )


def coverage():
    for first, flaw in ((1000, None), (2000, "mass"), (3000, "wall")):
        cases = (simulator.random_case(seed, flaw) for seed in range(first, first + 24))
        report_coverage(f"Unmeasured load, model error: {flaw}", cases)


def forced():
    with TemporaryDirectory() as folder:
        cases = (simulator.random_forced_case(seed, Path(folder)) for seed in range(4000, 4024))
        report_coverage("Measured force", cases)


def unison(folder):
    job, records = simulator.unison(folder)
    modes = driftline.identify(job, records, dt=0.01, unit="m/s2").analyses[0].modes
    print("Five-storey steel frame, floor records alone, Hz:", *(f"{m.frequency.value:.3f}" for m in modes))


def main():
    studies = {study.__name__: study for study in (default, coverage, forced)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="|".join(studies))
    parser.add_argument("--data", type=Path)
    arguments = parser.parse_args()
    with threadpool_limits(1):
        for name in arguments.names or studies:
            studies[name]()
        if arguments.data:
            unison(arguments.data)


if __name__ == "__main__":
    main()
