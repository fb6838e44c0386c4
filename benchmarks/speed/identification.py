"""Twenty storeys with ten sensors and 10 % noise, against least squares over `scipy.signal.lsim`."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, signal

import driftline
from benchmarks.speed.measuring import Row, best_times, check_same
from driftline._arrays import Array
from tests.support import truth

_RECORDS, _DT = 5, 0.02
_MASS, _LEVELS = truth.TOWER_MASS, truth.TOWER_LEVELS
# The stiffnesses of the Atwood Building report, and ones that fall evenly between the same ends.
_TOWERS = {
    "the Atwood tower": truth.TOWER_STIFFNESS,
    "an evenly tapered tower": np.linspace(*truth.TOWER_STIFFNESS[[0, -1]], len(_MASS)),
}
_TARGET = 4
_PEER = "least_squares over lsim"


def by_scipy(records: Array, start: Array) -> Array:
    """Fit the logs of the stiffnesses and of Rayleigh's two factors, with SciPy's default settings."""
    count, time = len(_MASS), _DT * np.arange(len(records))
    floors, scale = np.array(_LEVELS[1:]) - 1, records[:, 1:].std(axis=0)

    def residual(logs: Array) -> Array:
        *stiffness, by_mass, by_stiffness = np.exp(logs)
        matrix = truth.springs(stiffness)
        forces = -np.hstack([matrix, by_mass * np.diag(_MASS) + by_stiffness * matrix]) / _MASS[:, None]
        rates, ground = np.vstack([np.eye(count, 2 * count, count), forces]), np.repeat([[0], [-1]], count, 0)
        response = signal.lsim(
            (rates, ground, forces[floors], np.zeros((len(floors), 1))), records[:, 0], time
        )[1]
        return ((response - records[:, 1:]) / scale).ravel()

    return np.exp(optimize.least_squares(residual, np.log(start)).x[:count])


def _sides(stiffness: Array, seed: int) -> dict[str, Callable[[], Array]]:
    """Return both ways to find the stiffnesses of one record. Only the peer gets a start, within 10 %."""
    records = truth.tower_records(seed, stiffness, dashpots=False)[:, _LEVELS]
    start = np.append(stiffness, [0.2, 0.0125]) * np.random.default_rng(seed).uniform(0.9, 1.1, 22)
    job = {"building": {"storeys": 20, "mass": _MASS}, "sensor": [{"level": level} for level in _LEVELS]}

    def identify() -> Array:
        (analysis,) = driftline.identify(job, records, dt=_DT, unit="m/s2").analyses
        return np.array([one.value for one in analysis.values])

    return {_PEER: lambda: by_scipy(records, start), "identify": identify}


def measure(folder: Path) -> Iterator[Row]:
    """Yield the mean time of a fit, and the error of its worst storey, over several noisy records."""
    for tower, stiffness in _TOWERS.items():
        times, errors = [], []
        for seed in range(_RECORDS):
            sides = _sides(stiffness, seed)
            ratios = {name: side() / stiffness for name, side in sides.items()}
            # They are different estimators, and so can agree only within their scatter.
            check_same(tower, ratios, 0.1)
            errors.append([100 * np.abs(one - 1).max() for one in ratios.values()])
            times.append(list(best_times(sides, 2).values()))
        (peer, own), error = np.mean(times, axis=0), np.mean(errors, axis=0)
        found = f"{peer / own:.2g} times as fast: {own:.3g} s against {peer:.3g}"
        found += f"; worst storey {error[1]:.2g} % against {error[0]:.2g}"
        yield Row(f"`identify` and {_PEER}, {tower}", found, f"{_TARGET} times", peer >= _TARGET * own)
