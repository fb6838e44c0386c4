"""Virtual sensing: the motion of every level, given the fitted model and the records.

On each line the levels move in the model's shape, which is itself uncertain, plus a remainder that is
smooth along the height and as large as the model's residual. Conditioning on the sensors passes through the
measured levels, follows the model where it fits, and falls back on interpolation where it does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array
from driftline.inference.projection import invert, project
from driftline.methods.likelihood.discrepancy import mode_knots
from driftline.methods.likelihood.fit import Fit
from driftline.methods.likelihood.noise import Noise, learn_noise, signal_share
from driftline.methods.outcome import Motion, Uncertain
from driftline.models.column import Column
from driftline.models.readout import Dofs, Readout
from driftline.models.system import System
from driftline.signals.fourier import NEIGHBOURS, Spectra, band_weights, hats, smooth, to_lines, to_samples
from driftline.signals.gaps import bridge, refill

_DRAWS = 12
_LEAST_NOISE = 0.02**2
_ENTRIES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """The motion, with the lines from which any sensor's reading follows.

    `accelerations` is the best estimate and `modelled` the model's part of it, each of shape (line, dof).
    The lines belong to `padded` samples, of which the first `count` are the record.
    """

    motion: Motion
    omega: Array
    passband: Array
    accelerations: Array
    modelled: Array
    count: int
    padded: int
    dofs: Dofs | None = None

    def reading(self, sensors: Readout, accelerations: Array) -> Array:
        """Return what `sensors` would record, shape (time, channel)."""
        return to_samples(sensors.read(accelerations, self.omega, self.dofs), self.padded)[: self.count]

    def filtered(self, samples: Array) -> Array:
        """Return records in the band of the motion, with their gaps."""
        longer = bridge(np.pad(samples, ((0, self.padded - self.count), (0, 0)), constant_values=np.nan))
        passed = to_samples(to_lines(longer) * self.passband[:, None], self.padded)[: self.count]
        return np.where(np.isnan(samples), np.nan, passed)


def reconstruct(
    fit: Fit, covariance: Array, missing: Array, band: tuple[float, float] | None
) -> Reconstruction:
    """Return F S* (S S* + I)^-1 W y on each line, within `band` (Hz) if one is given.

    F F* is the prior covariance of the levels' accelerations, and S what the sensors read of F, whitened.
    """
    spectra, sensors, model = fit.spectra, fit.sensors, fit.model
    count = len(spectra.samples)
    period = 2 * np.pi / model.reference
    padded = fft.next_fast_len(count + int(min(3 * period / spectra.dt, count)) + 16, real=True)
    extra = ((0, padded - count), (0, 0))
    longer = Spectra(bridge(np.pad(spectra.samples, extra, constant_values=np.nan)), spectra.dt)
    omega = 2 * np.pi * longer.frequency
    shape = _unit_shapes(model.system(fit.structural), omega)
    transfer = sensors.read(shape, omega, model.dofs)
    # Continue the record smoothly round to its own start, so that no line leaks.
    faded = Spectra(np.pad(spectra.tapered(0.03).samples, extra), spectra.dt)
    noise, strength = _levels(fit, faded, transfer)
    unknown, common = np.pad(missing, extra, constant_values=True), transfer * strength[:, None]
    # With very little noise the continuation would be ill conditioned, and swing wildly at low frequency.
    loose = noise.variance + _LEAST_NOISE * np.mean(np.abs(common) ** 2, axis=(0, 2))
    whole = Spectra(refill(longer.samples, unknown, loose, common, 0.0, 150), spectra.dt)
    noise, strength = _levels(fit, whole, transfer)
    passband = band_weights(longer.frequency, band)
    lines = whole.lines * passband[:, None]
    common = transfer * strength[:, None]
    filling = _filling_error(missing, padded, noise.variance, common) * passband[:, None]

    # The estimate, and what a typical error in the filled samples does to it.
    inputs, outputs = np.stack([lines, filling], axis=2), np.empty((*shape.shape[:2], 2), complex)
    views = Readout.of_views(model.structure).rows(model.dofs)
    levels, variances = len(model.structure.positions), np.zeros((2, 3, len(views)))
    for part, factor, sensor_noise in _priors(fit, covariance, omega, shape, noise, strength):
        seen = sensors.read(factor, omega[part], model.dofs) / np.sqrt(sensor_noise)[:, :, None]
        total = seen @ seen.conj().swapaxes(1, 2) + np.eye(seen.shape[1])
        weights = np.linalg.solve(total, seen).conj().swapaxes(1, 2)
        gain = factor @ weights
        outputs[part] = gain @ (inputs[part] / np.sqrt(sensor_noise)[:, :, None])
        for source, error in enumerate((gain, factor - gain @ seen)):
            for quantity, mapped in enumerate(_quantities(views, levels, error, omega[part])):
                squares = (mapped.real**2 + mapped.imag**2).sum(axis=2)
                variances[source, quantity] += 2 * passband[part] ** 2 @ squares / count

    amplitude = project(transfer, lines, noise.variance).amplitude
    residual = to_samples(
        (lines - np.einsum("lci,li->lc", transfer, amplitude)) / sensors.units(omega), padded
    )
    scattered = _running_mean(np.sum(residual[:count] ** 2, axis=1, keepdims=True), 2 * period / spectra.dt)
    histories = []
    for quantity, mapped in enumerate(_quantities(views, levels, outputs, omega)):
        value, filling = np.moveaxis(to_samples(mapped, padded)[:count], 2, 0)
        energy = _running_mean(value**2, 2 * period / spectra.dt)
        # Model error follows the signal, and is largest at its very peaks.
        envelope = np.maximum(energy, value**2) / energy.mean(axis=0).clip(1e-300)
        if model.structure.sublayers:  # scattered waves also come before the strong shaking, and outlast it
            envelope = np.maximum(envelope, scattered / scattered.mean().clip(1e-300))
        in_gaps = 2 * _running_mean(filling**2, 0.5 * period / spectra.dt)
        variance = variances[0, quantity] + (variances[1, quantity] + in_gaps) * envelope
        # The true mean over the record is lost, and is about as large as the slowest lines.
        variance += np.mean(np.abs(to_lines(value)[:2]) ** 2, axis=0) / count
        histories.append(Uncertain(value, np.sqrt(variance)))
    modelled = np.einsum("ldi,li->ld", shape, amplitude)
    return Reconstruction(
        Motion(*histories), omega, passband, outputs[:, :, 0], modelled, count, padded, model.dofs
    )


def _filling_error(missing: Array, padded: int, variance: Array, common: Array) -> Array:
    """Return the lines of the error made in filling the same gaps of a random record with this spectrum."""
    if not missing.any():
        return np.zeros(variance.shape)
    draws = to_lines(np.random.default_rng(0).standard_normal((padded, sum(common.shape[1:]))))
    inputs, noise = np.hsplit(draws, [common.shape[2]])
    record = to_samples(np.sqrt(variance) * noise + np.einsum("lci,li->lc", common, inputs), padded)
    gaps = np.pad(missing, ((0, padded - len(missing)), (0, 0)))
    return to_lines(refill(np.where(gaps, 0, record), gaps, variance, common, 0.0, 300) - record)


def _unit_shapes(system: System | Column, omega: Array) -> Array:
    """Return an orthonormal basis of the motions that the base can cause, shape (line, dof, input)."""
    motion = system.transfer(system.dofs.every, omega)
    return project(motion, motion[:, :, 0], np.ones(motion.shape[:2])).basis


def _levels(fit: Fit, spectra: Spectra, transfer: Array) -> tuple[Noise, Array]:
    """Return the residual's variance and the RMS amplitude of each shape, on every line."""
    omega, top = 2 * np.pi * spectra.frequency, fit.objective.omega[-1]
    knots = np.append(mode_knots(fit.model.reference, top), top * 1.4 ** np.arange(1, 30))
    knots = np.searchsorted(omega, np.insert(knots, 1, knots[1] / 4))
    noise = learn_noise(transfer, spectra.lines, spectra.power, fit.sensors.units(omega), knots)
    fitted = project(transfer, spectra.lines, noise.variance)
    power = smooth(np.abs(fitted.amplitude) ** 2, 3)
    signal = np.maximum(power - (np.abs(invert(fitted.triangle)) ** 2).sum(axis=2), 0.1 * power)
    # Motion that the sensors can hardly see is taken to be no larger than on the nearest clear lines.
    clear = signal_share(transfer, spectra.lines, noise.variance) > 0.5
    if fit.sensors.relative.all():
        clear[:NEIGHBOURS] = False  # these hold the records' unknown means, which would be hugely amplified
    if clear.any():
        nearest = np.column_stack([np.interp(omega, omega[clear], one[clear]) for one in signal.T])
        signal = np.minimum(signal, nearest)
    return noise, np.sqrt(signal)


