"""From a job to checked records on one time base."""

from dataclasses import replace
from typing import Any

from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.align import resample
from driftline.records.channel import Channel
from driftline.workflows.inputs.conditioning import Conditioner
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.sources import as_read, checksums, quantity_of, read_signals
from driftline.workflows.inputs.stations import labels_of
from driftline.workflows.inputs.stored import StoredSource
from driftline.workflows.job import Job, RecordSource
from driftline.workflows.job.file import load_job


def prepare(job: Job, data: Any = None, *, dt: float | None = None, unit: str | None = None) -> Measurements:
    """Read, align, check and rotate the records of a job.

    The arguments and the errors are those of `driftline.identify`. As `data`, a `StoredSource` stands for the
    records of all sensors.
    """
    job, notices = load_job(job), Notices()
    source = data if isinstance(data, StoredSource) else _read(job, data, dt, unit)
    with keeping_findings(source.notices):
        rows = source.window(job, notices)
    block = source.block(rows, job.analysis.repairs)
    force = None
    if len(source.channels) > len(job.sensor):
        force = resample(source.channels[-1].values, *source.positions(-1, rows))

    def measure(conditioner: Conditioner) -> Measurements:
        found = conditioner.measure(block)
        found = replace(found, notices=(*notices, *found.notices), force=force)
        return replace(found, checksums=source.checksums, start=source.base.start)

    conditioner = Conditioner(job, source, block)
    shifted = measure(Conditioner(job, source, block, trial=True)) if conditioner.suspects else None
    return replace(measure(conditioner), shifted=shifted)


def _read(job: Job, data: Any, dt: float | None, unit: str | None) -> StoredSource:
    labels = labels_of(job)
    sources: list[RecordSource] = [*job.sensor]
    if job.load.kind == "force" and (job.load.file or job.load.channel):
        sources.append(job.load)
    signals = read_signals(job, sources, [*labels, "[load]"][: len(sources)], data, dt, unit)
    sources = [as_read(source, signal) for source, signal in zip(sources, signals, strict=True)]
    sums = checksums(job, [*sources, RecordSource(file=job.load.spectrum_file)])
    return StoredSource.of(job, signals[: len(labels)], sums, list(map(_as_force, signals[len(labels) :])))


def _as_force(signal: Channel) -> Channel:
    if quantity_of(signal) != "force":
        raise InputError(
            f"[load]: channel '{signal.name}' measures {quantity_of(signal)}, not force. Give a 'unit' "
            "such as \"N\", and the 'scale' that converts to it."
        )
    return signal
