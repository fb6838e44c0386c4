"""Accuracy, coverage and speed of the default estimator on simulated buildings.

python -m benchmarks.identification [accuracy] [coverage] [speed]
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests.support import truth
from tests.support.jobs import identify_building
from tests.support.scores import half_widths, holds, values, worst_error


def accuracy(runs=20):
    def show(name, errors):
        print(
            f"{name}: worst storey {100 * np.median(errors):.2f} %, largest {100 * max(errors):.2f} %",
            flush=True,
        )

    for levels in ([0, 1, 3, 5], [0, 2, 4]):
        records = (truth.frame_records(seed)[0][:, levels] for seed in range(runs))
        results = (identify_building(one, 0.005, truth.FRAME_MASS, levels) for one in records)
        show(f"Five storeys, levels {levels}", [worst_error(one, truth.FRAME_STIFFNESS) for one in results])
    soft = truth.TOWER_STIFFNESS * np.where(np.arange(20) == 7, 0.7, 1)
    for name, stiffness, dashpots in (
        ("storey dashpots", truth.TOWER_STIFFNESS, True),
        ("Rayleigh damping", truth.TOWER_STIFFNESS, False),
        ("storey 8 softer by 30 %", soft, True),
    ):
        records = (
            truth.tower_records(seed, stiffness, dashpots)[:, truth.TOWER_LEVELS] for seed in range(runs)
        )
        results = [identify_building(one, 0.02, truth.TOWER_MASS, truth.TOWER_LEVELS) for one in records]
        show(f"Twenty storeys, {name}", [worst_error(one, stiffness) for one in results])
        print(
            f"  storey 8 over storey 9: {np.median([values(one)[7] / values(one)[8] for one in results]):.3f}"
        )


def coverage(runs=200):
    for name, error in (("Right model", lambda seed: ()), ("Flexure and wrong masses", truth.model_error)):
        held, widths, drifts, frequencies = [], [], [], []
        for seed in range(1000, 1000 + runs):
            case = truth.random_building(seed, *error(seed))
            result = identify_building(case.records, case.dt, case.mass, case.levels)
            held += list(holds(result, case.stiffness))
            widths += list(half_widths(result)) if 2 * (len(case.levels) - 1) > len(case.mass) else []
            peaks = np.abs(np.diff(case.motion.displacement, axis=1)).max(axis=0) / 3
            ratios = [storey.peak_drift_ratio for storey in result.storeys]
            drifts += [one.low <= peak <= one.high for one, peak in zip(ratios, peaks, strict=True)]
            frequencies.append(
                result.modes[0].frequency.low <= case.frequency <= result.modes[0].frequency.high
            )
        print(
            f"{name}: intervals hold {100 * np.mean(held):.1f} % of stiffnesses, "
            f"{100 * np.mean(drifts):.1f} % of peak drifts and "
            f"{100 * np.mean(frequencies):.1f} % of first frequencies; median half-width "
            f"{100 * np.median(widths):.2f} % with more than half of the floors instrumented",
            flush=True,
        )


def speed():
    """Time the whole command, and as a peer a Python process that only imports the same libraries."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        np.savetxt(folder / "tower.txt", truth.tower_records(0)[:, truth.TOWER_LEVELS])
        sensors = "".join(
            f'[[sensor]]\nlevel = {level}\nfile = "tower.txt"\nchannel = {number}\nunit = "m/s2"\ndt = 0.02\n'
            for number, level in enumerate(truth.TOWER_LEVELS, start=1)
        )
        (folder / "job.toml").write_text(
            f"[building]\nstoreys = 20\nmass = {truth.TOWER_MASS.tolist()}\n{sensors}"
        )
        job = ["-m", "driftline", "identify", str(folder / "job.toml"), "-o", str(folder / "out")]
        peer = ["-c", "import scipy.signal, numba, matplotlib.figure, pydantic"]
        _, (seconds, memory), (imports, _) = (_cost(command) for command in (job, job, peer))
    print(
        f"Twenty storeys with the report: {seconds:.1f} s of CPU, "
        f"{seconds / imports:.1f} times the imports; {memory:.0f} MB"
    )


def _cost(arguments):
    """Return the CPU seconds and the peak memory (MB) of a Python process, on Linux."""
    environment = os.environ | {"OMP_NUM_THREADS": "1"}
    process = subprocess.Popen([sys.executable, *arguments], stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


if __name__ == "__main__":
    studies = {"accuracy": accuracy, "coverage": coverage, "speed": speed}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", nargs="*", default=list(studies))
    for study in parser.parse_args().study:
        studies[study]()
