"""The table of starts and pauses that the phone app phyphox adds to its exports."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from driftline.records.channel import Channel
from driftline.records.formats.headers import find_number
from driftline.records.formats.pieces import Piece, join
from driftline.records.formats.salvage import noted

# The members of a zip of CSV files, and the sheets of a workbook.
DEVICE = ("meta/device.csv", "Metadata Device")
EVENTS = ("meta/time.csv", "Metadata Time")


def rows_of(text: str) -> list[list[str]]:
    """Return the cells of the table of events, whichever separator its header shows."""
    separator = re.search(r"[,;\t]", text)
    return [line.split(separator[0] if separator else ",") for line in text.replace('"', "").splitlines()]


def dated(channels: list[Channel], events: Sequence[Sequence[str]]) -> list[Channel]:
    """Put `channels` on the phone's clock. The app's own time stands still in a pause, which becomes a gap.

    Each of `events` is a row: START or PAUSE, the app's time, and s since 1970.
    """
    starts = [
        [find_number("^", cell.replace(",", ".")) for cell in row[1:3]]
        for row in events
        if len(row) > 2 and row[0] == "START"
    ]
    if not starts:
        return channels
    if any(None in start for start in starts):
        return noted(channels, "the app's table of starts and pauses cannot be read, so pauses do not show")
    own, system = np.array(sorted(starts), dtype=float).T
    result = []
    for channel in channels:
        if channel.dt is None or channel.start is None or channel.dated:
            result.append(channel)
            continue
        firsts = np.ceil((own - channel.start) / channel.dt - 1e-6).clip(0, len(channel.values)).astype(int)
        firsts[0] = 0
        times = system + channel.start + firsts * channel.dt - own
        pieces = [Piece(*piece) for piece in zip(times, np.split(channel.values, firsts[1:]), strict=True)]
        # The first sample after a pause falls anywhere within a step.
        result += join(
            replace(channel, dated=True), [piece for piece in pieces if len(piece.values)], channel.dt
        )
    return result
