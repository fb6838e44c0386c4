"""One channel as a file holds it, and several channels on one time base."""

from dataclasses import dataclass

from driftline._arrays import Array, frozen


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
        Whether the source says that the sensor is vertical.
    location : str
        Where the sensor is, in the source's words.
    file : str
        The file, or ``archive.zip/member``; empty for data given in Python.
    notes : tuple of str
        What reading did to the samples that a user should know.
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

    def __post_init__(self) -> None:
        object.__setattr__(self, "values", frozen(self.values))
