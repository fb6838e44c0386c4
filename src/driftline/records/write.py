"""CSV output that spreadsheets open safely and `read` takes back."""

import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_VALUES_AT_ONCE = 200_000


def write_table(path: str | Path, names: Sequence[str], values: ArrayLike) -> None:
    """Write a table as UTF-8 CSV.

    Parameters
    ----------
    path : str or Path
    names : sequence of str
        One for each column. A name that a spreadsheet would run as a formula gets a leading apostrophe.
    values : array_like, shape (time, column)
        Written to 9 significant digits, and the first column, usually time, to 14. NaN is left empty.
    """
    from driftline.records._decimals import as_text  # reading records needs no compiler

    table = np.asarray(values, dtype=np.float64)
    if table.ndim != 2 or table.shape[1] != len(names):
        raise ValueError(f"{len(names)} names do not suit values of shape {table.shape}")
    header = io.StringIO()
    csv.writer(header).writerow(
        f"'{name}" if name.lstrip(" ").startswith(FORMULA_STARTS) else name for name in names
    )
    rows = max(1, _VALUES_AT_ONCE // len(names))
    with Path(path).open("wb") as file:
        file.write((header.getvalue().removesuffix("\r\n") + "\n").encode())
        for first in range(0, len(table), rows):
            written = as_text(table[first : first + rows])
            file.write(re.sub(rb"(?m)^\n", b'""\n', written) if len(names) == 1 else written)
