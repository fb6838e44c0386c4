"""Read a record a part at a time, because it is too long for memory or has not ended yet.

A finished file is cut into `pieces` of its own format, which the ordinary readers take. A text table that is
still being written comes as `TextFeed`, which `Rows` turns into numbers, passing over those that are damaged.
"""

import io
import os
import queue
import select
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import BinaryIO

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.formats import delimited, miniseed, npy
from driftline.records.formats.archive import is_packed
from driftline.records.formats.cells import parse_numbers
from driftline.records.formats.files import FORMATS
from driftline.records.formats.layout import COMMENT, Row, find_layout, is_blank
from driftline.records.formats.miniseed_index import index_records, shares
from driftline.records.formats.source import RecordFile, open_source
from driftline.records.formats.stamps import parse_stamps, to_seconds
from driftline.records.formats.table import Table
from driftline.records.formats.timing import find_clocks
from driftline.records.text import wide_encoding

PIECE_BYTES = 2**25
POLL = 0.05  # s to wait for input before looking up
_BYTES_AT_ONCE = 2**18
_LONGEST_LINE = 2**20
_SELECTS_PIPES = os.name == "posix"


class WholeOnlyError(Exception):
    """The file can be read only as a whole."""


class TextFeed:
    """The lines of a file from byte `position` on, or else of a stream. A line counts once it has its end.

    Attributes
    ----------
    position : int
        Where the next line starts.
    rest : bytes
        What has come of that line.
    ended : bool
        Whether the stream was closed. A file never ends.
    """

    def __init__(self, source: Path | BinaryIO, position: int = 0) -> None:
        self._source, self.rest = source, b""
        self.position, self.ended = position, False
        self._awaited: queue.SimpleQueue[bytes] | None = None

    def read(self, size: int = _BYTES_AT_ONCE) -> bytes:
        """Return the lines that up to `size` more bytes complete. A silent stream is given a moment."""
        source = self._source
        more = self._from_file(source, size) if isinstance(source, Path) else self._from_stream(source, size)
        data = self.rest + more
        end = data.rfind(b"\n") + 1
        whole, self.rest = data[:end], data[end:]
        if len(self.rest) > _LONGEST_LINE or (self.position == 0 and b"\0" in data[:1024]):
            raise InputError(
                "Only a text table, with a line for each sample, can be followed. Export one as CSV."
            )
        self.position += end
        return whole

    def _from_file(self, path: Path, size: int) -> bytes:
        # The file is held open only briefly, as on Windows that may keep its writer out.
        with path.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self.position + len(self.rest):
                raise InputError(
                    f"{path} has become shorter than what was read of it. Follow a file that only "
                    "grows, or pipe the records to standard input."
                )
            file.seek(self.position + len(self.rest))
            return file.read(size)

    def _from_stream(self, stream: BinaryIO, size: int) -> bytes:
        descriptor = stream.fileno()
        if _SELECTS_PIPES:
            data = os.read(descriptor, size) if select.select([descriptor], [], [], POLL)[0] else None
        else:
            data = self._through_thread(descriptor, size)
        self.ended = data == b""
        return data or b""

    def _through_thread(self, descriptor: int, size: int) -> bytes | None:
        """Leave the waiting to a thread, since Windows cannot wait on a pipe for a limited time."""

        def read(into: queue.SimpleQueue[bytes]) -> None:
            try:
                into.put(os.read(descriptor, size))
            except OSError:
                into.put(b"")

        if self._awaited is None:
            self._awaited = queue.SimpleQueue()
            threading.Thread(target=read, args=[self._awaited], daemon=True).start()
        with suppress(queue.Empty):
            data, self._awaited = self._awaited.get(timeout=POLL), None
            return data
        return None


class Head:
    """The layout of a text table, as its first `lines` show it. The first `skip` of them hold no samples."""

    def __init__(self, lines: list[str], skip: int) -> None:
        self.lines, self.separator = lines, delimited.find_separator(lines, skip)
        self.rows = [delimited.split_line(line, self.separator) for line in lines]
        spaced = self.separator == delimited.SPACES
        self.layout = find_layout(
            self.rows, skip, "line", (lambda i, n: delimited.split_title(lines[i], n)) if spaced else None
        )


