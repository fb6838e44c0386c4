"""What the Fourier lines of a record lack before each can be treated alone: its ends and its gaps.

A record is the periodic response to the load that acted during it, plus a free vibration that makes up the
difference between its first and last states. That vibration and the missing samples are Gaussian unknowns.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, linalg

from driftline._arrays import Array

_MOST_ITERATIONS = 200
_BLOCK_ENTRIES = 3 * 10**7


def all_lines(samples: Array) -> Array:
    """Return `fourier.to_lines` with the lines at zero and at the Nyquist frequency."""
    return fft.rfft(samples, axis=0, norm="ortho")


def from_all_lines(lines: Array, count: int) -> Array:
    """Invert `all_lines`. Lines beyond those given are zero."""
    return fft.irfft(lines, count, axis=0, norm="ortho")


@dataclass(frozen=True, eq=False)
class FreeVibration:
    """Decaying modes, each with two real amplitudes of unit variance, in a record of `count` samples.

    `rate` (1/s) has the shape (mode,), and `shape` (floor, mode) holds displacements. The last modes are the
    load's own: a decay of the `inputs` (input, mode), which need not end where they began either.
    """

    rate: Array
    shape: Array
    inputs: Array
    count: int
    dt: float

    @cached_property
    def _decays(self) -> Array:
        delay = np.exp(-2j * np.pi * fft.rfftfreq(self.count))[:, None]
        steps = np.exp(np.append(self.rate, self.rate.conj()) * self.dt)
        return 0.5 / np.sqrt(self.count) / (1 - steps * delay)

    def seen(self, floors: Array, derivatives: Array, carried: Array) -> Array:
        """Return the shapes as sensors read them; `Plant` describes the arguments."""
        ground = carried[:, None] * self.inputs[0] / self.rate**2
        return (self.shape[floors] + ground) * self.rate ** derivatives[:, None]

    def lines(self, shape: Array, amplitudes: Array, most: int | None = None) -> Array:
        """Return the first `most` lines (line, channel, case) for amplitudes of shape (2 mode, case)."""
        real, imaginary = np.split(amplitudes, 2)
        half = shape.T[:, :, None] * (real + 1j * imaginary)[:, None]
        both = np.concatenate([half, half.conj()])
        return np.tensordot(self._decays[:most], both, 1)

    def project(self, shape: Array, lines: Array) -> Array:
        """Apply the transpose of `lines`, as a map from amplitudes to samples."""
        weights = np.full(len(lines), 2.0)
        weights[0], weights[-1] = 1, 1 + self.count % 2
        first, second = np.split(np.tensordot(self._decays.T, weights[:, None, None] * lines.conj(), 1), 2)
        total = np.einsum("sm,msc->mc", shape, first + second.conj())
        return np.vstack([total.real, -total.imag])


@dataclass(frozen=True, eq=False)
class Completed:
    """The periodic part of a record as `lines` (line, station, case), and the free vibration's `amplitudes`.

    Case 0 is the most probable. Each other case is a random draw of its error.
    """

    lines: Array
    amplitudes: Array


def complete(
    samples: Array, missing: Array, precision: Array, vibration: FreeVibration, shape: Array, draws: int
) -> Completed:
    """Find the free vibration and the missing samples together, by preconditioned conjugate gradients.

    Parameters
    ----------
    samples, missing : ndarray, shape (time, station)
        The readings with any value in their gaps, and where the gaps are.
    precision : ndarray, shape (line, station, station)
        The inverse of the covariance of each line of the periodic part.
    shape : ndarray, shape (station, mode)
        The modes of `vibration` as the sensors read them.
    """
    count, modal = len(samples), 2 * len(vibration.rate)
    gaps = bool(missing.any())

    def change(unknowns: Array) -> Array:
        lines = -vibration.lines(shape, unknowns[:modal])
        if len(unknowns) > modal:
            filling = np.zeros((*samples.shape, unknowns.shape[1]))
            filling[missing] = unknowns[modal:]
            lines += all_lines(filling)
        return lines

    def gather(lines: Array) -> Array:
        in_gaps = [from_all_lines(lines, count)[missing]] if gaps else []
        return np.vstack([-vibration.project(shape, lines), *in_gaps])

    def curvature(unknowns: Array) -> Array:
        result = gather(precision @ change(unknowns))
        result[:modal] += unknowns[:modal]
        return result

    columns = np.array_split(np.eye(modal), modal // 16 + 1, axis=1)
    gram = np.hstack([-vibration.project(shape, precision @ change(some)) for some in columns])
    blocks = [gram + np.eye(modal), *_gap_blocks(missing, precision)]
    ridged = (block + 1e-12 * np.diag(block.diagonal()) for block in blocks)
    factors = [linalg.cho_factor(block, check_finite=False) for block in ridged]
    edges = np.cumsum([len(block) for block in blocks])[:-1]

    def precondition(residual: Array) -> Array:
        pieces = zip(factors, np.split(residual, edges), strict=True)
        return np.vstack([linalg.cho_solve(factor, piece, check_finite=False) for factor, piece in pieces])

    random, recorded = np.random.default_rng(0), all_lines(samples)[:, :, None]
    noise = np.linalg.cholesky(precision) @ all_lines(random.standard_normal((*samples.shape, draws)))
    residual = gather(np.concatenate([-precision @ recorded, noise], axis=2))
    residual[:modal, 1:] += random.standard_normal((modal, draws))
    unknowns, direction = np.zeros(residual.shape), precondition(residual)
    energy = np.sum(residual * direction, axis=0)
    for _ in range(_MOST_ITERATIONS):
        # The energy is in units of the unknowns' own variance, of which a draw has one for each.
        if energy.max() < 1e-6 * len(unknowns):
            break
        pushed = curvature(direction)
        length = energy / np.maximum(np.sum(direction * pushed, axis=0), np.finfo(float).tiny)
        unknowns += length * direction
        residual -= length * pushed
        better = precondition(residual)
        energy, earlier = np.sum(residual * better, axis=0), energy
        direction = better + energy / np.maximum(earlier, np.finfo(float).tiny) * direction
    lines = change(unknowns)
    lines[:, :, :1] += recorded
    return Completed(lines, unknowns[:modal])


def _gap_blocks(missing: Array, precision: Array) -> list[Array]:
    """Return the precision among the missing samples of each stretch of time."""
    times, stations = np.nonzero(missing)
    if not len(times):
        return []
    lags = fft.irfft(precision, len(missing), axis=0)
    size = np.clip(_BLOCK_ENTRIES // len(times), 100, 2500)
    runs = np.array_split(np.arange(len(times)), -(-len(times) // size))
    return [lags[times[run, None] - times[run], stations[run, None], stations[run]] for run in runs]
