"""Follow a growing table, in constant memory, so that a run killed at any moment can be resumed.

The checkpoint holds the trackers at one place in the input. What came after it is read again: from the file,
or from a spool in which standard input is kept until the next checkpoint.
"""

import time
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from driftline.errors import AnalysisError, InputError, os_errors
from driftline.records.chunks import POLL, TextFeed
from driftline.workflows.inputs.live import HEAD_LINES, Place, TableSource, skipped_rows, split_lines
from driftline.workflows.inputs.sources import locate
from driftline.workflows.job import Job
from driftline.workflows.results.lock import holding
from driftline.workflows.tracking.follower import CHECKPOINT_SECONDS, Follower
from driftline.workflows.tracking.result import TrackResult
from driftline.workflows.tracking.session import check_live


def followed_file(job: Job) -> Path | None:
    """Return the one file that the sensors name, or None if they name none or "-"."""
    names = {sensor.file or "-" for sensor in job.sensor}
    if len(names) > 1:
        raise InputError("Only one table can be followed. Put all sensors in one file, a column each.")
    return None if names <= {"-"} else locate(job, names.pop())


def follow(
    job: Job,
    source: Path | BinaryIO,
    folder: Path,
    echo: Callable[[str], None],
    idle: float | None,
    stopped: Callable[[], bool],
) -> TrackResult:
    """Track until the stream ends, nothing has come for `idle` seconds, or `stopped` says so.

    Each new JSON line goes to the journal in `folder` and to `echo`. Returns the result of all runs so far.
    """
    check_live(job)
    failure = f"{folder} or the followed input cannot be used"
    with holding(folder, nested=False), os_errors(failure, "Put that right, and resume."):
        return _TableFollower(job, source, folder, echo).run(idle, stopped)


class _TableFollower:
    def __init__(self, job: Job, source: Path | BinaryIO, folder: Path, echo: Callable[[str], None]) -> None:
        self.job, self.source, self.folder = job, source, folder
        self.name = str(source) if isinstance(source, Path) else "standard input"
        self.table: TableSource | None = None
        self.place = Place(piped=not isinstance(source, Path))
        self.follower = Follower(job, folder, echo)
        if (saved := self.follower.saved) is not None:
            if "place" not in saved or not self._is_source(Place(**saved["place"])):
                raise self.follower.other_input(self.name)
            self.place = Place(**saved["place"])
            self.follower.noticed = self.place.noticed
            self._open()
        # What a restarted stream may bring again: so many lines if it starts over, else the earlier times.
        self.repeated_lines: int | None = None
        self.catching_up = False

    def run(self, idle: float | None, stopped: Callable[[], bool]) -> TrackResult:
        place = self.place
        if place.piped and self.table is not None:
            spooled = self._spool().read_bytes().rpartition(b"\n")[0] if self._spool().exists() else b""
            self._take(split_lines(spooled))
            self._save()
            self.catching_up = True
        lines = TextFeed(self.source, place.position)
        came = saved = time.monotonic()
        while not (stopped() or lines.ended):
            if data := lines.read():
                fresh = self._fresh(split_lines(data))
                if place.piped and self.table is not None:
                    with self._spool().open("ab") as spool:
                        spool.write("".join(f"{line}\n" for line in fresh).encode())
                place.position = 0 if place.piped else lines.position
                self._take(fresh)
                came = time.monotonic()
                if self.table is not None and came - saved > CHECKPOINT_SECONDS:
                    self._save()
                    saved = came
            elif idle is not None and time.monotonic() - came >= idle:
                break
            elif not place.piped:
                time.sleep(POLL)
        if self.table is None:
            raise AnalysisError(f"Only {len(place.head)} lines came from {self.name}: too few to track.")
        self.follower.settle(lines.ended)
        self._save()
        return self.follower.result()

    def _is_source(self, saved: Place) -> bool:
        """Tell whether the input is that of the checkpoint."""
        if saved.piped or not isinstance(self.source, Path):
            return saved.piped == self.place.piped
        with self.source.open("rb") as file:
            return split_lines(b"".join(file.readline() for _ in saved.head)) == saved.head

    def _open(self) -> None:
        self.table = TableSource.of(self.job, self.place, self.name)
        self.follower.open(self.table)

    def _spool(self) -> Path:
        return self.folder / f".spool-{self.place.spool % 2}"

    def _save(self) -> None:
        spent = self._spool()
        self.place.spool += 1
        self._spool().unlink(missing_ok=True)
        self.place.noticed = self.follower.noticed
        self.follower.save(place=asdict(self.place))
        spent.unlink(missing_ok=True)

    def _fresh(self, lines: list[str]) -> list[str]:
        """Drop what a restarted stream repeats."""
        place, table = self.place, self.table.rows if self.table else None
        for index, line in enumerate(lines):
            if not self.catching_up or table is None:
                return lines[index:]
            if not table.is_sample(line):
                continue
            if self.repeated_lines is None:
                opening = next(filter(table.is_sample, place.head[table.first :]))
                self.repeated_lines = place.lines if line == opening else 0
            if self.repeated_lines:
                self.repeated_lines -= 1
                self.catching_up = self.repeated_lines > 0
                continue
            times, _, damaged = table.parse([line])
            if damaged:
                continue
            self.catching_up = place.clock is not None and bool(times[0] <= place.clock)
            if not self.catching_up:
                return lines[index:]
        return []

    def _take(self, lines: list[str]) -> None:
        if self.table is None:
            self.place.head += lines
            if len(self.place.head) < (needed := HEAD_LINES + skipped_rows(self.job)):
                return
            lines, self.place.head = self.place.head, self.place.head[:needed]
            self._open()
            assert self.table is not None
            lines = lines[self.table.rows.first :]
            self._begin(self.table.rows.first, lines)
        if lines := list(filter(self.table.rows.is_sample, lines)):
            self.follower.feed(self.table.blocks(lines))

    def _begin(self, titles: int, lines: list[str]) -> None:
        """Write the first checkpoint, placed after the `titles` and before the `lines` that have come."""
        position = self.place.position
        if isinstance(self.source, Path):
            with self.source.open("rb") as file:
                self.place.position = sum(len(file.readline()) for _ in range(titles))
        self._save()
        self.place.position = position
        if self.place.piped:
            self._spool().write_bytes("".join(f"{line}\n" for line in lines).encode())
