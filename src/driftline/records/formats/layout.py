"""Find the titles, the header and the first sample among the top rows of a table."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar

from driftline.errors import InputError
from driftline.records.formats.cells import decimal_mark, is_missing, is_number
from driftline.records.formats.labels import hints_counter, hints_time, split_labels
from driftline.records.formats.source import NoRecordError, quoted
from driftline.records.formats.stamps import is_stamp
from driftline.records.limits import check_shape
from driftline.records.units import find_unit

T = TypeVar("T")
Row = list[str]
Kind = Literal["number", "stamp", "text", "empty"]

COMMENT = re.compile(r"\s*(?:#(?!N/A|NV|DIV/0!|VALUE!|NUM!|REF!)|%|//)")
_REMARKS = re.compile(r"(comment|note|remark|marker|event|label|annotation)s?", re.IGNORECASE)
_SAMPLE_ROWS = 40


@dataclass(frozen=True)
class Layout:
    """How a table is laid out.

    Attributes
    ----------
    first : int
        Index of the first row of samples.
    kinds, names, units, marks : list
        What each column holds, its name ("" if none), its unit and its decimal mark.
    titles : str
        The text above the header.
    notes : tuple of str
    """

    first: int
    kinds: list[Kind]
    names: list[str]
    units: list[str | None]
    marks: list[str | None]
    titles: str
    notes: tuple[str, ...]

    @property
    def needed(self) -> int:
        """How many cells a row must have; those beyond are optional."""
        return _needed(self.kinds)


def _needed(kinds: Sequence[Kind]) -> int:
    return max((i + 1 for i, kind in enumerate(kinds) if kind in ("number", "stamp")), default=0)


def is_blank(row: Row) -> bool:
    """Tell whether `row` holds nothing, or only a comment."""
    return not "".join(row).strip() or bool(COMMENT.match(row[0]))


def typical(rows: Sequence[T]) -> Sequence[T]:
    """Return a few rows spread over the lower half of `rows`, where titles seldom reach."""
    lower = rows[len(rows) // 2 :]
    return lower[:: len(lower) // _SAMPLE_ROWS + 1]


def find_layout(
    rows: Sequence[Row], skip: int, word: str, split_title: Callable[[int, int], Row] | None = None
) -> Layout:
    """Work out the layout of a table from its top rows.

    Parameters
    ----------
    rows : sequence of list of str
    skip : int
        The user says that this many rows hold no samples. A header among them still gives the names.
    word : str
        "line" or "row", for errors.
    split_title : callable, optional
        Where spaces separate cells: splits row i into n labels, which may contain spaces themselves.
    """
    sample = typical([row for row in rows[skip:] if not is_blank(row)][-20_000:])
    width = Counter(map(len, sample)).most_common(1)[0][0] if sample else 0
    check_shape(1, width)
    columns = list(zip(*(row for row in sample if len(row) == width), strict=True))
    kinds = [_kind(cells) for cells in columns]
    if "number" not in kinds:
        raise NoRecordError(
            "no table of samples was found, and it is in no other known format (see docs/formats.md). "
            + ("Check 'skip_rows'." if skip else "Export the record as CSV, with a column for each channel.")
        )
    # If no row is sound, a typical one will raise the error that names the cell at fault.
    sound = (i for i in range(skip, len(rows)) if _is_sample(rows[i], kinds))
    first = next(sound, rows.index(sample[0], skip))
    named = any(len(row) == width and not is_blank(row) for row in rows[:first])
    numbered = not named and _is_numbered_header(rows[first], rows[first + 1 : first + 4])
    first += numbered
    check_not_stacked(rows[first : first + 64], kinds)

    above: list[tuple[int, Row]] = []
    for index in range(first - 1, -1, -1):
        row = _title_cells(split_title(index, _needed(kinds)) if split_title else rows[index])
        if not re.search(r"\w", "".join(row)):
            continue
        if _is_broken_sample(rows[index], kinds) and not (numbered and index == first - 1):
            if index >= skip and not above:
                first = index
                continue
            if not above:
                continue
        above.append((index, row))
    labels, units, used = _header([row for _, row in above[:4]], _needed(kinds), width)
    notes: tuple[str, ...] = ()
    if above and not used and above[0][0] >= skip and not COMMENT.match(rows[above[0][0]][0]):
        index, row = above[0]
        if sum(map(bool, row)) > 1 and not split_title:
            raise InputError(
                f"{word} {index + 1}: the header has {len(row)} cells, but the rows below have {width}. Give "
                "each column a name, and do not use commas both in numbers and between them. If this is a "
                f"title, set skip_rows = {index + 1}."
            )
        if split_title:
            notes = (
                f"{word} {index + 1}, {quoted(' '.join(row))}, does not match the columns and was not used",
            )

    names, named_units = zip(*split_labels(labels), strict=True)
    kinds = [
        "text" if k == "empty" and _REMARKS.fullmatch(n) else k for k, n in zip(kinds, names, strict=True)
    ]
    marks = [decimal_mark(cells) for cells in columns]
    common = decimal_mark(cell for row in sample for cell in row) if None in marks else None
    return Layout(
        first=first,
        kinds=kinds,
        names=list(names),
        units=[_one_unit(*parts) for parts in zip(names, named_units, units, strict=True)],
        marks=[mark or common for mark in marks],
        titles="\n".join(" ".join(row) for _, row in reversed(above[used:])),
        notes=notes,
    )


def _kind(cells: Sequence[str]) -> Kind:
    votes: Counter[Kind] = Counter()
    for cell in cells:
        if is_number(cell):
            votes["number"] += 1
        elif is_stamp(cell):
            votes["stamp"] += 1
        elif not is_missing(cell):
            # A decimal with something stuck to it must raise an error, and not pass as a column of text.
            votes["number" if re.fullmatch(r"\W{0,2}\d*[.,]\d+[^.]{0,12}", cell.strip()) else "text"] += 1
    return max(("number", "stamp", "text"), key=votes.__getitem__) if votes else "empty"


def _readable(row: Row, kinds: Sequence[Kind]) -> list[bool]:
    """Tell, for each filled cell of a column of numbers or times, whether it can be read."""
    return [
        is_number(cell) if kind == "number" else is_stamp(cell)
        for cell, kind in zip(row, kinds, strict=False)
        if kind in ("number", "stamp") and not is_missing(cell)
    ]


def _is_sample(row: Row, kinds: Sequence[Kind]) -> bool:
    if is_blank(row) or len(row) < _needed(kinds) or "".join(row[len(kinds) :]).strip():
        return False
    readable = _readable(row, kinds)
    return all(readable) and (bool(readable) or any(cell.strip().lower() == "nan" for cell in row))


def _is_broken_sample(row: Row, kinds: Sequence[Kind]) -> bool:
    """Tell whether a row just above the samples is more like one of them than like a title."""
    if is_blank(row):
        return False
    if all(is_number(cell) or is_missing(cell) for cell in row):
        return any(map(is_number, row))
    readable = _readable(row, kinds)
    if len(row) != len(kinds) or len(readable) < 2 or hints_time(*split_labels(row[:1])[0]):
        return False
    decimals = sum(is_number(cell) and not cell.strip().isdigit() for cell in row)
    return (readable[0] and 2 * sum(readable) >= len(readable)) or (decimals > 1 and sum(readable[1:]) > 1)


def _is_numbered_header(row: Row, below: Sequence[Row]) -> bool:
    """Tell whether `row` is the 0, 1, 2, ... that pandas writes above columns without names."""
    cells = [cell.strip() for cell in row[0 if row[0].strip() else 1 :]]
    counts = len(row) > 1 and any(cells == [str(n + i) for i in range(len(cells))] for n in (0, 1))
    return (
        counts
        and len(below) > 2
        and all("." in "".join(other) for other in below)
        and (len(cells) > 2 or cells[0] == "0")
    )


def check_not_stacked(rows: Sequence[Row], kinds: Sequence[Kind]) -> None:
    """Raise if the rows take turns between sensors, which would pass for one channel at a higher rate."""
    columns = list(zip(*(row for row in rows if len(row) == len(kinds)), strict=True))
    for number, (cells, kind) in enumerate(zip(columns, kinds, strict=False), start=1):
        turn = len(set(cells))
        if 1 < turn <= len(cells) // 4 and cells[turn:] == cells[:-turn]:
            shares_times = any(
                len(set(other)) == -(-len(other) // turn) for other in columns[:2] if other != cells
            )
            if kind == "text" or (shares_times and all(cell.strip().isdigit() for cell in cells)):
                raise InputError(
                    f"column {number}: it takes turns between {turn} values, so the rows seem to be from "
                    "different sensors. Give each sensor its own column, or its own file."
                )


def _title_cells(row: Row) -> Row:
    cells = [cell.strip() for cell in row]
    if cells and (cells[0] != "#" or len(cells) == 1):
        cells[0] = re.sub(r"^(#+|%+|//)\s*", "", cells[0])
    return cells


def _is_units(row: Row) -> bool:
    if hints_time(row[0], None) and not find_unit(row[0]) and row[0].upper() != "TS":
        return False
    filled = [cell for cell in row if re.search(r"[\w%°]", cell)]
    known = [unit for unit in map(find_unit, filled) if unit]
    bracketed = all(cell[0] in "([" and cell[-1] in ")]" for cell in filled)
    return bracketed or 2 * len(known) > len(filled) or any(unit.quantity == "acceleration" for unit in known)


def _header(above: Sequence[Row], needed: int, width: int) -> tuple[Row, Row, int]:
    """Return the labels, the row of units, and how many of the rows `above` (nearest first) they take up."""

    def fits(row: Row, least: float) -> bool:
        filled = [i for i, cell in enumerate(row) if cell]
        spans = len(row) >= needed and all(not cell or _REMARKS.fullmatch(cell) for cell in row[width:])
        return spans and len(filled) >= least and (needed == 1 or filled[-1:] != [0])

    def padded(row: Row) -> Row:
        return (row + [""] * width)[:width]

    for index, row in enumerate(above[:-1]):
        if not fits(row, 1):
            break
        names = above[index + 1]
        if _is_units(row) and fits(names, needed / 2):
            units = [cell.strip("[]() ") if re.search(r"[\w%°]", cell) else "" for cell in padded(row)]
            return padded(names), units, index + 2
    if not above or not fits(above[0], needed / 2):
        return padded([]), padded([]), 0
    labels = padded(above[0])
    filled = [label for label in labels[:needed] if label]
    incomplete = len(set(filled)) < len(filled) or (len(filled) < needed and not hints_counter(labels[0]))
    if len(above) > 1 and fits(above[1], 1) and (incomplete or (not labels[0] and above[1][0])):
        group = ""
        for index, upper in enumerate(padded(above[1])):
            group = upper or group
            labels[index] = f"{group} {labels[index]}".strip() if labels[index] or upper else ""
        return labels, padded([]), 2
    return labels, padded([]), 1


def _one_unit(name: str, in_name: str | None, in_row: str) -> str | None:
    if in_name and in_row and find_unit(in_name) != find_unit(in_row):
        raise InputError(f"column {name!r} has two units, {in_name!r} and {in_row!r}. Remove the wrong one.")
    return in_name or in_row or None
