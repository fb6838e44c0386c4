"""The likelihood of a few seconds of record.

On each Fourier line the channels read ``transfer * base motion + transient + noise``. The base motion is
unknown, so the base sensor is as noisy as the others. The transient, a free decay of each mode, is what
makes the relation hold for a stretch of any length. Both are projected out, and so are missing samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.methods.tracking.model import Modal, Model
from driftline.methods.tracking.noise import ROUGH, WindowNoise
from driftline.records.checks.samples import runs
from driftline.signals.fourier import smooth, taper

_FEWEST_SAMPLES = 12
_MOST_MISSING = 0.3
_LONGEST_BRIDGED = 2
_MOST_LINES = 300
_CLEAR_OF_NOISE = 4.0
_FLOOR_OVER_QUIETEST = 2.2  # for white noise, given the taper and the quantile
_ALIKE = 4.0
_LEAST_REACH = (1.8, 6.0)  # multiples of the first frequency, in a building and in soil
_GOOD_MISFIT, _USELESS_MISFIT = 0.4, 0.55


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
    """Samples of shape (time, channel), weighted for a model near `modal`, within `band` (Hz).

    Nothing but `length` may be used unless it is `usable`.
    """

    def __init__(
        self,
        model: Model,
        samples: Array,
        dt: float,
        modal: Modal,
        noise: WindowNoise,
        band: tuple[float, float],
    ) -> None:
        self.model, self.dt, self.length = model, dt, len(samples)
        self.usable = len(samples) >= _FEWEST_SAMPLES
        if not self.usable:
            return
        frequency = fft.rfftfreq(len(samples), dt)
        # Where a real structure leaves the model it does so one way, and would drag the first mode along.
        reach = max(noise.reach, _LEAST_REACH[model.structure.is_site]) * modal.omega[0] / (2 * np.pi)
        highest = min(band[1], model.highest_frequency(modal), max(reach, 2 * band[0]), 0.4 / dt)
        inside = (frequency >= max(band[0], 0.03 * modal.omega[0])) & (frequency <= highest)
        self.index = np.flatnonzero(inside)[:_MOST_LINES]
        self.omega = 2 * np.pi * frequency[self.index]
        samples, self.present, missing = filled(samples, stride=max(int(0.3 / (highest * dt)), 1))
        self.usable = len(self.index) >= 3 and len(set(model.nodes[self.present])) > 1
        if not self.usable:
            return
        self.lines = fft.rfft(samples, axis=0, norm="ortho")[self.index]
        self.units = model.sensors.units(self.omega)
        power = smooth(np.abs(self.lines) ** 2, 2)
        # Lines that hold only what leaks from a tone outside the band vanish under a taper.
        wide = np.searchsorted(frequency, min(2 * model.highest_frequency(modal), 0.4 / dt), "right")
        tapered = np.abs(fft.rfft(samples * taper(len(samples), 0.25), axis=0, norm="ortho")[:wide]) ** 2
        self._quietest = _quantile(smooth(tapered[1:], 2), 0.2)
        kept = tapered[self.index].sum(axis=0)[self.present] / power.sum(axis=0)[self.present].clip(1e-300)
        size = np.abs(self.units) ** 2
        self.power = power + 0.01 * size * (power / size)[:, self.present].mean(axis=1, keepdims=True)
        self.ratio = self.omega / modal.omega[0]
        self.delay = np.exp(-1j * self.omega * dt)
        self.decaying = max(int(np.sum(modal.omega < min(2.5 * self.omega[-1], 0.95 * np.pi / dt))), 1)
        precise = noise.first_mode_misfit < ROUGH
        self._own = self._own_terms(missing, precise and self.decaying < len(modal.omega))
        self.weigh(noise)
        self.usable = self.freedom >= 4 and kept.max() > 0.02

    def weigh(self, noise: WindowNoise) -> None:
        """Set the weights of the lines."""
        shares = noise.shares(self.ratio)
        misfit = shares.sum(axis=1, keepdims=True)
        variance = noise.floor + misfit * self.power
        self._noise, self._by_floor, self._by_knot = noise, noise.floor / variance, shares / misfit
        self.weight = self.present / np.sqrt(variance)

    @property
    def freedom(self) -> float:
        """How many real numbers are left to judge the model by."""
        return float(2 * len(self.omega) * (self.present.sum() - 1) - 2 * self.decaying - len(self._own))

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
        is_noise = seen / size < _ALIKE * np.max((floor / size)[self.present])
        if self.model.structure.is_site:
            above = self.model.nodes > 0
            is_noise = ~above & (seen / size < _ALIKE * np.max((floor / size)[self.present & above]))
        floor += rate * is_noise * (seen - floor).clip(0)
        return WindowNoise(np.where(self.present, floor, noise.floor), noise.misfit)

    def misfit(self, evidence: Evidence) -> float:
        """Return the RMS of the residuals over that of the motion, near the first mode."""
        near = np.argsort(np.abs(self.ratio - 1.1))[: max(np.sum(np.abs(self.ratio - 1.1) < 0.6), 3)]
        power = (self.power * self.weight**2 * evidence.expected)[near].sum()
        return float(np.sqrt((np.abs(evidence.residual[near]) ** 2).sum() / power))

    def information(self, evidence: Evidence) -> float:
        """Return one over the variance that the evidence leaves to a change of all log values alike."""
        return float(evidence.information[self.model.values, self.model.values].sum())

    def worth(self, evidence: Evidence) -> float:
        """Return 1 if the model explains most of the motion near the first mode, falling to 0 if not."""
        return float(np.interp(self.misfit(evidence), [_GOOD_MISFIT, _USELESS_MISFIT], [1, 0]))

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
        """Return the likelihood around the unknowns `point`.

        Here lines run along the last axis, so that each sum over channels and lines is one product of real
        matrices. The base motion is projected out of those products, which are far smaller than the columns.
        """
        model, omega = self.model, self.omega
        modal, gain = model.modal(point), np.exp(point[model.gains])
        shapes = np.vstack([np.zeros(len(modal.omega)), modal.vectors])[model.nodes] * gain[:, None]
        natural = modal.omega[:, None]
        receptance = 1 / (natural**2 - omega**2 + 2j * modal.damping[:, None] * natural * omega)
        forced = omega**2 * receptance * (modal.mass @ modal.vectors)[:, None]
        weight, scale, lines = (
            np.ascontiguousarray(one.T)
            for one in (self.weight, self.units * self.weight, self.lines * self.weight)
        )
        direction = ((gain * (1 - model.sensors.relative))[:, None] + _mixed(shapes, forced)) * scale
        size = np.linalg.norm(direction, axis=0).clip(1e-300)
        unit = direction / size

        def along(columns: Array) -> Array:
            return np.einsum("...cl,cl->...l", columns, unit.conj())

        def projected(column: Array) -> Array:
            return column - unit * along(column)

        decays = self._decays(modal)
        terms = self._terms(modal, shapes, decays, weight)
        basis, basis_along = _flat(terms), _flat(along(terms))
        gram = basis @ basis.T
        gram += np.diag(1e-10 * gram.diagonal() + 1e-300) - basis_along @ basis_along.T
        root = linalg.cholesky(gram, lower=True, check_finite=False)
        amounts = linalg.cho_solve((root, True), basis @ projected(lines).view(float).ravel(), False, False)
        steady = lines - _mixed(amounts[None], terms)[0]
        base, residual = along(steady) / size, projected(steady)
        response = forced * base
        response[: self.decaying] += (decays * amounts[: 2 * self.decaying].reshape(2, -1, 1)).sum(axis=0)

        # Motion that is itself only noise must not pass for information.
        expected = self.present * (1 - np.abs(unit.T) ** 2)
        expected *= self.freedom / (2 * expected.sum())
        fitted = lines - residual
        clear = smooth((np.abs(fitted) ** 2 / self._by_floor.T).sum(axis=0), 2)
        trust = (1 - _CLEAR_OF_NOISE / clear.clip(1e-300)).clip(0)
        slopes = self._slopes(modal, shapes, receptance, base, response)
        slopes *= scale * trust
        # The slope by a sensor's gain lies on its own channel alone, and needs no column.
        by_gain = fitted * trust

        def with_gains(columns: Array) -> Array:
            return (columns.view(float).transpose(1, 0, 2) @ by_gain.view(float)[:, :, None])[:, :, 0].T

        jacobian, jacobian_along = _flat(slopes), _flat(np.vstack([along(slopes), unit.conj() * by_gain]))
        mixed = with_gains(slopes)
        own = np.diag((np.abs(by_gain) ** 2).sum(axis=1))
        cross = np.hstack([basis @ jacobian.T, with_gains(terms)]) - basis_along @ jacobian_along.T
        cross = linalg.solve_triangular(root, cross, lower=True, check_finite=False)
        information = np.block([[jacobian @ jacobian.T, mixed], [mixed.T, own]])
        information -= jacobian_along @ jacobian_along.T + cross.T @ cross
        flat = residual.view(float).ravel()
        return Evidence(
            point,
            2 * flat @ flat,
            2 * np.append(jacobian @ flat, with_gains(residual[None])),
            information + information.T,
            self.freedom,
            residual.T,
            expected,
        )

    def _decays(self, modal: Modal) -> Array:
        """Return two free decays of each mode, shape (2, mode, line)."""
        steps = np.exp(modal.poles[: self.decaying, None] * self.dt)
        rising, falling = (1 / (1 - step * self.delay) for step in (steps, steps.conj()))
        return np.stack([rising + falling, 1j * (rising - falling)])

    def _terms(self, modal: Modal, shapes: Array, decays: Array, weight: Array) -> Array:
        """Return the decays as read and then each channel's own terms, shape (term, channel, line)."""
        count, integrations = self.decaying, self.model.sensors.integrations
        terms = np.empty((2 * count + len(self._own), *weight.shape), complex)
        reading = (shapes[:, :count] * modal.poles[:count] ** -integrations[:, None]).T[:, :, None]
        read, pairs = terms[: 2 * count].view(float).reshape(2, count, len(weight), -1), decays.view(float)
        np.multiply(pairs[:, :, None], reading.real, out=read)
        if integrations.any():
            read += np.stack([pairs[1], -pairs[0]])[:, :, None] * reading.imag
        terms[2 * count :] = self._own
        terms.view(float)[...] *= np.repeat(weight, 2, axis=1)
        return terms

    def _slopes(self, modal: Modal, shapes: Array, receptance: Array, base: Array, response: Array) -> Array:
        """Return how the accelerations change with each unknown but the gains, (unknown, channel, line)."""
        model, omega = self.model, self.omega
        slopes = np.empty((model.gains.start, len(shapes), len(omega)), complex)

        def sensed(patterns: Array, modes: Array, out: Array) -> Array:
            return _mixed((patterns[:, None] * shapes).reshape(-1, len(modes)), modes, out)

        def pushed(patterns: Array, forces: Array, shares: Array, out: Array) -> Array:
            """Give the motion under a force in each cell, summed by its `shares` in the unknowns."""
            alone = np.array_equal(shares, np.eye(len(shares)))
            cells = out if alone else np.empty((len(forces), *out.shape[1:]), complex)
            sensed(patterns, receptance, cells)[...] *= forces[:, None]
            return cells if alone else _mixed(shares.T, cells, out)

        drifts = np.diff(modal.vectors, axis=0, prepend=0.0)
        shear = -modal.stiffness[:, None] * _mixed(drifts, response)
        inertia = omega**2 * modal.mass[:, None] * (base + _mixed(modal.vectors, response))
        pushed(drifts * modal.raised**2, shear, model.by_value, slopes[model.values])
        heavier = pushed(modal.vectors, inertia, model.members, slopes[model.masses])
        if model.structure.is_site:
            heavier += pushed(drifts, shear, model.members, np.empty_like(heavier))
        moved = receptance * response
        sensed(model.by_damping.T * modal.damping * modal.omega, -2j * omega * moved, slopes[model.damping])
        sensed(-2 * modal.omega**2 * model.by_bending[None], moved, slopes[model.bending])
        return slopes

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


