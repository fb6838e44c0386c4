"""The full fit: alternate between the noise, the sizes of the departures, and the unknowns."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Covariance, Posterior
from driftline.inference.prior import Prior
from driftline.methods.likelihood.discrepancy import Discrepancy, mode_knots
from driftline.methods.likelihood.families import Family
from driftline.methods.likelihood.noise import learn_noise, signal_share, variance_inflation
from driftline.methods.likelihood.objective import Objective, project
from driftline.methods.likelihood.start import Start, Survey, find_starts, highest_frequency
from driftline.methods.outcome import realism
from driftline.methods.structure import Structure
from driftline.signals.fourier import NEIGHBOURS, Spectra, smooth
from driftline.signals.gaps import refill

_MOST_PASSES = 8
_RIVALS = 5


@dataclass(frozen=True, eq=False)
class Fit:
    """A fit at the end of a pass.

    Attributes
    ----------
    spectra : Spectra
        With the gaps filled.
    inside : slice
        Its lines that are fitted.
    unexplained : float
        RMS of the coloured noise over that of the records.
    """

    spectra: Spectra
    inside: slice
    objective: Objective
    prior: Prior
    linearised: Posterior
    cost: float
    unexplained: float

    @property
    def values(self) -> Array:
        """The most probable unknowns."""
        return self.linearised.values

    @property
    def family(self) -> Family:
        """The family of models."""
        return self.objective.family

    @property
    def structural(self) -> Array:
        """The unknowns of the family alone."""
        return self.values[: len(self.family.prior.mean)]

    def propagate(self, function: Callable[[Array], Array], covariance: Array) -> tuple[Array, Array]:
        """Return a cheap function of the family's unknowns, and its covariance to first order."""
        values = self.structural
        value, block = function(values), covariance[: len(values), : len(values)]
        steps = 1e-7 + 1e-4 * np.minimum(np.sqrt(block.diagonal().clip(0)), 0.1)
        slopes = np.array([function(values + step) - value for step in np.diag(steps)]).T / steps
        return value, slopes @ block @ slopes.T


def fit(spectra: Spectra, missing: Array, survey: Survey, structure: Structure) -> tuple[Fit, Covariance]:
    """Return the best fit and the covariance of its unknowns.

    A shear building whose damping model is left open is first given modal damping. If that leaves a misfit,
    storey dashpots are tried too, since dampers and isolators couple the modes.
    """
    duration = len(spectra.samples) * spectra.dt
    starts = find_starts(survey, structure, duration)
    band = fitted_band(survey, starts[0])
    best = fit_from(starts[0], spectra, missing, survey, band)
    is_open = structure.model == "shear" and structure.damping_model == "auto" and not structure.fix_damping
    if is_open and not all(best.prior.sizes.get(kind, 0) < 2e-3 for kind in ("misfit", "mass", "flexure")):
        others = find_starts(survey, replace(structure, damping_model="storey"), duration)
        if others[0].score < 1.05 * starts[0].score:
            other = fit_from(others[0], spectra, missing, survey, band)
            weighed = replace(other.objective, variance=best.objective.variance, trust=best.objective.trust)
            evidence = Posterior(weighed.normal(other.values), other.values, {}).solve(other.prior)[0]
            if other.unexplained <= best.unexplained and evidence > best.linearised.solve(best.prior)[0] + 5:
                best, starts = other, others
    return with_rivals(best, starts, missing)


def fit_from(start: Start, spectra: Spectra, missing: Array, survey: Survey, band: slice) -> Fit:
    """Return the full fit that a rough one leads to, on the survey's lines in `band`."""
    return _refine(_first(spectra, survey, start, band), missing)


def with_rivals(best: Fit, starts: list[Start], missing: Array) -> tuple[Fit, Covariance]:
    """Try the other starts. Minima that fit nearly as well widen the covariance to reach them."""
    count = len(best.family.prior.mean)
    stiffness = best.prior.where("stiffness")
    rivals = []
    for start in starts[1 : _RIVALS + 1]:
        if start.score > 1.5 * starts[0].score + 0.05:
            break
        values = np.append(start.values, best.prior.mean[count:])
        values, normal, cost = minimise(best.objective, best.prior, values, 12, 0.05)
        if cost < best.cost - 2 and np.abs(values - best.values)[stiffness].max(initial=0) > 0.02:
            moved = replace(best, linearised=replace(best.linearised, values=values, normal=normal))
            rivals.append(best.values)
            best = _refine(moved, missing)
        else:
            rivals.append(values)

    covariance = best.linearised.covariance(best.prior)
    deviation = np.sqrt(covariance.total.diagonal()[stiffness])
    found, chances = [best.values], [1.0]
    for values in rivals:
        if all(np.any(np.abs(values - other)[stiffness] > 1.5 * deviation) for other in found):
            values, _, cost = minimise(best.objective, best.prior, values, 6, 0.05)
            found.append(values)
            chances.append(np.exp(min(best.cost - cost, 0.0)))
    offsets = np.array(found) - best.values
    spread = offsets.T * (np.array(chances) / sum(chances)) @ offsets
    return best, replace(covariance, total=covariance.total + spread)


def fitted_band(survey: Survey, start: Start) -> slice:
    """Return which of the survey's lines to fit."""
    highest = highest_frequency(start.family, start.values)
    last = max(int(np.searchsorted(survey.frequency, highest)), NEIGHBOURS)
    # Lines far below the first mode say nothing of the structure, and hold any drift of the sensors.
    first = int(np.searchsorted(survey.frequency, start.family.reference / (16 * np.pi)))
    return slice(min(first, last - NEIGHBOURS), last)


