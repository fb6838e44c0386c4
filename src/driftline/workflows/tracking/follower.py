"""What following any live input takes: the trackers, the sensor checks, the journal and the checkpoint."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.notices import Notice
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.health import CHECKED_SECONDS, bad_samples, faulty_sensors
from driftline.workflows.job import Job
from driftline.workflows.slips.results import with_slips
from driftline.workflows.tracking import checkpoint
from driftline.workflows.tracking.history import TrackLog
from driftline.workflows.tracking.journal import Journal
from driftline.workflows.tracking.result import LiveNotice, TrackResult
from driftline.workflows.tracking.session import Session

JOURNAL, CHECKPOINT = "track.jsonl", "checkpoint.jsonl"
CHECKPOINT_SECONDS = 5.0
_NOTICE_SECONDS = 60.0  # of record, between two notices of a flaw in the input
_REMINDER_SECONDS = 3600.0  # of record, before a sensor's fault is told again
_UNREPAIRED = Notice(
    "unchecked-sensors",
    "Live sensors are checked each minute. A wrong sign, gain, clock or level is reported, not corrected.",
)
_CONSEQUENCE = " That can look like a change of the structure, or hide one. Correct the sensor or the job."


class Follower:
    """A run in `folder`, which goes on from the checkpoint `saved` if there is one.

    `noticed` is the time of the last notice of a flaw, which the input stores with its own place.
    """

    def __init__(self, job: Job, folder: Path, echo: Callable[[str], None]) -> None:
        # Where the samples come from may change between runs, and is no part of the checkpoint's job.
        self._job, self._folder = job.model_copy(update={"stream": None, "monitor": None}), folder
        path = folder / CHECKPOINT
        self.saved = saved = checkpoint.load(path, self._job) if path.exists() else None
        if saved is None and (folder / JOURNAL).exists() and (folder / JOURNAL).stat().st_size:
            raise InputError(f"{folder / JOURNAL} exists without its checkpoint. Choose another folder.")
        count, size = saved["journal"] if saved else (0, 0)
        self._journal = Journal(folder / JOURNAL, count, size, echo)
        self.noticed: float | None = None

    def open(self, source: Source) -> None:
        """Make the trackers for this source, as the checkpoint has them."""
        self._source, self._session = source, Session(self._job, source)
        checks = (self.saved or {}).get("checks", {})
        self._unchecked: Array = checks.get("samples", np.empty((0, len(source.traces))))
        self._told: dict[str, float] = checks.get("told", {})
        # A checkpoint of an earlier release is followed by lines that were written without the checks.
        self._muted = self._journal.count + self._journal.ahead if self.saved and not checks else 0
        if self.saved is not None:
            checkpoint.restore(self._session.lanes, self.saved)

    def other_input(self, name: str) -> InputError:
        """Return the error for a checkpoint that is not of this input."""
        return InputError(
            f"The checkpoint in {self._folder} was made from other input than {name}. Give that input, or "
            "choose another folder."
        )

    def feed(self, blocks: Iterable[Block]) -> None:
        """Track and check the next samples."""
        session, journal, size = self._session, self._journal, round(CHECKED_SECONDS / self._source.dt)
        if journal.count == 0:
            journal.write(LiveNotice(time=0, **vars(one)) for one in [*session.notices, _UNREPAIRED])
        for block in blocks:
            for notice in block.notices:
                if self.noticed is None or session.time - self.noticed >= _NOTICE_SECONDS:
                    self.noticed = session.time
                    journal.write([LiveNotice(time=session.time, **vars(notice))])
            if block.lost:
                lost = np.full((min(block.lost, size), block.samples.shape[1]), np.nan)
                self._unchecked = np.vstack([self._unchecked, lost])
                if len(self._unchecked) >= size:
                    self._check()
                journal.write(session.skip(block.lost))
            samples = block.samples
            while len(samples):
                part, samples = np.split(samples, [size - len(self._unchecked)])
                journal.write(session.feed(part))
                self._unchecked = np.vstack([self._unchecked, part])
                if len(self._unchecked) == size:
                    self._check()

    def save(self, **place: Any) -> None:
        """Write the checkpoint, with the `place` in the input."""
        self._journal.flush()
        checkpoint.save(
            self._folder / CHECKPOINT,
            self._job,
            self._session.lanes,
            journal=(self._journal.count, self._journal.size),
            checks={"samples": self._unchecked, "told": self._told},
            **place,
        )

    def settle(self, ended: bool) -> None:
        """Write what was held back. A run that may go on leaves the choice of lanes open, but no change."""
        lanes = self._session.lanes
        if ended or any(one.type == "change" for one in lanes.held):
            self._journal.write(lanes.settle())

    def result(self, start: str | None = None) -> TrackResult:
        """Return the result of all runs so far, with the checks of the last, unfinished minute."""
        histories = TrackLog(self._session.lanes)
        histories.add(self._journal.messages())
        # A short rest of a longer record is mostly coda, in which sound sensors can seem to disagree.
        if len(self._unchecked) * self._source.dt > min(CHECKED_SECONDS, self._session.time) / 2:
            histories.add(self._faults())
        return with_slips(histories.result(self._job, {}, start), self._job)

    def _check(self) -> None:
        found, self._unchecked = self._faults(), self._unchecked[:0]
        if self._journal.count >= self._muted:
            self._journal.write(found)

    def _faults(self) -> list[LiveNotice]:
        """Return what is new among the faults of the samples since the last check."""
        now, source, fresh = self._session.time, self._source, []
        start = now - len(self._unchecked) * source.dt
        block = bad_samples(source, self._unchecked, start)
        lead = f"From {start:.0f} to {now:.0f} s: "
        faults = [
            replace(one, text=lead + one.text + _CONSEQUENCE, severity="danger")
            for one in faulty_sensors(self._job, source, block)
        ]
        for notice in (*block.notices, *faults):
            key = repr((notice.code, *notice.sensors))
            if key not in self._told or now - self._told[key] >= _REMINDER_SECONDS:
                self._told[key] = now
                fresh.append(LiveNotice(time=now, **vars(notice)))
        return fresh
