"""The precision that a layout of accelerometers will give.

Precision is the inverse of the Fisher information of the default estimator's likelihood, in which every
sensor is noisy and the base motion is unknown, added to that estimator's prior.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import fft, linalg, optimize

from driftline._arrays import Array, finite_differences
from driftline.errors import AnalysisError
from driftline.inference.posterior import SIZES
from driftline.methods.likelihood.caveats import total_mass_deviation
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.fit import smallest_sizes
from driftline.methods.likelihood.objective import Objective
from driftline.methods.likelihood.thresholds import NOISE_STRENGTH
from driftline.models.line import Modes
from driftline.models.model import Model, make_model
from driftline.models.readout import Readout
from driftline.models.structure import Structure, in_series
from driftline.signals.fourier import smooth

Levels = tuple[int, ...]  # indices of `Forecast.places`, which by default are the levels

# The share of a real building's motion that no linear model explains.
UNEXPLAINED = 0.2
# The sizes of the estimator's discrepancies: absent, and the least that it allows for such a building.
IDEAL_SIZES = {kind: min(sizes) for kind, sizes in SIZES.items()} | {"damping": 0.3}
_REAL_SIZES = IDEAL_SIZES | smallest_sizes(UNEXPLAINED) | {"damping": 1.0}
_DRAWS = 64
_ROWS_AT_ONCE = 34


@dataclass(frozen=True, eq=False)
class Shaking:
    """The records to plan for.

    Attributes
    ----------
    base : ndarray, shape (time, example)
        Examples of the base acceleration, m/s2. Their spectra are averaged.
    dt : float
        s.
    noise, noise_floor : float
        RMS of white sensor noise: a share of each record's RMS, and m/s2 on every sensor.
    band : tuple of float, or None
        Hz.
    """

    base: Array
    dt: float
    noise: float
    noise_floor: float
    band: tuple[float, float] | None = None


class Expected(NamedTuple):
    """The covariances of the model's unknowns and the log stiffnesses, and the noise (line, sensor)."""

    unknowns: Array
    stiffness: Array
    variance: Array


