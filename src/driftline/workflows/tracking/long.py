"""The measurements of a recording that is too long for memory, a stretch at a time.

Gaps, spikes and clipping are sought in every stretch. The sensors are compared with each other once, on the
stretch of strongest motion, and what is repaired there is repaired throughout: a repair that came and went
would look like a change of the structure.
"""

import os
import tempfile
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from driftline.errors import InputError, os_errors
from driftline.methods.outcome import Progress
from driftline.notices import Notice, Notices, reworded
from driftline.workflows.identify.run import is_elastic
from driftline.workflows.inputs.conditioning import Conditioner
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.recording import Recording
from driftline.workflows.inputs.sources import checksums, locate
from driftline.workflows.job import Job

MOST_VALUES = 2**24  # samples of all sensors together that are held at once
STRETCH = 2**16  # rows


def stretches_if_long(job: Job, progress: Progress) -> Iterator[Measurements]:
    """Yield each stretch with the notices so far, or nothing if the files are short enough to be loaded."""
    try:
        size = sum(locate(job, name or "").stat().st_size for name in {one.file for one in job.sensor})
    except InputError:
        return  # loading names the sensor that is at fault
    # Even compressed, a sample seldom takes less than a byte.
    if size <= MOST_VALUES or job.load.file:
        return
    folder = _scratch_folder()
    failure = f"A long recording needs a scratch file of 8 bytes a sample, which cannot be kept in {folder}"
    remedy = "Free some space, or name another folder in the environment variable TMPDIR."
    with os_errors(failure, remedy), tempfile.TemporaryFile(dir=folder) as scratch:
        recording = Recording(job, checksums(job, job.sensor), scratch, folder, progress)
        if recording.whole.base.count * len(job.sensor) > MOST_VALUES:
            yield from _stretches(job, recording, progress)


def _scratch_folder() -> Path:
    """Return a temporary folder on a disk. Many Linux systems keep /tmp in memory."""
    usual = tempfile.gettempdir()
    on_disk = usual == "/tmp" and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK)
    return Path("/var/tmp" if on_disk else usual)


def _stretches(job: Job, recording: Recording, progress: Progress) -> Iterator[Measurements]:
    whole, notices, repairs = recording.whole, Notices(), job.analysis.repairs
    rows = whole.window(job, notices)
    parts = -(-len(rows) // STRETCH)
    stretches = [rows[len(rows) * part // parts : len(rows) * (part + 1) // parts] for part in range(parts)]
    progress("Checking the sensors")
    checked = _strongest(recording, stretches)
    block = recording.excerpt(checked).block(checked, repairs)
    conditioner = Conditioner(job, whole, block)
    if conditioner.suspects:
        trial = Conditioner(job, whole, block, trial=True)
        conditioner = trial if is_elastic(job, trial.measure(block), progress) else conditioner
    notices.add(
        "unchecked-sensors",
        "The recording is long, so the sensors were compared with each other only where the motion is "
        f"strongest, from {checked[0] * whole.dt:.0f} to {checked[-1] * whole.dt:.0f} s. One that fails at "
        "another time can look like a change: to check them after a change, run 'identify' on a window "
        "there.",
    )
    first: dict[tuple[str, ...], Notice] = {}
    counts: Counter[tuple[str, ...]] = Counter()
    for number, stretch in enumerate(stretches):
        if number % max(parts // 20, 1) == 0:
            progress(f"Tracking: {number / parts:.0%}")
        block = recording.excerpt(stretch, conditioner.margin).block(stretch, repairs, conditioner.margin)
        found = {(notice.code, *notice.sensors): notice for notice in block.notices}
        first, faults = found | first, list(notices)
        counts.update(found.keys())
        for kind, times in counts.items():
            more = f" That is in the first of {times} such stretches of {len(checked) * whole.dt:.0f} s."
            faults += reworded([first[kind]], after=more * (times > 1))
        measured = conditioner.measure(replace(block, notices=faults))
        yield replace(measured, checksums=whole.checksums, start=whole.base.start)


def _strongest(recording: Recording, stretches: list[range]) -> range:
    """Return the stretch in which the median sensor has the greatest share of its energy."""
    energies = []
    for rows in stretches:
        part, records = recording.excerpt(rows), []
        for column, channel in enumerate(part.channels):
            first, stride, count = part.positions(column, rows)
            records.append(channel.values[round(first) : round(first + stride * (count - 1)) + 1])
        known = (values[np.isfinite(values)] for values in records)
        energies.append([len(values) * values.var() if len(values) else 0.0 for values in known])
    shares = np.array(energies) / np.sum(energies, axis=0).clip(1e-300)
    return stretches[int(np.median(shares, axis=1).argmax())]
