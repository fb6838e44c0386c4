"""Track a recording that is too long for memory, a stretch at a time.

Gaps, spikes and clipping are sought in every stretch. The sensors are compared with each other once, on the
liveliest stretch, and what is repaired there is repaired throughout: a repair that came and went would look
like a change of the structure.
"""

import os
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import fft

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.notices import Notice, Notices, reworded
from driftline.records.align import resample
from driftline.records.checks.liveness import unusable
from driftline.records.checks.suite import check_axis
from driftline.records.trace import SensorArray, Trace
from driftline.workflows.batch.cases import Case
from driftline.workflows.batch.recording import Recording
from driftline.workflows.inputs.sources import checksums, locate
from driftline.workflows.inputs.stations import base_depth
from driftline.workflows.job import Job
from driftline.workflows.tracking.history import TrackLog
from driftline.workflows.tracking.result import Kind, LiveNotice, TrackResult
from driftline.workflows.tracking.session import Mix, Session

MOST_VALUES = 2**24  # samples of all sensors together that are held at once
STRETCH = 2**16  # rows


def track_if_long(job: Job, progress: Progress) -> TrackResult | None:
    """Track the files of a job, or return None if they are short enough to be loaded."""
    try:
        size = sum(locate(job, name or "").stat().st_size for name in {one.file for one in job.sensor})
    except InputError:
        return None  # loading names the sensor that is at fault
    # Even compressed, a sample seldom takes less than a byte.
    if size <= MOST_VALUES or job.load.file:
        return None
    folder = _scratch_folder()
    try:
        with tempfile.TemporaryFile(dir=folder) as scratch:
            recording = Recording(Case(job.name, job), job, scratch, folder, progress)
            if recording.base.count * len(job.sensor) <= MOST_VALUES:
                return None
            return _track(job, recording, progress)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(
            f"A long recording needs a scratch file of 8 bytes a sample, which cannot be kept in {folder}: "
            f"{error.strerror}. Free some space, or name another folder in the environment variable TMPDIR."
        ) from None


def _scratch_folder() -> Path:
    """Return a temporary folder on a disk. Many Linux systems keep /tmp in memory."""
    usual = tempfile.gettempdir()
    on_disk = usual == "/tmp" and "TMPDIR" not in os.environ and os.access("/var/tmp", os.W_OK)
    return Path("/var/tmp" if on_disk else usual)


