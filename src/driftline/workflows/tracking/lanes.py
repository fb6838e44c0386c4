"""Which lanes follow a job: one for each direction, or one for a building whose sensors show twist.

Whether that one can start shows only as the samples come. So the planar lanes run beside it at first, and
their messages are held back, to be dropped if it starts and given out if it does not.
"""

import math
from collections.abc import Mapping
from typing import get_args

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.tracking import thresholds as limit
from driftline.notices import Notice, Notices
from driftline.workflows.inputs.conditioning import why_set_aside
from driftline.workflows.inputs.measurements import Measurements
from driftline.workflows.inputs.spatial import spatial_structure
from driftline.workflows.job import Job
from driftline.workflows.tracking.lane import Lane, hop_of
from driftline.workflows.tracking.published import method_notice, published_method
from driftline.workflows.tracking.result import Change, Kind, LiveNotice, Message

_NO_START = "the floors twist too little at first, or no model with rigid floors fits them"


class Lanes:
    """The lanes of a job. Only the default tracker, and no published method, follows twist.

    Attributes
    ----------
    active : list of Lane
        Those whose messages are given out.
    spare : list of Lane
        The planar ones, while that in three dimensions has not started. Their messages are `held`.
    left_out : Notice or None
        Why twist that the sensors show is not followed.
    """

    def __init__(self, job: Job, measured: Measurements, notices: Notices) -> None:
        self.active = _planar(job, measured, notices)
        if published := published_method(job):
            notices.append(method_notice(published))
        self.spare: list[Lane] = []
        self.held: list[Message] = []
        self.left_out: Notice | None = None
        self._hop = hop_of(job, self[0].observations.dt)
        structure, limits = spatial_structure(job, measured.spatial)
        if structure is None or measured.spatial is None:
            if limits:
                self._leave_out(
                    "a model that twists takes no [site], 'fixed', 'groups', 'bounds', 'isolated' or "
                    "storey dashpots"
                )
        elif published:
            self._leave_out("this method has no twist")
        elif [lane.kind for lane in self.active] != ["building"] * len(measured.building):
            self._leave_out("each direction needs a sensor at the base and one above it")
        else:
            lane = Lane(job, "building", measured.building, measured.spatial, structure)
            lane.assumed += [one for one in limits if one.code == "plan-position"]
            self.active, self.spare = [lane], self.active
        notices += [self.left_out] if self.left_out else []

    def __getitem__(self, index: int) -> Lane:
        return self.active[index]

    @property
    def every(self) -> list[Lane]:
        """The lanes that take samples."""
        return self.active + self.spare

    def feed(self, samples: Mapping[Lane, Array]) -> list[Message]:
        """Take the same stretch of time for `every` lane, and return the messages that it completes."""
        messages: list[Message] = []
        first, count = 0, len(samples[self[0]])
        while first < count:
            step = self._hop - self[0].tracker.state.received % self._hop if self.spare else count
            rows, first = slice(first, first + step), first + step
            found: list[Message] = [one for lane in self.active for one in lane.feed(samples[lane][rows])]
            self.held += [one for lane in self.spare for one in lane.feed(samples[lane][rows])]
            started = bool(self[0].tracker.state.moments)
            if self.held and (self._too_late() if started else self._overdue()):
                found = self.settle()
            elif started:
                self.spare, self.held = [], []
            messages += found
        return messages

    def settle(self) -> list[Message]:
        """Go on with the planar lanes if they hold any messages back, and return those."""
        if not self.held:
            return []
        held, tracker = self.held, self[0].tracker
        notice = self.use_planar(_NO_START)
        return [LiveNotice(time=tracker.time(tracker.state.received), **vars(notice)), *held]

    def use_planar(self, reason: str = "the run was begun so") -> Notice:
        """Give up the lane in three dimensions, and return the notice of that."""
        self.active, self.spare, self.held = self.spare, [], []
        return self._leave_out(reason)

    def _too_late(self) -> bool:
        """Return whether a planar lane saw a change before the start in three dimensions could."""
        tracker = self[0].tracker
        jumps = (lane.tracker.state.candidate for lane in self.spare)
        times = [one.time for one in self.held if isinstance(one, Change)]
        times += [tracker.time(jump.noticed) for jump in jumps if jump]
        begun = min(lane.tracker.state.begun for lane in self.spare if lane.tracker.state.moments)
        later = tracker.state.begun > begun + tracker.window()
        return later and min(times, default=math.inf) < tracker.time(tracker.state.begun + tracker.window())

    def _overdue(self) -> bool:
        """Return whether a planar lane has been going for so long that the other will not start."""
        started = [lane.tracker for lane in self.spare if lane.tracker.state.moments]
        window = max(one.window() for one in started) * self[0].observations.dt
        return self.held[-1].time - self.held[0].time >= max(limit.PATIENCE, limit.PATIENT_WINDOWS * window)

    def _leave_out(self, reason: str) -> Notice:
        self.left_out = Notice(
            "twist-left-out",
            f"The sensors can show twist, but each direction was tracked by itself: {reason}. Twist can then "
            "look like a change of stiffness, and a loss of torsional stiffness is not seen.",
        )
        return self.left_out


def _planar(job: Job, measurements: Measurements, notices: Notices) -> list[Lane]:
    """Return a lane for each direction that can be tracked. Raise AnalysisError if a structure has none."""
    lanes: list[Lane] = []
    for kind in get_args(Kind):
        directions, failures = getattr(measurements, kind), []
        for direction in directions:
            try:
                lanes.append(Lane(job, kind, [direction], direction.observations))
            except AnalysisError as error:
                failures.append(error)
                notices.add(
                    "direction-left-out", f"The {kind}'s {direction.name} direction is not tracked. {error}"
                )
        if failures and len(failures) == len(directions):
            lost = [one.name for each in directions for one in each.observations.stations if not one.used]
            raise AnalysisError(f"{failures[-1]} {why_set_aside(lost, measurements.notices)}".strip())
    return lanes
