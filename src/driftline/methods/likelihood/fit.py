"""The full fit: alternate between the noise, the sizes of the discrepancies, and the unknowns."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Covariance, Posterior
from driftline.inference.projection import project
from driftline.methods.likelihood import thresholds as limit
from driftline.methods.likelihood.discrepancy import Discrepancy, mode_knots
from driftline.methods.likelihood.noise import learn_noise, signal_share, variance_inflation
from driftline.methods.likelihood.objective import Objective
from driftline.methods.likelihood.start import Start, Survey, find_starts
from driftline.methods.outcome import realism
from driftline.models.model import Model
from driftline.models.readout import Readout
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
    least : dict
        Lower limits on some sizes, whatever the records show.
    """

    spectra: Spectra
    inside: slice
    objective: Objective
    posterior: Posterior
    unexplained: float
    least: dict[str, float]

    @property
    def model(self) -> Model:
        """The model that was fitted."""
        return self.objective.model

    @property
    def structural(self) -> Array:
        """The most probable unknowns of the model alone."""
        return self.posterior.values[: len(self.model.parameters)]

    @property
    def sensors(self) -> Readout:
        """The sensors that were fitted."""
        return self.objective.sensors

    @property
    def sizes(self) -> dict[str, float]:
        """The most probable size of each kind of discrepancy."""
        return self.posterior.prior.sizes

    @property
    def is_ideal(self) -> bool:
        """Whether the structure needs no misfit, no other masses and no bending."""
        return all(self.sizes.get(kind, 0) < limit.ABSENT for kind in ("misfit", "mass", "flexure"))


def fit(
    spectra: Spectra, missing: Array, survey: Survey, starts: list[Start], band: slice
) -> tuple[Fit, Covariance]:
    """Return the best fit that the starts lead to, and the covariance of its unknowns.

    A shear building whose damping model is left open is first given modal damping. If that leaves a misfit,
    storey dashpots are tried too, since dampers and isolators couple the modes.
    """
    structure = starts[0].model.structure
    best = fit_from(starts[0], spectra, missing, survey, band)
    is_open = (
        structure.model == "shear"
        and structure.plan is None
        and structure.damping_model == "auto"
        and not structure.fix_damping
    )
    if is_open and not best.is_ideal:
        others = find_starts(survey, replace(structure, damping_model="storey"), spectra.duration)
        if others[0].score < limit.DASHPOT_SCORE * starts[0].score:
            other = fit_from(others[0], spectra, missing, survey, band)
            gain = weighed_as(other, best).evidence - best.posterior.evidence
            if other.unexplained <= best.unexplained and gain > limit.DASHPOT_EVIDENCE:
                best, starts = other, others
    return with_rivals(best, starts, missing)


def weighed_as(one: Fit, other: Fit) -> Posterior:
    """Return the posterior of one fit under the noise of another on the same lines, so that they compare."""
    if one is other:
        return one.posterior
    weighed = replace(one.objective, variance=other.objective.variance, weight=other.objective.weight)
    return replace(one.posterior, normal=weighed.normal(one.posterior.values))


def fit_from(start: Start, spectra: Spectra, missing: Array, survey: Survey, band: slice) -> Fit:
    """Return the full fit that a rough one leads to, on the survey's lines in `band`.

    The discrepancies are first added under the survey's loose weights.
    """
    model, sensors, frequency = start.model, survey.sensors, survey.frequency[band]
    inside = spectra.between(frequency[0], frequency[-1])
    ringing = max(int(np.sum(model.modes(start.values).frequency < 1.3 * frequency[-1])), 1)
    extra = Discrepancy.around(model, start.values, sensors, spectra, inside, ringing)
    variance = survey.variance[band] * spectra.power[inside] / spectra.tapered().power[inside]
    objective = Objective(
        model, sensors, extra.omega, spectra.lines[inside], variance, survey.weight[band], extra
    )
    prior = model.parameters.join(extra.parameters)
    prior = prior.resized({"misfit": 0.1, "gain": 0.2, "timing": 0.1, "mass": 0.3, "damping": 0.3})
    posterior = minimise(objective, prior, np.append(start.values, extra.parameters.mean), 6, 0.1)
    return refine(Fit(spectra, inside, objective, posterior, 1.0, model.least_sizes), missing)


