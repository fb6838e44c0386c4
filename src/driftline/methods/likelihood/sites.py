"""What the estimator does for soil alone: it takes scattering as normal, and gives the profile."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.inference.posterior import Covariance
from driftline.inference.projection import project
from driftline.methods.likelihood import thresholds as limit
from driftline.methods.likelihood.fit import Fit
from driftline.methods.outcome import ProfileEstimate
from driftline.models.profile import ProfileModel
from driftline.signals.fourier import smooth

_PAIRS_OF_DRAWS = 150


def with_unseen_errors(fit: Fit, covariance: Covariance) -> Covariance:
    """Add the errors of log Vs that leave no residual.

    An event's oblique and scattered waves move all layers alike. Each layer's travel time also errs as far as
    its true boundaries fall inside sublayers.
    """
    model = fit.model
    if not isinstance(model, ProfileModel):
        return covariance
    layers, total = model.parameters.where("stiffness"), covariance.total.copy()
    edges = _layer_boundaries(model)
    unresolved = (
        model.profile(fit.structural).roughness(edges, edges) @ model.spread / model.spread.sum(axis=0)
    )
    total[np.ix_(layers, layers)] += (limit.WAVE_FIELD * fit.unexplained) ** 2
    total[layers, layers] += (limit.UNRESOLVED * unresolved) ** 2
    return replace(covariance, total=total)


def wave_correlation(fit: Fit) -> float:
    """Return the correlation of the deepest record with what the profile makes of the others.

    Both are whitened. Scattering lowers it, but only records that share no plane wave bring it near 0.
    """
    objective = fit.objective
    transmissibility = replace(objective, discrepancy=None).terms(fit.structural)[0]
    others = np.arange(len(fit.sensors.levels)) != (deepest := np.argmin(fit.sensors.levels))
    top = project(transmissibility[:, others], objective.lines[:, others], objective.variance[:, others])
    pair = np.column_stack(
        [objective.lines[:, deepest], transmissibility[:, deepest, 0] * top.amplitude[:, 0]]
    )
    pair /= np.sqrt(smooth(np.abs(pair) ** 2)).clip(1e-150)
    weight = _octave_weight(fit)
    sizes = np.sqrt(weight @ np.abs(pair) ** 2)
    return float(weight @ (pair[:, 0] * pair[:, 1].conj()).real / max(sizes.prod(), 1e-300))


def least_correlation(fit: Fit) -> float:
    """Return the `wave_correlation` that shows a wave. Few lines can be fitted to one by chance."""
    weight = _octave_weight(fit)
    chance = np.linalg.norm(weight) / max(weight.sum(), 1e-300)
    return max(limit.LEAST_WAVE_CORRELATION, limit.BEYOND_CHANCE * float(chance))


def _octave_weight(fit: Fit) -> Array:
    """Every octave counts about the same, as scattering takes over in the many lines of the highest."""
    return fit.objective.weight / (fit.objective.omega + fit.model.reference)


def profile_of(fit: Fit, covariance: Array) -> ProfileEstimate | None:
    """Return the fitted soil. Its boundaries move with the unknowns, so its uncertainty comes from draws."""
    model = fit.model
    if not isinstance(model, ProfileModel):
        return None
    draws = model.parameters.draws_around(fit.structural, covariance, _PAIRS_OF_DRAWS)
    best = model.profile(fit.structural)
    # The fit shares each step between two places that one pair of sensors cannot tell apart. Soil does not.
    rivals = best.mirrored() if len(model.structure.positions) == 2 else []
    found = ProfileEstimate.of(best, [model.profile(draw) for draw in draws], rivals)
    if found.vs30 is None:
        return found
    # No sensor holds the time down to 30 m, so a misplaced step counts there in full.
    unresolved = (
        found.profile.roughness(np.array([0.0, 30.0]), _layer_boundaries(model))[0] * limit.UNIFORM_PLACE
    )
    return replace(found, vs30=(found.vs30[0], float(np.hypot(found.vs30[1], unresolved))))


def _layer_boundaries(model: ProfileModel) -> Array:
    """Return the depths of the job's boundaries, from 0 down."""
    structure = model.structure
    return structure.positions[np.diff(structure.part, prepend=-1, append=-1) != 0][::-1]
