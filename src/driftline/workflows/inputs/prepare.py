"""From a job to checked records on one time base."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.notices import Notice, Notices
from driftline.records.align import TimeBase, common_time_base, resample, step_of
from driftline.records.channel import Channel
from driftline.records.checks.liveness import unusable
from driftline.records.checks.samples import find_faults
from driftline.records.directions import AXES
from driftline.records.observations import Station
from driftline.records.rocking import rocking
from driftline.records.trace import SensorArray, Trace
from driftline.workflows.inputs.directions import resolve_structure
from driftline.workflows.inputs.measurements import Direction, Measurements, Twist
from driftline.workflows.inputs.sources import Signal, as_read, checksums, read_signals
from driftline.workflows.inputs.stations import base_depth, describe_stations, label_of
from driftline.workflows.job import Job, RecordSource, Sensor
from driftline.workflows.job.file import load_job

_FEWEST_SAMPLES = 64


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
        Records for the sensors that name no file: by their `channel`, else in order.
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
    job = load_job(job)
    if not job.sensor:
        raise InputError(
            "The job lists no sensor. Add a [[sensor]] table, with 'level' or 'depth', for each."
        )
    labels = [label_of(number, sensor) for number, sensor in enumerate(job.sensor, start=1)]
    sources: list[RecordSource] = [*job.sensor]
    if job.load.kind == "force" and (job.load.file or job.load.channel):
        sources.append(job.load)
    signals = read_signals(job, sources, [*labels, "[load]"][: len(sources)], data, dt, unit)
    sources = [as_read(source, signal.channel) for source, signal in zip(sources, signals, strict=True)]
    signals, forces = signals[: len(labels)], [_as_force(signal) for signal in signals[len(labels) :]]
    stations, notices = describe_stations(job, signals)
    channels = [replace(s.channel, name=station.name) for s, station in zip(signals, stations, strict=True)]
    notices += reading_notices(channels)

    steps = [step_of(c) for c, s in zip(channels, job.sensor, strict=True) if s.role == "fit"]
    base = common_time_base(channels + forces, max(steps, default=None))
    rows = _window(job, base, channels, notices)
    notices += [Notice("alignment", note) for note in base.notes]
    traces, verticals = [], []
    for order, sensor in enumerate(job.sensor):
        trace = _trace(order, sensor, channels[order], stations[order], base, rows, notices)
        if not _is_vertical(sensor, channels[order]):
            traces.append(trace)
        elif _shows_rocking(job, sensor, trace):
            verticals.append(trace)
        else:
            notices.add(
                "sensor-not-fitted",
                f"Sensor '{trace.station.name}' is vertical, and only horizontal motion is used: set aside.",
                [trace.station.name],
            )
            traces.append(replace(trace, azimuth=None).set_aside())
    offset = rows.start * base.dt
    in_building = [t for t in traces if job.sensor[t.order].depth is None]
    in_site = [t for t in traces if job.sensor[t.order].depth is not None]
    shaken = job.load.kind in (None, "ground")
    twists: dict[float, Array] = {}
    building: tuple[Direction, ...] = ()
    site: tuple[Direction, ...] = ()
    if job.building is not None:
        kind = job.load.kind
        grounded = kind == "ground" or bool(in_site) or any(sensor.level == 0 for sensor in job.sensor)
        line = SensorArray(0, job.building.storeys, shaken and grounded, kind is None, kind == "force")
        building, twists = resolve_structure(
            in_building, line, job.building.azimuth, base.dt, offset, notices
        )
        building = tuple(replace(one, rocking=rocking(verticals, AXES.index(one.name))) for one in building)
    if job.site is not None:
        line = SensorArray(base_depth(job), 0, shaken)
        site, _ = resolve_structure(in_site, line, job.site.azimuth, base.dt, offset, notices)
    twist = Twist(tuple(map(int, twists)), np.column_stack(list(twists.values()))) if twists else None
    force = None
    if forces:
        step = step_of(forces[0])
        force = resample(forces[0].values, (base.leads[-1] + offset) / step, base.dt / step, len(rows))
    return Measurements(
        building,
        site,
        twist,
        tuple(dict.fromkeys(notices)),
        checksums(job, [*sources, RecordSource(file=job.load.spectrum_file)]),
        base.start,
        force,
    )


def _as_force(signal: Signal) -> Channel:
    if signal.quantity != "force":
        raise InputError(
            f"[load]: channel '{signal.channel.name}' measures {signal.quantity}, not force. Give a 'unit' "
            "such as \"N\", and the 'scale' that converts to it."
        )
    return signal.channel


def _is_vertical(sensor: Sensor, channel: Channel) -> bool:
    return channel.vertical and sensor.azimuth is None if sensor.vertical is None else sensor.vertical


def _shows_rocking(job: Job, sensor: Sensor, trace: Trace) -> bool:
    """Return whether a vertical sensor is a sound accelerometer, placed on a foundation over a site."""
    sound = trace.station.used and trace.station.quantity == "acceleration" and sensor.role == "fit"
    return sound and job.site is not None and sensor.level == 0 and trace.plan is not None


def reading_notices(channels: Sequence[Channel]) -> Notices:
    """Return what reading did to the records, once for all the sensors that it concerns."""
    notices = Notices()
    for note in dict.fromkeys(note for channel in channels for note in channel.notes):
        names = [channel.name for channel in channels if note in channel.notes]
        who = "Every sensor" if len(names) == len(channels) else "Sensor '" + "', '".join(names) + "'"
        notices.add("reading", f"{who}: {note}", names)
    return notices


def _window(job: Job, base: TimeBase, channels: Sequence[Channel], notices: Notices) -> range:
    """Return the rows of the common record that the job asks for."""
    duration = base.count * base.dt
    if base.count < _FEWEST_SAMPLES:
        shortest = min(channels, key=lambda channel: len(channel.values) * step_of(channel))
        raise AnalysisError(
            f"The record is too short: the sensors share {base.count} samples ({duration:.3g} s), and "
            f"'{shortest.name}' has {len(shortest.values)}. Give records of at least {_FEWEST_SAMPLES} "
            "samples that cover many cycles of the first mode."
        )
    if job.analysis.window is None:
        return range(base.count)
    start, end = job.analysis.window
    if start >= duration:
        raise InputError(
            f"The window from {start:g} to {end:g} s lies outside the record, which lasts {duration:.6g} s. "
            "Give 'window' in s from the start of the common record."
        )
    if end > 1.01 * duration:
        notices.add("record-end", f"The window ends at {end:g} s, but the record ends at {duration:.6g} s.")
    stop = math.floor(min(end, duration) / base.dt + 1e-6) + 1
    rows = range(math.ceil(start / base.dt - 1e-6), min(stop, base.count))
    if len(rows) < _FEWEST_SAMPLES:
        raise AnalysisError(
            f"The window from {start:g} to {end:g} s is too short: it holds {len(rows)} samples of the "
            f"record. Widen it to at least {_FEWEST_SAMPLES} samples and many cycles of the first mode."
        )
    return rows


def _trace(
    order: int,
    sensor: Sensor,
    channel: Channel,
    station: Station,
    base: TimeBase,
    rows: range,
    notices: Notices,
) -> Trace:
    """Return the sensor's record over `rows` of the common time base, without its bad samples."""
    step, lead = step_of(channel), base.leads[order]
    first, stride = (lead + rows.start * base.dt) / step, base.dt / step
    # Interpolation would blur a spike or a flat top, so these are sought at the rate of the file.
    faults = find_faults(channel.values)
    values = resample(faults.blank(channel.values), first, stride, len(rows))
    plan = None if sensor.x is None and sensor.y is None else (sensor.x or 0.0, sensor.y or 0.0)
    trace = Trace(station, values, order, channel.azimuth if sensor.azimuth is None else sensor.azimuth, plan)
    if reason := unusable(values):
        notices.add("dead-sensor", f"Sensor '{station.name}' {reason}. It was set aside.", [station.name])
        return trace.set_aside()
    own_rows = slice(max(round(first), 0), round(first + stride * (len(rows) - 1)) + 1)
    notices += faults.describe(station.name, own_rows, step, own_rows.start * step - lead)
    return trace