def _quantile(values: Array, share: float) -> Array:
    """Return what `numpy.quantile` gives along the first axis, several times sooner on so few values."""
    ranked, (below, beyond) = np.sort(values, axis=0), divmod(share * (len(values) - 1), 1)
    return (1 - beyond) * ranked[int(below)] + beyond * ranked[min(int(below) + 1, len(values) - 1)]


def _flat(columns: Array) -> Array:
    """Return complex `columns` as rows of real numbers, whose products are the real parts of theirs."""
    return columns.reshape(len(columns), -1).view(float)


def _mixed(matrix: Array, columns: Array, out: Array | None = None) -> Array:
    """Return a real `matrix` times the first axis of complex `columns`, in `out` if that is given."""
    out = np.empty((len(matrix), *columns.shape[1:]), complex) if out is None else out
    np.matmul(matrix, _flat(columns), out=out.view(float).reshape(len(matrix), -1))
    return out


def filled(samples: Array, stride: int) -> tuple[Array, Array, list[tuple[int, int]]]:
    """Return centred, bridged samples, which channels are live, and (channel, row) across long gaps."""
    absent = np.isnan(samples)
    if not absent.any():
        present = (samples != samples[0]).any(axis=0)
        return (samples - samples.mean(axis=0)) * present, present, []
    present = absent.mean(axis=0) <= _MOST_MISSING
    samples, missing = np.where(absent, 0.0, samples), []
    for channel in np.flatnonzero(present & absent.any(axis=0)).tolist():
        known = np.flatnonzero(~absent[:, channel])
        samples[:, channel] = np.interp(np.arange(len(samples)), known, samples[known, channel])
        for first, stop in zip(*runs(absent[:, channel]), strict=True):
            if stop - first > _LONGEST_BRIDGED:
                missing += [(channel, row) for row in {*range(first, stop, stride), stop - 1}]
    present &= np.ptp(samples, axis=0) > 0
    return (samples - samples.mean(axis=0)) * present, present, [one for one in missing if present[one[0]]]
