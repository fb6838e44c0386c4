"""Checks for records that do not move as one body at low frequency: wind, ambient and forced vibration,
and motion relative to the base.

These rest on the first mode, in which all levels move in phase and a higher one moves at least as much. A
twisting mode can break that rule with sound sensors, so a suspect is set aside and never repaired. Sensors
on different sides of the plan break it as a matter of course, so a conflict between them is only reported.
"""

from cmath import phase, rect
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from driftline._arrays import Array
from driftline.records.checks import thresholds
from driftline.records.checks.repair import Repair
from driftline.records.checks.spectra import tapered_spectrum
from driftline.records.checks.survey import SensorSurvey, most_involved
from driftline.records.places import place_in_words

_LINES = 15  # averaged in each estimate


def _reversed(ratios: list[complex], rise: float) -> bool:
    return all(abs(phase(ratio)) > np.pi - thresholds.OUT_OF_PHASE for ratio in ratios)


def _late(ratios: list[complex], rise: float) -> bool:
    angle = abs(phase(ratios[0]))
    return thresholds.OUT_OF_PHASE < angle <= np.pi - thresholds.OUT_OF_PHASE and abs(ratios[0]) > 0.2


def _out_of_scale(ratios: list[complex], rise: float) -> bool:
    # Even a cantilever that only bends moves more than the square of the height.
    most = thresholds.OUT_OF_SCALE
    return not any(rise**2 / most < abs(ratio) < most for ratio in ratios)


def _out_of_order(ratios: list[complex], rise: float) -> bool:
    return rise < 1 and all(abs(ratio) > thresholds.OUT_OF_ORDER for ratio in ratios)


# Each test takes a lower sensor's motion over a higher one's, and the ratio of their heights.
_SIGNS = (
    (_reversed, "reversed-polarity", "may have reversed polarity", "moves against the others"),
    (_late, "clock-offset", "may have a clock offset", "is out of phase with the others"),
    (
        _out_of_scale,
        "wrong-gain",
        "may have a wrong gain or unit, or be at the wrong {noun}",
        "is far out of scale",
    ),
    (
        _out_of_order,
        "wrong-level",
        "may be at the wrong {noun}, or have a wrong gain or unit",
        "is out of order",
    ),
)
_SIDE_SIGNS = {
    "wrong-gain": ("differ far in size", "a wrong gain or unit"),
    "reversed-polarity": ("move against each other", "reversed polarity"),
}


def check_first_mode(survey: SensorSurvey, sensors: list[int]) -> None:
    """Set aside those of `sensors`, lowest first, that do not fit the first mode of the others."""
    sensors = [i for i in sensors if survey.height(i) > 0]
    if len(sensors) < 2:
        return
    spectra = _spectra(survey, sensors)
    band = _first_resonance(spectra)
    if band is None:
        return
    apart = _on_different_sides(survey, sensors)
    # An octave from the first resonance holds a sway, even if that resonance is of twist.
    at_odds = _sides_at_odds(survey, sensors, apart, spectra[:, band.start : 2 * band.stop])
    ratios = {
        (sensors[i], sensors[j]): found
        for i, j in combinations(range(len(sensors)), 2)
        if not apart[i, j] and (found := _amplitude_ratios(spectra[[i, j]], band))
    }
    for shows, code, fault, sign in _SIGNS:
        while conflicts := [
            (i, j) for (i, j), found in ratios.items() if shows(found, survey.height(i) / survey.height(j))
        ]:
            worst = most_involved(conflicts)
            worst = [i for i in worst if any(i in pair for pair in at_odds)] or worst
            who = "Sensor" if len(worst) == 1 else "One of the sensors"
            note = f"{who} {survey.names(worst)} {fault.format(noun=survey.array.noun)}: "
            note += f"in the first mode it {sign}."
            note += " A steady tone in the force can also cause this." * survey.array.forced
            others = any(survey.traces[i].station.used for i in sensors if i not in worst)
            if survey.array.forced or not others:
                survey.report(code, worst, note)
                return
            survey.set_aside(code, worst, note)
            ratios = {pair: found for pair, found in ratios.items() if not set(pair) & set(worst)}
    _report_sides(survey, at_odds)


def _on_different_sides(survey: SensorSurvey, sensors: list[int]) -> Array:
    """Return which pairs twist moves differently, if any floor's sensors tell sides apart."""
    traces = [survey.traces[i] for i in sensors]
    arms = np.array([trace.arm for trace in traces])
    named = np.array([(not one.plan and place_in_words(one.station.location, 0)) or (0, 0) for one in traces])
    together = np.equal.outer(*[[trace.station.position for trace in traces]] * 2)
    apart = np.zeros(together.shape, bool)
    for distance in (np.abs(arms[:, None] - arms), np.linalg.norm(named[:, None] - named, axis=2)):
        if width := distance[together].max():
            apart |= distance >= thresholds.SAME_SIDE * width
    return apart


