"""Run the filters and the default method on the same simulated records."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.methods.coloured import extended_kalman_filter, white_load
from driftline.methods.outcome import Progress
from driftline.models.load_filters import LoadFilter, sampled_autocorrelation
from driftline.reproduction.h_fractional import oscillator, published
from driftline.reproduction.h_fractional.oscillator import SENSORS, TIME, OscillatorRecord, record
from driftline.reproduction.h_fractional.published import DT, EXPONENTIAL, MASS, NOISE, START, PaperLoad
from driftline.reproduction.scores import percent_error
from driftline.workflows.results.schema import Z95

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
        return percent_error(self.mean, TRUTH)


Study = dict[PaperLoad, dict[str, Estimates]]


def record_count(full: bool) -> int:
    """Return how many records of each load are run."""
    return published.RECORDS if full else _FEW_RECORDS


def half_length(load: PaperLoad, full: bool) -> int:
    """Return the p of the filters. A step costs its square."""
    return load.half_length if full else min(load.half_length // 2, _SHORT_HALF_LENGTH)


def run(load: PaperLoad, full: bool, progress: Progress) -> dict[str, Estimates]:
    """Return the estimates under one load, by method."""
    seeds, moments, length = range(record_count(full)), load.moments(), half_length(load, full)
    models = {GRUNWALD: moments.moving_average(DT, length, "grunwald")}
    if load is EXPONENTIAL:
        models |= {OWN_RECORDS: models[GRUNWALD], CENTRED: moments.moving_average(DT, length, "centred")}
    white = white_load(np.sqrt(sampled_autocorrelation(load.spectrum, DT, 1)[0]), DT)
    models |= {DIRECT: moments.moving_average(DT, length), SHAPING: load.causal_filter(), WHITE: white}
    found = {}
    for name, model in [*models.items(), (DEFAULT, None)]:
        progress(f"{load.title}: {name}")
        records = (record(load, seed, model if name == OWN_RECORDS else None) for seed in seeds)
        estimates = [_default(one) if model is None else _filtered(one, model) for one in records]
        found[name] = Estimates(*np.stack(estimates, axis=1))
    return found


def _filtered(one: OscillatorRecord, model: LoadFilter) -> Array:
    """Return the values and the deviations by the EKF with this load, shape (2, time, 2)."""
    found = extended_kalman_filter(one.measured, SENSORS, MASS, *START, model, NOISE)
    values = np.hstack([found.stiffness.value, found.dashpot.value])
    return np.array([values, np.hstack([found.stiffness.deviation, found.dashpot.deviation])])[:, KEPT]


def _default(one: OscillatorRecord) -> Array:
    """Return the same by the default method, with c = 2 ζ √(k m), shape (2, 1, 2)."""
    analysis = oscillator.by_default(one)
    stiffness, damping = analysis.storeys[0].stiffness, analysis.modes[0].damping
    critical = 2 * np.sqrt(stiffness.value * MASS)
    widths = np.array([stiffness.high - stiffness.low, critical * (damping.high - damping.low)])
    return np.array([[[stiffness.value, critical * damping.value]], [widths / (2 * Z95)]])
