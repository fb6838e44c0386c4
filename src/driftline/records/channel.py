"""One channel as a file holds it."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

from driftline._arrays import Array, frozen

_DATES = (-2.2e9, 7.3e9)  # about 1900 to 2200


class Remark(str):
    """A note on a channel, with the code of the notice that it becomes in place of "reading"."""

    code: str

    @classmethod
    def of(cls, code: str, text: str) -> "Remark":
        """Return `text` marked with `code`."""
        remark = cls(text)
        remark.code = code
        return remark


def code_of(note: str) -> str:
    """Return the code of the notice that a note on a channel becomes."""
    return note.code if isinstance(note, Remark) else "reading"


@dataclass(frozen=True, eq=False)
class Channel:
    """One evenly sampled signal.

    Attributes
    ----------
    name : str
        The name in the file, without its unit.
    values : ndarray, shape (time,)
        Samples in `unit`. NaN marks a missing sample.
    dt : float or None
        Step in s, or None if the source does not say.
    unit : str or None
        The unit of `values`, or None if the source does not say.
    start : float or None
        Time of the first sample in s: since 1970 UTC if `dated`, else on the file's own clock.
    dated : bool
        Whether `start` is a date.
    azimuth : float or None
        Positive direction of a horizontal sensor, in degrees clockwise from north.
    vertical : bool
        Whether the source says that the sensor is vertical. Up is positive, where it says which way.
    location : str
        Where the sensor is, in the source's words.
    file : str
        The file, or ``archive.zip/member``; empty for data given in Python.
    notes : tuple of str
        What reading did to the samples that a user should know.
    inventory : str
        The name of the StationXML file that was found beside the record and applied to it, if any.
    header_start : float or None
        Where `start` is the reading of a sensor's own counter: the start that the header states, in s, to
        about a second.
    renumbered : bool
        Whether driftline 0.1 counted the channels of this file differently.
    time_column : int
        Which time column of its table it was sampled by, from 1; 0 if none.
    depth, elevation : float or None
        Of the sensor below the ground and above the sea, m, if the source says.
    """

    name: str
    values: Array
    dt: float | None = None
    unit: str | None = None
    start: float | None = None
    dated: bool = False
    azimuth: float | None = None
    vertical: bool = False
    location: str = ""
    file: str = ""
    notes: tuple[str, ...] = ()
    inventory: str = ""
    header_start: float | None = None
    renumbered: bool = False
    time_column: int = 0
    depth: float | None = None
    elevation: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(self.values))


def iso_date(seconds: float) -> str | None:
    """Return s since 1970 as a date and time in UTC (ISO 8601), or None if no record could have that date."""
    if not _DATES[0] < seconds < _DATES[1]:
        return None
    # On Windows, datetime.fromtimestamp refuses the records of earthquakes before 1970.
    return (datetime(1970, 1, 1, tzinfo=UTC) + timedelta(seconds=seconds)).isoformat()
