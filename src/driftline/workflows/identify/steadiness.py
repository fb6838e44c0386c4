"""Whether a structure changed during its record, judged from its first frequency against time."""

from dataclasses import replace

import numpy as np

from driftline.methods.outcome import Outcome, Uncertain
from driftline.models.structure import Structure
from driftline.notices import Notice

_SURE = 2.5
# Sound structures soften a little while they shake hard. Changes in log frequency beyond these are reported.
_PASSING, _LASTING = 0.08, 0.03


def allow_for_change(outcome: Outcome, structure: Structure, offset: float) -> Outcome:
    """Return `outcome`, with a notice and wider intervals if the structure changed.

    `offset` is the time of the first sample, s.
    """
    history = outcome.history
    if history is None or len(history.time) < 4:
        return outcome
    value, deviation = history.log_frequency.value, history.log_frequency.deviation
    high, low = np.argmax(value - _SURE * deviation), np.argmin(value + _SURE * deviation)
    swing = value[high] - value[low] - _SURE * (deviation[high] + deviation[low])
    ends = [slice(max(len(value) // 8, 2)), slice(-max(len(value) // 8, 2), None)]
    early, late = (np.average(value[end], weights=deviation[end] ** -2.0) for end in ends)
    lasting = early - late - _SURE * np.hypot(*(deviation[end].min() for end in ends)) > _LASTING
    if swing < _PASSING and not lasting:
        return outcome

    name, values = ("site", "Vs") if structure.is_site else ("building", "stiffness")
    before, after = (
        f"{np.exp(value[i]):.3g} Hz at {offset + history.time[i]:.0f} s" for i in sorted([high, low])
    )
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
        change="lasting" if lasting else "passing",
        notices=(notice, *outcome.notices),
    )
