"""From the likely pairings to one answer, whose covariance counts noise, model error and rival readings."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, NoModelError
from driftline.inference.posterior import NEGLIGIBLE, SIZES, Covariance, Posterior, rival_weight
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.agreement import Target
from driftline.methods.ambient.pairing import Pairing, Records, search
from driftline.methods.likelihood.thresholds import DISTINCT
from driftline.methods.modal.identifier import Resonances
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.models.classical import ClassicalModel
from driftline.models.model import candidates
from driftline.models.readout import Readout
from driftline.models.structure import Structure

_FINALISTS = 3
_RESTARTS = 6


@dataclass(frozen=True, eq=False)
class UpdatedModel:
    """The building that best explains the peaks.

    Attributes
    ----------
    covariance : Covariance
        Of the unknowns of `best`.
    added_covariance : ndarray, shape (storey, storey)
        Further covariance of the log stiffnesses, from the rivals.
    readings : dict
        Each reading of the peaks, `best` first, with its probability.
    unreal : float
        The probability, unless negligible, that no peak is a mode. Log frequencies are then unknown to 1.
    models : dict
        The best pairing and the probability of each model, by its key, that of `best` first.
    """

    best: Pairing
    covariance: Covariance
    added_covariance: Array
    readings: dict[Pairing, float]
    unreal: float
    models: dict[str, tuple[Pairing, float]]

    @property
    def rivals(self) -> dict[Pairing, float]:
        """The other readings that are not ruled out."""
        return {
            one: chance
            for one, chance in self.readings.items()
            if one is not self.best and chance > NEGLIGIBLE
        }

    @property
    def model(self) -> ClassicalModel:
        """The model that was fitted."""
        return self.best.agreement.model

    @property
    def structural(self) -> Array:
        """The unknowns of the model alone."""
        return self.best.values[: len(self.model.parameters)]

    @property
    def pairs(self) -> dict[int, IdentifiedMode]:
        """The identified mode of each mode that was found, by its number from 0."""
        agreement = self.best.agreement
        return {mode: one.identified for mode, one in zip(agreement.modes, agreement.targets, strict=True)}


class UpsideDownError(NoModelError):
    """The modes are those of the job's building with its sensors' levels in the opposite order."""


def update(
    resonances: Resonances, structure: Structure, sensors: Readout, hint: float | None
) -> UpdatedModel:
    """Fit the building to the modes that these `sensors` show. `hint` is about the first frequency, Hz."""
    kept = sorted(resonances.peaks, key=lambda one: -one.peak.strength / one.peak.omega)[: limit.MOST_PEAKS]
    peaks = tuple(Target(one) for one in resonances.peaks if one in kept)
    records = Records(resonances.lines, hint)
    searches = [search(records, peaks, kind, sensors) for kind in candidates(structure)]
    _check_order(searches[0][0])
    least = _least_misfit(max((found[0] for found in searches), key=lambda one: one.score))
    finalists = sorted(
        (one for found in searches for one in _finalists(found, least)), key=lambda one: -_score(one)
    )
    best = finalists[0]
    scores = np.array(list(map(_score, finalists)))
    unreal = 1 / (1 + np.exp(min(best.log_odds, 50)))
    if unreal > 1 - NEGLIGIBLE:
        listed = ", ".join(f"{one.identified.peak.frequency:.3g}" for one in peaks)
        raise NoModelError(
            f"The peaks in the records ({listed} Hz) do not look like modes of this building. Check the "
            "levels and directions of the sensors, and use a longer record with no machine running."
        )
    chances = np.exp(scores - np.logaddexp.reduce(scores))
    offsets = np.array([one.agreement.model.apparent(one.values) for one in finalists])
    offsets -= offsets[0]
    unreal *= unreal > NEGLIGIBLE
    weights = rival_weight(chances)
    added_covariance = offsets.T * weights @ offsets + 4 * unreal
    readings = dict(zip(finalists, chances.tolist(), strict=True))
    models: dict[str, tuple[Pairing, float]] = {}
    for pairing, chance in zip(finalists, chances, strict=True):
        first, total = models.get(pairing.agreement.model.structure.model, (pairing, 0.0))
        models[pairing.agreement.model.structure.model] = first, total + float(chance)
    return UpdatedModel(best, covariance_of(best), added_covariance, readings, unreal, models)


def _check_order(best: Pairing) -> None:
    """Raise UpsideDownError if the strongest peak's shape falls with height, and the opposite order fits."""
    sensors, structure = best.agreement.sensors, best.agreement.model.structure
    levels, rank = np.unique(sensors.levels, return_inverse=True)
    shape = max(best.peaks, key=lambda one: one.identified.peak.energy).identified.shape
    size = np.bincount(rank, shape**2) / np.bincount(rank)
    if not size[0] > limit.FALLING**2 * size[-1]:
        return
    try:
        turned = search(best.records, best.peaks, structure, replace(sensors, levels=levels[::-1][rank]))[0]
    except AnalysisError:
        return
    if 0 in turned.agreement.modes and turned.score > best.score + limit.UPSIDE_DOWN:
        raise UpsideDownError(
            "The floors seem to be listed upside down: the first mode is largest at the lowest sensor, and "
            "the modes fit a building only in the opposite order. Level 1 is the first floor above the "
            "ground."
        )


