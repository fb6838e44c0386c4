"""Detection against loss for `compare`, on simulated pairs of events.

python -m benchmarks.damage [--pairs 200]
"""

import argparse

import numpy as np

import driftline
from tests.support import truth
from tests.support.pairs import event, loss_in

MASS = np.array([67.96, 65.49, 63.08, 62.59, 61.92, 60.49, 59.92, 58.42, 57.48, 56.84])
STIFFNESS = 100.0 * np.array([2713, 2685, 2657, 2648, 2639, 2629, 2604, 2589, 2576, 2558])
PATTERNS = {"A": {3: 0.10}, "B": {4: 0.10, 7: 0.15}}


def ten_storeys(seed, losses):
    """The PKF-UI paper's building: 15 s, unknown ground motion, relative accelerations with 5 % noise."""
    random = np.random.default_rng(seed)
    matrix = truth.springs(STIFFNESS * [1 - losses.get(storey, 0) for storey in range(1, 11)])
    ground = truth.earthquake(random, 15, 0.001, steady=True)
    motion = truth.shake(
        MASS, matrix, 0.06034 * np.diag(MASS) + 0.0013958 * matrix, ground, 0.001
    ).acceleration
    job = {
        "building": {"storeys": 10, "mass": MASS, "height": 3.0},
        "load": {"kind": "ground"},
        "sensor": [{"level": level, "relative": True} for level in range(1, 11)],
    }
    return driftline.identify(
        job, truth.noisy(random, motion[:, 1:] - motion[:, :1], 0.05), dt=0.001, unit="m/s2"
    )


def patterns(runs=5):
    baselines = [ten_storeys(seed, {}) for seed in range(runs)]
    for name, losses in PATTERNS.items():
        true = np.array([losses.get(storey, 0) for storey in range(1, 11)])
        found = [
            driftline.compare(one, ten_storeys(100 + seed, losses)).storeys
            for seed, one in enumerate(baselines)
        ]
        errors = np.abs([[storey.loss.value for storey in one] for one in found] - true)
        chances = np.array([[storey.damage_probability for storey in one] for one in found])
        print(
            f"Pattern {name}: damaged storeys within {100 * errors[:, true > 0].max():.2f} points, "
            f"probability at least {chances[:, true > 0].min():.4f}; "
            f"others within {100 * errors[:, true == 0].max():.2f} points, "
            f"probability at most {chances[:, true == 0].max():.3f}",
            flush=True,
        )


def detection(pairs):
    """Storey 3 lies between the sensors at levels 1 and 3. The points between 0 and 5 % use fewer pairs."""
    baselines = [event(seed) for seed in range(pairs)]
    for loss, count in (
        (0, pairs),
        (0.05, pairs),
        *((small, pairs // 5) for small in (0.01, 0.02, 0.03, 0.1)),
    ):
        found = [
            driftline.compare(baseline, event(round(1e6 * loss) + 5000 + seed, loss_in(3, loss)))
            for seed, baseline in enumerate(baselines[:count])
        ]
        storeys = [one.storeys[2] for one in found]
        print(
            f"Loss {100 * loss:g} %, {count} pairs: "
            f"alarm in {100 * np.mean([one.alarm for one in found]):.1f} %, "
            f"placed in {100 * np.mean([one.damage_probability > 0.9 for one in storeys]):.1f} %, interval "
            f"holds it in {100 * np.mean([one.loss.low <= loss <= one.loss.high for one in storeys]):.1f} %",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=200)
    arguments = parser.parse_args()
    patterns()
    detection(arguments.pairs)
