"""Numbers as people and spreadsheets write them in the cells of a table."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.records.formats.lines import fortran_float
from driftline.records.formats.source import quoted

_MISSING = re.compile(
    r"|[-+]?(nan|inf|infinity)|n/?a|<na>|nat|null|none|-{1,3}|#n/a|#nv|#div/0!|#value!|#num!|#ref!|-?1\.#\w+",
    re.IGNORECASE,
)
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,' ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.' ]\d{3})+(?:,\d+)?"),
}


def is_missing(cell: str) -> bool:
    """Tell whether `cell` stands for a missing value."""
    return bool(_MISSING.fullmatch(cell.strip()))


def parse_number(cell: str, mark: str) -> float | None:
    """Return the number in `cell`, whose decimal mark is `mark`, or None."""
    text = cell.strip()
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").replace("\u2019", "'")
    if text.startswith("(") and text.endswith(")"):
        text = "-" + text[1:-1]
    elif text.endswith("-") and text[-2:-1].isdigit():
        text = "-" + text[:-1]
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(r"[,' ]" if mark == "." else r"[.' ]", "", text)
    if mark == ",":
        if "." in text or text.endswith(","):
            return None
        text = text.replace(",", ".")
    try:
        return fortran_float(text)
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Tell whether `cell` is a number with either decimal mark."""
    return parse_number(cell, ".") is not None or parse_number(cell, ",") is not None


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark that most of `cells` need, or None if each can be read with both."""
    votes = 0
    for cell in cells:
        if "," in cell or "." in cell:
            votes += (parse_number(cell, ".") is None) - (parse_number(cell, ",") is None)
    return None if votes == 0 else "," if votes > 0 else "."


def parse_numbers(cells: Sequence[str], mark: str | None, where: Callable[[int], str]) -> Array:
    """Return one column as numbers, with NaN for a missing value.

    Parameters
    ----------
    cells : sequence of str
    mark : {".", ",", None}
        The decimal mark. None, for unknown, allows a point but not a comma.
    where : callable
        Names the place of a cell in the file.
    """
    joined = "\n".join(cells)
    if "_" not in joined and not (mark == "," and "." in joined):
        try:
            values = np.array(
                joined.replace(",", ".").split("\n") if mark == "," else cells, dtype=np.float64
            )
            if len(values) == len(cells):
                return values
        except ValueError:
            pass
    mark = mark or decimal_mark(cells)
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        if is_missing(cell):
            continue
        value = parse_number(cell, mark or ".")
        if value is None and is_number(cell):
            raise InputError(
                f"{where(row)}: {quoted(cell)} has another decimal mark than its column. Correct it."
            )
        if value is None:
            raise InputError(
                f"{where(row)}: {quoted(cell)} is not a number. Correct it, leave it empty if the sample is "
                "missing, or set 'skip_rows' if the samples start below it."
            )
        if mark is None and "," in cell:
            raise InputError(
                f"{where(row)}: the comma in {quoted(cell)} could mark decimals or thousands. "
                "Save the file with decimal points and no thousands separators."
            )
        values[row] = value
    return values
