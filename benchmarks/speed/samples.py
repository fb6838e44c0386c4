"""Every command, from files to report: ten times the samples may cost at most 11 times the time.

All runs in this one warm process, `batch`'s workers too, so that starting up does not hide any growth. The
records are simulated, and the shaking is steady, so that the longer one has ten times as much to explain.
"""

import io
import json
from collections.abc import Callable, Iterator
from contextlib import nullcontext, redirect_stderr, redirect_stdout
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import linalg

from benchmarks.speed.measuring import DisagreementError, Row, best_times
from driftline.cli.main import app
from driftline.workflows.job.file import format_job, load_job
from tests.methods.loads import tower
from tests.support import truth
from tests.workflows.batch.conftest import InlineWorkers

SIZES, MOST = (10_000, 100_000), 11
DT, WIND_DT = 0.005, 0.1
MASS, STIFFNESS, DAMPING = np.full(4, 3e5), np.array([6e8, 5.5e8, 5e8, 4e8]), 0.03
FREQUENCY = np.sqrt(linalg.eigh(truth.springs(STIFFNESS), np.diag(MASS))[0][0]) / (2 * np.pi)
VS, LOSS = np.array([180.0, 300.0]), 0.2
_BUILDING = {"storeys": 4, "mass": MASS, "height": 3.2}
_KNOWN = _BUILDING | {"stiffness": STIFFNESS, "damping": DAMPING}


class Work(NamedTuple):
    """A command, and the `error` of what it wrote to a folder or printed, which `tolerance` limits."""

    arguments: list[Any]
    error: Callable[[Path, str], float]
    tolerance: float


def command(*arguments: Any) -> str:
    """Run the command line in this process, and return what it printed."""
    printed = io.TextIOWrapper(io.BytesIO(), "utf-8")
    workers = mock.patch(
        "driftline.workflows.batch.workers.start_workers", lambda *_: nullcontext(InlineWorkers())
    )
    with workers, redirect_stdout(printed), redirect_stderr(io.StringIO()):
        app(list(map(str, arguments)), standalone_mode=False)
    printed.seek(0)
    return printed.read()


def _shaken(seed: int, samples: int, mass: Any, stiffness: Any) -> Any:
    matrix, ground = (
        truth.springs(stiffness),
        truth.earthquake(np.random.default_rng(seed), samples * DT, DT, True),
    )
    return truth.shake(mass, matrix, truth.modal(mass, matrix, DAMPING), ground, DT).acceleration


def _write(path: Path, values: Any, noise: float = 0.05, dt: float = DT, units: Any = None) -> str:
    names = [f"sensor {n} ({unit})" for n, unit in enumerate(units or ["m/s2"] * values.shape[1], start=1)]
    table = np.column_stack(
        [dt * np.arange(len(values)), truth.noisy(np.random.default_rng(9), values, noise)]
    )
    np.savetxt(path, table, "%.8g", ",", header=",".join(["time (s)", *names]), comments="")
    return path.name


def _off(found: ArrayLike, true: ArrayLike) -> float:
    return float(np.abs(np.divide(found, true) - 1).max())


def _result(folder: Path) -> Any:
    return json.loads((folder / "result.json").read_text("utf-8"))


def _values(folder: Path, parts: str, key: str) -> list[float]:
    return [part[key]["value"] for part in _result(folder)[parts]]


