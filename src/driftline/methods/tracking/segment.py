"""The likelihood of a few seconds of record.

On each Fourier line the channels read ``transfer * base motion + transient + noise``. The base motion is
unknown, so the base sensor is as noisy as the others. The transient, a free decay of each mode, is what
makes the relation hold for a stretch of any length. Both are projected out, and so are missing samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.methods.tracking import thresholds as limit
from driftline.methods.tracking.model import TrackedModel
from driftline.methods.tracking.noise import WindowNoise
from driftline.models.system import System
from driftline.records.checks.samples import runs
from driftline.signals.fourier import smooth, taper

_LONGEST_BRIDGED = 2  # samples
_MOST_LINES = 300
_FLOOR_OVER_QUIETEST = 2.2  # for white noise, given the taper and the quantile


@dataclass(frozen=True, eq=False)
class Evidence:
    """Chi-square near `point`: ``cost - 2 score @ step + step @ information @ step``.

    `residual` is whitened and `expected` is its mean square, both of shape (line, channel).
    """

    point: Array
    cost: float
    score: Array
    information: Array
    freedom: float
    residual: Array
    expected: Array


class Segment:
    """Samples of shape (time, channel), weighted for a model near `system`, within `band` (Hz).

    Nothing but `length` may be used unless it is `usable`.
    """

    def __init__(
        self,
        model: TrackedModel,
        samples: Array,
        dt: float,
        system: System,
        noise: WindowNoise,
        band: tuple[float, float],
    ) -> None:
        self.model, self.dt, self.length = model, dt, len(samples)
        self.usable = len(samples) >= limit.FEWEST_SAMPLES
        if not self.usable:
            return
        frequency, first = fft.rfftfreq(len(samples), dt), model.first_omega(system)
        # Where a real structure leaves the model it does so one way, and would drag the first mode along.
        reach = max(noise.reach, limit.LEAST_REACH[model.structure.is_site]) * first.max() / (2 * np.pi)
        highest = min(band[1], model.highest_frequency(system), max(reach, 2 * band[0]), 0.4 / dt)
        inside = (frequency >= max(band[0], 0.03 * system.omega[0])) & (frequency <= highest)
        self.index = np.flatnonzero(inside)[:_MOST_LINES]
        self.omega = 2 * np.pi * frequency[self.index]
        samples, self.present, missing = filled(samples, stride=max(int(0.3 / (highest * dt)), 1))
        self.usable = len(self.index) >= 3 and model.levels(self.present) > 1
        if not self.usable:
            return
        self.lines = fft.rfft(samples, axis=0, norm="ortho")[self.index]
        self.units = model.sensors.units(self.omega)
        power = smooth(np.abs(self.lines) ** 2, 2)
        # Lines that hold only what leaks from a tone outside the band vanish under a taper.
        wide = np.searchsorted(frequency, min(2 * model.highest_frequency(system), 0.4 / dt), "right")
        tapered = np.abs(fft.rfft(samples * taper(len(samples), 0.25), axis=0, norm="ortho")[:wide]) ** 2
        self._quietest = _quantile(smooth(tapered[1:], 2), 0.2)
        kept = tapered[self.index].sum(axis=0)[self.present] / power.sum(axis=0)[self.present].clip(1e-300)
        size = np.abs(self.units) ** 2
        self.power = power + 0.01 * size * (power / size)[:, self.present].mean(axis=1, keepdims=True)
        self.ratio = self.omega[:, None] / first[model.sway_of]
        self.delay = np.exp(-1j * self.omega * dt)
        self.decaying = max(int(np.sum(system.omega < min(2.5 * self.omega[-1], 0.95 * np.pi / dt))), 1)
        precise = noise.first_mode_misfit < limit.ROUGH
        self._own = self._own_terms(missing, precise and self.decaying < len(system.omega))
        self.weigh(noise)
        self.usable = self.freedom >= 4 and kept.max() > 0.02

    def weigh(self, noise: WindowNoise) -> None:
        """Set the weights of the lines."""
        shares = noise.shares(self.ratio)
        misfit = shares.sum(axis=2)
        variance = noise.floor + misfit * self.power
        self._noise, self._by_floor, self._by_knot = (
            noise,
            noise.floor / variance,
            shares / misfit[:, :, None],
        )
        self.weight = self.present / np.sqrt(variance)

    @property
    def freedom(self) -> float:
        """How many real numbers are left to judge the model by."""
        spare = self.present.sum() - self.model.inputs
        return float(2 * len(self.omega) * spare - 2 * self.decaying - len(self._own))

    def learn(self, evidence: Evidence, rate: float) -> WindowNoise:
        """Return the noise levels, moved by `rate` (0 to 1) towards those that the residuals show."""
        found = np.abs(evidence.residual) ** 2
        noise = self._noise.learned(self._by_floor, self._by_knot, found, evidence.expected, rate)
        # White noise cannot stand far above the quietest part of a channel's spectrum.
        most = np.maximum(6 * self._quietest, (1 - rate) * noise.floor + 1e-12 * self.power.max(axis=0))
        floor = np.minimum(noise.floor, most)
        # While the shaking is strong, misfit hides the noise, and too low a floor biases the fit once it
        # fades. A building passes nothing above its last mode, so the quiet part of a spectrum is noise if it
        # is of the size of the floors. Soil passes every frequency, so there this holds only for the base.
        seen, size = _FLOOR_OVER_QUIETEST * self._quietest, np.mean(np.abs(self.units) ** 2, axis=0)
        is_noise = seen / size < limit.ALIKE * np.max((floor / size)[self.present])
        if self.model.structure.is_site:
            above = self.model.sensors.levels > 0
            is_noise = ~above & (seen / size < limit.ALIKE * np.max((floor / size)[self.present & above]))
        floor += rate * is_noise * (seen - floor).clip(0)
        return WindowNoise(np.where(self.present, floor, noise.floor), noise.misfit)

    def misfit(self, evidence: Evidence) -> float:
        """Return the RMS of the residuals over that of the motion, near the first mode."""
        apart = np.abs(self.ratio - 1.1)
        near = np.broadcast_to((apart < 0.6) | (apart <= np.sort(apart, axis=0)[2]), self.lines.shape)
        power = (self.power * self.weight**2 * evidence.expected)[near].sum()
        return float(np.sqrt((np.abs(evidence.residual[near]) ** 2).sum() / power))

    def information(self, evidence: Evidence) -> float:
        """Return one over the variance that the evidence leaves to a change of all log values alike."""
        return float(evidence.information[self.model.values, self.model.values].sum())

    def worth(self, evidence: Evidence) -> float:
        """Return 1 if the model explains most of the motion near the first mode, falling to 0 if not."""
        return float(np.interp(self.misfit(evidence), [limit.GOOD_MISFIT, limit.USELESS_MISFIT], [1, 0]))

    def squares(self, evidence: Evidence) -> Array:
        """Return the sums of squares of the misfit and of the records, shape (2, channel)."""
        misfit = evidence.residual / np.where(self.present, self.weight, 1.0)
        return (np.abs([misfit, self.lines]) ** 2).sum(axis=1)

    def energy(self, evidence: Evidence) -> Array:
        """Return the squared whitened residual at each sample."""
        lines = np.zeros((self.length // 2 + 1, len(self.present)), complex)
        lines[self.index] = evidence.residual
        return (fft.irfft(lines, self.length, axis=0, norm="ortho") ** 2).sum(axis=1)

    def evidence(self, point: Array) -> Evidence:
        """Return the likelihood of the whitened lines y = g a + T b + noise around the unknowns `point`.

        g is the transfer, a the base motions and T the transient terms. With g = Q R and P = I - Q Q* on
        each line, b solves T* P T b = T* P y and the residual is r = P (y - T b). For J = d(g a + T b)/dx the
        score is 2 J* r, and the information 2 (J* P J - J* P T (T* P T)^-1 T* P J). Only real parts count.

        Here lines run along the last axis, so that each sum over channels and lines is one product of real
        matrices. P is applied to those products, which are far smaller than the columns.
        """
        model, omega, system = self.model, self.omega, self.model.system(point)
        rows = model.rows(point)
        weight = np.ascontiguousarray(self.weight.T)
        scale, lines = (np.multiply(one.T, weight, order="C") for one in (self.units, self.lines))
        transfer = system.transfer(rows, omega)
        unit, triangle = _orthonormal([one * scale for one in transfer.T])

        def along(columns: Array) -> Array:
            return np.stack([np.einsum("...cl,cl->...l", columns, one.conj()) for one in unit], axis=-2)

        def projected(column: Array) -> Array:
            return column - (unit * along(column)[:, None]).sum(axis=0)

        poles = system.omega * (1j * np.sqrt(1 - system.ratios**2) - system.ratios)
        decays = self._decays(poles)
        terms = self._terms(poles, rows[:, model.inputs :] @ system.vectors, decays, weight)
        basis, basis_along = _flat(terms), _flat(along(terms))
        gram = basis @ basis.T
        gram += np.diag(1e-10 * gram.diagonal() + 1e-300) - basis_along @ basis_along.T
        root = linalg.cholesky(gram, lower=True, check_finite=False)
        amounts = linalg.cho_solve((root, True), basis @ projected(lines).view(float).ravel(), False, False)
        steady = lines - (amounts @ basis).view(complex).reshape(lines.shape)
        base, residual = along(steady), projected(steady)
        for one in reversed(range(model.inputs)):
            later = (triangle[one, one + 1 :] * base[one + 1 :]).sum(axis=0)
            base[one] = (base[one] - later) / triangle[one, one].real
        free = np.zeros((len(poles), len(omega)), complex)
        free[: self.decaying] = (decays * amounts[: 2 * self.decaying].reshape(2, -1, 1)).sum(axis=0)

        # Motion that is itself only noise must not pass for information.
        expected = self.present * (1 - (np.abs(unit.T) ** 2).sum(axis=2))
        expected *= self.freedom / (2 * expected.sum())
        fitted = lines - residual
        clear = smooth((np.abs(fitted) ** 2 / self._by_floor.T).sum(axis=0), 2) / model.inputs
        signal = (1 - limit.CLEAR_OF_NOISE / clear.clip(1e-300)).clip(0)
        by_model = model.model.jacobian(model.own(point), rows)(omega, base.T, free)
        by_model *= scale * signal
        by_model[model.values] -= np.tensordot(model.scale[: len(by_model)], by_model, 1) / model.count
        # The derivative by a sensor's gain lies on its own channel alone, and needs no column.
        by_gain = fitted * signal
        gains_along = np.multiply(unit.conj().swapaxes(0, 1), by_gain[:, None], order="C")

        def with_gains(columns: Array) -> Array:
            return (columns.view(float).transpose(1, 0, 2) @ by_gain.view(float)[:, :, None])[:, :, 0].T

        jacobian, jacobian_along = _flat(by_model), _flat(np.vstack([along(by_model), gains_along]))
        mixed = with_gains(by_model)
        own = np.diag((np.abs(by_gain) ** 2).sum(axis=1))
        cross = np.hstack([basis @ jacobian.T, with_gains(terms)]) - basis_along @ jacobian_along.T
        cross = linalg.solve_triangular(root, cross, lower=True, check_finite=False)
        information = np.block([[jacobian @ jacobian.T, mixed], [mixed.T, own]])
        information -= jacobian_along @ jacobian_along.T + cross.T @ cross
        flat = residual.view(float).ravel()
        score = 2 * np.append(jacobian @ flat, with_gains(residual[None]))
        information = information + information.T
        return Evidence(point, 2 * flat @ flat, score, information, self.freedom, residual.T, expected)

    def _decays(self, poles: Array) -> Array:
        """Return 1 / (1 - exp(s dt) / z) for each pole s, as two real decays: shape (2, mode, line)."""
        steps = np.exp(poles[: self.decaying, None] * self.dt)
        rising, falling = (1 / (1 - step * self.delay) for step in (steps, steps.conj()))
        return np.stack([rising + falling, 1j * (rising - falling)])

    def _terms(self, poles: Array, shapes: Array, decays: Array, weight: Array) -> Array:
        """Return the decays as read and then each channel's own terms, shape (term, channel, line)."""
        count, integrations = self.decaying, self.model.sensors.integrations
        terms = np.empty((2 * count + len(self._own), *weight.shape), complex)
        reading = (shapes[:, :count] * poles[:count] ** -integrations[:, None]).T[:, :, None]
        read, pairs = terms[: 2 * count].view(float).reshape(2, count, len(weight), -1), decays.view(float)
        np.multiply(pairs[:, :, None], reading.real, out=read)
        if integrations.any():
            read += np.stack([pairs[1], -pairs[0]])[:, :, None] * reading.imag
        terms[2 * count :] = self._own
        terms.view(float)[...] *= np.repeat(weight, 2, axis=1)
        return terms

    def _own_terms(self, missing: list[tuple[int, int]], truncated: bool) -> Array:
        """Return the terms, shape (term, channel, line), that act on one channel each.

        They are missing samples, the end samples in place of fast modes' decays if `truncated`, and the
        constants of integration of velocities and displacements.
        """
        terms, sensors = [(channel, self.delay**row) for channel, row in missing], self.model.sensors
        orders = (sensors.integrations * (sensors.relative == 0)).tolist()
        for channel in np.flatnonzero(self.present).tolist():
            if truncated:
                terms += [(channel, self.delay**0), (channel, 1 / self.delay)]
            terms += [(channel, (1 - self.delay) ** -(order + 1)) for order in range(orders[channel])]
        columns = np.zeros((len(terms), *self.lines.T.shape), complex)
        for number, (channel, values) in enumerate(terms):
            columns[number, channel] = values
        return columns


