"""Hold an identified chain against the records, to see what its own covariance cannot.

On each spectral line the load is taken as unknown and projected out, so the test is the same for every
method, load and kind of sensor, and no record counts as exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from driftline._arrays import Array, finite_differences
from driftline.errors import AnalysisError
from driftline.inference.likelihood import FunctionLikelihood, NormalEquations
from driftline.inference.optimiser import minimise
from driftline.inference.projection import project, remove_along
from driftline.methods.papers import thresholds
from driftline.methods.papers.common.chain import Chain
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.system import System
from driftline.notices import Notice, Notices
from driftline.signals.filtering import Band
from driftline.signals.fourier import Spectra, smooth, to_samples
from driftline.signals.gaps import bridge

_MOST_LINES, _MOST_FREE_MODES = 2000, 12
_REWEIGHTINGS, _LONGEST_STEP = 8, 0.5
_RIDGE = 1e-10
_NEGLIGIBLE = 1e-3  # an unexplained share that is not worth a fit


@dataclass(frozen=True, eq=False)
class Review:
    """How a chain misses the records.

    Attributes
    ----------
    modelled : ndarray, shape (time, channel)
        The nearest records that the chain can give.
    misfit : float
        The share of the records' RMS that it leaves.
    unexplained : float
        The share, beyond white noise, that the best chain near it leaves.
    covariance : ndarray, shape (part, part)
        To be added to that of the log stiffnesses.
    damping : ndarray, shape (mode,)
        The ratios of the chain that suits the records best.
    notices : tuple of Notice
    """

    modelled: Array
    misfit: float
    unexplained: float
    covariance: Array
    damping: Array
    notices: tuple[Notice, ...]


class Reviewer:
    """Records (time, channel), and the levels where unknown loads act: 0 stands for motion of the base."""

    def __init__(self, values: Array, dt: float, sensors: Readout, loaded: Sequence[int], band: Band) -> None:
        samples = bridge(values)
        self.scale = samples.std(axis=0).clip(1e-300)
        self.spectra = Spectra(samples / self.scale, dt)
        self.sensors, self.loaded, self.band = sensors, np.array(loaded), band

    def review(self, chain: Chain) -> Review:
        """Return the review, from the offsets x of `_moved` that minimise |W r(x)|^2 + |x|^2.

        r is the residual, and W follows its smoothed power. The covariance has three parts: the square of the
        distance to that chain; its own covariance, counting only what is not white in r, and that as one
        error for each mode's worth of lines; and a variance for the share that even it leaves unexplained.
        """
        lines, size = self._lines(chain), chain.size
        own_ends, own_residual, _ = self._fit_ends(chain.system, lines)
        spacing, total = lines.step * self.spectra.frequency[0], np.linalg.norm(self.spectra.lines[lines])
        per_mode = min(chain.omega[0] / (np.pi * spacing), own_residual.shape[1])
        freedom = max(len(own_residual) - len(self.loaded), 1)
        count = 2 * size + min(size, _MOST_FREE_MODES) + 1
        prior = Parameters.block("offset", count, 1.0, stride=_LONGEST_STEP / 2)

        @lru_cache(2)
        def linearised(*offsets: float) -> tuple[Array, Array]:
            """Return r followed by its Jacobian by the offsets, and its Jacobian by the ends."""
            ends, residual, by_ends = self._fit_ends(_moved(chain, np.array(offsets)), lines)
            jacobian = finite_differences(
                lambda near: self._residual(_moved(chain, near), lines, ends), np.array(offsets), 1e-5
            )
            return np.concatenate([residual[None], np.moveaxis(jacobian, 2, 0)]), by_ends

        def weighted(weight: Array, offsets: Array) -> Array:
            """Return W r and W J as real rows, less what the ends can explain."""
            rows, by_ends = (_real(each * weight) for each in linearised(*offsets))
            return rows - _coefficients(rows, by_ends, _RIDGE * weight.max() ** 2) @ by_ends

        def normal(weight: Array, offsets: Array) -> NormalEquations:
            rows = weighted(weight, offsets)
            return NormalEquations(rows[0] @ rows[0] / 2, rows[1:] @ rows[0], rows[1:] @ rows[1:].T)

        offsets = prior.mean
        for left in range(_REWEIGHTINGS, -1, -1):
            residual = linearised(*offsets)[0][0]
            power = smooth((np.abs(residual) ** 2).sum(axis=0), max(int(per_mode / 4), 8)) / freedom + 1e-12
            coloured = (power - 2 * np.quantile(power, 0.25)).clip(0)
            unexplained = float(np.sqrt(freedom * coloured.sum()) / total)
            weight = np.sqrt(2 / (power + per_mode * coloured))
            steps = 1 if left and unexplained >= _NEGLIGIBLE else 0
            best = minimise(FunctionLikelihood(partial(normal, weight)), prior, offsets, steps, 0.5)
            if np.array_equal(best.values, offsets):
                break
            offsets = best.values

        # Without a relative record, nothing shows the parts between a shaken base and the lowest sensor.
        hidden = 0 in self.loaded and not self.sensors.relative.any()
        seen = np.arange(size) >= self.sensors.levels.min() * hidden
        distance = seen * (offsets + (best.mean - offsets).clip(-_LONGEST_STEP, _LONGEST_STEP))[:size]
        gain = seen[:, None] * best.spread[:size] @ weighted(weight, offsets)[1:]
        model_variance = np.tile(np.repeat(per_mode * coloured * weight**2 / 2, 2), len(residual))
        deviation = min(thresholds.MISFIT_DEVIATION * unexplained, thresholds.LARGEST_MISFIT_DEVIATION)
        missed = to_samples(self._residual(chain.system, slice(None), own_ends).T, len(self.spectra.samples))
        return Review(
            (self.spectra.samples - missed) * self.scale,
            float(np.linalg.norm(own_residual) / total),
            unexplained,
            np.outer(distance, distance) + gain * model_variance @ gain.T + deviation**2 * np.eye(size),
            _moved(chain, offsets).ratios,
            _notices(unexplained, np.abs(distance).max()),
        )

    def misfit(self, chain: Chain) -> float:
        """Return |r| over all frequencies, by which any two chains can be compared."""
        lines = slice(0, None, len(self.spectra.frequency) // (2 * _MOST_LINES) + 1)
        return float(np.linalg.norm(self._fit_ends(chain.system, lines)[1]))

    def with_rayleigh_damping(self, chain: Chain) -> Chain:
        """Return the chain with the damping C = a M + b K that minimises N log |r|, for N real residuals."""
        lines, omega = self._lines(chain), chain.omega

        def damped(log_terms: Array) -> Chain:
            by_mass, by_stiffness = 2 * np.exp(log_terms) * [omega[0], 1 / omega[0]]
            return replace(chain, dashpots=by_stiffness * chain.stiffness, mass_damping=by_mass)

        def residual(log_terms: Array) -> Array:
            return self._fit_ends(damped(log_terms).system, lines)[1].ravel().view(float)

        def normal(log_terms: Array) -> NormalEquations:
            errors, jacobian = residual(log_terms), finite_differences(residual, log_terms, 1e-6)
            variance = np.mean(errors**2)
            cost = len(errors) * np.log(variance) / 2
            return NormalEquations(cost, errors @ jacobian / variance, jacobian.T @ jacobian / variance)

        prior = Parameters.block("damping", 2, 100.0, [-4.0, -5.0], (-8, -1.5))
        return damped(minimise(FunctionLikelihood(normal), prior, prior.mean, 12, 0.5).values)

    def _lines(self, chain: Chain) -> slice:
        first, last = chain.omega[[0, -1]] / (2 * np.pi)
        high = min(self.band[1], max(1.3 * last, 3 * first), 0.4 / self.spectra.dt)
        lines = self.spectra.between(max(self.band[0], 0.3 * first), high)
        if lines.stop - lines.start < thresholds.FEWEST_LINES:
            raise AnalysisError(
                f"The model that was found has its modes from {first:.3g} to {last:.3g} Hz, where the "
                "records hold too little to test it. Use a longer window or a wider band, or another method."
            )
        return slice(lines.start, lines.stop, (lines.stop - lines.start) // _MOST_LINES + 1)

    def _projected(self, system: System, lines: slice, ends: Array) -> tuple[Array, Array]:
        """Return (I - Q Q*) y and (I - Q Q*) E ends, where Q spans the responses to the loads.

        E gives what the record's two ends add to the lines y. Each row of `ends` has a free vibration of each
        floor and its rate, and two terms for each channel's own jump. The results have the shapes (channel,
        line) and (row, channel, line).
        """
        sensors, dt, poles, size = self.sensors, self.spectra.dt, system.poles, len(system.mass)
        omega = 2 * np.pi * self.spectra.frequency[lines]
        rows = sensors.rows(system.dofs) / self.scale[:, None]
        forces = np.column_stack([system.inertia, np.eye(size)])[:, self.loaded]
        loads = omega[:, None, None] ** 2 * system.receptance(omega, rows[:, 1:], forces)
        loads += rows @ system.dofs.rigid * (self.loaded == 0)
        records = self.spectra.lines[lines]
        projection = project(loads * sensors.units(omega)[:, :, None], records, np.ones(records.shape))

        impulses, rates, jumps = np.split(ends, [size, 2 * size], axis=1)
        amplitudes = impulses @ poles.participation.T + rates @ poles.participation.T * poles.rate
        shapes = rows[:, 1:] @ poles.shape * poles.rate ** (2 - sensors.integrations[:, None])
        terms = np.concatenate([amplitudes[:, None] * shapes, jumps.reshape(len(ends), -1, 2)], axis=2)
        turn = np.exp(1j * omega * dt)
        decays = np.append(np.exp(poles.rate * dt), [1, 0])[:, None]
        added = np.tensordot(terms, turn / (turn - decays), 1)
        remove_along(np.ascontiguousarray(projection.basis.T), added)
        return projection.residual.T, added

    def _fit_ends(self, system: System, lines: slice) -> tuple[Array, Array, Array]:
        """Return the `ends` that minimise |r|, r itself, and its Jacobian by them in rows of unit length."""
        records, added = self._projected(system, lines, np.eye(2 * len(system.mass) + 2 * len(self.scale)))
        lengths = np.linalg.norm(added, axis=(1, 2)).clip(1e-300)
        added /= lengths[:, None, None]
        ends = _coefficients(_real(records[None]), _real(added), _RIDGE)[0]
        return ends / lengths, records - np.tensordot(ends, added, 1), added

    def _residual(self, system: System, lines: slice, ends: Array) -> Array:
        """Return r = (I - Q Q*) (y - E ends), shape (channel, line)."""
        records, added = self._projected(system, lines, ends[None])
        return records - added[0]


def _real(rows: Array) -> Array:
    """Return complex arrays of shape (row, channel, line) as rows of real and imaginary parts."""
    return np.ascontiguousarray(rows).reshape(len(rows), -1).view(float)


def _coefficients(rows: Array, basis: Array, ridge: float) -> Array:
    """Return the c that minimises |rows - c basis|^2 + ridge |c|^2."""
    return np.linalg.solve(basis @ basis.T + ridge * np.eye(len(basis)), basis @ rows.T).T


def _moved(chain: Chain, offsets: Array) -> System:
    """Return the system of a chain near this one.

    The `offsets`, in units of their prior deviations, are of the log stiffnesses, the dashpots, the mass
    damping and the ratios of the lowest modes. So no usual form of damping passes for a wrong stiffness.
    """
    first, size = chain.omega[0], chain.size
    near = Chain(
        chain.masses,
        chain.stiffness * np.exp(offsets[:size]),
        chain.dashpots + 0.05 * chain.stiffness / first * offsets[size : 2 * size],
        chain.mass_damping + 0.2 * first * offsets[2 * size],
    )
    ratios = 0.05 * np.pad(offsets[2 * size + 1 :], (0, 3 * size + 1 - len(offsets)))
    return replace(near.system, coupling=near.system.coupling + np.diag(2 * ratios * near.omega))


def _notices(unexplained: float, bias: float) -> tuple[Notice, ...]:
    notices = Notices()
    if unexplained > thresholds.POOR_FIT:
        notices.add(
            "poor-fit",
            f"The model leaves {100 * unexplained:.0f} % of the records unexplained, beyond noise. This "
            "method allows only for noise, so its intervals were widened and its values are rough. The "
            'default method ("auto") allows for a structure that differs from the model.',
        )
    elif bias > thresholds.LARGEST_BIAS:
        notices.add(
            "method-bias",
            f"A fit that takes every sensor as noisy would move a stiffness by about {100 * bias:.0f} %, so "
            "this method is biased here. Intervals were widened.",
        )
    return tuple(notices)
