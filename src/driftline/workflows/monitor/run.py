"""Step through a stream a second at a time, so that a run killed at any moment can be resumed.

The settled record never changes, so a resumed run meets the same events from its stored state on. The journal
says which of them have been assessed.
"""

import math
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from driftline.errors import AnalysisError, InputError, os_errors
from driftline.methods.registry import find_method
from driftline.notices import Notice, reworded
from driftline.workflows.inputs.conditioning import Conditioner
from driftline.workflows.inputs.health import CHECKED_SECONDS
from driftline.workflows.inputs.loading import loading_of
from driftline.workflows.inputs.stations import base_depth
from driftline.workflows.inputs.stream import Stream, StreamSource, open_stream
from driftline.workflows.job import Job, Load
from driftline.workflows.job.live import MonitorTable
from driftline.workflows.monitor import thresholds as limit
from driftline.workflows.monitor.assess import Assessor, Commands, cause_of, name_of
from driftline.workflows.monitor.health import Health
from driftline.workflows.monitor.journal import Journal
from driftline.workflows.monitor.program import command_of, tell
from driftline.workflows.monitor.result import Ambient, MonitorState, Triggered, Trouble, date_of
from driftline.workflows.monitor.standing import in_words, standing_verdict
from driftline.workflows.monitor.trigger import Trigger
from driftline.workflows.results.lock import holding
from driftline.workflows.results.schema import heading
from driftline.workflows.slips.inputs import job_slips

JOURNAL, SPOOL = "monitor.jsonl", "monitor.sqlite"
_PAGE_SECONDS = 60.0
_PAST_SECONDS = 86400.0  # for which the page shows a trouble that is over
_AMBIENT_MODES = 6  # two of each sway and of twist


def monitor(
    job: Job,
    folder: Path,
    commands: Commands,
    echo: Callable[[str], None],
    idle: float | None,
    stopped: Callable[[], bool],
) -> MonitorState:
    """Watch until nothing has come for `idle` seconds or `stopped` says so, and return the state."""
    if job.load.file or job.load.kind == "force":
        raise InputError(
            "The monitor assesses shaking of the ground, and takes no record in [load]. Remove it."
        )
    # A mistake in the job must show now, and not in the first earthquake.
    find_method(job.analysis.method, loading_of(job, None))
    program, assessor = command_of(job), Assessor(job, folder, commands)
    with (
        holding(folder, nested=False),
        os_errors(f"{folder} or the watched input cannot be used", "Put that right, and start again."),
        open_stream(job, folder / SPOOL) as stream,
    ):
        return _Monitor(job, folder, stream, commands, assessor, program, echo).run(idle, stopped)