def _orthonormal(columns: list[Array]) -> tuple[Array, Array]:
    """Return Q (input, channel, line) and R (input, input, line) of each input's column (channel, line)."""
    unit = np.empty((len(columns), *columns[0].shape), complex)
    triangle = np.zeros((len(columns), len(columns), unit.shape[2]), complex)
    for one, column in enumerate(columns):
        for earlier in range(one):
            triangle[earlier, one] = (unit[earlier].conj() * column).sum(axis=0)
            column = column - unit[earlier] * triangle[earlier, one]
        triangle[one, one] = size = np.linalg.norm(column, axis=0).clip(1e-300)
        unit[one] = column / size
    return unit, triangle


def _quantile(values: Array, share: float) -> Array:
    """Return what `numpy.quantile` gives along the first axis, several times sooner on so few values."""
    ranked, (below, beyond) = np.sort(values, axis=0), divmod(share * (len(values) - 1), 1)
    return (1 - beyond) * ranked[int(below)] + beyond * ranked[min(int(below) + 1, len(values) - 1)]


def _flat(columns: Array) -> Array:
    """Return complex `columns` as rows of real numbers, whose products are the real parts of theirs."""
    return columns.reshape(len(columns), -1).view(float)


def filled(samples: Array, stride: int) -> tuple[Array, Array, list[tuple[int, int]]]:
    """Return centred, bridged samples, which channels are live, and (channel, row) across long gaps."""
    absent = np.isnan(samples)
    if not absent.any():
        present = (samples != samples[0]).any(axis=0)
        return (samples - samples.mean(axis=0)) * present, present, []
    present = absent.mean(axis=0) <= limit.MOST_MISSING
    samples, missing = np.where(absent, 0.0, samples), []
    for channel in np.flatnonzero(present & absent.any(axis=0)).tolist():
        known = np.flatnonzero(~absent[:, channel])
        samples[:, channel] = np.interp(np.arange(len(samples)), known, samples[known, channel])
        for first, stop in zip(*runs(absent[:, channel]), strict=True):
            if stop - first > _LONGEST_BRIDGED:
                missing += [(channel, row) for row in {*range(first, stop, stride), stop - 1}]
    present &= np.ptp(samples, axis=0) > 0
    return (samples - samples.mean(axis=0)) * present, present, [one for one in missing if present[one[0]]]
