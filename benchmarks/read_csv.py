"""Time the reading of a large CSV file against ``pandas.read_csv``, in the same run.

Run from the top folder: ``python -m benchmarks.read_csv [MEGABYTES]``. The target is a ratio of 1.5 or less.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from driftline.records.read import read

TARGET = 1.5
ROWS_AT_ONCE = 20_000


def write(path: Path, megabytes: float, channels: int, dated: bool) -> None:
    """Write noise at 200 Hz, with time in seconds or as dates, until the file has that size."""
    noise = np.random.default_rng(0).normal(size=(ROWS_AT_ONCE, channels))
    bodies = [",".join(f"{value:.6f}" for value in row) for row in noise]
    with path.open("w") as file:
        file.write(",".join(["time"] + [f"level {i} (g)" for i in range(channels)]) + "\n")
        ticks = 5 * np.arange(ROWS_AT_ONCE)
        while file.tell() < megabytes * 1e6:
            stamps = (np.datetime64("2024-03-06", "ms") + ticks).astype(str) if dated else ticks / 1000
            file.writelines(f"{stamp},{body}\n" for stamp, body in zip(stamps.tolist(), bodies, strict=True))
            ticks += 5 * ROWS_AT_ONCE


def main(megabytes: float = 200) -> bool:
    """Print the best of three times for each layout, and tell whether all meet the target."""
    ratios = []
    for channels, dated in ((3, False), (8, False), (32, False), (8, True)):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "record.csv"
            write(path, megabytes, channels, dated)
            # driftline turns dates into times, so pandas is asked to do the same.
            options = {"parse_dates": ["time"], "date_format": "ISO8601"} if dated else {}
            best = np.full(2, np.inf)
            for _ in range(3):
                began = time.process_time()
                rows = len(pd.read_csv(path, **options))
                middle = time.process_time()
                shapes = {(len(channel.values), channel.dt) for channel in read(path)}
                best = np.minimum(best, [middle - began, time.process_time() - middle])
            assert shapes == {(rows, 0.005)}
        ratios.append(best[1] / best[0])
        layout = f"{channels:2} channels, {'dates' if dated else 'seconds':7}"
        print(
            f"{layout}: pandas {best[0]:.2f} s, driftline {best[1]:.2f} s, ratio {ratios[-1]:.2f}", flush=True
        )
    return max(ratios) <= TARGET


if __name__ == "__main__":
    sys.exit(0 if main(*map(float, sys.argv[1:])) else 1)
