"""A short cut of the likelihood estimator, for a good start and records that fit the ideal model.

It makes no search for a start, and reads the noise straight off the residual. Departures from the model need
the full estimator's care to give honest intervals, so at the first sign of one it gives up.
"""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Posterior
from driftline.inference.prior import SIZES
from driftline.methods.likelihood.caveats import FEWEST_CYCLES, total_mass_deviation
from driftline.methods.likelihood.discrepancy import Discrepancy
from driftline.methods.likelihood.families import Family, make_family
from driftline.methods.likelihood.fit import smallest_sizes
from driftline.methods.likelihood.noise import signal_share, variance_inflation
from driftline.methods.likelihood.objective import Objective, project
from driftline.methods.likelihood.start import highest_frequency, stage_prior
from driftline.methods.outcome import Refitted
from driftline.methods.readout import Readout
from driftline.methods.structure import Structure
from driftline.signals.fourier import Spectra, smooth

_NOISE_LINES = 30
_LOOSE_LINES = 100
# The largest size of each departure that still counts as the ideal model.
_IDEAL = {"misfit": 0.003, "gain": 0.2, "timing": 0.1, "roll-off": 1e-3, "flexure": 1e-5, "mass": 1e-3}


def refit(
    samples: Array, dt: float, sensors: Readout, structure: Structure, band: tuple[float, float] | None
) -> Refitted | None:
    """Fit gap-free samples, shape (time, channel), from the structure's guess, or return None."""
    assert structure.guess is not None
    spectra = Spectra(samples / samples[:, np.argmin(sensors.levels)].std(), dt)
    stretch = np.log(structure.guess) - make_family(structure, 1.0).centre
    first = float(np.exp(stretch.mean() * structure.exponent / 2))
    family = make_family(structure, first)
    low, high = band or (first / 8, 0.45 / dt)
    inside = spectra.between(low, min(high, highest_frequency(family, family.prior.mean)))
    frequency = spectra.frequency[inside]
    if first * len(samples) * dt < FEWEST_CYCLES or len(frequency) < _NOISE_LINES or frequency[-1] < first:
        return None
    lines = spectra.tapered().lines[inside]
    power = smooth(np.abs(lines) ** 2)
    objective = Objective(family, sensors, 2 * np.pi * frequency, lines, power, np.ones(len(lines)))
    values = _approach(objective)

    ringing = max(int(np.sum(family.modes(values).frequency < frequency[-1])), 1)
    departures = Discrepancy.around(family, values, sensors, spectra, inside, ringing)
    departures = replace(departures, knots=departures.knots[[0, -1]])
    prior = family.prior.join(departures.prior(sensors))
    prior = prior.resized({kind: min(sizes) for kind, sizes in SIZES.items()} | {"damping": 0.3})
    variance, trust, _ = _noise(objective, values, power)
    objective = replace(
        objective, lines=spectra.lines[inside], variance=variance, trust=trust, departures=departures
    )
    values = np.append(values, prior.mean[len(values) :])
    # One plain step takes out the leakage, which would pass for noise.
    values = Posterior(objective.normal(values), values, {}).solve(prior)[1].clip(prior.lower, prior.upper)
    variance, trust, unexplained = _noise(objective, values, power)
    objective = replace(objective, variance=variance, trust=trust)
    values, normal, _ = minimise(objective, prior, values, 8, 0.5)
    linearised = Posterior(normal, values, smallest_sizes(unexplained))
    prior = linearised.best_sizes(prior)
    mean = linearised.solve(prior)[1]
    unsettled = np.abs(mean - values)[prior.where("stiffness")].max(initial=0) > 0.02
    if unsettled or trust.mean() < 0.2 or any(prior.sizes[kind] > most for kind, most in _IDEAL.items()):
        return None
    values = mean.clip(prior.lower, prior.upper)[: len(family.prior.mean)]
    slopes = _apparent_slopes(family, values)
    covariance = slopes @ linearised.covariance(prior).total[: len(values), : len(values)] @ slopes.T
    log_value, mass_deviation = family.apparent(values), total_mass_deviation(structure, prior.sizes)
    return Refitted(log_value, covariance, family.log_value(values) - log_value, mass_deviation)


def _apparent_slopes(family: Family, values: Array) -> Array:
    """Return the derivatives of `Family.apparent`, which only flexure parts from the springs' values."""
    slopes = np.pad(family.spread, ((0, 0), (0, len(values) - len(family.gather))))
    apparent, steps = family.apparent(values), 1e-6 * np.eye(len(values))
    for index in family.prior.where("flexure"):
        slopes[:, index] = (family.apparent(values + steps[index]) - apparent) / 1e-6
    return slopes


def _approach(objective: Objective) -> Array:
    """Return a rough fit to some of the lines, each taken as a loose measurement."""
    loose = objective.thinned(max(len(objective.omega) // _LOOSE_LINES, 1), 0.01)
    return minimise(loose, stage_prior(objective.family), objective.family.prior.mean, 15, 1.0)[0]


def _noise(objective: Objective, values: Array, power: Array) -> tuple[Array, Array, float]:
    """Return the variance and the trust of each line, and the share of the records that is not explained."""
    (direction, lines), variance = objective.model(values), objective.variance
    for _ in range(3):
        unit, _, residual = project(direction, lines, variance)
        seen = smooth(np.abs(residual) ** 2 * variance, _NOISE_LINES)
        variance = seen / smooth(1 - np.abs(unit) ** 2, _NOISE_LINES).clip(0.05) + 1e-10 * power.mean(axis=0)
    # White noise alone scatters this estimate to nearly twice its lower quartile.
    coloured = (variance - 1.8 * np.quantile(variance, 0.25, axis=0)).clip(0)
    unexplained = float(np.sqrt(np.mean(coloured.sum(axis=0) / power.sum(axis=0))))
    return (
        variance * variance_inflation(direction, lines, variance),
        signal_share(direction, lines, variance),
        unexplained,
    )
