"""Sources whose samples are still coming: arrays that a program feeds, or the lines of a text table."""

import math
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

import numpy as np

from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.align import step_of
from driftline.records.channel import Channel
from driftline.records.chunks import Head, Rows
from driftline.records.formats.source import within
from driftline.records.read import read, select
from driftline.records.text import decode
from driftline.records.units import parse_unit
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.sources import read_signals
from driftline.workflows.inputs.stations import describe_sensors, labels_of
from driftline.workflows.job import Job

HEAD_LINES = 120


@dataclass
class Place:
    """How far a table has been used: its `head`, bytes, lines and last time, and the spool that follows.

    `noticed` is the time of the last notice of a flaw. Checkpoints store these names.
    """

    piped: bool
    head: list[str] = field(default_factory=list)
    position: int = 0
    lines: int = 0
    clock: float | None = None
    noticed: float | None = None
    spool: int = 0


@dataclass(frozen=True, eq=False)
class TableSource(Source):
    """A growing table, which `rows` parses and which has been read up to `place`."""

    rows: Rows
    place: Place

    @classmethod
    def of(cls, job: Job, place: Place, name: str) -> Self:
        """Find the job's sensors among the columns of the table's head. `name` is what errors call it."""
        skip, dt = skipped_rows(job), next((sensor.dt for sensor in job.sensor if sensor.dt), None)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.csv"
            path.write_bytes("".join(f"{line}\n" for line in place.head).encode())
            try:
                channels = read(path, dt=dt, skip_rows=skip or None)
                in_order = len(channels) == len(job.sensor) and all(s.channel is None for s in job.sensor)
                sensors = [
                    sensor.model_copy(update={"file": str(path)} | ({"channel": number} if in_order else {}))
                    for number, sensor in enumerate(job.sensor, start=1)
                ]
                signals = read_signals(job, sensors, labels_of(job))
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
        chosen = [select(channels, sensor.channel) for sensor in sensors]
        names = [channel.name for channel in channels]
        with within(name):
            rows = Rows(Head(place.head, skip), len(names), [names.index(one.name) for one in chosen])
        return cls(**vars(_source(job, signals, [one.unit for one in chosen])), rows=rows, place=place)

    def blocks(self, lines: list[str]) -> Iterator[Block]:
        """Yield the samples of the next `lines`, with a new block after each flaw."""
        place, tick = self.place, self.rows.tick
        times, values, damaged = self.rows.parse(lines)
        block, broken, run = Block(values[:0]), set(damaged), list[int]()
        for row, clock in enumerate(times.tolist()):
            place.lines += 1
            flaws, steps = Notices(), 1.0
            if row in broken:
                flaws.add("damaged-row", f"Row {place.lines} is damaged, and was taken as missing.")
            counts = tick is None or (math.isfinite(clock) and clock != place.clock)
            if counts and tick is not None:
                steps, place.clock = 1.0 if place.clock is None else (clock - place.clock) / tick, clock
            if steps < 0:
                text = f"The time goes back at row {place.lines}. The rows were taken to follow on."
                flaws.add("damaged-row", text)
            if lost := round(steps) - 1 if steps > 1.5 else 0:
                flaws.add("gaps", f"{lost} sample(s) are missing before row {place.lines}.")
            if flaws:
                yield replace(block, samples=values[run])
                block, run = replace(block, notices=flaws, lost=lost), []
            run += [row] * counts
        yield replace(block, samples=values[run])


def skipped_rows(job: Job) -> int:
    """Return how many lines at the top hold no samples, as far as the job says."""
    return max(sensor.skip_rows or 0 for sensor in job.sensor)


def array_source(job: Job, dt: float, unit: str | None) -> Source:
    """Return the source of arrays with a column for each sensor, by default in `unit`."""
    unfiled = dict.fromkeys(("file", "channel", "skip_rows", "inventory"))
    sensors = [sensor.model_copy(update=unfiled) for sensor in job.sensor]
    signals = read_signals(
        job, sensors, labels_of(job), np.zeros((len(sensors) + 64, len(sensors))), dt, unit
    )
    return _source(job, signals, [unit] * len(sensors))


def _source(job: Job, signals: list[Channel], units: list[str | None]) -> Source:
    """Describe the sensors, whose numbers are in `units` unless the job gives others."""
    steps = {step_of(signal) for signal in signals}
    if len(steps) > 1:
        raise InputError("Live tracking needs one time step for all sensors. Give them the same 'dt'.")
    factors = [
        parse_unit(s.unit or unit or "").factor * s.scale for s, unit in zip(job.sensor, units, strict=True)
    ]
    traces, notices = describe_sensors(job, signals, np.array(factors))
    return Source(traces, float(steps.pop()), notices)


def split_lines(data: bytes) -> list[str]:
    """Return the lines of a table, each decoded by itself."""
    return [line.decode() if line.isascii() else decode(line) for line in data.splitlines()]