def with_rivals(best: Fit, starts: list[Start], missing: Array) -> tuple[Fit, Covariance]:
    """Try the other starts, and add sum_k p_k d_k d_k' for minima of probability p_k at a distance d_k."""
    stiffness, rivals = best.model.parameters.where("stiffness"), []
    for start in starts[1 : _RIVALS + 1]:
        if start.score > limit.RIVAL_SCORE * starts[0].score + limit.RIVAL_MARGIN:
            break
        leader = best.posterior
        values = np.append(start.values, leader.prior.mean[len(start.values) :])
        rival = _other_minimum(best, values)
        if rival is None:
            continue
        shift = np.abs(rival.values - leader.values)[stiffness].max(initial=0)
        if rival.cost < leader.cost - limit.RIVAL_GAIN and shift > limit.RIVAL_SHIFT:
            best, rival = refine(replace(best, posterior=rival), missing), leader
        rivals.append(rival.values)

    covariance, found = best.posterior.covariance(), [best.posterior]
    least = limit.DISTINCT * covariance.deviation[stiffness]
    for values in rivals:
        if all(np.any(np.abs(values - other.values)[stiffness] > least) for other in found):
            found.append(minimise(best.objective, best.posterior.prior, values, 6, 0.05))
    chances = np.exp([min(found[0].cost - one.cost, 0.0) for one in found])
    offsets = np.array([one.values - found[0].values for one in found])
    return best, replace(covariance, total=covariance.total + offsets.T * (chances / chances.sum()) @ offsets)


def _other_minimum(best: Fit, start: Array) -> Posterior | None:
    """Return the minimum that `start` leads to, or None as soon as it heads for that of the best fit."""
    leader, joined = best.posterior, False

    def joins(values: Array) -> bool:
        nonlocal joined
        joined = leader.rise(values) < limit.SAME_MINIMUM
        return joined

    found = minimise(best.objective, leader.prior, start, 12, 0.05, futile=joins)
    return None if joined else found


def fitted_band(survey: Survey, start: Start) -> slice:
    """Return which of the survey's lines to fit."""
    last = max(
        int(np.searchsorted(survey.frequency, start.model.highest_frequency(start.values))), NEIGHBOURS
    )
    # Lines far below the first mode say nothing of the structure, and hold any drift of the sensors.
    first = int(np.searchsorted(survey.frequency, start.model.reference / (16 * np.pi)))
    return slice(min(first, last - NEIGHBOURS), last)


def refine(current: Fit, missing: Array) -> Fit:
    """Repeat passes until they move no stiffness by 0.3 deviations, nor the noise variance by a fifth."""
    stiffness = current.model.parameters.where("stiffness")
    rows = np.eye(len(current.posterior.head.values))[stiffness]
    for number in range(_MOST_PASSES):
        previous, current = current, _pass(current, missing)
        change = (current.posterior.values - previous.posterior.values)[stiffness]
        deviation = np.sqrt(current.posterior.spread_of(rows).diagonal())
        noise = np.abs(np.log(current.objective.variance / previous.objective.variance)).mean()
        if number and np.all(np.abs(change) < 0.3 * deviation) and noise < 0.2:
            break
    # In a curved valley, a Hessian from elsewhere would widen the intervals of what is best known.
    if (posterior := current.posterior).normal.kept:
        return replace(
            current, posterior=replace(posterior, normal=current.objective.normal(posterior.values))
        )
    return current


