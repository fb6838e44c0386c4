"""Whittle's likelihood of the modes in one band, under measured inputs and a coloured load that is not.

    y = (Phi h Gamma + D) u + Phi h g L w + U e

h holds the gain of each mode, and Phi their complex shapes. The measured inputs u drive the modes through
Gamma, and all other modes through D, a parabola in log frequency. The unmeasured modal loads g L w are
correlated, and the log of each one's spectrum is a parabola added to that of any known spectrum. So is that
of each part of the background U e, which is noise and the tails of other modes. L and U are unit triangular.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Posterior
from driftline.methods.modal import thresholds as limit
from driftline.models.line import modal_gains
from driftline.models.parameters import Parameters

_LEAST_DAMPING, _MOST_DAMPING = 3e-4, 0.3
# Where the background starts, as a share of the flanks. From higher up it keeps part of the modes' own tails.
_BACKGROUND = 0.05
_POWERS = np.arange(3)[:, None, None]


@dataclass(frozen=True, eq=False)
class Bins:
    """The mean cross-`products` (bin, column, column) of `count` lines around each `omega` (rad/s).

    The first `channels` columns are the response, and the rest the inputs. `load` is the known spectrum.
    """

    omega: Array
    count: Array
    products: Array
    load: Array
    channels: int

    @classmethod
    def of(cls, omega: Array, values: Array, inputs: Array, load: Array, place: Array) -> Self:
        """Gather the lines whose `place`, which rises with frequency, has the same integer part."""
        _, first, count = np.unique(np.floor(place), return_index=True, return_counts=True)
        both = np.hstack([values, inputs])
        products = np.add.reduceat(both[:, :, None] * both[:, None].conj(), first) / count[:, None, None]
        omega, load = (np.add.reduceat(one, first) / count for one in (omega, load))
        return cls(omega, count, products, load, values.shape[1])

    @cached_property
    def input_root(self) -> Array:
        """A root of the inputs' products, shape (input, input, bin)."""
        power, axes = np.linalg.eigh(self.products[:, self.channels :, self.channels :])
        return (axes * np.sqrt(power.clip(0))[:, None]).transpose(1, 2, 0)

    def unexplained(self, transfer: Array) -> Array:
        """Return the products of y - G u, for a `transfer` G of shape (bin, channel, input)."""
        if not transfer.size:
            return self.products
        rows = np.concatenate(
            [np.broadcast_to(np.eye(self.channels), (len(transfer), *[self.channels] * 2)), -transfer], 2
        )
        return rows @ self.products @ rows.conj().swapaxes(1, 2)


@dataclass(frozen=True, eq=False)
class Terms:
    """The model at some frequencies, which run along the last axis.

    Attributes
    ----------
    gains : complex ndarray, shape (mode, line)
        h.
    loaded : complex ndarray, shape (mode, mode, line)
        h g L: the motion of each mode for a unit of each entry of w.
    drive : complex ndarray, shape (mode, input)
        Gamma.
    background : complex ndarray, shape (channel, channel, line)
        The motion for a unit of each entry of e.
    transfer : complex ndarray, shape (line, channel, input)
        Phi h Gamma + D.
    """

    omega: Array
    damping: Array
    shapes: Array
    gains: Array
    loaded: Array
    drive: Array
    background: Array
    transfer: Array

    @cached_property
    def columns(self) -> Array:
        """The motion for a unit of each entry of w and e, shape (line, channel, entry)."""
        modal = np.einsum("cm,mwl->cwl", self.shapes, self.loaded)
        return np.concatenate([modal, self.background], axis=1).transpose(2, 0, 1)

    @cached_property
    def covariance(self) -> Array:
        """That of the unmeasured part, shape (line, channel, channel)."""
        total = self.columns @ self.columns.conj().swapaxes(1, 2)
        return total * (1 + 1e-10 * np.eye(len(self.shapes)))


