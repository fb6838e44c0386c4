"""The motion of every level under a new record of the base, with its band."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.methods.outcome import Motion, Uncertain, realism
from driftline.signals.fourier import band_weights, to_lines, to_samples
from driftline.workflows.predict.transfer import Transfer, levels_up, quantities
from driftline.workflows.results.schema import Z95, Analysis

# Structures soften as they shake harder, so an earlier event counts half if it is this much stronger or
# weaker than the nearest.
_LIKE_STRENGTH = 3.0
# Deviations of a real structure's log frequency: from event to event, where too few events show it, and for
# each factor e of shaking beyond the earlier ones. Empirical: the hotel and FKSH11 of docs/validation.md.
_BETWEEN_EVENTS, _BEYOND = 0.03, 0.04
_LONGEST_TAIL = 2**18


@dataclass(frozen=True, eq=False)
class Prediction:
    """The motion, and its accelerations' `lines` at `frequency` (Hz), which belong to `size` samples.

    `stronger` is the peak of the base over the largest earlier one. `weights` are of the earlier events.
    """

    motion: Motion
    lines: Array
    frequency: Array
    size: int
    stronger: float
    weights: Array


def predicted(
    earlier: list[Analysis], record: Array, integrations: int, dt: float, band: tuple[float, float] | None
) -> Prediction:
    """Return the response from rest to a gap-free `record` of the base, integrated so many times."""
    count, first = len(record), earlier[0].modes[0]
    ringing = 7 / (2 * np.pi * first.frequency.value * np.clip(first.damping.value, 2e-3, 0.05) * dt)
    size = fft.next_fast_len(count + int(min(ringing, _LONGEST_TAIL)), real=True)
    frequency = fft.rfftfreq(size, dt)[1 : (size + 1) // 2]
    # A velocity or displacement returns smoothly to its start, as a step would become a spike.
    level = record - record.mean()
    ramp = (1 + np.cos(np.linspace(0, np.pi, size - count))) / 2
    tail = (level[0] + (level[-1] - level[0]) * ramp) * bool(integrations)
    base = (
        to_lines(np.append(level, tail))
        * (2j * np.pi * frequency) ** integrations
        * band_weights(frequency, band)
    )

    peaks = np.array(
        [
            max(levels_up(one, np.array([peak.value for peak in one.peak_acceleration]))[0], 1e-300)
            for one in earlier
        ]
    )
    apart = np.log(max(np.abs(to_samples(base, size)[:count]).max(), 1e-300) / peaks)
    weights = 0.5 ** (((np.abs(apart) - np.abs(apart).min()) / np.log(_LIKE_STRENGTH)) ** 2) + 1e-9
    weights /= weights.sum()
    transfer = Transfer.learn(earlier, weights, frequency[-1])
    lines = transfer.at(frequency) * base[:, None]
    own = quantities(lines, frequency)

    shift = _frequency_deviation(earlier, weights, max(apart.min(), -apart.max(), 0.0))
    moved = [
        quantities(transfer.at(frequency * np.exp(side * shift)) * base[:, None], frequency)
        for side in (-1, 1)
    ]
    power = transfer.error_at(frequency) * np.abs(base[:, None, None]) ** 2
    power += np.mean([np.abs(one - own) ** 2 for one in moved], axis=0)
    width = max(int(2 / transfer.first / dt), 1)
    # The base's own noise is steady, and no larger than its quietest stretch.
    quiet = np.quantile(ndimage.uniform_filter1d(to_samples(base, size)[:count] ** 2, 2 * width), 0.05)
    noise = quiet * np.mean(np.abs(quantities(transfer.at(frequency), frequency)) ** 2, axis=0)
    histories = []
    for index, name in enumerate(("acceleration", "displacement", "drift")):
        value = to_samples(own[:, index], size)[:count]
        # The error has its own spectrum. It comes when the response has those frequencies, and rings on.
        error = to_samples(np.sqrt(power[:, index]) * np.exp(1j * np.angle(own[:, index])), size)[:count]
        # Where no sensor was, the earlier motion was itself uncertain.
        unsure = weights @ [_relative_variance(one, name) for one in earlier]
        variance = ndimage.uniform_filter1d(error**2, 2 * width, axis=0) + unsure * np.maximum(
            ndimage.uniform_filter1d(value**2, width, axis=0), value**2
        )
        variance += noise[index]
        variance[:, 0] = 0
        histories.append(Uncertain(value, np.sqrt(variance.clip(0))))
    return Prediction(Motion(*histories), lines, frequency, size, float(np.exp(apart.min())), weights)


def _frequency_deviation(earlier: list[Analysis], weights: Array, beyond: float) -> float:
    """Return the deviation of log frequency that the differences among the earlier events do not show."""
    frequencies = [one.modes[0].frequency for one in earlier]
    stated = weights @ [np.log(one.high / one.low) / (2 * Z95) for one in frequencies]
    real = max(realism(one.unexplained) for one in earlier)
    softens = 1.0 if earlier[0].structure == "site" and any(one.unexplained for one in earlier) else real
    return float(
        np.hypot(np.hypot(stated, real * _BETWEEN_EVENTS) * weights @ weights, softens * _BEYOND * beyond)
    )


def _relative_variance(analysis: Analysis, name: str) -> Array:
    value, deviation = (levels_up(analysis, getattr(analysis.histories, one)) for one in (name, f"{name}_sd"))
    return np.nanmean(deviation**2, axis=0) / np.nanmean(value**2, axis=0).clip(1e-300)