class _Monitor:
    """`now` is the whole second up to which the record has been seen, and no event is open since `quiet`."""

    def __init__(
        self,
        job: Job,
        folder: Path,
        stream: Stream,
        commands: Commands,
        assessor: Assessor,
        program: list[str],
        echo: Callable[[str], None],
    ) -> None:
        self.job, self.folder, self.stream, self.settings = job, folder, stream, job.monitor or MonitorTable()
        self.commands, self.assessor, self.program = commands, assessor, program
        stored = stream.spool.notes("monitor").get("state", {})
        self.journal = Journal(folder / JOURNAL, stored.get("lines", 0), echo)
        self.now, self.quiet, self.surveyed = (stored.get(key, 0) for key in ("now", "quiet", "surveyed"))
        same = stored.get("codes") == stream.codes
        self.trigger = Trigger.from_stored(stored["trigger"]) if same else Trigger.of(len(stream.codes))
        if stored and not same and (age := stored["trigger"]["age"]):
            self.now -= age + math.ceil(self.settings.before)  # other sensors must find the open event anew
        self.health = Health(job, stored["health"] if same else {})
        self.bases = np.array([one.level == 0 or one.depth == base_depth(job) for one in job.sensor])
        self.source: StreamSource | None = None
        self.troubles: dict[str, Notice] = {}  # of the source and the program, by code
        self.troubled_at: dict[str, float] = {}
        self.shown_at = -math.inf

    def run(self, idle: float | None, stopped: Callable[[], bool]) -> MonitorState:
        stream, spool, ending = self.stream, self.stream.spool, False
        while not (stopped() or ending):
            self._listen()
            ending = stream.is_idle(idle)
            if abandoned := ending or (self.trigger.age > 0 and stream.is_idle(limit.ABANDONED)):
                spool.flush()
            if spool.origin is not None:
                before = self.now = self.now or math.ceil(spool.origin)
                self.quiet = self.quiet or self.now
                if self.source is None:
                    self.source = StreamSource(stream, self.now)
                    Conditioner(self.job, self.source.whole)  # refuses sensors that cannot be oriented
                while self.now + 1 <= spool.settled and not stopped():
                    self._step(self.source)
                if abandoned and self.trigger.age and not stopped():
                    self._assess(resumable=True)
                if self.now > before:
                    self._save()
            if time.monotonic() - self.shown_at > _PAGE_SECONDS:
                self._show(running=True)
        state = self._show(running=False)
        if ending and spool.origin is None:
            raise AnalysisError(f"No samples of the job's channels came from {stream.name}.")
        return state

    def _listen(self) -> None:
        """Take in packets, and tell when the source fails and when it is back."""
        stream, code = self.stream, "stream-interrupted"
        notices, silent = stream.poll(), stream.silence > limit.SILENCE
        if not stream.silence and (trouble := self.troubles.pop(code, None)):
            self.journal.write(Trouble(type="recovered", time=date_of(time.time()), **vars(trouble)))
        if silent and code not in self.troubles:
            notices.append(Notice(code, f"Nothing has come from {stream.name} for {stream.silence:.0f} s."))
        for notice in notices:
            self._warn(notice)

    def _warn(self, notice: Notice, when: float | None = None) -> None:
        """Tell a trouble of the time `when` in the record, or else of this moment."""
        self.troubled_at[notice.code], date = time.monotonic(), date_of(when or time.time())
        self.journal.write(Trouble(time=date, **vars(notice)))
        (self.troubles[notice.code],) = reworded([notice], f"At {in_words(date)}: ")
        self.shown_at = -math.inf

    def _step(self, source: StreamSource) -> None:
        """Take the next second, or pass over a stretch that no sensor has."""
        trigger = self.trigger
        resumes = math.floor(self.stream.spool.next_sample(self.now))
        if resumes > self.now + CHECKED_SECONDS and not trigger.age:
            between = f"from {in_words(date_of(self.now))} to {in_words(date_of(resumes))}"
            text = f"No sensor has samples {between}. An event then would have been missed."
            self._warn(Notice("gaps", text), resumes)
            self.now = self.quiet = resumes
            return
        records = self.stream.cut(self.now, self.now + 1)
        trigger.step([one.values for one in records], self.bases, self.settings.trigger)
        self.now += 1
        if trigger.age == limit.PERSISTENCE:
            self.journal.write(Triggered(time=date_of(self.now - trigger.age)))
            self.shown_at = -math.inf
        elif trigger.over or trigger.age >= self.settings.longest:
            self._assess(resumable=False)
        elif not (trigger.age or trigger.raised):
            if self.now % CHECKED_SECONDS == 0 and self.now - self.quiet >= CHECKED_SECONDS:
                for line in self.health.check(source, self.now):
                    self.journal.write(line)
            if self.now - max(self.quiet, self.surveyed) >= self.settings.ambient:
                self._survey()

    def _assess(self, resumable: bool) -> None:
        """Assess the open event unless that was done. Then tell the program, which a kill may have cut."""
        trigger, journal = self.trigger, self.journal
        onset = self.now - trigger.age
        if name_of(onset) not in journal.events:
            start = max(onset - self.settings.before, math.ceil(self.stream.spool.origin or 0))
            cut_off, earlier = not trigger.over and trigger.strong, list(journal.events.values())
            journal.write(self.assessor.assess(self.stream, (start, onset, self.now), cut_off, earlier))
        trigger.close(resumable)
        self.quiet = self.now
        self._show(running=True)
        if self.program:
            self.troubles.pop("program-failed", None)
            if failure := tell(self.program, self.job, journal.events[name_of(onset)], self.folder):
                self._warn(failure)
        self._save()

    def _survey(self) -> None:
        """Find the modes in the quiet stretch that ends now."""
        records, frequencies, text = self.stream.cut(self.now - self.settings.ambient, self.now), [], ""
        with tempfile.TemporaryDirectory() as scratch:
            job = self.stream.write(Path(scratch), records).model_copy(update={"load": Load()})
            try:
                frequencies = self.commands.frequencies(job)[:_AMBIENT_MODES]
            except Exception as error:  # the watch for events must go on
                text = cause_of(error)
        self.journal.write(Ambient(time=date_of(self.now), frequencies=frequencies, text=text))
        self.surveyed = self.now
        self._save()

    def _save(self) -> None:
        state = {"now": self.now, "quiet": self.quiet, "surveyed": self.surveyed, "codes": self.stream.codes}
        state |= {"trigger": self.trigger.to_stored(), "health": self.health.to_stored()}
        self.stream.spool.note("monitor", {"state": state | {"lines": self.journal.count}})
        kept = max(self.settings.ambient, self.trigger.age + self.settings.before) + CHECKED_SECONDS
        self.stream.spool.forget(self.now - kept)

    def _show(self, running: bool) -> MonitorState:
        """Write the page and return the state."""
        for code in {"gaps", "late-packets", "damaged-file", "damaged-row"} & self.troubles.keys():
            if time.monotonic() - self.troubled_at[code] > _PAST_SECONDS:
                del self.troubles[code]
        events, origin = list(self.journal.events.values()), self.stream.spool.origin
        shaking = date_of(self.now - self.trigger.age) if self.trigger.age else None
        faults = [one for event in events[-1:] for one in event.notices if one.sensors]
        # The page may be shown to many, and a program's arguments may hold a password.
        job = self.job.model_copy(update={"monitor": self.settings.model_copy(update={"program": []})})
        state = MonitorState(
            **heading("monitor", job),
            checksums={},
            notices=[
                *job_slips(self.job),
                *self.troubles.values(),
                *self.health.notices,
                *reworded(faults, "In the last event: "),
            ],
            source=self.stream.name,
            running=running,
            updated=date_of(time.time()),
            end=None if origin is None else date_of(self.now),
            verdict=standing_verdict(events, self.settings.inspected, shaking),
            events=events,
            ambient=list(self.journal.ambient),
            sensors=self.health.sensors(self.source, faults) if self.source else [],
        )
        self.commands.save_state(state)
        self.shown_at = time.monotonic()
        return state
