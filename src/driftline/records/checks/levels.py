"""Sensors whose motion does not belong where they are listed, on a structure shaken at its base.

The lower a point is, the lower the frequency of its first node. That holds for any stiffness, so a soft or
damaged storey changes the travel times but never their order.
"""

from itertools import combinations

import numpy as np

from driftline._arrays import Array
from driftline.records.checks.calibration import against_top
from driftline.records.checks.pair import PairComparison
from driftline.records.checks.repair import Repair
from driftline.records.checks.survey import SensorSurvey, most_involved

_NODE = 0.3  # of the top's motion, below which a sensor is at a node
_MARGIN = 0.05  # of the top's motion, by which one sensor must exceed another
_SIGMAS = 4.0
_SAME_FLOOR = 0.4  # of the squared travel time, by which twist can make the sensors of one floor differ
_PLAUSIBLE = 0.25  # of the height, between a listed place and the one that the travel time gives


class Ladder:
    """The order of the sensors as their records show it."""

    def __init__(self, survey: SensorSurvey) -> None:
        self.survey = survey
        self.top, self.found = against_top(survey)
        self.sensors = sorted([self.top, *self.found], key=survey.height)
        # A sensor close to the top, on either side, gives little more than the difference of the squares.
        squares = {i: c.travel**2 - c.reference_travel**2 for i, c in self.found.items()} | {self.top: 0.0}
        self.above = {
            (i, j) if squares[i] < squares[j] else (j, i)
            for i, j in combinations(self.sensors, 2)
            if self._clearly_above(*sorted((i, j), key=squares.__getitem__))
        }
        self.squares = {i: max(square, 0.0) for i, square in squares.items()}

    def _clearly_above(self, upper: int, lower: int) -> bool:
        """Return whether `upper` moves more than `lower` around the first node of `lower`."""
        if lower == self.top:
            found = self.found[upper]
            near = found.ratio.value[found.ratio.omega * found.reference_travel < 1.9]
            return found.travel < 0.7 * found.reference_travel and (1 / near).real.min() < _NODE
        low = self.found[lower]
        omega, shape, error = _shape(low)
        other, other_error = np.ones(len(omega)), np.zeros(len(omega))
        band = (omega * low.travel > 0.6) & (omega * low.travel < 1.9)
        if upper != self.top:
            known, *columns = _shape(self.found[upper])
            other, other_error = (np.interp(omega, known, column) for column in columns)
            band &= (omega >= known[0]) & (omega <= known[-1])
        # Twist makes one side of a floor move more than the other, but does not bring either to rest.
        if band.sum() < 3 or shape[band].min() > _NODE:
            return False
        weight = 1 / (error[band] ** 2 + other_error[band] ** 2 + 0.01**2)
        lead = np.average((other - shape)[band], weights=weight)
        margin = _MARGIN * (1 + np.average(np.abs(shape[band]), weights=weight))
        return bool(
            lead > max(margin, _SIGMAS / np.sqrt(weight.sum())) and np.median((other - shape)[band]) > margin
        )

    def clashes(self, heights: dict[int, float]) -> list[tuple[int, int]]:
        """Return the pairs that would be upside down at these heights."""
        return sorted((i, j) for i, j in self.above if heights[i] < heights[j])

    def seeming_heights(self, heights: dict[int, float]) -> dict[int, float]:
        """Return where the travel times put each sensor in a uniform structure with these sensor heights."""
        start, end = (1 - max(heights.values())) ** 2, (1 - min(heights.values())) ** 2
        longest = max(self.squares.values()) or 1.0
        return {i: 1 - float(np.sqrt(start + (end - start) * s / longest)) for i, s in self.squares.items()}


def _shape(found: PairComparison) -> tuple[Array, Array, Array]:
    """Return the frequencies, the motion in phase with the top's as a share of it, and its error."""
    ratio = found.ratio
    turned = ratio.value * np.exp(1j * ratio.omega * (found.delay - found.lag)) * np.sign(found.gain)
    return ratio.omega, turned.real, ratio.error * np.abs(ratio.value)


