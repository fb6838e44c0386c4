"""Accuracy and coverage of the default estimator on simulated buildings.

python -m benchmarks.identification [accuracy] [coverage] [--runs N]
"""

import argparse

import numpy as np

from tests.support import truth
from tests.support.jobs import identify_building
from tests.support.scores import half_widths, holds, values, worst_error


def accuracy(runs=20):
    def show(name, errors):
        print(
            f"{name}: worst storey {100 * np.median(errors):.2f} %, largest {100 * max(errors):.2f} %",
            flush=True,
        )

    for levels in ([0, 1, 3, 5], [0, 2, 4]):
        records = (truth.frame_records(seed)[0][:, levels] for seed in range(runs))
        results = (identify_building(one, 0.005, truth.FRAME_MASS, levels) for one in records)
        show(f"Five storeys, levels {levels}", [worst_error(one, truth.FRAME_STIFFNESS) for one in results])
    soft = truth.TOWER_STIFFNESS * np.where(np.arange(20) == 7, 0.7, 1)
    for name, stiffness, dashpots in (
        ("storey dashpots", truth.TOWER_STIFFNESS, True),
        ("Rayleigh damping", truth.TOWER_STIFFNESS, False),
        ("storey 8 softer by 30 %", soft, True),
    ):
        records = (
            truth.tower_records(seed, stiffness, dashpots)[:, truth.TOWER_LEVELS] for seed in range(runs)
        )
        results = [identify_building(one, 0.02, truth.TOWER_MASS, truth.TOWER_LEVELS) for one in records]
        show(f"Twenty storeys, {name}", [worst_error(one, stiffness) for one in results])
        print(
            f"  storey 8 over storey 9: {np.median([values(one)[7] / values(one)[8] for one in results]):.3f}"
        )


def coverage(runs=200):
    for name, error in (("Right model", lambda seed: ()), ("Flexure and wrong masses", truth.model_error)):
        held, widths, drifts, frequencies = [], [], [], []
        for seed in range(1000, 1000 + runs):
            case = truth.random_building(seed, *error(seed))
            result = identify_building(case.records, case.dt, case.mass, case.levels)
            held += list(holds(result, case.stiffness))
            widths += list(half_widths(result)) if 2 * (len(case.levels) - 1) > len(case.mass) else []
            peaks = np.abs(np.diff(case.motion.displacement, axis=1)).max(axis=0) / 3
            ratios = [storey.peak_drift_ratio for storey in result.storeys]
            drifts += [one.low <= peak <= one.high for one, peak in zip(ratios, peaks, strict=True)]
            frequencies.append(
                result.modes[0].frequency.low <= case.frequency <= result.modes[0].frequency.high
            )
        print(
            f"{name}: intervals hold {100 * np.mean(held):.1f} % of stiffnesses, "
            f"{100 * np.mean(drifts):.1f} % of peak drifts and "
            f"{100 * np.mean(frequencies):.1f} % of first frequencies; median half-width "
            f"{100 * np.median(widths):.2f} % with more than half of the floors instrumented",
            flush=True,
        )


if __name__ == "__main__":
    studies = {"accuracy": accuracy, "coverage": coverage}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", default=list(studies))
    parser.add_argument("--runs", type=int, nargs=1, default=[], help="of each row")
    options = parser.parse_args()
    for study in options.study:
        studies[study](*options.runs)
