"""Sensors whose motion does not belong where they are listed, on a structure shaken at its base.

The lower a point is, the lower the frequency of its first node. That holds for any stiffness, so a soft or
damaged storey changes the travel times but never their order.
"""

from itertools import combinations

import numpy as np

from driftline._arrays import Array
from driftline.records.checks import thresholds
from driftline.records.checks.calibration import against_top
from driftline.records.checks.pair import PairComparison
from driftline.records.checks.repair import Repair
from driftline.records.checks.survey import SensorSurvey, most_involved


class TravelOrder:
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
            if self._one_side(i, j) and self._clearly_above(*sorted((i, j), key=squares.__getitem__))
        }
        self.squares = {i: max(square, 0.0) for i, square in squares.items()}

    def _one_side(self, first: int, second: int) -> bool:
        """Return whether two sensors stand on one side of the plan, if any floor's sensors tell sides apart.

        Twist brings the stiff side of a floor to rest at a lower frequency than the flexible side.
        """
        traces = self.survey.traces
        width = max(
            abs(a.arm - b.arm) for a in traces for b in traces if a.station.position == b.station.position
        )
        return not width or abs(traces[first].arm - traces[second].arm) < thresholds.SAME_SIDE * width

    def _clearly_above(self, upper: int, lower: int) -> bool:
        """Return whether `upper` moves more than `lower` around the first node of `lower`."""
        if lower == self.top:
            found = self.found[upper]
            near = found.ratio.value[found.ratio.omega * found.reference_travel < thresholds.NODE_BAND[1]]
            higher = found.travel < thresholds.HIGHER_TRAVEL * found.reference_travel
            return higher and (1 / near).real.min() < thresholds.NODE_MOTION
        low = self.found[lower]
        omega, shape, error = _shape(low)
        other, other_error = np.ones(len(omega)), np.zeros(len(omega))
        band = low.ratio.near_node(low.travel)
        if upper != self.top:
            known, *columns = _shape(self.found[upper])
            other, other_error = (np.interp(omega, known, column) for column in columns)
            band &= (omega >= known[0]) & (omega <= known[-1])
        # Twist that is not allowed for seldom brings a side of a floor to rest.
        if band.sum() < 3 or shape[band].min() > thresholds.NODE_MOTION:
            return False
        # Nothing above a node moves much more than the top does. The ground under a very soft storey can.
        if (
            upper != self.top
            and np.median(np.interp(omega[band], known, np.abs(self.found[upper].ratio.value)))
            > thresholds.BELOW_SOFT
        ):
            return False
        weight = 1 / (error[band] ** 2 + other_error[band] ** 2 + 0.01**2)
        lead = np.average((other - shape)[band], weights=weight)
        margin = thresholds.ORDER_MARGIN * (1 + np.average(np.abs(shape[band]), weights=weight))
        needed = max(margin, thresholds.ORDER_SIGMAS / np.sqrt(weight.sum()))
        return bool(lead > needed and np.median((other - shape)[band]) > margin)

    def conflicts(self, heights: dict[int, float]) -> list[tuple[int, int]]:
        """Return the pairs that would be upside down at these heights."""
        return sorted((i, j) for i, j in self.above if heights[i] < heights[j])

    def apparent_heights(self, heights: dict[int, float]) -> dict[int, float]:
        """Return each sensor's height h in a uniform structure, where (1 - h)^2 is linear in travel^2."""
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
    order = TravelOrder(survey)
    heights = {i: survey.height(i) for i in order.sensors}
    for suspect in _misplaced_on_floors(order, heights):
        del heights[suspect]
        order.above = {pair for pair in order.above if suspect not in pair}
    conflicts = order.conflicts(heights)
    if not conflicts or _exchange(order, heights, conflicts):
        return
    noun = survey.array.noun
    involved = sorted({i for pair in conflicts for i in pair})
    ordered = [(i, j) for i, j in order.above if heights[i] > heights[j]]
    if len(conflicts) > len(ordered) and len(involved) > 2:
        text = (
            f"Sensors {survey.names(involved)} seem to be at the wrong {noun}s: those listed lower move like "
            f"higher ones. Check each '{noun}'; "
            + ("level 0 is the ground." if noun == "level" else "depth 0 is the surface.")
        )
        survey.propose(Repair((), survey.notice("wrong-level", involved, text), refuses=True))
        return
    apparent = order.apparent_heights(heights)
    while conflicts:
        worst = most_involved(conflicts)
        distance = {i: abs(apparent[i] - heights[i]) for i in worst}
        worst = [i for i in worst if distance[i] > max(distance.values()) - 2 * thresholds.PLAUSIBLE_HEIGHT]
        fault = (
            f"{'Sensors' if len(worst) > 1 else 'Sensor'} {survey.names(worst)} may be at the wrong {noun}: "
            f"the motion is out of order with that at other {noun}s."
        )
        if survey.needed(worst):
            fault += f" The analysis cannot do without it. Check each '{noun}'."
            survey.propose(Repair((), survey.notice("wrong-level", worst, fault), refuses=True))
            return
        survey.set_aside("wrong-level", worst, fault)
        conflicts = [pair for pair in conflicts if not set(pair) & set(worst)]


