"""All the modes of the fitted building, corrected to agree with the peaks that were measured."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.ambient.updating import UpdatedModel
from driftline.methods.outcome import ModeEstimates, Uncertain
from driftline.models.line import Modes
from driftline.signals.fourier import hats

_DRAWS = 12
_UNCERTAIN_MODES = 12


@dataclass(frozen=True, eq=False)
class ModalModel:
    """A building as its modes.

    Attributes
    ----------
    height, mass : ndarray, shape (floor,)
        Over that of the roof, and kg.
    natural, damping : ndarray, shape (mode,)
        rad/s, and ratios.
    vectors : ndarray, shape (floor, mode)
        Of unit modal mass.
    scatter : ndarray, shape (mode, floor, floor)
        The covariance of the lowest vectors.
    """

    height: Array
    mass: Array
    natural: Array
    damping: Array
    vectors: Array
    scatter: Array

    @classmethod
    def of(cls, found: UpdatedModel) -> Self:
        """Take the measured frequencies and damping, and bend the shapes towards the measured ones."""
        family, agreement, pairs = found.family, found.best.agreement, found.pairs
        height = family.structure.elevation[1:] / family.structure.elevation[-1]
        mass, natural, vectors = family.eigen(found.structural)
        scatter = _scatter(found, vectors * mass[:, None], vectors[:, :_UNCERTAIN_MODES])
        peaks = [identified.peak for identified in pairs.values()]
        damping = np.interp(np.arange(len(natural)), list(pairs), [peak.damping for peak in peaks])
        natural[list(pairs)] = [peak.omega for peak in peaks]
        placed, place, repeats = np.unique(agreement.levels, return_inverse=True, return_counts=True)
        spreading = hats(height, np.append(0, height[placed - 1]))[:, 1:][:, place] / repeats[place]
        residual = agreement.residuals(found.best.values)[0][:, 1:]
        for number, (mode, target) in enumerate(zip(agreement.modes, agreement.targets, strict=True)):
            real = 1 - target.variance[1:] / np.maximum(residual[number] ** 2, target.variance[1:])
            size = np.linalg.norm(vectors[agreement.levels - 1, mode])
            size *= np.sign(target.identified.shape @ vectors[agreement.levels - 1, mode])
            vectors[:, mode] -= size * spreading @ target.tangents @ (real * residual[number])
        return cls(height, mass, natural, damping, vectors, scatter)


def mode_estimates(found: UpdatedModel, model: ModalModel) -> ModeEstimates:
    """Return the modes up to the highest one found. Those missed are the model's, with wide intervals."""
    agreement, count = found.best.agreement, max(found.pairs) + 1
    jacobian = found.jacobian(lambda values: np.log(found.family.eigen(values)[1][:count]))
    frequency = np.sqrt(np.diag(jacobian @ found.covariance.total @ jacobian.T) + 0.03**2)
    damping = np.ones(count)
    for (mode, identified), crowding in zip(found.pairs.items(), agreement.crowding, strict=True):
        frequency[mode] = np.hypot(identified.peak.deviation[0], 0.5 * identified.peak.damping * crowding)
        damping[mode] = np.hypot(identified.peak.deviation[1], 0.6 * crowding)
    modes = Modes.from_eigen(model.natural[:count], model.damping[:count], model.vectors[:, :count])
    return ModeEstimates(
        Uncertain(np.log(modes.frequency), frequency),
        Uncertain(modes.damping, damping * modes.damping),
        modes.shape,
    )


def _scatter(found: UpdatedModel, momentum: Array, vectors: Array) -> Array:
    family, count = found.family, found.family.count
    draws = family.prior.draws_around(found.structural, found.covariance.total[:count, :count], _DRAWS)
    drawn = np.array([family.eigen(draw)[2][:, : vectors.shape[1]] for draw in draws])
    signs = np.sign(np.einsum("dfm,fm->dm", drawn, momentum[:, : vectors.shape[1]]))
    offsets = drawn * signs[:, None] - vectors
    return np.einsum("dfm,dgm->mfg", offsets, offsets) / len(draws)