class Band(Likelihood):
    """The likelihood of as many modes as there are `centres` (rad/s).

    The unknowns are, in order: of each mode the log of its frequency over its centre, of its damping and of
    the variance of its entry of w, and the slope and curvature of its load; the level, slope and curvature of
    each part of the background; and the real parts and then the imaginary parts of Phi, L, U, Gamma and D.
    """

    def __init__(self, bins: Bins, centres: Array) -> None:
        self.bins, self.centres = bins, centres
        modes, channels, inputs = len(centres), bins.channels, bins.products.shape[1] - bins.channels
        self._among, self._across = np.tril_indices(modes, -1), np.tril_indices(channels, -1)
        self._middle = np.sqrt(bins.omega[0] * bins.omega[-1])
        self._reach = np.log(bins.omega[-1] / self._middle)
        self._real = 5 * modes + 3 * channels
        self._sizes = [channels * modes, len(self._among[0]), len(self._across[0])]
        self._sizes += [modes * inputs, 3 * channels * inputs]
        self._parts = [slice(a, b) for a, b in pairwise(np.cumsum([0, *self._sizes]))]
        self._inputs = inputs

    def terms(self, values: Array, omega: Array, load: Array) -> Terms:
        """Return the model at `omega`, where the known spectrum is `load`."""
        modes, channels = len(self.centres), self.bins.channels
        offset, log_damping, level, slope, curvature = values[: 5 * modes].reshape(5, modes, 1)
        entries = self._entries(values)
        shapes, among, across, drive, direct = (entries[part] for part in self._parts)
        natural, damping = self.centres * np.exp(offset[:, 0]), np.exp(log_damping[:, 0])
        own, powers = np.log(omega / self.centres[:, None]), self._powers(omega)
        gains = -modal_gains(omega, natural, damping).T
        coupling, mixing = np.eye(modes, dtype=complex), np.eye(channels, dtype=complex)
        coupling[self._among], mixing[self._across] = among, across
        colour = np.sqrt(load) * np.exp(0.5 * (slope * own + curvature * own**2).clip(-60, 60))
        loaded = (gains * colour)[:, None] * (coupling * np.exp(0.5 * level.T))[:, :, None]
        floor = values[5 * modes : self._real].reshape(3, channels).T @ powers
        background = mixing[:, :, None] * np.exp(0.5 * floor.clip(-100, 100))
        shapes, drive = shapes.reshape(channels, modes), drive.reshape(modes, self._inputs)
        transfer = np.zeros((len(omega), channels, self._inputs), complex)
        if self._inputs:
            transfer = gains.T[:, None] * shapes @ drive + (powers.T @ direct.reshape(3, -1)).reshape(
                transfer.shape
            )
        return Terms(natural, damping, shapes, gains, loaded, drive, background, transfer)

    def cost(self, values: Array) -> float:
        """Return sum count (log det S + trace(S^-1 products of the unexplained part))."""
        return self._whitened(self.terms(values, self.bins.omega, self.bins.load))[0]

    def normal(self, values: Array) -> NormalEquations:
        """Return the gradient and Fisher's information. An unknown adds a b* + b a* to S, and a c' to G."""
        bins, modes = self.bins, len(self.centres)
        terms = self.terms(values, bins.omega, bins.load)
        cost, whitening, unexplained = self._whitened(terms)
        units = whitening.transpose(2, 1, 0)
        columns = np.ascontiguousarray((whitening @ terms.columns).transpose(2, 1, 0))
        shapes = np.tensordot(terms.shapes.T, units, 1)
        loads, parts = columns[:modes], columns[modes:]
        shared = np.einsum("mwl,wcl->mcl", terms.loaded.conj(), loads)
        own, powers = np.log(bins.omega / self.centres[:, None]), self._powers(bins.omega)
        ratio = terms.omega[:, None] / bins.omega
        loss = 2j * terms.damping[:, None] * ratio
        by_pole = shapes * (terms.gains * np.array([2 * ratio**2 + loss, loss]))[:, :, None]
        by_colour = shapes * (0.5 * np.array([own, own**2]))[:, :, None]
        (row, column), (channel, part) = self._among, self._across
        diagonal = np.einsum("mml->ml", terms.loaded)
        level = np.exp(0.5 * values[2 * modes : 3 * modes])
        real = (
            [*by_pole, 0.5 * loads, *by_colour, *(0.5 * powers[:, None, None] * parts)],
            [shared, shared, loads, shared, shared, parts, parts, parts],
        )
        left = [
            np.repeat(units, modes, axis=0),
            shapes[row] * (diagonal[row] * (level[column] / level[row])[:, None])[:, None],
            units[channel] * terms.background[part, part][:, None],
        ]
        right = [np.tile(shared, (len(units), 1, 1)), loads[column], parts[part]]
        a = np.concatenate([*real[0], *left, *(1j * one for one in left)])
        b = np.concatenate([*real[1], *right, *right]).conj() * np.sqrt(bins.count)
        # A Hermitian matrix keeps its inner products as its real part plus its imaginary part.
        outer = a[:, :, None] * b[:, None]
        flat = (outer.real + outer.imag + (outer.real - outer.imag).swapaxes(1, 2)).reshape(len(a), -1)
        excess = (np.eye(len(units)) - unexplained).transpose(1, 2, 0) * np.sqrt(bins.count)
        gradient, information = flat @ (excess.real + excess.imag).ravel(), flat @ flat.T
        if not self._inputs:
            return NormalEquations(cost, gradient, information)

        entries = np.arange(sum(self._sizes)) + self._real
        in_covariance, in_mean = (
            entries[: self._parts[2].stop],
            np.delete(entries, np.r_[self._parts[1], self._parts[2]]),
        )
        total, whole = np.zeros(len(values)), np.zeros((len(values), len(values)))
        chosen = np.r_[: self._real, in_covariance, in_covariance + len(entries)]
        total[chosen], whole[np.ix_(chosen, chosen)] = gradient, information
        driven = terms.gains[:, None] * terms.drive[:, :, None]
        each = np.broadcast_to(np.eye(self._inputs)[:, :, None], (self._inputs, *driven.shape[1:]))
        sources = np.concatenate([shapes * terms.gains[:, None], *(powers[:, None, None] * units)])
        a = np.concatenate([left[0], np.repeat(sources, self._inputs, axis=0)])
        c = np.concatenate([np.tile(driven, (len(units), 1, 1)), np.tile(each, (len(sources), 1, 1))])
        a = np.concatenate([*by_pole, a, 1j * a])
        c = np.concatenate([*[np.broadcast_to(driven, driven.shape)] * 2, c, c])
        chosen = np.r_[: 2 * modes, in_mean, in_mean + len(entries)]
        own_rows = slice(bins.channels), slice(bins.channels, None)
        cross = bins.products[:, *own_rows] - terms.transfer @ bins.products[:, own_rows[1], own_rows[1]]
        cross = (whitening @ cross * bins.count[:, None, None]).transpose(1, 2, 0)
        total[chosen] -= (
            2 * np.einsum("pcl,pcl->p", a.conj(), np.einsum("pil,cil->pcl", c.conj(), cross)).real
        )
        rooted = np.einsum("pil,ijl->pjl", c, bins.input_root * np.sqrt(bins.count))
        flat = np.ascontiguousarray((a[:, :, None] * rooted[:, None]).reshape(len(a), -1)).view(float)
        whole[np.ix_(chosen, chosen)] += 2 * flat @ flat.T
        return NormalEquations(cost, total, whole)

    def fit(
        self, damping: Array, shapes: Array, freedom: tuple[float, float] | None, steps: int
    ) -> Posterior:
        """Fit from these damping ratios and `shapes` (channel, mode).

        `freedom` is the prior deviation of the load's slope and curvature. By default it lets the tails of
        other modes, which interfere with these, pass for a change in the load.
        """
        bins, modes, channels = self.bins, len(self.centres), self.bins.channels
        gains = -modal_gains(bins.omega, self.centres, damping)
        shapes = shapes / (np.linalg.norm(shapes, axis=0) + 1e-300)
        drive, direct, unexplained = self._regression(gains, shapes)
        power = np.abs(gains) ** 2 * bins.load[:, None]
        weights = bins.count[:, None] * power**2
        dual = np.linalg.pinv(shapes, 0.05)
        dual /= np.einsum("mc,cm->m", dual, shapes)[:, None]
        seen = np.einsum("mc,lcd,md->lm", dual, unexplained, dual.conj()).real
        size = np.sqrt(np.sum(weights * seen, axis=0) / np.sum(weights * power, axis=0))
        share = bins.count / (1 + (power / power.min(axis=0, initial=np.inf)).sum(axis=1)) ** 2
        floor = np.tensordot(share / share.sum(), unexplained, 1) * (_BACKGROUND if modes else 1)
        root = np.linalg.cholesky(floor + 1e-9 * np.trace(floor).real * np.eye(channels))
        mixing, log_floor = root / root.diagonal(), 2 * np.log(root.diagonal().real)
        drive = drive / size[:, None]

        slope, curvature = max(3, 1 / self._reach), max(1, 0.5 / self._reach**2)
        ends = np.log(bins.omega[[0, -1], None] / self.centres)
        one, none, flat = np.ones(modes), np.zeros(modes), np.ones(channels)
        # Each row is a start, a prior deviation and a stride.
        real = [
            (none, one, 0.5 * damping + 0.02 * self._reach),
            (np.log(damping), 3 * one, 0.35 * one),
            (none, 4 * one, one),
            (none, (freedom or (slope, curvature))[0] * one, one / self._reach),
            (none, (freedom or (slope, curvature))[1] * one, one / self._reach**2),
            (log_floor, 4 * flat, flat),
            (0 * flat, max(3 * self._reach, 1.5) * flat, flat),
            (0 * flat, 0.7 * flat, flat),
        ]
        spread = np.tile(size, channels)
        loose = np.sqrt(np.trace(np.average(bins.products, 0, bins.count)[:channels, :channels]).real)
        loosely = np.repeat(loose / size, self._inputs)
        entries = [
            ((shapes * size).ravel(), 0.5 * spread, 0.3 * spread),
            (np.zeros(self._sizes[1]), np.full(self._sizes[1], 1.0), np.full(self._sizes[1], 0.5)),
            (mixing[self._across], 2 + np.abs(mixing[self._across]), 0.5 + np.abs(mixing[self._across])),
            (drive.ravel(), loosely, loosely),
            (direct, np.full(len(direct), loose), np.full(len(direct), loose)),
        ]
        linear = np.hstack(entries)
        start, deviation, stride = np.hstack([*real, linear.real, [linear[0].imag, *linear[1:].real]])
        mean, bounds = start.copy(), np.full((2, len(start)), [[-np.inf], [np.inf]])
        mean[modes : 2 * modes] = np.log(limit.USUAL_DAMPING)
        bounds[:, :modes], bounds[:, modes : 2 * modes] = ends, np.log([[_LEAST_DAMPING], [_MOST_DAMPING]])
        prior = Parameters.block("band", len(start), deviation, mean, (bounds[0], bounds[1]), stride=stride)
        return minimise(self, prior, start, steps, 0.1)

    def places(self, mode: int) -> tuple[Array, Array]:
        """Return where a mode's shape and its row of Gamma are among the unknowns: (2, entry), real first."""
        modes, both = len(self.centres), self._real + np.array([[0], [sum(self._sizes)]])
        drive = self._parts[3].start + mode * self._inputs + np.arange(self._inputs)
        return both + mode + modes * np.arange(self.bins.channels), both + drive

    def _entries(self, values: Array) -> Array:
        real, imaginary = values[self._real :].reshape(2, -1)
        return real + 1j * imaginary

    def _powers(self, omega: Array) -> Array:
        """Return 1, x and x^2, where x runs from -1 to 1 over the band."""
        return (np.log(omega / self._middle) / self._reach) ** _POWERS[:, 0]

    def _whitened(self, terms: Terms) -> tuple[float, Array, Array]:
        """Return the cost, the inverse root of S, and the unexplained products under it."""
        root = np.linalg.cholesky(terms.covariance)
        whitening = np.linalg.inv(root)
        unexplained = whitening @ self.bins.unexplained(terms.transfer) @ whitening.conj().swapaxes(1, 2)
        each = 2 * np.log(np.einsum("lcc->lc", root).real) + np.einsum("lcc->lc", unexplained).real
        return float(self.bins.count @ each.sum(axis=1)), whitening, unexplained

    def _regression(self, gains: Array, shapes: Array) -> tuple[Array, Array, Array]:
        """Return Gamma and D by least squares, and the products that they leave."""
        bins, (channels, modes) = self.bins, shapes.shape
        if not self._inputs:
            return np.zeros((modes, 0)), np.zeros(0), bins.products
        direct = self._powers(bins.omega).T[:, None, :, None] * np.eye(channels)[:, None]
        sources = np.concatenate([gains[:, None] * shapes, direct.reshape(len(gains), channels, -1)], axis=2)
        weight = bins.count / np.einsum("lcc->l", bins.products[:, :channels, :channels]).real ** 0.5
        gram = sources.conj().swapaxes(1, 2) * weight[:, None, None]
        matrix = np.einsum(
            "lab,lji->aibj", gram @ sources, bins.products[:, channels:, channels:], optimize=True
        )
        target = (gram @ bins.products[:, :channels, channels:]).sum(axis=0)
        matrix = matrix.reshape(target.size, -1)
        ridge = np.diag(1e-7 * matrix.diagonal() + 1e-300)
        solved = np.linalg.solve(matrix + ridge, target.ravel()).reshape(target.shape)
        unexplained = bins.unexplained(sources @ solved) + 1e-9 * bins.products[:, :channels, :channels]
        return solved[:modes], solved[modes:].ravel(), unexplained
