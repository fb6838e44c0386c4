"""How well the published methods follow a sudden loss live, and what the Atwood report's own options cost.

    python -m benchmarks.published_online [RUNS]

All records are simulated.
"""

import sys

import numpy as np

import driftline
from driftline.methods import published
from driftline.reproduction.atwood.report import SOIL_FINAL
from tests.methods.papers import examples
from tests.methods.tracking.scenarios import building, site

LOSS = 0.2
CASES = [
    ("building-ekf", {}),
    ("building-ekf", {"iteration": "step"}),
    ("decoupled-ekf", {}),
    ("decoupled-ekf", {"derivatives": "dd1"}),
    ("spline-lif", {}),
    ("soil-dd1", {}),
]


def errors(method: str, options: dict[str, str], seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the log errors, shape (row, part), and which intervals hold. 3 s are allowed to adapt."""
    if method == "soil-dd1":
        (job, records), intact, weak, when = site(seed, LOSS), np.array([180.0, 250.0, 350.0]), 2, 12.0
    else:
        case = building(seed, LOSS, storeys=5, levels=range(6))
        job, records, intact, weak, when = case.job, case.records, case.stiffness, case.storey, case.time
    job = job | {"analysis": {"method": method, "options": options}}
    rows = [one for one in driftline.Tracker(job, dt=0.01).feed(records) if one.type == "estimate"]
    rows = [row for row in rows if row.time > rows[0].time + 3 and not 0 < row.time - when < 3]
    value, low, high = np.array(
        [[list(dict(one).values()) for one in row.stiffness or row.vs] for row in rows]
    ).T
    lost = np.outer(np.arange(1, len(intact) + 1) == weak, [row.time > when for row in rows])
    truth = intact[:, None] * (1 - LOSS * lost)
    return np.log(value / truth).T, ((low < truth) & (truth < high)).T


def worst_error(method: str, options: dict[str, str], seed: int) -> float:
    """Return that of the stiffnesses identified from a whole record, in %, from an uneven start."""
    if method == "soil-dd1":
        start = examples.soil_profile(SOIL_FINAL[0], SOIL_FINAL[1] * [1.3, 0.8, 1.3, 1.5])
        found = published.identify_soil_by_dd1(examples.soil_records(0.02, seed)[0], **start, **options)
        return examples.percent(found.stiffness, SOIL_FINAL[1]).max()
    motion, start = (
        examples.frame_response(examples.shaking(20, 0.01, seed), 0.01)[0],
        [6e4, 2e4, 8e3, 4e4, 2e4],
    )
    identify = published.identify_by_ekf if method == "building-ekf" else published.identify_by_decoupled_ekf
    records = examples.observe(
        motion, 0.01, [1, 3, 5] if method == "building-ekf" else range(1, 6), 0.05, seed
    )
    found = identify(
        records, examples.FRAME_MASSES, start, mass_damping=examples.FRAME_RAYLEIGH[0], **options
    )
    return examples.percent(found.stiffness, examples.FRAME_STIFFNESS).max()


def main(runs: int = 6) -> None:
    """Print a row for each case."""
    print("Whole records. Error of the worst stiffness, %: median, largest")
    for method in ("building-ekf", "decoupled-ekf", "soil-dd1"):
        for options in [{}, {"iteration": "step"}, *[{"derivatives": "dd1"}] * (method == "decoupled-ekf")]:
            found = [worst_error(method, options, seed) for seed in range(runs)]
            print(f"{method}, {options}: {np.median(found):.2f}, {max(found):.2f}", flush=True)
    print("Live. Median error %, that of the worst part, intervals that hold %")
    for method, options in CASES:
        error, held = map(
            np.vstack, zip(*(errors(method, options, seed) for seed in range(runs)), strict=True)
        )
        sizes = 100 * np.median(np.abs(error)), 100 * np.median(np.abs(error).max(axis=1))
        print(f"{method}, {options}: {sizes[0]:.1f}, {sizes[1]:.1f}, {100 * held.mean():.0f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
