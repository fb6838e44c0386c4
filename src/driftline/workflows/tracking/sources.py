"""Whole lines from a growing file or a pipe."""

import os
import select
import time
from pathlib import Path
from typing import BinaryIO

from driftline.errors import InputError

_BYTES_AT_ONCE = 2**16
_LONGEST_LINE = 2**20
_POLL = 0.05  # s


class Lines:
    """The lines of a file from byte `position` on, or else of a stream. A line counts once it has its end.

    Attributes
    ----------
    position : int
        Where the next line starts.
    ended : bool
        Whether the stream was closed. A file never ends.
    """

    def __init__(self, source: Path | BinaryIO, position: int = 0) -> None:
        self._source, self._rest = source, b""
        self.position, self.ended = position, False

    def read(self) -> bytes:
        """Return the lines that have come, after waiting a moment if there are none."""
        whole, end, self._rest = (self._rest + self._more()).rpartition(b"\n")
        if len(self._rest) > _LONGEST_LINE or b"\0" in whole[:1024] * (self.position == 0):
            raise InputError(
                "Only a text table, with a line for each sample, can be followed. Export one as CSV."
            )
        self.position += len(whole + end)
        return whole + end

    def _more(self) -> bytes:
        if not isinstance(self._source, Path):
            descriptor = self._source.fileno()
            if os.name == "posix" and not select.select([descriptor], [], [], _POLL)[0]:
                return b""
            data = os.read(descriptor, _BYTES_AT_ONCE)
            self.ended = not data
            return data
        with self._source.open("rb") as file:
            if file.seek(0, os.SEEK_END) < self.position + len(self._rest):
                raise InputError(
                    f"{self._source} has become shorter than what was read of it. Follow a file that only "
                    "grows, or pipe the records to standard input."
                )
            file.seek(self.position + len(self._rest))
            data = file.read(_BYTES_AT_ONCE)
        if not data:
            time.sleep(_POLL)
        return data
