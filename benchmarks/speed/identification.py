"""The twenty storeys of the Atwood Building report, against least squares over `scipy.signal.lsim`."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy import optimize, signal

import driftline
from benchmarks.speed.measuring import Row, best_times, check_same
from driftline._arrays import Array
from tests.support import truth

_RECORDS, _DT = 5, 0.02
_MASS, _STIFFNESS, _LEVELS = truth.TOWER_MASS, truth.TOWER_STIFFNESS, truth.TOWER_LEVELS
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


def _sides(seed: int) -> dict[str, Callable[[], Array]]:
    """Return each way to find the stiffnesses of one record. Those that take a start get one within 10 %."""
    records = truth.tower_records(seed, dashpots=False)[:, _LEVELS]
    start = np.append(_STIFFNESS, [0.2, 0.0125]) * np.random.default_rng(seed).uniform(0.9, 1.1, 22)
    bare = {"building": {"storeys": 20, "mass": _MASS}, "sensor": [{"level": level} for level in _LEVELS]}
    told = bare | {
        "building": {"storeys": 20, "mass": _MASS, "stiffness": start[:20], "damping_model": "rayleigh"}
    }

    def values(estimates: list) -> Array:
        return np.array([one.value for one in estimates])

    return {
        _PEER: lambda: by_scipy(records, start),
        "refit": lambda: values(driftline.refit(told, records, dt=_DT, unit="m/s2").values),
        "identify": lambda: values(driftline.identify(bare, records, dt=_DT, unit="m/s2").analyses[0].values),
    }


def measure(folder: Path) -> Iterator[Row]:
    """Yield the mean time of a fit, and the error of its worst storey, over several noisy records."""
    times, errors = [], []
    for seed in range(_RECORDS):
        sides = _sides(seed)
        ratios = {name: side() / _STIFFNESS for name, side in sides.items()}
        # They are different estimators, and so can agree only within their scatter.
        check_same("Twenty storeys", ratios, 0.06)
        errors.append([100 * np.abs(one - 1).max() for one in ratios.values()])
        times.append(list(best_times(sides, 3).values()))
    time, error = np.mean(times, axis=0), np.mean(errors, axis=0)
    yield Row(f"{_PEER}, from a good start", f"{time[0]:.3g} s; worst storey {error[0]:.2g} %")
    for side, work in (
        (1, "`refit`, from the same start"),
        (2, "`identify`: no start, sensor checks, all motions"),
    ):
        ratio = time[0] / time[side]
        found = f"{ratio:.3g} times as fast: {time[side]:.3g} s; worst storey {error[side]:.2g} %"
        yield Row(work, found)
