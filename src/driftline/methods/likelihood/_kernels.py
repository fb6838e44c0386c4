"""The compiled inner loops of the likelihood. Derivatives have the shape (unknown, channel, line)."""

from driftline._arrays import Array
from driftline._compiling import compiled

_vectorised = compiled(fastmath={"reassoc", "contract"})


@_vectorised
def quotient_rule(jacobian: Array, own: Array, top: Array, out: Array) -> None:
    """Set out_c = own_c J_c - sum_i top_ic J_i, where the rows i of the top level follow the channels'."""
    unknowns, channels, lines = out.shape
    for unknown in range(unknowns):
        for channel in range(channels):
            for line in range(lines):
                out[unknown, channel, line] = jacobian[unknown, channel, line] * own[channel, line]
            for one in range(len(top)):
                for line in range(lines):
                    out[unknown, channel, line] -= (
                        jacobian[unknown, channels + one, line] * top[one, channel, line]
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
