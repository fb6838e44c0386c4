"""Accelerations by level as they arrive: what `level_records` and the band filters do, with no look ahead."""

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.levels import level_of
from driftline.records.observations import Station
from driftline.signals.filtering import Band, without_offset

# All that a recursion remembers, by names that are part of a checkpoint's format.
State = dict[str, Array]

# From the second sum of the samples to acceleration, velocity and displacement, in units of the step. The
# integrals are the Adams-Moulton and Numerov formulas: both of fourth order, and with no delay.
_FROM_SUMS = np.array(
    [[1, -2, 1, 0, 0], np.convolve([9, 19, -5, 1], [1, -1]) / 24, [1 / 12, 10 / 12, 1 / 12, 0, 0]]
)


def level_weights(stations: tuple[Station, ...], positions: Array) -> tuple[Array, Array]:
    """Return the levels above the base that have accelerometers, and the weights of the stations.

    The weights, shape (station, level), give the absolute acceleration of the base and of those levels.
    """
    weights = np.zeros((len(stations), len(positions)))
    for row, station in zip(weights, stations, strict=True):
        if station.quantity == "acceleration":
            row[level_of(station, positions)] = 1.0
    levels = np.flatnonzero(weights.any(axis=0))
    if len(levels) < 2 or levels[0]:
        raise AnalysisError("This method needs an accelerometer at the base and at least one above it.")
    weights = weights[:, levels] / weights[:, levels].sum(axis=0)
    return levels[1:], weights + np.outer(weights[:, 0], [one.relative for one in stations] @ weights)


class LevelStream:
    """Closes short gaps, removes offsets, mixes the stations by `weights`, and filters to `band` (Hz).

    A band that has a lower limit gives velocities and displacements too. Each block comes back behind the
    `reach` samples before it. `period` is the structure's first, s.
    """

    def __init__(self, weights: Array, dt: float, period: float, band: Band, reach: int) -> None:
        self._weights, self._dt, self._integrates = weights, dt, band[0] > 0
        self._pace = dt / (thresholds.OFFSET_PERIODS * period)
        sections = [
            signal.butter(4, corner, kind, fs=1 / dt, output="sos")
            for corner, kind in zip(band, ("highpass", "lowpass"), strict=True)
            if 0 < corner < 0.5 / dt
        ]
        self._sections = np.vstack(sections or [[1.0, 0, 0, 1, 0, 0]])
        # A gap spoils what follows until the filters have forgotten it: six time constants of the slowest.
        slowest = np.abs(signal.sos2zpk(self._sections)[1]).max()
        self._settling = reach + int(-6 / np.log(slowest) if slowest else 0)
        if self._integrates:
            # Two of the high-pass filter's zeros cancel the poles of two sums, so rounding cannot build up.
            self._sections[0, 1:3] = 0.0
        self._kept = reach + 4 * self._integrates

    def opening(self, samples: Array, quiet: bool) -> State:
        """Return the state before these first samples. Unless they start `quiet`, the filters must settle."""
        offset = np.array([_offset(column) for column in samples.T])
        levels = self._weights.shape[1]
        return {
            "offset": offset,
            "latest": offset,
            "missing": np.zeros(len(offset)),
            "spoilt": np.full(levels, 0.0 if quiet else self._settling),
            "sections": np.zeros((len(self._sections), 2, levels)),
            "earlier": np.zeros((self._kept, levels)),
        }

    def take(self, samples: Array, state: State) -> tuple[Array, Array]:
        """Return the motion, shape (quantity, time, level), and which levels are sound throughout it."""
        values, broken = self._bridged(samples, state)
        kept = 1 - self._pace
        offsets = signal.lfilter([self._pace], [1, -kept], values, axis=0, zi=kept * state["offset"][None])[0]
        passed, state["sections"] = signal.sosfilt(
            self._sections, (values - offsets) @ self._weights, axis=0, zi=state["sections"]
        )
        joined = np.concatenate([state["earlier"], passed])
        state["offset"], state["earlier"] = offsets[-1], joined[len(passed) :]
        spoilt = broken @ np.abs(self._weights) > 0
        sound = ~spoilt & (state["spoilt"] == 0)
        state["spoilt"] = np.where(spoilt, self._settling, (state["spoilt"] - len(samples)).clip(0))
        if not self._integrates:
            return joined[None], sound
        sums = [signal.lfilter(taps, [1.0, 0.0], joined, axis=0)[4:] for taps in _FROM_SUMS]
        return np.array(sums) * self._dt ** np.arange(3)[:, None, None], sound

    def _bridged(self, samples: Array, state: State) -> tuple[Array, Array]:
        """Return the samples with their gaps filled, and which stations had one that is too long."""
        values, broken = np.array(samples, order="C"), np.zeros(samples.shape[1])
        missing = np.zeros(samples.shape[1])
        for column in np.flatnonzero(np.isnan(values).any(axis=0) | (state["missing"] > 0)):
            record = values[:, column]
            known = np.append(-1 - state["missing"][column], np.flatnonzero(~np.isnan(record)))
            missing[column] = len(record) - 1 - known[-1]
            broken[column] = np.diff(known, append=len(record)).max() - 1 > thresholds.LONGEST_TRACKED_GAP
            present = np.append(state["latest"][column], record[~np.isnan(record)])
            line = np.interp(np.arange(len(record)), known, present)
            record[np.isnan(record)] = state["offset"][column] if broken[column] else line[np.isnan(record)]
        state["latest"], state["missing"] = values[-1], missing
        return values, broken


def _offset(record: Array) -> float:
    """Return the offset that `without_offset` removes, or zero if there is no sample."""
    present = np.flatnonzero(np.isfinite(record))
    return float((record - without_offset(record))[present[0]]) if len(present) else 0.0
