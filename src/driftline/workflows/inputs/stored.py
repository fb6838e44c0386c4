"""A source whose records are in memory: on one time base, cut to a window, and free of bad samples."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from driftline.errors import AnalysisError, InputError
from driftline.notices import Notice, Notices
from driftline.records.align import TimeBase, common_time_base, resample, step_of
from driftline.records.channel import Channel, code_of
from driftline.records.checks.repair import accept, repaired
from driftline.records.checks.samples import find_faults
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.stations import describe_sensors
from driftline.workflows.job import Job

_FEWEST_SAMPLES = 64


@dataclass(frozen=True, eq=False)
class StoredSource(Source):
    """The `channels` of the sensors, and then of any measured force, in SI and at their own rates."""

    channels: list[Channel]
    base: TimeBase
    checksums: dict[str, str]

    @classmethod
    def of(
        cls, job: Job, signals: Sequence[Channel], checksums: dict[str, str], forces: Sequence[Channel] = ()
    ) -> Self:
        """Describe the sensors, and find the time that all channels share."""
        traces, notices = describe_sensors(job, signals, np.ones(len(signals)))
        channels = [replace(s, name=t.station.name) for s, t in zip(signals, traces, strict=True)]
        for note in dict.fromkeys(note for channel in channels for note in channel.notes):
            names = [channel.name for channel in channels if note in channel.notes]
            who = "Every sensor" if len(names) == len(channels) else "Sensor '" + "', '".join(names) + "'"
            notices.add(code_of(note), f"{who}: {note}", names)
        steps = [step_of(c) for c, sensor in zip(channels, job.sensor, strict=True) if sensor.role == "fit"]
        channels += forces
        with keeping_findings(notices):
            base = common_time_base(channels, max(steps, default=None))
        notices += [Notice("alignment", note) for note in base.notes]
        return cls(traces, base.dt, notices, channels, base, checksums)

    def rows_between(self, start: float, end: float) -> range:
        """Return the rows of the common record from `start` to `end`, s."""
        last = math.floor(min(end / self.dt, self.base.count - 1) + 1e-6)
        return range(math.ceil(start / self.dt - 1e-6), last + 1)

    def window(self, job: Job, notices: Notices) -> range:
        """Return the rows that the job asks for, if they are enough to analyse."""
        count, duration = self.base.count, self.base.count * self.dt
        if count < _FEWEST_SAMPLES:
            shortest = min(self.channels, key=lambda channel: len(channel.values) * step_of(channel))
            raise AnalysisError(
                f"The record is too short: the sensors share {count} samples ({duration:.3g} s), and "
                f"'{shortest.name}' has {len(shortest.values)}. Give records of at least {_FEWEST_SAMPLES} "
                "samples that cover many cycles of the first mode."
            )
        start, end = job.analysis.window or (0.0, duration)
        if start >= duration:
            raise InputError(
                f"The window from {start:g} to {end:g} s lies outside the record, which lasts {duration:.6g} "
                "s. Give 'window' in s from the start of the common record."
            )
        if end > 1.01 * duration:
            notices.add(
                "record-end", f"The window ends at {end:g} s, but the record ends at {duration:.6g} s."
            )
        rows = self.rows_between(start, end)
        if len(rows) < _FEWEST_SAMPLES:
            raise AnalysisError(
                f"The window from {start:g} to {end:g} s is too short: it holds {len(rows)} samples of the "
                f"record. Widen it to at least {_FEWEST_SAMPLES} samples and many cycles of the first mode."
            )
        return rows

    def positions(self, column: int, rows: range) -> tuple[float, float, int]:
        """Return where `rows` lie among a channel's own samples: the first, the stride and the count."""
        step = step_of(self.channels[column])
        return (self.base.leads[column] + rows.start * self.dt) / step, self.dt / step, len(rows)

    def block(self, rows: range, repairs: bool, margin: int = 0) -> Block:
        """Return `rows` of the common record. With `repairs`, bad samples are NaN."""
        columns, notices = [], Notices()
        for trace, channel, lead in zip(self.traces, self.channels, self.base.leads, strict=False):
            first, stride, count = self.positions(trace.order, rows)
            own = slice(max(round(first), 0), max(round(first + stride * (count - 1)) + 1, 0))
            # Interpolation would blur a spike or a flat top, so these are sought at the rate of the file.
            step = step_of(channel)
            proposed = find_faults(channel.values).repairs(channel.name, own, step, own.start * step - lead)
            (clean,) = repaired([replace(trace, values=channel.values)], accept(proposed, repairs, notices))
            columns.append(resample(clean.values, first - margin * stride, stride, count + 2 * margin))
        return Block(np.column_stack(columns), notices, rows.start, margin)
