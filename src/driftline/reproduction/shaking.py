"""Simulated records for the examples of Concha and Atwood, and what the default method makes of them.

The truth is stepped in time, finer than it is sampled, so it shares no discretisation with any estimator.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, interpolate, signal

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.published import Observations, Station
from driftline.models.simulation import Response
from driftline.reproduction.result import Curve
from driftline.workflows.identify.run import identify
from driftline.workflows.job.file import load_job
from driftline.workflows.results.schema import Analysis


@dataclass(frozen=True)
class Earthquake:
    """Noise with a Kanai-Tajimi spectrum, under an envelope, which stands in for a record.

    Attributes
    ----------
    duration, rise : float
        The length of the record, and the time that the shaking takes to reach its strongest, s.
    frequency, damping : float
        Of the Kanai-Tajimi filter: Hz, and a ratio.
    band : tuple of float
        Outside it the spectrum falls away, Hz.
    peak : float
        m/s2.
    quiet : float
        How long the record is still before it starts to rise, s.
    """

    duration: float
    rise: float
    frequency: float
    damping: float
    band: tuple[float, float]
    peak: float
    quiet: float = 0.0

    def motion(self, step: float, seed: int) -> Array:
        """Return the acceleration at intervals of `step` seconds, m/s2."""
        count = round(self.duration / step)
        frequency = fft.rfftfreq(count, step)
        ratio, (low, high) = 1j * frequency / self.frequency, self.band
        shaping = (1 + 2 * self.damping * ratio) / (1 + 2 * self.damping * ratio + ratio**2)
        shaping *= frequency**2 / np.hypot(frequency**2, low**2) / np.hypot(1, (frequency / high) ** 8)
        lines = np.random.default_rng(seed).standard_normal((len(frequency), 2)) @ [1, 1j]
        progress = (step * np.arange(count) - self.quiet).clip(0) / self.rise
        motion = fft.irfft(lines * shaping, count) * progress * np.exp(-progress)
        return motion * self.peak / np.abs(motion).max()

    def shake(
        self, masses: Array, stiffness: Array, damping: Array, dt: float, substeps: int, seed: int
    ) -> Response:
        """Return the response from rest, sampled every `dt` seconds, given lumped masses and K and C."""
        size, ground = len(masses), self.motion(dt / substeps, seed)
        forces = -np.hstack([stiffness, damping]) / masses[:, None]
        rates = np.vstack([np.eye(size, 2 * size, size), forces])
        system = (rates, np.repeat([0.0, -1.0], size)[:, None], forces[:1], 0)
        states = signal.lsim(system, ground, dt / substeps * np.arange(len(ground)))[2][::substeps]
        displacement, velocity = (np.pad(half, ((0, 0), (1, 0))) for half in np.hsplit(states, 2))
        return Response(np.column_stack([ground[::substeps], states @ forces.T]), velocity, displacement)


def noisy(values: Array, share: float, seed: int) -> Array:
    """Add white noise of this share of its RMS to every channel."""
    return values + share * values.std(axis=0) * np.random.default_rng([seed, 1]).standard_normal(
        values.shape
    )


def observed(values: Array, dt: float, positions: Sequence[float]) -> Observations:
    """Return the accelerations in `values` as those of sensors at `positions`."""
    return Observations(values, dt, tuple(Station(f"at {place:g}", place) for place in positions))


def by_default(records: Observations, **structure: dict[str, Any]) -> Analysis | None:
    """Run a job with this `building` or `site`, and no method or guess. Return None if it is refused."""
    place = "depth" if "site" in structure else "level"
    job = load_job({**structure, "sensor": [{place: station.position} for station in records.stations]})
    try:
        return identify(job, records.values, records.dt, "m/s2", lambda step: None).analyses[0]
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
    return (
        sum(bool(each.low < true < each.high) for each, true in zip(analysis.values, truth, strict=True))
        if analysis
        else 0
    )


def percent_error(estimate: Array, truth: Array) -> Array:
    """Return the signed error of each value, in per cent."""
    return 100 * (estimate / truth - 1)


def relative_misfit(estimate: Array, truth: Array) -> Array:
    """Return the RMS error of each history (time, ...) over the RMS of the true one."""
    return np.linalg.norm(estimate - truth, axis=0) / np.linalg.norm(truth, axis=0)


def median(values: Any) -> Array:
    """Return the median over the runs, along the first axis. A refused run, NaN, counts as the worst."""
    middle = np.median(np.where(np.isnan(values), np.inf, values), axis=0)
    return np.where(np.isinf(middle), np.nan, middle)


def strongest(history: Array, dt: float, seconds: float) -> Array:
    """Return about 500 indices that span so many seconds around the peak of a history."""
    count = round(seconds / dt)
    first = int(np.clip(np.abs(history).argmax() - count // 2, 0, len(history) - count))
    return np.arange(first, first + count, max(count // 500, 1))


def compared(
    rows: Array, dt: float, true: Array, method: Array, default: tuple[Array, Array] | None
) -> list[Curve]:
    """Return these `rows` of a true history and the paper's method's, and the default's (time, values)."""
    time = dt * rows
    curves = [
        Curve(label="True", x=time, y=true[rows], source="true"),
        Curve(label="Paper's method", x=time, y=method[rows], source="method"),
    ]
    if default is not None:
        values = interpolate.CubicSpline(*default)(time)
        curves.append(Curve(label="Default method", x=time, y=values, source="default", style="dashed"))
    return curves
