"""A growing text table as a feed of packets."""

import time
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from driftline.records.chunks import TextFeed
from driftline.records.streams.feed import PAUSE, Delivery, Packet
from driftline.records.units import SI_UNITS
from driftline.workflows.inputs.live import HEAD_LINES, Place, TableSource, skipped_rows, split_lines
from driftline.workflows.job import Job, Sensor

_UNIX_TIME = 6e8  # no column of seconds runs for 20 years, so a larger reading is a date


class TableFeed:
    """The sensors' columns in SI, under made-up `codes`. Undated rows count from the first reading."""

    def __init__(self, job: Job, path: Path, places: Mapping[str, Any]) -> None:
        self._job, self._path = job, path
        self._place = Place(**places.get("table", {"piped": False}))
        self._origin, self._rows = places.get("origin"), places.get("rows", 0)
        self._lines = TextFeed(path, self._place.position)
        self._table = None if self._origin is None else TableSource.of(job, self._place, str(path))

    @staticmethod
    def codes(job: Job) -> list[str]:
        """Return a code for each sensor, which says nothing of its direction."""
        return [f"XX.T{number}..X" for number in range(1, len(job.sensor) + 1)]

    def sensors(self) -> list[Sensor]:
        """Return the job's sensors as they stand in the packets."""
        assert self._table is not None
        return [
            sensor.model_copy(
                update={"name": trace.station.name, "unit": SI_UNITS[trace.station.quantity], "scale": 1.0}
                | {"azimuth": trace.azimuth, "vertical": trace.vertical or None, "dt": None}
            )
            for sensor, trace in zip(self._job.sensor, self._table.traces, strict=True)
        ]

    def read(self) -> Delivery:
        """Return the rows that were added."""
        place, lines = self._place, split_lines(self._lines.read())
        if not lines:
            time.sleep(PAUSE)
            return Delivery(listened=PAUSE)
        delivery = Delivery(more=True)
        if self._table is None:
            place.head += lines
            if len(place.head) < (needed := HEAD_LINES + skipped_rows(self._job)):
                return delivery
            lines, place.head = place.head, place.head[:needed]
            self._table = TableSource.of(self._job, place, str(self._path))
            lines = list(filter(self._table.rows.is_sample, lines[self._table.rows.first :]))
            clock = self._table.rows.parse(lines[:1])[0][0]
            self._origin = float(clock if _UNIX_TIME < clock < 10 * _UNIX_TIME else round(time.time()))
        table, lines = self._table, list(filter(self._table.rows.is_sample, lines))
        factors = np.array([trace.values[trace.order] for trace in table.traces])
        for block in table.blocks(lines) if lines else ():
            start = self._origin + (self._rows + block.lost) * table.dt
            columns = zip(self.codes(self._job), (block.samples * factors).T, strict=True)
            delivery.packets += [Packet(code, start, table.dt, values) for code, values in columns]
            delivery.notices += [one for one in block.notices if one.code != "gaps"]
            self._rows += block.lost + len(block.samples)
        place.position = self._lines.position
        delivery.places = {"table": asdict(place), "origin": self._origin, "rows": self._rows}
        return delivery

    def close(self) -> None:
        """Do nothing: the file is held open only while it is read."""