class Forecast:
    """What records of a building under some shaking will tell, for any layout of sensors among `places`.

    `structure.guess` holds the stiffnesses, and `modes` the building's frequencies and damping. In three
    dimensions the ground sways independently along x and y. Their information adds, so each line is
    listed once for each.

    Attributes
    ----------
    base : ndarray, shape (line, input)
        Which input moves on each line.
    lines : ndarray, shape (line,)
        The Fourier lines that each stands for.
    transfer : ndarray, shape (line, place, input)
    draws : ndarray, shape (earthquake, line)
        The signal over the noise in random earthquakes, as a share of its mean.
    least : dict
        The sizes of discrepancy that the estimator allows for with this model, however well it fits.
    """

    def __init__(
        self, structure: Structure, modes: Modes, shaking: Shaking, places: Readout | None = None
    ) -> None:
        self.model = model = make_model(structure, modes.frequency[0])
        self.values = _unknowns(model, modes.damping)
        self.dt, self.places = shaking.dt, places or Readout.of_views(structure)
        self.least = model.least_sizes | ({"misfit": model.least_misfit} if model.least_misfit else {})
        frequency, lines, power, draws = _spectrum(shaking, modes)
        transfer = model.system(self.values).transfer(self.places.rows(model.dofs), 2 * np.pi * frequency)
        sways = len(structure.plan.motions) - 1 if structure.plan else 1
        gains = (np.abs(transfer[:, :, :sways]) ** 2).sum(axis=2)
        squares = 2 * (lines * power) @ gains / len(shaking.base)
        self.variance = shaking.noise**2 * squares + shaking.noise_floor**2
        drawn = 2 * (draws * lines * power) @ gains / len(shaking.base)
        draws /= np.mean((shaking.noise**2 * drawn + shaking.noise_floor**2) / self.variance, axis=1)[:, None]

        low, high = shaking.band or (0.0, 0.45 / shaking.dt)
        high = min(high, model.highest_frequency(self.values))
        inside = np.flatnonzero((frequency >= max(low, modes.frequency[0] / 8)) & (frequency <= high))
        if len(inside) < 2:
            raise AnalysisError(
                f"The band holds none of the building's response: its first mode is at "
                f"{modes.frequency[0]:.3g} Hz. Widen 'band' in [analysis]."
            )
        inside, moving = np.repeat(inside, sways), np.tile(np.arange(sways), len(inside))
        self.omega, self.transfer = 2 * np.pi * frequency[inside], transfer[inside]
        self.base, self.lines = np.eye(model.dofs.inputs)[moving], lines[inside] / sways
        self.signal, self.amplitude = (power[:, None] * gains)[inside], np.sqrt(lines * power)[inside]
        self.draws = (draws / draws.mean(axis=0))[np.arange(_DRAWS)[:, None] - moving, inside]

    def expected(self, levels: Levels) -> tuple[Expected, Expected]:
        """Return what sensors at `levels` give under the mean spectrum.

        The first is for records of the model itself, and the second for those of a real building.
        """
        model, place = self.model, np.array(levels)
        sensors = self.places.only(place)
        lines = np.einsum("lci,li,l->lc", self.transfer[:, place], self.base, self.amplitude)
        discrepancy = Discrepancy.steady(model, self.values, sensors, self.omega, self.dt)
        white = np.broadcast_to(self.variance[place], lines.shape)
        plain = Objective(model, sensors, self.omega, lines, white, self.weight(levels))
        ideal = replace(plain, discrepancy=discrepancy) if self.least else plain
        real = replace(
            plain, variance=white + UNEXPLAINED**2 * self.signal[:, place], discrepancy=discrepancy
        )
        return self._expected(ideal, self.least), self._expected(real, _REAL_SIZES)

    def _expected(self, objective: Objective, sizes: dict[str, float]) -> Expected:
        prior, extra, count = self.model.parameters, objective.discrepancy, len(self.values)
        prior = (prior if extra is None else prior.join(extra.parameters)).resized(IDEAL_SIZES | sizes)
        information = objective.normal(np.append(self.values, prior.mean[count:])).hessian
        unknowns = covariance_of(information + prior.precision, np.eye(count, len(prior)))
        # An error common to all the masses shows in no record.
        common = total_mass_deviation(self.model.structure, {"mass": 0.0, "misfit": 0.0} | sizes)
        return Expected(unknowns, self.reported @ unknowns @ self.reported.T + common**2, objective.variance)

    def weight(self, levels: Levels) -> Array:
        """Return the weight that the estimator is expected to give each line, from its signal over noise."""
        strength = 1 + (self.signal / self.variance)[:, list(levels)].sum(axis=1)
        return (1 - NOISE_STRENGTH / strength).clip(0)

    def jacobian(self, rows: Array, amplitude: Array, free: Array | slice = slice(None)) -> Array:
        """Return the derivatives of what `rows` read of lines of this `amplitude`: (row, line, unknown)."""
        found = np.empty((len(rows), len(self.omega), len(self.values[free])), complex)
        for first in range(0, len(rows), _ROWS_AT_ONCE):
            own = slice(first, first + _ROWS_AT_ONCE)
            jacobian = self.model.jacobian(self.values, rows[own])(self.omega, amplitude[:, None] * self.base)
            found[own] = jacobian[free].transpose(1, 2, 0)
        return found

    @cached_property
    def reported(self) -> Array:
        """The derivatives of the reported log stiffnesses by the unknowns, shape (storey, unknown)."""
        jacobian = finite_differences(self.model.apparent, self.values)
        return jacobian * np.resize(self.model.structure.unknown >= 0, len(jacobian))[:, None]


def spread(covariance: Array) -> float:
    """Return the RMS of the standard deviations."""
    return float(np.sqrt(covariance.diagonal().mean()))


