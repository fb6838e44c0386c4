"""Detection against loss for `compare`, on simulated pairs of events.

python -m benchmarks.damage [--pairs 200]
"""

import argparse

import numpy as np

import driftline
from tests.support.pairs import event, loss_in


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
    detection(parser.parse_args().pairs)
