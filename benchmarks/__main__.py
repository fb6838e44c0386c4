"""Run the speed and memory benchmarks on one core, and print their findings as tables.

    python -m benchmarks [NAME...]

Without names, all but `windows` and `day` run; `all` adds them. The exit status is 1 if a target is missed.
"""

import os
import platform
import sys
import tempfile
from importlib import import_module, metadata
from pathlib import Path

# Each is a module of `benchmarks.speed` with `measure(scratch_folder)`, which yields rows.
NAMES = [
    "filters",
    "identification",
    "release",
    "storeys",
    "samples",
    "starting",
    "reading",
    "windows",
    "day",
]
ONE_THREAD = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "JAX_PLATFORMS": "cpu",
    "XLA_FLAGS": "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1",
}


def machine() -> str:
    """Return the processor and the versions that the figures belong to."""
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    wanted = {"numpy", "scipy", "numba", "pandas", "filterpy", "statsmodels", "dynamax", "jax"}
    versions = sorted({f"{one.name} {one.version}" for one in metadata.distributions() if one.name in wanted})
    system = [
        *(names[:1] or [platform.processor()]),
        platform.system(),
        f"Python {platform.python_version()}",
    ]
    return ", ".join([*system, *versions])


def main(names: list[str]) -> bool:
    """Run the benchmarks, and tell whether every target was met."""
    names = NAMES if names == ["all"] else names or NAMES[:-2]
    if not set(names) <= set(NAMES):
        sys.exit(f"{__doc__}\nThe names are: {', '.join(NAMES)}.")
    os.environ.update(ONE_THREAD)
    print(machine())
    verdicts = []
    for name in names:
        print(f"\n## {name}\n\n| work | found | target | |\n|---|---|---|---|", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            for row in import_module(f"benchmarks.speed.{name}").measure(Path(scratch)):
                verdicts.append("" if row.met is None else "met" if row.met else "MISSED")
                print(f"| {row.work} | {row.found} | {row.target} | {verdicts[-1]} |", flush=True)
    return "MISSED" not in verdicts


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1:]) else 1)
