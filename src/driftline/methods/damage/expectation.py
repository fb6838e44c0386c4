"""What the current stiffnesses should be if nothing is damaged, learned from the baselines.

A sound structure's log stiffnesses are a mean, plus a slope on each condition (shaking, temperature) common
to all parts, plus scatter from event to event: some common to all parts, some each part's own. The sizes of
slopes and scatter are averaged over a grid, weighted by how well each explains the baselines.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from driftline._arrays import Array, symmetric_root
from driftline.methods.damage import thresholds


@dataclass(frozen=True, eq=False)
class Identification:
    """One identification of a structure.

    Attributes
    ----------
    log_stiffness : ndarray, shape (part,)
    own, shared : ndarray, shape (part, part)
        The covariance of its errors that differ from record to record, and of those that do not.
    conditions : ndarray, shape (condition,)
        Scaled so that a change of 1 is an ordinary one.
    realism : float
        From 0, if a linear model explains the records, to 1.
    """

    log_stiffness: Array
    own: Array
    shared: Array
    conditions: Array
    realism: float


@dataclass(frozen=True, eq=False)
class Expectation:
    """The log stiffnesses expected of the sound structure now, and the covariance of the current ones.

    `scatter` is the standard deviation from event to event that is common to all parts, and `slopes` the
    change in log stiffness for a unit of each condition.
    """

    log_stiffness: Array
    covariance: Array
    scatter: float
    slopes: Array


def expect(baselines: list[Identification], current: Identification) -> Expectation:
    """Return what the baselines predict for the conditions of `current`.

    Baseline b has x_b = mean + slopes . (c_b - c) + e_b, with e_b ~ N(0, error_b + common^2 + own^2 I).
    The mean and slopes come by generalised least squares, for each size of scatter and slope.
    """
    parts, conditions = len(current.log_stiffness), len(current.conditions)
    realism = max(state.realism for state in (*baselines, current))
    # Systematic errors cancel as far as they have the same effect on each result.
    typical = np.mean([symmetric_root(state.shared) for state in baselines], axis=0)
    errors = [_error(state, typical) for state in baselines]
    centre = np.mean([state.log_stiffness for state in baselines], axis=0)
    differences = [state.conditions - current.conditions for state in baselines]
    designs = [np.hstack([np.eye(parts), np.tile(one, (parts, 1))]) for one in differences]
    grids, sizes = [], (thresholds.COMMON_SCATTER, thresholds.OWN_SCATTER, thresholds.SLOPE)
    for values, ideal, real in zip(sizes, thresholds.IDEAL, thresholds.REAL, strict=True):
        unlearnable = np.eye(len(ideal))[0] if len(baselines) == 1 else np.array(ideal)
        prior = (1 - realism) * unlearnable + realism * np.array(real)
        grids.append(np.column_stack([values, prior])[prior > 0])
    commons, owns, slopes = grids

    weights, means, covariances, scatters = [], [], [], []
    for (common, first), (own, second) in product(commons, owns):
        scatter = common**2 + own**2 * np.eye(parts)
        information, gradient, misfit = np.zeros((parts + conditions,) * 2), np.zeros(parts + conditions), 0.0
        for state, error, design in zip(baselines, errors, designs, strict=True):
            inverse, offset = np.linalg.inv(error + scatter), state.log_stiffness - centre
            information += design.T @ inverse @ design
            gradient += design.T @ inverse @ offset
            misfit += offset @ inverse @ offset - np.linalg.slogdet(inverse)[1]
        for slope, third in slopes:
            precision = information + np.diag(np.append(np.zeros(parts), np.full(conditions, slope**-2)))
            posterior = np.linalg.inv(precision)
            mean = posterior @ gradient
            volume = np.linalg.slogdet(precision)[1] + 2 * conditions * np.log(slope)
            weights.append(np.log(first * second * third) - (misfit - gradient @ mean + volume) / 2)
            means.append(mean)
            covariances.append(posterior[:parts, :parts] + scatter)
            scatters.append(common**2)
    weight = np.exp(np.array(weights) - np.logaddexp.reduce(weights))
    mean = weight @ np.array(means)
    offsets = (np.array(means) - mean)[:, :parts]
    covariance = np.tensordot(weight, covariances, 1) + offsets.T * weight @ offsets
    covariance += _error(current, typical)
    return Expectation(centre + mean[:parts], covariance, float(np.sqrt(weight @ scatters)), mean[parts:])


def _error(state: Identification, typical: Array) -> Array:
    """Return the covariance of a state's error that does not cancel."""
    own, apart = symmetric_root(state.own), symmetric_root(state.shared) - typical
    # A wide linearised error is also curved, which spills into the directions that look precise.
    curvature = 0.5 * (state.own + state.shared).diagonal() ** 2
    return own @ own + apart @ apart + np.diag(curvature + thresholds.LEAST_ERROR**2)
