"""The public face of a system: a `Line` that `respond` can shake."""

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.models.column import Column
from driftline.models.line import Line, Modes
from driftline.models.structure import X
from driftline.models.system import System


class SystemLine(Line):
    """The motion along x of each level of a system."""

    def __init__(self, system: System | Column, positions: Array) -> None:
        self._given, self._positions = system, positions

    def _system(self) -> System | Column:
        return self._given

    @property
    def positions(self) -> Array:
        """Level number or depth (m) of each level, the base first."""
        return self._positions

    def modes(self) -> Modes:
        """Return the undamped modes on a fixed base, each with its damping; for waves, the lowest 32."""
        system = self._system()
        modes = system.modes()
        shape = modes.shape[system.dofs.motion == X]
        return Modes.from_eigen(2 * np.pi * modes.frequency, modes.damping, shape[1:])

    def transfer(self, frequency: ArrayLike) -> Array:
        """Return the absolute motion of each level over that of the lowest, shape (frequency, level)."""
        system = self._system()
        rows = system.dofs.every[system.dofs.motion == X]
        return system.transfer(rows, 2 * np.pi * np.atleast_1d(frequency))[:, :, 0]
