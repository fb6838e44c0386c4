"""The motion between each two instrumented levels of a building, from their records alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.methods.yielding.slow import Sensors, Slow, blocks, directly_measured, separate
from driftline.records.observations import Observations, Station
from driftline.signals.filtering import band_passed
from driftline.signals.fourier import Spectra, smooth, to_samples
from driftline.signals.gaps import bridge
from driftline.signals.splines import spline_integral

_HIGHEST = 12  # times the frequency of the response: differences of displacement hold only noise above it


@dataclass(frozen=True, eq=False)
class Spans:
    """A *span* is the storeys between two neighbouring instrumented levels.

    Attributes
    ----------
    levels : int ndarray, shape (span + 1,)
    acceleration, missing : ndarray, shape (time, span + 1)
        The acceleration is absolute if the base `is_recorded`, or if no sensor is relative to it.
    relative : ndarray, shape (time, span)
        The displacement across each span, m. Where it is `integrated`, it drifts away.
    frequency : float
        Hz, at which the building moves most.
    """

    dt: float
    levels: Array
    acceleration: Array
    missing: Array
    relative: Array
    integrated: Array
    frequency: float
    is_recorded: bool

    @classmethod
    def of(cls, observations: Observations, filling: Array | None = None, lowest: float = 0.0) -> Self | None:
        """Take the fitted sensors, or return None if they show no span.

        `filling` has values for any gaps, and the building is known not to sway below `lowest` Hz.
        """
        dt, columns = observations.dt, []
        for index, station in enumerate(observations.stations):
            if station.used and station.role == "fit":
                columns.append(
                    (station, observations.values[:, index], None if filling is None else filling[:, index])
                )
        is_recorded = any(station.position == 0 for station, *_ in columns)
        if not is_recorded and any(station.relative for station, *_ in columns):
            still = Station("", 0, "displacement"), np.zeros(len(observations.values)), None
            columns = [still, *(one for one in columns if one[0].relative)]
        levels = np.unique([round(station.position) for station, *_ in columns])
        if len(levels) < 2:
            return None

        def at(level: int, order: int) -> tuple[Array, Array, bool, int]:
            """Return a level's acceleration integrated `order` times, from the fittest sensors."""
            own = [one for one in columns if round(one[0].position) == level]
            best = min((station for station, *_ in own), key=lambda one: abs(one.integrations - order))
            own = [one for one in own if (one[0].quantity, one[0].relative) == (best.quantity, best.relative)]
            mean = np.mean([_closed(*one) for one in own], axis=0)
            missing = np.isnan(sum(values for _, values, _ in own))
            return (
                spline_integral(mean, dt, order - best.integrations),
                missing,
                best.relative,
                best.integrations,
            )

        moved, missing, is_relative, kinds = map(
            np.array, zip(*(at(level, 2) for level in levels), strict=True)
        )
        # Each span's displacement is a sum of these records, in which that of the base may cancel.
        sums = np.diff(np.eye(len(levels)) + np.outer(is_relative, levels == 0), axis=0)
        relative, integrated = moved.T @ sums.T, np.abs(sums) @ (kinds < 2) > 0
        shaken, _, is_relative, kinds = map(np.array, zip(*(at(level, 0) for level in levels), strict=True))
        acceleration = (shaken + np.outer(is_relative, shaken[0])).T
        frequency = _strongest(acceleration[:, -1] - acceleration[:, 0], dt, lowest)
        for column in np.flatnonzero(kinds > 0):
            acceleration[:, column] = band_passed(
                acceleration[:, column], (0, _HIGHEST * frequency), dt, causal=False
            )
        acceleration -= acceleration.mean(axis=0)
        return cls(dt, levels, acceleration, missing.T, relative, integrated, frequency, is_recorded)

    @cached_property
    def elastic(self) -> Array:
        """Return the part of `relative` that follows the floors' inertia, by regression on the velocities."""
        spectra = Spectra(
            np.hstack([self.acceleration, np.gradient(self.relative, self.dt, axis=0)]), self.dt
        )
        band = spectra.between(0.5 * self.frequency, 4 * self.frequency)
        forces, rates = np.hsplit(spectra.tapered().lines[band], [len(self.levels)])
        forces = 2j * np.pi * spectra.frequency[band, None] * forces
        weights = np.linalg.lstsq(
            np.vstack([forces.real, forces.imag]), np.vstack([rates.real, rates.imag]), 0.02
        )[0]
        return np.asarray(self.acceleration @ weights)

    @cached_property
    def _swing(self) -> Array:
        """Each level's absolute displacement, without what is too slow to pass for drift."""
        spectra = Spectra(self.acceleration, self.dt).tapered()
        gain = spectra.frequency**2 / (spectra.frequency**4 + (self.frequency / 3) ** 4) / (2 * np.pi) ** 2
        return to_samples(gain[:, None] * spectra.lines, len(self.acceleration))

    def slow(self, most: int, modelled: tuple[Array, Array] | None = None) -> list[Slow]:
        """Return each span's displacement without its sensors' slow errors, in at `most` so many blocks.

        A model's elastic and plastic displacements across the spans make that sharper.
        """
        cycle, found = 1 / (self.frequency * self.dt), []
        edges, peaks = blocks(len(self.relative), cycle, most), np.abs(self.acceleration).max(axis=0)
        lost = (
            self.missing * ndimage.maximum_filter1d(np.abs(self.acceleration), round(2 * cycle), axis=0) / 4
        )
        for span, relative in enumerate(self.relative.T):
            elastic, plastic = (
                (self.elastic[:, span], None) if modelled is None else (one[:, span] for one in modelled)
            )
            ends = slice(span, span + 2)
            peak, swing = float(np.linalg.norm(peaks[ends])), np.linalg.norm(self._swing[:, ends], axis=1)
            sensors = Sensors(self.dt, self.frequency, peak, lost[:, ends].max(axis=1), swing)
            found.append(
                separate(relative, elastic, plastic, edges, sensors)
                if self.integrated[span]
                else directly_measured(relative, self.elastic[:, span], edges)
            )
        return found

    def members(self, storeys: int) -> Array:
        """Return a matrix, shape (span, storey), with a 1 where a storey lies in a span."""
        below = np.arange(storeys) < self.levels[:, None]
        return np.diff(below.astype(float), axis=0)


def _closed(station: Station, values: Array, filling: Array | None) -> Array:
    """Close gaps. A displacement keeps its level across them, and other quantities lose their mean."""
    known = np.flatnonzero(np.isfinite(values))
    filling = np.zeros(len(values)) if filling is None else np.nan_to_num(filling)
    rest = np.interp(np.arange(len(values)), known, (values - filling)[known])
    if station.integrations == 2:
        return np.asarray(filling + rest)
    return np.asarray(filling + bridge((values - filling)[:, None])[:, 0])


def _strongest(acceleration: Array, dt: float, lowest: float) -> float:
    """Return the frequency at which the displacement is largest, where the velocity is not negligible."""
    spectra = Spectra(acceleration[:, None], dt).tapered()
    first = int(np.clip(np.searchsorted(spectra.frequency, lowest), 2, max(len(spectra.frequency) // 2, 2)))
    frequency = spectra.frequency[first:]
    velocity = smooth(np.abs(spectra.lines[first:, 0] / frequency) ** 2, 3)
    strong = velocity > 0.3 * velocity.max()
    return float(frequency[np.argmax(strong * velocity / frequency**2)])
