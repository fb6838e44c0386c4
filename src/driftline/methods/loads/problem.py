"""The one calling shape of the load estimators, and what each returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import Motion, Progress, Settings, Uncertain
from driftline.models.system import System
from driftline.notices import Notice
from driftline.records.observations import Observations


@dataclass(frozen=True, eq=False)
class KnownBuilding:
    """What a load estimator is told about the building.

    Attributes
    ----------
    elevation : ndarray, shape (floor,)
        m above the ground.
    damping_given : bool
        False if the model's damping is a guess.
    mass_deviation : float
        Relative standard deviation of the total mass, and so of every force.
    """

    model: System
    elevation: Array
    damping_given: bool = True
    mass_deviation: float = 0.0

    @property
    def resultants(self) -> Array:
        """The matrix of shape (2, floor) that turns floor forces into base shear and moment."""
        return np.vstack([np.ones(len(self.elevation)), self.elevation])


@dataclass(frozen=True, eq=False)
class LCurve:
    """The size of the load (N) against that of the misfit for each `gamma`, and the index of the corner."""

    gamma: Array
    misfit: Array
    size: Array
    corner: int


@dataclass(frozen=True, eq=False)
class LoadOutcome:
    """What a load estimator found. Deviations are NaN if it gives none.

    Attributes
    ----------
    load : Uncertain, shape (time, column)
        Base shear (N), base moment (N m) and the force on each floor; or the ground acceleration alone.
    measured, modelled : ndarray, shape (time, station)
    band : tuple of float
        Where the load holds, Hz.
    model : System
        The one used, which may have been adjusted to the records.
    error_spectrum : ndarray, shape (2, line), or None
        Frequency (Hz), and the one-sided density of the error in the first column of `load`.
    mean : Uncertain or None
        The steady base shear and moment that the displacements' means imply. `load` leaves them out.
    """

    load: Uncertain
    motion: Motion
    measured: Array
    modelled: Array
    band: tuple[float, float]
    model: System
    error_spectrum: Array | None = None
    mean: Uncertain | None = None
    l_curve: LCurve | None = None
    notices: tuple[Notice, ...] = ()
    details: dict[str, str] = field(default_factory=dict)


LoadMethod = Callable[[Observations, KnownBuilding, Settings, Progress], LoadOutcome]
