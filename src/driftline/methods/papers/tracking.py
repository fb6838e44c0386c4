"""Follow a structure with a published recursive method, from the default tracker's first estimates.

Samples come a row's step at a time, whether from a file or live, so both give the same numbers.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.outcome import Uncertain
from driftline.methods.papers.atwood.online import BuildingFilter, SoilFilter, StoreyFilters
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.recursion import Recursion, Setup
from driftline.methods.papers.common.splines import spline_matrix
from driftline.methods.papers.common.stream import LevelStream, State, level_weights
from driftline.methods.papers.concha.integral_filters import check_layout
from driftline.methods.papers.concha.online import LeastSquaresObserver
from driftline.models.column import lump
from driftline.models.structure import Structure
from driftline.records.observations import Station
from driftline.signals.filtering import settling_samples

_RECURSIONS: dict[str, Callable[[Setup], Recursion]] = {
    "building-ekf": BuildingFilter,
    "decoupled-ekf": StoreyFilters,
    "soil-dd1": SoilFilter,
    "spline-lif": LeastSquaresObserver,
}
_DAMPING = 0.04  # to start from, unless the job gives a ratio


@dataclass(frozen=True, eq=False)
class Step:
    """The log value of each part after a block, and whether the block `informed` it.

    `motion` is the observer's, for the method that has one. `trouble` says why the block could not be used,
    if the one before could.
    """

    log_value: Uncertain
    informed: bool
    motion: Array | None
    trouble: str


class PublishedTracker:
    """The `method` of that name, for the fitted `stations`. `memory` is in s. It waits for `begin`."""

    def __init__(
        self,
        method: str,
        structure: Structure,
        stations: tuple[Station, ...],
        dt: float,
        memory: float | None,
        options: dict[str, Any],
    ) -> None:
        self.method, self._structure, self._choices = method, structure, (dt, memory, options)
        self._levels, self._weights = level_weights(stations, structure.positions)
        self._sensors = len(self._levels)
        if method == "spline-lif":
            check_layout(self._levels, len(structure.mass))
        if method in ("spline-lif", "decoupled-ekf"):
            spline = spline_matrix(
                structure.thickness, self._levels, "cantilever" if method == "spline-lif" else "not-a-knot"
            )
            self._levels, self._weights = np.arange(1, len(spline)), self._weights @ spline.T
        self._state: State = {}

    @property
    def begun(self) -> bool:
        """Whether it has its starting values."""
        return bool(self._state)

    @property
    def stored(self) -> dict[str, State]:
        """All that it remembers, for `resume`."""
        return {"stream": self._state, "recursion": self._recursion.state} if self.begun else {}

    def begin(self, start: Array, samples: Array) -> None:
        """Start from these log values of the parts. `samples` are the first that `take` will be given."""
        period = self._build(start)
        moving = np.nan_to_num(samples - np.ma.masked_invalid(samples).mean(axis=0).filled(0)) @ self._weights
        quiet = not settling_samples(
            moving[:, 1:] - moving[:, :1], (1 / period, np.inf), period, self._choices[0]
        )
        # Filters that must settle at the start are no trouble to report.
        self._state = self._stream.opening(samples, quiet) | {
            "start": start,
            "troubled": np.array([float(not quiet)]),
        }

    def resume(self, stored: dict[str, State]) -> None:
        """Go on from what was `stored`."""
        if stored:
            self._build(stored["stream"]["start"])
            self._state, self._recursion.state = stored["stream"], stored["recursion"]

    def take(self, samples: Array, learn: bool) -> Step:
        """Take samples of shape (time, station). Unless they hold motion to `learn` from, the values stay."""
        recursion, (motion, sound) = self._recursion, self._stream.take(samples, self._state)
        try:
            informed, trouble = recursion.take(motion, sound, learn), "a sensor that it needs has a gap"
        except AnalysisError as error:
            informed, trouble = False, f"its filter broke down ({error})"
        is_new = learn and not informed and not self._state["troubled"][0]
        if learn:
            self._state["troubled"] = np.array([float(not informed)])
        return Step(
            self._of_parts(recursion.stiffness()),
            informed,
            getattr(recursion, "motion", None),
            trouble * is_new,
        )

    def _build(self, start: Array) -> float:
        """Make the recursion and its stream, and return the first period, s."""
        structure = self._structure
        damping = _DAMPING if structure.damping is None else float(structure.damping[0])
        masses = lump(structure.mass) if structure.is_site else structure.mass
        self._chain = Chain.of_building(masses, structure.cell_stiffness(start), damping, 0.0)
        setup = Setup(self._chain, damping, self._levels, self._sensors, *self._choices)
        self._recursion = recursion = _RECURSIONS[self.method](setup)
        period = float(2 * np.pi / self._chain.omega[0])
        self._stream = LevelStream(self._weights, setup.dt, period, recursion.band, recursion.reach)
        return period

    def _of_parts(self, cells: Uncertain) -> Uncertain:
        """Return each part's log value. A layer changes by the mean of its cells, weighted by thickness."""
        structure = self._structure
        shares = structure.membership * structure.thickness[:, None]
        shares /= structure.exponent * shares.sum(axis=0)
        change = (cells.value - np.log(self._chain.stiffness)) @ shares
        return Uncertain(self._state["start"] + change, cells.deviation @ shares)
