"""The transfer from the base to every level that earlier events teach, and how far it errs.

It is the mean of their models, times a correction for the misfit that they share. The correction takes its
phase from their cross-spectra and its size from their spectral ratios. Scattered waves cannot be predicted,
but their energy can, and a response spectrum needs it.
"""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.signals.fourier import Spectra, band_means, smooth
from driftline.signals.gaps import bridge
from driftline.workflows.results.schema import Analysis
from driftline.workflows.results.soil import profile_of

# In log frequency: the step that resolves a mode with 0.3 % of damping, and the half-width of the bands.
_MODEL_STEP, _BAND = 0.001, 0.04
_LEAST_LINES = 4
# An event counts where its base has more than this share of its largest power. The bare model counts as
# this share of an event, with an error as large as itself.
_FAINTEST, _MODEL_WEIGHT = 1e-7, 1e-4
_LOWEST = 0.02  # of the first frequency: below, everything moves with the base


def levels_up(analysis: Analysis, columns: Array) -> Array:
    """Return (..., level) values from the base up, given them in the order of the result, or the reverse."""
    return columns[..., ::-1] if analysis.structure == "site" else columns


def quantities(acceleration: Array, frequency: Array) -> Array:
    """Return lines (line, level) as acceleration, displacement and drift, shape (line, 3, level)."""
    displacement = (acceleration[:, :1] - acceleration) / (2 * np.pi * frequency[:, None]) ** 2
    return np.stack([acceleration, displacement, np.diff(displacement, axis=1, prepend=0)], axis=1)


@dataclass(frozen=True, eq=False)
class _Event:
    """An earlier event's lines: of each level from the base up, and of the base as it was recorded."""

    frequency: Array
    levels: Array
    recorded: Array

    @classmethod
    def of(cls, analysis: Analysis) -> "_Event":
        histories, base = analysis.histories, levels_up(analysis, np.array(analysis.positions))[0]
        levels = levels_up(analysis, histories.acceleration)
        records = [
            samples
            for one, samples in zip(analysis.sensors, histories.measured.T, strict=True)
            if one.error is not None and one.position == base and one.quantity == "acceleration"
        ]
        samples = bridge(np.column_stack([levels, *records[:1]]))
        spectra = Spectra(samples, float(histories.time[1] - histories.time[0])).tapered(0.03)
        return cls(
            spectra.frequency, spectra.lines[:, : levels.shape[1]], spectra.lines[:, -1 if records else 0]
        )

    def bands(self, values: Array, centres: Array) -> Array:
        return band_means(smooth(values, _LEAST_LINES), self.frequency, centres, _BAND)


