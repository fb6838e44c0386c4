"""Reversed polarity, a wrong gain or unit, and clock offsets, on a structure shaken at its base."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.records.checks import thresholds
from driftline.records.checks.pair import PairComparison
from driftline.records.checks.repair import Repair, setting_aside
from driftline.records.checks.survey import SensorSurvey
from driftline.records.units import GRAVITY

_UNIT_MIX_UPS = {
    GRAVITY: "g and m/s2",
    100 * GRAVITY: "g and cm/s2",
    GRAVITY / 0.0254: "g and in/s2",
    100.0: "m and cm",
    1000.0: "m and mm",
    1 / 0.0254: "m and inches",
    2.54: "cm and inches",
    10.0: "cm and mm",
    1e6: "m and micrometres",
}


@dataclass(frozen=True)
class _Offset:
    """How far a sensor is from those taken as sound, and which of them could be at fault instead."""

    sensor: int
    value: float
    error: float
    sound: list[int]
    rivals: list[int]


def against_top(survey: SensorSurvey) -> tuple[int, dict[int, PairComparison]]:
    """Return the sensor nearest the free end, and each of the others against it where that shows.

    The top has no node at low frequency, which makes it the best reference. It is the one that the records
    show to be on top, which need not be the one listed there.
    """
    sensors = survey.active()

    def against(top: int) -> tuple[int, dict[int, PairComparison]]:
        found = {i: one for i in sensors if i != top and (one := survey.compare(i, top))}
        return top, {i: one for i, one in found.items() if not _contradicted(one, found.values())}

    ranked = sorted(sensors, key=lambda i: (-survey.height(i), np.isnan(survey.traces[i].values).sum()))
    top, found = against(ranked[0])
    for other in ranked[1:3]:
        if 2 * len(found) < len(sensors) - 1 and len(sensors) > 2:
            top, found = max((top, found), against(other), key=lambda trial: len(trial[1]))
    for _ in range(2):
        higher = [i for i, c in found.items() if c.travel < thresholds.HIGHER_TRAVEL * c.reference_travel]
        if higher:
            trial = against(min(higher, key=lambda i: found[i].travel / found[i].reference_travel))
            top, found = trial if len(trial[1]) >= len(found) - 1 and trial[1] else (top, found)
    return top, found


def _contradicted(one: PairComparison, others: Iterable[PairComparison]) -> bool:
    """Return whether a sensor that seems close to the top fails to move with it where others have a node.

    Where the first modes of a tall building are weak, one comparison alone can take a stretch between
    two higher nodes for the start of the ratio. The other sensors show that there is slower motion.
    """
    longest, ratio = max(other.travel for other in others), one.ratio
    if longest < 2.5 * one.longer_travel:
        return False
    sizes = np.abs(ratio.value / one.gain)[ratio.near_node(longest)]
    return bool(np.sum(np.abs(np.log(sizes)) < 0.35) < max(3, 0.75 * len(sizes)))


def moves_as_one_body(survey: SensorSurvey) -> bool:
    """Return whether the job says, or the records show, that all levels share one slow motion.

    The base shows it, and so does any sensor that moves as much as the top and then comes to a node.
    """
    top, found = against_top(survey)
    if not survey.array.assumed or any(survey.height(i) <= 0 for i in (top, *found)):
        return True
    return any(
        abs(np.log(abs(c.gain))) < thresholds.LEAST_GAIN / 2
        and c.travel > 1.4 * c.reference_travel
        and np.abs(c.ratio.value[c.ratio.omega * c.travel < thresholds.NODE_BAND[1]]).min()
        < thresholds.NODE_MOTION
        for c in found.values()
    )


def calibrate(survey: SensorSurvey) -> None:
    """Repair or set aside the sensors whose sign, gain or clock differs from that of most others."""
    top, found = against_top(survey)
    if not found:
        return
    sensors = [top, *found]
    rows = [(c.gain, c.gain_error, c.delay, c.delay_error, c.longer_travel) for c in found.values()]
    gain, gain_error, delay, delay_error, travel = np.array([(1, 0, 0, 0, 0), *rows]).T
    least_delay = _apparent_delays(survey, sensors, travel)
    signs = _outliers(survey, sensors, np.sign(gain), np.zeros(len(gain)), 1.0)
    gains = _outliers(survey, sensors, np.log(np.abs(gain)), gain_error, thresholds.LEAST_GAIN)
    delays = _outliers(survey, sensors, delay, delay_error, least_delay)
    if not moves_as_one_body(survey):
        gains = []
    for offsets, fix in ((signs, _fix_sign), (delays, _fix_clock), (gains, _fix_gain)):
        for offset in offsets:
            if survey.traces[offset.sensor].station.used:
                fix(survey, offset, [other.sensor for other in offsets])


def _apparent_delays(survey: SensorSurvey, sensors: list[int], travel: Array) -> Array:
    """Return the largest apparent delay between each two sensors that sound clocks can show, in samples.

    Inclined waves, and the twist of a floor, put sound sensors a little out of phase.
    """
    twist = thresholds.TWIST_SHARE * travel.max()
    crossing = min(twist, thresholds.PLAN_CROSSING / survey.dt)
    heights = [survey.height(sensor) for sensor in sensors]
    off_centre = [heights.count(survey.height(i)) > 1 or any(survey.traces[i].plan or ()) for i in sensors]
    own = np.where(off_centre, twist, np.maximum(thresholds.INCLINED_WAVE_SHARE * travel, crossing))
    return np.maximum(np.maximum.outer(own, own), thresholds.LEAST_DELAY)


def _outliers(
    survey: SensorSurvey, sensors: list[int], values: Array, errors: Array, least: float | Array
) -> list[_Offset]:
    """Return the sensors outside the largest group that agrees. A tie goes to the group of the lowest.

    Two agree if |v_i - v_j| <= max(least, k sqrt(e_i^2 + e_j^2)), for values v, errors e and k deviations.
    """
    spread = np.hypot.outer(errors, errors)
    distance = np.abs(np.subtract.outer(values, values))
    agree = distance <= np.maximum(least, thresholds.AGREEMENT_SIGMAS * spread)
    # A sensor that agrees with everything, because it is known so poorly, cannot stand for a group.
    if agree.all():
        return []
    seeds = np.flatnonzero(~agree.all(axis=1))
    heights = np.array([survey.height(sensor) for sensor in sensors])
    weights = 1 / (errors**2 + np.min(least) ** 2 / 100)

    def group(seed: int) -> Array:
        members = agree[seed].copy()
        while (conflicts := (~agree[:, members]).sum(axis=1) * members).any():
            members[np.where(conflicts > 0, distance[seed], -1).argmax()] = False
        return members

    def rank(members: Array) -> tuple[int, float, float]:
        own = weights[members]
        scatter = np.average(distance[members][:, members] ** 2, weights=np.outer(own, own))
        return int(members.sum()), -heights[members].min(), -float(scatter)

    groups = [group(int(seed)) for seed in seeds]
    best = max(groups, key=rank)
    contested = np.any([best & ~other for other in groups if other.sum() == best.sum()], axis=0)
    rivals = [sensors[i] for i in np.flatnonzero(contested)]
    centre = np.average(values[best], weights=weights[best])
    centre_error = 0.0 if best[0] else 1 / np.sqrt(weights[best].sum())
    sound = [sensor for sensor, member in zip(sensors, best, strict=True) if member]
    offsets, errors = values - centre, np.hypot(errors, centre_error)
    faulty = np.flatnonzero(~best & (np.abs(offsets) > np.min(least)))
    return [_Offset(sensors[i], float(offsets[i]), float(errors[i]), sound, rivals) for i in faulty]


def _refined(survey: SensorSurvey, offset: _Offset, delay: bool) -> tuple[float, float]:
    """Return the delay or the log gain, and its error: against the nearest sound sensor, if that is surer."""
    nearest = min(offset.sound, key=lambda i: abs(survey.height(i) - survey.height(offset.sensor)))
    if near := survey.compare(offset.sensor, nearest):
        value, error = (near.delay, near.delay_error) if delay else (np.log(abs(near.gain)), near.gain_error)
        if error < offset.error and abs(value - offset.value) < thresholds.AGREEMENT_SIGMAS * offset.error:
            return float(value), error
    return offset.value, offset.error


def _propose(
    survey: SensorSurvey,
    offset: _Offset,
    code: str,
    fault: str,
    action: str | None,
    gain: float = 1,
    delay: float = 0,
) -> None:
    """Propose to undo `gain` and `delay`, or with no `action`, to set the sensor aside."""
    if offset.rivals:
        fault += f" Too few sensors agree to tell it from the same fault in {survey.names(offset.rivals)}."
    text = f"Sensor {survey.names([offset.sensor])} {fault}"
    notice = survey.notice(code, [offset.sensor, *offset.rivals], text)
    own = notice.sensors[:1]
    survey.propose(Repair(own, notice, action, gain, delay) if action else setting_aside(notice, own))


def _set_aside_if_rotated(survey: SensorSurvey, offset: _Offset, code: str, fault: str) -> bool:
    """Set aside a rotated trace, in which the fault of one sensor cannot be undone. Return whether so."""
    if survey.traces[offset.sensor].rotated:
        survey.set_aside(
            code,
            [offset.sensor],
            f"One of the sensors in {survey.names([offset.sensor])} has {fault} or a wrong azimuth. "
            "It cannot be repaired after rotation.",
        )
    return survey.traces[offset.sensor].rotated


def _fix_sign(survey: SensorSurvey, offset: _Offset, _: list[int]) -> None:
    if _set_aside_if_rotated(survey, offset, "reversed-polarity", "reversed polarity"):
        return
    fault = "has reversed polarity: it moves against the others even at the lowest frequencies."
    _propose(survey, offset, "reversed-polarity", fault, "Its sign was flipped.", gain=-1)


def _fix_clock(survey: SensorSurvey, offset: _Offset, faulty: list[int]) -> None:
    """Propose to remove a delay, rounded to whole seconds or samples where its error allows."""
    delay, error = _refined(survey, offset, delay=True)
    if abs(delay) <= thresholds.LEAST_DELAY:
        return
    seconds = round(delay * survey.dt) / survey.dt
    if seconds and abs(delay - seconds) < 2 * error:
        delay = seconds
    if abs(delay - round(delay)) < max(error, 0.1):
        delay = round(delay)
    fault = (
        f"has a clock offset: its record is {abs(delay) * survey.dt:.4g} s {'late' if delay > 0 else 'early'}"
    )
    own, sound = survey.traces[offset.sensor], [survey.traces[other] for other in offset.sound]
    # Yielding delays the floors above it too, but unevenly, and by less than a wave takes to cross them all.
    is_short = abs(delay) <= max((one.longer_travel for one in against_top(survey)[1].values()), default=0)
    if own.clock and any(other.clock == own.clock for other in sound):
        if not is_short:
            text = (
                f"Sensor {survey.names([offset.sensor])} {fault}, though it shares a time column with sound "
                "ones. If the table was put together from several files, give the sensor its 'start'."
            )
            survey.report("clock-offset", [offset.sensor], text)
        return
    is_tabled = own.table and any(other.table == own.table for other in sound)
    if is_tabled and is_short and error > thresholds.SURE_DELAY and _may_yield(survey):
        text = f"Sensor {survey.names([offset.sensor])} {fault.replace('has', 'may have', 1)}."
        notice = survey.notice("clock-offset", [offset.sensor], text)
        action = "It was shifted, since an elastic model then explains the records."
        survey.propose(Repair(notice.sensors, notice, action, delay=delay, suspected=True))
        return
    action = "It was shifted to match the others."
    if error > thresholds.SURE_DELAY:
        fault += f", give or take {2 * error * survey.dt:.2g} s"
        if not survey.needed(faulty):
            _propose(survey, offset, "clock-offset", f"{fault}. That is too unsure to correct.", None)
            return
        action += " What is left of the offset may bias the results."
    _propose(survey, offset, "clock-offset", f"{fault}.", action, delay=delay)


def _may_yield(survey: SensorSurvey) -> bool:
    base = survey.traces[min(survey.active(), key=survey.height)]
    peak = np.nanmax(np.abs(base.values - np.nanmean(base.values)))
    return base.station.quantity != "acceleration" or bool(peak > thresholds.HARMLESS)


def _fix_gain(survey: SensorSurvey, offset: _Offset, faulty: list[int]) -> None:
    """Propose to divide by the gain if it is a ratio of two units, or if the fit needs the sensor."""
    if _set_aside_if_rotated(survey, offset, "wrong-gain", "a wrong gain or unit"):
        return
    size, error = _refined(survey, offset, delay=False)
    if abs(size) <= thresholds.LEAST_GAIN:
        return
    factor = min(_UNIT_MIX_UPS, key=lambda known: abs(np.log(known) - abs(size)))
    reach = max(2.5 * error, thresholds.SURE_GAIN)
    mix_up = error < 2 * thresholds.SURE_GAIN and abs(np.log(factor) - abs(size)) < reach
    factor = factor if mix_up else float(np.exp(abs(size)))
    fault = f"has a wrong gain or unit: it reads {factor:.4g} times too {'high' if size > 0 else 'low'}"
    fault += f", as between {_UNIT_MIX_UPS[factor]}." if mix_up else f", give or take {200 * error:.0f} %."
    if not mix_up and not survey.needed(faulty):
        _propose(survey, offset, "wrong-gain", f"{fault} No change of unit explains that.", None)
        return
    action = "It was rescaled to match the others."
    if not mix_up and error > thresholds.SURE_GAIN:
        action += " What is left of the error may bias the results."
    if offset.rivals:
        action += (
            " If the fault is theirs, every motion and drift reported is off by this factor: check the units."
        )
    _propose(survey, offset, "wrong-gain", fault, action, gain=factor ** np.sign(size))
