"""All the modes of the fitted building, corrected to agree with the peaks that were measured."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.posterior import rival_weight
from driftline.methods.ambient.updating import UpdatedModel
from driftline.methods.outcome import OWN_SHARE, ModeEstimates, Uncertain
from driftline.models.line import Modes
from driftline.models.readout import Dofs
from driftline.signals.fourier import hats

_DRAWS = 12
_UNCERTAIN_MODES = 12
_SHORTEST_ARM = 0.1  # in radii of gyration: sensors that are closer would turn their errors into twist


@dataclass(frozen=True, eq=False)
class ModalModel:
    """A building as its modes. A *floor* is one of `dofs` that is no input.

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

    dofs: Dofs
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
        by_level = model.structure.elevation / model.structure.elevation[-1]
        level, rows = model.dofs.level[model.dofs.inputs :], agreement.rows
        system = found.best.system
        mass, natural, vectors = system.mass.diagonal(), system.omega.copy(), system.vectors.copy()
        scatter = _scatter(found, vectors * mass[:, None], vectors[:, :_UNCERTAIN_MODES])
        peaks = [pairs[mode].peak for mode in sorted(pairs)]
        damping = np.interp(np.arange(len(natural)), sorted(pairs), [peak.damping for peak in peaks])
        natural[sorted(pairs)] = [peak.omega for peak in peaks]
        placed = np.unique(agreement.sensors.levels)
        between = np.kron(
            hats(by_level[1:], np.append(0, by_level[placed]))[:, 1:], np.eye(agreement.motions)
        )
        spreading = between @ np.linalg.pinv(rows[:, np.isin(level, placed)], _SHORTEST_ARM)
        residual = agreement.residuals(found.best.values)[0][:, 1:]
        for number, (mode, target) in enumerate(zip(agreement.modes, agreement.targets, strict=True)):
            real = 1 - target.variance[1:] / np.maximum(residual[number] ** 2, target.variance[1:])
            size = np.linalg.norm(rows @ vectors[:, mode])
            size *= np.sign(target.identified.shape @ rows @ vectors[:, mode])
            vectors[:, mode] -= size * spreading @ target.tangents @ (real * residual[number])
        return cls(model.dofs, by_level[level], mass, natural, damping, vectors, scatter)


def listed_modes(found: UpdatedModel) -> list[int]:
    """Return the modes to report, the lowest first: all up to the highest one found.

    In three dimensions the higher modes crowd, and some are always missed. So each motion has its first mode,
    and further ones until one is missed.
    """
    if found.best.agreement.motions == 1:
        return list(range(max(found.pairs) + 1))
    is_own, omega = found.model.shares(found.structural) > OWN_SHARE, found.best.system.omega
    missed = ~np.isin(np.arange(len(omega)), list(found.pairs))
    ended = np.logical_or.accumulate(is_own & missed[:, None])
    kept = {*is_own.argmax(axis=0).tolist(), *np.flatnonzero(~(is_own & ended).any(axis=1)).tolist()}
    return sorted(kept, key=lambda mode: omega[mode] if missed[mode] else found.pairs[mode].peak.omega)


def mode_estimates(found: UpdatedModel, modal: ModalModel) -> ModeEstimates:
    """Return the `listed_modes`. Those missed are the model's, with wide intervals."""
    agreement, order = found.best.agreement, listed_modes(found)
    shares, count = found.model.shares(found.structural), max(*found.pairs, *order) + 1
    logs = found.covariance.propagate(
        lambda one: np.log(found.model.system(one).omega[:count]), found.structural
    )
    frequency = np.hypot(logs.deviation, 0.03)
    damping = np.ones(count)
    unseen = np.delete(found.best.system.omega, list(found.pairs))
    for (mode, identified), crowding in zip(found.pairs.items(), agreement.crowding, strict=True):
        if agreement.motions > 1:  # a mode of another motion may lie beneath this one
            gap = np.abs(np.log(unseen / identified.peak.omega)).min(initial=np.inf)
            crowding = max(crowding, identified.peak.damping / max(gap, identified.peak.damping))
        frequency[mode] = np.hypot(identified.peak.deviation[0], identified.peak.damping * crowding)
        damping[mode] = np.hypot(identified.peak.deviation[1], 0.6 * crowding)
    vectors = np.pad(modal.vectors[:, order], ((modal.dofs.inputs - 1, 0), (0, 0)))
    modes = Modes.from_eigen(modal.natural[order], modal.damping[order], vectors)
    # Rivals that put a mode at one frequency count together.
    offsets = np.array([np.log(one.omega[order] / found.best.omega[order]) for one in found.readings])
    chances, sizes = np.array(list(found.readings.values())), np.abs(offsets)
    as_far = np.einsum("r,srm->sm", chances, sizes[None] >= sizes[:, None])
    variance = frequency[order] ** 2 + np.max(rival_weight(as_far) * sizes**2, axis=0) + found.unreal
    log_frequency = Uncertain(np.log(modes.frequency), np.sqrt(variance))
    ratios = Uncertain(modes.damping, damping[order] * modes.damping)
    return ModeEstimates(log_frequency, ratios, modes.shape, shares[order])


def _scatter(found: UpdatedModel, momentum: Array, vectors: Array) -> Array:
    draws = found.model.parameters.draws_around(found.structural, found.covariance.total, _DRAWS)
    drawn = np.array([found.model.system(draw).vectors[:, : vectors.shape[1]] for draw in draws])
    signs = np.sign(np.einsum("dfm,fm->dm", drawn, momentum[:, : vectors.shape[1]]))
    offsets = drawn * signs[:, None] - vectors
    return np.einsum("dfm,dgm->mfg", offsets, offsets) / len(draws)
