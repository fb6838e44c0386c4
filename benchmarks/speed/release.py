"""Measured records and the demo, against release 7bb588d.

`DRIFTLINE_RELEASE` names a checkout of that release; without it, `git archive` makes one. The records are
those of `DRIFTLINE_DATA`, and their rows are left out if it has none.
"""

import io
import json
import os
import subprocess
import sys
import tarfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import driftline
from benchmarks.sites.measured import fksh11_jobs
from benchmarks.speed.measuring import Row, check_same
from tests.support import jobs

_RELEASE, _ROUNDS = "7bb588d", 3
# It reads jobs, and answers each with the processor time and the first frequency, which is 0 on a refusal.
_FITTER = """
import json, sys, time, driftline
for line in sys.stdin:
    began = time.process_time()
    try:
        frequency = driftline.identify(json.loads(line)).modes[0].frequency.value
    except driftline.AnalysisError:
        frequency = 0
    print(time.process_time() - began, frequency, flush=True)
"""


def _environments(folder: Path) -> list[dict[str, str]]:
    """Return the environment of today's code and of the release. Both keep bytecode, as an install does."""
    source, release = Path(driftline.__file__).parents[1], os.environ.get("DRIFTLINE_RELEASE")
    if release is None:
        archive = subprocess.check_output(["git", "archive", _RELEASE, "src"], cwd=Path(__file__).parents[2])
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
    shared = {"PYTHONPYCACHEPREFIX": str(folder / "bytecode"), **os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    return [shared | {"PYTHONPATH": str(one)} for one in (source, Path(release or folder).resolve() / "src")]


def _fits(work: str, cases: list[dict[str, Any]], fitters: list[subprocess.Popen[str]]) -> Row:
    def fit(fitter: subprocess.Popen[str], job: dict[str, Any]) -> list[float]:
        print(json.dumps(job, default=str), file=fitter.stdin, flush=True)
        return [float(word) for word in fitter.stdout.readline().split()]

    ours, theirs, refused = 0.0, 0.0, 0
    for job in cases:
        rounds = [[fit(fitter, job) for fitter in fitters] for _ in range(_ROUNDS)]
        (own, found), (other, earlier) = map(min, zip(*rounds, strict=True))
        if earlier:  # the models differ
            check_same(work, {"today": found, "the release": earlier}, 0.2)
        ours, theirs, refused = ours + own, theirs + other, refused + (not earlier)
    found = f"{theirs / ours:.2g} times as fast: {ours / len(cases):.2g} s against {theirs / len(cases):.2g}"
    found += f"; the release refuses {refused} of {len(cases)}" * bool(refused)
    return Row(work, found, "3 times", theirs >= 3 * ours)


def _demo(environment: dict[str, str], output: Path) -> float:
    """Return the processor time of a whole process."""
    before, command = os.times(), [sys.executable, "-m", "driftline", "demo", "-o", str(output)]
    subprocess.run(command, env=environment, cwd=output.parent, capture_output=True, check=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def measure(folder: Path) -> Iterator[Row]:
    """Yield the least processor time of each side. They take turns, and their first round compiles."""
    environments = _environments(folder)
    rounds = [
        [_demo(one, folder / f"demo-{side}-{number}") for side, one in enumerate(environments)]
        for number in range(2 * _ROUNDS)
    ]
    ours, theirs = map(min, zip(*rounds, strict=True))
    found = f"{ours / theirs:.2f} of the release's time: {ours:.2g} s against {theirs:.2g}"
    yield Row("a second `demo`", found, "two thirds", 3 * ours <= 2 * theirs)
    if not jobs.DATA.is_dir():
        return
    command, pipes = [sys.executable, "-c", _FITTER], {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    ours, theirs = (
        subprocess.Popen(command, env=one, cwd=folder, text=True, **pipes) for one in environments
    )
    with ours, theirs:
        for work, cases in {
            "the hotel, six events": [jobs.hotel(jobs.DATA, event) for event in range(1, 7)],
            "Delaney Park, 30 to 80 s": [jobs.delaney_park(jobs.DATA, [30, 80])],
            "FKSH11, the first four weak pairs": list(fksh11_jobs(jobs.DATA, "weak").values())[:4],
        }.items():
            yield _fits(work, cases, [ours, theirs])
