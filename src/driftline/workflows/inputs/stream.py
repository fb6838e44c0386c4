"""The packets of a job's sensors, from whichever live source it names, as stretches of settled record."""

import math
import os
import re
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from driftline._extras import require
from driftline.errors import InputError, os_errors
from driftline.notices import Notice
from driftline.records.channel import Channel
from driftline.records.formats import stationxml
from driftline.records.formats.source import within
from driftline.records.read import is_overridden, select
from driftline.records.streams.feed import Feed, Packet
from driftline.records.streams.files import FileFeed, codes_in, holds_packets
from driftline.records.streams.seedlink import SeedLinkFeed
from driftline.records.streams.spool import Spool
from driftline.workflows.inputs.blocks import Block
from driftline.workflows.inputs.sources import locate, read_signals
from driftline.workflows.inputs.stations import labels_of
from driftline.workflows.inputs.stored import StoredSource
from driftline.workflows.inputs.table_feed import TableFeed
from driftline.workflows.job import Job, Sensor
from driftline.workflows.job.live import StreamTable, seconds_of

_CODE = re.compile(r"\w{0,2}\.\w{1,5}\.\w{0,2}\.\w{1,3}", re.ASCII)
_FIELDS = ("network", "station", "location", "channel")
_PROBE_SECONDS = 10.0
_REPEAT_SECONDS = 600.0  # before the same trouble with the source is told again


def has_packets(job: Job) -> bool:
    """Tell whether the job names a SeedLink server, or miniSEED files or folders."""
    if job.stream and job.stream.seedlink:
        return True
    with os_errors("The sensors' file cannot be read", "Check its permissions."):
        return any(holds_packets(_path(job, one.file)) for one in job.sensor if one.file not in (None, "-"))


@contextmanager
def open_stream(job: Job, file: Path) -> Iterator["Stream"]:
    """Yield the job's stream, which goes on where the spool in `file` has it."""
    settings, labels, folder = job.stream or StreamTable(), labels_of(job), file.parent
    require("obspy", "seismic", "a live stream")
    if job.analysis.window is not None or any(sensor.start is not None for sensor in job.sensor):
        raise InputError("Live packets carry their own time. Remove 'window', and the sensors' 'start'.")
    start = None if settings.start is None else seconds_of(settings.start)
    paths, table = [], not has_packets(job)
    for sensor, label in zip([] if settings.seedlink else job.sensor, labels, strict=False):
        if sensor.file in (None, "-"):
            raise InputError(f"{label} names no source. Give its 'file', or 'seedlink' under [stream].")
        paths.append(_path(job, sensor.file))
    if len(set(paths)) > 1 if table else not all(map(holds_packets, paths)):
        raise InputError("The sensors must all be in one text table, or all in miniSEED files or folders.")
    if folder.resolve() in (path.resolve() for path in paths):
        raise InputError(f"{folder} is the folder that is watched. Choose another for the results.")
    codes = TableFeed.codes(job) if table else _codes(job, paths)
    try:
        with closing(Spool(file, codes, settings.wait, start)) as spool:
            places = spool.notes("feed")
            feed: Feed
            if settings.seedlink:
                feed = SeedLinkFeed(settings.seedlink, codes, start, places)
            else:
                feed = TableFeed(job, paths[0], places) if table else FileFeed(paths, folder, places)
            with closing(feed):
                name = settings.seedlink or ", ".join(dict.fromkeys(map(str, paths)))
                yield Stream(job, codes, feed, spool, name)
    except sqlite3.Error as error:
        raise InputError(
            f"{file} cannot be used: {error}. Free some space, or if it is damaged, remove it."
        ) from None


def _path(job: Job, name: str | None) -> Path:
    folder = job.folder / Path((name or "").replace("\\", "/")).expanduser()
    return folder if folder.is_dir() else locate(job, name or "")


def _codes(job: Job, paths: list[Path]) -> list[str]:
    """Return each sensor's NET.STA.LOC.CHA. In a file, 'channel' may choose one as it does for `identify`."""
    codes, found = [], dict[Path, list[Channel]]()
    for number, (sensor, label) in enumerate(zip(job.sensor, labels_of(job), strict=True)):
        code = str(sensor.channel).strip().upper().replace(".--.", "..")
        if not _CODE.fullmatch(code):
            if paths and (path := paths[number]).is_file() and path not in found:
                found[path] = [Channel(one, np.empty(0), file=str(path)) for one in codes_in(path)]
            if not (paths and found.get(path)):
                raise InputError(f"{label}: give its 'channel' as a whole code, such as \"CE.24386.01.HNE\".")
            with within(label):
                code = select(found[path], sensor.channel).name
        codes.append(code)
    return codes


