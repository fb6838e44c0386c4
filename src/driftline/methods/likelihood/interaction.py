"""The default estimator for a building on a flexible base, with the free field as one more noisy sensor."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from driftline._arrays import Array
from driftline.inference.prior import Prior
from driftline.methods.likelihood.caveats import total_mass_deviation
from driftline.methods.likelihood.families import Family, ModalFamily, Transfer
from driftline.methods.likelihood.fit import fit_from, fitted_band, with_rivals
from driftline.methods.likelihood.start import Start, Survey, stage, stage_prior
from driftline.methods.outcome import Uncertain
from driftline.methods.readout import Readout
from driftline.methods.structure import Structure
from driftline.models.interaction import Foundation, Superstructure
from driftline.models.line import Modes
from driftline.records.observations import Observations
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge

_NUDGE = 1e-7
_MODES = 3
_FREE_FIELD, _ROCKING, _FOUNDATION = range(3)


@dataclass(frozen=True, eq=False)
class JointFit:
    """What the joint fit found.

    Attributes
    ----------
    log_value, covariance, shared_covariance, ambiguity, mass_deviation, unexplained
        As in `Outcome`, for the storeys on a fixed base.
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


class InteractionFamily(Family):
    """The unknowns of a fixed-base building, then the logs of six ratios that describe its foundation.

    They are the sway and the rocking flexibility as shares of the building's, the damping ratio of each at
    the reference frequency, and factors on the foundation's mass and on the rotary inertia.
    """

    def __init__(
        self, building: Structure, frequency: float, mass: float | None, inertia: float | None
    ) -> None:
        self.fixed = ModalFamily(building, frequency)
        self.reference = self.fixed.reference
        levels = len(building.mass) + 2
        self.structure = replace(building, positions=np.arange(levels + 1.0), mass=np.ones(levels))
        total, height = building.mass.sum(), building.elevation[-1]
        self.springs = self.reference**2 * np.array(
            [0.85 * total, building.mass @ building.elevation[1:] ** 2]
        )
        self.inertias = np.array([mass or building.mass[0], inertia or total * (0.2 * height) ** 2])
        spread = [2, 2, 1.2, 1.2, 0.05 if mass else 0.7, 0.05 if inertia else 1.2]
        foundation = Prior.block("foundation", 6, spread, np.log([0.1, 0.1, 0.08, 0.03, 1, 1]), -9, 4)
        # Rocking is now the foundation's, so the fixed-base family's own is switched off.
        deviation = self.fixed.prior.deviation.copy()
        deviation[self.fixed.mass_slice.stop + 2] = 1e-9
        self.prior = replace(self.fixed.prior, deviation=deviation).join(foundation)

    def foundation(self, values: Array) -> Array:
        """Return the fields of `Foundation`."""
        flexibility, damping, factors = np.exp(values[-6:]).reshape(3, 2)
        springs = self.springs / flexibility
        return np.concatenate([springs, 2 * damping * springs / self.reference, self.inertias * factors])

    def modes(self, values: Array) -> Modes:
        return self._above(values).modes(Foundation(*self.foundation(values)))

    def transfer(self, values: Array, levels: Array, derivatives: bool = False) -> Transfer:
        trials = values + _NUDGE * np.eye(len(values) + 1, len(values), -1) if derivatives else [values]
        models = [(self._above(trial), Foundation(*self.foundation(trial))) for trial in trials]

        def at(omega: Array) -> tuple[Array, Array]:
            motions = np.stack([above.transfer(base, omega)[:, levels] for above, base in models], axis=2)
            return motions[:, :, 0], (motions[:, :, 1:] - motions[:, :, :1]) / _NUDGE

        return at

    def _above(self, values: Array) -> Superstructure:
        mass, natural, vectors, damping = self.fixed.eigensystem(values[:-6])
        return Superstructure(mass, self.fixed.structure.elevation[1:], natural, vectors, damping)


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
    levels = np.append([_FREE_FIELD, _ROCKING][: len(extra)], own.levels[keep] + _FOUNDATION)
    sensors = Readout(levels, np.zeros(len(levels)), np.append([0] * len(extra), own.integrations[keep]))
    values = np.column_stack([*extra, fitted.values[:, keep]])
    spectra = Spectra(bridge(values) / np.nanstd(free_field), fitted.dt)
    survey = Survey.of(spectra, sensors, band)

    family = InteractionFamily(structure, frequency, *inertias)
    starts = []
    for sway, tilt in product((0.05, 0.5), (0.03, 0.7)):
        guess = family.prior.mean.copy()
        guess[family.prior.where("stiffness")] += np.log1p(tilt)
        guess[-6:-4] = np.log([sway, tilt / (1 + tilt)])
        guess = stage(survey, family, stage_prior(family), guess)
        starts.append(Start(family, guess, survey.score(family, guess)))
    starts.sort(key=lambda start: start.score)
    missing = np.isnan(values)
    first = fit_from(starts[0], spectra, missing, survey, fitted_band(survey, starts[0]))
    best, covariance = with_rivals(first, starts[:2], missing)

    def logs(function: Callable[[Array], Array]) -> Uncertain:
        value, spread = best.propagate(lambda values: np.log(function(values)), covariance.total)
        return Uncertain(value, np.sqrt(spread.diagonal().clip(0)))

    def storeys(values: Array) -> Array:
        return family.fixed.apparent(values[:-6])

    log_value, total = best.propagate(storeys, covariance.total)
    mass, _, _, damping = family.fixed.eigensystem(best.structural[:-6])
    count = min(_MODES, len(structure.mass))
    return JointFit(
        log_value=log_value,
        covariance=total,
        shared_covariance=best.propagate(storeys, covariance.shared)[1],
        ambiguity=np.clip(family.fixed.log_value(best.structural) - log_value, -0.5, 0.5),
        mass_deviation=total_mass_deviation(structure, best.prior.sizes),
        unexplained=best.unexplained,
        fixed_base=logs(lambda values: family.fixed.modes(values[:-6]).frequency[:count]),
        flexible_base=logs(lambda values: family.modes(values).frequency[:count]),
        mass=mass,
        damping=damping,
        alpha=next(iter(np.exp(family.fixed.log_alpha(best.structural)).tolist()), None),
        foundation=logs(family.foundation),
    )
