"""Run the filters and the default method on the same simulated records."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.methods.coloured import exponential_load, extended_kalman_filter, shaping_filter, white_load
from driftline.methods.outcome import Progress
from driftline.models.load_filters import LoadFilter, sampled_autocorrelation
from driftline.reproduction.h_fractional import published
from driftline.reproduction.h_fractional.oscillator import JOB, SENSORS, TIME, OscillatorRecord, record
from driftline.reproduction.h_fractional.published import DT, EXPONENTIAL, MASS, NOISE, START, PaperLoad
from driftline.workflows.identify.run import identify
from driftline.workflows.job.file import load_job
from driftline.workflows.results.schema import Z95, Analysis

TRUTH = np.array([published.STIFFNESS, published.DASHPOT])
KEPT = np.linspace(0, len(TIME) - 1, 300).round().astype(int)  # the samples of each history that are kept

GRUNWALD, DIRECT = "Grünwald-Letnikov weights", "Direct weights"
CENTRED, OWN_RECORDS = "Centred weights", "The same, on their own records"
SHAPING, WHITE, DEFAULT = "Shaping-filter EKF", "White-noise EKF", "Default method"

_FEW_RECORDS, _SHORT_HALF_LENGTH = 4, 200


@dataclass(frozen=True, eq=False)
class Estimates:
    """The stiffness and the dashpot, and their stated standard deviations, each of shape (record, time, 2).

    The default method has only the last time.
    """

    value: Array
    deviation: Array

    @property
    def mean(self) -> Array:
        """Of the final values."""
        return self.value[:, -1].mean(axis=0)

    @property
    def scatter(self) -> Array:
        """The standard deviation of the final values over the records."""
        return self.value[:, -1].std(axis=0, ddof=1)

    @property
    def error(self) -> Array:
        """Of the mean, %."""
        return 100 * (self.mean / TRUTH - 1)


Study = dict[PaperLoad, dict[str, Estimates]]


def record_count(full: bool) -> int:
    """Return how many records of each load are run."""
    return published.RECORDS if full else _FEW_RECORDS


def half_length(load: PaperLoad, full: bool) -> int:
    """Return the p of the filters. A step costs its square."""
    return load.half_length if full else min(load.half_length // 2, _SHORT_HALF_LENGTH)


def causal_filter(load: PaperLoad) -> LoadFilter:
    """Return the exact shaping filter (eqs. 47-48) if there is one, or else a fitted one."""
    if load is EXPONENTIAL:
        return exponential_load(load.parameters["rate"], load.parameters["deviation"], DT)
    return shaping_filter(load.spectrum, DT)


def by_default(one: OscillatorRecord) -> Analysis:
    """Return what a job finds that gives only the mass."""
    return identify(load_job(JOB), one.measured, DT, None, lambda step: None).analyses[0]


def run(full: bool, progress: Progress) -> Study:
    """Return the estimates by load and method."""
    return {load: _run_load(load, full, progress) for load in published.LOADS}


def _run_load(load: PaperLoad, full: bool, progress: Progress) -> dict[str, Estimates]:
    seeds, moments, length = range(record_count(full)), load.moments(), half_length(load, full)
    records, found = [record(load, seed) for seed in seeds], {}

    def add(
        name: str, estimate: Callable[[OscillatorRecord], Array], records: list[OscillatorRecord] = records
    ) -> None:
        progress(f"{load.title}: {name}")
        found[name] = Estimates(*np.stack([estimate(one) for one in records], axis=1))

    grunwald = moments.moving_average(DT, length, "grunwald")
    add(GRUNWALD, _filter(grunwald))
    if load is EXPONENTIAL:
        add(OWN_RECORDS, _filter(grunwald), [record(load, seed, grunwald) for seed in seeds])
        add(CENTRED, _filter(moments.moving_average(DT, length, "centred")))
    add(DIRECT, _filter(moments.moving_average(DT, length)))
    add(SHAPING, _filter(causal_filter(load)))
    add(WHITE, _filter(white_load(np.sqrt(sampled_autocorrelation(load.spectrum, DT, 1)[0]), DT)))
    add(DEFAULT, _default)
    return found


def _filter(model: LoadFilter) -> Callable[[OscillatorRecord], Array]:
    """Return the EKF with this load. It gives values and deviations, shape (2, time, 2)."""

    def estimate(one: OscillatorRecord) -> Array:
        found = extended_kalman_filter(one.measured, SENSORS, MASS, *START, model, NOISE)
        values = np.hstack([found.stiffness.value, found.dashpot.value])
        return np.array([values, np.hstack([found.stiffness.deviation, found.dashpot.deviation])])[:, KEPT]

    return estimate


def _default(one: OscillatorRecord) -> Array:
    analysis = by_default(one)
    stiffness, damping = analysis.storeys[0].stiffness, analysis.modes[0].damping
    critical = 2 * np.sqrt(stiffness.value * MASS)
    widths = np.array([stiffness.high - stiffness.low, critical * (damping.high - damping.low)])
    return np.array([[[stiffness.value, critical * damping.value]], [widths / (2 * Z95)]])
