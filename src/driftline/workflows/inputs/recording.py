"""A long recording, read once into a scratch file from which any window can be taken."""

import io
import math
import shutil
import tempfile
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.records.align import step_of
from driftline.records.channel import Channel, code_of
from driftline.records.chunks import WholeOnlyError, pieces
from driftline.records.formats import stationxml
from driftline.records.formats.grid import join_pieces
from driftline.records.limits import MAX_STRETCH
from driftline.records.read import is_overridden
from driftline.workflows.inputs.sources import locate, read_signals, with_starts
from driftline.workflows.inputs.stations import labels_of
from driftline.workflows.inputs.stored import StoredSource
from driftline.workflows.job import Job, Sensor

_MARGIN = 64  # steps beyond a window, which interpolation needs
_DAY = 86400.0
_BYTES = 8


@dataclass
class _Track:
    """One sensor's samples in the scratch file, as runs that each start at a time since its first sample."""

    signal: Channel
    starts: list[float] = field(default_factory=list)
    runs: list[tuple[int, int, float]] = field(default_factory=list)  # byte, samples and step
    end: float = 0.0

    def append(self, piece: Channel, scratch: IO[bytes]) -> None:
        """Add the next piece, or raise WholeOnlyError unless it plainly follows the last."""
        first, step = self.signal, step_of(piece)
        start = self.end if first.start is None or piece.start is None else piece.start - first.start
        if not piece.dated and start < self.end - _DAY / 2:
            start += _DAY * round((self.end - start) / _DAY)  # times of day, past midnight
        alike = (piece.name, piece.unit, piece.dated) == (first.name, first.unit, first.dated)
        follows = self.end - 2 * step <= start <= MAX_STRETCH * self.end
        # Stamps cannot place a piece if the job overrides their step.
        if self.runs and is_overridden(piece):
            raise WholeOnlyError
        if not (alike and follows and abs(step / step_of(first) - 1) < 1e-3):
            raise WholeOnlyError
        self.starts.append(start)
        self.runs.append((scratch.seek(0, io.SEEK_END), len(piece.values), step))
        scratch.write(np.ascontiguousarray(piece.values).data)
        self.end = start + step * len(piece.values)
        # From here on only the length is needed, and an array of one repeated value takes no memory.
        values = np.broadcast_to(0.0, round(self.end / step_of(first)))
        notes = first.notes if len(first.notes) > 4 else tuple(dict.fromkeys(first.notes + piece.notes))
        self.signal = replace(first, values=values, notes=notes)

    def take(self, start: float, duration: float, margin: float, scratch: IO[bytes]) -> tuple[Array, float]:
        """Return the samples within `margin` of a stretch of time, s, and where among them it starts."""
        dt = step_of(self.signal)
        low, high = start - margin, start + duration + margin
        starts, parts = [], []
        for index in range(max(bisect_right(self.starts, low) - 1, 0), bisect_right(self.starts, high)):
            origin, (byte, count, step) = self.starts[index], self.runs[index]
            first, last = (
                max(math.floor((low - origin) / step), 0),
                min(math.ceil((high - origin) / step), count),
            )
            if first < last:
                scratch.seek(byte + _BYTES * first)
                parts.append(np.frombuffer(scratch.read(_BYTES * (last - first))))
                starts.append(origin + step * first)
        if not parts:
            return np.full(1, np.nan), 0.0
        return join_pieces(starts, parts, dt)[0], (start - starts[0]) / dt


class Recording:
    """The records of a job, in `scratch`. `whole` describes them, but only an `excerpt` holds samples.

    `served` are the `data`, `dt` and `unit` for the sensors that name no file.
    """

    def __init__(
        self,
        job: Job,
        checksums: dict[str, str],
        scratch: IO[bytes],
        folder: Path | None,
        progress: Progress,
        served: tuple[Any, float | None, str | None] = (None, None, None),
    ) -> None:
        if job.load.file:
            raise InputError(
                "A job whose [load] names a file cannot be cut into windows. Give a job for each."
            )
        self._scratch, labels, (data, dt, unit) = scratch, labels_of(job), served
        tracks: dict[int, _Track] = {}
        for file in dict.fromkeys(sensor.file for sensor in job.sensor):
            own = [index for index, sensor in enumerate(job.sensor) if sensor.file == file]
            # A start is that of the whole record and not of each piece, so it is applied below.
            sensors = [job.sensor[index].model_copy(update={"start": None}) for index in own]
            size, found = scratch.seek(0, io.SEEK_END), None
            if file is not None:
                progress(f"Reading {file}")
                try:
                    found = self._read_pieces(job, sensors, locate(job, file), folder, progress)
                except (WholeOnlyError, InputError):  # read whole, a fault gets its true place in the file
                    scratch.truncate(size)
            if found is None:
                named = [labels[index] for index in own]
                found = self._store([], read_signals(job, sensors, named, None if file else data, dt, unit))
            tracks |= zip(own, found, strict=True)
        self._tracks = [tracks[index] for index in range(len(job.sensor))]
        signals = with_starts(job.sensor, [track.signal for track in self._tracks])
        self.whole = StoredSource.of(job, signals, checksums)

    def excerpt(self, rows: range, margin: int = 0) -> StoredSource:
        """Return the source with the samples for `rows` of the common record, and `margin` more."""
        whole, channels, leads, slip = self.whole, [], [], None
        start, duration = rows.start * whole.dt, (len(rows) - 1) * whole.dt
        for track, channel, lead in zip(self._tracks, whole.channels, whole.base.leads, strict=True):
            values, place = track.take(lead + start, duration, (_MARGIN + margin) * whole.dt, self._scratch)
            step = step_of(channel)
            if slip is None:  # a drifting clock moves all sensors alike, and is no reason to interpolate
                slip = (place - round(place)) * step
            place -= slip / step
            # A gap between two pieces may reach over either end of the rows.
            before, after = max(-round(place), 0), max(round(place + duration / step) + 1 - len(values), 0)
            channels.append(replace(channel, values=np.pad(values, (before, after), constant_values=np.nan)))
            leads.append((place + before) * step - start)
        return replace(whole, channels=channels, base=replace(whole.base, leads=tuple(leads)))

    def _read_pieces(
        self, job: Job, sensors: Sequence[Sensor], path: Path, folder: Path | None, progress: Progress
    ) -> list[_Track]:
        tracks: list[_Track] = []
        skip = next((sensor.skip_rows for sensor in sensors if sensor.skip_rows is not None), None)
        with tempfile.TemporaryDirectory(dir=folder) as scratch:
            copy, done, shown = Path(scratch) / path.name, 0, 0
            for name, _ in stationxml.beside(path):
                shutil.copyfile(path.with_name(name), copy.with_name(name))
            moved = [sensor.model_copy(update={"file": str(copy)}) for sensor in sensors]
            for piece in pieces(path, skip):
                done += copy.write_bytes(piece)
                signals = read_signals(job, moved, [""] * len(moved))
                # Such a note gives a line or a byte, which must be that of the whole file.
                if any(code_of(note) == "damaged-file" for signal in signals for note in signal.notes):
                    raise WholeOnlyError
                tracks = self._store(tracks, signals)
                if (percent := min(100 * done // path.stat().st_size, 100)) >= shown + 5:
                    progress(f"Reading {path.name}: {percent} %")
                    shown = percent
        return tracks

    def _store(self, tracks: list[_Track], signals: list[Channel]) -> list[_Track]:
        tracks = tracks or [_Track(signal) for signal in signals]
        for track, signal in zip(tracks, signals, strict=True):
            track.append(signal, self._scratch)
        return tracks
