"""What a job's sensors measured, ready for analysis."""

from dataclasses import dataclass

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.observations import Observations


@dataclass(frozen=True, eq=False)
class Direction:
    """The records along one horizontal axis. `name` is "x" or "y"; `azimuth` is in degrees, if known.

    `rocking` is the foundation's angular acceleration along it (rad/s2), where vertical sensors show it.
    """

    name: str
    azimuth: float | None
    observations: Observations
    rocking: Array | None = None


@dataclass(frozen=True, eq=False)
class Measurements:
    """The checked records of a job, on one time base and cut to its window.

    Attributes
    ----------
    building, site : tuple of Direction
        One or two each; empty if the job has no sensor there.
    twist : dict or None
        By level, the angular acceleration of each floor whose sensors show it: rad/s2, anticlockwise.
    notices : tuple of Notice
        What reading and the sensor checks found, and what was done about it.
    checksums : dict
        SHA-256 of each input file, by its name in the job.
    start : str or None
        Date and time of the start of the common record (ISO 8601, UTC), if the files say.
    force : ndarray, shape (time,), or None
        The measured force of the [load] table, N.
    spatial : Observations or None
        Each of the building's sensors by itself, with its axis and its arm.
    shifted : Measurements or None
        The same without the clock offsets that are only suspected, if there are any.
    """

    building: tuple[Direction, ...]
    site: tuple[Direction, ...]
    twist: dict[float, Array] | None
    notices: tuple[Notice, ...]
    checksums: dict[str, str]
    start: str | None
    force: Array | None = None
    spatial: Observations | None = None
    shifted: "Measurements | None" = None
