"""Simulated buildings that twist under unmeasured loads: figures of docs/validation.md.

Errors and half-widths are medians.
"""

import time
from collections import defaultdict

import numpy as np

import driftline
from tests.methods.ambient import eccentric

CASES = {
    "eccentric": (range(300, 324), {}),
    "symmetric": (range(330, 336), {"offset": (0, 0)}),
    "symmetric, equal sway frequencies": (range(340, 346), {"offset": (0, 0), "sways": 1.0}),
    "sensors along x only": (range(350, 362), {"axes": (0,)}),
    "sensors on the roof only": (range(370, 376), {"floors": 1}),
}


def main():
    for name, (seeds, options) in CASES.items():
        rows, seconds = defaultdict(list), []
        for seed in seeds:
            case, start = eccentric.case(seed, **options), time.process_time()
            result = driftline.identify(case.job, case.records, dt=eccentric.DT)
            if result.coupled_modes:
                seconds.append(time.process_time() - start)
                for quantity, table in case.beside(result).items():
                    rows[quantity].append(table)
        print(f"{name}: {len(seconds)} of {len(seeds)} in three dimensions, {np.median(seconds):.1f} s each")
        for quantity, tables in rows.items():
            truth, value, low, high = np.hstack(tables)
            scale, unit = (1, "m") if quantity == "eccentricity" else (truth / 100, "%")
            error, held = np.abs(value - truth) / scale, (low <= truth) & (truth <= high)
            print(
                f"  {quantity}: {held.sum()} of {len(held)} hold; error {np.median(error):.2g} {unit}, "
                f"largest {error.max():.2g}, half-width {np.median((high - low) / 2 / scale):.2g}"
            )


if __name__ == "__main__":
    main()
