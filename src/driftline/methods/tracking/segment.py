"""The likelihood of a few seconds of record.

On each Fourier line the channels read ``transfer * base motion + transient + noise``. The base motion is
unknown, so the base sensor is as noisy as the others. The transient, a free decay of each mode, is what
makes the relation hold for a stretch of any length. Both are projected out, and so are missing samples.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.methods.likelihood.spectra import smooth, taper
from driftline.methods.tracking.model import Modal, Model
from driftline.methods.tracking.noise import ROUGH, Noise
from driftline.records.checks.samples import runs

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
        self, model: Model, samples: Array, dt: float, modal: Modal, noise: Noise, band: tuple[float, float]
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
        tapered = np.abs(fft.rfft(samples * taper(len(samples), 0.25), axis=0, norm="ortho")) ** 2
        wide = (frequency > 0) & (frequency <= min(2 * model.highest_frequency(modal), 0.4 / dt))
        self._quietest = np.quantile(smooth(tapered[wide], 2), 0.2, axis=0)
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

    def weigh(self, noise: Noise) -> None:
        """Set the weights of the lines."""
        shares = noise.shares(self.ratio)
        misfit = shares.sum(axis=1, keepdims=True)
        variance = noise.floor + misfit * self.power
        self._noise, self._by_floor, self._by_knot = noise, noise.floor / variance, shares / misfit
        self.weight = self.present / np.sqrt(variance)

    @property
    def freedom(self) -> float:
        """How many real numbers are left to judge the model by."""
        return float(2 * len(self.omega) * (self.present.sum() - 1) - 2 * self.decaying - self._own.shape[2])

    def learn(self, evidence: Evidence, rate: float) -> Noise:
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
        return Noise(np.where(self.present, floor, noise.floor), noise.misfit)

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
        """Return the likelihood around the unknowns `point`."""
        model, omega = self.model, self.omega[:, None]
        modal, gain = model.modal(point), np.exp(point[model.gains])
        shapes = np.vstack([np.zeros(len(modal.omega)), modal.vectors])[model.nodes] * gain[:, None]
        receptance = 1 / (modal.omega**2 - omega**2 + 2j * modal.damping * modal.omega * omega)
        forced = omega**2 * receptance * (modal.mass @ modal.vectors)
        scale = self.units * self.weight
        direction = (gain * (1 - model.sensors.relative) + forced @ shapes.T) * scale
        size = np.linalg.norm(direction, axis=1).clip(1e-300)
        unit = direction / size[:, None]

        def rows(columns: Array) -> Array:
            along = unit[:, :, None] @ (unit.conj()[:, None] @ columns)
            stacked = np.empty((2, *columns.shape))
            np.subtract(columns.real, along.real, out=stacked[0])
            np.subtract(columns.imag, along.imag, out=stacked[1])
            return stacked.reshape(-1, columns.shape[2])

        decays, read = self._decays(modal, shapes)
        terms = np.ascontiguousarray(np.concatenate([read, self._own], axis=2))
        terms *= self.weight[:, :, None]
        basis, lines = rows(terms), self.lines * self.weight
        gram = basis.T @ basis
        parts = terms.view(float).reshape(lines.size, -1)
        norms = np.einsum("ij,ij->j", parts, parts).reshape(-1, 2).sum(axis=1)
        factor = linalg.cho_factor(gram + np.diag(1e-10 * norms + 1e-300), check_finite=False)
        target = rows(lines[:, :, None])[:, 0]
        amounts = linalg.cho_solve(factor, basis.T @ target, check_finite=False)
        flat = target - basis @ amounts
        residual = (flat[: lines.size] + 1j * flat[lines.size :]).reshape(lines.shape)

        base = (unit.conj() * (lines - terms @ amounts)).sum(axis=1) / size
        response = forced * base[:, None]
        response[:, : self.decaying] += (decays * amounts[: 2 * self.decaying].reshape(2, 1, -1)).sum(axis=0)
        slopes = np.zeros((*lines.shape, model.size), complex)
        sensing = receptance[:, None] * shapes * scale[:, :, None]
        slopes[:, :, : model.gains.start] = sensing @ self._forces(modal, base, response)
        channels = np.arange(len(gain))
        slopes[:, channels, model.gains.start + channels] = lines - residual
        # Motion that is itself only noise must not pass for information.
        expected = self.present * (1 - np.abs(unit) ** 2)
        expected *= self.freedom / (2 * expected.sum())
        clear = smooth((np.abs(lines - residual) ** 2 / self._by_floor).sum(axis=1), 2)
        trust = (1 - _CLEAR_OF_NOISE / clear.clip(1e-300)).clip(0)
        slopes *= trust[:, None, None]
        jacobian = rows(slopes)
        cross = basis.T @ jacobian
        information = jacobian.T @ jacobian - cross.T @ linalg.cho_solve(factor, cross, check_finite=False)
        return Evidence(
            point,
            2 * flat @ flat,
            2 * flat @ jacobian,
            information + information.T,
            self.freedom,
            residual,
            expected,
        )

    def _decays(self, modal: Modal, shapes: Array) -> tuple[Array, Array]:
        """Return two free decays of each mode, shape (2, line, mode), and as read, (line, channel, decay)."""
        omega, damping = modal.omega[: self.decaying], modal.damping[: self.decaying]
        pole = omega * (-damping + 1j * np.sqrt(1 - damping**2))
        rising, falling = (
            1 / (1 - np.exp(one * self.dt) * self.delay[:, None]) for one in (pole, pole.conj())
        )
        reading = shapes[:, : self.decaying] * pole ** -self.model.sensors.integrations[:, None]
        first, second = rising[:, None] * reading, falling[:, None] * reading.conj()
        decays = np.stack([rising + falling, 1j * (rising - falling)])
        return decays, np.concatenate([first + second, 1j * (first - second)], axis=2)

    def _forces(self, modal: Modal, base: Array, response: Array) -> Array:
        """Return the modal forces that a unit change of each unknown adds, shape (line, mode, unknown)."""
        model, omega = self.model, self.omega[:, None]
        drifts = np.diff(modal.vectors, axis=0, prepend=0.0)
        shear = -(response @ drifts.T * modal.stiffness)[:, :, None]
        inertia = (omega**2 * modal.mass * (base[:, None] + response @ modal.vectors.T))[:, :, None]
        heavier = modal.vectors.T @ (inertia * model.members)
        if model.structure.is_site:
            heavier += drifts.T @ (shear * model.members)
        drag = -2j * omega * modal.damping * modal.omega * response
        stiffer = (drifts * modal.raised**2).T @ (shear * model.by_value)
        bent = -2 * modal.omega**2 * model.by_bending * response
        return np.concatenate(
            [stiffer, drag[:, :, None] * model.by_damping, heavier, bent[:, :, None]], axis=2
        )

    def _own_terms(self, missing: list[tuple[int, int]], truncated: bool) -> Array:
        """Return the terms, shape (line, channel, term), that act on one channel each.

        They are missing samples, the end samples in place of fast modes' decays if `truncated`, and the
        constants of integration of velocities and displacements.
        """
        terms = [(channel, self.delay**row) for channel, row in missing]
        for channel in np.flatnonzero(self.present).tolist():
            if truncated:
                terms += [(channel, self.delay**0), (channel, 1 / self.delay)]
            if not self.model.sensors.relative[channel]:
                orders = range(self.model.sensors.integrations[channel])
                terms += [(channel, (1 - self.delay) ** -(order + 1)) for order in orders]
        columns = np.zeros((*self.lines.shape, len(terms)), complex)
        for number, (channel, values) in enumerate(terms):
            columns[:, channel, number] = values
        return columns


def filled(samples: Array, stride: int) -> tuple[Array, Array, list[tuple[int, int]]]:
    """Return centred, bridged samples, which channels are live, and (channel, row) across long gaps."""
    absent = np.isnan(samples)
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
