"""One simulated test of the frame, identified with every layout of sensors and every window."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.outcome import Progress
from driftline.methods.papers.common.chain import Chain, by_level
from driftline.methods.papers.concha.integral_filters import recover, rule_window
from driftline.methods.papers.concha.observer import observe
from driftline.methods.papers.concha.regression import plain_ratios, regression
from driftline.methods.published import Observations, fill_floors
from driftline.models.building import ShearBuilding
from driftline.models.damping import rayleigh_coefficients
from driftline.models.simulation import Response
from driftline.reproduction.concha.paper import DAMPING, GAIN, LAYOUTS, MASSES, STEP, STIFFNESS
from driftline.reproduction.jobs import by_default, modes_of
from driftline.reproduction.scores import percent_error, relative_misfit
from driftline.reproduction.shaking import Earthquake, noise_source, noisy, observed
from driftline.signals.filtering import derivative
from driftline.workflows.results.schema import Analysis

NOISE = 0.05
THINNING = 20  # of the records for the default method, which needs no fine step
FRAME = ShearBuilding(MASSES, STIFFNESS, DAMPING)
OMEGA = 2 * np.pi * FRAME.modes().frequency
RAYLEIGH = rayleigh_coefficients(OMEGA, DAMPING, DAMPING)


def mexico_city(duration: float) -> Earthquake:
    """Return a narrow-band motion like that of the city's lake bed in 1985."""
    return Earthquake(duration, 0.3 * duration, 0.48, 0.15, (0.15, 18.0), 1.0)


def levels_of(layout: str) -> list[int]:
    """Return the ground and the floors that have sensors."""
    return [0, *map(int, layout)]


def ratios_of(masses: Array, stiffness: Array) -> Array:
    """Return the parameters k1/m1, k2/m1, k2/m2, ... of equation 15."""
    return np.repeat(stiffness, 2)[1:] / np.repeat(masses, 2)[:-1]


def frequency_index(omega: Array) -> float:
    """Return Eω = 100 √Σ (ω / true ω - 1)² over the five modes, equation 60."""
    return float(np.linalg.norm(percent_error(omega, OMEGA)))


@dataclass(frozen=True, eq=False)
class ShakeTest:
    """A simulated test: the true motion, and the noisy accelerations of all six levels."""

    truth: Response
    recorded: Array

    @classmethod
    def of(cls, duration: float, seed: int) -> "ShakeTest":
        """Shake the frame for so many seconds."""
        truth = mexico_city(duration).shake(FRAME, STEP, 2, seed)
        return cls(truth, noisy(truth.acceleration, NOISE, noise_source(seed)))

    def records(self, layout: str) -> Observations:
        """Return what a layout's sensors record."""
        return observed(self.recorded[:, levels_of(layout)], STEP, levels_of(layout))

    def filled(self, layout: str) -> Array:
        """Return the acceleration of every level by the spline of equation 27."""
        return fill_floors(self.records(layout), np.ones(5), "cantilever")

    def filling_error(self, layout: str, acceleration: Array, every: int = 1) -> float:
        """Return Σ |a - true a| / |true a| over the floors without sensors (equation 59), or NaN if none."""
        missing = np.setdiff1d(range(6), levels_of(layout))
        errors = relative_misfit(acceleration[:, missing], self.truth.acceleration[::every, missing])
        return float(errors.sum()) if missing.size else np.nan

    def state_index(self, displacement: Array, velocity: Array, every: int = 1) -> float:
        """Return Ex = 100 Σ |x - true x| / Σ |true x| over displacements and velocities x (equation 62)."""
        true = np.hstack([self.truth.displacement[::every], self.truth.velocity[::every]])
        errors = np.hstack([displacement, velocity]) - true
        return float(100 * np.linalg.norm(errors, axis=0).sum() / np.linalg.norm(true, axis=0).sum())


@dataclass(frozen=True, eq=False)
class Sweep:
    """The paper's method on one layout, for each window (s), with None and NaN where it finds no building.

    The last window is that of the paper's rule.
    """

    windows: Array
    chains: list[Chain | None]
    frequency_index: Array
    state_index: Array
    spline_error: float

    @property
    def solved(self) -> bool:
        """Whether any window gave a building."""
        return any(self.chains)

    @property
    def best(self) -> Chain:
        """The building with the lowest frequency index, equation 61."""
        chain = self.chains[np.nanargmin(self.frequency_index)]
        assert chain is not None
        return chain

    def minimum(self, index: Array) -> tuple[float, float]:
        """Return the lowest value of an index and its window, equations 61 and 63."""
        return (np.nanmin(index), self.windows[np.nanargmin(index)]) if self.solved else (np.nan, np.nan)


def sweep(trial: ShakeTest, layout: str, lengths: range) -> Sweep:
    """Identify and observe with windows of these numbers of samples, and last with that of the rule."""
    filled, every = trial.filled(layout), [*lengths, round(rule_window(OMEGA, len(layout)) / STEP)]
    chains: list[Chain | None] = [None] * len(every)
    indices = np.full((2, len(every)), np.nan)
    for number, length in enumerate(every):
        try:
            ratios = plain_ratios(regression(filled, RAYLEIGH, length, STEP))
        except AnalysisError:  # The layout is singular, whatever the window.
            break
        with suppress(AnalysisError):  # A ratio is negative.
            chains[number] = chain = recover(ratios, RAYLEIGH, 1, MASSES[0])[0]
            states = by_level(observe(chain, filled, STEP, GAIN))
            indices[:, number] = frequency_index(chain.omega), trial.state_index(*states)
    return Sweep(STEP * np.array(every), chains, indices[0], indices[1], trial.filling_error(layout, filled))


@dataclass(frozen=True, eq=False)
class LayoutRun:
    """Both methods on every layout of one trial."""

    trial: ShakeTest
    sweeps: dict[str, Sweep]
    defaults: dict[str, Analysis | None]

    def default_indices(self, layout: str) -> tuple[float, float, float]:
        """Return the default method's error in the missing floors, and its frequency and state indices."""
        analysis = self.defaults[layout]
        if analysis is None:
            return np.nan, np.nan, np.nan
        histories = analysis.histories
        return (
            self.trial.filling_error(layout, histories.acceleration, THINNING),
            frequency_index(modes_of(analysis, 5)[0]),
            self.trial.state_index(histories.displacement, velocity_of(analysis), THINNING),
        )


def velocity_of(analysis: Analysis) -> Array:
    """Return the derivative of the default method's displacements, m/s."""
    return derivative(analysis.histories.displacement, THINNING * STEP, 1)


def run(duration: float, lengths: range, seed: int, progress: Progress) -> LayoutRun:
    """Simulate one test, and give each layout's records to both methods."""
    trial, building = ShakeTest.of(duration, seed), {"storeys": 5, "height": 0.351, "mass": MASSES.tolist()}
    thinned = signal.resample_poly(trial.recorded, 1, THINNING)
    sweeps, defaults = {}, {}
    for layout in LAYOUTS:
        progress(f"Test {seed + 1}, sensors on floors {', '.join(layout)}")
        levels = levels_of(layout)
        sweeps[layout] = sweep(trial, layout, lengths)
        records = observed(thinned[:, levels], THINNING * STEP, levels)
        defaults[layout] = by_default(records, building=building)
    return LayoutRun(trial, sweeps, defaults)
