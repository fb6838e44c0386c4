"""Did the building stay the same? The first frequency in stretches of the record."""

import numpy as np
from scipy import fft

from driftline.methods.modal.lines import Lines
from driftline.methods.modal.peaks import Peak
from driftline.methods.outcome import FrequencyHistory, Uncertain

_FEWEST_CYCLES = 30
_FEWEST_STRETCHES, _MOST_STRETCHES = 4, 16
_REACH = 0.25


def frequency_history(lines: Lines, peak: Peak) -> FrequencyHistory | None:
    """Return the centre of the peak's squared spectrum in each stretch without gaps, if there are enough."""
    duration = len(lines.window) * lines.dt
    count = min(int(duration * peak.frequency / _FEWEST_CYCLES), _MOST_STRETCHES)
    if count < _FEWEST_STRETCHES:
        return None
    near = lines.usable & (np.abs(np.log(lines.omega / peak.omega)) < _REACH)
    first, last = np.flatnonzero(near)[[0, -1]]
    velocity = (near * (lines.values @ peak.spatial_filter) / lines.omega)[first : last + 1]
    length = 2 * len(velocity) // count + 1
    stretches = fft.ifft(velocity, count * length).reshape(count, length)
    power = np.abs(fft.fft(stretches, axis=1)[:, : length // 2 + 1]) ** 4
    position = np.log((lines.omega[first] + count * lines.omega[0] * np.arange(power.shape[1])) / (2 * np.pi))
    centre = power @ position / power.sum(axis=1)
    width = np.sqrt((power * (position - centre[:, None]) ** 2).sum(axis=1) / power.sum(axis=1))
    resolution = count * lines.omega[0] / peak.omega
    deviation = np.sqrt(resolution * np.maximum(width, peak.damping) / 2 + (0.15 * resolution) ** 2)
    whole = np.array([part.mean() > 0.4 for part in np.array_split(lines.window, count)])
    time = (np.arange(count) + 0.5) * duration / count
    return FrequencyHistory(time[whole], Uncertain(centre[whole], deviation[whole]))