@dataclass(frozen=True, eq=False)
class Transfer:
    """The `model` on a fine `grid` (Hz), and at the bands' `centres` the `correction` and the `error`.

    The error is a power over that of the base, shape (centre, quantity, level). It comes from predicting each
    earlier event by the others' correction.
    """

    first: float
    grid: Array
    model: Array
    centres: Array
    correction: Array
    error: Array

    @classmethod
    def learn(cls, analyses: list[Analysis], weights: Array, highest: float) -> "Transfer":
        """Learn it up to `highest` Hz from analyses with these weights, which add up to 1."""
        first = float(np.exp(weights @ np.log([one.modes[0].frequency.value for one in analyses])))
        low, high = np.log([_LOWEST * first, 1.2 * max(highest, first)])
        grid, centres = (np.exp(np.arange(low, high, step)) for step in (_MODEL_STEP, _BAND / 2))
        events = [_Event.of(one) for one in analyses]
        model = np.sum(
            [w * _model(one, event, grid) for one, event, w in zip(analyses, events, weights, strict=True)],
            axis=0,
        )
        counts, sizes, phases, powers = [], [], [], []
        for event, weight in zip(events, weights, strict=True):
            modelled = _between(event.frequency, grid, model - 1) * event.levels[:, :1] + event.levels[:, :1]
            seen, expected = (
                event.bands(np.abs(one) ** 2, centres) + 1e-300 for one in (event.levels, modelled)
            )
            power = event.bands(np.abs(event.recorded) ** 2, centres) + 1e-300
            count = weight * power / (power + _FAINTEST * power.max()) * (centres < 0.9 * event.frequency[-1])
            cross = event.bands(event.levels * modelled.conj(), centres) / np.sqrt(seen) / np.sqrt(expected)
            counts.append(count[:, None])
            sizes.append(count[:, None] * np.log(seen / expected) / 2)
            phases.append(count[:, None] * cross)
            powers.append(power[:, None, None])

        def correction(without: int | None) -> Array:
            count, size, phase = (
                np.sum(np.delete(one, [] if without is None else without, axis=0), axis=0)
                for one in (counts, sizes, phases)
            )
            # Well below the first mode the levels move as one, so what differs there is the sensors' error.
            real = np.minimum(2 * centres / first, 1)[:, None] ** 4
            factor = np.exp(size / (count + _MODEL_WEIGHT) + 1j * np.angle(phase + _MODEL_WEIGHT))
            return 1 + real * (factor - 1)

        bare = cls(first, grid, model, centres, correction(None), np.empty(0))
        error = _MODEL_WEIGHT * np.abs(quantities(bare.at(centres), centres)) ** 2
        for index, event in enumerate(events):
            others = cls(first, grid, model, centres, correction(index if len(events) > 1 else None), error)
            missed = quantities(event.levels, event.frequency) - quantities(
                others.at(event.frequency) * event.recorded[:, None], event.frequency
            )
            error = error + counts[index][:, None] * event.bands(np.abs(missed) ** 2, centres) / powers[index]
        error /= np.sum(counts, axis=0)[:, None] + _MODEL_WEIGHT
        # The mean model includes the event that is left out. Around a mean of n, a new value has
        # (n + 1) / (n - 1) times the variance of the old ones.
        share = min(float(weights @ weights), 0.5) if len(events) > 1 else 0.0
        return cls(first, grid, model, centres, bare.correction, error * (1 + share) / (1 - share))

    def at(self, frequency: Array) -> Array:
        """Return the motion of each level over that of the base, shape (line, level)."""
        model = 1 + _between(frequency, self.grid, self.model - 1)
        return model * (1 + _between(frequency, self.centres, self.correction - 1))

    def error_at(self, frequency: Array) -> Array:
        """Return the power of the error over that of the base, shape (line, quantity, level)."""
        nearest = np.searchsorted(self.centres, frequency).clip(max=len(self.centres) - 1)
        return self.error[nearest]


def _between(frequency: Array, grid: Array, relative: Array) -> Array:
    """Interpolate a motion relative to the base, which below the grid falls as frequency squared."""
    columns = [np.interp(frequency, grid, column / grid**2) for column in relative.T]
    return np.column_stack(columns) * frequency[:, None] ** 2


def _model(analysis: Analysis, event: _Event, frequency: Array) -> Array:
    """Return the transfer of a site's profile, or of a building's modes, shape (line, level).

    A mode's part in each level is fitted to the result's own motion, so that any model of a building serves.
    """
    if analysis.structure == "site":
        column = profile_of(analysis).column(np.array(analysis.positions[::-1]))
        return column.transfer(column.dofs.every, 2 * np.pi * frequency)[:, :, 0]
    natural, damping = np.array([(mode.frequency.value, mode.damping.value) for mode in analysis.modes]).T

    def oscillators(at: Array) -> Array:
        ratio = at[:, None] / natural
        return ratio**2 / (1 - ratio**2 + 2j * damping.clip(1e-3) * ratio)

    inside = event.frequency <= max(min(analysis.band[1], 1.2 * natural.max()), 1.2 * natural.min())
    lines = (
        event.levels[inside] / np.sqrt(smooth(np.mean(np.abs(event.levels[inside]) ** 2, axis=1)))[:, None]
    )
    design, relative = oscillators(event.frequency[inside]) * lines[:, :1], lines - lines[:, :1]
    design, relative = (np.vstack([one.real, one.imag]) for one in (design, relative))
    parts = np.linalg.lstsq(design, relative, rcond=1e-6)[0]
    return 1 + oscillators(frequency) @ parts
