"""A simulated day of 32 channels at 200 Hz through the commands: peak memory, time, and the right answers.

It needs 12 GB of disk, and about half an hour.
"""

import json
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil

from benchmarks.speed.measuring import DisagreementError, Row
from benchmarks.speed.monitored import FREQUENCIES, MASS, RATE, STIFFNESS, STOREYS, minutes

LIMIT = 2.0  # GB
MINUTES = 1440
# All of the day is read, but only a window every few hours is fitted; `windows` fits all of an hour.
WINDOW, STEP = 60, 3 * 3600  # s
_LEVELS = range(STOREYS + 1)
_FEW = (0, 10, 20, STOREYS)
_REACH = 2**18  # µm/s2


class Cost(NamedTuple):
    """Peak resident memory of all of a command's processes together, GB, and their processor time, s.

    `largest` is the peak of any one of them, where the system tells it.
    """

    memory: float
    seconds: float
    largest: float

    def row(self, work: str, answer: str) -> Row:
        """Return the finding."""
        found = f"{self.memory:.2f} GB, {self.seconds:.0f} s; {answer}"
        return Row(work, found, f"under {LIMIT:g} GB", self.memory < LIMIT)


def run(*arguments: object) -> Cost:
    """Run a command, and look at its memory 20 times a second. Linux also tells each process's own peak."""
    command = [sys.executable, "-m", "driftline", *map(str, arguments)]
    peak, largest, seconds, looks = 0, 0, {}, 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess, FileNotFoundError, ProcessLookupError):
                if looks % 10 == 0:
                    family = [process, *process.children(recursive=True)]
                    seconds |= {one.pid: sum(one.cpu_times()[:2]) for one in family}
                    largest = max(largest, *map(_own_peak, family))
                peak = max(peak, sum(one.memory_info().rss for one in family))
            looks += 1
            time.sleep(0.05)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return Cost(max(peak, largest) / 1e9, sum(seconds.values()), (largest or peak) / 1e9)


def _own_peak(process: psutil.Process) -> int:
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines() if psutil.LINUX else []
    return sum(1024 * int(line.split()[1]) for line in lines if line.startswith("VmHWM"))


def write_job(path: Path, sensors: dict[int, dict[str, Any]]) -> Path:
    """Write a job with the keys of the sensor at each level."""
    lines = ["[building]", f"storeys = {STOREYS}", f"mass = {MASS}", "height = 3.2"]
    for level, keys in sensors.items():
        lines += ["[[sensor]]", f"level = {level}", *(f"{key} = {json.dumps(keys[key])}" for key in keys)]
    path.write_text("\n".join(lines), "utf-8")
    return path


def write_csv(path: Path, blocks: Iterator[Any], levels: list[int]) -> None:
    """Write blocks in µm/s2 as a table in m/s2 with a column of time. Each number's text is looked up."""
    cells, first = np.array([f",{value / 1e6:9.6f}" for value in range(-_REACH, _REACH)], "S10"), 0
    with path.open("wb") as file:
        file.write(",".join(["time (s)", *(f"level {level} (m/s2)" for level in levels)]).encode())
        for block in blocks:
            times = np.array([b"\n%9.3f" % (row / RATE) for row in range(first, first + len(block))])
            file.write(np.column_stack([times, cells[block + _REACH]]).tobytes())
            first += len(block)
        file.write(b"\n")


def one_table(folder: Path, count: int = MINUTES) -> Path:
    """Write `count` minutes as one CSV file of 32 channels, and return their job."""
    write_csv(folder / f"{count}.csv", minutes(count), list(_LEVELS))
    sensors = {level: {"file": f"{count}.csv", "channel": f"level {level}"} for level in _LEVELS}
    return write_job(folder / f"{count}.toml", sensors)


