"""Whether a structure changed during its record, judged from its first frequency against time."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Outcome, Uncertain
from driftline.models.structure import Structure
from driftline.notices import Notice
from driftline.records.observations import Observations

_SURE = 2.5
# Sound structures soften a little while they shake hard. Changes in log frequency beyond these are reported.
_PASSING, _LASTING = 0.08, 0.03
# The same for soil, on medians of so many windows. Empirical: docs/validation.md gives the rates on weak
# records.
_SOIL_PASSING, _SOIL_LASTING, RUN = 0.06, 0.05, 5
_ONSET = 0.02  # of the record's energy: soil does not soften before it is shaken


class FrequencyChange(NamedTuple):
    """The windows that stand for the highest and the lowest frequency, and whether the loss remained."""

    high: int
    low: int
    lasting: bool


def allow_for_change(outcome: Outcome, structure: Structure, observations: Observations) -> Outcome:
    """Return `outcome`, with a notice and wider intervals if the structure changed."""
    history, offset, dt = outcome.history, observations.offset, observations.dt
    if history is None or len(history.time) < 4:
        return outcome
    if structure.is_site:
        shaking = outcome.motion.acceleration.value[:, -1]
        found = soil_change(history.time, history.log_frequency, dt * np.arange(len(shaking)), shaking)
    else:
        found = _of_building(history.log_frequency)
    if found is None:
        return outcome

    value, (high, low, lasting) = history.log_frequency.value, found
    name, values = ("site", "Vs") if structure.is_site else ("building", "stiffness")
    before, after = (
        f"{np.exp(value[i]):.3g} Hz at {offset + history.time[i]:.0f} s" for i in sorted([high, low])
    )
    if structure.is_site and not lasting:
        text = (
            f"The soil was softer for a time: its first frequency was {np.exp(value[low]):.3g} Hz at "
            f"{offset + history.time[low]:.0f} s, against {np.exp(value[high]):.3g} Hz otherwise. Soil does "
            "that in strong shaking, and it is no sign of damage. Each Vs is that of the strong part of the "
            "record."
        )
        return replace(outcome, change="passing", notices=(Notice("soil-softened", text), *outcome.notices))
    if lasting:
        meaning = "It had not recovered by the end, which can mean damage."
    elif low < high:
        meaning = "Sound structures also stiffen again as the shaking fades."
    else:
        meaning = "That can be softening in strong shaking, or damage."
    notice = Notice(
        "structure-changed",
        f"The {name} changed during the record: its first frequency went from about {before} to {after}. "
        f"{meaning} Each {values} is only an average. Set 'window' to analyse the parts separately.",
    )
    spread = max(float(value.std()), (value[high] - value[low]) / 4)
    added, frequency = (2 * spread / structure.exponent) ** 2, outcome.modes.log_frequency
    return replace(
        outcome,
        covariance=outcome.covariance + added,
        readings={
            key: replace(one, covariance=one.covariance + added) for key, one in outcome.readings.items()
        },
        modes=replace(
            outcome.modes, log_frequency=Uncertain(frequency.value, np.hypot(frequency.deviation, spread))
        ),
        profile=outcome.profile and outcome.profile.widened(spread),
        change="lasting" if lasting else "passing",
        notices=(notice, *outcome.notices),
    )


def _of_building(history: Uncertain) -> FrequencyChange | None:
    value, deviation = history.value, history.deviation
    high, low = np.argmax(value - _SURE * deviation), np.argmin(value + _SURE * deviation)
    swing = value[high] - value[low] - _SURE * (deviation[high] + deviation[low])
    ends = [slice(max(len(value) // 8, 2)), slice(-max(len(value) // 8, 2), None)]
    early, late = (np.average(value[end], weights=deviation[end] ** -2.0) for end in ends)
    lasting = early - late - _SURE * np.hypot(*(deviation[end].min() for end in ends)) > _LASTING
    return FrequencyChange(int(high), int(low), bool(lasting)) if lasting or swing >= _PASSING else None


def soil_change(centres: Array, history: Uncertain, time: Array, surface: Array) -> FrequencyChange | None:
    """Return any softening in the log frequencies of windows at `centres`, given the `surface`'s motion.

    It is judged by quantiles: windows of P or surface waves cross the column faster, and look far stiffer.
    """
    value, deviation, count = history.value, history.deviation, len(history.value)
    if count < 2 * RUN:
        return None
    energy = np.cumsum(surface**2)
    onset = int(np.searchsorted(centres, time[np.searchsorted(energy, _ONSET * energy[-1])]))

    def quantile(share: float, first: int, last: int) -> int:
        order = first + np.argsort(value[first:last])
        weight = np.cumsum(1 / np.hypot(deviation[order], np.median(deviation)) ** 2)
        return int(order[np.searchsorted(weight, share * weight[-1])])

    def exceeds(high: int, low: int, least: float) -> bool:
        error = np.hypot(deviation[high], deviation[low]) / np.sqrt(RUN / 2)  # the windows half overlap
        return bool(value[high] - value[low] > max(least, _SURE * error))

    firsts = range(min(onset, count - RUN), count - RUN + 1)
    low = min((quantile(0.5, first, first + RUN) for first in firsts), key=value.__getitem__)
    end = max(count // 5, RUN)
    early, late, high = quantile(0.5, 0, end), quantile(0.5, count - end, count), quantile(0.8, 0, count)
    if exceeds(early, late, _SOIL_LASTING) and value[late] - value[low] < (value[early] - value[low]) / 3:
        return FrequencyChange(early, late, True)
    return FrequencyChange(high, low, False) if exceeds(high, low, _SOIL_PASSING) else None