def check_levels(survey: SensorSurvey) -> None:
    """Exchange two sensors whose places were mixed up, and set aside others that are out of order."""
    ladder = Ladder(survey)
    heights = {i: survey.height(i) for i in ladder.sensors}
    for stray in _strays_on_floors(ladder, heights):
        del heights[stray]
        ladder.above = {pair for pair in ladder.above if stray not in pair}
    clashes = ladder.clashes(heights)
    if not clashes or _exchange(ladder, heights, clashes):
        return
    noun = survey.line.noun
    involved = sorted({i for pair in clashes for i in pair})
    ordered = [(i, j) for i, j in ladder.above if heights[i] > heights[j]]
    if len(clashes) > len(ordered) and len(involved) > 2:
        text = (
            f"Sensors {survey.names(involved)} seem to be at the wrong {noun}s: those listed lower move like "
            f"higher ones. Check each '{noun}'; "
            + ("level 0 is the ground." if noun == "level" else "depth 0 is the surface.")
        )
        survey.propose(Repair((), survey.notice("wrong-level", involved, text), refuses=True))
        return
    seeming = ladder.seeming_heights(heights)
    while clashes:
        worst = most_involved(clashes)
        astray = {i: abs(seeming[i] - heights[i]) for i in worst}
        worst = [i for i in worst if astray[i] > max(astray.values()) - 2 * _PLAUSIBLE]
        fault = (
            f"{'Sensors' if len(worst) > 1 else 'Sensor'} {survey.names(worst)} may be at the wrong {noun}: "
            f"the motion is out of order with that at other {noun}s."
        )
        if survey.needed(worst):
            fault += f" The analysis cannot do without it. Check each '{noun}'."
            survey.propose(Repair((), survey.notice("wrong-level", worst, fault), refuses=True))
            return
        survey.set_aside("wrong-level", worst, fault)
        clashes = [pair for pair in clashes if not set(pair) & set(worst)]


def _strays_on_floors(ladder: Ladder, heights: dict[int, float]) -> list[int]:
    """Set aside each sensor that moves unlike a neighbour on its floor whose motion does suit the floor."""
    survey = ladder.survey
    seeming = ladder.seeming_heights(heights)
    apart = _SAME_FLOOR * max(ladder.squares.values())
    strays = []
    for pair in sorted(ladder.above):
        if heights[pair[0]] != heights[pair[1]] or ladder.squares[pair[1]] - ladder.squares[pair[0]] < apart:
            continue
        sound, stray = sorted(pair, key=lambda i: abs(seeming[i] - heights[i]))
        if heights[stray] == max(heights.values()) < 1:
            survey.report(
                "wrong-level",
                pair,
                f"Sensors {survey.names(pair)} are listed at one {survey.line.noun} but move very "
                f"differently. One may be at the wrong {survey.line.noun}.",
            )
        elif stray not in strays and abs(seeming[sound] - heights[sound]) < _PLAUSIBLE:
            strays.append(stray)
            survey.set_aside(
                "wrong-level",
                [stray],
                f"Sensor {survey.names([stray])} may be at the wrong {survey.line.noun}: it is listed at "
                f"{survey.line.place(survey.traces[stray])}, but moves like a much "
                f"{'higher' if stray == pair[0] else 'lower'} point than another sensor there.",
            )
    return strays


def _exchange(ladder: Ladder, heights: dict[int, float], clashes: list[tuple[int, int]]) -> bool:
    """Exchange the one pair that puts all in order, unless a single misplaced sensor may be the cause."""
    survey = ladder.survey
    seeming = ladder.seeming_heights(heights)
    cures = [(i, j) for i, j in clashes if not ladder.clashes(heights | {i: heights[j], j: heights[i]})]
    if len(cures) != 1:
        return False
    first, second = pair = cures[0]
    both_wrong = all(any(i not in clash for clash in clashes) for i in pair)
    suits = all(abs(seeming[i] - heights[j]) < _PLAUSIBLE for i, j in (pair, pair[::-1]))
    if not (both_wrong or (suits and survey.needed(pair))):
        return False
    old = survey.traces[first], survey.traces[second]
    notice = survey.notice(
        "wrong-level",
        pair,
        f"Sensors {survey.names(pair)} are listed at the wrong {survey.line.noun}s: each moves as the other "
        "should. Confirm this and correct the job.",
    )
    action = f"They were exchanged, to {survey.line.place(old[1])} and {survey.line.place(old[0])}."
    positions = dict(zip(notice.sensors, (old[1].station.position, old[0].station.position), strict=True))
    survey.propose(Repair(notice.sensors, notice, action, positions=positions))
    return True
