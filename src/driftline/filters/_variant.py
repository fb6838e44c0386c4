"""Choose between the fast kernels and the plain ones.

The fast kernels use hand-written LLVM and Numba's private options; the plain ones only its public interface.
Faulty LLVM can abort a process, so the fast kernels are tested in another one. That happens once for each
combination of source, libraries and processor, and the kernels that it compiles stay in the cache.
"""

import logging
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np

from driftline._compiling import announce_compiling, cache_folder
from driftline.errors import InputError

_VARIANTS = ("fast", "plain")


def self_test() -> None:
    """Print "fast" if the Kalman filter agrees with its equations, on a model of several partial blocks."""
    from driftline.filters import KalmanFilter, LinearModel

    random = np.random.default_rng(0)
    transition, observation = np.triu(random.normal(size=(9, 9)), -1) / 3, random.normal(size=(5, 9))
    mean, covariance, measurements = np.ones(9), np.eye(9), random.normal(size=(4, 5))
    kalman = KalmanFilter(LinearModel(transition, observation, np.eye(9), np.eye(5)), mean, covariance)
    kalman.run(measurements)
    for measurement in measurements:
        projected = observation @ covariance
        gain = np.linalg.solve(projected @ observation.T + np.eye(5), projected).T
        mean = transition @ (mean + gain @ (measurement - observation @ mean))
        covariance = transition @ (covariance - gain @ projected) @ transition.T + np.eye(9)
    np.testing.assert_allclose([kalman.mean, *kalman.covariance], [mean, *covariance], rtol=0, atol=1e-11)
    print("fast")


def _tested_variant() -> str:
    from llvmlite.binding import get_host_cpu_name  # type: ignore[import-untyped]

    sources = map(Path.read_bytes, sorted(Path(__file__).parent.glob("*.py")))
    folder = cache_folder(sys.version, get_host_cpu_name(), *sources)
    if folder is None:  # the test would have to be repeated in every run
        return "plain"
    record = folder / "variant.txt"
    if record.exists() and (variant := record.read_text("utf-8").partition("\n")[0]) in _VARIANTS:
        return variant
    announce_compiling()
    script = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import self_test; self_test()"
    command = [sys.executable, "-c", script, *sys.path]
    environment = os.environ | {"DRIFTLINE_KERNELS": "fast"}
    try:
        done = subprocess.run(command, env=environment, capture_output=True, input=b"", timeout=900)
        variant = "fast" if done.returncode == 0 and done.stdout.split()[-1:] == [b"fast"] else "plain"
        cause = f"Exit status {done.returncode}\n{done.stderr.decode(errors='replace')}"
    except (OSError, subprocess.TimeoutExpired) as error:
        variant, cause = "plain", str(error)
    record.write_text(f"{variant}\n{cause}", "utf-8")
    if variant == "plain":
        logging.getLogger("driftline").warning(
            "The fast filter kernels failed their test, so slower ones are used. The cause is in %s.", record
        )
    return variant


_variant = os.environ.get("DRIFTLINE_KERNELS")
if not _variant:
    with suppress(Exception):
        _variant = _tested_variant()
elif _variant not in _VARIANTS:
    raise InputError(f"DRIFTLINE_KERNELS must be fast or plain, not {_variant!r}.")
FAST = _variant == "fast"
