"""A long recording, read once into a scratch file from which any window can be taken."""

import io
import math
import shutil
import tempfile
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.notices import Notice, Notices
from driftline.records.align import common_time_base, resample, step_of
from driftline.records.checks.samples import find_faults
from driftline.records.chunks import WholeOnlyError, pieces
from driftline.records.formats import stationxml
from driftline.records.formats.grid import join_pieces
from driftline.records.limits import MAX_STRETCH
from driftline.workflows.batch.cases import Case
from driftline.workflows.inputs.prepare import reading_notices
from driftline.workflows.inputs.sources import Signal, locate, read_signals
from driftline.workflows.inputs.stations import describe_stations, label_of
from driftline.workflows.job import Job, Sensor

_MARGIN = 64  # steps beyond a window, which interpolation needs
_DAY = 86400.0
_BYTES = 8


@dataclass
class _Track:
    """One sensor's samples in the scratch file, as runs that each start at a time since its first sample."""

    signal: Signal
    starts: list[float] = field(default_factory=list)
    runs: list[tuple[int, int, float]] = field(default_factory=list)  # byte, samples and step
    end: float = 0.0

    def append(self, signal: Signal, scratch: IO[bytes]) -> None:
        """Add the next piece, or raise WholeOnlyError unless it plainly follows the last."""
        first, piece, step = self.signal.channel, signal.channel, step_of(signal.channel)
        start = self.end if first.start is None or piece.start is None else piece.start - first.start
        if not piece.dated and start < self.end - _DAY / 2:
            start += _DAY * round((self.end - start) / _DAY)  # times of day, past midnight
        alike = (piece.name, piece.unit, piece.dated) == (first.name, first.unit, first.dated)
        follows = self.end - 2 * step <= start <= MAX_STRETCH * self.end
        if not (alike and follows and abs(step / step_of(first) - 1) < 1e-3):
            raise WholeOnlyError
        self.starts.append(start)
        self.runs.append((scratch.seek(0, io.SEEK_END), len(piece.values), step))
        scratch.write(np.ascontiguousarray(piece.values).data)
        self.end = start + step * len(piece.values)
        # From here on only the length is needed, and an array of one repeated value takes no memory.
        values = np.broadcast_to(0.0, round(self.end / step_of(first)))
        notes = first.notes if len(first.notes) > 4 else tuple(dict.fromkeys(first.notes + piece.notes))
        self.signal = replace(self.signal, channel=replace(first, values=values, notes=notes))

    def take(self, start: float, duration: float, margin: float, scratch: IO[bytes]) -> tuple[Array, float]:
        """Return the samples within `margin` of a stretch of time, s, and where among them it starts."""
        dt = step_of(self.signal.channel)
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
    """The records of a case, in `scratch`.

    Attributes
    ----------
    base : TimeBase
        The common record.
    job : Job
        The job that analyses what `window` returns.
    signals : list of Signal
        What each sensor measures, at the common step. They hold no samples.
    notices : list of Notice
        What reading found, which concerns every window.
    """

    def __init__(
        self, case: Case, job: Job, scratch: IO[bytes], folder: Path | None, progress: Progress
    ) -> None:
        if job.load.file:
            raise InputError(
                "A job whose [load] names a file cannot be cut into windows. Give a job for each."
            )
        if not job.sensor:
            raise InputError("The job lists no sensor. Add a [[sensor]] table for each.")
        self._scratch = scratch
        tracks: dict[int, _Track] = {}
        for file in dict.fromkeys(sensor.file for sensor in job.sensor):
            own = {index: sensor for index, sensor in enumerate(job.sensor) if sensor.file == file}
            tracks |= zip(own, self._read(case, job, own, folder, progress), strict=True)
        signals = [tracks[index].signal for index in range(len(job.sensor))]
        stations, self.notices = describe_stations(job, signals)
        channels = [
            replace(s.channel, name=station.name) for s, station in zip(signals, stations, strict=True)
        ]
        steps = [step_of(c) for c, sensor in zip(channels, job.sensor, strict=True) if sensor.role == "fit"]
        self.base = common_time_base(channels, max(steps, default=None))
        self.notices += reading_notices(channels)
        self.notices += [Notice("alignment", note) for note in self.base.notes]
        self.signals = [replace(one, channel=replace(one.channel, dt=self.base.dt)) for one in signals]

        self._tracks, sensors = {}, []
        for index, (sensor, channel) in enumerate(zip(job.sensor, channels, strict=True)):
            key = f"sensor {index + 1}"
            self._tracks[key] = tracks[index], self.base.leads[index]
            # A window is plain arrays, so its sensors must say all that the files did.
            update = {"file": None, "skip_rows": None, "inventory": None, "scale": 1.0, "channel": key}
            update |= {"name": channel.name, "unit": channel.unit, "dt": channel.dt}
            update["relative"] = stations[index].relative
            if sensor.azimuth is None:
                update["azimuth"] = channel.azimuth
                update["vertical"] = channel.vertical if sensor.vertical is None else sensor.vertical
            sensors.append(sensor.model_copy(update=update))
        analysis = job.analysis.model_copy(update={"window": None})
        self.job = job.model_copy(update={"sensor": sensors, "analysis": analysis})

    def window(self, start: float, end: float) -> tuple[dict[str, Array], float]:
        """Return the samples from `start` to `end` (s) for `job`, and the time of the first."""
        dt = self.base.dt
        first, last = math.ceil(start / dt - 1e-6), min(math.floor(end / dt + 1e-6), self.base.count - 1)
        duration, data = (last - first) * dt, {}
        for key, values, place, step in self._around(first, last, [0.0] * len(self._tracks)):
            if abs(place - round(place)) > 0.01:  # interpolation would hide spikes and flat tops
                values = find_faults(values).blank(values)
            data[key] = resample(values, place, 1.0, math.ceil(duration / step - 1e-6) + 1)
        return data, first * dt

    def samples(self, rows: range, delays: Sequence[float]) -> tuple[Array, list[Notices]]:
        """Return `rows` of the common record, shape (time, sensor), and each sensor's warnings about them.

        Faulty samples are NaN. `delays` says how late each sensor's clock is, s.
        """
        dt, columns, notices = self.base.dt, [], []
        taken = self._around(rows[0], rows[-1], delays)
        for sensor, (_, values, place, step) in zip(self.job.sensor, taken, strict=True):
            faults = find_faults(values)
            columns.append(resample(faults.blank(values), place, dt / step, len(rows)))
            own = slice(max(round(place), 0), max(round(place + dt / step * (len(rows) - 1)) + 1, 0))
            notices.append(faults.describe(sensor.name or "", own, step, rows[0] * dt))
        return np.array(columns).T, notices

    def _around(
        self, first: int, last: int, delays: Sequence[float]
    ) -> Iterator[tuple[str, Array, float, float]]:
        """Yield each sensor's key, samples around the rows, the first row's place among them, and step."""
        dt, slip = self.base.dt, None
        for (key, (track, lead)), delay in zip(self._tracks.items(), delays, strict=True):
            values, place = track.take(
                lead + first * dt + delay, (last - first) * dt, _MARGIN * dt, self._scratch
            )
            step = step_of(track.signal.channel)
            if slip is None:  # a drifting clock moves all sensors alike, and is no reason to interpolate
                undelayed = place - delay / step
                slip = (undelayed - round(undelayed)) * step
            yield key, values, place - slip / step, step

    def _read(
        self, case: Case, job: Job, sensors: dict[int, Sensor], folder: Path | None, progress: Progress
    ) -> list[_Track]:
        """Read the sensors of one file: piece by piece if it can be, else whole."""
        labels = [label_of(index + 1, sensor) for index, sensor in sensors.items()]
        sources, size = list(sensors.values()), self._scratch.seek(0, io.SEEK_END)
        file = sources[0].file
        if file is not None:
            progress(f"Reading {file}")
            try:
                return self._read_pieces(job, sources, locate(job, file), folder, progress)
            except (WholeOnlyError, InputError):  # reading it whole gives a fault its true place in the file
                self._scratch.truncate(size)
        data = case.data if file is None else None
        return self._store([], read_signals(job, sources, labels, data, case.dt, case.unit))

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
                tracks = self._store(tracks, read_signals(job, moved, [""] * len(moved)))
                if (percent := min(100 * done // path.stat().st_size, 100)) >= shown + 5:
                    progress(f"Reading {path.name}: {percent} %")
                    shown = percent
        return tracks

    def _store(self, tracks: list[_Track], signals: list[Signal]) -> list[_Track]:
        tracks = tracks or [_Track(signal) for signal in signals]
        for track, signal in zip(tracks, signals, strict=True):
            track.append(signal, self._scratch)
        return tracks


@dataclass(frozen=True)
class Cut:
    """Windows of `length` that start every `step`, in s."""

    length: float
    step: float

    def windows(self, job: Job, duration: float) -> tuple[list[tuple[float, float]], float]:
        """Return the windows of a record, within the job's own window, and how long an end is left out.

        An end that no whole window covers gets a shorter one, if it lasts half a window or more.
        """
        first, last = job.analysis.window or (0.0, duration)
        last = min(last, duration)
        if first >= last:
            raise InputError(f"The job's window starts at {first:g} s, but the record lasts {duration:g} s.")
        whole = max(math.floor((last - first - self.length) / self.step + 1e-9) + 1, 1)
        if whole > 10**6:
            raise InputError(f"A step of {self.step:g} s gives over a million windows. Give a longer one.")
        left = last - first - (whole - 1) * self.step - max(self.length, self.step)
        extra = left >= self.length / 2
        starts = [first + self.step * number for number in range(whole + extra)]
        windows = [(round(start, 6), round(min(start + self.length, last), 6)) for start in starts]
        return windows, 0.0 if extra else max(left, 0.0)
