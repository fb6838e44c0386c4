"""Free vibration that leaks into every line when a record starts or ends in motion."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood._kernels import remove_along, ringing_terms
from driftline.methods.likelihood.families import Family
from driftline.methods.readout import Readout


@dataclass(frozen=True, eq=False)
class Ringing:
    """The lines of some modes' free vibration, with two unknown amplitudes for each mode.

    What lies along the model's direction is only more base motion, and is left out. The terms are then smooth
    and small, and stay valid while the model's resonances move. They are kept as factors, since their product
    would take more memory than the rest of the fit.

    Attributes
    ----------
    shapes : ndarray, shape (mode, channel)
        In units of `peak`.
    forward, backward : ndarray, shape (mode, line)
        The lines of each pole and of its conjugate.
    unit : ndarray, shape (channel, line)
        The direction in units of `peak`, at unit length.
    peak : ndarray, shape (channel,)
    """

    shapes: Array
    forward: Array
    backward: Array
    unit: Array
    peak: Array

    @classmethod
    def around(
        cls, family: Family, values: Array, sensors: Readout, omega: Array, dt: float, peak: Array, count: int
    ) -> Self:
        """Build it for the lowest `count` modes of the model with `values`."""
        modes = family.modes(values)
        damping = modes.damping[:count].clip(max=0.9)
        poles = 2 * np.pi * modes.frequency[:count] * (1j * np.sqrt(1 - damping**2) - damping)
        shapes = modes.shape[sensors.levels, :count] * poles ** -sensors.integrations[:, None] / peak[:, None]
        shapes /= np.abs(shapes).max(axis=0).clip(1e-300)
        turn, decay = np.exp(1j * omega * dt), np.exp(poles * dt)[:, None]
        unit = sensors.read(family.transfer(values, np.arange(len(modes.shape)))(omega)[0], omega) / peak
        unit /= np.linalg.norm(unit, axis=1, keepdims=True)
        return cls(shapes.T.copy(), turn / (turn - decay), turn / (turn - decay.conj()), unit.T.copy(), peak)

    @property
    def unknowns(self) -> int:
        """The number of amplitudes."""
        return 2 * len(self.shapes)

    def lines(self, amplitudes: Array) -> Array:
        """Return what it adds to the lines, shape (line, channel)."""
        modes = len(self.shapes)
        shapes = self.shapes.T * (amplitudes[:modes] + 1j * amplitudes[modes:])
        whole = shapes @ self.forward + shapes.conj() @ self.backward
        return (whole - self.unit * (self.unit.conj() * whole).sum(axis=0)).T * self.peak

    def slopes(self, part: slice, weight: Array, out: Array) -> None:
        """Set `out` (amplitude, channel, line) to the derivatives of the lines in `part`, times `weight`."""
        ringing_terms(self.shapes, self.forward[:, part].copy(), self.backward[:, part].copy(), out)
        remove_along(self.unit[:, part].copy(), weight * self.peak[:, None], out)
