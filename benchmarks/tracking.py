"""How well `track` follows simulated buildings. Run as ``python -m benchmarks.tracking``."""

import sys

import numpy as np

from driftline.api.track import track
from tests.methods.tracking.scenarios import building


def sudden_loss(seed, **options):
    """Whether a 15 % loss is declared in the right storey, within 3 points and within 3 s; and its delay."""
    case = building(seed, **options)
    changes = track(case.job, case.records, dt=case.dt).changes
    if not changes:
        return {"met": False, "declared": False, "named": False, "delay": np.nan}
    first = changes[0]
    delay = first.declared - case.time
    right = first.storeys == [case.storey] and abs(first.loss.value - 0.15) <= 0.03
    return {
        "met": right and 0 < delay <= 3,
        "declared": True,
        "named": case.storey in first.storeys,
        "delay": delay,
    }


def intact(seed, **options):
    """Whether a change is declared, and the share of rows whose intervals hold the truth."""
    case = building(seed, 0.0, **options)
    result = track(case.job, case.records, dt=case.dt)
    truths = {"frequency_1": case.frequency} | {f"stiffness_{n}": k for n, k in enumerate(case.stiffness, 1)}
    inside = [
        np.mean((result.table[f"{name}_low"] <= value) & (value <= result.table[f"{name}_high"]))
        for name, value in truths.items()
    ]
    return {
        "alarm": bool(result.changes) or result.lasting_change,
        "frequency": inside[0],
        "stiffness": np.mean(inside[1:]),
    }


def main(runs):
    seeds = range(100, 100 + runs)
    studies = {"as stated": {}, "with a wall, and wrong masses and gains": {"flawed": True}}
    studies["with sensors only at the base and the roof"] = {"levels": (0, 8)}
    for name, options in studies.items():
        hits = [sudden_loss(seed, **options) for seed in seeds]
        calm = [intact(seed + runs, **options) for seed in seeds]
        met, declared, named = (sum(hit[key] for hit in hits) for key in ("met", "declared", "named"))
        print(f"Eight storeys {name}, {runs} runs each")
        print(
            f"  15 % loss: {met} meet the target; {declared} declared, {named} naming the storey or its group"
        )
        print(f"  median delay {np.nanmedian([hit['delay'] for hit in hits]):.1f} s")
        print(f"  intact: {sum(one['alarm'] for one in calm)} false alarms")
        for key in ("frequency", "stiffness"):
            print(f"  {key} inside its interval in {np.mean([one[key] for one in calm]):.1%} of rows")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
