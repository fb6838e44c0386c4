"""Sudden changes: notice one, find its time, and weigh where it may lie."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.methods.tracking import thresholds as limit
from driftline.methods.tracking.changes import ChangeDetector, Shift
from driftline.methods.tracking.gaussian import Gaussian, KalmanUpdate, converge, mixture
from driftline.methods.tracking.segment import Evidence, Segment

_JUMP = 0.25  # standard deviation of a jump in log stiffness
_MOST_REFITTED = 8


@dataclass(frozen=True, eq=False)
class Hypotheses:
    """The belief over all explanations, and for each its own belief, log odds and the values it moves."""

    belief: Gaussian
    beliefs: list[Gaussian]
    odds: Array
    moved: Array
    evidence: Evidence
    excess: float


class Jumps:
    """The explanations of a sudden change: one value, all between two sensors, all alike, or any mixture."""

    def __init__(self, detectors: list[ChangeDetector]) -> None:
        self.model = model = detectors[0].model
        self.groups = np.unique(np.vstack([detector.groups for detector in detectors]), axis=0)
        size = _JUMP / model.structure.exponent
        self.directions = model.directions(size * self.groups)
        self.anywhere = model.covariance(0.5 * size**2 * (np.eye(self.groups.shape[1]) + 0.5))

    def odds(self, update: KalmanUpdate) -> float:
        """Return the log odds of the best explanation against no change."""
        return max(float(update.odds_along(self.directions).max()), update.odds_of(self.anywhere))

    def weigh(self, segment: Segment, before: Gaussian, point: Array) -> Hypotheses:
        """Fit the likeliest explanations to a segment that follows the change."""
        evidence, scale = converge(segment, before.widened(self.anywhere), point, 8)
        rough = KalmanUpdate(before, evidence, 1 / scale).odds_along(self.directions)
        order = np.argsort(-rough, kind="stable")
        order = order[rough[order] > 0.6 * rough.max() - 3 * limit.RULED_OUT]
        updates = [KalmanUpdate(before.widened(self.anywhere), evidence, 1 / scale)]
        for rank, ways in enumerate(self.directions[order]):
            prior, own = before.widened(ways.T @ ways), evidence
            if rank < _MOST_REFITTED:
                own = converge(segment, prior, KalmanUpdate(prior, evidence, 1 / scale).mean, 4)[0]
            updates.append(KalmanUpdate(prior, own, 1 / scale))
        beliefs = [update.belief for update in updates]
        moved = np.vstack([np.zeros_like(self.groups[0]), self.groups[order]])
        odds = limit.SEVERAL * (moved.sum(axis=1) != 1) - 0.5 * np.array([update.cost for update in updates])
        belief = mixture(beliefs, special.softmax(odds))
        return Hypotheses(belief, beliefs, odds - odds.max(), moved, evidence, scale)

    def find(
        self, detector: ChangeDetector, hypotheses: Hypotheses, earlier: Array, misfit: float
    ) -> Shift | None:
        """Return the change of one motion that the hypotheses show since `earlier`, if it is beyond doubt."""
        best = int(np.argmax(hypotheses.odds))
        if not hypotheses.moved[best].any():
            return detector.find(hypotheses.belief, earlier, misfit)

        def measured(one: int) -> tuple[Array, Array]:
            return detector.measure(hypotheses.beliefs[one], earlier, hypotheses.moved[[one]], misfit)

        if detector.strength(*measured(best))[0] < 1:
            return None
        plausible = np.flatnonzero((hypotheses.odds > -limit.RULED_OUT) & hypotheses.moved.any(axis=1))
        chosen = np.asarray(hypotheses.moved[plausible].any(axis=0))
        if len(plausible) == 1 and detector.resolves(chosen, misfit):
            return detector.shift(hypotheses.belief, earlier, chosen, misfit, True)
        shift = detector.shift(hypotheses.belief, earlier, detector.around(chosen), misfit, False)
        alone = [float(measured(int(one))[0][0]) for one in plausible if hypotheses.moved[one].sum() == 1]
        return replace(shift, alone=max(alone, key=abs)) if alone and not shift.placed else shift


def onset(segment: Segment, before: Array, after: Array) -> int:
    """Return the row of a segment from which the unknowns `after` explain it better than `before`."""
    points = map(segment.model.parameters.bounded, (before, after))
    early, late = (segment.energy(segment.evidence(point)) for point in points)
    return int(np.argmin(np.cumsum(early - late)))