def _finalists(found: list[Pairing], least: float) -> list[Pairing]:
    """Refine the best pairings of one model, and add those without their worst pair or from other starts."""
    finalists = [_refine(one, least) for one in found[:_FINALISTS] if one.score > found[0].score - 8]
    finalists.sort(key=lambda pairing: -_score(pairing))
    for _ in range(3):
        if len(finalists[0].agreement.modes) < finalists[0].agreement.motions + 2:
            break
        leader, trimmed = finalists[0], _refine(_without_worst(finalists[0]), least)
        finalists = sorted([*finalists, trimmed], key=lambda pairing: -_score(pairing))
        if finalists[0] is leader:
            break
    return [*finalists, *_restarts(finalists[0], least)]


def _score(pairing: Pairing) -> float:
    """Return the log probability of a pairing and of the sizes of its discrepancies."""
    sizes = pairing.posterior.prior.sizes | {"misfit": pairing.agreement.misfit}
    return pairing.score + sum(np.log(SIZES[kind].get(size, 0.1)) for kind, size in sizes.items())


def _least_misfit(pairing: Pairing) -> float:
    """Return a lower limit on the misfit.

    A few modes can often be fitted exactly by a wrong model. But a building that shows clear resonances
    between its well-separated modes is not the ideal one of the job.
    """
    agreement = pairing.agreement
    clear = [
        one.identified.peak.omega
        for one, near in zip(agreement.targets, agreement.crowding, strict=True)
        if near < 0.1
    ]
    strays = [one.identified.peak for one in pairing.strays]
    between = (
        min(clear) < peak.omega < max(clear) and peak.strength > limit.CLEAR_STRAY for peak in strays if clear
    )
    return limit.REAL_MISFIT if any(between) else 0.0


def _smallest_sizes(pairing: Pairing) -> dict[str, float]:
    """Return lower limits on the discrepancies: a building that the model misses is ideal in no way."""
    is_real = pairing.agreement.misfit >= limit.REAL_MISFIT
    return {"mass": 1.0, "flexure": 0.25, "gain": 1.0} if is_real else pairing.agreement.model.least_sizes


def _misfits(pairing: Pairing) -> dict[float, tuple[float, Posterior]]:
    """Return the log probability, up to a constant, and the posterior of each size of the misfit."""
    residuals, options = pairing.agreement.residuals(pairing.values), {}
    for size, chance in SIZES["misfit"].items():
        posterior = replace(
            pairing.posterior, normal=replace(pairing.agreement, misfit=size).weigh(*residuals)
        )
        options[size] = posterior.evidence + np.log(chance), posterior
    return options


def _refine(pairing: Pairing, least: float) -> Pairing:
    """Let the peaks choose the size of each discrepancy from the ideal, with a misfit of `least` or more."""
    nominal = pairing.agreement.model.parameters
    for _ in range(4):
        options = _misfits(pairing)
        misfit = max(least, max(options, key=lambda size: options[size][0]))
        if misfit != pairing.agreement.misfit:
            pairing = pairing.refit(replace(pairing.agreement, misfit=misfit))
        prior = replace(pairing.posterior, smallest=_smallest_sizes(pairing)).best_sizes()
        before, pairing = pairing, pairing.refit(prior=prior.with_outliers(pairing.values, nominal))
        if (
            prior.sizes == before.posterior.prior.sizes
            and np.abs(pairing.values - before.values).max() < 0.005
        ):
            break
    return pairing


def _without_worst(pairing: Pairing) -> Pairing:
    """Take the pair that fits worst for a stray peak instead, unless it is the lowest of a motion."""
    agreement = pairing.agreement
    misfit = (agreement.residuals(pairing.values)[0] ** 2 / agreement.variance).sum(axis=1)
    worst = agreement.motions + int(misfit[agreement.motions :].argmax())
    kept = [number for number in range(len(agreement.modes)) if number != worst]
    targets, modes = tuple(agreement.targets[i] for i in kept), tuple(agreement.modes[i] for i in kept)
    return pairing.refit(replace(agreement, targets=targets, modes=modes))


def _restarts(best: Pairing, least_misfit: float) -> list[Pairing]:
    """Return other stiffness profiles that fit the same pairs, which few sensors can hardly tell apart."""
    agreement, prior = best.agreement, best.posterior.prior
    stiffness, centres, motions = prior.where("stiffness"), prior.where("centre"), agreement.motions
    seen = np.linalg.matrix_rank(agreement.rows)
    if len(stiffness) < 2 * motions or seen == len(agreement.spacing):
        return []
    least = DISTINCT * np.sqrt(best.posterior.spread.diagonal()[stiffness])
    draws = np.random.default_rng(0).standard_normal((_RESTARTS // 2, len(stiffness)))
    draws = 1.5 * draws @ np.linalg.cholesky(prior.covariance("stiffness")).T
    found = [best]

    def apart(pairing: Pairing) -> bool:
        return all(np.any(np.abs(pairing.values - other.values)[stiffness] > least) for other in found)

    for draw in (*draws, *-draws):
        start = prior.mean.copy()
        start[stiffness] += draw - np.repeat(draw.reshape(motions, -1).mean(axis=1), len(draw) // motions)
        start[centres] = best.values[centres]
        other = Pairing.fit(best.records, best.peaks, agreement, prior, start)
        if other.score > best.score - 15 and apart(other) and apart(other := _refine(other, least_misfit)):
            found.append(other)
    return found[1:]


def covariance_of(best: Pairing) -> Covariance:
    """Return the covariance, averaged over the larger discrepancies and misfits that the peaks allow."""
    misfit, options = best.agreement.misfit, _misfits(best)
    covariance = replace(best.posterior, smallest=_smallest_sizes(best)).covariance()
    overall = np.logaddexp.reduce([odds for odds, _ in options.values()])
    larger = [(np.exp(odds - overall), one) for size, (odds, one) in options.items() if size > misfit]
    return replace(covariance, total=covariance.total + best.posterior.widening(larger))