def _track(job: Job, recording: Recording, progress: Progress) -> TrackResult:
    dt, count = recording.base.dt, recording.base.count
    start, end = job.analysis.window or (0.0, count * dt)
    rows = range(int(np.ceil(start / dt - 1e-6)), min(int(min(end, count * dt) / dt + 1e-6) + 1, count))
    if not rows:
        raise InputError(
            f"The window from {start:g} to {end:g} s lies outside the record, which lasts {count * dt:g} s. "
            "Give 'window' in s from the start of the common record."
        )
    parts = -(-len(rows) // STRETCH)
    stretches = [rows[len(rows) * part // parts : len(rows) * (part + 1) // parts] for part in range(parts)]
    progress("Checking the sensors")
    checked = _liveliest(recording, stretches)
    checks = _Checks(job, recording.samples(checked, [0.0] * len(job.sensor))[0], dt)
    units = [signal.channel.unit or "" for signal in recording.signals]
    session = Session(recording.job, recording.signals, units, checks)
    for lane in session.lanes:
        lane.tracker.state.offset = rows[0] * dt
    histories = TrackLog(session.lanes)
    faults: list[list[Notice]] = [[] for _ in job.sensor]
    faulty = np.zeros(len(faults), int)
    for number, stretch in enumerate(stretches):
        if number % max(parts // 20, 1) == 0:
            progress(f"Tracking: {number / parts:.0%}")
        samples, found = recording.samples(stretch, checks.delays)
        faults = [first or later for first, later in zip(faults, found, strict=True)]
        faulty += list(map(bool, found))
        histories.add(message for message in session.feed(samples) if not isinstance(message, LiveNotice))
    histories.notices += [*recording.notices, *session.notices]
    for notices, times in zip(faults, faulty, strict=True):
        more = f" That is in the first of {times} stretches of {len(checked) * dt:.0f} s with faults."
        histories.notices += reworded(notices, after=more * bool(times > 1))
    histories.notices.add(
        "unchecked-sensors",
        "The recording is long, so the sensors were compared with each other only where the motion is "
        f"strongest, from {checked[0] * dt:.0f} to {checked[-1] * dt:.0f} s. One that fails at another time "
        "can look like a change: to check them after a change, run 'identify' on a window there.",
    )
    return histories.result(job, checksums(job, job.sensor), recording.base.start)


def _liveliest(recording: Recording, stretches: list[range]) -> range:
    """Return the stretch in which the typical sensor has the greatest share of its motion."""
    dt, energies = recording.base.dt, []
    for rows in stretches:
        records = recording.window(rows[0] * dt, rows[-1] * dt)[0].values()
        known = (values[np.isfinite(values)] for values in records)
        energies.append([len(values) * values.var() if len(values) else 0.0 for values in known])
    shares = np.array(energies) / np.sum(energies, axis=0).clip(1e-300)
    return stretches[int(np.median(shares, axis=1).argmax())]


class _Checks:
    """The sensor checks on `samples` of shape (time, sensor). `delays` collects how late each clock is, s."""

    def __init__(self, job: Job, samples: Array, dt: float) -> None:
        self._job, self._samples, self._dt = job, samples, dt
        self.delays = [0.0] * len(job.sensor)

    def alone(self, trace: Trace) -> tuple[Trace, list[Notice]]:
        if trace.station.used and (reason := unusable(self._samples[:, trace.order])):
            return trace.set_aside(), [
                Notice(
                    "dead-sensor",
                    f"Sensor '{trace.station.name}' {reason}. It was set aside.",
                    (trace.station.name,),
                )
            ]
        return trace, []

    def together(self, kind: Kind, traces: list[Trace]) -> tuple[list[Trace], list[Notice]]:
        job, repaired, notices = self._job, [], Notices()
        line = SensorArray(base_depth(job), 0)
        if kind == "building" and job.building is not None:
            line = SensorArray(0, job.building.storeys, assumed=job.load.kind is None)
        for axis in sorted({trace.axis for trace in traces}):
            own = sorted(
                (one for one in traces if one.axis == axis), key=lambda one: (line.height(one), one.order)
            )
            values = Mix(np.array([trace.values for trace in own])).of(self._samples).T.copy()
            records = [replace(trace, values=record) for trace, record in zip(own, values, strict=True)]
            checked, found = check_axis(records, line, self._dt)
            notices += found
            for trace, before, after in zip(own, records, checked, strict=True):
                factor = 1.0
                if after.station.used and after.values is not before.values:
                    factor, delay = _difference(before.values, after.values)
                    for sensor in np.flatnonzero(trace.values) if delay else ():
                        self.delays[sensor] = delay * self._dt
                repaired.append(replace(after, values=factor * trace.values))
        return repaired, notices


def _difference(before: Array, after: Array) -> tuple[float, float]:
    """Return the factor, and the delay in samples, whose removal made `after` of `before`."""
    size = 2 * len(before)
    early, late = (fft.rfft(np.nan_to_num(np.diff(values)), size) for values in (after, before))
    cross, omega = late * early.conj(), 2 * np.pi * fft.rfftfreq(size)
    matches = fft.irfft(cross)
    lag = int(np.abs(matches).argmax())
    # What is left of the delay is a slope of the phase. Interpolation spoils the highest frequencies.
    left, weights = (
        np.sign(matches[lag]) * cross * np.exp(1j * omega * lag),
        np.abs(cross) * omega * (omega < 2),
    )
    fraction = -(weights @ np.angle(left)) / (weights @ omega)
    delay = float((lag + len(before)) % size - len(before) + round(fraction, 2))
    shifted = resample(before, delay, 1, len(before))
    both = np.isfinite(shifted + after)
    return float(np.polyfit(shifted[both], after[both], 1)[0]), delay
