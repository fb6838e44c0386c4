"""Follow SeedLink or growing miniSEED. What followed the checkpoint is read again from the spool."""

import logging
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from driftline._text import printable
from driftline.errors import AnalysisError, os_errors
from driftline.notices import Notice
from driftline.records.channel import iso_date
from driftline.workflows.inputs.blocks import Block
from driftline.workflows.inputs.stream import Stream, StreamSource, open_stream
from driftline.workflows.job import Job
from driftline.workflows.results.lock import holding
from driftline.workflows.tracking.follower import CHECKPOINT_SECONDS, Follower
from driftline.workflows.tracking.result import TrackResult
from driftline.workflows.tracking.session import check_live

SPOOL = "track.sqlite"
# Samples are taken 2 s at a time. A spike or a flat top shows against the s before and after them.
_STRIDE, _BEFORE, _AFTER = 2.0, 8.0, 1.0


def follow_packets(
    job: Job, folder: Path, echo: Callable[[str], None], idle: float | None, stopped: Callable[[], bool]
) -> TrackResult:
    """Do as `follow` does, with the packets of the server or the files that the job names."""
    check_live(job)
    failure = f"{folder} or the followed input cannot be used"
    with (
        holding(folder, nested=False),
        os_errors(failure, "Put that right, and resume."),
        open_stream(job, folder / SPOOL) as stream,
    ):
        return _PacketFollower(job, stream, Follower(job, folder, echo)).run(idle, stopped)


class _PacketFollower:
    def __init__(self, job: Job, stream: Stream, follower: Follower) -> None:
        self.job, self.stream, self.follower = job, stream, follower
        self.source: StreamSource | None = None
        self.origin, self.row, self.saved_at = 0.0, 0, time.monotonic()
        if follower.saved is not None:
            place = follower.saved.get("packets", {})
            if place.get("codes") != stream.codes:
                raise follower.other_input(stream.name)
            self.origin, self.row, follower.noticed = place["origin"], place["row"], place["noticed"]
            self.source = StreamSource(stream, self.origin + place["seconds"])
            follower.open(self.source.whole)

    def run(self, idle: float | None, stopped: Callable[[], bool]) -> TrackResult:
        stream, ending = self.stream, False
        while not (stopped() or ending):
            # These depend on the moment, and the journal holds only what a resumed run would write again.
            for notice in stream.poll():
                logging.getLogger("driftline").warning("%s", printable(notice.text))
            if ending := stream.is_idle(idle):
                stream.spool.flush()
            if self.source is None and stream.spool.origin is not None:
                self.origin = stream.spool.origin
                self.source = StreamSource(stream, self.origin)
                self.follower.open(self.source.whole)
                self._save()
            while self.source is not None and not stopped() and (block := self._next(self.source)):
                self.follower.feed([block])
                self.row += block.lost + len(block.samples)
                if time.monotonic() - self.saved_at > CHECKPOINT_SECONDS:
                    self._save()
        if self.source is None:
            raise AnalysisError(f"No samples of the job's channels came from {stream.name}.")
        self.follower.settle(ended=False)
        self._save()
        return self.follower.result(iso_date(self.origin))

    def _next(self, source: StreamSource) -> Block | None:
        """Return the next stride that has samples, if it is settled."""
        spool, dt = self.stream.spool, source.whole.dt
        size = max(round(_STRIDE / dt), 1)
        lost = int((spool.next_sample(self.origin + self.row * dt) - self.origin) / dt - self.row)
        lost = max(lost, 0) // size * size
        rows = range(self.row + lost, self.row + lost + size)
        if self.origin + rows.stop * dt + _AFTER > spool.settled:
            return None
        block = source.block(self.origin, rows, self.job.analysis.repairs, _BEFORE, _AFTER)
        # A sensor that is stuck for longer than the samples at hand would read as a floor at rest.
        stuck = (block.samples == block.samples[0]).all(axis=0) & self.job.analysis.repairs
        gap = [Notice("gaps", f"Nothing came for {lost * dt:.0f} s.")] * bool(lost)
        return replace(
            block, samples=np.where(stuck, np.nan, block.samples), notices=[*gap, *block.notices], lost=lost
        )

    def _save(self) -> None:
        assert self.source is not None
        origin, seconds = self.origin, self.row * self.source.whole.dt
        place = {"codes": self.stream.codes, "origin": origin, "row": self.row, "seconds": seconds}
        self.follower.save(packets=place | {"noticed": self.follower.noticed})
        self.stream.spool.forget(origin + seconds - 2 * _BEFORE)
        self.saved_at = time.monotonic()
