"""Which peaks of the records are the model's modes, and which are the load's?

The model's frequencies may all be off by one factor. Each factor has the probability that the model's modes
then fall on peaks with their shapes. The peaks that the best factor leaves over belong to the load.
"""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.loads import thresholds as limit
from driftline.methods.loads.plant import NO_PEAKS, Plant
from driftline.methods.loads.smoother import Record
from driftline.methods.modal.identifier import find_resonances
from driftline.methods.modal.lines import Lines
from driftline.methods.modal.peaks import IdentifiedMode
from driftline.methods.modal.separation import LOG_WIDTH_DENSITY, blend_density
from driftline.signals.fourier import smooth

_STEP = 0.001
_SHIFTS = _STEP * np.arange(-2500, 2501)
_MOST_MODES = 8


@dataclass(frozen=True, eq=False)
class PeakReading:
    """The log of the factor on the model's frequencies, with its deviation; None if the peaks do not tell, or
    put it beyond an octave.

    `resonances` are the circular frequencies of all peaks but tones. `load` is as `Plant.peaks`.
    """

    shift: tuple[float, float] | None
    resonances: Array
    load: Array


def read_peaks(record: Record, plant: Plant) -> PeakReading:
    """Set the resonances of the records beside the modes of the job's model."""
    hertz = record.omega[record.fitted][[0, -1]] / (2 * np.pi)
    band = hertz[0], min(hertz[1], 0.45 / record.dt)
    try:
        readings = np.where(record.missing, np.nan, record.samples * plant.unit)
        found = find_resonances(Lines.of(readings, record.dt, 2 - plant.derivatives, band))
    except AnalysisError:
        return PeakReading(None, np.zeros(0), NO_PEAKS)
    shift, is_mode = _match(found.peaks, plant, 2 * np.pi * band[1])
    others = [one.peak for one, own in zip(found.peaks, is_mode, strict=True) if not own]
    rows = [(peak.omega, peak.damping * peak.omega) for peak in others if shift]
    rows += [(2 * np.pi * tone, record.omega[1] / 2) for tone in found.lines.tones]
    load = np.reshape([(*row, _height(found.lines, *row)) for row in rows], (-1, 3))
    return PeakReading(shift, np.array([one.peak.omega for one in found.peaks]), load)


def _height(lines: Lines, omega: float, width: float) -> float:
    """Return roughly how many times a peak exceeds the spectrum around it."""
    power = np.sum(np.abs(lines.values / lines.scale) ** 2, axis=1)
    apart = np.abs(lines.omega - omega)
    top = power[apart <= width + lines.omega[0]].mean()
    return float(max(top / np.quantile(smooth(power, 3)[apart < 0.3 * omega + 8 * lines.omega[0]], 0.3), 2.0))


def _match(
    peaks: list[IdentifiedMode], plant: Plant, highest: float
) -> tuple[tuple[float, float] | None, Array]:
    """Return `PeakReading.shift`, and whether each peak is then a mode."""
    model = plant.model
    count = min(model.known, _MOST_MODES, max(int(np.searchsorted(model.omega, highest)), 1))
    if not peaks:
        return None, np.zeros(0, bool)
    own = np.log([one.peak.omega for one in peaks])
    variance = np.array([one.peak.deviation[0] for one in peaks]) ** 2
    shapes, errors = np.array([one.shape for one in peaks]), np.array([one.covariance for one in peaks])
    vectors = model.vectors[plant.floors, :count]
    vectors = vectors / (np.linalg.norm(vectors, axis=0) + 1e-300)
    # The log odds, but for its frequency, of each peak being each mode and not the load's: (mode, peak).
    odds = np.array([blend_density(shapes, np.outer(one, one) + errors) for one in vectors.T])
    odds += (
        np.array([one.peak.log_plausibility for one in peaks]) - LOG_WIDTH_DENSITY - np.log(limit.PEAK_RATE)
    )
    # A peak of the load has a shape like the nearest modes' too, so a like shape proves little.
    odds = np.minimum(odds, odds - odds.max(axis=0) + np.minimum(odds.max(axis=0), limit.MOST_ODDS))
    missed = np.log(np.append(limit.MISSED_FIRST, np.full(count - 1, limit.MISSED)))
    apart = own - np.log(model.omega[:count, None]) - _SHIFTS[:, None, None]
    scores, choices = [], []
    for misfit in limit.MISFITS:
        spread = variance + misfit**2 * np.arange(count)[:, None]
        # Student's t: a peak of the load that merges with a mode shifts it.
        each = odds - 2.5 * np.log1p(apart**2 / spread / 4) + np.log(0.375 / np.sqrt(spread))
        each = np.concatenate([np.broadcast_to(missed[:, None], (len(_SHIFTS), count, 1)), each], axis=2)
        scores.append(np.logaddexp.reduce(each, axis=2).sum(axis=1))
        choices.append(each.argmax(axis=2) - 1)
    prior = sum(np.exp(-0.5 * (_SHIFTS / one) ** 2) / one for one in limit.MODEL_ERRORS)
    chance = np.exp(np.array(scores) - np.max(scores)) * prior
    best = int(chance.sum(axis=0).argmax())
    chosen = choices[int(chance[:, best].argmax())][best]
    if (chosen[0] < 0 and np.sum(chosen >= 0) < 2) or abs(_SHIFTS[best]) > np.log(2):
        return None, np.zeros(len(peaks), bool)
    order = np.argsort(np.abs(_SHIFTS - _SHIFTS[best]), kind="stable")
    within = np.cumsum(chance.sum(axis=0)[order]) / chance.sum()
    reach = abs(_SHIFTS[order[np.searchsorted(within, 0.95)]] - _SHIFTS[best])
    near = np.abs(_SHIFTS - _SHIFTS[best]) <= min(2 * reach + _STEP, limit.MODEL_ERRORS[0])
    shift = np.average(_SHIFTS[near], weights=chance.sum(axis=0)[near])
    return (float(shift), max(reach, _STEP) / 2), np.isin(np.arange(len(peaks)), chosen)
