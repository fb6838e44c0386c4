"""Find the signals that a job names, read each file once, and convert to SI."""

import math
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from driftline.errors import InputError, os_errors
from driftline.records.channel import Channel, Remark
from driftline.records.formats.source import within
from driftline.records.read import is_overridden, read_as_stated, select, with_step
from driftline.records.units import SI_UNITS, calibrated_unit, find_unit, parse_unit
from driftline.workflows.job import Job, RecordSource, Sensor
from driftline.workflows.results.folder import digest_of

_QUANTITIES = ("acceleration", "velocity", "displacement", "force")
_UNIX_TIME = 6e8
_READ_OPTIONS = ("dt", "skip_rows", "inventory")


def quantity_of(channel: Channel) -> str | None:
    """Return what the channel measures, or None if its unit leaves that open."""
    unit = calibrated_unit(channel.unit)
    return unit.quantity if unit else None


def locate(job: Job, name: str) -> Path:
    """Return the file that the job calls `name`, or raise InputError. Either slash separates folders."""
    try:
        for spelling in (name, name.strip().replace("\\", "/")):
            path = job.folder / Path(spelling).expanduser()
            if path.is_file():
                return path
        nearby = [entry.name for entry in path.parent.iterdir()] if path.parent.is_dir() else []
    except (OSError, RuntimeError, ValueError) as error:
        raise InputError(
            f"the file '{name}' cannot be opened: {getattr(error, 'strerror', error)}."
        ) from None
    if path.is_dir():
        raise InputError(f"'{name}' is a folder. Name the file in it that holds the record.")
    folded = {entry.casefold(): entry for entry in sorted(nearby)}
    nearest = get_close_matches(path.name.casefold(), folded, n=1, cutoff=0.8)
    remedy = f"Did you mean '{folded[nearest[0]]}'?" if nearest else "Check its name and folder."
    if job.code_page and not name.isascii():
        remedy += " The job file is in a legacy code page, which may have changed the name: save it as UTF-8."
    raise InputError(f"the file '{name}' does not exist (looked for {path}). {remedy}")


def checksums(job: Job, sources: Sequence[RecordSource]) -> dict[str, str]:
    """Return the SHA-256 of each file that `sources` name, by its name in the job."""
    result = {}
    for name in dict.fromkeys(name for source in sources for name in (source.file, source.inventory) if name):
        with os_errors(f"The file '{name}' cannot be read", "Close it elsewhere and check its permissions."):
            result[name] = digest_of(locate(job, name))
    return result


def as_read(source: RecordSource, channel: Channel) -> RecordSource:
    """Return `source` naming the StationXML that was found beside its file, so that `checksums` has it."""
    if source.file is None or not channel.inventory:
        return source
    folder = source.file[: max(source.file.rfind("/"), source.file.rfind("\\")) + 1]
    return source.model_copy(update={"inventory": folder + channel.inventory})


def read_signals(
    job: Job,
    sources: Sequence[RecordSource],
    labels: Sequence[str],
    data: Any = None,
    dt: float | None = None,
    unit: str | None = None,
) -> list[Channel]:
    """Return the signal of each source, in SI and with its scale applied.

    Parameters
    ----------
    job : Job
        Says where file names start.
    sources : sequence of Source
    labels : sequence of str
        What to call each source in an error.
    data : array (time, channel), dict, frame or stream, optional
        Serves the sources that name no file: by `channel`, else in order.
    dt, unit : optional
        Defaults for the sources that `data` serves.
    """
    served = [number for number, source in enumerate(sources) if source.file is None]
    if data is not None and not served:
        raise InputError("Data were given, but every sensor names a file. Remove 'file' from those to serve.")
    opened: dict[tuple[Any, ...], list[Channel]] = {}
    chosen = []
    for number, (source, label) in enumerate(zip(sources, labels, strict=True)):
        with within(label):
            options = _read_options(source, sources)
            key = (source.file, *options.values())
            if key not in opened:
                opened[key] = _open(job, source.file, data, dt, options)
            choice = source.channel
            if source.file is None and choice is None:
                choice = _place_in_order(number, served, len(opened[key]))
            chosen.append(select(opened[key], choice))
    signals = []
    for source, label, channel in zip(sources, labels, chosen, strict=True):
        if source.file is None and source.dt is None:
            channel = _with_default_step(channel, dt)
        else:
            channel = with_step(channel, source.dt or _shared_step(source, channel, sources, chosen))
        try:
            signals.append(_convert(channel, source, unit if source.file is None else None))
        except InputError as error:
            findings = "".join(f" Reading found: {note}" for note in channel.notes)
            raise InputError(f"{label}: {error}{findings}") from None
    return with_starts(sources, signals)


def _shared_step(
    source: RecordSource, channel: Channel, sources: Sequence[RecordSource], channels: Sequence[Channel]
) -> float | None:
    """Return the step that other sources give for the file, if `channel` has none or is on their clock."""
    said = {
        other.dt
        for other, its in zip(sources, channels, strict=True)
        if other.file == source.file
        and (channel.dt is None or (its.file, its.dt) == (channel.file, channel.dt))
    } - {None}
    return said.pop() if len(said) == 1 else None


