"""Variable projection: on each line y = G a + noise, and the unknown inputs a are fitted."""

from typing import NamedTuple

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled


class Projection(NamedTuple):
    """With W = variance^-1/2 and W G = Q R: Q (line, channel, input), a (line, input), W (y - G a) and R."""

    basis: Array
    amplitude: Array
    residual: Array
    triangle: Array

    @property
    def leverage(self) -> Array:
        """The diagonal of Q Q*, shape (line, channel): the share of a channel's noise that a takes up."""
        return (self.basis.real**2 + self.basis.imag**2).sum(axis=2)


def project(transmissibility: Array, lines: Array, variance: Array) -> Projection:
    """Fit a by weighted least squares. G has the shape (line, channel, input), the others (line, channel)."""
    return Projection(*_gram_schmidt(*map(np.ascontiguousarray, (transmissibility, lines, variance))))


def invert(matrices: Array) -> Array:
    """Return the inverse of each small matrix of a stack. One that has vanished counts as 1e-100."""
    if matrices.shape[-1] == 1:
        return 1 / np.where(np.abs(matrices) > 1e-100, matrices, 1e-100)
    return np.linalg.inv(matrices + 1e-100 * np.eye(matrices.shape[-1]))


@compiled()
def _gram_schmidt(columns: Array, lines: Array, variance: Array) -> tuple[Array, Array, Array, Array]:
    """Make the columns of W [G y] orthogonal in turn; what is left of the last is the residual."""
    count, channels, inputs = columns.shape
    basis, residual = np.empty(columns.shape, np.complex128), np.empty(lines.shape, np.complex128)
    amplitude = np.empty((count, inputs), np.complex128)
    triangle = np.zeros((count, inputs, inputs), np.complex128)
    for line in range(count):
        for channel in range(channels):
            weight = 1 / np.sqrt(variance[line, channel])
            residual[line, channel] = lines[line, channel] * weight
            for one in range(inputs):
                basis[line, channel, one] = columns[line, channel, one] * weight
        for one in range(inputs):
            square, along = 1e-300, 0j
            for channel in range(channels):
                square += basis[line, channel, one].real ** 2 + basis[line, channel, one].imag ** 2
            triangle[line, one, one], shrink = np.sqrt(square), 1 / np.sqrt(square)
            for channel in range(channels):
                basis[line, channel, one] *= shrink
                along += basis[line, channel, one].conjugate() * residual[line, channel]
            amplitude[line, one] = along
            for channel in range(channels):
                residual[line, channel] -= basis[line, channel, one] * along
            for later in range(one + 1, inputs):
                for channel in range(channels):
                    triangle[line, one, later] += (
                        basis[line, channel, one].conjugate() * basis[line, channel, later]
                    )
                for channel in range(channels):
                    basis[line, channel, later] -= basis[line, channel, one] * triangle[line, one, later]
        for one in range(inputs - 1, -1, -1):
            for later in range(one + 1, inputs):
                amplitude[line, one] -= triangle[line, one, later] * amplitude[line, later]
            amplitude[line, one] *= 1 / triangle[line, one, one].real
    return basis, amplitude, residual, triangle


@compiled(fastmath={"reassoc", "contract"})
def remove_along(basis: Array, rows: Array) -> None:
    """Set `rows` (unknown, channel, line) to (I - Q Q*) rows, with Q of shape (input, channel, line)."""
    unknowns, channels, lines = rows.shape
    along = np.empty(lines, np.complex128)
    for unknown in range(unknowns):
        for one in range(len(basis)):
            along[:] = 0
            for channel in range(channels):
                for line in range(lines):
                    along[line] += basis[one, channel, line].conjugate() * rows[unknown, channel, line]
            for channel in range(channels):
                for line in range(lines):
                    rows[unknown, channel, line] -= basis[one, channel, line] * along[line]
