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
        model, agreement, pairs = found.model, found.best.agreement, found.pairs
        height = model.structure.elevation[1:] / model.structure.elevation[-1]
        system = found.best.system
        mass, natural, vectors = system.mass.diagonal(), system.omega.copy(), system.vectors.copy()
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


def mode_estimates(found: UpdatedModel, modal: ModalModel) -> ModeEstimates:
    """Return the modes up to the highest one found. Those missed are the model's, with wide intervals."""
    agreement, count = found.best.agreement, max(found.pairs) + 1
    logs = found.covariance.propagate(
        lambda one: np.log(found.model.system(one).omega[:count]), found.structural
    )
    frequency = np.hypot(logs.deviation, 0.03)
    damping = np.ones(count)
    for (mode, identified), crowding in zip(found.pairs.items(), agreement.crowding, strict=True):
        frequency[mode] = np.hypot(identified.peak.deviation[0], 0.5 * identified.peak.damping * crowding)
        damping[mode] = np.hypot(identified.peak.deviation[1], 0.6 * crowding)
    modes = Modes.from_eigen(modal.natural[:count], modal.damping[:count], modal.vectors[:, :count])
    log_frequency = Uncertain(np.log(modes.frequency), np.sqrt(frequency**2 + found.unreal))
    return ModeEstimates(log_frequency, Uncertain(modes.damping, damping * modes.damping), modes.shape)


def _scatter(found: UpdatedModel, momentum: Array, vectors: Array) -> Array:
    draws = found.model.parameters.draws_around(found.structural, found.covariance.total, _DRAWS)
    drawn = np.array([found.model.system(draw).vectors[:, : vectors.shape[1]] for draw in draws])
    signs = np.sign(np.einsum("dfm,fm->dm", drawn, momentum[:, : vectors.shape[1]]))
    offsets = drawn * signs[:, None] - vectors
    return np.einsum("dfm,dgm->mfg", offsets, offsets) / len(draws)
