"""Starting points in three dimensions: the peaks that may be the first modes of the sways and of twist."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.agreement import Target, undamped_model
from driftline.models.classical import ClassicalModel
from driftline.models.readout import Readout
from driftline.models.structure import Structure

_MOST_STARTS = 6


def first_modes(
    peaks: tuple[Target, ...], structure: Structure, sensors: Readout
) -> list[tuple[tuple[Target, ...], ClassicalModel, Array]]:
    """Return the lowest sets of a peak for each motion, each with a model and unknowns that have those modes.

    Raises AnalysisError if there is none: higher modes alone do not tell how stiff a motion is.
    """
    assert structure.plan is not None
    motions = list(structure.plan.motions)
    height = structure.elevation[sensors.levels, None] / structure.elevation[-1]
    rising = sensors.weights[:, motions] * np.sin(height)
    shapes = np.array([target.identified.shape for target in peaks]).T
    omega = np.array([target.identified.peak.omega for target in peaks])
    vectors = np.linalg.lstsq(rising, shapes, rcond=None)[0]
    likely = np.flatnonzero(((rising @ vectors) ** 2).sum(axis=0) > limit.LIKE_A_FIRST_MODE)
    vectors /= np.linalg.norm(vectors, axis=0) + 1e-300
    sets = [
        own
        for own in map(list, combinations(likely, len(motions)))
        if abs(np.linalg.det(vectors[:, own])) > limit.DISTINCT_MOTIONS
        and omega[own[-1]] < limit.WIDEST_FIRST_MODES * omega[own[0]]
    ]
    if not sets:
        raise AnalysisError("The records do not show a first mode of each sway and of twist.")
    return [
        (tuple(peaks[i] for i in own), *_with_modes(structure, omega[own], vectors[:, own]))
        for own in sorted(sets, key=sum)[:_MOST_STARTS]
    ]


def _with_modes(structure: Structure, omega: Array, vectors: Array) -> tuple[ClassicalModel, Array]:
    """Return a building of like storeys, whose K over the motions is V omega^2 V' with V made orthogonal."""
    assert structure.plan is not None
    left, _, right = np.linalg.svd(vectors)
    stiffness = left @ right * omega**2 @ (left @ right).T
    sways = stiffness.diagonal()[:-1]
    offsets = stiffness[-1, :-1] / sways
    squares = np.append(sways, 1 / np.linalg.inv(stiffness)[-1, -1])
    plan = replace(structure.plan, factors=squares[:, None] / squares.min())
    model = undamped_model(replace(structure, plan=plan), np.sqrt(squares.min()) / (2 * np.pi))
    values, signs = model.parameters.mean.copy(), 2 * np.array(plan.motions[:-1]) - 1
    values[model.parameters.where("centre")] = np.repeat(signs * offsets, len(structure.mass))
    return model, values