def _priors(
    fit: Fit, covariance: Array, omega: Array, shape: Array, noise: Noise, strength: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """Yield runs of lines, a factor (line, dof, term) of their accelerations' covariance, and the noise."""
    model, sensors, values = fit.model, fit.sensors, fit.structural
    by_level = model.structure.elevation / model.structure.elevation[-1]
    height, alike = by_level[model.dofs.level], model.dofs.motion[:, None] == model.dofs.motion
    # Well below the first mode the structure moves as one, so differences between sensors are their errors.
    real = np.minimum(2 * omega / model.reference, 1)[:, None] ** 4 * 0.99
    if model.structure.plan is not None:
        real = real / 2  # real floors are not rigid, so the rest is as likely to be local to one sensor
    placed = np.unique(sensors.levels)
    averaging = (sensors.levels[:, None] == placed) / np.bincount(sensors.levels)[placed]
    remainder = real * noise.coloured / np.abs(sensors.units(omega)) ** 2
    spreading = averaging @ hats(height, by_level[placed]).T
    sensor_noise = noise.white + (1 - real) * noise.coloured

    draws = [model.system(draw) for draw in model.parameters.draws_around(values, covariance, _DRAWS)]

    most = max(_ENTRIES_AT_ONCE // (len(height) * (len(height) + len(draws) * model.dofs.inputs)), 16)
    start = 0
    while start < len(omega):
        reach = max(1.15 * omega[start], model.reference)
        part = slice(start, min(max(int(np.searchsorted(omega, reach)), start + 8), start + most))
        start = part.stop
        if omega[part][0] <= fit.objective.omega[-1]:
            shapes = [_unit_shapes(one, omega[part]) / np.sqrt(len(draws)) for one in draws]
        else:
            shapes = [shape[part]]
        # The remainder is correlated over about a third of a wavelength (a Matern kernel of order 3/2).
        distance = np.abs(height[:, None] - height) * 1.3 * max(omega[part].mean() / model.reference, 1)
        kernel = np.linalg.cholesky(alike * (1 + distance) * np.exp(-distance) + 1e-9 * np.eye(len(height)))
        rest = np.sqrt(remainder[part] @ spreading)[:, :, None] * kernel
        yield (
            part,
            np.concatenate([*(strength[part, None] * one for one in shapes), rest], axis=2),
            sensor_noise[part],
        )


def _quantities(views: Array, levels: int, accelerations: Array, omega: Array) -> Iterator[Array]:
    """Yield acceleration, displacement and drift on the `levels` of each view, from (line, dof, term)."""
    seen = (views @ np.ascontiguousarray(accelerations).view(float)).view(complex)
    yield seen
    stacked = seen.reshape(len(omega), -1, levels, seen.shape[2])
    displacement = (stacked[:, :, :1] - stacked) * omega[:, None, None, None] ** -2.0
    yield displacement.reshape(seen.shape)
    yield np.diff(displacement, axis=2, prepend=0).reshape(seen.shape)


def _running_mean(values: Array, width: float) -> Array:
    return ndimage.uniform_filter1d(values, max(int(width), 1), axis=0).clip(0)