class Stream:
    """A feed and its `spool`. `codes` has one for each sensor, and `name` says where they come from.

    Attributes
    ----------
    silence : float
        How long nothing new has come, s.
    """

    def __init__(self, job: Job, codes: list[str], feed: Feed, spool: Spool, name: str) -> None:
        self._job, self._feed, self.codes, self.spool, self.name = job, feed, codes, spool, name
        self.silence, self._more, self._told = 0.0, True, dict[str, float]()

    def poll(self) -> list[Notice]:
        """Take in what has come, and return any new trouble with the source."""
        began = time.monotonic()
        delivery = self._feed.read()
        count, notices = self.spool.add(delivery)
        now = time.monotonic()
        self.silence, self._more = 0.0 if count else self.silence + now - began, delivery.more or count > 0
        fresh = []
        for notice in (*delivery.notices, *notices):
            if now - self._told.get(notice.code, -math.inf) > _REPEAT_SECONDS:
                self._told[notice.code] = now
                fresh.append(notice)
        return fresh

    def is_idle(self, seconds: float | None) -> bool:
        """Tell whether all that there is has been read, and nothing has come for so long."""
        return seconds is not None and not self._more and self.silence >= seconds

    def cut(self, start: float, stop: float) -> list[Packet]:
        """Return each sensor's samples from `start` until `stop`, s since 1970, with NaN for missing ones."""
        cuts = []
        for code in self.codes:
            dt = self.spool.steps.get(code, min(self.spool.steps.values()))
            empty = Packet(code, start, dt, np.full(math.ceil((stop - start) / dt), np.nan))
            cuts.append(self.spool.cut(code, start, stop) or empty)
        return cuts

    def write(self, folder: Path, records: list[Packet]) -> Job:
        """Write the records of `cut` as miniSEED, with their StationXML. Return the job that reads them."""
        job, obspy = self._job, require("obspy", "seismic", "writing miniSEED")
        sensors = self._feed.sensors() if isinstance(self._feed, TableFeed) else job.sensor
        # Sensors share a file if they did, since what the job says of a file holds for all of them.
        files = {one: f"records-{n}.mseed" for n, one in enumerate(dict.fromkeys(s.file for s in sensors), 1)}
        for original, name in files.items():
            own = {one.code: one for one, s in zip(records, sensors, strict=True) if s.file == original}
            with (folder / name).open("wb") as file:
                for record in own.values():
                    _trace(obspy, record).write(file, format="MSEED")
        inventories = self._copy_inventories(folder, sensors)
        moved = [
            sensor.model_copy(
                update={"file": files[sensor.file], "channel": code, "skip_rows": None}
                | {"inventory": inventories.get(sensor.inventory or "")}
            )
            for sensor, code in zip(sensors, self.codes, strict=True)
        ]
        return job.model_copy(update={"sensor": moved, "folder": folder, "stream": None, "monitor": None})

    def _copy_inventories(self, folder: Path, sensors: list[Sensor]) -> dict[str, str]:
        """Copy the StationXML beside the sensors' files, and return the new names of those that they name."""
        job, names = self._job, {}
        if isinstance(self._feed, FileFeed):
            paths = dict.fromkeys(_path(job, one.file) for one in sensors)
            nearby = (stationxml.beside(path / "any" if path.is_dir() else path) for path in paths)
            for number, data in enumerate(dict.fromkeys(data for one in nearby for _, data in one), 1):
                (folder / f"station-{number}.xml").write_bytes(data)
        for number, name in enumerate(dict.fromkeys(one.inventory for one in sensors if one.inventory), 1):
            names[name] = f"inventory-{number}.stationxml"
            (folder / names[name]).write_bytes(locate(job, name).read_bytes())
        return names


def _trace(obspy: Any, record: Packet) -> Any:
    """Return an ObsPy trace: of integers if the samples are whole, and small enough to be compressed."""
    values, header = record.values, dict[str, Any](zip(_FIELDS, record.code.split("."), strict=False))
    whole = (np.abs(values) < 2**28).all() and (values == np.rint(values)).all()
    header |= {"starttime": obspy.UTCDateTime(round(record.start, 6)), "delta": record.dt}
    return obspy.Trace(values.astype(np.int32) if whole else values, header)


class StreamSource:
    """Stretches of a stream in SI, on one time base.

    Attributes
    ----------
    whole : StoredSource
        Describes the sensors, as reading their records at the time `now` would.
    """

    def __init__(self, stream: Stream, now: float) -> None:
        self._stream = stream
        # A record of ones comes back as each sensor's factor to SI. Only whole numbers pass for counts.
        units, probes = [], []
        for record in stream.cut(now - _PROBE_SECONDS, now + _PROBE_SECONDS):
            units.append(0.5 if (record.values % 1 > 0).any() else 1.0)
            probes.append(record._replace(start=now, values=np.full(len(record.values), units[-1])))
        with tempfile.TemporaryDirectory() as folder:
            job = stream.write(Path(folder), probes)
            try:
                signals = read_signals(job, job.sensor, labels_of(job))
            except InputError as error:
                text = re.sub(r"records-\d+\.mseed", "the stream", str(error).replace(folder + os.sep, ""))
                raise InputError(text) from None
        if any(map(is_overridden, signals)):
            raise InputError("Live packets carry their own time step, and 'dt' differs from it. Remove 'dt'.")
        self._factors = [signal.values[0] / unit for signal, unit in zip(signals, units, strict=True)]
        self.whole = StoredSource.of(job, signals, {})

    def block(
        self, origin: float, rows: range, repairs: bool, before: float = 0.0, after: float = 0.0
    ) -> Block:
        """Return `rows`, counted from `origin`. Bad samples are sought with s `before` and `after`."""
        whole, channels, leads = self.whole, [], []
        start, stop = (origin + row * whole.dt for row in (rows.start, rows.stop))
        records = self._stream.cut(start - before - whole.dt, stop + after)
        for channel, record, factor in zip(whole.channels, records, self._factors, strict=True):
            channels.append(replace(channel, values=record.values * factor, dt=record.dt))
            # Times since 1970 are good to a microsecond, which is no reason to interpolate.
            leads.append(round(start - record.start, 6) - rows.start * whole.dt)
        part = replace(whole, channels=channels, base=replace(whole.base, leads=tuple(leads)))
        return part.block(rows, repairs)
