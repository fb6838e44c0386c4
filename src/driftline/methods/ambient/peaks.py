"""The resonances that the records show, found with no model of the building."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.lines import FloorSpectra, unsteadiness
from driftline.methods.ambient.scan import Candidate, Scan
from driftline.methods.ambient.whittle import Periodogram, Resonance, fit_resonance
from driftline.models.line import modal_gains

_MOST_PEAKS = 14
# Half-widths of a band in log frequency. Beyond the first, a parabola cannot follow a load such as a sea's.
_WIDEST, _WIDEST_KNOWN = 0.6, 0.9


@dataclass(frozen=True, eq=False)
class Peak:
    """A resonance, which may or may not be a mode of the building.

    Attributes
    ----------
    omega, damping : float
        rad/s, and a ratio.
    deviation : ndarray, shape (2,)
        Standard deviations of the logs of those two.
    band : int ndarray
        The lines that were fitted.
    mode, total : ndarray
        The fitted power of the peak on those lines, without and with its background.
    spatial_filter : ndarray, shape (channel,)
        The sum of the channels with these weights isolates the peak.
    strength : float
        Log likelihood ratio against a spectrum with no peak.
    steady : bool
        Whether its amplitude is too even for a randomly loaded mode.
    inflation : float
        How many lines it takes to hold the information of an independent one.
    """

    omega: float
    damping: float
    deviation: Array
    band: Array
    mode: Array
    total: Array
    spatial_filter: Array
    strength: float
    steady: bool
    inflation: float

    @property
    def frequency(self) -> float:
        """Hz."""
        return self.omega / (2 * np.pi)

    def response(self, omega: Array) -> Array:
        """Return the acceleration of an oscillator with this resonance, per unit of force over mass."""
        return -modal_gains(omega, np.array([self.omega]), np.array([self.damping]))[:, 0]


def find_peaks(lines: FloorSpectra, load: Array | None, alone: bool, motions: int = 1) -> list[Peak]:
    """Return the significant resonances, lowest first.

    `load` is the shape of the load's spectrum on each line, if known. `alone` says that there is only one
    mode. As many modes may share a frequency as each floor has `motions`.
    """
    if load is not None:
        if not load[lines.usable].max() > 0:
            raise InputError(
                "The load's spectrum is zero at every frequency of the records. Check its units."
            )
        load = load / load[lines.usable].max() + 1e-12
    scan = Scan(lines)
    peaks: list[Peak] = []
    for candidate in scan.candidates():
        weights = scan.on_channels(candidate.spatial_filter)
        if any(_covers(lines, peak, candidate.omega, 1.5 * candidate.width, weights) for peak in peaks):
            continue
        if peak := _examine(scan, candidate, load, alone):
            bump = peak.omega, peak.damping, peak.spatial_filter
            same = [other for other in peaks if _covers(lines, other, *bump)]
            if peak.strength > 1.5 * sum(other.strength for other in same):
                peaks = [other for other in peaks if other not in same] + [peak]
    for peak in list(peaks):
        for hidden in _beneath(scan, peak, load, motions - 1):
            bump = hidden.omega, hidden.damping, hidden.spatial_filter
            if not any(_covers(lines, other, *bump) for other in peaks):
                peaks.append(hidden)
    if not peaks:
        tones = ", ".join(f"{tone:.3g}" for tone in lines.tones[:5])
        only = f", only steady tones ({tones} Hz)" if tones else ""
        raise AnalysisError(
            f"The records show no resonance{only}. Use a longer record (some hundreds of cycles of the "
            "first mode), a band that holds that mode, or a sensor higher up. If the ground shook the "
            'building, set kind = "ground" in [load].'
        )
    # Low modes say most about the storeys, and their peaks hold the fewest lines.
    kept = sorted(peaks, key=lambda peak: -peak.strength / peak.omega)[:_MOST_PEAKS]
    return sorted(kept, key=lambda peak: peak.omega)


def neighbours(peak: Peak, peaks: list[Peak]) -> list[Peak]:
    """Return the two peaks on either side of `peak`."""
    place = peaks.index(peak)
    return peaks[max(place - 2, 0) : place] + peaks[place + 1 : place + 3]


def _beneath(scan: Scan, peak: Peak, load: Array | None, most: int) -> list[Peak]:
    """Return up to `most` resonances that remain at a peak once its own motion is filtered out."""
    if not most or scan.reduced.shape[1] < 2:
        return []
    coordinate = scan.lines.values[peak.band] @ peak.spatial_filter
    rest = scan.without(((peak.mode * coordinate.conj()) @ scan.reduced[peak.band]).real)
    width = max(1.3 * peak.damping, 2 * scan.lines.omega[0] / peak.omega)
    spatial_filter = rest.contrast(np.log([peak.omega]), width)[0][0]
    found = _examine(rest, Candidate(peak.omega, peak.damping, spatial_filter), load, False)
    return [found, *_beneath(rest, found, load, most - 1)] if found else []


def _covers(lines: FloorSpectra, peak: Peak, omega: float, width: float, spatial_filter: Array) -> bool:
    """Return whether a bump is `peak` again: it lies on it, and its filter picks up the same motion."""
    reach = max(width, 1.5 * peak.damping) + 1.5 * lines.omega[0] / omega
    if abs(np.log(omega / peak.omega)) > reach:
        return False
    near = np.abs(np.log(lines.omega[peak.band] / peak.omega)) <= reach
    values = lines.values[peak.band[near]]
    known, new = values @ peak.spatial_filter, values @ spatial_filter
    return bool(abs(np.vdot(known, new)) >= 0.5 * np.linalg.norm(known) * np.linalg.norm(new))


def _examine(scan: Scan, candidate: Candidate, load: Array | None, alone: bool) -> Peak | None:
    """Fit a bump, with a spatial filter and a band that follow the fit. None if it is no resonance."""
    lines = scan.lines
    omega, damping, spatial_filter = candidate.omega, candidate.width, candidate.spatial_filter
    step = lines.omega[0]
    shaping = np.ones(len(lines.omega)) if load is None else load
    widest = _WIDEST_KNOWN if alone and load is not None else _WIDEST
    for number in range(4):
        width = min(max(1.3 * damping, 2 * step / omega), 0.13)
        if number:
            spatial_filter = scan.contrast(np.log([omega]), width)[0][0]
        band = _band(scan, spatial_filter, omega, damping, widest)
        if len(band) < 12:
            return None
        coordinate = scan.reduced[band] @ spatial_filter
        reach = np.log(lines.omega[band[-1]] / lines.omega[band[0]]) / 2
        # The tails of other modes interfere with this one, which looks like a change in the load.
        freedom = (max(3, 1 / reach), max(1, 0.5 / reach**2))
        if alone:
            freedom = (3.0, 0.7) if load is None else (0.15, 0.1)
        known = shaping[band] / shaping[band].mean()
        group = max(int(min(damping * omega / step / 5, len(band) / 40)), 1)
        data = Periodogram.of(lines.omega[band], np.abs(coordinate) ** 2, known, group, freedom)
        if alone:
            noise = lines.noise[band[len(band) // 2]] @ scan.on_channels(spatial_filter) ** 2
            data = replace(data, noise=noise)
        fit = fit_resonance(data, omega, damping)
        settled = abs(np.log(fit.damping / damping)) < 0.3 and abs(np.log(fit.omega / omega)) < damping
        omega, damping = fit.omega, fit.damping
        if number == 0 and _gain(data, fit) < limit.ROUGH_STRENGTH:
            return None
        if number and settled:
            break

    mode, background = fit.parts(lines.omega[band], known)
    total = mode + background
    top = int(np.abs(lines.omega[band] - omega).argmin())
    levelled = total / known**0.5 / lines.omega[band] ** 2
    prominent = levelled[top] > 1.5 * max(levelled[0], levelled[-1]) and mode[top] > 0.5 * background[top]
    if damping > limit.BROADEST or omega < limit.FEWEST_CYCLES * step or not prominent:
        return None
    inflation = _inflation(lines, band, coordinate / np.sqrt(total), data, fit)
    strength = _gain(data, fit) / inflation
    if strength < limit.STRENGTH + limit.STRENGTH_A_WEIGHT * len(spatial_filter):
        return None

    room = np.abs(np.log(lines.omega[band[[0, -1]]] / omega)).min()
    crowding = 0.0 if alone else damping / max(room, damping)
    deviation = np.sqrt(inflation * fit.covariance.diagonal()[:2])
    deviation = np.hypot(deviation, [0.4 * damping * crowding, 0.6 * crowding])
    near = np.abs(lines.omega[band] - omega) < 4 * damping * omega + 6 * step
    decay = damping * omega
    excess = lines.broadening(decay)
    damping = max(decay - excess, 0.4 * decay) / omega
    deviation = np.hypot(deviation, [0, min((excess + step / (2 * np.pi)) / decay, 1)])
    weights = scan.on_channels(spatial_filter)
    steady = unsteadiness(coordinate[near], lines.window) < limit.STEADY
    return Peak(omega, damping, deviation, band, mode, total, weights, strength, steady, inflation)


def _gain(data: Periodogram, fit: Resonance) -> float:
    """Return the log likelihood ratio of a fit against the best spectrum without a resonance."""
    return fit_resonance(replace(data, noise=None), fit.omega, fit.damping, resonant=False).cost - fit.cost


def _band(scan: Scan, spatial_filter: Array, omega: float, damping: float, widest: float) -> Array:
    """Return the usable lines around a peak up to the next one; within `widest` if that leaves enough."""
    lines, step = scan.lines, scan.lines.omega[0]
    reach = max(min(16 * damping, widest), min(40 * step / omega, _WIDEST_KNOWN))
    first, last = np.searchsorted(lines.omega, omega * np.exp([-reach, reach]))
    band = first + np.flatnonzero(lines.usable[first:last])
    middle = int(np.searchsorted(lines.omega[band], omega))
    if not 0 < middle < len(band):
        return band[:0]
    width = max(int(1.5 * damping * omega / step), 7)
    power = np.abs(scan.reduced[band] @ spatial_filter / lines.omega[band]) ** 2
    level = ndimage.uniform_filter1d(np.log(power + 1e-30 * power.max()), width, mode="reflect")
    ends = []
    for side in (level[:middle][::-1], level[middle:]):
        rising = np.flatnonzero(side - np.minimum.accumulate(side) > 0.3 + 6 / np.sqrt(width))
        ends.append(int(side[: rising[0]].argmin()) + 1 if len(rising) else len(side))
    return band[middle - ends[0] : middle + ends[1]]


def _inflation(lines: FloorSpectra, band: Array, whitened: Array, data: Periodogram, fit: Resonance) -> float:
    """Return by what factor the fit overstates its information, through the window, bursts or misfit."""
    spread = np.zeros(band[-1] - band[0] + 1, complex)
    spread[band - band[0]] = whitened
    power = np.abs(fft.ifft(spread, 2 * len(spread))) ** 2
    kurtosis = 0.5 * np.mean(power**2) / np.mean(power) ** 2
    scatter = np.mean((np.abs(whitened) ** 2 - 1) ** 2)
    misfit = np.mean(data.count * (data.power / sum(fit.parts(data.omega, data.load)) - 1) ** 2)
    return float(max(lines.redundancy, kurtosis * min(scatter, 1), misfit))
