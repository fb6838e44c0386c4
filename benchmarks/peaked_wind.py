"""`loads` under simulated wind with narrow peaks and tones: the figures of docs/validation.md.

python -m benchmarks.peaked_wind [FIRST_SEED END_SEED]
"""

import sys

import numpy as np

from tests.methods.loads import peaked


def main(first=100, end=116):
    tall = peaked.building(76)
    wind = peaked.storm(tall, first, [(0.55, 0.03, 15)])
    result, error = peaked.recover(wind)
    print(
        "76 storeys: frequency {:+.1%}, base moment {:.0%}, band holds {:.0%}".format(
            error, *peaked.scores(result, wind)
        )
    )
    model, rows = peaked.building(24), []
    for seed in range(first, end):
        wind, derivative = peaked.random_storm(model, seed), 0 if seed % 3 == 0 else 2
        result, right = peaked.recover(wind, 0.0, derivative)
        wrong = peaked.recover(wind, 0.05 * (-1) ** (seed // 4), derivative)[1]
        rows.append([abs(right), abs(wrong), *peaked.scores(result, wind)])
        print(seed, np.round(100 * np.array(rows[-1]), 1), flush=True)
    print("In %: errors of a right and a 5 % wrong model's frequency, and of the moment; shear's band holds")
    for summary in (np.min, np.mean, np.max):
        print(summary.__name__, np.round(100 * summary(rows, axis=0), 1))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