def _sides_at_odds(
    survey: SensorSurvey, sensors: list[int], apart: Array, lines: Array
) -> dict[tuple[int, int], str]:
    """Return the fault that may explain each pair of one floor whose `lines` differ more than by twist."""
    faults = {}
    for i, j in np.argwhere(np.triu(apart)):
        if survey.height(sensors[i]) == survey.height(sensors[j]):
            sizes = np.linalg.norm(lines[[i, j]], axis=1)
            if sizes.max() > thresholds.SIDES_OUT_OF_SCALE * sizes.min():
                faults[sensors[i], sensors[j]] = "wrong-gain"
            elif np.vdot(lines[i], lines[j]).real < -thresholds.SIDES_OPPOSED * sizes.prod():
                faults[sensors[i], sensors[j]] = "reversed-polarity"
    return faults


def _report_sides(survey: SensorSurvey, at_odds: dict[tuple[int, int], str]) -> None:
    """Name the highest of those pairs that is still in use."""
    for pair, code in reversed(at_odds.items()):
        if all(survey.traces[i].station.used for i in pair):
            sign, fault = _SIDE_SIGNS[code]
            text = (
                f"Sensors {survey.names(pair)} {sign}. Either the floor twists strongly, or one of them has "
                f"{fault}, which would mix sway and twist. Both were used."
            )
            survey.propose(Repair((), survey.notice(code, pair, text)))
            return


def loaded_from_above(survey: SensorSurvey) -> bool:
    """Return whether the base only follows the sway above it, as under wind, and set it aside if so.

    A shaken base has a node where the structure resonates. One that only follows has the resonance too, at
    a small and steady fraction of the top, which would pass for a wrong gain.
    """
    base, *_, top = survey.active()
    found = survey.compare(base, top)
    if survey.height(base) > 0 or (found is not None and abs(found.gain) > 1 / thresholds.OUT_OF_ORDER):
        return False
    spectra = _spectra(survey, [base, top])
    band = _first_resonance(spectra)
    if band is None:
        return False
    ratio = _amplitude_ratios(spectra, band)[0]
    least = 0.6 * abs(found.gain) if found else 0
    most = 1 / thresholds.OUT_OF_SCALE if found else thresholds.FOLLOWING_BASE
    if abs(phase(ratio)) > thresholds.OUT_OF_PHASE or abs(ratio) < least or abs(ratio) > most:
        return False
    survey.set_aside(
        "unclear-load",
        [i for i in survey.active() if survey.height(i) <= 0],
        f"Sensor {survey.names([base])} at the base follows the top at {abs(ratio):.2g} of its size. Either "
        "the load did not come through the ground, or it has a wrong gain or unit. "
        'State which with \'kind\' under [load]: "ambient" or "ground".',
    )
    return True


def _spectra(survey: SensorSurvey, sensors: list[int]) -> Array:
    return np.array([tapered_spectrum(survey.acceleration(i)) for i in sensors])


def _first_resonance(spectra: Array) -> slice | None:
    """Return the lines around the lowest clear peak that most sensors share."""
    lines = max(_LINES, spectra.shape[1] // 4000)
    power = np.maximum(uniform_filter1d(np.abs(spectra) ** 2, lines, axis=1), np.finfo(float).tiny)
    level = np.exp(np.median(np.log(power / power.max(axis=1, keepdims=True)), axis=0))
    peaks = np.flatnonzero((level == maximum_filter1d(level, lines)) & (level > 1e-4))
    for peak in peaks[peaks > lines]:
        band = slice(peak - lines // 2, peak + lines // 2 + 1)
        floor = max(level[peak // 3 : peak].min(), level[peak : 2 * peak].min())
        partners = _coherent(spectra[:, band]).sum(axis=1).max()
        if level[peak] > thresholds.PROMINENCE * floor and partners >= max(2, len(spectra) / 2):
            return band
    return None


def _coherent(lines: Array) -> Array:
    """Return which pairs have |S_ij|^2 > coherence S_ii S_jj over these lines, shape (sensor, sensor)."""
    cross = np.abs(lines @ lines.conj().T)
    return cross**2 > thresholds.COHERENCE * np.outer(cross.diagonal(), cross.diagonal())


def _amplitude_ratios(pair: Array, band: slice) -> list[complex]:
    """Return the first record over the second at the resonance, and at the lowest band that they share.

    A fault shows in both. A higher mode, taken for the first because that is weak, shows in one.
    """
    size = band.stop - band.start
    below = (slice(start, start + size // 2) for start in range(2, band.start - size // 2, size // 4))
    lowest = next((lines for lines in below if _coherent(pair[:, lines])[0, 1]), band)
    if not _coherent(pair[:, band])[0, 1]:
        return []
    return [
        rect(np.linalg.norm(first) / np.linalg.norm(second), phase(first @ second.conj()))
        for first, second in (pair[:, band], pair[:, lowest])
    ]
