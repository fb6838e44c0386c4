"""What follows from an analysis's motion alone: the event's size, response spectra, and storey forces."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.signals.response_spectra import pseudo_acceleration
from driftline.workflows.results.findings import peaks_of
from driftline.workflows.results.schema import Analysis, Estimate

_PERIODS = 70
_SHORTEST, _LONGEST = 0.02, 5.0  # s
_MOST_FLOORS = 5


def base_and_top(analysis: Analysis) -> tuple[int, int]:
    """Return the columns of the histories that hold the base and the top."""
    return int(np.argmin(analysis.heights)), int(np.argmax(analysis.heights))


def is_shaken(analysis: Analysis) -> bool:
    """Return whether the base moves. If not, the load acts on the floors."""
    base, top = (analysis.peak_acceleration[one].value for one in base_and_top(analysis))
    return base > 1e-6 * top


def significant_duration(analysis: Analysis) -> float:
    """Return the time, s, in which the ground's Arias intensity goes from 5 to 95 % of its total."""
    ground = base_and_top(analysis)[analysis.structure == "site"]
    energy = np.cumsum(analysis.histories.acceleration[:, ground] ** 2)
    return float(np.ptp(np.interp([0.05, 0.95], energy / energy[-1], analysis.histories.time)))


def response_spectra(analysis: Analysis, columns: list[int] | None = None) -> tuple[Array, dict[int, Array]]:
    """Return periods (s), and the pseudo-acceleration (m/s2) with 5 % of damping at some levels, by column.

    By default those are the base if it moves, the top, and some levels between that have sensors.
    """
    histories, (base, top) = analysis.histories, base_and_top(analysis)
    dt = float(histories.time[1] - histories.time[0])
    own = [1 / mode.frequency.value for mode in analysis.modes[:3]]
    grid = np.geomspace(max(_SHORTEST, 2 * dt), max(_LONGEST, 2 * max(own, default=0)), _PERIODS)
    periods = np.unique([*grid, *(one for one in own if one > grid[0])])
    if columns is None:
        sensed = {
            analysis.positions.index(one.position)
            for one in analysis.sensors
            if one.position in analysis.positions
        }
        between = sorted(sensed - {base, top})
        columns = sorted(
            [*[base] * is_shaken(analysis), *between[:: len(between) // (_MOST_FLOORS - 1) + 1], top]
        )
    return periods, {one: pseudo_acceleration(histories.acceleration[:, one], dt, periods) for one in columns}


def storey_forces(analysis: Analysis) -> tuple[list[Estimate], list[Estimate]]:
    """Return the peak shear (N) in each storey and the peak overturning moment (N m) at its foot.

    Both come from the floors' inertia, and so hold under ground shaking. The floors' errors are added as if
    they were all alike, and those of the masses as `Analysis.mass_deviation`.
    """
    heights, histories = np.array(analysis.heights), analysis.histories
    arms = (heights[1:, None] - heights[:-1]).clip(0)
    found = []
    for weights in (arms > 0, arms):
        weights = np.array(analysis.masses)[:, None] * weights
        value, deviation = histories.acceleration[:, 1:] @ weights, histories.acceleration_sd[:, 1:] @ weights
        found.append(peaks_of(Uncertain(value, np.hypot(deviation, analysis.mass_deviation * value))))
    return found[0], found[1]
