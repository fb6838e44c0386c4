"""Starting up: `--help`, and a first and second `demo` from a fresh install that cannot be written to."""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import driftline
from benchmarks.speed.measuring import DisagreementError, Row


def measure(folder: Path) -> Iterator[Row]:
    """Yield elapsed times, each also as a multiple of a Python that only imports the same libraries."""
    package = folder / "driftline"
    shutil.copytree(Path(driftline.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    for module in package.rglob("__init__.py"):
        (module.parent / "__pycache__").touch()  # unlike a permission, this also stops an administrator
    environment = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "NUMBA_CACHE_DIR": ""}

    def run(*arguments: str) -> tuple[float, bool]:
        """Return how long it took, and whether it said that it was compiling."""
        began = time.perf_counter()
        done = subprocess.run(
            [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=True
        )
        return time.perf_counter() - began, b"Compiling" in done.stderr

    helping = min(run("-m", "driftline", "--help")[0] for _ in range(5))
    bare = min(run("-c", "import typer")[0] for _ in range(5))
    yield Row(
        "`driftline --help`",
        f"{helping:.2f} s; {helping / bare:.2g} times importing Typer",
        "0.4 s",
        helping < 0.4,
    )

    demos = [run("-m", "driftline", "demo", "-o", name) for name in ("first", "second")]
    if (folder / "first/result.json").read_bytes() != (folder / "second/result.json").read_bytes():
        raise DisagreementError("The two demos gave different results.")
    imports = min(
        run("-c", "import scipy.signal, numba, matplotlib.figure, pydantic, pandas")[0] for _ in range(3)
    )
    for work, (seconds, said), limit, compiles in zip(
        ("first", "second"), demos, (45, 6), (True, False), strict=True
    ):
        found = f"{seconds:.1f} s; {seconds / imports:.2g} times importing its libraries"
        found += "; says that it compiles" if said else "; compiles nothing"
        yield Row(f"{work} `demo`", found, f"{limit} s", seconds < limit and said == compiles)
