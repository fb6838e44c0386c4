"""Free vibration that leaks into every line when a record starts or ends in motion."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline._compiling import compiled
from driftline.inference.projection import project, remove_along
from driftline.models.model import Model
from driftline.models.readout import Readout


@dataclass(frozen=True, eq=False)
class Ringing:
    """The lines of some modes' free vibration, with two unknown amplitudes for each mode.

    A pole s adds shape z / (z - exp(s dt)) at z = exp(i omega dt). What more base motion would explain is
    left out. The terms are then smooth and small, and stay valid while the model's resonances move. They are
    kept as factors, since their product would take more memory than the rest of the fit.

    Attributes
    ----------
    shapes : ndarray, shape (mode, channel)
        In units of `peak`.
    forward, backward : ndarray, shape (mode, line)
        The lines of each pole and of its conjugate.
    basis : ndarray, shape (input, channel, line)
        Of the transfer in units of `peak`.
    peak : ndarray, shape (channel,)
    """

    shapes: Array
    forward: Array
    backward: Array
    basis: Array
    peak: Array

    @classmethod
    def around(
        cls, model: Model, values: Array, sensors: Readout, omega: Array, dt: float, peak: Array, count: int
    ) -> Self:
        """Build it for the lowest `count` modes of the model with `values`."""
        modes = model.modes(values)
        damping = modes.damping[:count].clip(max=0.9)
        poles = 2 * np.pi * modes.frequency[:count] * (1j * np.sqrt(1 - damping**2) - damping)
        rows = sensors.rows(model.dofs)
        shapes = rows @ modes.shape[:, :count] * poles ** -sensors.integrations[:, None] / peak[:, None]
        shapes /= np.abs(shapes).max(axis=0).clip(1e-300)
        turn, decay = np.exp(1j * omega * dt), np.exp(poles * dt)[:, None]
        transfer = model.system(values).transfer(rows, omega) * (sensors.units(omega) / peak)[:, :, None]
        basis = project(transfer, transfer[:, :, 0], np.ones(transfer.shape[:2])).basis.T.copy()
        return cls(shapes.T.copy(), turn / (turn - decay), turn / (turn - decay.conj()), basis, peak)

    @property
    def unknowns(self) -> int:
        """The number of amplitudes."""
        return 2 * len(self.shapes)

    def lines(self, amplitudes: Array) -> Array:
        """Return what it adds to the lines, shape (line, channel)."""
        modes = len(self.shapes)
        shapes = self.shapes.T * (amplitudes[:modes] + 1j * amplitudes[modes:])
        whole = shapes @ self.forward + shapes.conj() @ self.backward
        remove_along(self.basis, whole[None])
        return whole.T * self.peak

    def gradient(self, weight: Array) -> Array:
        """Return Re sum weight d(lines)/d(amplitudes), for a `weight` of shape (line, channel)."""
        left = np.ascontiguousarray((weight * self.peak).T.conj())
        remove_along(self.basis, left[None])
        ahead = np.sum(self.forward @ left.T.conj() * self.shapes, axis=1)
        behind = np.sum(self.backward @ left.T.conj() * self.shapes.conj(), axis=1)
        return np.append((ahead + behind).real, (behind - ahead).imag)

    def jacobian(self, part: slice, weight: Array, out: Array) -> None:
        """Set `out` (amplitude, channel, line) to the derivatives of the lines in `part`, times `weight`."""
        _ringing_terms(self.shapes, self.forward[:, part].copy(), self.backward[:, part].copy(), out)
        remove_along(self.basis[:, :, part].copy(), out)
        out.view(float)[...] *= np.repeat(weight * self.peak[:, None], 2, axis=1)


@compiled(fastmath={"reassoc", "contract"})
def _ringing_terms(shapes: Array, forward: Array, backward: Array, out: Array) -> None:
    """Set `out` to the lines of each mode's free vibration, first from one phase and then from the other."""
    modes, channels = shapes.shape
    for mode in range(modes):
        for channel in range(channels):
            shape = shapes[mode, channel]
            for line in range(out.shape[2]):
                ahead, behind = shape * forward[mode, line], shape.conjugate() * backward[mode, line]
                out[mode, channel, line] = ahead + behind
                out[modes + mode, channel, line] = complex(behind.imag - ahead.imag, ahead.real - behind.real)
