"""Read a text table one line at a time, laid out as its first lines show."""

import math
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from driftline.errors import InputError
from driftline.records.formats import delimited
from driftline.records.formats.cells import parse_numbers
from driftline.records.formats.layout import COMMENT, find_layout, is_blank
from driftline.records.formats.stamps import parse_stamps, to_seconds
from driftline.records.formats.table import Table
from driftline.records.formats.timing import find_clocks
from driftline.records.read import read, select
from driftline.workflows.job import Job
from driftline.workflows.sources import read_signals
from driftline.workflows.stations import label_of

HEAD_LINES = 120


def skipped_rows(job: Job) -> int:
    """Return how many lines at the top hold no samples, as far as the job says."""
    return max(sensor.skip_rows or 0 for sensor in job.sensor)


class LineTable:
    """The layout of a table whose first lines are `head`. `name` is what errors call it.

    Attributes
    ----------
    signals, units : list
        What each sensor of the job measures, and the unit of its numbers.
    first : int
        How many lines precede the samples.
    tick : float or None
        How far the column of time moves in one sample, if there is one.
    """

    def __init__(self, job: Job, head: list[str], name: str) -> None:
        labels = [label_of(number, sensor) for number, sensor in enumerate(job.sensor, start=1)]
        skip = skipped_rows(job)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "table.csv"
            path.write_text("\n".join(head) + "\n", "utf-8")
            try:
                channels = read(
                    path, dt=next((s.dt for s in job.sensor if s.dt), None), skip_rows=skip or None
                )
                in_order = len(channels) == len(job.sensor) and all(s.channel is None for s in job.sensor)
                sensors = [
                    sensor.model_copy(update={"file": str(path)} | ({"channel": number} if in_order else {}))
                    for number, sensor in enumerate(job.sensor, start=1)
                ]
                self.signals = read_signals(job, sensors, labels)
            except InputError as error:
                raise InputError(str(error).replace(str(path), name)) from None
        chosen = [select(channels, sensor.channel) for sensor in sensors]
        self.units = [
            sensor.unit or channel.unit or "" for sensor, channel in zip(sensors, chosen, strict=True)
        ]

        self._separator = delimited.find_separator(head, skip)
        rows = [delimited.split_line(line, self._separator) for line in head]
        spaced = self._separator == delimited.SPACES
        self._layout = find_layout(
            rows, skip, "line", (lambda i, n: delimited.split_title(head[i], n)) if spaced else None
        )
        self.first, self._titles = self._layout.first, set(head[: self._layout.first])
        self._needed = self._layout.needed
        table = Table(self._layout, "line")
        table.add_rows(rows[self.first :], self.first + 1)
        columns = table.columns()
        for by_place in (False, True):
            times, counters = find_clocks(columns, by_place)
            numbers = [column.number - 1 for column in columns if column not in times + counters]
            if len(numbers) == len(channels):
                break
        else:
            raise InputError(
                f"{name} is not a plain table with a row for each sample, so it cannot be followed."
            )
        by_name = {channel.name: number for channel, number in zip(channels, numbers, strict=True)}
        self._columns = [by_name[channel.name] for channel in chosen]
        self.tick: float | None = None
        for column in times + counters:
            steps = np.diff(column.values)
            if (usual := np.nanmedian(steps)) > 0:
                self._clock, self.tick = (
                    column.number - 1,
                    float(steps[np.abs(steps / usual - 1) < 0.5].mean()),
                )
                break

    def is_sample(self, line: str) -> bool:
        """Return whether a line is meant to hold a sample: it is no title, comment or blank."""
        return not (line in self._titles or COMMENT.match(line) or not line.strip())

    def parse(self, line: str) -> tuple[float, list[float]]:
        """Return a line's time in the table's own terms and each sensor's number; NaN for what is not there.

        Raises InputError if the line is damaged.
        """
        cells, layout = delimited.split_line(line, self._separator), self._layout
        if is_blank(cells):
            return math.nan, [math.nan] * len(self._columns)
        if len(cells) < self._needed or "".join(cells[len(layout.kinds) :]).strip():
            raise InputError(f"it has {len(cells)} cell(s), not {self._needed}")
        try:
            values = [float(cells[column]) for column in self._columns]
        except (ValueError, IndexError):
            values = [self._number(cells, column) for column in self._columns]
        if self.tick is None:
            return math.nan, values
        if layout.kinds[self._clock] != "stamp":
            return self._number(cells, self._clock), values
        return float(to_seconds(parse_stamps([cells[self._clock]], str), str)[0][0]), values

    def _number(self, cells: list[str], column: int) -> float:
        with suppress(ValueError, IndexError):
            return float(cells[column])
        return float(parse_numbers(cells[column : column + 1] or [""], self._layout.marks[column], str)[0])
