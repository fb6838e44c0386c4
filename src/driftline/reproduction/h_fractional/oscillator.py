"""Simulated records of the paper's oscillator, and the job that goes with them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.models.load_filters import LoadFilter
from driftline.records.observations import Quantity
from driftline.reproduction.h_fractional.published import (
    DASHPOT,
    DT,
    DURATION,
    LOADS,
    MASS,
    NOISE,
    STIFFNESS,
    PaperLoad,
)

SENSORS: list[tuple[int, Quantity]] = [(1, "displacement"), (1, "velocity")]
JOB: dict[str, Any] = {
    "building": {"storeys": 1, "height": 3.0, "mass": MASS},
    "sensor": [{"level": 1, "unit": "m"}, {"level": 1, "unit": "m/s"}],
}
TIME = DT * np.arange(round(DURATION / DT))


@dataclass(frozen=True, eq=False)
class OscillatorRecord:
    """The true `force` (N) and `displacement` (m), and the noisy readings of `SENSORS`, shape (time, 2)."""

    force: Array
    displacement: Array
    measured: Array


def record(load: PaperLoad, seed: int, model: LoadFilter | None = None) -> OscillatorRecord:
    """Return the first quarter of the exact periodic response to a load with the exact spectrum.

    With a `model`, the load is drawn from that instead.
    """
    random, period = np.random.default_rng([LOADS.index(load), seed]), 4 * len(TIME)
    omega = 2 * np.pi * fft.rfftfreq(period, DT)
    if model is None:
        force = fft.rfft(random.standard_normal(period)) * np.sqrt(2 * np.pi / DT * load.spectrum(omega))
    else:
        force = fft.rfft(model.sample(period, seed))
    moved = force / (STIFFNESS - MASS * omega**2 + 1j * DASHPOT * omega)
    clean = fft.irfft([force, moved, 1j * omega * moved], period).T[: len(TIME)]
    return OscillatorRecord(
        clean[:, 0], clean[:, 1], clean[:, 1:] + NOISE * random.standard_normal((len(TIME), 2))
    )
