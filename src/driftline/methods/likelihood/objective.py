"""The likelihood of the records with the base motion eliminated, and its normal equations.

On each line the channels read ``direction * amplitude + leakage + noise``. The model gives the direction.
The amplitude is unknown and is projected out, so the base sensor is as noisy as the others.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numba import njit

from driftline._arrays import Array
from driftline.methods.likelihood.departures import Departures
from driftline.methods.likelihood.families import Family, Transfer
from driftline.methods.likelihood.spectra import Sensors

_ENTRIES_AT_ONCE = 2**19


@dataclass(frozen=True, eq=False)
class Normal:
    """Cost (a negative log likelihood), its gradient and its Gauss-Newton Hessian."""

    cost: float
    gradient: Array
    hessian: Array


def project(direction: Array, lines: Array, variance: Array) -> tuple[Array, Array, Array]:
    """Fit each line's amplitude. The arguments have the shape (line, channel).

    Returns the whitened direction at unit length, the amplitude, and the whitened residual.
    """
    return _project(
        np.ascontiguousarray(direction), np.ascontiguousarray(lines), np.ascontiguousarray(variance)
    )


@njit(cache=True, error_model="numpy")
def _project(direction: Array, lines: Array, variance: Array) -> tuple[Array, Array, Array]:
    count, channels = lines.shape
    unit, residual = np.empty((count, channels), np.complex128), np.empty((count, channels), np.complex128)
    amplitude = np.empty(count, np.complex128)
    for line in range(count):
        square, along = 1e-300, 0j
        for channel in range(channels):
            weight = 1 / np.sqrt(variance[line, channel])
            entry = unit[line, channel] = direction[line, channel] * weight
            residual[line, channel] = lines[line, channel] * weight
            square += entry.real**2 + entry.imag**2
            along += entry.conjugate() * residual[line, channel]
        amplitude[line] = along * (1 / square)
        for channel in range(channels):
            residual[line, channel] -= unit[line, channel] * amplitude[line]
            unit[line, channel] *= 1 / np.sqrt(square)
    return unit, amplitude, residual


@njit(cache=True, fastmath=True)
def _jacobian(unit: Array, weight: Array, shared: Array, own: Array) -> Array:
    """Weight the derivatives of the model, project them off `unit`, and stack real and imaginary parts.

    `shared` (line, channel, unknown) acts on all channels. Each entry of `own` (line, kind, channel) has an
    unknown of its own, which acts on that channel alone.
    """
    lines, channels, count = shared.shape
    kinds = own.shape[1]
    width = count + kinds * channels
    rows = np.empty((2 * lines * channels, width))
    along = np.empty(width, np.complex128)
    for line in range(lines):
        along[:count] = 0
        for channel in range(channels):
            factor = unit[line, channel].conjugate() * weight[line, channel]
            for column in range(count):
                along[column] += factor * shared[line, channel, column]
            for kind in range(kinds):
                along[count + kind * channels + channel] = factor * own[line, kind, channel]
        for channel in range(channels):
            row = 2 * (line * channels + channel)
            for column in range(width):
                entry = -unit[line, channel] * along[column]
                if column < count:
                    entry += weight[line, channel] * shared[line, channel, column]
                rows[row, column], rows[row + 1, column] = entry.real, entry.imag
            for kind in range(kinds):
                entry = weight[line, channel] * own[line, kind, channel]
                rows[row, count + kind * channels + channel] += entry.real
                rows[row + 1, count + kind * channels + channel] += entry.imag
    return rows


@dataclass(frozen=True, eq=False)
class Objective:
    """The likelihood of some lines.

    Attributes
    ----------
    omega : ndarray, shape (line,)
    lines, variance : ndarray, shape (line, channel)
    trust : ndarray, shape (line,)
        The share of each line's amplitude that is signal. Weighting by it keeps noise from passing for
        information.
    departures : Departures or None
        Its unknowns follow those of the family.
    """

    family: Family
    sensors: Sensors
    omega: Array
    lines: Array
    variance: Array
    trust: Array
    departures: Departures | None = None

    def cost(self, values: Array) -> float:
        """Return the negative log likelihood, up to a constant."""
        residual = project(*self.model(values), self.variance)[2]
        return float(self.trust @ (np.abs(residual) ** 2).sum(axis=1))

    def model(self, values: Array) -> tuple[Array, Array]:
        """Return the direction on each line, scaled to the top level, and the lines less their leakage."""
        direction = self._direction(self._transfer(values, False), self.omega)[0]
        if self.departures is None:
            return direction, self.lines
        own = values[len(self.family.prior.mean) :]
        return self.departures.distort(direction, own), self.lines - self.departures.leakage(own)

    def normal(self, values: Array) -> Normal:
        """Return the normal equations at `values`."""
        direction, lines = self.model(values)
        unit, amplitude, residual = project(direction, lines, self.variance)
        residual = residual * np.sqrt(self.trust)[:, None]
        weight = np.sqrt(self.trust[:, None] / self.variance)
        transfer = self._transfer(values, True)
        count, extra = len(self.family.prior.mean), self.departures
        gradient, hessian = np.zeros(len(values)), np.zeros((len(values), len(values)))
        for part in self._parts(len(values)):
            ideal, slopes = self._direction(transfer, self.omega[part])
            if extra is None:
                shared = slopes * amplitude[part, None, None]
                own, columns = np.empty((len(ideal), 0, ideal.shape[1]), complex), np.arange(count)
            else:
                shared, own, theirs = extra.slopes(part, ideal, slopes, amplitude[part], values[count:])
                columns = np.append(np.arange(count), count + theirs)
            rows = _jacobian(unit[part], weight[part], np.ascontiguousarray(shared), own)
            gradient[columns] -= 2 * (residual[part].view(float).ravel() @ rows)
            hessian[np.ix_(columns, columns)] += 2 * (rows.T @ rows)
        return Normal(float(np.sum(np.abs(residual) ** 2)), gradient, hessian)

    @cached_property
    def _levels(self) -> Array:
        return np.append(self.sensors.levels, len(self.family.structure.mass))

    def _transfer(self, values: Array, derivatives: bool) -> Transfer:
        return self.family.transfer(values[: len(self.family.prior.mean)], self._levels, derivatives)

    def _direction(self, transfer: Transfer, omega: Array) -> tuple[Array, Array]:
        """Scale the transfer to the top level, which removes its resonances and leaves a smooth curve."""
        motion, slopes = transfer(omega)
        top = np.where(np.abs(motion[:, -1:]) > 1e-100, motion[:, -1:], 1e-100)
        factor = self.sensors.units(omega) / top
        direction = (motion[:, :-1] - self.sensors.relative) * factor
        if slopes.size:
            slopes = slopes[:, :-1] * factor[:, :, None] - (direction / top)[:, :, None] * slopes[:, -1:]
        return direction, slopes

    def _parts(self, unknowns: int) -> Iterator[slice]:
        """Yield runs of lines that are short enough for the cache and lie between two misfit knots."""
        most = max(_ENTRIES_AT_ONCE // (self.lines.shape[1] * min(unknowns, 500)), 32)
        edges = [0, len(self.omega)] if self.departures is None else self.departures.edges
        for first, last in pairwise(edges):
            for start in range(first, last, most):
                yield slice(start, min(start + most, last))
