"""Virtual sensing: the motion of every level, given the fitted model and the records.

On each line the levels move in the model's shape, which is itself uncertain, plus a remainder that is
smooth along the height and as large as the model's residual. Conditioning on the sensors passes through the
measured levels, follows the model where it fits, and falls back on interpolation where it does not.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from driftline._arrays import Array, real_times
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
_ENTRIES_AT_ONCE = 2**17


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
    fit: Fit, covariance: Array, missing: Array, band: tuple[float, float] | None, scale: float
) -> Reconstruction:
    """Return F S* (S S* + I)^-1 W y on each line, within `band` (Hz) if one is given.

    F F* is the prior covariance of the levels' accelerations, and S what the sensors read of F, whitened.
    The histories are multiplied by `scale`, and the lines are not.
    """
    spectra, model = fit.spectra, fit.model
    count = len(spectra.samples)
    cycle = 2 * np.pi / model.reference / spectra.dt
    padded = fft.next_fast_len(count + int(min(3 * cycle, count)) + 16, real=True)
    omega = 2 * np.pi * fft.rfftfreq(padded, spectra.dt)[1 : (padded + 1) // 2]
    passband = band_weights(omega / (2 * np.pi), band)
    outputs, variances, modelled, scattered = _conditioned(fit, covariance, missing, padded, omega, passband)
    views = Readout.of_views(model.structure).rows(model.dofs)
    histories = []
    for quantity, mapped in enumerate(_quantities(views, len(model.structure.positions), outputs)):
        value, deviation = np.empty((2, count, len(views)))
        for view in range(len(views)):
            lines = mapped[:, view] / omega[:, None] ** 2 if quantity else mapped[:, view]
            own, *filling = to_samples(lines, padded)[:count].T
            energy = _running_mean(own**2, 2 * cycle)
            # Model error follows the signal, and is largest at its very peaks.
            envelope = np.maximum(energy, own**2) / max(energy.mean(), 1e-300)
            if scattered is not None:
                envelope = np.maximum(envelope, scattered)
            in_gaps = sum(2 * _running_mean(one**2, 0.5 * cycle) for one in filling)
            noisy, wrong = variances[:, quantity, view] / count
            # The true mean over the record is lost, and is about as large as the slowest lines.
            lost = np.mean(np.abs(to_lines(own)[:2]) ** 2) / count
            value[:, view] = scale * own
            deviation[:, view] = scale * np.sqrt(noisy + (wrong + in_gaps) * envelope + lost)
        histories.append(Uncertain(value, deviation))
    return Reconstruction(
        Motion(*histories), omega, passband, outputs[:, :, 0], modelled, count, padded, model.dofs
    )


def _conditioned(
    fit: Fit, covariance: Array, missing: Array, padded: int, omega: Array, passband: Array
) -> tuple[Array, Array, Array, Array | None]:
    """Return the lines of the levels' accelerations, and what gives their errors.

    They are (line, dof, the estimate and the effect of a typical error in any filled samples); the errors'
    sums of squares (from noise or from the model, quantity, view); the model's part of the estimate; and
    for soil the strength in time of the scattered waves, which come before the strong shaking and outlast it.
    """
    sensors, model = fit.sensors, fit.model
    shape = _unit_shapes(model.system(fit.structural), omega)
    transfer = sensors.read(shape, omega, model.dofs)
    whole = Spectra(_continued(fit, missing, padded, transfer), fit.spectra.dt)
    noise, strength = _levels(fit, whole, transfer)
    inputs = (whole.lines * passband[:, None])[:, :, None]
    del whole
    if missing.any():
        filling = _filling_error(missing, padded, noise.variance, transfer * strength[:, None])
        inputs = np.dstack([inputs, filling * passband[:, None]])

    outputs = np.empty((*shape.shape[:2], inputs.shape[2]), complex)
    views = Readout.of_views(model.structure).rows(model.dofs)
    levels, variances = len(model.structure.positions), np.zeros((2, 3, len(views)))
    for part, factor, sensor_noise in _priors(fit, covariance, omega, shape, noise, strength):
        whitening = sensor_noise[:, :, None] ** -0.5
        seen = sensors.read(factor, omega[part], model.dofs) * whitening
        total = seen @ seen.conj().swapaxes(1, 2) + np.eye(seen.shape[1])
        gain = factor @ np.linalg.solve(total, seen).conj().swapaxes(1, 2)
        outputs[part] = gain @ (inputs[part] * whitening)
        for source, error in enumerate((gain, factor - gain @ seen)):
            for quantity, mapped in enumerate(_quantities(views, levels, error)):
                weight = 2 * passband[part] ** 2 / (omega[part] ** 4 if quantity else 1)
                variances[source, quantity] += weight @ np.einsum("lvt,lvt->lv", *[mapped.view(float)] * 2)

    lines, scattered = inputs[:, :, 0], None
    amplitude = project(transfer, lines, noise.variance).amplitude
    if model.structure.sublayers:
        residual = (lines - np.einsum("lci,li->lc", transfer, amplitude)) / sensors.units(omega)
        squares = np.sum(to_samples(residual, padded)[: len(missing)] ** 2, axis=1)
        scattered = _running_mean(squares, 4 * np.pi / model.reference / fit.spectra.dt)
        scattered /= max(scattered.mean(), 1e-300)
    return outputs, variances, np.einsum("ldi,li->ld", shape, amplitude), scattered


def _continued(fit: Fit, missing: Array, padded: int, transfer: Array) -> Array:
    """Return the record continued smoothly round to its own start, so that no line leaks."""
    spectra, extra = fit.spectra, ((0, padded - len(missing)), (0, 0))
    noise, strength = _levels(
        fit, Spectra(np.pad(spectra.tapered(0.03).samples, extra), spectra.dt), transfer
    )
    unknown, common = np.pad(missing, extra, constant_values=True), transfer * strength[:, None]
    # With very little noise the continuation would be ill conditioned, and swing wildly at low frequency.
    loose = noise.variance + _LEAST_NOISE * np.mean(np.abs(common) ** 2, axis=(0, 2))
    del noise
    return refill(
        bridge(np.pad(spectra.samples, extra, constant_values=np.nan)), unknown, loose, common, 0.0, 150
    )


def _filling_error(missing: Array, padded: int, variance: Array, common: Array) -> Array:
    """Return the lines of the error made in filling the same gaps of a random record with this spectrum."""
    draws = to_lines(np.random.default_rng(0).standard_normal((padded, sum(common.shape[1:]))))
    inputs, noise = np.hsplit(draws, [common.shape[2]])
    record = to_samples(np.sqrt(variance) * noise + np.einsum("lci,li->lc", common, inputs), padded)
    gaps = np.pad(missing, ((0, padded - len(missing)), (0, 0)))
    return to_lines(refill(np.where(gaps, 0, record), gaps, variance, common, 0.0, 300) - record)


def _unit_shapes(system: System | Column, omega: Array) -> Array:
    """Return an orthonormal basis of the motions that the base can cause, shape (line, dof, input)."""
    parts = np.array_split(omega, len(omega) * len(system.dofs.level) // _ENTRIES_AT_ONCE + 1)
    return np.vstack([_orthonormal(system.transfer(system.dofs.every, part)) for part in parts])


def _orthonormal(motion: Array) -> Array:
    return project(motion, motion[:, :, 0], np.ones(motion.shape[:2])).basis


def _levels(fit: Fit, spectra: Spectra, transfer: Array) -> tuple[Noise, Array]:
    """Return the residual's variance and the RMS amplitude of each shape, on every line."""
    omega, top = 2 * np.pi * spectra.frequency, fit.objective.omega[-1]
    knots = np.append(mode_knots(fit.model.reference, top), top * 1.4 ** np.arange(1, 30))
    knots = np.searchsorted(omega, np.insert(knots, 1, knots[1] / 4))
    noise = learn_noise(transfer, spectra.lines, spectra.power, fit.sensors.units(omega), knots)
    amplitude, triangle = project(transfer, spectra.lines, noise.variance)[1::2]
    power = smooth(np.abs(amplitude) ** 2, 3)
    signal = np.maximum(power - (np.abs(invert(triangle)) ** 2).sum(axis=2), 0.1 * power)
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
    spreading = averaging @ hats(height, by_level[placed]).T

    draws = [model.system(draw) for draw in model.parameters.draws_around(values, covariance, _DRAWS)]

    most = max(_ENTRIES_AT_ONCE // (len(height) * (len(height) + len(draws) * model.dofs.inputs)), 16)
    start = 0
    while start < len(omega):
        reach = max(1.15 * omega[start], model.reference)
        part = slice(start, min(max(int(np.searchsorted(omega, reach)), start + 8), start + most))
        start = part.stop
        if omega[part][0] <= fit.objective.omega[-1]:
            motions = np.vstack([one.transfer(model.dofs.every, omega[part]) for one in draws])
            shapes = np.split(_orthonormal(motions) / np.sqrt(len(draws)), len(draws))
        else:
            shapes = [shape[part]]
        # The remainder is correlated over about a third of a wavelength (a Matern kernel of order 3/2).
        distance = np.abs(height[:, None] - height) * 1.3 * max(omega[part].mean() / model.reference, 1)
        kernel = np.linalg.cholesky(alike * (1 + distance) * np.exp(-distance) + 1e-9 * np.eye(len(height)))
        remainder = real[part] * noise.coloured[part] / np.abs(sensors.units(omega[part])) ** 2
        rest = np.sqrt(remainder @ spreading)[:, :, None] * kernel
        yield (
            part,
            np.concatenate([*(strength[part, None] * one for one in shapes), rest], axis=2),
            noise.white[part] + (1 - real[part]) * noise.coloured[part],
        )


def _quantities(views: Array, levels: int, accelerations: Array) -> Iterator[Array]:
    """Yield acceleration, and omega^2 times displacement and drift, on the `levels` of each view.

    Each has the shape (line, view, term), and overwrites the one before.
    """
    seen = real_times(views, accelerations)
    yield seen
    stacked = seen.reshape(len(seen), -1, levels, seen.shape[2])
    np.subtract(stacked[:, :, :1].copy(), stacked, out=stacked)
    yield seen
    stacked[:, :, 1:] -= stacked[:, :, :-1].copy()
    yield seen


def _running_mean(values: Array, width: float) -> Array:
    return ndimage.uniform_filter1d(values, max(int(width), 1), axis=0).clip(0)
