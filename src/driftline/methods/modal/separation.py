"""Which resonances are modes, and which are peaks of the load?

A peak of the load moves the structure in a blend of its modes, each in proportion to its gain at that
frequency, and may have any width. A mode has a shape of its own, unless the sensors cannot show that, and a
damping like that of other structures. Each way of dividing the peaks has a probability.
"""

from itertools import combinations

import numpy as np

from driftline._arrays import Array
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.models.line import modal_gains

_MOST_SUSPECTS = 6
# The share of a blend's squared length that modes which were not seen may hold.
_UNSEEN = np.array([0.002, 0.02, 0.2])[:, None, None, None]
# The density of a load peak's log width, which lies anywhere from 0.1 to 22 %.
LOG_WIDTH_DENSITY = -np.log(np.log(limit.BROADEST / limit.LEAST_DAMPING))


def log_hint(frequency: float, hint: float | None) -> float:
    """Return the log density, up to a constant, of a first `frequency` under the user's `hint` (Hz)."""
    # Student's t, since a hint may be plainly wrong.
    return 0.0 if hint is None else float(-4.5 * np.log1p((np.log(frequency / hint) / limit.HINT) ** 2 / 8))


def blend_density(shapes: Array, spread: Array) -> Array:
    """Return the log density of each unit shape (peak, channel) over that of any direction.

    It is taken for the direction of a Gaussian vector, whose `spread` has the shape (peak, channel, channel).
    """
    count = shapes.shape[1]
    spread = spread + _UNSEEN * np.eye(count) / count
    distance = np.sum(shapes * np.linalg.solve(spread, shapes[None, :, :, None])[..., 0], axis=2)
    each = -0.5 * (np.linalg.slogdet(spread)[1] + count * np.log(distance))
    return np.logaddexp.reduce(each) - np.log(len(each))


def mode_probabilities(peaks: list[IdentifiedMode], hint: float | None = None) -> Array:
    """Return the probability that each peak is a mode. `hint` is about where the first is, Hz."""
    if len(peaks) < 2:
        return np.ones(len(peaks))
    omega, damping, energy = np.array(
        [(one.peak.omega, one.peak.damping, one.peak.energy) for one in peaks]
    ).T
    shapes = np.array([one.shape for one in peaks])
    # Each channel counts alike, whatever its gain; and directions that no peak shows count as one.
    scale = 1 / np.sqrt(np.mean(shapes**2, axis=0) + 1e-12)
    axes = scale[:, None] * np.linalg.svd(shapes * scale)[2][: len(peaks) + 1].T
    length, count = np.linalg.norm(shapes @ axes, axis=1), axes.shape[1]
    shapes = shapes @ axes / length[:, None]
    errors = axes.T @ np.array([one.covariance for one in peaks]) @ axes / length[:, None, None] ** 2
    outer = shapes[:, :, None] * shapes[:, None]
    gains, earlier = np.abs(modal_gains(omega, omega, damping)) ** 2, np.tri(len(peaks), k=-1)
    as_mode = np.array([one.peak.log_plausibility for one in peaks])
    redundant = max(limit.REDUNDANT_SENSOR ** (count - 1), 1e-4)

    def likeness(weights: Array) -> Array:
        weights = weights / weights.sum(axis=1, keepdims=True).clip(1e-300)
        return blend_density(shapes, np.tensordot(weights, outer, 1) + errors)

    def score(is_mode: Array) -> float:
        forced = likeness(gains * is_mode) + np.log(limit.LOAD_PEAK) + LOG_WIDTH_DENSITY
        forced -= np.log1p(energy / energy[is_mode].max() / limit.OUTWEIGHING).clip(
            max=np.log(limit.OUTWEIGHING)
        )
        aliased = np.log(redundant) + likeness(earlier * is_mode)[is_mode][1:].clip(0).sum()
        first = log_hint(omega[is_mode][0] / (2 * np.pi), hint)
        return float(np.where(is_mode, as_mode, forced).sum() + np.logaddexp(0, aliased) + first)

    def without(some: tuple[int, ...]) -> Array:
        return ~np.isin(np.arange(len(peaks)), some)

    # What a measured input drives is a mode.
    alone = {(i,): score(without((i,))) for i, one in enumerate(peaks) if one.peak.driven < 0.5}
    suspects = sorted(i for (i,) in sorted(alone, key=lambda one: -alone[one])[:_MOST_SUSPECTS])
    several = (one for size in (0, *range(2, len(peaks))) for one in combinations(suspects, size))
    scores = alone | {some: score(without(some)) for some in several}
    logs = np.array(list(scores.values()))
    return (np.exp(logs - np.logaddexp.reduce(logs)) @ np.array(list(map(without, scores)))).clip(0, 1)