def _pass(current: Fit, missing: Array) -> Fit:
    """Fill the gaps, learn the noise, choose the sizes, and fit the unknowns again."""
    objective, spectra, inside, posterior = (
        current.objective,
        current.spectra,
        current.inside,
        current.posterior,
    )
    model, sensors, omega = objective.model, objective.sensors, objective.omega
    transmissibility, lines = objective.terms(posterior.values)
    if missing.any():
        spectra = _refilled(current, missing, transmissibility, lines)
        lines = lines + spectra.lines[inside] - objective.lines

    power = smooth(np.abs(lines) ** 2) + 1e-12 * spectra.power[inside]
    knots = np.searchsorted(omega, mode_knots(model.reference, omega[-1]))
    noise = learn_noise(transmissibility, lines, power, sensors.units(omega), knots)
    weight = signal_share(transmissibility, lines, noise.variance)
    inflation = variance_inflation(transmissibility, lines, noise.variance)
    inflation /= _kept_share(spectra, missing) * _free_share(current)
    unexplained = float(np.sqrt(np.mean((weight > 0) @ noise.coloured / ((weight > 0) @ power + 1e-300))))

    assert objective.discrepancy is not None
    ringing = objective.discrepancy.amplitudes // 2
    extra = Discrepancy.around(model, current.structural, sensors, spectra, inside, ringing)
    objective = Objective(
        model, sensors, omega, spectra.lines[inside], noise.variance * inflation, weight, extra
    )
    smallest = {
        kind: max(size, current.least.get(kind, 0)) for kind, size in smallest_sizes(unexplained).items()
    }
    posterior = replace(minimise(objective, posterior.prior, posterior.values, 2, 0.1), smallest=smallest)
    prior = posterior.best_sizes().with_outliers(posterior.values, model.parameters)
    posterior = minimise(objective, prior, posterior.values, 10, 0.02, known=posterior.normal)
    return Fit(spectra, inside, objective, replace(posterior, smallest=smallest), unexplained, current.least)


def smallest_sizes(unexplained: float) -> dict[str, float]:
    """Return lower limits on the discrepancies.

    With few sensors the unknowns can absorb a wrong model and leave no misfit to learn from. But a structure
    whose records no linear model explains is not an ideal one either.
    """
    real = realism(unexplained)
    sizes = {"mass": 1.0, "flexure": 0.25, "gain": 1.0, "misfit": min(unexplained, 0.5), "sublayers": 0.3}
    return {kind: real * size for kind, size in sizes.items()}


def _free_share(current: Fit) -> float:
    """Return the share of the residual's degrees of freedom that the unknowns have not used up."""
    (count, channels), posterior = current.objective.lines.shape, current.posterior
    precision = 1 / posterior.prior.variance
    precision[: len(posterior.head.values)] = posterior.head.prior.precision.diagonal()
    used = np.sum(posterior.normal.hessian.diagonal() > precision)
    return max(1 - float(used) / (2 * count * (channels - current.model.dofs.inputs)), 0.3)


def _kept_share(spectra: Spectra, missing: Array) -> float:
    """Return the factor by which filled samples, which look like perfect data, overstate the information."""
    energy = spectra.samples**2
    lost = np.mean((energy * missing).sum(axis=0) / energy.sum(axis=0))
    return max(float((1 - missing.mean()) * (1 - lost)) ** 2, 0.01)


def _refilled(current: Fit, missing: Array, transmissibility: Array, lines: Array) -> Spectra:
    """Fill the gaps for a signal along Q, with the smoothed power of R a on each of its columns."""
    spectra, inside, objective = current.spectra, current.inside, current.objective
    basis, amplitude, _, triangle = project(transmissibility, lines, objective.variance)
    strength = np.sqrt(smooth(np.abs(np.einsum("lij,lj->li", triangle, amplitude)) ** 2))
    variance, leakage = spectra.power.copy(), np.zeros(spectra.lines.shape, complex)
    common = np.zeros((*leakage.shape, basis.shape[2]), complex)
    variance[inside], leakage[inside] = objective.variance, objective.lines - lines
    common[inside] = basis * strength[:, None] * np.sqrt(objective.variance)[:, :, None]
    return replace(spectra, samples=refill(spectra.samples, missing, variance, common, leakage, 100))