def _with_default_step(channel: Channel, dt: float | None) -> Channel:
    if not is_overridden(stepped := with_step(channel, dt)):
        return stepped
    note = Remark.of(
        "step-overridden", f"its own step, {channel.dt:.8g} s, was used in place of the default, {dt:.8g} s."
    )
    return replace(channel, notes=(*channel.notes, note))


def with_starts(sources: Sequence[RecordSource], signals: Sequence[Channel]) -> list[Channel]:
    """Return `signals` with the starts that their sensors give.

    Seconds count from the other records' start if their files give a date, and else are on their clock.
    """
    given = [source.start if isinstance(source, Sensor) else None for source in sources]
    channels = [
        replace(one, start=datetime.fromisoformat(start).timestamp(), dated=True)
        if isinstance(start, str)
        else one
        for start, one in zip(given, signals, strict=True)
    ]
    others = [c for start, c in zip(given, channels, strict=True) if not isinstance(start, float)]
    dated = min((c for c in others if c.dated), key=lambda c: c.start or 0.0, default=None)
    counted = min((c for c in others if c.header_start), key=lambda c: c.header_start or 0.0, default=None)
    return [
        _started(channel, start, dated or counted) if isinstance(start, float) else channel
        for start, channel in zip(given, channels, strict=True)
    ]


def _started(channel: Channel, seconds: float, origin: Channel | None) -> Channel:
    """Return `channel` starting `seconds` after `origin`, or without one at that reading of the clock."""
    # No record starts 20 years after another, so such a number is a Unix time.
    if origin is None or seconds > _UNIX_TIME:
        return replace(channel, start=seconds, dated=seconds > _UNIX_TIME, header_start=None)
    header = origin.header_start and origin.header_start + seconds
    return replace(channel, start=(origin.start or 0.0) + seconds, dated=origin.dated, header_start=header)


def _read_options(source: RecordSource, sources: Sequence[RecordSource]) -> dict[str, Any]:
    """Return how to read the source's file. What one source says of a file holds for the others too."""
    options = {}
    for key in _READ_OPTIONS:
        said = {getattr(other, key) for other in sources if other.file == source.file} - {None}
        shared = len(said) == 1 and (source.file is not None or key != "dt")
        options[key] = said.pop() if shared else getattr(source, key)
    return options


def _open(job: Job, file: str | None, data: Any, dt: float | None, options: dict[str, Any]) -> list[Channel]:
    if options["inventory"] is not None:
        options = {**options, "inventory": locate(job, options["inventory"])}
    if file is not None:
        return read_as_stated(locate(job, file), **options)
    if data is None:
        raise InputError("no record is named. Give its 'file', or pass the records as 'data'.")
    return read_as_stated(data, **{**options, "dt": options["dt"] or dt})


def _place_in_order(number: int, served: list[int], available: int) -> int:
    if available != len(served):
        raise InputError(
            f"the data have {available} channels for {len(served)} sensors. Give one column for each sensor, "
            "as an array of shape (time, channel), or give each sensor its 'channel'."
        )
    return served.index(number) + 1


def _convert(channel: Channel, source: RecordSource, default_unit: str | None) -> Channel:
    subject = f"channel '{channel.name}'" + (f" of {source.file}" if source.file else "")
    if channel.dt is None:
        raise InputError(f"{subject} does not say its time step. Give 'dt', in s.")
    own = calibrated_unit(channel.unit)
    named = source.unit or default_unit
    given = parse_unit(named) if named else None
    notes = channel.notes
    if own and given and not (own.quantity == given.quantity and math.isclose(own.factor, given.factor)):
        if source.unit:
            notes += (
                Remark.of(
                    "unit-overridden",
                    f"the job's unit, '{named}', was used in place of its own, '{channel.unit}'.",
                ),
            )
            own = given
        else:
            notes += (
                Remark.of(
                    "unit-overridden",
                    f"its own unit, '{channel.unit}', was used in place of the default '{named}'.",
                ),
            )
    unit = own or given
    if unit is None and channel.unit:
        raise InputError(
            f"{subject} is in '{channel.unit}', which is not a unit of motion. Give its 'inventory' "
            "(StationXML), or a 'unit' and the 'scale' that converts the numbers to it."
        )
    if unit is None:
        raise InputError(f'{subject} does not say its unit. Give \'unit\', such as "g" or "m/s2".')
    if unit.quantity not in _QUANTITIES:
        stated = source.unit or (channel.unit if own else named)
        raise InputError(
            f"{subject} would be {unit.quantity} ('{stated}'). Choose a channel, or "
            "give a 'unit', of acceleration, velocity or displacement."
        )
    if own is None and channel.unit and find_unit(channel.unit) and source.scale in (1, -1):
        notes += (
            Remark.of(
                "uncertain-gain",
                f"its numbers are in '{channel.unit}' and were taken as '{named}' with no 'scale'.",
            ),
        )
    factor = unit.factor * source.scale
    values = channel.values if factor == 1 else channel.values * factor
    return replace(channel, values=values, unit=SI_UNITS[unit.quantity], notes=notes)
