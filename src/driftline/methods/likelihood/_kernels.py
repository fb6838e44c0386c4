"""The compiled inner loops of the likelihood. Derivatives have the shape (unknown, channel, line)."""

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled

_vectorised = compiled(fastmath={"reassoc", "contract"})


@compiled()
def project_lines(direction: Array, lines: Array, variance: Array) -> tuple[Array, Array, Array]:
    """See `objective.project`."""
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
        shrink = 1 / np.sqrt(square)
        for channel in range(channels):
            residual[line, channel] -= unit[line, channel] * amplitude[line]
            unit[line, channel] *= shrink
    return unit, amplitude, residual


@_vectorised
def scale_slopes(slopes: Array, own: Array, top: Array, out: Array) -> None:
    """Set `out` to each channel's slopes times `own`, less those of the last level times `top`."""
    unknowns, channels, lines = out.shape
    for unknown in range(unknowns):
        for channel in range(channels):
            for line in range(lines):
                out[unknown, channel, line] = (
                    slopes[unknown, channel, line] * own[channel, line]
                    - slopes[unknown, channels, line] * top[channel, line]
                )


@_vectorised
def ringing_terms(shapes: Array, forward: Array, backward: Array, out: Array) -> None:
    """Set `out` to the lines of each mode's free vibration, first from one phase and then from the other."""
    modes, channels = shapes.shape
    for mode in range(modes):
        for channel in range(channels):
            shape = shapes[mode, channel]
            for line in range(out.shape[2]):
                ahead, behind = shape * forward[mode, line], shape.conjugate() * backward[mode, line]
                out[mode, channel, line] = ahead + behind
                out[modes + mode, channel, line] = complex(behind.imag - ahead.imag, ahead.real - behind.real)


@_vectorised
def remove_along(unit: Array, weight: Array, rows: Array) -> None:
    """Take from `rows` their part along `unit` (channel, line), and multiply the rest by `weight`."""
    unknowns, channels, lines = rows.shape
    along = np.empty(lines, np.complex128)
    for unknown in range(unknowns):
        for line in range(lines):
            along[line] = 0
        for channel in range(channels):
            for line in range(lines):
                along[line] += unit[channel, line].conjugate() * rows[unknown, channel, line]
        for channel in range(channels):
            for line in range(lines):
                rest, factor = (
                    rows[unknown, channel, line] - unit[channel, line] * along[line],
                    weight[channel, line],
                )
                rows[unknown, channel, line] = complex(rest.real * factor, rest.imag * factor)
