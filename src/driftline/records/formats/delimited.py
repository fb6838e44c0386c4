"""Tables in text files, with commas, semicolons, tabs, bars or spaces between the cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Sequence
from typing import BinaryIO

import numpy as np

from driftline.errors import InputError
from driftline.records.channel import Channel
from driftline.records.formats.cells import is_missing, is_number
from driftline.records.formats.layout import COMMENT, Layout, Row, find_layout, is_blank, typical
from driftline.records.formats.lines import is_cut, split_numbers
from driftline.records.formats.source import HEAD_BYTES, NoRecordError, RecordFile, damaged, quoted
from driftline.records.formats.stamps import LONGEST_STAMP, is_stamp
from driftline.records.formats.table import Table
from driftline.records.text import decode, wide_encoding

SPACES = " "
_TOP_BYTES = 2**16
_BLOCK_BYTES = 2**22
_TOP_LINES = 400
_LONGEST_LINE = 2**20
_STRINGS = {"stamp": f"S{LONGEST_STAMP}", "text": "S1"}
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d{1,4}[-/.]\w{1,3}[-/.]\d{1,4} \d\d?:\S+(?: [AP]M)?|\S+)')


def read(source: RecordFile) -> list[Channel]:
    """Return the channels of a text table."""
    stream = _line_feed_stream(source)
    skip = source.skip_rows or 0
    lines = lines_of(_block(stream, _TOP_BYTES))
    while len(lines) < skip + (_TOP_LINES if stream.tell() < _BLOCK_BYTES else 8):
        if not (more := _block(stream, _TOP_BYTES)):
            break
        lines += lines_of(more)
    _join_wrapped_labels(lines)
    separator = find_separator(lines, skip)
    rows = [split_line(line, separator) for line in lines]
    splitter = (lambda index, count: split_title(lines[index], count)) if separator == SPACES else None
    layout = find_layout(rows, skip, "line", splitter)
    table = Table(layout, "line")
    table.add_rows(rows[layout.first :], layout.first + 1)
    count = len(lines)
    large = source.size > _BLOCK_BYTES
    while block := _block(stream, _BLOCK_BYTES):
        added = _add_plain(table, block, separator, count + 1) if large else 0
        if not added:
            rows = [split_line(line, separator) for line in lines_of(block)]
            table.add_rows(rows, count + 1)
        count += added or len(rows)
    _check_ending(stream, separator, layout, count)
    return table.channels(source)


def _line_feed_stream(source: RecordFile) -> BinaryIO:
    """Return the text in a form in which the byte 10 ends each line."""
    if wide_encoding(source.head) or (b"\r" in source.head and b"\n" not in source.head):
        return io.BytesIO(decode(source.read()).encode())
    if not source.size:
        raise NoRecordError("it is empty. Fetch or export the file again.")
    return source.rewound()


def _block(stream: BinaryIO, size: int) -> bytes:
    """Read about `size` bytes, up to the end of a line."""
    block, rest = stream.read(size), stream.readline(_LONGEST_LINE)
    if len(rest) == _LONGEST_LINE:
        raise NoRecordError(f"byte {stream.tell()}: the line is too long. Put each channel in a column.")
    return block + rest


def lines_of(block: bytes) -> list[str]:
    return decode(block).removesuffix("\n").split("\n")


def _join_wrapped_labels(lines: list[str]) -> None:
    """Join a header whose quoted cells hold line breaks, keeping the count of lines."""
    for first in range(min(len(lines), 50)):
        if lines[first].count('"') % 2 and re.search(r'(^|[,;\t])"[^"]*$', lines[first]):
            closing = (i for i in range(first + 1, min(len(lines), first + 50)) if lines[i].count('"') % 2)
            last = next(closing, first)
            if not any(is_number(re.split("[,;\t]", line)[0]) for line in lines[first + 1 : last + 1]):
                lines[first : last + 1] = [""] * (last - first) + [" ".join(lines[first : last + 1])]


def split_line(line: str, separator: str) -> Row:
    if not line.strip():
        return []
    if separator == SPACES:
        if ":" in line or '"' in line:
            return [within or bare for within, bare in _SPACED_CELL.findall(line)]
        return split_numbers(line)
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            pass
    return line.split(separator)


def split_title(line: str, count: int) -> Row:
    """Split a line of labels that may hold spaces into `count` of them, in the first way that works."""
    line = COMMENT.sub("", line, count=1).strip("# \t") if COMMENT.match(line) else line.strip()
    if count == 1:
        return [line.strip('"')]
    attempts = [re.split(r"\s*\t\s*|\s{2,}", line), re.split(r"(?<=[)\]])\s+", line)]
    for text in (line, re.sub(r"(?i)\bdate\s+time\b", "datetime", line)):
        # A unit in brackets stays with the name before it, unless the line is all units.
        plain = '"' in text or text.startswith(("(", "["))
        attempts.append(split_line(text, SPACES) if plain else re.split(r"\s+(?![(\[\s])", text))
    found = next((cells for cells in [*attempts, line.split(",")] if len(cells) == count), [line])
    return [cell.strip('"') for cell in found]


def find_separator(lines: Sequence[str], skip: int) -> str:
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?[,;\t ]*', lines[0], re.IGNORECASE):
        return declared[1]
    body = [line for line in lines[skip:] if line.strip(" \t,;") and not COMMENT.match(line)]
    sample = typical(body)
    scores = {separator: _score(sample, separator) for separator in ("\t", ";", "|", ",", SPACES)}
    best = max(scores, key=scores.__getitem__)
    if best == "," and scores[SPACES] == scores[","]:
        return _comma_or_decimals(lines, skip, sample)
    return best


def _score(sample: Sequence[str], separator: str) -> float:
    """Return the share of `sample` that `separator` splits into one number of readable cells."""
    rows = [split_line(line, separator) for line in sample]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows else 0
    if width < (1 if separator == SPACES else 2):
        return -1.0
    score = 0.0
    for row in rows:
        filled = [cell for cell in row[:50] if cell.strip()]
        if filled and len(row) >= width - (separator != SPACES):
            score += sum(is_number(c) or is_missing(c) or is_stamp(c) for c in filled) / len(filled)
    return score


def _comma_or_decimals(lines: Sequence[str], skip: int, sample: Sequence[str]) -> str:
    """Settle whether lines such as ``12,5`` hold two whole numbers or one decimal."""
    if any(len(line.split()) > 1 and ", " not in line for line in sample):
        return SPACES
    first = next((i for i in range(skip, len(lines)) if is_number(lines[i])), 0)
    header = next((line for line in reversed(lines[:first]) if line.strip()), "")
    if len(split_line(header, ",")) > 1 or any(line.count(",") != 1 or '"' in line for line in sample):
        return ","
    if any(re.search(r"^\s*-0,|,0\d|[eE]", line) for line in lines[first:]):
        return SPACES
    raise InputError(
        f"line {first + 1}: {quoted(lines[first])} could be two whole numbers or one with a decimal comma. "
        "Put a name above each column, or save the file with decimal points."
    )


def _add_plain(table: Table, block: bytes, separator: str, first: int) -> int:
    """Add a regular block through pandas, many times faster. Return its lines, or 0 if it is not regular."""
    import pandas as pd

    kinds = table.layout.kinds
    marks = {mark or "." for mark, kind in zip(table.layout.marks, kinds, strict=True) if kind == "number"}
    if len(marks) > 1 or marks == {separator} or b"\0" in block or ("stamp" in kinds and not block.isascii()):
        return 0
    if kinds[0] != "number" and any(mark[:1] in block and mark in block for mark in (b"#", b"%", b"//")):
        return 0
    types = {i: _STRINGS[kind] for i, kind in enumerate(kinds) if kind in _STRINGS}
    try:
        frame = pd.read_csv(
            io.BytesIO(block),
            sep=r"\s+" if separator == SPACES else separator,
            decimal=marks.pop(),
            header=None,
            dtype=types or None,
            na_values=["", "nan", "NaN"],
            keep_default_na=False,
            skip_blank_lines=False,
            encoding_errors="replace",
            low_memory=False,
        )
    except (ValueError, IndexError, OverflowError):
        return 0
    if frame.shape[1] != len(kinds) or (b'"' in block and block.count(b"\n") != len(frame)):
        return 0
    if any(dtype.kind not in "if" for i, dtype in enumerate(frame.dtypes) if i not in types):
        return 0
    if types:
        columns = [frame[i].to_numpy(None if i in types else np.float64) for i in frame]
    else:
        columns = list(frame.to_numpy(np.float64).T)
    # pandas fills short and empty rows with NaN, so those need a closer look.
    if np.isnan(columns[len(kinds) - 1 - kinds[::-1].index("number")]).any() or kinds[-1] == "stamp":
        separators = np.count_nonzero(np.frombuffer(block, np.uint8) == ord(separator))
        empty = np.all([np.isnan(column) for column in columns if column.dtype.kind == "f"], axis=0)
        if separator == SPACES or separators != len(frame) * (len(kinds) - 1) or empty.any():
            return 0
    table.add_columns(columns, range(first, first + len(frame)))
    return len(frame)


def _check_ending(stream: BinaryIO, separator: str, layout: Layout, count: int) -> None:
    """Raise if the last line has no line end and its last number looks cut short."""
    stream.seek(max(0, stream.seek(0, io.SEEK_END) - HEAD_BYTES))
    tail = stream.read()
    if tail[-1:].isspace():
        return
    rows = [split_line(line, separator) for line in lines_of(tail)[1:][-min(50, count - layout.first) :]]
    cells = [row[layout.needed - 1] for row in rows if len(row) == layout.needed and not is_blank(row)]
    if len(cells) < 9 or len(rows[-1]) != layout.needed or layout.kinds[layout.needed - 1] != "number":
        return
    *earlier, last = cells
    lost_exponent = all("e" in cell.lower() for cell in earlier) and not re.search(r"[eE].\d\d|^0$", last)
    lost_cell = last.strip() in ("", "-") and not any(map(is_missing, earlier))
    if lost_cell or (
        is_number(last) and (is_cut(last, earlier) or (lost_exponent and "e" not in last.lower()))
    ):
        raise damaged(f"line {count}", f"the last number, {quoted(last)}, is incomplete")
