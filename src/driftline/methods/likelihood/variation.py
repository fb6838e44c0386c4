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
from driftline.signals.fourier import smooth

_CYCLES = 3
_MOST_WINDOWS = 80
_STEP = 0.02
_STRETCHES = _STEP * np.arange(-40, 41)


def frequency_history(fit: Fit, missing: Array, first_frequency: float) -> FrequencyHistory:
    """Return the first frequency in each window that shows it clearly."""
    spectra, sensors = fit.spectra.tapered(0.02), fit.sensors
    duration = spectra.duration
    inside = spectra.between(0.2 * first_frequency, min(2.2 * first_frequency, 0.5 / spectra.dt))
    omega = 2 * np.pi * spectra.frequency[inside]
    lines = spectra.lines[inside] * np.hanning(len(omega) + 2)[1:-1, None] ** 0.5
    squares = np.abs(sensors.units(omega)) ** 2
    variance = squares * np.mean(np.abs(lines) ** 2 / squares)
    size = fft.next_fast_len(2 * len(omega))
    span = max(_CYCLES / first_frequency, duration / _MOST_WINDOWS)
    width = max(round(size * span / duration), 2)
    centres = np.arange(width // 2 + 1, size - width // 2, max(width // 2, 1))

    def energy(whitened: Array) -> Array:
        return smooth((np.abs(fft.ifft(whitened, size, axis=0)) ** 2).sum(axis=1), width)[centres]

    system, rows = fit.model.system(fit.structural), sensors.rows(fit.model.dofs)
    costs = np.empty((len(centres), len(_STRETCHES)))
    for column, stretch in enumerate(_STRETCHES):
        transfer = system.transfer(rows, omega * np.exp(-stretch)) * sensors.units(omega)[:, :, None]
        costs[:, column] = energy(project(transfer, lines, variance).residual)
    total = energy(lines / np.sqrt(variance))
    time = centres * duration / size
    lost = smooth(missing.mean(axis=1), max(int(span / spectra.dt), 1))[(time / spectra.dt).astype(int)]

    found = np.array([_lowest(cost) for cost in costs]).reshape(-1, 3)
    deviation = np.hypot(found[:, 1] / np.sqrt(2 * span * first_frequency), 0.003)
    clear = (deviation < limit.LOOSEST_WINDOW) & (found[:, 2] < limit.WINDOW_MISFIT * total)
    clear &= (lost < limit.WINDOW_LOST) & (total > limit.FAINTEST * total.max(initial=0))
    # The whole record's stretch stands for `first_frequency`, which also counts the model's misfit.
    modelled, whole = np.log(system.modes().frequency[0]), _lowest(costs.sum(axis=0))[0]
    log_frequency = modelled + found[:, 0] + np.clip(np.log(first_frequency) - modelled - whole, -0.05, 0.05)
    return FrequencyHistory(time[clear], Uncertain(log_frequency[clear], deviation[clear]))


def _lowest(cost: Array) -> tuple[float, float, float]:
    """Return the best log stretch, the change in it that doubles the cost, and the cost."""
    best = int(cost.argmin())
    if best in (0, len(cost) - 1):
        return float(_STRETCHES[best]), np.inf, float(cost[best])
    before, at, after = cost[best - 1 : best + 2]
    bend = max(before - 2 * at + after, 1e-300)
    return _STRETCHES[best] + _STEP * (before - after) / (2 * bend), _STEP * np.sqrt(2 * at / bend), at