def _misplaced_on_floors(order: TravelOrder, heights: dict[int, float]) -> list[int]:
    """Set aside each sensor that moves unlike a neighbour on its floor whose motion does suit the floor."""
    survey = order.survey
    apparent = order.apparent_heights(heights)
    apart = thresholds.SAME_FLOOR * max(order.squares.values())
    misplaced = []
    for pair in sorted(order.above):
        if heights[pair[0]] != heights[pair[1]] or order.squares[pair[1]] - order.squares[pair[0]] < apart:
            continue
        sound, suspect = sorted(pair, key=lambda i: abs(apparent[i] - heights[i]))
        if heights[suspect] == max(heights.values()) < 1:
            survey.report(
                "wrong-level",
                pair,
                f"Sensors {survey.names(pair)} are listed at one {survey.array.noun} but move very "
                f"differently. One may be at the wrong {survey.array.noun}.",
            )
        elif suspect not in misplaced and abs(apparent[sound] - heights[sound]) < thresholds.PLAUSIBLE_HEIGHT:
            misplaced.append(suspect)
            survey.set_aside(
                "wrong-level",
                [suspect],
                f"Sensor {survey.names([suspect])} may be at the wrong {survey.array.noun}: it is listed at "
                f"{survey.array.place(survey.traces[suspect])}, but moves like a much "
                f"{'higher' if suspect == pair[0] else 'lower'} point than another sensor there.",
            )
    return misplaced


def _exchange(order: TravelOrder, heights: dict[int, float], conflicts: list[tuple[int, int]]) -> bool:
    """Exchange the one pair that puts all in order, unless a single misplaced sensor may be the cause."""
    survey = order.survey
    apparent = order.apparent_heights(heights)
    exchanges = [
        (i, j) for i, j in conflicts if not order.conflicts(heights | {i: heights[j], j: heights[i]})
    ]
    if len(exchanges) != 1:
        return False
    first, second = pair = exchanges[0]
    both_wrong = all(any(i not in conflict for conflict in conflicts) for i in pair)
    suits = all(abs(apparent[i] - heights[j]) < thresholds.PLAUSIBLE_HEIGHT for i, j in (pair, pair[::-1]))
    crossed = all(
        abs(apparent[i] - heights[j]) < abs(apparent[i] - heights[i]) for i, j in (pair, pair[::-1])
    )
    if not (both_wrong or (suits and (survey.needed(pair) or (crossed and _no_free_level(order, pair))))):
        return False
    old = survey.traces[first], survey.traces[second]
    notice = survey.notice(
        "wrong-level",
        pair,
        f"Sensors {survey.names(pair)} are listed at the wrong {survey.array.noun}s: each moves as the other "
        "should. Confirm this and correct the job.",
    )
    action = f"They were exchanged, to {survey.array.place(old[1])} and {survey.array.place(old[0])}."
    positions = dict(zip(notice.sensors, (old[1].station.position, old[0].station.position), strict=True))
    survey.propose(Repair(notice.sensors, notice, action, positions=positions))
    return True


def _no_free_level(order: TravelOrder, pair: tuple[int, int]) -> bool:
    """Return whether every floor round the pair has a sensor, so that neither could belong on another."""
    survey = order.survey
    taken = {survey.traces[i].station.position for i in order.sensors}
    low, high = sorted(round(survey.traces[i].station.position) for i in pair)
    around = range(max(low - 1, 0), min(high + 1, round(survey.array.top)) + 1)
    return survey.array.noun == "level" and taken.issuperset(around)
