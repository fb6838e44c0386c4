"""What each sensor of a job is called, what it measures, and how it lies."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PureWindowsPath
from typing import cast, get_args

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.notices import Notices
from driftline.records.channel import Channel
from driftline.records.observations import Quantity, Station
from driftline.records.trace import Trace
from driftline.workflows.inputs.sources import quantity_of
from driftline.workflows.job import Job, Sensor


def place_of(sensor: Sensor) -> str:
    """Return where the sensor is, in words."""
    return f"level {sensor.level}" if sensor.depth is None else f"depth {sensor.depth:g} m"


def label_of(number: int, sensor: Sensor) -> str:
    """Return what to call the sensor in an error, before its record is read."""
    return f"Sensor {number} ({sensor.name + ', ' if sensor.name else ''}{place_of(sensor)})"


def base_depth(job: Job) -> float:
    """Return the depth of the bottom of the soil column, in m."""
    if job.site is not None and job.site.boundaries is not None:
        return job.site.boundaries[-1]
    return max((sensor.depth for sensor in job.sensor if sensor.depth is not None), default=0.0)


def labels_of(job: Job) -> list[str]:
    """Return the label of each sensor, or raise InputError if there is none."""
    if not job.sensor:
        raise InputError(
            "The job lists no sensor. Add a [[sensor]] table, with 'level' or 'depth', for each."
        )
    return [label_of(number, sensor) for number, sensor in enumerate(job.sensor, start=1)]


def describe_sensors(job: Job, signals: Sequence[Channel], factors: Array) -> tuple[list[Trace], Notices]:
    """Return the traces of a `Source` whose columns times `factors` are in SI, and what had to be assumed."""
    bottom = base_depth(job)
    at_base = [sensor.level == 0 or sensor.depth == bottom for sensor in job.sensor]
    base_quantities = {quantity_of(signal) for signal, base in zip(signals, at_base, strict=True) if base}
    traces, notices, weights = [], Notices(), np.diag(factors)
    rows = zip(job.sensor, signals, _names(job.sensor, signals), at_base, strict=True)
    for number, (sensor, signal, name, base) in enumerate(rows, start=1):
        quantity = quantity_of(signal)
        if quantity not in get_args(Quantity):
            raise InputError(
                f"{label_of(number, sensor)} measures {quantity}, not motion. A force belongs under [load]."
            )
        if base and sensor.relative:
            raise InputError(
                f"{label_of(number, sensor)} is the base and cannot be relative to it. Remove 'relative'."
            )
        relative = sensor.relative
        if relative is None:
            # Only the files of inertial instruments carry a response or an azimuth.
            inertial = sensor.inventory is not None or signal.azimuth is not None
            inertial |= quantity == "velocity" and sensor.depth is not None
            relative = not (base or quantity == "acceleration" or inertial)
            if inertial and quantity == "displacement" and not base:
                notices.add(
                    "assumed-reference",
                    f"Sensor '{name}' was taken to measure absolute displacement, as its file comes from a "
                    "seismic instrument. If it is relative to the base, give relative = true.",
                    [name],
                )
            if relative and quantity in base_quantities:
                notices.add(
                    "assumed-reference",
                    f"Sensor '{name}' was taken to measure {quantity} relative to the base. If it measures "
                    "absolute motion, as the base sensor does, the results are wrong: give relative = false.",
                    [name],
                )
        station = Station(
            name, sensor.position, cast(Quantity, quantity), relative, sensor.role, location=signal.location
        )
        plan = None if sensor.x is None and sensor.y is None else (sensor.x or 0.0, sensor.y or 0.0)
        azimuth = signal.azimuth if sensor.azimuth is None else sensor.azimuth
        vertical = signal.vertical and sensor.azimuth is None if sensor.vertical is None else sensor.vertical
        clock = f"{signal.time_column} {signal.file}" if signal.time_column and sensor.start is None else ""
        table = f"table {signal.file}" if signal.start is None and sensor.start is None else ""
        trace = Trace(station, weights[number - 1], number - 1, azimuth, plan, vertical=vertical)
        traces.append(replace(trace, clock=clock, table=table))
    return traces, notices


def _names(sensors: Sequence[Sensor], signals: Sequence[Channel]) -> list[str]:
    """Return the plainest name for each sensor that no other shares."""
    choices = []
    for number, (sensor, signal) in enumerate(zip(sensors, signals, strict=True), start=1):
        own = signal.name.strip()
        if own.casefold().removeprefix("column").removeprefix("channel").strip().isdigit():
            own = ""
        place = place_of(sensor)
        file = PureWindowsPath(sensor.file).name if sensor.file else ""
        fuller = sensor.name or " ".join(filter(None, [file, own]))
        placed = f"{fuller} ({place})" if fuller else place
        choices.append([sensor.name or own or placed, placed, f"{placed}, sensor {number}"])
    names = [options[0] for options in choices]
    for attempt in (1, 2):
        count = Counter(names)
        names = [options[attempt] if count[n] > 1 else n for n, options in zip(names, choices, strict=True)]
    return names
