"""Twist that no sensor measures, but that shows in the records of a building fitted along one axis."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Outcome, Uncertain, realism
from driftline.notices import Notice
from driftline.records.directions import twisting_levels
from driftline.records.observations import Observations
from driftline.signals.coherence import FEWEST_LINES, RELATED, relatedness
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge
from driftline.workflows.results.schema import Z95

_BAND = 4  # times the first frequency: it holds the first mode of each motion


def twist_allowance(unexplained: float | None) -> float:
    """Return the share by which the motion of an edge may differ from the sensors', if the floors twist.

    Twist grows in proportion to the eccentricity, and its effect on the sway as the square.
    """
    return float(np.sqrt((unexplained or 0.0) * realism(unexplained)))


def allow_for_twist(outcome: Outcome, sensors: Observations | None, axis: int) -> Outcome:
    """Return `outcome`, with a notice and wider intervals if twist may be what it leaves unexplained.

    `sensors` are `Measurements.spatial`.
    """
    share = twist_allowance(outcome.unexplained) ** 2
    if sensors is None or not share:
        return outcome
    sign = _sign_of_twist(sensors.fitted(), axis, _BAND * float(np.exp(outcome.modes.log_frequency.value[0])))
    if sign is None:
        return outcome

    def widened(one: Uncertain) -> Uncertain:
        return Uncertain(one.value, np.hypot(one.deviation, np.sqrt(share) / Z95 * one.value))

    measured = any(twisting_levels(sensors.stations))
    advice = "" if measured else " Parallel sensors at opposite edges, with their 'x' and 'y', measure twist."
    notice = Notice(
        "twist-suspected",
        f"The floors may twist: {sign}. Drift then differs across a floor, so its intervals are widened "
        f"by up to {100 * np.sqrt(share):.0f} %.{advice}",
    )
    motion, shared = outcome.motion, outcome.shared_covariance
    return replace(
        outcome,
        covariance=outcome.covariance + share**2,
        shared_covariance=None if shared is None else shared + share**2,
        motion=replace(motion, displacement=widened(motion.displacement), drift=widened(motion.drift)),
        notices=(*outcome.notices, notice),
    )


def _sign_of_twist(sensors: Observations, axis: int, highest: float) -> str | None:
    """Return in words what shows twist up to `highest` Hz, if anything does."""
    stations, spectra = sensors.stations, Spectra(bridge(sensors.values), sensors.dt).tapered()
    lines = spectra.lines[: max(spectra.between(0, highest).stop, FEWEST_LINES)]
    top = max(one.position for one in stations if one.axis == axis)

    def at(level: float, along: int) -> Array:
        return lines[:, [one.position == level and one.axis == along for one in stations]]

    roof, base, across = at(top, axis), at(0, axis)[:, :1], at(0, 1 - axis)
    if base.size and across.size and relatedness(roof[:, 0], across[:, 0], base) > RELATED:
        return "the building also responds to the ground's motion across this direction"
    if base.size and roof.shape[1] > 1 and relatedness(roof[:, -1], base[:, 0], roof[:, :1]) > RELATED:
        return "parallel sensors on one floor move differently"
    measured = twisting_levels(stations)
    if any(
        one.arm and not one.arm_guessed and one.axis == axis and one.position not in (0, *measured)
        for one in stations
    ):
        return "the model leaves some motion unexplained, and sensors stand off the centre of mass"
    return None
