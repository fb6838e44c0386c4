"""The default estimator for a building on a flexible base, with the free field as one more noisy sensor."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood.caveats import total_mass_deviation
from driftline.methods.likelihood.fit import fit_from, fitted_band, with_rivals
from driftline.methods.likelihood.start import Survey, stage
from driftline.methods.outcome import Uncertain
from driftline.models.interaction import FlexibleBaseModel, Foundation
from driftline.models.members import BuildingModel, founded_members
from driftline.models.readout import Readout
from driftline.models.structure import MOTIONS, ROCKING, Structure
from driftline.records.observations import Observations
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge

_MODES = 3


@dataclass(frozen=True, eq=False)
class JointFit:
    """What the joint fit found.

    Attributes
    ----------
    log_value, covariance, shared_covariance, ambiguity, mass_deviation, unexplained
        As in `Outcome`, for the storeys on a fixed base.
    fitted_models : list of BuildingModel
        The building on its foundation.
    fixed_base, flexible_base : Uncertain
        Logs of the lowest frequencies, Hz.
    mass, damping : ndarray
        The fitted floor masses, and the ratio of each fixed-base mode.
    alpha : float or None
        Of a flexure-shear building.
    foundation : Uncertain
        Logs of the fields of `Foundation`, in their order.
    """

    log_value: Array
    covariance: Array
    shared_covariance: Array
    ambiguity: Array
    mass_deviation: float
    unexplained: float
    fixed_base: Uncertain
    flexible_base: Uncertain
    mass: Array
    damping: Array
    alpha: float | None
    foundation: Uncertain
    fitted_models: list[BuildingModel]


def identify_interaction(
    observations: Observations,
    structure: Structure,
    free_field: Array,
    rocking: Array | None,
    frequency: float,
    band: tuple[float, float] | None,
    inertias: tuple[float | None, float | None],
) -> JointFit:
    """Fit a building and its foundation springs together.

    Parameters
    ----------
    observations : Observations
        The building's. Its relative sensors are not used.
    free_field, rocking : ndarray, shape (time,)
        Acceleration of the ground surface, m/s2, and of the foundation's tilt, rad/s2, if measured.
    frequency : float
        A rough first frequency, Hz.
    inertias : tuple
        The foundation's mass and the rotary inertia, where known.
    """
    fitted = observations.fitted()
    own = Readout.of(fitted.stations, structure)
    keep = own.relative == 0
    extra = [free_field] if rocking is None else [free_field, rocking * structure.elevation[-1]]
    levels, integrations = [*[-1, 0][: len(extra)], *own.levels[keep]], [0] * len(extra)
    sensors = Readout.at(levels, integrations=[*integrations, *own.integrations[keep]])
    sensors.weights[1 : len(extra)] = np.equal(MOTIONS, ROCKING)
    values = np.column_stack([*extra, fitted.values[:, keep]])
    spectra = Spectra(bridge(values) / np.nanstd(free_field), fitted.dt)
    survey = Survey.of(spectra, sensors, band)

    model = FlexibleBaseModel(structure, frequency, *inertias)
    starts = []
    for sway, tilt in product((0.05, 0.5), (0.03, 0.7)):
        guess = model.parameters.mean.copy()
        guess[model.parameters.where("stiffness")] += np.log1p(tilt)
        guess[model.parameters.where("compliance")] = np.log([sway, tilt / (1 + tilt)])
        starts.append(stage(survey, model, guess))
    starts.sort(key=lambda start: start.score)
    missing = np.isnan(values)
    first = fit_from(starts[0], spectra, missing, survey, fitted_band(survey, starts[0]))
    best, covariance = with_rivals(first, starts[:2], missing)
    fixed, found, count = model.fixed, best.structural, min(_MODES, len(structure.mass))

    def logs(function: Callable[[Array], Array]) -> Uncertain:
        deviation = covariance.propagate(lambda one: np.log(function(one)), found).deviation
        return Uncertain(np.log(function(found)), deviation)

    log_value, storeys = fixed.apparent(found), covariance.propagate(fixed.apparent, found)
    return JointFit(
        log_value=log_value,
        covariance=storeys.total,
        shared_covariance=storeys.shared,
        ambiguity=np.clip(fixed.log_value(found) - log_value, -0.5, 0.5),
        mass_deviation=total_mass_deviation(structure, best.sizes),
        unexplained=best.unexplained,
        fixed_base=logs(lambda values: fixed.modes(values).frequency[:count]),
        flexible_base=logs(lambda values: model.modes(values).frequency[:count]),
        mass=fixed.cells(found)[0],
        damping=fixed.modes(found).damping,
        alpha=next(iter(np.exp(fixed.log_alpha(found)).tolist()), None),
        foundation=logs(model.foundation),
        fitted_models=founded_members(fixed, found, Foundation(*model.foundation(found).tolist())),
    )
