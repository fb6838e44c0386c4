"""Feed damaged files of every format to the readers, for a bounded time.

A finding is a warning, a slow read, or any error but an InputError. A read that hangs ends the run.
Run from the top folder: ``python -m benchmarks.fuzz_readers [SECONDS] [SEED]``.
"""

import faulthandler
import random
import re
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path

from benchmarks.obspy_corpus import waveform_files
from driftline.errors import InputError
from driftline.records.read import read
from tests.records.samples import samples

SLOW_SECONDS = 2.0
HUNG_SECONDS = 20
WORDS = [
    b"0",
    b"-1",
    b"1e999",
    b"1e-320",
    b"9" * 11,
    b"9" * 312,
    b"nan",
    b"",
    b".",
    b'"',
    b"\n",
    b"\xff" * 4,
]


def mutate(data: bytes, rng: random.Random) -> bytes:
    """Return `data` with one kind of damage, most often in its header."""
    at = rng.randrange(min(len(data), rng.choice([200, 1500, 5000, len(data)])) or 1)
    span = rng.choice([1, 1, 2, 4, 8, 80, 1000])
    match rng.randrange(7):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + rng.randbytes(span) + data[at + span :]
        case 2:
            return data[:at] + data[at + span :]
        case 3:
            return data[:at] + data[at : at + span] + data[at:]
        case 4:
            return data[:at] + bytes([rng.choice(b"\0\xff 9,")]) * span + data[at + span :]
        case 5:
            lines = data.split(b"\n")
            lines.insert(rng.randrange(len(lines)), lines.pop(data.count(b"\n", 0, at)))
            return b"\n".join(lines)
        case _:
            word = rng.choice(WORDS)
            return data[:at] + re.sub(rb" *[-\d.]+", lambda old: word.rjust(len(old[0])), data[at:], count=1)


def main(seconds: float = 60, seed: float = 0) -> int:
    """Fuzz for `seconds`, keep one file for each finding, and return how many findings there were."""
    faulthandler.enable()
    rng, folder = random.Random(seed), Path(tempfile.mkdtemp(prefix="driftline-fuzz-"))
    path, outcomes, findings = folder / "current", Counter[str](), set()
    seeds = {name: sample.data for name, sample in samples().items()}
    for data in seeds.values():
        path.write_bytes(data)
        read(path)
    # ObsPy cannot write most of its formats, so its smallest file of each is taken.
    for file, form, _ in sorted(waveform_files(), key=lambda found: -found[0].stat().st_size):
        seeds[form] = file.read_bytes()
    warnings.simplefilter("error")
    # Some of ObsPy's readers leave their file to the garbage collector when they fail.
    warnings.filterwarnings("ignore", "unclosed file.*/record'", ResourceWarning)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        name, data = rng.choice(list(seeds.items()))
        for _ in range(rng.choice([1, 1, 2, 4])):
            data = mutate(data, rng)
        path.write_bytes(data)
        faulthandler.dump_traceback_later(HUNG_SECONDS, exit=True)
        finding, began = None, time.process_time()
        try:
            read(path)
            outcomes["read"] += 1
        except InputError:
            outcomes["refused"] += 1
        except Exception as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            finding = f"{type(error).__name__} at {Path(frame.filename).name}:{frame.lineno}"
        if time.process_time() - began > SLOW_SECONDS:
            finding = f"slow read of {name}"
        if finding and finding not in findings:
            findings.add(finding)
            print(f"{finding}, from {name}: {path.rename(folder / str(len(findings)))}", flush=True)
    faulthandler.cancel_dump_traceback_later()
    print(f"{outcomes['read']} read, {outcomes['refused']} refused, {len(findings)} findings")
    return len(findings)


if __name__ == "__main__":
    sys.exit(min(main(*map(float, sys.argv[1:])), 1))
