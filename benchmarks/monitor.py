"""The monitor on simulated records, over SeedLink on loopback: `python -m benchmarks.monitor [replay|tower]`.

`replay` serves 50 earthquakes among noise and nuisances, with packets repeated and out of order, cuts the
connection and kills the monitor at random, and compares the outcome with that of one run on a file. `tower`
times the assessment of 20 storeys with 32 channels at 200 Hz, from the packet that ends the event.
"""

import json
import random
import subprocess
import sys
import tempfile
import time
from collections import Counter
from datetime import datetime
from pathlib import Path

import numpy as np
import psutil

import driftline
from driftline.workflows.job.file import format_job
from tests.support import truth
from tests.support.seedlink import START, Server, disordered, records_of
from tests.workflows.monitor.station import COUNT, NOISE, assessments, lines, station

SOUND, DAMAGED, LOSS = 40, 10, 0.15
BEFORE, SHAKING, AFTER = 30, 60, 30  # s, of each of the tower's events


def started(job, folder, *options):
    """Start the command on a job, with its lines on a pipe."""
    path = folder.with_suffix(".toml")
    path.write_text(format_job(driftline.load_job(job)), "utf-8")
    command = [sys.executable, "-m", "driftline", "monitor", str(path), "-o", str(folder), *options]
    return psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)


def seconds(date):
    return datetime.fromisoformat(date).timestamp()


def replay(folder):
    site, chance = station(0, [0] * SOUND + [LOSS] * DAMAGED), random.Random(0)
    records = site.records()
    (folder / "all.mseed").write_bytes(b"".join(one.data for one in records))
    with started(site.job(folder / "all.mseed"), folder / "files", "--idle", "1") as run:
        memory = [run.memory_info().rss / 1e6 for line in run.stdout if b'"assessment"' in line]
    kills = 0
    with Server(disordered(records, 0), cut=lambda: chance.randrange(50, 500)) as server:
        while True:
            with started(site.job(server=server), folder / "live", "--idle", "5") as run:
                # By processor time, so that a busy machine gets as far between kills as an idle one.
                life = chance.uniform(1, 20)
                while run.poll() is None and sum(run.cpu_times()[:2]) < life:
                    time.sleep(0.1)
                if run.poll() is not None:
                    break
                run.kill()
                kills += 1
    events = lines(folder / "live", "assessment")
    near = np.abs(np.subtract.outer([seconds(one["time"]) for one in events], site.onsets)) <= 2
    pairs = zip(assessments(folder / "live"), assessments(folder / "files"), strict=True)
    print(f"{len(site.counts) * site.dt / 60:.0f} minutes, {server.cuts} cuts, {kills} kills")
    print(f"assessed exactly once: {(near.sum(axis=0) == 1).sum()} of {len(site.onsets)}")
    print(f"other triggers: {len(lines(folder / 'live', 'trigger')) - near.any(axis=1).sum()}")
    print(f"every number as from the file: {sum(live == filed for live, filed in pairs)}")
    for name, part in (("sound", events[:SOUND]), ("damaged", events[SOUND:])):
        outcomes = dict(Counter(one["verdict"]["outcome"] for one in part))
        print(f"{name}: {outcomes}, {sum(one['baseline'] for one in part)} baselines")
    print("warnings:", dict(Counter(one["code"] for one in lines(folder / "live", "warning"))))
    print("resident MB after events 10, 20, ...:", *(f"{one:.0f}" for one in memory[9::10]))


def tower_records(dt=0.005):
    """The Atwood tower under two earthquakes, with a sensor along each axis on 16 levels."""
    random, levels = (
        np.random.default_rng(0),
        [level for level in range(21) if level not in (4, 9, 11, 15, 17)],
    )
    columns = []
    for factor in (1.0, 1.3):
        stiffness = factor * 10 * truth.springs(truth.TOWER_STIFFNESS)
        damping = truth.modal(truth.TOWER_MASS, stiffness, 0.03)
        padding = np.array([BEFORE, AFTER]) * round(truth.OVERSAMPLING / dt)
        ground = np.hstack(
            [np.pad(size * truth.earthquake(random, SHAKING, dt), padding) for size in (0.05, 0.1)]
        )
        columns.append(truth.shake(truth.TOWER_MASS, stiffness, damping, ground, dt).acceleration[:, levels])
    motion = np.hstack(columns)
    codes = [f"XX.TOWER.{level:02}.HN{axis}" for axis in "EN" for level in levels]
    sensors = [{"level": int(code[9:11]), "channel": code, "unit": "m/s2", "scale": COUNT} for code in codes]
    job = {"building": {"storeys": 20, "mass": truth.TOWER_MASS.tolist(), "height": 3.8}, "sensor": sensors}
    return job, records_of(
        np.rint((motion + 10 * NOISE * random.normal(size=motion.shape)) / COUNT), codes, dt
    )


def tower(folder):
    """Release the packets a second at a time, until the monitor is seen to keep an event's records."""
    job, records = tower_records()
    ends, out = [one.end for one in records], folder / "tower"
    with Server(records) as server:
        server.release(0)
        stream = {"seedlink": server.address, "start": "2024-03-05T10:00:00Z"}
        with started(job | {"stream": stream}, out) as run:
            kept = 0
            for now in range(1, round(ends[-1] - START) + 1):
                server.release(int(np.searchsorted(ends, START + now, "right")))
                began, used = time.monotonic(), sum(run.cpu_times()[:2])
                time.sleep(0.3)
                while run.status() != psutil.STATUS_SLEEPING and len(list(out.glob("events/*"))) == kept:
                    time.sleep(0.05)
                if len(list(out.glob("events/*"))) > kept:
                    event = next(one for one in map(json.loads, run.stdout) if one["type"] == "assessment")
                    wall, processor = time.monotonic() - began, sum(run.cpu_times()[:2]) - used
                    waited, kept = now - (BEFORE + SHAKING) - kept * (BEFORE + SHAKING + AFTER), kept + 1
                    print(
                        f"event {kept}, {seconds(event['end']) - seconds(event['start']):.0f} s of record, "
                        f"{event['verdict']['outcome']}: over {waited} s after the ground came to rest, then "
                        f"{processor:.1f} s of processor time ({wall:.1f} s by the clock)"
                    )
            run.terminate()


if __name__ == "__main__":
    for part in sys.argv[1:] or ["replay", "tower"]:
        with tempfile.TemporaryDirectory() as scratch:
            {"replay": replay, "tower": tower}[part](Path(scratch))
