"""From a job to checked records on one time base."""

from dataclasses import replace
from typing import Any

from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.align import resample
from driftline.records.channel import Channel
from driftline.workflows.inputs.conditioning import Conditioner
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.sources import Signal, as_read, checksums, read_signals
from driftline.workflows.inputs.stations import labels_of
from driftline.workflows.inputs.stored import StoredSource
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.job.file import load_job


def read_source(job: Job, source: RecordSource) -> Channel:
    """Return the signal that `source` names, in SI and with its scale applied.

    The channel's `unit` is "m/s2", "m/s", "m" or "N", and its `dt` is known.
    """
    return read_signals(job, [source], ["[load]" if source is job.load else "The record"])[0].channel


def prepare(job: Job, data: Any = None, *, dt: float | None = None, unit: str | None = None) -> Measurements:
    """Read, align, check and rotate the records of a job.

    Parameters
    ----------
    job : Job
    data : array of shape (time, channel), dict, pandas frame or ObsPy stream, optional
        Records for the sensors that name no file: by their `channel`, else in order. A `StoredSource` stands
        for the records of all sensors.
    dt : float, optional
        Step of `data` in s.
    unit : str, optional
        Unit of `data`.

    Raises
    ------
    InputError
        If the job or a file is wrong.
    AnalysisError
        If the records are too short or hold no signal.
    """
    job, notices = load_job(job), Notices()
    source = data if isinstance(data, StoredSource) else _read(job, data, dt, unit)
    rows = source.window(job, notices)
    block = source.block(rows, job.analysis.repairs)
    found = Conditioner(job, source, block).measure(block)
    force = None
    if len(source.channels) > len(job.sensor):
        force = resample(source.channels[-1].values, *source.positions(-1, rows))
    notices += found.notices
    return replace(
        found, notices=tuple(notices), checksums=source.checksums, start=source.base.start, force=force
    )


def _read(job: Job, data: Any, dt: float | None, unit: str | None) -> StoredSource:
    labels = labels_of(job)
    sources: list[RecordSource] = [*job.sensor]
    if job.load.kind == "force" and (job.load.file or job.load.channel):
        sources.append(job.load)
    signals = read_signals(job, sources, [*labels, "[load]"][: len(sources)], data, dt, unit)
    sources = [as_read(source, signal.channel) for source, signal in zip(sources, signals, strict=True)]
    sums = checksums(job, [*sources, RecordSource(file=job.load.spectrum_file)])
    return StoredSource.of(job, signals[: len(labels)], sums, list(map(_as_force, signals[len(labels) :])))


def _as_force(signal: Signal) -> Channel:
    if signal.quantity != "force":
        raise InputError(
            f"[load]: channel '{signal.channel.name}' measures {signal.quantity}, not force. Give a 'unit' "
            "such as \"N\", and the 'scale' that converts to it."
        )
    return signal.channel