def works(folder: Path, samples: int) -> Iterator[tuple[str, Work]]:
    """Write records of this many samples and their jobs, and yield the work of each command in turn."""
    folder.mkdir()

    def job(name: str, file: str, places: Any, key: str = "level", each: Any = (), **tables: Any) -> Path:
        sensors = [
            {key: place, "file": file, "channel": n, **dict(each)} for n, place in enumerate(places, 1)
        ]
        (folder / f"{name}.toml").write_text(format_job(load_job(tables | {"sensor": sensors})), "utf-8")
        return folder / f"{name}.toml"

    def column(output: Path, file: str, name: str) -> Any:
        return pd.read_csv(output / file)[name].to_numpy()

    motion = _shaken(0, samples, MASS, STIFFNESS)
    file = _write(folder / "ground.csv", motion)
    ground = job("ground", file, range(5), building=_BUILDING)

    def listed(_: Path, printed: str) -> float:
        return _off([[one["samples"], one["dt"]] for one in json.loads(printed)], [[samples, DT]] * 5)

    yield "inspect", Work(["inspect", folder / file, "--json"], listed, 1e-9)
    yield "init", Work(["init", folder / file], lambda _, text: _off(text.count("\n[[sensor]]"), 5), 0)

    def storeys(output: Path, _: str) -> float:
        return _off(_values(output, "storeys", "stiffness"), STIFFNESS)

    yield "identify, ground", Work(["identify", ground, "-o"], storeys, 0.02)

    block = tower.Building(MASS, STIFFNESS / 100, 3.2, 0.02)
    storm = tower.storm(block, "along", 0, samples * WIND_DT, WIND_DT)
    windy = _write(folder / "wind.csv", storm.motion[2], dt=WIND_DT)
    ambient = job("ambient", windy, range(1, 5), building=_BUILDING)

    def first_mode(output: Path, _: str) -> float:
        return _off(_values(output, "modes", "frequency")[0], FREQUENCY / 10)

    yield "identify, ambient", Work(["identify", ambient, "-o"], first_mode, 0.02)

    slices = 1900 * np.repeat(VS[::-1], 10) ** 2
    soil = _write(
        folder / "site.csv", _shaken(1, samples, np.append(np.full(19, 1900.0), 950), slices)[:, ::10]
    )
    site = job("site", soil, (20, 10, 0), "depth")
    layers = Work(["identify", site, "-o"], lambda output, _: _off(_values(output, "layers", "vs"), VS), 0.03)
    yield "identify, site", layers

    def followed(output: Path, _: str) -> float:
        return len(_result(output)["changes"]) + _off(
            column(output, "track.csv", "frequency_1")[5:], FREQUENCY
        )

    yield "track", Work(["track", ground, "-o"], followed, 0.02)

    mixed = np.column_stack([storm.motion[0, :, 3], storm.motion[2, :, 1], storm.motion[2, :, 3]])
    gusts = _write(folder / "gusts.csv", mixed, dt=WIND_DT, units=["m", "m/s2", "m/s2"])
    wind = job("wind", gusts, (4, 2, 4), building=block.table, load={"kind": "wind"})

    def shear(output: Path, _: str) -> float:
        return tower.error(column(output, "loads.csv", "base_shear"), storm.shear)

    yield "loads, wind", Work(["loads", wind, "-o"], shear, 0.2)

    floors = _write(folder / "floors.csv", motion[:, 1:])
    base = job("base", floors, range(1, 5), building=_KNOWN, load={"kind": "ground"})

    def recovered(output: Path, _: str) -> float:
        return tower.error(column(output, "loads.csv", "ground_acceleration"), motion[:, 0])

    yield "loads, ground", Work(["loads", base, "-o"], recovered, 0.25)

    later = _write(folder / "later.csv", _shaken(2, samples, MASS, STIFFNESS * [1, 1 - LOSS, 1, 1]))
    command("identify", ground, "-o", folder / "before")
    command("identify", job("later", later, range(5), building=_BUILDING), "-o", folder / "after")

    def lost(output: Path, _: str) -> float:
        missed = np.subtract(_values(output, "storeys", "loss"), [0, LOSS, 0, 0])
        return float(np.abs(missed).max()) + (not _result(output)["alarm"])

    yield "compare", Work(["compare", folder / "before", "--current", folder / "after", "-o"], lost, 0.02)

    def windows(output: Path, _: str) -> float:
        frequencies = column(output, "summary.csv", "frequency_1")
        return _off(len(frequencies), samples * DT / 25) + _off(frequencies, FREQUENCY)

    yield "batch, windows of 25 s", Work(["batch", ground, "--window", 25, "-o"], windows, 0.01)

    clean = {"file": _write(folder / "clean.csv", motion[:, :1], 0.0)}
    model = job("model", clean["file"], (), building=_KNOWN | {"damping_model": "modal"}, load=clean)

    def foreseen(output: Path, _: str) -> float:
        """Return `identify`'s worst error on this record, in the standard deviations that were planned."""
        errors = np.log(_values(folder / "before", "storeys", "stiffness") / STIFFNESS)
        return float(
            np.abs(errors / [one["ideal"] for one in _result(output)["proposed"][0]["storeys"]]).max()
        )

    yield "plan", Work(["plan", model, "--sensors", 3, "--layout", "0-4", "-o"], foreseen, 4)

    def roof(output: Path, _: str) -> float:
        return tower.error(column(output, "acceleration.csv", "level_4"), motion[:, 4])

    yield "simulate", Work(["simulate", model, "-o"], roof, 0.02)


def measure(folder: Path) -> Iterator[Row]:
    """Yield each command's growth, once both sizes have given the right answer."""
    outputs = (folder / f"output-{number}" for number in count())
    latest: dict[int, tuple[Path, str]] = {}

    def run(size: int, work: Work) -> None:
        output = next(outputs)
        latest[size] = output, command(*work.arguments, *[output] * (work.arguments[-1] == "-o"))

    for (name, small), (_, large) in zip(*(works(folder / str(size), size) for size in SIZES), strict=True):
        sides = {
            str(size): partial(run, size, work) for size, work in zip(SIZES, (small, large), strict=True)
        }
        sides[str(SIZES[0])]()
        short, long = best_times(sides, 1).values()
        if long < 5:
            short, long = np.minimum((short, long), list(best_times(sides, 1).values()))
        for size, work in zip(SIZES, (small, large), strict=True):
            if not (error := work.error(*latest[size])) <= work.tolerance:
                raise DisagreementError(
                    f"{name}, {size} samples: the error is {error:.2g}, over {work.tolerance}."
                )
        found = f"{long / short:.1f} times: {short:.2f} s, then {long:.2f} s"
        yield Row(
            f"{name}: {SIZES[0]:,} to {SIZES[1]:,} samples",
            found,
            f"at most {MOST}",
            bool(long <= MOST * short),
        )