def file_for_each(folder: Path, count: int = MINUTES) -> Iterator[tuple[str, Path]]:
    """Yield each format and its job, a file a channel. Files are read in turn, so a few stand for all."""
    import obspy

    records = np.vstack([block[:, _FEW] for block in minutes(count)])
    for form, suffix in (("CSV", "csv"), ("miniSEED", "mseed"), ("NumPy", "npy")):
        paths = {level: folder / f"level-{level}.{suffix}" for level in _FEW}
        for (level, path), values in zip(paths.items(), records.T.copy(), strict=True):
            if form == "CSV":
                write_csv(path, iter(np.split(values[:, None], count)), [level])
            elif form == "miniSEED":
                obspy.Trace(values, {"sampling_rate": RATE, "channel": "HNE"}).write(str(path), "MSEED")
            else:
                np.save(path, values.astype(float))
        keys = {} if form == "CSV" else {"unit": "um/s2", "dt": 1 / RATE}
        yield (
            form,
            write_job(folder / "few.toml", {n: {"file": path.name} | keys for n, path in paths.items()}),
        )
        for path in paths.values():
            path.unlink()


def judge(table: pd.DataFrame) -> str:
    """Require every row's first three frequencies to be within 1 % of the truth, and say how near."""
    names = [f"frequency_{mode}" for mode in (1, 2, 3)]
    worst = np.abs(table[names].to_numpy() / FREQUENCIES[:3] - 1).max()
    if not worst < 0.01:
        raise DisagreementError(f"A frequency is {worst:.1%} off.")
    storeys = table[[f"stiffness_{storey}" for storey in _LEVELS[1:]]].to_numpy()
    typical = np.median(np.abs(storeys / STIFFNESS - 1).max(axis=1))
    return f"frequencies within {100 * worst:.2f} %, the worst storey typically within {100 * typical:.2f} %"


def tracked(job: Path, count: int, *options: object) -> Row:
    """Track `count` minutes of the intact building."""
    output = job.with_name(f"track-{count}-{len(options)}")
    cost = run("track", job, "-o", output, *options)
    result, table = json.loads((output / "result.json").read_text("utf-8")), pd.read_csv(output / "track.csv")
    if result["changes"] or result["lasting_change"] or table["time"].iloc[-1] != 60 * count:
        raise DisagreementError(f"Tracking ended at {table['time'].iloc[-1]} s with {result['changes']}.")
    # The first rows rest on part of a window.
    answer = f"{len(table)} rows, no change declared, {judge(table[table['time'] > 30])}"
    return cost.row(" ".join(map(str, [f"{count / 60:g} h in one CSV file: `track", *options])) + "`", answer)


def batched(job: Path, window: int, step: int, workers: int) -> tuple[Cost, str]:
    """Identify windows of the recording, each with its report. Return the cost, and how right they are."""
    output = job.with_name(f"batch-{time.time_ns()}")
    cost = run("batch", job, "--window", window, "--step", step, "--workers", workers, "-o", output)
    table = pd.read_csv(output / "summary.csv")
    if set(table["status"]) != {"done"}:
        raise DisagreementError(f"{job.name}: {table['error'].dropna().iloc[0]}")
    return cost, f"{len(table)} windows of {window} s, {judge(table)}"


def windowed(work: str, job: Path, window: int, step: int, workers: int) -> Row:
    """Return the finding of `batched`."""
    cost, answer = batched(job, window, step, workers)
    return cost.row(f"{work}: `batch`, {workers} worker(s)", answer)


def measure(folder: Path) -> Iterator[Row]:
    """Yield the cost of each command, once its answers are found right."""
    hour, day = one_table(folder, 60), one_table(folder)
    yield tracked(hour, 60)
    yield tracked(hour, 60, "--follow", "--idle", 0)
    yield tracked(day, MINUTES)
    yield windowed("24 h in one CSV file", day, WINDOW, STEP, 2)
    for form, job in file_for_each(folder):
        yield windowed(f"24 h of {len(_FEW)} channels, a {form} file each", job, WINDOW, 4 * STEP, 1)
