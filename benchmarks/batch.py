"""Studies of `driftline batch` on simulated records.

Run from the top folder: ``python -m benchmarks.batch STUDY [SIZE]``.

speed [EVENTS]
    Two workers against one, in elapsed time, so it needs two idle cores. The target is 1.7 times as fast.
kills [EVENTS]
    A worker is killed, and then the whole run is killed and restarted. Every result must be there once, and
    be the same to the byte as in an undisturbed run.
"""

import hashlib
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
import psutil

from tests.support.truth import earthquake, noisy, rayleigh, shake, springs

DT = 0.04
MASS, STIFFNESS = 1e5, 4e7


def records(seed, storeys=2, stiffness=STIFFNESS, duration=16, dt=DT):
    """Return the acceleration of every level of a uniform building, with 5 % noise."""
    random = np.random.default_rng(seed)
    mass, matrix = np.full(storeys, MASS), springs(np.full(storeys, stiffness))
    ground = earthquake(random, duration, dt) * 10 ** random.uniform(-1.5, 0)
    return noisy(random, shake(mass, matrix, rayleigh(mass, matrix, 0.03), ground, dt).acceleration, 0.05)


def header(storeys):
    return ",".join(["time (s)", *(f"level {level} (m/s2)" for level in range(storeys + 1))])


def write_records(path, values, dt=DT):
    table = np.column_stack([dt * np.arange(len(values)), values])
    np.savetxt(path, table, "%.7g", ",", header=header(values.shape[1] - 1), comments="")


def write_job(folder, storeys=2):
    """Write a job that names no file, and return its path."""
    sensors = "".join(f'[[sensor]]\nlevel = {n}\nchannel = "level {n}"\n' for n in range(storeys + 1))
    (folder / "job.toml").write_text(f"[building]\nstoreys = {storeys}\nmass = {MASS}\nheight = 3\n{sensors}")
    return folder / "job.toml"


def write_events(folder, count):
    """Write a job and its events, and return the arguments that name them."""
    (folder / "events").mkdir()
    for seed in range(count):
        write_records(folder / "events" / f"event-{seed}.csv", records(seed))
    return [write_job(folder), folder / "events"]


@contextmanager
def running(*arguments):
    """Start a batch, and kill it if it is still running on leaving."""
    command = [sys.executable, "-m", "driftline", "batch", *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            with suppress(psutil.NoSuchProcess):
                process.kill()


def run(*arguments):
    """Run a batch to its end, and return how long it took."""
    began = time.perf_counter()
    with running(*arguments) as process:
        assert process.wait() == 0
    return time.perf_counter() - began


def digests(folder):
    """Return a digest of each file of each item, and of the summary table."""
    files = [*(folder / "items").glob("*/*"), folder / "summary.csv"]
    return {path.relative_to(folder): hashlib.sha256(path.read_bytes()).digest() for path in files}


def written(folder):
    """Return when each finished item was written."""
    return {path: path.stat().st_mtime_ns for path in folder.glob("items/*/result.json")}


def await_items(process, folder, count):
    while len(written(folder)) < count:
        assert process.poll() is None, "the batch ended before it could be disturbed"
        time.sleep(0.02)


def kill_a_worker(arguments, folder, after):
    """Run a batch, and kill one of its workers once `after` items are done."""
    with running(*arguments, "-o", folder) as process:
        await_items(process, folder, after)
        process.children()[-1].kill()
        assert process.wait() == 0


def kill_the_run(arguments, folder, after):
    """Kill a batch once `after` items are done and run it again. Return the orphans, and the items redone."""

    def lives(worker):
        with suppress(psutil.NoSuchProcess):
            return worker.status() != psutil.STATUS_ZOMBIE

    with running(*arguments, "-o", folder) as process:
        await_items(process, folder, after)
        orphans = process.children(recursive=True)
    assert orphans and not (folder / "summary.csv").exists()
    deadline = time.monotonic() + 30
    while (orphans := list(filter(lives, orphans))) and time.monotonic() < deadline:
        time.sleep(0.05)
    for orphan in orphans:
        orphan.kill()
    before = written(folder)
    run(*arguments, "-o", folder)
    return len(orphans), len(before.items() - written(folder).items())


def kills(folder, events=200):
    arguments = [*write_events(folder, events), "--no-reports", "--workers", 2]
    run(*arguments, "-o", folder / "calm")
    kill_a_worker(arguments, folder / "worker", events // 3)
    orphans, redone = kill_the_run(arguments, folder / "whole", events // 2)
    calm, same = digests(folder / "calm"), []
    for name in ("worker", "whole"):
        same.append(digests(folder / name) == calm and len(written(folder / name)) == events)
        print(f"{name} killed: {len(written(folder / name))} of {events} results; all the same: {same[-1]}")
    print(f"after the whole run was killed: {orphans} orphans, {redone} finished items redone")
    return all(same) and not orphans and not redone


def speed(folder, events=60):
    arguments = write_events(folder, events)
    run(arguments[0], arguments[1] / "event-0.csv", "-o", folder / "warm")
    one, two = (run(*arguments, "--workers", count, "-o", folder / str(count)) for count in (1, 2))
    assert digests(folder / "1") == digests(folder / "2")
    print(f"{events} events: one worker {one:.1f} s, two {two:.1f} s, ratio {one / two:.2f}")
    return one / two >= 1.7


if __name__ == "__main__":
    studies = {"speed": speed, "kills": kills}
    if len(sys.argv) < 2 or sys.argv[1] not in studies:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(0 if studies[sys.argv[1]](Path(scratch), *map(int, sys.argv[2:])) else 1)
