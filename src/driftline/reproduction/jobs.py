"""Run jobs on simulated records, and read their results."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.outcome import Progress
from driftline.records.observations import Observations
from driftline.records.units import SI_UNITS
from driftline.workflows.identify.run import identify
from driftline.workflows.job import Job
from driftline.workflows.job.file import load_job
from driftline.workflows.results.schema import Z95, Analysis, Estimate, Result

Found = TypeVar("Found", bound=Result)
Command = Callable[[Job, Array, float, None, Progress], Found]


def run_job(command: Command[Found], records: Observations, **tables: dict[str, Any]) -> Found:
    """Run the job that has these tables, and a sensor for each station of the records."""
    place = "depth" if "site" in tables else "level"
    sensors = [
        {place: one.position, "unit": SI_UNITS[one.quantity], "relative": one.relative or None}
        for one in records.stations
    ]
    job = load_job({**tables, "sensor": sensors})
    return command(job, records.values, records.dt, None, lambda step: None)


def by_default(records: Observations, **structure: dict[str, Any]) -> Analysis | None:
    """Identify this `building` or `site`, with no method or guess. Return None if the job is refused."""
    try:
        return run_job(identify, records, **structure).analyses[0]
    except AnalysisError:
        return None


def values_of(analysis: Analysis | None, count: int) -> Array:
    """Return the stiffness of each storey or the Vs of each layer; NaN for a refused job."""
    return np.array([each.value for each in analysis.values]) if analysis else np.full(count, np.nan)


def modes_of(analysis: Analysis | None, count: int) -> tuple[Array, Array]:
    """Return the lowest circular frequencies (rad/s) and damping ratios; NaN for modes not found."""
    found = np.full((2, count), np.nan)
    for index, mode in enumerate(analysis.modes[:count] if analysis else []):
        found[:, index] = 2 * np.pi * mode.frequency.value, mode.damping.value
    return found[0], found[1]


def held(analysis: Analysis | None, truth: Array) -> int:
    """Count the 95 % intervals that hold the truth."""
    pairs = zip(analysis.values, truth, strict=True) if analysis else ()
    return sum(bool(each.low < true < each.high) for each, true in pairs)


def log_deviation(estimate: Estimate) -> float:
    """Return ln(high / low) / (2 x 1.96), the standard deviation of the logarithm."""
    return np.log(estimate.high / estimate.low) / (2 * Z95)
