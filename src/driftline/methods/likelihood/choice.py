"""The choice among the models that a job leaves open, by their evidence."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.inference.posterior import NEGLIGIBLE, Covariance
from driftline.methods.likelihood.fit import Fit, fit, fit_from, fitted_band, refine, weighed_as, with_rivals
from driftline.methods.likelihood.start import Survey, distinct, find_starts, stage, warm_start
from driftline.methods.likelihood.thresholds import HOPELESS
from driftline.models.model import candidates, make_model
from driftline.models.structure import Structure
from driftline.signals.fourier import Spectra


@dataclass(frozen=True, eq=False)
class Candidate:
    """One model's best fit, the covariance of its unknowns, its probability, and whether it started warm."""

    fit: Fit
    covariance: Covariance
    probability: float
    warm: bool


def fit_candidates(
    spectra: Spectra, missing: Array, survey: Survey, structure: Structure, warm: bool
) -> list[Candidate]:
    """Fit each model on the same lines, and return them with the most probable first.

    The first model's fit gives the others their first frequency.
    """
    first, *others = candidates(structure)
    starts = warm_start(survey, first, spectra.duration) if warm else []
    warm, starts = bool(starts), starts or find_starts(survey, first, spectra.duration)
    band = fitted_band(survey, starts[0])
    leader, covariance = fit(spectra, missing, survey, starts, band)
    fits, tried = [(leader, covariance)], [starts]
    log_odds = cache(_log_odds)
    for other in others:
        model = make_model(other, leader.model.modes(leader.structural).frequency[0])
        starts = [stage(survey, model, model.parameters.mean)]
        # This model contains the first, so unless that is ideal, a worse fit is only a failed search.
        if not (warm or leader.is_ideal):
            starts = distinct(starts + find_starts(survey, other, spectra.duration))
        rival = fit_from(starts[0], spectra, missing, survey, band)
        if not warm and leader.is_ideal and np.diff(log_odds(leader, rival)).item() > -HOPELESS:
            starts += find_starts(survey, other, spectra.duration)
        tried.append(starts)
        fits.append(with_rivals(rival, starts, missing))
    chances = special.softmax(log_odds(*(one for one, _ in fits))) if others else [1.0]
    found = []
    for (one, covariance), starts, chance in zip(fits, tried, chances, strict=True):
        # A hidden misfit leaves no trace in the records, so it is allowed for only once they have chosen.
        if chance > NEGLIGIBLE and one.sizes["misfit"] < one.model.least_misfit:
            one = refine(replace(one, least=one.least | {"misfit": one.model.least_misfit}), missing)
            one, covariance = with_rivals(one, starts, missing)
        found.append(Candidate(one, covariance, float(chance), warm))
    return sorted(found, key=lambda one: -one.probability)


def _log_odds(*fits: Fit) -> list[float]:
    """Return the log evidence of each fit under the largest noise that any of them found."""
    loosest = max(fits, key=lambda one: np.log(one.objective.variance).mean())
    return [weighed_as(one, loosest).joint_evidence for one in fits]
