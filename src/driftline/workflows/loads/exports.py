"""Matrices and mode shapes in the files that finite-element programs export."""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError, os_errors
from driftline.records.formats.cells import decimal_mark, is_number, parse_numbers
from driftline.records.text import decode

_LARGEST_FILE = 50_000_000
_LARGEST_SIDE = 5000
_PLACE = re.compile(r"(stor(e?y|ies)|level|floor|node|joint|label|name|elevation|height|z)(?![a-z])", re.I)


@dataclass(frozen=True, eq=False)
class Export:
    """The rows of a table that hold numbers, as text, and its column headings if it has any."""

    headings: list[str]
    rows: list[list[str]]

    def column(self, *starts: str) -> int | None:
        """Return the first column whose heading begins with one of these words."""
        found = (i for start in starts for i, text in enumerate(self.headings) if text.startswith(start))
        return next(found, None)

    def numbers(self, columns: list[int]) -> Array:
        """Return these columns, shape (row, column)."""
        cells = [row[column] for row in self.rows for column in columns]
        values = parse_numbers(cells, decimal_mark(cells), lambda index: f"row {index // len(columns) + 1}")
        if not np.isfinite(values).all():
            raise InputError("it has an empty cell where a number is needed")
        return values.reshape(len(self.rows), -1)

    def matrix(self) -> Array:
        """Return the columns that hold numbers, without those that only say which floor a row is."""
        columns = [
            column
            for column, cells in enumerate(zip(*self.rows, strict=True))
            if any(map(is_number, cells))
            and not (self.headings and (_PLACE.match(self.headings[column]) or not self.headings[column]))
        ]
        # "Floor 1" heads a column of a matrix, if the other columns are headed alike.
        if len(columns) < 1 or (self.headings and all(_PLACE.match(text) for text in self.headings[1:])):
            columns = [i for i, cell in enumerate(self.rows[0]) if is_number(cell)]
        return self.numbers(columns)


def read_matrix(path: Path, *headings: str) -> Array:
    """Return the numbers of a text table, a ``.npy`` file or a Matrix Market file, with two axes.

    If a column's heading begins with one of `headings`, that column alone is returned.
    """
    content = _content(path)
    if isinstance(content, Export):
        column = content.column(*headings)
        return content.matrix() if column is None else content.numbers([column])
    return content


def read_shapes(path: Path, component: str) -> Array:
    """Return mode shapes with a column for each mode, from a matrix or from a row for each mode and floor."""
    content = _content(path)
    if not isinstance(content, Export):
        return content
    if "mode" not in content.headings:
        return content.matrix()
    column = content.column(component.casefold())
    if column is None:
        raise InputError(
            f"it has no column '{component}'. Set 'component' to one of: {', '.join(content.headings)}"
        )
    mode, values = content.numbers([content.headings.index("mode"), column]).T
    shapes = [values[mode == number] for number in np.unique(mode)]
    if len({len(shape) for shape in shapes}) > 1:
        raise InputError("its modes have different numbers of rows. Export one row for each mode and floor")
    return np.column_stack(shapes)


def _content(path: Path) -> Array | Export:
    with os_errors("it cannot be read"):
        if path.stat().st_size > _LARGEST_FILE:
            raise InputError("it is too large. Condense the model to one sideways motion for each floor")
        data = path.read_bytes()
    if not data.startswith((b"\x93NUMPY", b"%%MatrixMarket")):
        return _table(decode(data))
    try:
        values = np.load(path, mmap_mode="r") if data[0] == 0x93 else _matrix_market(data)
        if values.dtype.kind not in "fiu" or values.ndim not in (1, 2) or not np.isfinite(values).all():
            raise ValueError
        return np.array(values, dtype=float).reshape(len(values), -1)
    except (ValueError, OSError, EOFError, OverflowError):
        raise InputError(
            "it is damaged, or is not a matrix of real numbers with a row for each floor"
        ) from None


def _matrix_market(data: bytes) -> Array:
    from scipy.io import mminfo, mmread

    rows, columns, entries = mminfo(io.BytesIO(data))[:3]
    if max(rows, columns) > _LARGEST_SIDE or entries > rows * columns:
        raise ValueError
    values = mmread(io.BytesIO(data))
    return values if isinstance(values, np.ndarray) else values.toarray()


def _table(text: str) -> Export:
    lines = [
        line for line in text.splitlines() if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%"))
    ]
    separator = next((mark for mark in ";\t," if lines and mark in lines[-1]), None)
    try:
        rows = list(csv.reader(lines, delimiter=separator)) if separator else [line.split() for line in lines]
    except csv.Error:
        rows = []
    rows = [[cell.strip() for cell in row] for row in rows]
    first = next((i for i, row in enumerate(rows) if any(map(is_number, row))), None)
    if first is None:
        raise InputError("it holds no table of numbers. Save it as CSV or plain text")
    width = len(rows[first])
    if any(len(row) != width for row in rows[first:]):
        raise InputError("its rows do not all have the same number of columns")
    # Headings may be plain numbers after the first, as in "Storey, 1, 2, 3".
    corner = rows[first][0]
    first += len(rows) > first + 1 and (not corner or bool(_PLACE.fullmatch(corner)))
    above = [row for row in rows[:first] if len(row) == width]
    headings = max(above, key=lambda row: sum(map(bool, row)), default=[])
    return Export([heading.casefold() for heading in headings], rows[first:])
