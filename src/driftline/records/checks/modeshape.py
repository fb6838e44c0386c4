"""Checks for records that do not move as one body at low frequency: wind, ambient and forced vibration,
and motion relative to the base.

These rest on the first mode, in which all levels move in phase and a higher one moves at least as much. A
twisting mode can break that rule with sound sensors, so a suspect is set aside and never repaired.
"""

from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from driftline._arrays import Array
from driftline.records.checks.spectra import tapered_spectrum
from driftline.records.checks.survey import Survey

_LINES = 15  # averaged in each estimate
_COHERENCE = 0.8
_PROMINENCE = 5.0
_OUT_OF_PHASE = 0.5  # rad
_OUT_OF_ORDER = 1.4
_OUT_OF_SCALE = 3.0


def check_first_mode(survey: Survey, sensors: list[int]) -> None:
    """Set aside those of `sensors` that do not fit the first mode of the others."""
    sensors = [i for i in sensors if survey.height(i) > 0]
    if len(sensors) < 2:
        return
    shape = _first_mode(np.array([tapered_spectrum(survey.acceleration(i)) for i in sensors]))
    motion = {i: value for i, value in zip(sensors, shape, strict=True) if np.isfinite(value)}

    def turn(i: int, j: int) -> float:
        return abs(float(np.angle(motion[i] / motion[j])))

    def excess(lower: int, upper: int) -> float:
        return abs(motion[lower] / motion[upper])

    def shortfall(lower: int, upper: int) -> float:
        """Return how far `lower` falls below even a cantilever that only bends."""
        return (survey.height(lower) / survey.height(upper)) ** 2 / excess(lower, upper)

    noun = survey.line.noun
    tests = (
        (
            lambda i, j: turn(i, j) > np.pi - _OUT_OF_PHASE,
            "may have reversed polarity",
            "moves against the others",
        ),
        (
            lambda i, j: turn(i, j) > _OUT_OF_PHASE,
            "may have a clock offset",
            "is out of phase with the others",
        ),
        (
            lambda i, j: max(excess(i, j), shortfall(i, j)) > _OUT_OF_SCALE,
            f"may have a wrong gain or unit, or be at the wrong {noun}",
            "is far out of scale with the others",
        ),
        (
            lambda i, j: survey.height(i) < survey.height(j) and excess(i, j) > _OUT_OF_ORDER,
            f"may be at the wrong {noun}, or have a wrong gain or unit",
            "is out of order with the others",
        ),
    )
    for fails, fault, sign in tests:
        while clashes := [pair for pair in combinations(motion, 2) if fails(*pair)]:
            counts = {i: sum(i in pair for pair in clashes) for i in motion}
            worst = [i for i in motion if counts[i] == max(counts.values())]
            who = "Sensor" if len(worst) == 1 else "One of the sensors"
            note = f"{who} {survey.names(worst)} {fault}: in the first mode it {sign}."
            if len(worst) == len(motion):
                survey.notes.append(f"{note} Nothing was changed: check them before relying on the results.")
                return
            survey.set_aside(worst, f"{note} {'It was' if len(worst) == 1 else 'They were'} set aside.")
            motion = {i: value for i, value in motion.items() if i not in worst}


def _first_mode(spectra: Array) -> Array:
    """Return each sensor's complex motion at the lowest resonance that most share, NaN where it is unclear."""
    lines = max(_LINES, spectra.shape[1] // 4000)
    power = np.maximum(uniform_filter1d(np.abs(spectra) ** 2, lines, axis=1), np.finfo(float).tiny)
    level = np.exp(np.median(np.log(power / power.max(axis=1, keepdims=True)), axis=0))
    peaks = np.flatnonzero((level == maximum_filter1d(level, lines)) & (level > 1e-4))
    for peak in peaks[peaks > lines]:
        floor = max(level[peak // 3 : peak].min(), level[peak : 2 * peak].min())
        if level[peak] < _PROMINENCE * floor:
            continue
        band = spectra[:, peak - lines // 2 : peak + lines // 2 + 1]
        cross = band @ band.conj().T
        size = np.sqrt(cross.diagonal().real)
        coherent = np.abs(cross / np.outer(size, size)) ** 2 > _COHERENCE
        leader = int(coherent.sum(axis=1).argmax())
        if coherent[leader].sum() >= max(2, len(spectra) / 2):
            return np.where(coherent[leader], size * np.exp(1j * np.angle(cross[:, leader])), np.nan)
    return np.full(len(spectra), np.nan)
