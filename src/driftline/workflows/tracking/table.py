"""Find a job's sensors among the columns of a table, from its first lines."""

import tempfile
from pathlib import Path

from driftline.errors import InputError
from driftline.records.chunks import Head, Rows
from driftline.records.formats.source import within
from driftline.records.read import read, select
from driftline.workflows.inputs.sources import Signal, read_signals
from driftline.workflows.inputs.stations import label_of
from driftline.workflows.job import Job

HEAD_LINES = 120


def skipped_rows(job: Job) -> int:
    """Return how many lines at the top hold no samples, as far as the job says."""
    return max(sensor.skip_rows or 0 for sensor in job.sensor)


def open_table(job: Job, head: list[str], name: str) -> tuple[Rows, list[Signal], list[str]]:
    """Return the parser of a table that starts with `head`, and each sensor's signal and unit.

    `name` is what errors call the table.
    """
    labels = [label_of(number, sensor) for number, sensor in enumerate(job.sensor, start=1)]
    skip = skipped_rows(job)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        path.write_bytes("".join(f"{line}\n" for line in head).encode())
        try:
            channels = read(path, dt=next((s.dt for s in job.sensor if s.dt), None), skip_rows=skip or None)
            in_order = len(channels) == len(job.sensor) and all(s.channel is None for s in job.sensor)
            sensors = [
                sensor.model_copy(update={"file": str(path)} | ({"channel": number} if in_order else {}))
                for number, sensor in enumerate(job.sensor, start=1)
            ]
            signals = read_signals(job, sensors, labels)
        except InputError as error:
            raise InputError(str(error).replace(str(path), name)) from None
    chosen = [select(channels, sensor.channel) for sensor in sensors]
    units = [sensor.unit or channel.unit or "" for sensor, channel in zip(sensors, chosen, strict=True)]
    names = [channel.name for channel in channels]
    with within(name):
        return Rows(Head(head, skip), len(names), [names.index(one.name) for one in chosen]), signals, units
