"""From a job to the records of each set-up, on one time base and free of bad samples."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.notices import Notice, Notices
from driftline.records.align import resample
from driftline.records.channel import Channel
from driftline.records.observations import Observations
from driftline.workflows.inputs.sources import read_signals
from driftline.workflows.inputs.stored import StoredSource
from driftline.workflows.job import Job, Sensor
from driftline.workflows.modes.result import ModalChannel


@dataclass(frozen=True, eq=False)
class Placed:
    """A signal in SI, and what it is called. Signals of several set-ups with one name are one reference."""

    signal: Channel
    channel: ModalChannel
    is_base: bool


@dataclass(frozen=True, eq=False)
class Recording:
    """One set-up. The stations of the base are at position 0, and the others above it."""

    name: str
    channels: list[ModalChannel]
    observations: Observations
    force: Array | None
    start: str | None
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, name: str, placed: list[Placed], job: Job, forces: list[Channel]) -> Self:
        """Align the signals, and cut them to the window of `job`, whose sensors are not read."""
        if all(one.is_base for one in placed):
            raise InputError("Every channel is at the base. Add the record of a sensor above it.")
        deepest = max(one.channel.depth or 0 for one in placed)
        ranks = [int(deepest - (one.channel.depth or 0)) + (one.channel.level or 0) + 1 for one in placed]
        sensors = [
            Sensor(name=one.channel.name, level=0 if one.is_base else rank, relative=False)
            for one, rank in zip(placed, ranks, strict=True)
        ]
        job = job.model_copy(update={"sensor": sensors, "site": None})
        source = StoredSource.of(job, [one.signal for one in placed], {}, forces)
        notices = Notices(source.notices)
        rows = source.window(job, notices)
        block = source.block(rows, job.analysis.repairs)
        varies = np.fmax.reduce(block.samples) > np.fmin.reduce(block.samples)
        stations = tuple(
            replace(t.station, used=bool(live)) for t, live in zip(source.traces, varies, strict=True)
        )
        if not any(one.used and one.position for one in stations):
            raise AnalysisError(
                "The records hold no signal: every channel above the base is empty or constant."
            )
        dead = [one.name for one in stations if not one.used]
        for one in dead:
            notices.add("dead-sensor", f"Sensor '{one}' is empty or constant, and was left out.", [one])
        notices += [one for one in block.notices if not set(dead) & set(one.sensors)]
        force = resample(forces[0].values, *source.positions(-1, rows)) if forces else None
        observations = Observations(block.samples, source.dt, stations, rows.start * source.dt)
        return cls(
            name, [one.channel for one in placed], observations, force, source.base.start, tuple(notices)
        )


def job_recordings(job: Job, data: Any, dt: float | None, unit: str | None) -> list[Recording]:
    """Return the set-ups of a job. Its check sensors are left out."""
    if not any(sensor.role == "fit" for sensor in job.sensor):
        raise InputError("The job lists no sensor to fit. Add a [[sensor]] table for each channel.")
    names = list(dict.fromkeys(sensor.setup for sensor in job.sensor))
    forced = [job.load] if job.load.kind == "force" and (job.load.file or job.load.channel) else []
    if len(names) > 1 and None in names:
        raise InputError("Some sensors name their 'setup' and others do not. Give it for every sensor.")
    if len(names) > 1 and forced:
        raise InputError("[load] has one measured force, which cannot serve several set-ups. Remove it.")
    labels = [f"Sensor {number}" for number in range(1, len(job.sensor) + 1)] + ["[load]"] * len(forced)
    signals = read_signals(job, [*job.sensor, *forced], labels, data, dt, unit)
    deepest = max((sensor.depth or 0 for sensor in job.sensor if sensor.role == "fit"), default=0)
    recordings = []
    for name in names:
        placed, taken = [], Counter[str]()
        for sensor, signal in zip(job.sensor, signals, strict=False):
            if sensor.setup != name or sensor.role != "fit":
                continue
            azimuth = signal.azimuth if sensor.azimuth is None else sensor.azimuth
            own = sensor.name or _place(sensor, azimuth) or signal.name
            taken[own] += 1
            own += f" ({taken[own]})" * (taken[own] > 1)
            channel = ModalChannel(name=own, level=sensor.level, depth=sensor.depth, azimuth=azimuth)
            placed.append(Placed(signal, channel, sensor.depth == deepest if deepest else sensor.level == 0))
        recordings.append(
            Recording.of("" if name is None else str(name), placed, job, signals[len(job.sensor) :])
        )
    return recordings


def _place(sensor: Sensor, azimuth: float | None) -> str:
    """Return where a sensor is and how it points, in words; nothing if it has no level or depth."""
    if sensor.level is None and sensor.depth is None:
        return ""
    given = {"level": sensor.level, "depth": sensor.depth, "x": sensor.x, "y": sensor.y, "azimuth": azimuth}
    words = [f"{key} {value:g}" for key, value in given.items() if value is not None]
    return ", ".join(words + ["vertical"] * bool(sensor.vertical))
