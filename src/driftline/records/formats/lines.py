"""Blocks of numbers in the text files that Fortran programs write."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.channel import Channel, Remark
from driftline.records.formats.salvage import Salvage, noted
from driftline.records.formats.source import damaged, quoted
from driftline.records.limits import check_shape
from driftline.records.text import decode_record

NUMBER = r"[-+]?(?:\d{1,40}(?:\.\d{0,40})?|\.\d{1,40})(?:[eEdD][-+]?\d{1,3})?"
_FORTRAN = re.compile(r"([-+]?(?:\d+(?:\.\d*)?|\.\d+))(?:[eEdD]([-+]?\d+)|([-+]\d{3}))?")
_JOINED = re.compile(r"(?<=[\d.])([-+]\d*\.)")


def fortran_float(text: str) -> float:
    """Return the finite number in `text`, such as ``1.5D-3`` or ``1.5-103``, or raise ValueError."""
    match = _FORTRAN.fullmatch(text.strip())
    if match is None or (match[3] and "." not in text):
        raise ValueError(text)
    value = float(f"{match[1]}e{match[2] or match[3] or 0}")
    if not math.isfinite(value):
        raise ValueError(text)
    return value


def split_numbers(line: str) -> list[str]:
    """Split at spaces, and where a sign fills the space between two fields, as in ``1.5E-03-2.5E-03``."""
    return _JOINED.sub(r" \1", line).split()


def is_cut(last: str, earlier: Sequence[str]) -> bool:
    """Tell whether the number `last` stops short of the fixed format that the `earlier` ones share."""

    def tail(number: str) -> int:
        mark = re.search(r"[.,]", number)
        return len(number.rstrip()) - mark.start() if mark else 0

    tails = {tail(number) for number in earlier}
    return len(earlier) >= 8 and len(tails) == 1 and tail(last) < tails.pop()


class Lines:
    """A cursor over the lines of a file. Its errors name the line, and its `notes` what was passed over."""

    def __init__(self, data: bytes, first: int = 1) -> None:
        text = decode_record(data)
        self._lines = text.rstrip(" \t\n\0\x1a").split("\n")
        self._closed = text[-1:].isspace()
        self._first = first
        self._next = 0
        self.notes: tuple[str, ...] = ()

    @property
    def number(self) -> int:
        """The number of the line last taken."""
        return self._first + max(self._next - 1, 0)

    def error(self, cause: str) -> InputError:
        """Return the error for a fault in the line last taken."""
        return damaged(f"line {self.number}", cause)

    def more(self) -> bool:
        """Pass over blank lines, and tell whether any line is left."""
        while self._next < len(self._lines) and not self._lines[self._next].strip(" \t\0\x1a"):
            self._next += 1
        return self._next < len(self._lines)

    def peek(self) -> str:
        """Return the next line without taking it, or nothing at the end."""
        return self._lines[self._next] if self._next < len(self._lines) else ""

    def take(self, count: int = 1, what: str = "the header") -> list[str]:
        """Take `count` lines."""
        self._next += count
        if count < 0 or self._next > len(self._lines):
            self._next = len(self._lines)
            raise self.error(f"the file ends before {what} is complete")
        return self._lines[self._next - count : self._next]

    def expect(self, pattern: str, what: str) -> re.Match[str]:
        """Take a line that holds `pattern`, in any letter case."""
        (line,) = self.take(1, what)
        match = re.search(pattern, line[:400], re.IGNORECASE)
        if match is None:
            raise self.error(f"expected {what}, but found {quoted(line)}")
        return match

    def finish(self, closing: str | None = None) -> None:
        """Pass over what follows the samples, with a note: to the end, or through the `closing` line."""
        self.more()
        first = self._next
        while self.more() and not (closing and re.search(closing, self.peek()[:400], re.IGNORECASE)):
            if closing and re.search("[a-z]{3}", self.peek(), re.IGNORECASE):
                break
            self._next += 1
        if self._next > first:
            self._note_surplus(first, self._next - first)
        if closing:
            self.expect(closing, "the end-of-data line")

    def _note_surplus(self, index: int, count: int) -> None:
        self.notes += (
            Remark.of(
                "damaged-file",
                f"{count} line(s) from line {self._first + index}, {quoted(self._lines[index])}, go on past "
                "the last sample that the header counts. That was not read: the file may be damaged",
            ),
        )

    def channels(self, read: Callable[["Lines"], Channel], opening: str) -> list[Channel]:
        """Take one channel after another. After a damaged one, go on at a line that starts like `opening`."""
        salvage = Salvage()
        while self.more():
            first, count, self.notes = self._next, len(salvage.channels), ()
            with salvage.part():
                channel = read(self)
                salvage.channels += noted([channel], *self.notes)
            if len(salvage.channels) == count:
                later = range(first + 1, len(self._lines))
                starts = (i for i in later if re.match(opening, self._lines[i][:400], re.IGNORECASE))
                self._next = next(starts, len(self._lines))
        return salvage.result()

    def header(self, count: int, per_line: int, width: int) -> Array:
        """Take a numeric header. A value too wide for its field, which Fortran prints as stars, is NaN."""
        for index in range(self._next, min(self._next + -(-count // max(per_line, 1)), len(self._lines))):
            if 3 <= width <= 99 and "*" * width in self._lines[index]:
                self._lines[index] = self._lines[index].replace("*" * width, "nan".rjust(width))
                self.notes += (
                    f"a header value on line {self._first + index} is unreadable, and was not used",
                )
        return self.fixed(count, per_line, width, "header values")

    def table(self, columns: int, width: int, rows: int | None = None) -> Array:
        """Take `rows` lines, by default all, of `columns` samples each. Return the shape (row, column)."""
        rows = len(self._lines) - self._next if rows is None else rows
        return self.fixed(rows * columns, columns, width).reshape(rows, columns)

    def fixed(self, count: int, per_line: int, width: int, what: str = "samples") -> Array:
        """Take `count` numbers in right-aligned fields of `width` characters, which may touch."""
        check_shape(count)
        if count < 0 or per_line < 1 or width < 1:
            raise self.error(f"the count or format of the {what} is impossible")
        cells: list[str] = []
        start = self._next
        while len(cells) < count:
            line = self._row(len(cells), count, what).rstrip()
            wanted = min(per_line, count - len(cells))
            if len(line) != wanted * width:
                # An editor may have changed the spacing, and some writers fill the last line with zeros.
                row = split_numbers(line)
                padded = wanted < len(row) <= per_line and not "".join(row[wanted:]).strip("0.+-Ee")
                cut = self._next == len(self._lines) and not self._closed and len(line) < wanted * width
                if cut or not (len(row) == wanted or padded):
                    raise self.error(f"expected {wanted} {what} of {width} characters each in {quoted(line)}")
                cells += row[:wanted]
            else:
                cells += [line[i : i + width] for i in range(0, len(line), width)]
        return self._convert(cells, start + np.arange(count) // per_line)

    def free(self, count: int) -> Array:
        """Take `count` samples with spaces between them, any number to a line."""
        check_shape(count)
        cells: list[str] = []
        lines: list[int] = []
        while len(cells) < count:
            row = split_numbers(self._row(len(cells), count, "samples"))
            cells += row
            lines += [self._next - 1] * len(row)
        values = self._convert(cells, lines)
        if values[count:].any():
            self._note_surplus(self._next - 1, 1)
        if cells and self._next == len(self._lines) and not self._closed:
            widths = {len(line.rstrip()) for line in self._lines[-4:-1]}
            full = lines.count(lines[-1]) == lines.count(lines[-1] - 1) > 1
            narrow = full and len(widths) == 1 and len(self._lines[-1]) < min(widths)
            if narrow or is_cut(cells[-1], cells[-50:-1]):
                raise self.error(f"the last number, {quoted(cells[-1])}, is incomplete")
        return values[:count]

    def _row(self, found: int, count: int, what: str) -> str:
        if self._next == len(self._lines):
            raise self.error(f"the file ends after {found} of {count} {what}")
        self._next += 1
        return self._lines[self._next - 1]

    def _convert(self, cells: list[str], lines: Sequence[int] | Array) -> Array:
        try:
            values = np.array(cells, dtype=np.float64)
            if np.isfinite(values).all() and "_" not in "".join(cells):
                return values
        except ValueError:
            values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = np.nan if cell.strip().lower() == "nan" else fortran_float(cell)
            except ValueError:
                self._next = int(lines[index]) + 1
                raise self.error(f"{quoted(cell)} is not a number") from None
        return values
