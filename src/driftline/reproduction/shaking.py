"""Simulated earthquakes, the response to them, and sensors' noise.

The truth is stepped in time by SciPy, so it shares no code with any estimator.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft, signal

from driftline._arrays import Array
from driftline.methods.papers.common.chain import Chain
from driftline.models.building import ShearBuilding
from driftline.models.line import chain_matrix
from driftline.models.simulation import Response
from driftline.records.observations import Observations, Quantity, Station


def kanai_tajimi(s: Any, damping: float) -> tuple[Any, Any]:
    """Return the numerator and the denominator of H = (1 + 2 damping s) / (1 + 2 damping s + s²).

    `s` is the Laplace variable over the filter's circular frequency, as an array or as a polynomial.
    """
    numerator = 1 + 2 * damping * s
    return numerator, numerator + s**2


def step_response(masses: Array, stiffness: Array, damping: Array, ground: Array, dt: float) -> Response:
    """Solve M x'' + C x' + K x = -M 1 ground from rest, given the lumped masses, K and C."""
    size = len(masses)
    forces = -np.hstack([stiffness, damping]) / masses[:, None]
    rates = np.vstack([np.eye(size, 2 * size, size), forces])
    system = (rates, np.repeat([0.0, -1.0], size)[:, None], forces[:1], 0)
    states = signal.lsim(system, ground, dt * np.arange(len(ground)))[2]
    displacement, velocity = (np.pad(half, ((0, 0), (1, 0))) for half in np.hsplit(states, 2))
    return Response(np.column_stack([ground, states @ forces.T]), velocity, displacement)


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
        """Return u exp(-u) times filtered noise, with u = (t - quiet) / rise, every `step` s, in m/s2."""
        count = round(self.duration / step)
        frequency = fft.rfftfreq(count, step)
        ratio, (low, high) = 1j * frequency / self.frequency, self.band
        shaping = np.divide(*kanai_tajimi(ratio, self.damping))
        shaping *= frequency**2 / np.hypot(frequency**2, low**2) / np.hypot(1, (frequency / high) ** 8)
        lines = np.random.default_rng(seed).standard_normal((len(frequency), 2)) @ [1, 1j]
        progress = (step * np.arange(count) - self.quiet).clip(0) / self.rise
        motion = fft.irfft(lines * shaping, count) * progress * np.exp(-progress)
        return motion * self.peak / np.abs(motion).max()

    def shake(self, model: ShearBuilding | Chain, dt: float, substeps: int, seed: int) -> Response:
        """Return the response from rest, sampled every `dt` s and stepped `substeps` times as finely."""
        if isinstance(model, Chain):
            matrices = model.masses, chain_matrix(model.stiffness), chain_matrix(model.dashpots)
        else:
            matrices = model.mass, model.stiffness_matrix(), model.damping_matrix()
        fine = step_response(*matrices, self.motion(dt / substeps, seed), dt / substeps)
        return Response(**{name: values[::substeps].copy() for name, values in vars(fine).items()})


def noise_source(seed: int) -> np.random.Generator:
    """Return the generator of the sensors' noise, which is independent of the motion with this seed."""
    return np.random.default_rng([seed, 1])


def noisy(values: Array, share: float, random: np.random.Generator) -> Array:
    """Return values + share std(values) e for each channel, with e white noise of unit variance."""
    return values + share * values.std(axis=0) * random.standard_normal(values.shape)


def observed(
    values: Array, dt: float, positions: Sequence[float], quantity: Quantity = "acceleration"
) -> Observations:
    """Return the columns of `values` as the records of sensors at `positions`."""
    return Observations(values, dt, tuple(Station(f"at {place:g}", place, quantity) for place in positions))
