"""Poles that lie close, fitted together in the blends of the channels that show them best."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array
from driftline.inference.posterior import Posterior
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.likelihood import Band, Bins, Terms
from driftline.methods.modal.lines import Lines, unsteadiness
from driftline.methods.modal.peaks import IdentifiedMode, Peak
from driftline.methods.modal.subspace import Pole
from driftline.signals.fourier import smooth

# Of a bin at a peak, in half-widths. A measured input is followed line by line, and so needs finer bins.
_BIN, _DRIVEN_BIN = 0.35, 0.15
_STEPS = 25


@dataclass(frozen=True, eq=False)
class Cluster:
    """A fit to the lines `band`, in the blends ``values @ filters``.

    `load` is the known spectrum on those lines, `inputs` are scaled by `input_scale`, and `freedom` is as for
    `Band.fit`.
    """

    lines: Lines
    band: Array
    filters: Array
    input_scale: Array
    load: Array
    freedom: tuple[float, float] | None
    model: Band
    posterior: Posterior

    @classmethod
    def fit(
        cls, lines: Lines, poles: list[Pole], band: Array, load: Array, freedom: tuple[float, float] | None
    ) -> Self:
        """Fit from these poles."""
        omega, values, inputs = lines.omega[band], lines.values[band], lines.inputs[band]
        centres, damping = np.array([(pole.omega, pole.damping) for pole in poles]).T
        centres = centres.clip(omega[0], omega[-1])
        detuning = (omega[:, None] - centres) / (damping * centres + lines.omega[0] / 2)
        filters = _filters(values, 1 / (1 + detuning**2))
        scale = 1 / (np.sqrt(np.mean(np.abs(inputs) ** 2, axis=0)) + 1e-150)
        place = np.arcsinh(detuning).sum(axis=1) / (_DRIVEN_BIN if inputs.size else _BIN)
        place += 6 * np.arange(len(band)) / len(band)
        known = load[band] / load[band].mean()
        model = Band(Bins.of(omega, values @ filters, inputs * scale, known, place), centres)
        shapes = filters.T @ np.array([pole.shape for pole in poles]).T
        return cls(
            lines, band, filters, scale, known, freedom, model, model.fit(damping, shapes, freedom, _STEPS)
        )

    @cached_property
    def terms(self) -> Terms:
        """The fitted model on each line."""
        return self.model.terms(self.posterior.values, self.lines.omega[self.band], self.load)

    @cached_property
    def blends(self) -> Array:
        """Shape (line, blend)."""
        return self.lines.values[self.band] @ self.filters

    @cached_property
    def inputs(self) -> Array:
        """Shape (line, input)."""
        return self.lines.inputs[self.band] * self.input_scale

    @cached_property
    def powers(self) -> Array:
        """The power of each mode from the measured inputs and from other loads, shape (2, mode, line)."""
        terms = self.terms
        driven = np.mean(np.abs(self.inputs @ terms.drive.T) ** 2, axis=0)[:, None] * np.abs(terms.gains) ** 2
        return np.array([driven, np.sum(np.abs(terms.loaded) ** 2, axis=1)])

    @cached_property
    def inflation(self) -> float:
        """By what factor the fit overstates its information, through the window, bursts or misfit."""
        terms, band = self.terms, self.band
        rest = self.blends - np.einsum("lci,li->lc", terms.transfer, self.inputs)
        whitened = np.linalg.solve(np.linalg.cholesky(terms.covariance), rest[:, :, None])[:, :, 0]
        spread = np.zeros((fft.next_fast_len(2 * int(np.ptp(band) + 1)), rest.shape[1]), complex)
        spread[band - band[0]] = whitened
        power = np.abs(fft.ifft(spread, axis=0)) ** 2
        kurtosis = 0.5 * np.mean(power**2) / np.mean(power) ** 2
        excess = np.abs(whitened) ** 2 - 1
        count = self.model.bins.count
        misfit = np.mean(np.add.reduceat(excess, np.cumsum(count) - count) ** 2 / count[:, None])
        return float(max(self.lines.redundancy, kurtosis * min(np.mean(excess**2), 1), misfit))

    @cached_property
    def deviations(self) -> Array:
        """Of each mode's log frequency and log damping by chance alone, shape (mode, 2)."""
        count = len(self.terms.omega)
        return np.sqrt(self.inflation * self.posterior.spread.diagonal()[: 2 * count]).reshape(2, count).T

    def _spectrum(self, weights: Array, modes: Array) -> Array:
        """Return the fitted power of a sum of the blends with only some `modes`, under even inputs."""
        terms = self.terms
        seen = weights @ terms.shapes
        transfer = weights @ terms.transfer - (terms.gains.T * seen * ~modes) @ terms.drive
        products = self.inputs.T @ self.inputs.conj() / len(self.band)
        parts = np.tensordot(seen * modes, terms.loaded, 1), np.tensordot(weights, terms.background, 1)
        return (
            np.sum(np.abs(np.vstack(parts)) ** 2, axis=0)
            + np.sum(transfer @ products * transfer.conj(), 1).real
        )

    def _top(self, mode: int) -> int:
        return int(np.abs(self.lines.omega[self.band] - self.terms.omega[mode]).argmin())

    @cached_property
    def _alike(self) -> Array:
        """Whether each two modes have one shape, but for errors."""
        shapes = np.array([pole.shape for pole in self.poles]) / self.lines.scale
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300
        return np.abs(shapes @ shapes.conj().T) ** 2 > limit.SAME_SHAPE

    def _isolating(self, mode: int) -> Array:
        """Return the blends' weights that pass a mode, and least of the background and unlike modes."""
        terms, background = self.terms, self.terms.background[:, :, self._top(mode)]
        rest = (
            terms.shapes * (~self._alike[mode] * self.powers.sum(axis=0).max(axis=1)) @ terms.shapes.conj().T
        )
        rest += background @ background.conj().T
        rest += 1e-9 * np.trace(rest) * np.eye(len(rest))
        weights = np.linalg.solve(rest, terms.shapes[:, mode]).conj()
        return weights / (weights @ terms.shapes[:, mode])

    def _visibility(self, mode: int) -> float:
        """Return the largest share of any channel's power near a mode that this cluster's modes hold."""
        terms, values = self.terms, self.lines.values[self.band]
        core = np.abs(terms.gains[mode]) ** 4
        power = np.abs(terms.gains * (terms.drive @ self.inputs.T)) ** 2 + self.powers[1]
        modal = power @ core @ np.abs([pole.shape for pole in self.poles]) ** 2
        return float(np.max(modal / (core @ np.abs(values) ** 2 + 1e-300)))

    def _is_split(self, mode: int) -> bool:
        """Return whether a mode shares its pole with others, and all together move in nearly one shape."""
        terms, top = self.terms, self._top(mode)
        rates = terms.omega * (1j - terms.damping)
        own = np.abs(rates - rates[mode]) < -limit.SAME_POLE * np.maximum(rates.real, rates[mode].real)
        if own.sum() < 2 or len(self.lines.scale) < 2:
            return False
        driven = terms.gains[:, top, None] * terms.drive
        shapes = np.array([pole.shape for pole in self.poles]).T / self.lines.scale[:, None]
        sizes = np.linalg.svd(shapes * own @ np.hstack([terms.loaded[:, :, top], driven]), compute_uv=False)
        return bool(sizes[0] ** 2 > limit.SAME_SHAPE * np.sum(sizes**2))

    def prominence(self, mode: int) -> float:
        """Return by what factor a mode's peak stands above the valleys on both sides, and before a like mode.

        It is 0 for a resonance that is too broad or too slow, or that is not the cause of that peak.
        """
        terms, omega, top = self.terms, self.lines.omega[self.band], self._top(mode)
        # A peak as narrow as a machine's does not hide a mode.
        shown = terms.damping > min(terms.damping[mode] / limit.NARROWER, limit.HARMONIC_DAMPING)
        total = self._spectrum(self._isolating(mode), shown)
        if (
            terms.damping[mode] > limit.BROADEST
            or terms.omega[mode] < limit.FEWEST_CYCLES * self.lines.omega[0]
            or self.powers[:, mode, top].sum() < total[top] / 3
            or self._visibility(mode) < limit.VISIBLE
        ):
            return 0.0
        if self._is_split(mode):
            return 1.0
        # A resonance is symmetric in velocity.
        level = total / omega**2 / self.load**0.5
        reach = max(0.7 * terms.damping[mode] * omega[top], 1.5 * self.lines.omega[0])
        near = np.abs(omega - omega[top]) <= reach
        top = int(np.argmax(level * near))
        valleys = [
            side[np.maximum.accumulate(side) <= side[0]].min() for side in (level[top::-1], level[top:])
        ]
        for other in np.flatnonzero(
            self._alike[mode] & shown & (terms.damping < limit.NARROWER * terms.damping[mode])
        ):
            first, last = sorted([top, self._top(int(other))])
            valleys += [level[first : last + 1].min()] * bool(other != mode)
        return float(level[top] / max(valleys))

    def strength(self, mode: int) -> float:
        """Return the log likelihood ratio against a fit without this mode, or a lower limit on it."""
        if self.deviations[mode, 1] < limit.SURE_DAMPING:
            return float(2 / self.deviations[mode, 1] ** 2)
        terms, others = self.terms, np.arange(len(self.terms.omega)) != mode
        without = Band(self.model.bins, terms.omega[others])
        fitted = without.fit(terms.damping[others], terms.shapes[:, others], self.freedom, _STEPS)
        return (fitted.cost - self.posterior.cost) / self.inflation

    def _regression(self, degree: int) -> tuple[Array, Array]:
        """Return the weights (mode, blend, line) that sum the channels' lines to a shape, and the residual.

        The channels are regressed on the blends and inputs, with coefficients that are polynomials in
        frequency. At a pole, those of the second `degree` hold no part of the background or of other modes,
        however the load correlates them.
        """
        terms, omega, values = self.terms, self.lines.omega[self.band], self.lines.values[self.band]
        middle, plain = np.mean(terms.omega), np.hstack([self.blends, self.inputs])
        powers = np.arange(min(degree, len(omega) // (3 * plain.shape[1])) + 1)
        basis = np.hstack([plain * (1 - (middle / omega[:, None]) ** 2) ** power for power in powers])
        power = self.powers.sum(axis=0)
        nearness = np.sum(power / power.max(axis=1, keepdims=True), axis=0) ** 0.35
        size = np.linalg.norm(basis * nearness[:, None], axis=0) + 1e-300
        rows = np.linalg.pinv(basis * nearness[:, None] / size, 1e-6) / size[:, None] * nearness
        rest = (values - basis @ (rows @ values)) * np.sqrt(len(omega) / max(len(omega) - len(size), 1))
        poles = terms.omega * np.exp(1j * np.arcsin(terms.damping))
        parts = rows.reshape(len(powers), plain.shape[1], -1)[:, : len(terms.shapes)]
        return np.tensordot((1 - (middle / poles[:, None]) ** 2) ** powers, parts, 1), rest

    @cached_property
    def poles(self) -> list[Pole]:
        """The fitted modes, with their shapes at all channels."""
        terms = self.terms
        shapes = np.einsum("cm,mcl->ml", terms.shapes, self._regression(2)[0]) @ self.lines.values[self.band]
        return list(map(Pole, terms.omega.tolist(), terms.damping.tolist(), shapes))

    def identified(self, mode: int, strength: float, alone: bool) -> IdentifiedMode:
        """Return all that is known of a mode. `alone` says that no other can overlap it unseen."""
        lines, terms, pole = self.lines, self.terms, self.poles[mode]
        omega, step = lines.omega[self.band], lines.omega[0]
        powers = self.powers[:, mode].sum(axis=1)
        driven, decay = float(powers[0] / powers.sum()), pole.damping * pole.omega
        room = np.abs(np.log(omega[[0, -1]] / pole.omega)).min()
        crowding = 0.0 if alone else pole.damping / max(room, pole.damping) * np.sqrt(1.02 - driven)
        excess = lines.broadening(decay) * (1 - driven)
        unresolved = min((excess + step / (2 * np.pi) * (1 - driven)) / decay, 1)
        bias = [np.hypot(0.4 * pole.damping * crowding, 1e-4), np.hypot(0.6 * crowding, unresolved)]
        weights = self._isolating(mode)
        near = np.abs(omega - pole.omega) < 4 * decay + 6 * step
        steady = driven < 0.5 and unsteadiness(self.blends[near] @ weights, lines.window) < limit.STEADY
        # Modes that are loaded against each other may hold more power than the records do.
        velocity = np.sum(self.powers[:, mode] / omega**2) * np.linalg.norm(pole.shape) ** 2
        velocity = min(velocity, np.sum(np.abs(lines.values[self.band] / omega[:, None]) ** 2))
        peak = Peak(
            omega=pole.omega,
            damping=max(decay - excess, 0.4 * decay) / pole.omega,
            deviation=np.hypot(self.deviations[mode], bias),
            band=self.band,
            spatial_filter=self.filters @ weights,
            strength=strength,
            energy=float(2 * velocity / np.sum(lines.window**2)),
            steady=steady,
            driven=driven,
        )

        (rows, rest), (of_shape, of_drive) = self._regression(2), self.model.places(mode)
        shape, spread = terms.shapes[:, mode], self.posterior.spread
        # The size and the phase of a shape are free, and no error.
        across = np.eye(len(shape)) - np.outer(shape, shape.conj()) / np.vdot(shape, shape)
        variance, axes = np.linalg.eigh(spread[np.ix_(of_shape.ravel(), of_shape.ravel())])
        turns = (axes * np.sqrt(variance.clip(0))).reshape(2, len(shape), -1)
        fitted = (across @ (turns[0] + 1j * turns[1])).T @ rows[mode] @ lines.values[self.band]
        errors = np.vstack([(shape @ rows[mode])[:, None] * rest, fitted])
        # What the highest degree changes is a measure of what it leaves out.
        errors = np.vstack(
            [errors, shape @ self._regression(1)[0][mode] @ lines.values[self.band] - pole.shape]
        )
        errors -= np.outer(errors @ pole.shape.conj(), pole.shape) / np.vdot(pole.shape, pole.shape)
        found = IdentifiedMode.of(
            peak,
            pole.shape,
            errors * np.sqrt(self.inflation),
            np.hypot(1e-3 + 0.6 * crowding**2, 0.5 * lines.filled),
        )
        if not self.inputs.size:
            return found

        drive, jacobian = terms.drive[mode, 0], np.zeros(len(spread), complex)
        jacobian[of_drive[:, 0]] = np.array([1, 1j]) / drive
        jacobian[of_shape] = np.array([[1], [1j]]) * weights
        scatter = np.sqrt(self.inflation * (jacobian @ spread @ jacobian.conj()).real)
        if not scatter < 1 / limit.LEAST_CLARITY:
            return found
        # Noise in the input lowers the residue, by at most the incoherent share. Other loads do not.
        residue = drive * self.input_scale[0] * (found.shape @ pole.shape) / np.sqrt(driven)
        error = np.hypot(scatter, np.log(driven) / 3)
        return replace(found, residue=(float(np.copysign(abs(residue), residue.real)), float(error)))


def _filters(values: Array, cores: Array) -> Array:
    """Return the weights (channel, blend) that make the `cores` (line, mode) stand out most from the rest."""
    scale = 1 / (np.sqrt(np.mean(np.abs(values) ** 2, axis=0)) + 1e-150)
    values = values * scale
    power = smooth(np.sum(np.abs(values) ** 2, axis=1), 5)
    away = 1 / (1 + 30 * cores.sum(axis=1)) / np.maximum(power, np.median(power))
    flanks = (values.T * away) @ values.conj() / away.sum()
    # Shrinking keeps a filter from cancelling the flanks by chance, or against the mode's own tails.
    shrinkage = 0.1 + len(scale) * (away @ away) / away.sum() ** 2
    flanks += np.diag(shrinkage * flanks.diagonal() + 1e-12)
    whitening = linalg.inv(np.linalg.cholesky(flanks))
    whitened = values @ whitening.T
    own = np.array([(whitened.T * core**2) @ whitened.conj() for core in cores.T])
    total = np.sum(own / np.linalg.eigvalsh(own)[:, -1:, None], axis=0)
    axes = np.linalg.eigh(total)[1][:, ::-1][:, : cores.shape[1]]
    return scale[:, None] * (whitening.T @ axes.conj())
