"""The sensors between events: each quiet minute is checked, and a fault is told as it comes and goes."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from driftline.notices import Notice
from driftline.workflows.inputs.health import CHECKED_SECONDS, faulty_sensors
from driftline.workflows.inputs.stations import place_of
from driftline.workflows.inputs.stream import StreamSource
from driftline.workflows.job import Job
from driftline.workflows.monitor import thresholds as limit
from driftline.workflows.monitor.assess import cause_of
from driftline.workflows.monitor.result import SensorHealth, Trouble, date_of
from driftline.workflows.monitor.standing import in_words


class Health:
    """The faults that stand, each with the time at which it was last seen, and each sensor's last RMS."""

    def __init__(self, job: Job, stored: dict[str, Any]) -> None:
        self._job, self._levels = job, stored.get("levels", {})
        faults = ((Notice(**notice), seen) for notice, seen in stored.get("faults", []))
        self._faults = {(notice.code, notice.sensors): (notice, seen) for notice, seen in faults}

    def to_stored(self) -> dict[str, Any]:
        """Return the state as JSON values."""
        return {
            "levels": self._levels,
            "faults": [(asdict(one), seen) for one, seen in self._faults.values()],
        }

    @property
    def notices(self) -> list[Notice]:
        """The faults that stand."""
        return [notice for notice, _ in self._faults.values()]

    def check(self, source: StreamSource, end: float) -> list[Trouble]:
        """Check the minute before `end`, and return what has changed."""
        whole, start, lines = source.whole, end - CHECKED_SECONDS, []
        block = source.block(start, range(round(CHECKED_SECONDS / whole.dt)), repairs=True)
        self._levels = {
            trace.station.name: float(np.nanstd(values - np.nanmedian(values)))
            if np.isfinite(values).any()
            else None
            for trace, values in zip(whole.traces, block.samples.T, strict=True)
        }
        try:
            found = faulty_sensors(self._job, whole, block)
        except Exception as error:  # a resumed run would meet the same minute, and never reach the next event
            found = [Notice("unchecked-sensors", f"The checks failed. {cause_of(error)}", severity="caution")]
        dead = {name for one in found if one.code == "dead-sensor" for name in one.sensors}
        own = [one for one in block.notices if dead.isdisjoint(one.sensors)]
        if len({one.sensors for one in own if one.code == "gaps"}) == len(whole.traces) - len(dead) > 0:
            own = [Notice("gaps", "Every sensor has gaps."), *(one for one in own if one.code != "gaps")]
        for notice in (*found, *own):
            key = notice.code, notice.sensors
            if key in self._faults:
                notice = self._faults[key][0]
            else:
                notice = replace(notice, text=f"In the minute from {in_words(date_of(start))}: {notice.text}")
                lines.append(Trouble(time=date_of(end), **vars(notice)))
            self._faults[key] = notice, end
        for key, (notice, seen) in list(self._faults.items()):
            if end - seen >= limit.FAULT_MEMORY:
                del self._faults[key]
                lines.append(Trouble(type="recovered", time=date_of(end), **vars(notice)))
        return lines

    def sensors(self, source: StreamSource, also: list[Notice]) -> list[SensorHealth]:
        """Return each sensor's state, with the faults in `also` too."""
        return [
            SensorHealth(
                name=(name := trace.station.name),
                place=place_of(sensor),
                quantity=trace.station.quantity,
                level=self._levels.get(name),
                faults=list(dict.fromkeys(one.code for one in (*self.notices, *also) if name in one.sensors)),
            )
            for trace, sensor in zip(source.whole.traces, self._job.sensor, strict=True)
        ]