class Rows:
    """Parses the lines of a table whose `head` has `count` channels, for the `chosen` ones (from 0).

    Attributes
    ----------
    first : int
        How many lines precede the samples.
    tick : float or None
        How far the column of time moves in one sample, if there is one.
    """

    def __init__(self, head: Head, count: int, chosen: Sequence[int]) -> None:
        self._separator, self._layout, self.first = head.separator, head.layout, head.layout.first
        self._titles = set(head.lines[: self.first])
        table = Table(self._layout, "line")
        table.add_rows(head.rows[self.first :], self.first + 1)
        columns = table.columns()
        for by_place in (False, True):
            times, counters = find_clocks(columns, by_place)
            numbers = [column.number - 1 for column in columns if column not in times + counters]
            if len(numbers) == count:
                break
        else:
            raise InputError("it is not a plain table with a row for each sample, so it cannot be followed.")
        self._columns = [numbers[channel] for channel in chosen]
        self.tick: float | None = None
        for column in times + counters:
            steps = np.diff(column.values)
            if (usual := np.nanmedian(steps)) > 0:
                self._clock = column.number - 1
                self.tick = float(steps[np.abs(steps / usual - 1) < 0.5].mean())
                break

    def is_sample(self, line: str) -> bool:
        """Return whether a line is meant to hold a sample: it is no title, comment or blank."""
        return not (line in self._titles or COMMENT.match(line) or not line.strip())

    def parse(self, lines: Sequence[str]) -> tuple[Array, Array, list[int]]:
        """Return the lines' times in the table's own terms, their numbers, and which lines are damaged.

        The numbers have the shape (line, chosen). NaN stands for what is missing or damaged.
        """
        try:
            return *self._numbers([self._cells(line) for line in lines]), []
        except InputError:
            if len(lines) == 1:
                return np.full(1, np.nan), np.full((1, len(self._columns)), np.nan), [0]
        half = len(lines) // 2
        early, late = self.parse(lines[:half]), self.parse(lines[half:])
        damaged = early[2] + [half + line for line in late[2]]
        return np.append(early[0], late[0]), np.vstack([early[1], late[1]]), damaged

    def _cells(self, line: str) -> Row:
        cells, width = delimited.split_line(line, self._separator), len(self._layout.kinds)
        if is_blank(cells):
            return [""] * width
        if len(cells) == width:
            return cells
        if len(cells) < self._layout.needed or "".join(cells[width:]).strip():
            raise InputError(f"it has {len(cells)} cell(s), not {self._layout.needed}")
        return (cells + [""] * width)[:width]

    def _numbers(self, rows: list[Row]) -> tuple[Array, Array]:
        columns, marks = list(zip(*rows, strict=True)), self._layout.marks
        values = np.column_stack([parse_numbers(columns[one], marks[one], str) for one in self._columns])
        if self.tick is None:
            return np.full(len(rows), np.nan), values
        if self._layout.kinds[self._clock] != "stamp":
            return parse_numbers(columns[self._clock], marks[self._clock], str), values
        # Each date is read by itself, so that a line's time does not depend on the lines that came with it.
        stamps = parse_stamps(columns[self._clock], str)
        dates, times = stamps.T.copy()
        for date in np.unique(dates[~np.isnan(dates)]):
            times[dates == date] = to_seconds(stamps[dates == date], str)[0]
        return times, values


def pieces(path: Path, skip_rows: int | None) -> Iterator[bytes]:
    """Yield the content of each piece in turn, of a text table, a .npy array or a miniSEED file."""
    with open_source(path, None, skip_rows) as source:
        if source.size < 2 * PIECE_BYTES or is_packed(source):
            raise WholeOnlyError
        module = next((module for module in FORMATS if module.detect(source)), delimited)
        cutters = {delimited: _lines(source, path), npy: _rows(source), miniseed: _records(source)}
        if module not in cutters:
            raise WholeOnlyError
        yield from cutters[module]


def _ends(first: int, last: int, unit: int = 1) -> list[int]:
    """Return where about equal pieces end, among the units of `unit` bytes from `first` to `last`."""
    count = max((last - first) * unit // PIECE_BYTES, 1)
    return [first + (last - first) * number // count for number in range(1, count + 1)]


def _lines(source: RecordFile, path: Path) -> Iterator[bytes]:
    """Yield runs of whole lines, each under the file's header."""
    top = source.head.split(b"\n")[:-1]
    if wide_encoding(source.head) or len(top) < (source.skip_rows or 0) + 20:
        raise WholeOnlyError
    lines = delimited.lines_of(b"\n".join(top) + b"\n")
    if len(lines) != len(top):
        raise WholeOnlyError
    header = b"".join(line + b"\n" for line in top[: Head(lines, source.skip_rows or 0).layout.first])
    body = TextFeed(path, len(header))
    for start, end in pairwise([len(header), *_ends(len(header), source.size)]):
        yield header + body.read(end - start) + body.rest * (end == source.size)


def _rows(source: RecordFile) -> Iterator[bytes]:
    """Yield runs of samples of a vector or matrix, whichever way it lies."""
    stream, form = source.rewound(), np.lib.format
    try:
        version = form.read_magic(stream)
        shape, fortran, dtype = (
            form.read_array_header_1_0 if version == (1, 0) else form.read_array_header_2_0
        )(stream)
    except ValueError:
        raise WholeOnlyError from None
    offset, size = stream.tell(), dtype.itemsize
    if len(shape) not in (1, 2) or dtype.hasobject or offset + size * int(np.prod(shape)) != source.size:
        raise WholeOnlyError
    samples, channels = max(shape), min((*shape, 1)[:2])
    interleaved, first = (shape[0] == samples) != fortran, 0
    for end in _ends(0, samples, channels * size):
        if interleaved:
            data = source.read(offset + first * channels * size, (end - first) * channels * size)
        else:
            starts = (offset + (channel * samples + first) * size for channel in range(channels))
            data = b"".join(source.read(start, (end - first) * size) for start in starts)
        piece = io.BytesIO()
        np.save(
            piece,
            np.frombuffer(data, dtype).reshape(-1, channels, order="C" if interleaved else "F").squeeze(),
        )
        first = end
        yield piece.getvalue()


def _records(source: RecordFile) -> Iterator[bytes]:
    """Yield a share of each channel's miniSEED records."""
    index = index_records(source, PIECE_BYTES)
    if not index:
        raise WholeOnlyError
    yield from shares(source, index, source.size // PIECE_BYTES)
