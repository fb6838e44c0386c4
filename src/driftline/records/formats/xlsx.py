"""Excel workbooks: each sheet that holds a table of samples."""

import datetime
import warnings
from dataclasses import replace
from itertools import islice
from typing import Any

from driftline._extras import require
from driftline.records.channel import Channel
from driftline.records.formats import phyphox
from driftline.records.formats.layout import Row, find_layout, is_blank
from driftline.records.formats.salvage import Salvage
from driftline.records.formats.source import NoRecordError, RecordFile, library_errors
from driftline.records.formats.table import Table
from driftline.records.limits import check_shape

_ROWS_AT_ONCE = 2000
_LAST_ROW = 2**20


def read(source: RecordFile) -> list[Channel]:
    """Return the channels of every sheet, each with its sheet as `location`."""
    openpyxl = require("openpyxl", "excel", "reading Excel workbooks")
    salvage, events = Salvage(), []
    with library_errors("the workbook"), warnings.catch_warnings(action="ignore"):
        for sheet in openpyxl.load_workbook(source.rewound(), read_only=True, data_only=True).worksheets:
            with salvage.part(f"sheet {sheet.title!r}"), library_errors("its cells"):
                if sheet.title in phyphox.EVENTS:
                    events = [_cells(row) for row in islice(sheet.iter_rows(values_only=True), _ROWS_AT_ONCE)]
                elif sheet.title not in phyphox.DEVICE:
                    salvage.channels += [replace(c, location=sheet.title) for c in _sheet(sheet, source)]
    if salvage.channels:
        salvage.failures = [error for error in salvage.failures if not isinstance(error, NoRecordError)]
    return phyphox.dated(salvage.result("it has no worksheet. Save the samples in one."), events)


def _sheet(sheet: Any, source: RecordFile) -> list[Channel]:
    # Some programs state a wrong extent, which would silently cut the sheet short.
    sheet.reset_dimensions()
    rows = (_cells(row) for row in islice(sheet.iter_rows(values_only=True), _LAST_ROW))
    skip = source.skip_rows or 0
    top = list(islice(rows, min(skip, _LAST_ROW) + _ROWS_AT_ONCE))
    width = max(map(len, top), default=0)
    check_shape(len(top), width)

    def padded(block: list[Row]) -> list[Row]:
        return [[] if is_blank(row) else row + [""] * (width - len(row)) for row in block]

    layout = find_layout([row + [""] * (width - len(row)) for row in top], skip, "row")
    table = Table(replace(layout, marks=[mark or "." for mark in layout.marks]), "row")
    table.add_rows(padded(top[layout.first :]), layout.first + 1)
    count = len(top)
    while block := list(islice(rows, _ROWS_AT_ONCE)):
        table.add_rows(padded(block), count + 1)
        count += len(block)
    return table.channels(source)


def _cells(row: tuple[Any, ...]) -> Row:
    cells = [_text(value) for value in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _text(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        value = (datetime.datetime.min + abs(value)).time()
    return "" if value is None else str(value)
