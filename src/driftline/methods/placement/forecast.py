"""The precision that a layout of accelerometers will give.

Precision is the inverse of the Fisher information of the default estimator's likelihood, in which every
sensor is noisy and the base motion is unknown, added to that estimator's prior.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import fft, linalg, optimize

from driftline._arrays import Array, finite_differences
from driftline.errors import AnalysisError
from driftline.inference.posterior import SIZES
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.fit import smallest_sizes
from driftline.methods.likelihood.objective import Objective
from driftline.methods.likelihood.thresholds import NOISE_STRENGTH, TOTAL_MASS_DEVIATION
from driftline.models.line import Modes
from driftline.models.model import Model, make_model
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.structure import Structure, in_series
from driftline.signals.fourier import smooth

Levels = tuple[int, ...]

# The share of a real building's motion that no linear model explains.
_UNEXPLAINED = 0.2
# The sizes of the estimator's discrepancies: absent, and the least that it allows for such a building.
IDEAL_SIZES = {kind: min(sizes) for kind, sizes in SIZES.items()} | {"damping": 0.3}
_REAL_SIZES = IDEAL_SIZES | smallest_sizes(_UNEXPLAINED) | {"damping": 1.0}
_DRAWS = 64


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


class Forecast:
    """What records of a building under some shaking will tell, for any layout of sensors.

    `structure.guess` holds the stiffnesses, and `modes` the building's frequencies and damping. `draws`, of
    shape (earthquake, line), is the signal over the noise in random earthquakes, as a share of its mean.
    """

    def __init__(self, structure: Structure, modes: Modes, shaking: Shaking) -> None:
        self.model = make_model(structure, modes.frequency[0])
        self.values = _unknowns(self.model, modes.damping)
        self.dt, self.storeys = shaking.dt, len(structure.mass)
        frequency, lines, power, draws = _spectrum(shaking, modes)
        system = self.model.system(self.values)
        motion = system.transfer(self.model.dofs.every, 2 * np.pi * frequency)[:, :, 0]
        squares = 2 * (lines * power) @ np.abs(motion) ** 2 / len(shaking.base)
        self.variance = shaking.noise**2 * squares + shaking.noise_floor**2
        drawn = 2 * (draws * lines * power) @ np.abs(motion) ** 2 / len(shaking.base)
        draws /= np.mean((shaking.noise**2 * drawn + shaking.noise_floor**2) / self.variance, axis=1)[:, None]

        low, high = shaking.band or (0.0, 0.45 / shaking.dt)
        high = min(high, self.model.highest_frequency(self.values))
        inside = (frequency >= max(low, modes.frequency[0] / 8)) & (frequency <= high)
        if inside.sum() < 2:
            raise AnalysisError(
                f"The band holds none of the building's response: its first mode is at "
                f"{modes.frequency[0]:.3g} Hz. Widen 'band' in [analysis]."
            )
        self.omega, self.motion = 2 * np.pi * frequency[inside], motion[inside]
        self.power, self.amplitude = power[inside], np.sqrt(lines * power)[inside]
        self.draws = (draws / draws.mean(axis=0))[:, inside]

    def covariances(self, levels: Levels) -> tuple[Array, Array]:
        """Return the covariances of the log storey stiffnesses that sensors at `levels` give.

        The first counts sensor noise alone, and the second model error too. Both are for the mean spectrum.
        """
        model, place = self.model, np.array(levels)
        sensors = Readout.at(place)
        lines = self.motion[:, place] * self.amplitude[:, None]
        discrepancy = Discrepancy.steady(model, self.values, sensors, self.omega, self.dt)
        white = np.broadcast_to(self.variance[place], lines.shape)
        coloured = _UNEXPLAINED**2 * self.power[:, None] * np.abs(self.motion[:, place]) ** 2
        plain = Objective(model, sensors, self.omega, lines, white, self.weight(levels))
        ideal = self._covariance(plain, model.parameters.resized(IDEAL_SIZES))
        prior = model.parameters.join(discrepancy.parameters).resized(_REAL_SIZES)
        real = self._covariance(replace(plain, variance=white + coloured, discrepancy=discrepancy), prior)
        # An error common to all the masses shows in no record, unless a stiffness is known.
        stated = model.structure.mass_uncertainty
        common = 0.0 if np.any(model.structure.unknown < 0) else 1.0
        usual = TOTAL_MASS_DEVIATION if stated is None else stated
        return ideal + common * (stated or 0.0) ** 2, real + common * usual**2

    def _covariance(self, objective: Objective, prior: Parameters) -> Array:
        others = prior.mean[len(self.values) :]
        information = objective.normal(np.append(self.values, others)).hessian
        return covariance_of(information + prior.precision, np.pad(self.reported, ((0, 0), (0, len(others)))))

    def weight(self, levels: Levels) -> Array:
        """Return the weight that the estimator is expected to give each line, from its signal over noise."""
        place = list(levels)
        strength = 1 + self.power * (np.abs(self.motion[:, place]) ** 2 / self.variance[place]).sum(axis=1)
        return (1 - NOISE_STRENGTH / strength).clip(0)

    @cached_property
    def reported(self) -> Array:
        """The derivatives of the reported log stiffnesses by the unknowns, shape (storey, unknown)."""
        free = self.model.structure.unknown >= 0
        return finite_differences(self.model.apparent, self.values) * free[:, None]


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
