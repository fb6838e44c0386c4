"""Simulated records of the paper's oscillator, and the job that goes with them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.models.load_filters import LoadFilter
from driftline.records.observations import Observations, Quantity, Station
from driftline.reproduction.h_fractional import published
from driftline.reproduction.h_fractional.published import DT, LOADS, MASS, NOISE, PaperLoad
from driftline.reproduction.jobs import run_job
from driftline.workflows.identify.run import identify
from driftline.workflows.results.schema import Analysis

SENSORS: list[tuple[int, Quantity]] = [(1, "displacement"), (1, "velocity")]
JOB: dict[str, Any] = {
    "building": {"storeys": 1, "height": 3.0, "mass": MASS},
    "sensor": [{"level": 1, "unit": "m"}, {"level": 1, "unit": "m/s"}],
}
TIME = DT * np.arange(round(published.DURATION / DT))


@dataclass(frozen=True, eq=False)
class OscillatorRecord:
    """The true `force` (N) and `displacement` (m), and the noisy readings of `SENSORS`, shape (time, 2)."""

    force: Array
    displacement: Array
    measured: Array


def record(load: PaperLoad, seed: int, model: LoadFilter | None = None) -> OscillatorRecord:
    """Return the first quarter of the periodic response X = F / (k - m ω² + i c ω).

    The load F has the exact spectrum, or is drawn from `model` if there is one.
    """
    random, period = np.random.default_rng([LOADS.index(load), seed]), 4 * len(TIME)
    omega = 2 * np.pi * fft.rfftfreq(period, DT)
    if model is None:
        force = fft.rfft(random.standard_normal(period)) * np.sqrt(2 * np.pi / DT * load.spectrum(omega))
    else:
        force = fft.rfft(model.sample(period, seed))
    moved = force / (published.STIFFNESS - MASS * omega**2 + 1j * published.DASHPOT * omega)
    clean = fft.irfft([force, moved, 1j * omega * moved], period).T[: len(TIME)]
    noise = NOISE * random.standard_normal((len(TIME), 2))
    return OscillatorRecord(clean[:, 0], clean[:, 1], clean[:, 1:] + noise)


def by_default(one: OscillatorRecord) -> Analysis:
    """Return what a job finds that gives only the mass."""
    stations = tuple(Station(quantity, level, quantity) for level, quantity in SENSORS)
    return run_job(identify, Observations(one.measured, DT, stations), building=JOB["building"]).analyses[0]
