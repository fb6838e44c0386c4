"""Where samples come from. Files, long recordings and live input are each a `Source` of blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.trace import Trace


@dataclass(frozen=True, eq=False)
class Block:
    """Consecutive samples of all sensors, and what was found wrong in or just before them.

    Attributes
    ----------
    samples : ndarray, shape (time, sensor)
        NaN marks a missing one.
    first : int
        The row of the common record at which the block starts.
    margin : int
        How many rows at each end of `samples` lie outside the block, for the repair of a delay.
    lost : int
        How many rows of a stream never came, just before the block.
    """

    samples: Array
    notices: Sequence[Notice] = ()
    first: int = 0
    margin: int = 0
    lost: int = 0


@dataclass(frozen=True, eq=False)
class Source:
    """The sensors whose samples come in blocks, at a step of `dt` s, and what was assumed about them.

    The values of each trace are its weights on the columns of a block, which give its record in SI.
    """

    traces: list[Trace]
    dt: float
    notices: list[Notice]
