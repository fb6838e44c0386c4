"""Reading a large CSV file, against ``pandas.read_csv``."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import driftline
from benchmarks.speed.measuring import Row, best_times, check_same

MEGABYTES = 200
TARGET = 1.5
ROWS_AT_ONCE = 20_000


def write(path: Path, channels: int, dated: bool) -> None:
    """Write noise at 200 Hz, with time in seconds or as dates."""
    noise = np.random.default_rng(0).normal(size=(ROWS_AT_ONCE, channels))
    bodies = [",".join(f"{value:.6f}" for value in row) for row in noise]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write(",".join(["time"] + [f"level {i} (g)" for i in range(channels)]) + "\n")
        ticks = 5 * np.arange(ROWS_AT_ONCE)
        while file.tell() < MEGABYTES * 1e6:
            stamps = (np.datetime64("2024-03-06", "ms") + ticks).astype(str) if dated else ticks / 1000
            file.writelines(f"{stamp},{body}\n" for stamp, body in zip(stamps.tolist(), bodies, strict=True))
            ticks += 5 * ROWS_AT_ONCE


def check(work: str, frame: pd.DataFrame, channels: list[driftline.Channel]) -> None:
    """Require both sides to have read the same samples, and the same times to a thousandth of a step."""
    samples = np.column_stack([channel.values for channel in channels])
    check_same(work, {"pandas": frame.iloc[:, 1:].to_numpy(), "driftline": samples}, 1e-15)
    stamps, first = frame["time"], channels[0]
    if first.dated:
        stamps = (stamps - pd.Timestamp(first.start, unit="s")).dt.total_seconds()
    times = {"pandas": stamps.to_numpy(), "driftline": first.dt * np.arange(len(samples))}
    check_same(work, times, 1e-3 / len(samples))


def measure(folder: Path) -> Iterator[Row]:
    """Yield the ratio of the best of three times, for each layout of the file."""
    path = folder / "record.csv"
    for channels, dated in ((3, False), (8, False), (32, False), (8, True)):
        work = f"{MEGABYTES} MB of CSV, {channels} channels, time {'as dates' if dated else 'in seconds'}"
        write(path, channels, dated)
        # driftline turns dates into times, so pandas is asked to do the same.
        options = {"parse_dates": ["time"], "date_format": "ISO8601"} if dated else {}
        sides = {"pandas": partial(pd.read_csv, path, **options), "driftline": partial(driftline.read, path)}
        check(work, sides["pandas"](), sides["driftline"]())
        times = best_times(sides, rounds=3)
        ratio = times["driftline"] / times["pandas"]
        found = f"{times['driftline']:.2f} s, {ratio:.2f} x the time of pandas ({times['pandas']:.2f} s)"
        yield Row(work, found, f"at most {TARGET} x", ratio <= TARGET)
