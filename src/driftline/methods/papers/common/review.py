"""Hold an identified chain against the records, to see what its own covariance cannot.

On each spectral line the load is taken as unknown and projected out, so the test is the same for every
method, load and kind of sensor, and no record counts as exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.papers.common.chain import Chain
from driftline.models.line import chain_matrix, eigenmodes
from driftline.models.readout import Readout
from driftline.notices import Notice
from driftline.signals.filtering import Band
from driftline.signals.fourier import Spectra, smooth, to_samples
from driftline.signals.gaps import bridge

_FEWEST_LINES, _MOST_LINES = 8, 2000
_MOST_FREE_MODES = 12
_MOST_STEPS, _LONGEST_STEP = 8, 0.5
_NUDGE, _RIDGE = 1e-5, 1e-10
# A share of the records that is unexplained puts each log stiffness in doubt by this many times as much.
_DOUBT, _LARGEST_DOUBT = 3.0, 0.3
_NEGLIGIBLE, POOR = 1e-3, 0.05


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
        """Return the verdict on `chain`, from the nearest chain that suits the records best.

        The covariance has three parts: the square of the distance to that chain; its own covariance, counting
        only what is not white in its residual, and that as one error for each mode's worth of lines; and a
        doubt in proportion to the share of the records that even it leaves unexplained.
        """
        lines, size = self._lines(chain), chain.size
        own_ends, own_residual, _ = found = self._fit_ends(chain.state_matrix(), lines)
        channels, spacing = own_residual.shape[1], lines.step * self.spectra.frequency[0]
        per_mode, freedom = (
            min(chain.omega[0] / (np.pi * spacing), len(own_residual)),
            max(channels - len(self.loaded), 1),
        )
        offsets = np.zeros(2 * size + min(size, _MOST_FREE_MODES) + 1)
        total = np.linalg.norm(self.spectra.lines[lines])
        for left in range(_MOST_STEPS, -1, -1):
            ends, residual, leakage = found
            power = smooth((np.abs(residual) ** 2).sum(axis=1), max(int(per_mode / 4), 8)) / freedom + 1e-12
            coloured = (power - 2 * np.quantile(power, 0.25)).clip(0)
            unexplained = float(np.sqrt(freedom * coloured.sum()) / total)
            weight = np.sqrt(2 / (power + per_mode * coloured))[:, None]
            nudged = [_moved(chain, offsets + step)[0] for step in _NUDGE * np.eye(len(offsets))]
            slopes = np.stack([residual - self._residual(other, lines, ends) for other in nudged], axis=2)
            design = _stacked(np.concatenate([slopes / _NUDGE, leakage], axis=2) * weight[:, :, None])
            prior = np.append(np.ones(len(offsets)), np.full(len(ends), _RIDGE * weight.max() ** 2))
            spread = np.linalg.inv(design.T @ design + np.diag(prior))[: len(offsets)]
            pull = design.T @ _stacked(residual * weight) - np.pad(offsets, (0, len(ends)))
            step = spread @ pull
            if not left or unexplained < _NEGLIGIBLE or step @ pull[: len(step)] < 1:
                break
            cost = np.linalg.norm(residual * weight) ** 2 + offsets @ offsets
            for share in min(1, _LONGEST_STEP / np.abs(step).max()) * 0.3 ** np.arange(3):
                trial = offsets + share * step
                found = self._fit_ends(_moved(chain, trial)[0], lines)
                if np.linalg.norm(found[1] * weight) ** 2 + trial @ trial < cost:
                    offsets = trial
                    break
            else:
                break

        # Without a relative record, nothing shows the parts between a shaken base and the lowest sensor.
        seen = np.arange(size) >= self.sensors.levels.min() * (
            0 in self.loaded and not self.sensors.relative.any()
        )
        distance = seen * (offsets + step.clip(-_LONGEST_STEP, _LONGEST_STEP))[:size]
        gain = design @ spread[:size].T * seen
        modelled_wrongly = np.tile(np.repeat(per_mode * coloured * weight[:, 0] ** 2 / 2, channels), 2)
        covariance = np.outer(distance, distance) + (gain.T * modelled_wrongly) @ gain
        covariance += min(_DOUBT * unexplained, _LARGEST_DOUBT) ** 2 * np.eye(size)
        missed = to_samples(
            self._residual(chain.state_matrix(), slice(None), own_ends), len(self.spectra.samples)
        )
        return Review(
            (self.spectra.samples - missed) * self.scale,
            float(np.linalg.norm(own_residual) / total),
            unexplained,
            covariance,
            _moved(chain, offsets)[1],
            _notices(unexplained, distance),
        )

    def misfit(self, chain: Chain) -> float:
        """Return the size of the residual over all frequencies, by which any two chains can be compared."""
        lines = slice(0, None, len(self.spectra.frequency) // (2 * _MOST_LINES) + 1)
        return float(np.linalg.norm(self._fit_ends(chain.state_matrix(), lines)[1]))

    def with_rayleigh_damping(self, chain: Chain) -> Chain:
        """Return the chain with the Rayleigh damping that best suits the records."""
        lines, omega = self._lines(chain), chain.omega

        def damped(log_terms: Array) -> Chain:
            by_mass, by_stiffness = 2 * np.exp(log_terms) * [omega[0], 1 / omega[0]]
            return replace(chain, dashpots=by_stiffness * chain.stiffness, mass_damping=by_mass)

        def residual(log_terms: Array) -> Array:
            return _stacked(self._fit_ends(damped(log_terms).state_matrix(), lines)[1])

        best = optimize.least_squares(residual, [-4.0, -5.0], bounds=(-8, -1.5), ftol=1e-3, max_nfev=12).x
        return damped(best)

    def _lines(self, chain: Chain) -> slice:
        first, last = chain.omega[[0, -1]] / (2 * np.pi)
        high = min(self.band[1], max(1.3 * last, 3 * first), 0.4 / self.spectra.dt)
        lines = self.spectra.between(max(self.band[0], 0.3 * first), high)
        if lines.stop - lines.start < _FEWEST_LINES:
            raise AnalysisError(
                f"The model that was found has its modes from {first:.3g} to {last:.3g} Hz, where the "
                "records hold too little to test it. Use a longer window or a wider band, or another method."
            )
        return slice(lines.start, lines.stop, (lines.stop - lines.start) // _MOST_LINES + 1)

    def _responses(self, system: Array, lines: slice, ends: Array) -> tuple[Array, Array]:
        """Return orthonormal responses to the loads, and what the record's two ends add to the lines.

        `system` is a state matrix. `ends` has the shape (unknown, case): its rows are the jump in the state
        between the ends, and two terms for each channel's own jump. The results have the shapes (line,
        channel, load or case).
        """
        size, sensors, dt = len(system) // 2, self.sensors, self.spectra.dt
        omega = 2 * np.pi * self.spectra.frequency[lines]
        poles, vectors = np.linalg.eig(system)
        shapes = np.vstack([np.zeros(2 * size), vectors[:size]])[sensors.levels] / self.scale[:, None]
        pushes = np.column_stack([-np.ones(size), np.eye(size)])[:, self.loaded]
        shares = np.linalg.solve(vectors, np.vstack([0 * pushes, pushes]))
        gains = -(omega[:, None] ** 2) / (1j * omega[:, None] - poles)
        carried = np.outer((1 - sensors.relative) / self.scale, self.loaded == 0)
        loads = (np.tensordot(gains, shapes.T[:, :, None] * shares[:, None], 1) + carried) * sensors.units(
            omega
        )[:, :, None]

        turn = np.exp(1j * omega * dt)[:, None]
        ringing = (shapes * poles ** (2 - sensors.integrations[:, None])).T[:, :, None]
        ringing = ringing * np.linalg.solve(vectors, ends[: 2 * size])[:, None]
        terms = np.concatenate([ringing, ends[2 * size :].reshape(2, len(shapes), -1)])
        factors = np.hstack([turn / (turn - np.append(np.exp(poles * dt), 1)), np.ones_like(turn)])
        return np.linalg.qr(loads)[0], np.tensordot(factors, terms, 1)

    def _fit_ends(self, system: Array, lines: slice) -> tuple[Array, Array, Array]:
        """Return the best `ends`, the residual, and its slopes by the ends, scaled to about unit length."""
        directions, added = self._responses(system, lines, np.eye(len(system) + 2 * len(self.scale)))
        lengths = np.linalg.norm(added, axis=(0, 1)).clip(1e-300)
        slopes = _projected(directions, added / lengths)
        residual = _projected(directions, self.spectra.lines[lines, :, None])[:, :, 0]
        design = _stacked(slopes)
        ends = np.linalg.solve(
            design.T @ design + _RIDGE * np.eye(len(lengths)), design.T @ _stacked(residual)
        )
        return ends / lengths, residual - slopes @ ends, slopes

    def _residual(self, system: Array, lines: slice, ends: Array) -> Array:
        directions, added = self._responses(system, lines, ends[:, None])
        return _projected(directions, self.spectra.lines[lines, :, None] - added)[:, :, 0]


def _projected(directions: Array, columns: Array) -> Array:
    return columns - directions @ (directions.conj().swapaxes(1, 2) @ columns)


def _stacked(values: Array) -> Array:
    """Return the real and then the imaginary parts, with lines and channels along one axis."""
    return np.concatenate([values.real, values.imag]).reshape(-1, *values.shape[2:])


def _moved(chain: Chain, offsets: Array) -> tuple[Array, Array]:
    """Return the state matrix and the modes' damping ratios of a chain near this one.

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
    omega, vectors = eigenmodes(near.masses, chain_matrix(near.stiffness))
    system = near.state_matrix()
    system[size:, size:] -= (vectors * 2 * ratios * omega) @ vectors.T * near.masses
    return system, near.damping + ratios


def _notices(unexplained: float, distance: Array) -> tuple[Notice, ...]:
    if unexplained > POOR:
        return (
            Notice(
                "poor-fit",
                f"The model leaves {100 * unexplained:.0f} % of the records unexplained, beyond noise. This "
                "method allows only for noise, so its intervals were widened and its values are rough. The "
                'default method ("auto") allows for a structure that differs from the model.',
            ),
        )
    if np.abs(distance).max() > POOR:
        return (
            Notice(
                "method-bias",
                f"A fit that takes every sensor as noisy would move a stiffness by about "
                f"{100 * np.abs(distance).max():.0f} %, so this method is biased here. Intervals were "
                "widened.",
            ),
        )
    return ()
