"""Did the structure stay the same? Find how far the model must be stretched in frequency at each time.

The residual of a stretched model is a short filter of the records. It is formed on the whole record and only
then cut into windows, so the windows can be a few cycles long without leaking.
"""

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.inference.projection import project
from driftline.methods.likelihood import thresholds as limit
from driftline.methods.likelihood.fit import Fit
from driftline.methods.outcome import FrequencyHistory, Uncertain
from driftline.signals.fourier import Spectra, smooth

_CYCLES = 3
_MOST_WINDOWS = 80
_STRETCHES, _FINE_STRETCHES = 0.02 * np.arange(-40, 41), 0.0125 * np.arange(-48, 49)


def frequency_history(fit: Fit, missing: Array, first_frequency: float) -> FrequencyHistory:
    """Return the first frequency in each window that shows it clearly."""
    if fit.model.structure.sublayers:
        return _by_travel_time(fit, missing, first_frequency)
    spectra, sensors = fit.spectra.tapered(0.02), fit.sensors
    inside = spectra.between(0.2 * first_frequency, min(2.2 * first_frequency, 0.5 / spectra.dt))
    omega = 2 * np.pi * spectra.frequency[inside]
    lines = spectra.lines[inside] * np.hanning(len(omega) + 2)[1:-1, None] ** 0.5
    squares = np.abs(sensors.units(omega)) ** 2
    variance = squares * np.mean(np.abs(lines) ** 2 / squares)
    windows = _Windows(spectra, len(omega), first_frequency)
    system, rows = fit.model.system(fit.structural), sensors.rows(fit.model.dofs)
    costs = np.empty((len(windows.centres), len(_STRETCHES)))
    for column, stretch in enumerate(_STRETCHES):
        transfer = system.transfer(rows, omega * np.exp(-stretch)) * sensors.units(omega)[:, :, None]
        costs[:, column] = windows.energy(project(transfer, lines, variance).residual)
    total = windows.energy(lines / np.sqrt(variance))

    found = np.array([_lowest(cost, _STRETCHES) for cost in costs]).reshape(-1, 3)
    deviation = np.hypot(found[:, 1] / np.sqrt(2 * windows.span * first_frequency), 0.003)
    clear = (deviation < limit.LOOSEST_WINDOW) & (found[:, 2] < limit.WINDOW_MISFIT * total)
    clear &= windows.usable(total, missing)
    # The whole record's stretch stands for `first_frequency`, which also counts the model's misfit.
    modelled, whole = np.log(system.modes().frequency[0]), _lowest(costs.sum(axis=0), _STRETCHES)[0]
    log_frequency = modelled + found[:, 0] + np.clip(np.log(first_frequency) - modelled - whole, -0.05, 0.05)
    return FrequencyHistory(windows.time[clear], Uncertain(log_frequency[clear], deviation[clear]))


def _by_travel_time(fit: Fit, missing: Array, first_frequency: float) -> FrequencyHistory:
    """Return a site's first frequency as the stretch of all its modes shows it, with their fitted misfit.

    Around the first mode alone, surface waves move it by 20 % from window to window.
    """
    objective, sensors = fit.objective, fit.sensors
    omega, units = objective.omega, sensors.units(objective.omega)
    shown = objective.terms(fit.posterior.values)[0][:, :, 0] / units
    lines = fit.spectra.tapered(0.02).lines[fit.inside]
    variance = smooth(np.abs(lines) ** 2, max(len(omega) // 20, 1)).clip(1e-300)
    above_first = (omega / (2 * np.pi * first_frequency)).clip(max=2) ** 2
    lines = (
        lines * np.sqrt(objective.weight * above_first * np.hanning(2 * len(omega))[len(omega) :])[:, None]
    )
    windows = _Windows(fit.spectra, len(omega), first_frequency)
    costs = np.empty((len(windows.centres), len(_FINE_STRETCHES)))
    for column, stretch in enumerate(_FINE_STRETCHES):
        stretched = np.column_stack([np.interp(omega * np.exp(-stretch), omega, one) for one in shown.T])
        costs[:, column] = windows.energy(project((stretched * units)[:, :, None], lines, variance).residual)
    value, width, least = np.array([_lowest(cost, _FINE_STRETCHES) for cost in costs]).reshape(-1, 3).T
    deviation = np.hypot(width / np.sqrt(2 * windows.span * first_frequency), 0.003)
    clear = (deviation < limit.LOOSEST_WINDOW) & (least < limit.WINDOW_CONTRAST * np.median(costs, axis=1))
    clear &= windows.usable(windows.energy(lines / np.sqrt(variance)), missing)
    modelled = np.log(fit.model.modes(fit.structural).frequency[0])
    return FrequencyHistory(windows.time[clear], Uncertain(modelled + value[clear], deviation[clear]))


class _Windows:
    """Windows of `span` s around each `time`, half overlapping, over a band of so many `lines`."""

    def __init__(self, spectra: Spectra, lines: int, first_frequency: float) -> None:
        self._dt, self._size = spectra.dt, fft.next_fast_len(2 * lines)
        self.span = max(_CYCLES / first_frequency, spectra.duration / _MOST_WINDOWS)
        self._width = width = max(round(self._size * self.span / spectra.duration), 2)
        self.centres = np.arange(width // 2 + 1, self._size - width // 2, max(width // 2, 1))
        self.time = self.centres * spectra.duration / self._size

    def energy(self, whitened: Array) -> Array:
        """Return the energy in each window of lines of shape (line, channel)."""
        squares = np.abs(fft.ifft(whitened, self._size, axis=0)) ** 2
        return smooth(squares.sum(axis=1), self._width)[self.centres]

    def usable(self, energy: Array, missing: Array) -> Array:
        """Return which windows are neither faint nor full of gaps."""
        lost = smooth(missing.mean(axis=1), max(int(self.span / self._dt), 1))[
            (self.time / self._dt).astype(int)
        ]
        return (lost < limit.WINDOW_LOST) & (energy > limit.FAINTEST * energy.max(initial=0))


def _lowest(cost: Array, stretches: Array) -> tuple[float, float, float]:
    """Return the best log stretch, the change in it that doubles the cost, and the cost."""
    best = int(cost.argmin())
    if best in (0, len(cost) - 1):
        return float(stretches[best]), np.inf, float(cost[best])
    before, at, after = cost[best - 1 : best + 2]
    bend = max(before - 2 * at + after, 1e-300)
    step = stretches[-1] / (len(stretches) // 2)
    return stretches[best] + step * (before - after) / (2 * bend), step * np.sqrt(2 * at / bend), at
