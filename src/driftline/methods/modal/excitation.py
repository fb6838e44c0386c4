"""What shook the structure: the ground, loads on the structure itself, or both?"""

from typing import Literal

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.methods.modal import thresholds as limit
from driftline.records.observations import Observations
from driftline.signals.coherence import shared_power
from driftline.signals.fourier import Spectra, band_weights, smooth, to_samples
from driftline.signals.gaps import bridge

Excitation = Literal["ground", "mixed", "ambient"]

_STRETCHES = 50
_REACH, _BLOCK = 0.08, 48  # around the resonance in log frequency, and lines


def is_event(records: Array) -> bool:
    """Return whether records (time, channel) hold most of their energy in a small part of their length."""
    samples = signal.detrend(bridge(records), axis=0)
    power = np.sum((samples / (samples.std(axis=0) + 1e-300)) ** 2, axis=1)
    parts = np.sort([part.sum() for part in np.array_split(power, _STRETCHES)])[::-1]
    return bool(
        np.interp(limit.EVENT * _STRETCHES, np.arange(_STRETCHES) + 1, parts.cumsum())
        > limit.EVENT_ENERGY * parts.sum()
    )


def excitation_in(observations: Observations) -> tuple[Excitation | None, float | None]:
    """Return what `excitation_of` does for the highest station, or None if there is no record of the base."""
    stations, values = observations.stations, observations.values
    live = [i for i, column in enumerate(values.T) if np.fmax.reduce(column) > np.fmin.reduce(column)]
    top = max(live, key=lambda i: (stations[i].position, np.nanstd(values[:, i])), default=None)
    base = [i for i in live if stations[i].position == 0]
    if top is None or top in base or not base:
        return None, None
    base = sorted(base, key=lambda i: stations[i].axis != stations[top].axis)[:4]
    integrations = np.array([stations[i].integrations for i in (top, *base)])
    return excitation_of(values[:, top], values[:, base], observations.dt, integrations)


def excitation_of(top: Array, base: Array, dt: float, integrations: Array) -> tuple[Excitation, float | None]:
    """Return what moved the `top`, and the share of its resonance that the `base` channels explain.

    `integrations` are those of the top and then of each base channel. An event in the base's record, or a
    record too short for an ambient analysis, is taken for ground shaking without that share.
    """
    spectra = Spectra(bridge(np.column_stack([top, base])), dt).tapered(0.03)
    lines = spectra.lines * (2j * np.pi * spectra.frequency[:, None]) ** (integrations - 1.0)
    power = smooth(np.abs(lines) ** 2)
    # The resonance is where the top's velocity most exceeds the base's, clear of the drift of the lowest
    # lines.
    amplified = (power[:, 0] - 4 * power[:, 1:].max(axis=1)) * spectra.frequency
    line = int(amplified.argmax())
    around = band_weights(spectra.frequency, (spectra.frequency[line] / 2, 3 * spectra.frequency[line]))
    shaking = to_samples(lines[:, 1:] * around[:, None], len(top))
    if amplified[line] <= 0 or line < limit.FEW_CYCLES or is_event(shaking):
        return "ground", None
    blocks = max(round(2 * _REACH * line / _BLOCK), 1)
    first = min(line - blocks * _BLOCK // 2, len(lines) - blocks * _BLOCK)
    near = lines[first : first + blocks * _BLOCK]
    # One over the transfer is smooth even at the sharpest resonance, so the base is regressed on the top.
    powers = np.tile(np.linspace(-1, 1, _BLOCK), blocks)[:, None] ** np.arange(3)
    share = shared_power(near[:, :1] * powers, near[:, 1:], _BLOCK)
    # A structure that moves its own foundation is coherent with it too, but then the base has the same peak.
    flanks = np.median(power[int(line / 1.4) : int(line * 1.4)], axis=0)
    contrast = np.log(power[line] / flanks + 1e-300)
    if contrast[1] > max(0.8 * contrast[0], np.log(5)) and power[line, 0] > 100 * power[line, 1]:
        return "ambient", 0.0
    return (
        "ground" if share > limit.BY_GROUND else "mixed" if share > limit.NOT_BY_GROUND else "ambient",
        share,
    )
