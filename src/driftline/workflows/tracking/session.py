"""Track samples as they arrive: condition them, and feed every lane in step."""

import numpy as np
from threadpoolctl import ThreadpoolController

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.notices import Notice, Notices
from driftline.workflows.inputs.blocks import Block, Source
from driftline.workflows.inputs.conditioning import Conditioner, Mix
from driftline.workflows.inputs.stations import labels_of
from driftline.workflows.job import Job
from driftline.workflows.tracking.lane import Lane, hop_of
from driftline.workflows.tracking.lanes import Lanes
from driftline.workflows.tracking.published import published_method
from driftline.workflows.tracking.result import LiveNotice, Message

_LONGEST_GAP = 120.0  # s; the rest of a longer gap passes without rows
_PATIENCE = 60.0  # s
_LARGEST = 1e12


def check_live(job: Job) -> None:
    """Raise InputError if the job asks for what cannot be tracked live."""
    published_method(job)
    if job.analysis.window is not None:
        raise InputError("Live tracking takes every sample. Remove 'window' from [analysis].")
    if any(sensor.start is not None for sensor in job.sensor):
        raise InputError("Live tracking takes each row as one instant. Remove 'start' from the sensors.")
    labels_of(job)


class Session:
    """The lanes of a job whose samples come from `source`."""

    def __init__(self, job: Job, source: Source) -> None:
        self.dt, self._sensors = source.dt, len(source.traces)
        self._hop, self._threads = hop_of(job, self.dt), ThreadpoolController()
        self._conditioner = Conditioner(job, source)
        self.notices = Notices(self._conditioner.weights.notices)
        self.lanes = Lanes(job, self._conditioner.weights, self.notices)
        self._mixes = {lane: Mix(lane.observations.values) for lane in self.lanes.every}

    @property
    def time(self) -> float:
        """How much record has come, s."""
        tracker = self.lanes[0].tracker
        return tracker.time(tracker.state.received)

    def slips(self) -> list[LiveNotice]:
        """Return the notices of slips in the job or the step."""
        return [
            LiveNotice(time=0, **vars(one)) for one in self.notices if one.code.startswith("implausible-")
        ]

    def feed(self, samples: Array) -> list[Message]:
        """Take rows of shape (time, sensor) in the sensors' own units, and return the new messages."""
        oriented = self._conditioner.oriented(Block(np.where(np.abs(samples) < _LARGEST, samples, np.nan)))
        turned, first = {lane: self._mixes[lane].of(oriented) for lane in self.lanes.every}, 0
        messages: list[Message] = []
        with self._threads.limit(limits=1):
            while first < len(samples):
                count = self._hop - self.lanes[0].tracker.state.received % self._hop
                messages += self.lanes.feed(
                    {lane: one[first : first + count] for lane, one in turned.items()}
                )
                messages += [notice for lane in self.lanes.active for notice in self._waiting(lane)]
                first += count
        return messages

    def skip(self, count: int) -> list[Message]:
        """Let `count` samples pass that never came."""
        fed = min(count, round(_LONGEST_GAP / self.dt))
        messages = self.feed(np.full((fed, self._sensors), np.nan))
        for lane in self.lanes.every:
            lane.tracker.state.offset += (count - fed) * self.dt
        return messages

    def _waiting(self, lane: Lane) -> list[LiveNotice]:
        """Say, once each time, that a lane has seen nothing for a while."""
        state = lane.tracker.state
        if state.received - state.informed != np.ceil(_PATIENCE / self.dt / self._hop) * self._hop:
            return []
        which = f"'s {lane.views[0].direction} direction" * (len(lane.views) == 1)
        text = (
            f"The {lane.kind}{which} has shown no usable motion since "
            f"{lane.tracker.time(state.informed):g} s. If the base is shaking, check the sensors."
        )
        return [LiveNotice(time=lane.tracker.time(state.received), **vars(Notice("not-followed", text)))]
