"""The motion of every floor under an unknown load, by Wiener filtering in narrow bands.

In each band the floors move as the sum of the responses to a few kinds of load (smooth along the height,
independent on each floor, or at the stated levels) and of a smooth remainder that the model misses. The
records set the power of each kind and the noise of each sensor. In three dimensions the forces along x, those
along y and the torques are kinds of their own.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.methods.ambient.modes import ModalModel
from driftline.methods.likelihood.sensing import Reconstruction
from driftline.methods.modal.lines import Lines
from driftline.methods.outcome import Motion, Uncertain
from driftline.models.line import modal_gains
from driftline.models.readout import Readout
from driftline.signals.fourier import Spectra, band_weights, smooth, to_lines, to_samples
from driftline.signals.gaps import refill

_BAND_WIDTH = 0.015
_BANDS_AT_ONCE = 32
_ROUNDS = 15


@dataclass(frozen=True, eq=False)
class _Bands:
    """Runs of the lines at `omega`, between `edges`, for a building loaded at `loaded` levels or anywhere."""

    model: ModalModel
    loaded: tuple[int, ...]
    omega: Array
    edges: Array

    def mean(self, values: Array) -> Array:
        """Average values of shape (line, ...) over each band."""
        return (np.add.reduceat(values, self.edges[:-1]).T / np.diff(self.edges)).T

    def each_line(self, values: Array) -> Array:
        """Repeat values of shape (band, ...) on the lines of each band."""
        return np.repeat(values, np.diff(self.edges), axis=0)

    def kinds(self, floors: Array, part: slice = slice(None)) -> Array:
        """Return the covariance of the accelerations that the rows `floors` read, the remainder last.

        Its shape is (kind, band, row, row).
        """
        model = self.model
        level, motion = model.dofs.level[model.dofs.inputs :], model.dofs.motion[model.dofs.inputs :]
        low, high = self.omega[self.edges[:-1]][part], self.omega[self.edges[1:] - 1][part]
        points = np.linspace(low, high, 3, axis=1)
        gains = modal_gains(points.ravel(), model.natural, model.damping).reshape(len(low), 3, -1)
        products = (gains.swapaxes(1, 2) @ gains.conj()).real / 3
        distance = np.abs(model.height[:, None] - model.height)
        loads = [np.exp(-distance / 0.7), np.eye(len(distance))]
        if self.loaded:
            loads.append(np.diag(np.isin(level, self.loaded)).astype(float))
        loads = [load * np.outer(motion == one, motion == one) for load in loads for one in np.unique(motion)]
        rows, scatter = floors @ model.vectors, floors @ model.scatter @ floors.T
        kinds = []
        for load in loads:
            forces = model.vectors.T @ load @ model.vectors
            modal = products * forces * model.mass.sum() / np.trace(forces)
            added_covariance = np.tensordot(np.einsum("bmm->bm", modal)[:, : len(scatter)], scatter, 1)
            kinds.append(rows @ modal @ rows.T + added_covariance)
        # The remainder vanishes at the ground and is correlated over about a third of a wavelength.
        waves = 1.3 * np.maximum(points[:, 1] / model.natural[0], 1)[:, None, None]
        apart, above = waves * distance, waves * model.height
        ground = (1 + above) * np.exp(-above)
        kernel = (1 + apart) * np.exp(-apart) - ground * ground.swapaxes(1, 2)
        kernel = floors @ (kernel * (motion[:, None] == motion)) @ floors.T
        size = np.einsum("bmm->b", products) / len(distance)
        return np.stack([*kinds, kernel * size[:, None, None]])


def reconstruct(
    model: ModalModel,
    records: Lines,
    missing: Array,
    sensors: Readout,
    views: Readout,
    loaded: tuple[int, ...],
    band: tuple[float, float] | None,
) -> Reconstruction:
    """Return S_xy S_yy^-1 y, the motion of the `views` about its mean, within `band` (Hz) if given."""
    samples, dt = records.samples, records.dt
    count, period = len(samples), 2 * np.pi / model.natural[0]
    padded = fft.next_fast_len(count + int(min(6 * period / dt, count)) + 16, real=True)
    extra = ((0, padded - count), (0, 0))
    faded = Spectra(np.pad(Spectra(samples, dt).tapered(0.03).samples, extra), dt)
    omega = 2 * np.pi * faded.frequency
    steps = np.exp(np.arange(0, np.log(len(omega)), _BAND_WIDTH)).astype(int) - 1
    bands = _Bands(model, loaded, omega, np.unique([*steps, len(omega)]))
    dofs, units = model.dofs, sensors.units(omega)
    floors, shown = (one.rows(dofs)[:, dofs.inputs :] for one in (sensors, views))
    present = np.sqrt(count * (1 - missing.mean(axis=0)) / padded)
    kinds = bands.kinds(floors)
    power, noise, hidden = _learn(bands, kinds, faded.lines / units / present, sensors, dt)
    seen = np.einsum("kb,kbij->bij", power, kinds) + noise[:, :, None] * np.eye(len(floors))

    # Fill the gaps, and continue the record round to its own start so that no line leaks.
    common, own = (bands.each_line(part) for part in _leading_part(seen, noise))
    unknown, common = np.pad(missing, extra, constant_values=True), common * units
    whole = refill(np.pad(samples, extra), unknown, own * np.abs(units) ** 2, common[:, :, None], 0.0, 25)
    passband = band_weights(faded.frequency, band)
    lines = to_lines(whole) / units * passband[:, None]

    precision = np.linalg.inv(seen)
    accelerations, modelled = np.zeros((2, len(omega), len(dofs.level)), complex)
    share = 2 * np.diff(bands.edges) / padded
    weights = [share * bands.mean(passband**2 / omega**power) for power in (0, 4, 4)]
    variances = np.zeros((3, 2 + len(floors), len(shown)))
    mappings = shown, shown, np.diff(shown, axis=0, prepend=0) * (views.levels > 0)[:, None]
    for first in range(0, len(seen), _BANDS_AT_ONCE):
        part = slice(first, first + _BANDS_AT_ONCE)
        terms = power[:, part, None, None] * bands.kinds(np.eye(len(model.mass)), part)
        prior = terms.sum(axis=0)
        gain, model_gain = (one @ floors.T @ precision[part] for one in (prior, prior - terms[-1]))
        for number, (low, high) in enumerate(pairwise(bands.edges[first : part.stop + 1])):
            accelerations[low:high, dofs.inputs :] = lines[low:high] @ gain[number].T
            modelled[low:high, dofs.inputs :] = lines[low:high] @ model_gain[number].T
        error = prior - gain @ floors @ prior + gain * hidden[part, None] @ gain.swapaxes(1, 2)
        for quantity, mapping in enumerate(mappings):
            # The variance with every sensor, with none, and what the loss of each one adds.
            ends = [np.sum(mapping @ one * mapping, axis=2)[:, None] for one in (error, prior)]
            losses = (mapping @ gain).swapaxes(1, 2) ** 2 / np.einsum("bcc->bc", precision[part])[:, :, None]
            variances[quantity] += np.tensordot(weights[quantity][part], np.hstack([*ends, losses]), 1)

    lost = ndimage.uniform_filter1d(missing.astype(float), max(int(period / dt / 2), 1), axis=0).clip(0)
    shares = np.column_stack([np.ones(count), lost.prod(axis=1) ** (2 / len(floors)), lost**2])
    moved = accelerations[:, dofs.inputs :]
    displacement = -moved / omega[:, None] ** 2
    histories = []
    for own, mapping, variance in zip((moved, displacement, displacement), mappings, variances, strict=True):
        deviation = np.sqrt(np.minimum(shares @ variance, variance[1]).clip(0))
        histories.append(Uncertain(to_samples(own, padded)[:count] @ mapping.T, deviation))
    return Reconstruction(Motion(*histories), omega, passband, accelerations, modelled, count, padded, dofs)


def _learn(
    bands: _Bands, kinds: Array, lines: Array, sensors: Readout, dt: float
) -> tuple[Array, Array, Array]:
    """Return the power of each kind (kind, band), the noise, and any more noise that could pass for load.

    The last two are accelerations of shape (band, channel). The noise is white in each sensor's own quantity,
    but below the first mode accelerometers and geophones may drift as well. Both are found by multiplicative
    steps towards the greatest likelihood.
    """
    counts, ratio = np.diff(bands.edges), bands.mean(bands.omega) / bands.model.natural[0]
    moments = np.array([(lines[a:b].T @ lines[a:b].conj()).real / (b - a) for a, b in pairwise(bands.edges)])
    colour = bands.mean(np.abs(sensors.units(bands.omega)) ** -2.0)

    def pooled(values: Array, width: int = 3) -> Array:
        return (smooth((values.T * counts).T, width).T / smooth(counts.astype(float), width)).T

    observed = np.einsum("bcc->bc", moments)
    floor = 1e-9 * np.average(observed / colour, axis=0, weights=counts)
    most = pooled(observed / colour, 12)[ratio > 0.1].min(axis=0)
    most = np.maximum(most, floor)
    white = 0.8 * most
    shares = np.array([*[1 / (len(kinds) - 1)] * (len(kinds) - 1), 0.01])
    expected = np.einsum("k,kbcc->bc", shares, kinds) / colour / white
    excess = pooled(observed / colour / white).sum(axis=1) - 1.4 * len(white)
    level = pooled(excess.clip(0.01) / expected.sum(axis=1))
    ceiling = np.full(len(ratio), np.inf) if np.any(sensors.integrations == 2) else _slow_load(level, ratio)
    power = shares[:, None] * np.minimum(level, ceiling)
    slow = (ratio[:, None] < 0.5) & (sensors.integrations < 2)
    wander = 0.3 * pooled(observed) * slow
    # The unknown motion at the ends of the record leaks into the lowest lines of those sensors.
    leaking = counts * (ratio > 0.5) / (ratio * bands.model.natural[0]) ** 2
    ends = leaking @ (observed / colour) / counts.sum()
    least = 1e-7 * observed + 0.1 * ends * colour / (2 * counts.sum() * dt**2) * slow
    identity = np.eye(lines.shape[1])
    for _ in range(_ROUNDS):
        noise = white * colour + wander + least
        precision = np.linalg.inv(np.einsum("kb,kbij->bij", power, kinds) + noise[:, :, None] * identity)
        pair = precision @ moments @ precision, precision
        seen_power, expected_power = (
            pooled((np.einsum("kbij,bij->kb", kinds, one) * power).T).T + 1e-100 for one in pair
        )
        power = np.minimum(power * (seen_power / expected_power).clip(0.1, 10) ** 0.8, ceiling)
        seen_power, expected_power = (np.einsum("bcc->bc", one) for one in pair)
        white = white * (counts @ (seen_power * colour)) / (counts @ (expected_power * colour))
        white = white.clip(floor, 1.5 * most)
        wander *= ((pooled(seen_power * wander) + 1e-100) / (pooled(expected_power * wander) + 1e-100)) ** 0.8
    return power, white * colour + wander + least, (most - white).clip(0) * colour


def _slow_load(level: Array, ratio: Array) -> Array:
    """Return a limit on the load well below the first mode, where only displacement sensors can see it.

    The trend of the load around that mode is continued down to a tenth of its frequency.
    """
    around = (ratio > 0.5) & (ratio < 2)
    slope, height = np.polyfit(np.log(ratio[around]), np.log(level[around]), 1)
    return np.where(ratio < 0.5, 1.5 * np.exp(height) * ratio.clip(0.1) ** np.clip(slope, -2, 0), np.inf)


def _leading_part(covariance: Array, noise: Array) -> tuple[Array, Array]:
    """Split each band's covariance into one common term and a variance of each channel."""
    own = np.einsum("bcc->bc", covariance)
    spread, axes = np.linalg.eigh(covariance / np.sqrt(own[:, :, None] * own[:, None]))
    rest = spread[:, :-1].sum(axis=1, keepdims=True) / max(own.shape[1] - 1, 1)
    common = axes[:, :, -1] * np.sqrt((spread[:, -1:] - rest).clip(0) * own)
    return common, np.maximum(own - common**2, noise)
