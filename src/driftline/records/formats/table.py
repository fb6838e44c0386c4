"""Collect the rows of a text table or a worksheet, block by block, and turn them into channels."""

from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.cells import is_missing, parse_number, parse_numbers
from driftline.records.formats.columns import check_not_wrapped, check_top, to_channels
from driftline.records.formats.grid import most_faults
from driftline.records.formats.layout import Layout, Row, is_blank
from driftline.records.formats.source import NoRecordError, RecordFile, quoted
from driftline.records.formats.stamps import is_stamp, parse_stamps, to_seconds
from driftline.records.formats.timing import TableColumn, find_clocks
from driftline.records.limits import check_shape


class Table:
    """The body of a table, as it is read. `word` is "line" or "row", for errors."""

    def __init__(self, layout: Layout, word: str) -> None:
        self.layout = layout
        self._word = word
        self._parts: dict[int, list[Array]] = {i: [] for i, kind in enumerate(layout.kinds) if kind != "text"}
        self._starts, self._notes = [0], layout.notes
        self._lines: list[Sequence[int] | Array] = []

    def where(self, row: int) -> str:
        """Name the place in the file of a row of samples."""
        block = min(bisect_right(self._starts, row), len(self._lines)) - 1
        return f"{self._word} {self._lines[block][row - self._starts[block]]}"

    def add_rows(self, rows: Sequence[Row], first: int) -> None:
        """Add rows of cells, the first of which is number `first` in the file."""
        width, needed = len(self.layout.kinds), self.layout.needed
        kept, lines = [], []
        for line, row in enumerate(rows, start=first):
            if is_blank(row) and not (width == 1 and row == [""]):
                continue
            if len(row) != width:
                if len(row) < needed or "".join(row[width:]).strip():
                    raise InputError(
                        f"{self._word} {line}: it has {len(row)} cell(s), not {needed}. "
                        "The file may be cut off or damaged. Correct or remove that row, or set 'skip_rows' "
                        "if the samples start below it."
                    )
                row = (row + [""] * width)[:width]
            kept.append(row)
            lines.append(line)
        if kept:
            self.add_columns(list(zip(*kept, strict=True)), np.array(lines))

    def add_columns(self, columns: Sequence[Sequence[str] | Array], lines: Sequence[int] | Array) -> None:
        """Add the cells of each column, which may be numbers already, from these `lines` of the file."""
        self._lines.append(lines)
        self._starts.append(self._starts[-1] + len(lines))
        check_shape(self._starts[-1], len(self._parts))
        for index, parts in self._parts.items():
            cells, where = columns[index], self._cell_namer(lines, index)
            try:
                parts.append(self._parse(index, cells, where))
            except InputError:
                if (blanked := self._without_garbled_times(index, cells, where)) is None:
                    raise
                parts.append(self._parse(index, blanked, where))

    def _parse(self, index: int, cells: Sequence[str] | Array, where: Callable[[int], str]) -> Array:
        if self.layout.kinds[index] == "stamp":
            return parse_stamps(cells, where)
        return (
            cells if isinstance(cells, np.ndarray) else parse_numbers(cells, self.layout.marks[index], where)
        )

    def _without_garbled_times(
        self, index: int, cells: Sequence[str] | Array, where: Callable[[int], str]
    ) -> list[str] | None:
        """Return the cells of a column of time with the unreadable ones empty, if those are few."""
        layout, texts = self.layout, [cell.decode() if isinstance(cell, bytes) else cell for cell in cells]
        name, stamped, mark = layout.names[index], layout.kinds[index] == "stamp", layout.marks[index] or "."
        garbled = [
            not (is_stamp(text) if stamped else parse_number(text, mark) is not None) and not is_missing(text)
            for text in texts
        ]
        if not 0 < sum(garbled) <= min(most_faults(len(texts)), len(texts) / 10):
            return None
        kept = ["" if bad else text for bad, text in zip(garbled, texts, strict=True)]
        if not stamped:
            column = TableColumn(name, index + 1, parse_numbers(kept, mark, where), layout.units[index])
            # A leading column is time by its place only if another follows it.
            leading = [column, TableColumn("", index + 2, np.zeros(1))]
            if column not in find_clocks(leading, by_place=index == 0 and len(layout.kinds) > 1)[0]:
                return None
        row = garbled.index(True)
        text = f"{sum(garbled)} time(s) cannot be read, first {quoted(texts[row])} at {where(row)}"
        self._notes += (Remark.of("damaged-file", text),)
        return kept

    def _cell_namer(self, lines: Sequence[int] | Array, index: int) -> Callable[[int], str]:
        return lambda row: f"{self._word} {lines[row]}, column {index + 1}"

    def channels(self, source: RecordFile) -> list[Channel]:
        """Return the channels. This empties the table."""
        layout = self.layout
        channels = to_channels(self.columns(), source.dt, self.where, titles=layout.titles)
        if self._starts[-1] == 1:
            raise NoRecordError(
                f"{self.where(0)}: it is the only row of numbers. Put each channel in a column."
            )
        notes = self._notes
        if text := [repr(layout.names[i] or i + 1) for i, kind in enumerate(layout.kinds) if kind == "text"]:
            notes += (f"columns of text are not channels: {', '.join(text)}",)
        if channels[0].start is None and len(channels[0].values) == self._starts[-1]:
            if source.skip_rows is None:
                check_top(channels, source.dt, self.where)
                if len({len(channel.values) for channel in channels}) == 1:
                    check_not_wrapped(channels, " ".join([layout.titles, *layout.names]))
            notes += self._blank_notes()
        return [replace(channel, notes=notes + channel.notes) for channel in channels]

    def columns(self) -> list[TableColumn]:
        layout = self.layout
        values = {index: np.concatenate(self._parts.pop(index)) for index in list(self._parts)}
        stamps = [index for index in values if layout.kinds[index] == "stamp"]
        days = [index for index in stamps if np.isnan(values[index][:, 1]).all()]
        columns = []
        for index, column in values.items():
            name = layout.names[index]
            if index in stamps and index not in days:
                if days and np.isnan(column[:, 0]).all():
                    column[:, 0] = values[days[0]][:, 0]
                seconds, dated, notes = to_seconds(column, self.where)
                columns.append(TableColumn(name, index + 1, seconds, "s", True, dated, notes))
            elif index not in stamps and (
                name or layout.kinds[index] != "empty" or np.isfinite(column).any()
            ):
                columns.append(TableColumn(name, index + 1, column, layout.units[index]))
        return columns

    def _blank_notes(self) -> tuple[str, ...]:
        """Without times, nothing shows whether an empty row stands for a lost sample."""
        steps = np.diff(np.concatenate([np.asarray(lines) for lines in self._lines]))
        if not len(steps) or steps.min() == steps.max():
            return ()
        place = self.where(int(np.argmax(steps > steps.min())) + 1)
        return (
            f"empty rows were passed over, first above {place}; if they are lost samples, write NaN there",
        )
