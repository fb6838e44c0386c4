"""The conventions of the tables that Xsens (Movella) sensors export."""

import re
from dataclasses import replace

import numpy as np

from driftline.records.formats.headers import find_date, find_text
from driftline.records.formats.labels import fold
from driftline.records.formats.timing import TableColumn


def is_export(times: list[TableColumn]) -> bool:
    """Tell whether one of `times` is an Xsens counter."""
    return any(fold(column.name) == "sampletimefine" for column in times)


def tidied(
    times: list[TableColumn], signals: list[TableColumn]
) -> tuple[list[TableColumn], list[TableColumn]]:
    """Return the columns with accelerations in m/s2, and without the first row if it holds placeholders."""
    motions = [signal for signal in signals if re.fullmatch("(free)?acc_[xyzenu]", fold(signal.name))]
    signals = [replace(s, unit=s.unit or "m/s2") if s in motions else s for s in signals]
    if motions and all(motion.values[0] == 0 for motion in motions):

        def blanked(column: TableColumn) -> TableColumn:
            return replace(column, values=np.concatenate([[np.nan], column.values[1:]]))

        return list(map(blanked, times)), list(map(blanked, signals))
    return times, signals


def header_start(titles: str) -> float | None:
    """Return when the app started the recording, in s since 1970 on the phone's clock."""
    return find_date(find_text(r"StartTime:(.*)", titles))
