"""What the recursions that follow a changing structure are told, and what they give at each row."""

from dataclasses import dataclass
from typing import Any, Protocol

from driftline._arrays import Array
from driftline.methods.outcome import Uncertain
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.stream import State
from driftline.signals.filtering import Band


@dataclass(frozen=True, eq=False)
class Setup:
    """The starting `chain` and its `damping` ratio, the `levels` that are followed, and the job's choices.

    `sensors` is how many of those levels are measured. `memory` is in s.
    """

    chain: Chain
    damping: float
    levels: Array
    sensors: int
    dt: float
    memory: float | None
    options: dict[str, Any]


class Recursion(Protocol):
    """A method that takes a `LevelStream` with this `band` and `reach`, and keeps all it knows in `state`."""

    band: Band
    reach: int
    state: State

    def take(self, motion: Array, sound: Array, learn: bool) -> bool:
        """Take a block of the stream, and return whether it informed the estimate.

        If it raises AnalysisError, the estimate is as before, and later blocks can still be taken.
        """

    def stiffness(self) -> Uncertain:
        """Return the log stiffness of each link of the chain."""