def group_deviations(covariance: Array, stiffness: Array, levels: Levels) -> dict[tuple[int, int], float]:
    """Return the standard deviation of the log series stiffness of the storeys between sensors.

    The keys are the first and last storey of each run of two or more.
    """
    deviations = {}
    for low, high in pairwise(sorted({0, *levels, len(stiffness)})):
        if high - low > 1:
            weight = in_series(np.log(stiffness[low:high]), np.ones(high - low))[1]
            deviations[low + 1, high] = float(np.sqrt(weight @ covariance[low:high, low:high] @ weight))
    return deviations


def covariance_of(precision: Array, jacobian: Array) -> Array:
    """Return the covariance of quantities with this `jacobian` by unknowns of this `precision`."""
    try:
        factor = linalg.cholesky(precision, lower=True, check_finite=False)
    except linalg.LinAlgError:
        raise AnalysisError(
            "The noise is too small beside the shaking for the precision to be computed. Give more noise."
        ) from None
    whitened = linalg.solve_triangular(factor, jacobian.T, lower=True, check_finite=False)
    return whitened.T @ whitened


def _unknowns(model: Model, damping: Array) -> Array:
    """Return the model's unknowns for the structure's own stiffnesses, wall and modal `damping`."""
    structure, prior = model.structure, model.parameters
    assert structure.damping is not None
    values = model.stated()
    weights, factors = prior.where("loss"), prior.where("damping")
    if structure.fix_damping:
        return values
    if structure.damping_model == "storey":
        values[factors] = np.log(structure.damping / structure.damping[0])
        return values

    def ratios(terms: Array) -> Array:
        values[weights] = terms
        return model.modes(values).damping / damping

    basis = np.column_stack([ratios(term) for term in np.eye(len(weights))])
    values[factors] = -np.log(ratios(optimize.nnls(basis, np.ones(len(damping)))[0])[: len(factors)])
    return values


def _spectrum(shaking: Shaking, modes: Modes) -> tuple[Array, Array, Array, Array]:
    """Return frequencies (Hz) that resolve each resonance, the Fourier lines in each, and their base power.

    The power is reduced by the share of the response that would come after the record has ended. The last
    array, shape (earthquake, frequency), is the random factor on it in shaking with the same envelope.
    """
    count, dt = len(shaking.base), shaking.dt
    step = float(np.clip(1.3 * modes.damping.min(), 0.004, 0.03))
    edges = np.exp(np.arange(np.log(0.5 / dt), np.log(modes.frequency[0] / 16), -step))[::-1]
    frequency = np.sqrt(edges[1:] * edges[:-1])
    base = shaking.base - shaking.base.mean(axis=0)
    power = smooth(np.mean(np.abs(fft.rfft(base, axis=0, norm="ortho")) ** 2, axis=1), 3)
    lines = np.diff(edges) * count * dt

    def binned(values: Array, duration: float) -> Array:
        total = np.interp(edges * duration, np.arange(len(values)) + 0.5, np.cumsum(values))
        return np.diff(total) / np.diff(edges * duration)

    squares, random = (base**2).sum(axis=1), np.random.default_rng(0)
    envelope, size = np.sqrt(squares / squares.sum()), fft.next_fast_len(2 * count, real=True)
    spectra = (np.abs(fft.rfft(envelope * random.standard_normal(count), size)) ** 2 for _ in range(_DRAWS))
    draws = np.array([binned(spectrum, size * dt) for spectrum in spectra])

    starts = np.linspace(0, count, min(count, 100), endpoint=False).astype(int)
    energy = np.add.reduceat(squares, starts)
    decay = 4 * np.pi * frequency * np.interp(frequency, modes.frequency, modes.damping)
    recorded = -np.expm1(-np.outer(decay, (count - starts) * dt)) @ energy / energy.sum()
    return frequency, lines, binned(power, count * dt) * recorded, draws
