"""Follow a growing table, in constant memory, so that a run killed at any moment can be resumed.

The checkpoint holds the trackers at one place in the input. What came after it is read again: from the file,
or from a spool in which standard input is kept until the next checkpoint.
"""

import time
from collections.abc import Callable, Iterator
from dataclasses import asdict
from pathlib import Path
from typing import BinaryIO

from driftline.errors import AnalysisError, InputError, os_errors
from driftline.notices import Notice
from driftline.records.chunks import POLL, TextFeed
from driftline.records.text import decode
from driftline.workflows.inputs.blocks import Block
from driftline.workflows.inputs.live import HEAD_LINES, Place, TableSource, skipped_rows
from driftline.workflows.inputs.sources import locate
from driftline.workflows.job import Job
from driftline.workflows.results.lock import holding
from driftline.workflows.slips.results import with_slips
from driftline.workflows.tracking import checkpoint
from driftline.workflows.tracking.history import TrackLog
from driftline.workflows.tracking.journal import Journal
from driftline.workflows.tracking.result import LiveNotice, TrackResult
from driftline.workflows.tracking.session import Session, check_live

JOURNAL, CHECKPOINT = "track.jsonl", "checkpoint.jsonl"
_CHECKPOINT_SECONDS = 5.0
_NOTICE_SECONDS = 60.0
_UNCHECKED = Notice(
    "unchecked-sensors",
    "Live records are not checked for faulty sensors. Run 'identify' on a record to check them.",
)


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
        return _Follower(job, source, folder, echo).run(idle, stopped)


class _Follower:
    def __init__(self, job: Job, source: Path | BinaryIO, folder: Path, echo: Callable[[str], None]) -> None:
        self.job, self.source, self.folder = job, source, folder
        self.name = str(source) if isinstance(source, Path) else "standard input"
        self.table: TableSource | None = None
        self.session: Session | None = None
        self.place = Place(piped=not isinstance(source, Path))
        saved = checkpoint.load(folder / CHECKPOINT, job) if (folder / CHECKPOINT).exists() else None
        if saved is None and (folder / JOURNAL).exists() and (folder / JOURNAL).stat().st_size:
            raise InputError(f"{folder / JOURNAL} exists without its checkpoint. Choose another folder.")
        count, size = saved["journal"] if saved else (0, 0)
        self.journal = Journal(folder / JOURNAL, count, size, echo)
        if saved is not None:
            self._check_source(Place(**saved["place"]))
            self.place = Place(**saved["place"])
            checkpoint.restore(self._open().lanes, saved)
        # What a restarted stream may bring again: so many lines if it starts over, else the earlier times.
        self.repeated_lines: int | None = None
        self.catching_up = False

    def run(self, idle: float | None, stopped: Callable[[], bool]) -> TrackResult:
        place = self.place
        if place.piped and self.session is not None:
            spooled = self._spool().read_bytes().rpartition(b"\n")[0] if self._spool().exists() else b""
            self._take(_split(spooled))
            self._save()
            self.catching_up = True
        lines = TextFeed(self.source, place.position)
        came = saved = time.monotonic()
        while not (stopped() or lines.ended):
            if data := lines.read():
                fresh = self._fresh(_split(data))
                if place.piped and self.session is not None:
                    with self._spool().open("ab") as spool:
                        spool.write("".join(f"{line}\n" for line in fresh).encode())
                place.position = 0 if place.piped else lines.position
                self._take(fresh)
                came = time.monotonic()
                if self.session is not None and came - saved > _CHECKPOINT_SECONDS:
                    self._save()
                    saved = came
            elif idle is not None and time.monotonic() - came >= idle:
                break
            elif not place.piped:
                time.sleep(POLL)
        if self.session is None:
            raise AnalysisError(f"Only {len(place.head)} lines came from {self.name}: too few to track.")
        # A run that may go on leaves the choice of lanes open, but keeps no change back.
        if lines.ended or any(one.type == "change" for one in self.session.lanes.held):
            self.journal.write(self.session.lanes.settle())
        self._save()
        histories = TrackLog(self.session.lanes)
        histories.add(self.journal.messages())
        return with_slips(histories.result(self.job, {}, None), self.job)

    def _check_source(self, saved: Place) -> None:
        """Raise InputError unless the input is that of the checkpoint."""
        same = saved.piped == self.place.piped
        if same and isinstance(self.source, Path):
            with self.source.open("rb") as file:
                same = _split(b"".join(file.readline() for _ in saved.head)) == saved.head
        if not same:
            raise InputError(
                f"The checkpoint in {self.folder} was made from other input than {self.name}. Give that "
                "input, or choose another folder."
            )

    def _open(self) -> Session:
        self.table = TableSource.of(self.job, self.place, self.name)
        self.session = Session(self.job, self.table)
        return self.session

    def _spool(self) -> Path:
        return self.folder / f".spool-{self.place.spool % 2}"

    def _save(self) -> None:
        assert self.session is not None
        spent = self._spool()
        self.place.spool += 1
        self._spool().unlink(missing_ok=True)
        self.journal.flush()
        journal = self.journal.count, self.journal.size
        checkpoint.save(
            self.folder / CHECKPOINT, self.job, self.session.lanes, place=asdict(self.place), journal=journal
        )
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
            self._feed(self.table.blocks(lines))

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

    def _feed(self, blocks: Iterator[Block]) -> None:
        session = self.session
        assert session is not None
        if self.place.lines == 0:
            self.journal.write(LiveNotice(time=0, **vars(one)) for one in [*session.notices, _UNCHECKED])
        for block in blocks:
            for notice in block.notices:
                self._notice(notice)
            if block.lost:
                self.journal.write(session.skip(block.lost))
            self.journal.write(session.feed(block.samples))

    def _notice(self, notice: Notice) -> None:
        """Warn of a flaw in the input, at most once a minute of record."""
        assert self.session is not None
        now = self.session.time
        if self.place.noticed is None or now - self.place.noticed >= _NOTICE_SECONDS:
            self.place.noticed = now
            self.journal.write([LiveNotice(time=now, **vars(notice))])


def _split(data: bytes) -> list[str]:
    return [line.decode() if line.isascii() else decode(line) for line in data.splitlines()]
