"""The sensor checks on a stretch of live record. What they find is told, and not repaired.

A repair that came and went from one stretch to the next would look like a change of the structure.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.notices import Notice
from driftline.records.checks.liveness import dead_sensors
from driftline.records.checks.repair import Repair
from driftline.records.checks.samples import find_faults
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.conditioning import Conditioner
from driftline.workflows.inputs.stations import base_depth
from driftline.workflows.job import Job

CHECKED_SECONDS = 60.0  # as long as the earthquake records on which the checks' false alarms were counted
# Of a stretch. The first seconds of an earthquake are P waves, whose travel times look like wrong clocks.
_ONSET = 0.2
_SHORTEST_MOTION = 3.0  # s: in a knock, which fills two at most, unrelated records pass as coherent
_SILENT = ("dead-sensor", "unrelated-sensor")


class _Inspection(Conditioner):
    """Gathers in `found` what the checks propose, also where they leave nothing to analyse."""

    def __init__(self, job: Job, source: Source, block: Block) -> None:
        self.found: list[Notice] = []
        with suppress(AnalysisError):
            super().__init__(job, source, block)

    def _accept(self, repairs: list[Repair]) -> list[Repair]:
        self.found += [one.notice for one in repairs if one.notice and (one.sensors or one.refuses)]
        return [one for one in repairs if one.sensors]


def bad_samples(source: Source, samples: Array, start: float) -> Block:
    """Return `samples`, which begin at `start` s, with held, clipped and spiking ones missing and noticed."""
    clean, notices = samples.copy(), []
    for trace, values in zip(source.traces, clean.T, strict=True):
        for repair in find_faults(values).repairs(trace.station.name, slice(None), source.dt, start):
            values[repair.blanked] = np.nan
            notices += [repair.notice] if repair.notice and not repair.required else []
    return Block(clean, notices)


def faulty_sensors(job: Job, source: Source, block: Block) -> list[Notice]:
    """Return the sensors that are dead in a block or copy another, and, if the base moves, that disagree."""
    if np.isfinite(block.samples).any(axis=1).mean() < 0.5:  # a gap in the stream is no fault of a sensor
        return []
    records = [
        replace(one, values=values) for one, values in zip(source.traces, block.samples.T, strict=True)
    ]
    dead = [one.notice for one in dead_sensors(records) if one.notice]
    known = {name for notice in dead for name in notice.sensors}
    found = [one for one in _Inspection(job, source, block).found if known.isdisjoint(one.sensors)]
    silent = known.union(*(one.sensors for one in found if one.code in _SILENT))
    bottom = base_depth(job)
    bases = {
        trace.station.name
        for trace, sensor in zip(source.traces, job.sensor, strict=True)
        if (sensor.level == 0 or sensor.depth == bottom) and not trace.vertical
    }
    # At rest and in wind, sound sensors low in a building show only their own noise.
    moving = len(silent - known) < len(source.traces) / 2 and (bases - known).isdisjoint(silent)
    compared = moving and _is_sustained(block.samples, source.dt)
    return [*dead, *(one for one in found if compared or one.code == "duplicate-sensors")]


def _is_sustained(samples: Array, dt: float) -> bool:
    """Tell whether most sensors' motion lasts, and has not just begun.

    With e the energy in each second, it lasts (sum e)^2 / sum e^2 seconds.
    """
    changes = np.nan_to_num(np.diff(samples, axis=0)) ** 2
    energy = np.add.reduceat(changes, np.arange(0, len(changes), max(round(1 / dt), 1)))
    total = energy.sum(axis=0)
    lasting = total**2 > _SHORTEST_MOTION * (energy**2).sum(axis=0)
    begun = 2 * energy[round((1 - _ONSET) * len(energy)) :].sum(axis=0) < total
    return bool((lasting & begun).mean() > 0.5)
