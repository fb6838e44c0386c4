"""List the channels in record files."""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from driftline.records.channel import Channel, iso_date
from driftline.records.read import read
from driftline.records.units import find_unit


@dataclass(frozen=True)
class ChannelSummary:
    """What a file says of one channel. None stands for what it does not say.

    Attributes
    ----------
    file : str
        The file, or ``archive.zip/member``.
    number : int
        The channel's number in a job, from 1.
    name : str
        The name in the file, without its unit.
    samples : int
        Length, gaps included.
    missing : int
        How many of the samples are gaps.
    dt : float or None
        Step in s.
    unit : str or None
        As the file writes it.
    quantity : str or None
        What the unit measures, such as "acceleration".
    peak : float or None
        Largest absolute value: in SI if `quantity` is known, else as in the file.
    start : str or None
        Date and time of the first sample (ISO 8601, UTC).
    azimuth : float or None
        Degrees clockwise from north.
    vertical : bool
        Whether the file says that the sensor is vertical.
    location : str
        Where the sensor is, in the file's words.
    notes : tuple of str
        What reading did to the samples, or found doubtful.
    """

    file: str
    number: int
    name: str
    samples: int
    missing: int
    dt: float | None
    unit: str | None
    quantity: str | None
    peak: float | None
    start: str | None
    azimuth: float | None
    vertical: bool
    location: str
    notes: tuple[str, ...]


def inspect(
    files: str | os.PathLike[str] | Iterable[str | os.PathLike[str]],
    *,
    dt: float | None = None,
    skip_rows: int | None = None,
    inventory: str | os.PathLike[str] | None = None,
) -> list[ChannelSummary]:
    """Return a summary of each channel in `files`.

    Parameters
    ----------
    files : path, or iterable of paths
        Record files in any format that `read` takes.
    dt, skip_rows, inventory : optional
        As for `read`; they apply to every file.

    Returns
    -------
    list of ChannelSummary
        File by file, in the order of each.

    Raises
    ------
    InputError
        If a file cannot be read.
    """
    return [
        _summarise(channel, number)
        for file in ([files] if isinstance(files, str | os.PathLike) else files)
        for number, channel in enumerate(read(file, dt=dt, skip_rows=skip_rows, inventory=inventory), start=1)
    ]


def _summarise(channel: Channel, number: int) -> ChannelSummary:
    unit = find_unit(channel.unit or "")
    peak = float(np.fmax.reduce(np.abs(channel.values))) * (unit.factor if unit else 1.0)
    return ChannelSummary(
        file=channel.file,
        number=number,
        name=channel.name,
        samples=len(channel.values),
        missing=int(np.isnan(channel.values).sum()),
        dt=channel.dt,
        unit=channel.unit,
        quantity=unit.quantity if unit else None,
        peak=peak if np.isfinite(peak) else None,
        start=iso_date(channel.start) if channel.dated and channel.start is not None else None,
        azimuth=channel.azimuth,
        vertical=channel.vertical,
        location=channel.location,
        notes=channel.notes,
    )