def _first(spectra: Spectra, survey: Survey, start: Start, band: slice) -> Fit:
    """Add the departures to a rough fit, still with the survey's loose weights."""
    family, sensors, frequency = start.family, survey.sensors, survey.frequency[band]
    inside = spectra.between(frequency[0], frequency[-1])
    ringing = max(int(np.sum(family.modes(start.values).frequency < 1.3 * frequency[-1])), 1)
    departures = Discrepancy.around(family, start.values, sensors, spectra, inside, ringing)
    variance = survey.variance[band] * spectra.power[inside] / spectra.tapered().power[inside]
    trust = survey.trust[band]
    objective = Objective(
        family, sensors, departures.omega, spectra.lines[inside], variance, trust, departures
    )
    prior = family.prior.join(departures.prior(sensors))
    prior = prior.resized({"misfit": 0.1, "gain": 0.2, "timing": 0.1, "mass": 0.3, "damping": 0.3})
    values = np.append(start.values, prior.mean[len(start.values) :])
    values, normal, cost = minimise(objective, prior, values, 6, 0.1)
    return Fit(spectra, inside, objective, prior, Posterior(normal, values, {}), cost, 1.0)


def _refine(current: Fit, missing: Array) -> Fit:
    """Repeat passes until they no longer move the answer."""
    stiffness = current.prior.where("stiffness")
    for number in range(_MOST_PASSES):
        previous, current = current, _pass(current, missing)
        change = (current.values - previous.values)[stiffness]
        factor = current.linearised.solve(current.prior)[2]
        columns = np.eye(len(current.values))[:, stiffness]
        deviation = np.sqrt((linalg.solve_triangular(factor[0], columns, trans="T") ** 2).sum(axis=0))
        noise = np.abs(np.log(current.objective.variance / previous.objective.variance)).mean()
        if number and np.all(np.abs(change) < 0.3 * deviation) and noise < 0.2:
            break
    return current


def _pass(current: Fit, missing: Array) -> Fit:
    objective, spectra, inside, values = current.objective, current.spectra, current.inside, current.values
    family, sensors, omega = objective.family, objective.sensors, objective.omega
    direction, lines = objective.model(values)
    if missing.any():
        spectra = _refilled(current, missing, direction, lines)
        lines = lines + spectra.lines[inside] - objective.lines

    power = smooth(np.abs(lines) ** 2) + 1e-12 * spectra.power[inside]
    knots = np.searchsorted(omega, mode_knots(family.reference, omega[-1]))
    noise = learn_noise(direction, lines, power, sensors.units(omega), knots)
    trust = signal_share(direction, lines, noise.variance)
    inflation = variance_inflation(direction, lines, noise.variance)
    inflation /= _kept_share(spectra, missing) * _free_share(current)
    unexplained = _unexplained(noise.coloured, power, trust)

    assert objective.departures is not None
    ringing = objective.departures.amplitudes // 2
    departures = Discrepancy.around(family, current.structural, sensors, spectra, inside, ringing)
    variance = noise.variance * inflation
    objective = Objective(family, sensors, omega, spectra.lines[inside], variance, trust, departures)
    smallest = smallest_sizes(unexplained)
    values, normal, _ = minimise(objective, current.prior, values, 2, 0.1)
    prior = Posterior(normal, values, smallest).best_sizes(current.prior)
    prior = prior.with_outliers(values, family.prior.deviation)
    values, normal, cost = minimise(objective, prior, values, 10, 0.02)
    return Fit(spectra, inside, objective, prior, Posterior(normal, values, smallest), cost, unexplained)


def smallest_sizes(unexplained: float) -> dict[str, float]:
    """Return lower limits on the departures.

    With few sensors the unknowns can absorb a wrong model and leave no misfit to learn from. But a structure
    whose records no linear model explains is not an ideal one either.
    """
    real = realism(unexplained)
    return {"mass": real, "flexure": 0.25 * real, "gain": real, "misfit": real * min(unexplained, 0.5)}


def _unexplained(coloured: Array, power: Array, trust: Array) -> float:
    weight = (trust > 0).astype(float)
    return float(np.sqrt(np.mean((weight @ coloured) / (weight @ power + 1e-300))))


def _free_share(current: Fit) -> float:
    """Return the share of the residual's degrees of freedom that the unknowns have not used up."""
    count, channels = current.objective.lines.shape
    used = np.sum(current.linearised.normal.hessian.diagonal() > current.prior.precision()[0].diagonal())
    return max(1 - float(used) / (2 * count * (channels - 1)), 0.3)


def _kept_share(spectra: Spectra, missing: Array) -> float:
    """Return the factor by which filled samples, which look like perfect data, overstate the information."""
    energy = spectra.samples**2
    lost = np.mean((energy * missing).sum(axis=0) / energy.sum(axis=0))
    return max(float((1 - missing.mean()) * (1 - lost)) ** 2, 0.01)


def _refilled(current: Fit, missing: Array, direction: Array, lines: Array) -> Spectra:
    spectra, inside, objective = current.spectra, current.inside, current.objective
    amplitude = project(direction, lines, objective.variance)[1]
    length = np.linalg.norm(direction / np.sqrt(objective.variance), axis=1)
    strength = np.sqrt(smooth(np.abs(amplitude * length) ** 2)) / length
    variance, common, leakage = spectra.power.copy(), *np.zeros((2, *spectra.lines.shape), complex)
    variance[inside], common[inside] = objective.variance, direction * strength[:, None]
    leakage[inside] = objective.lines - lines
    return replace(spectra, samples=refill(spectra.samples, missing, variance, common, leakage, 100))
