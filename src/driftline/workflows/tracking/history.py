"""Gather the messages of a run into its result."""

from array import array
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from itertools import compress

import numpy as np

from driftline._arrays import Array, frozen
from driftline.errors import AnalysisError
from driftline.notices import Notice, Notices, reworded
from driftline.workflows.identify.outliers import outlier_notices
from driftline.workflows.inputs.findings import keeping_findings
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Estimate, SensorScore, heading
from driftline.workflows.tracking.lane import Lane, View
from driftline.workflows.tracking.lanes import Lanes
from driftline.workflows.tracking.result import (
    TWIST,
    Change,
    LiveNotice,
    Loss,
    Message,
    Part,
    Reading,
    Track,
    TrackResult,
)

_MOST_ROWS = 200_000
_MOST_NOTICES = 20
_LEAST_FOLLOWED = 0.6
_POOR_MISFIT = 0.1


class LaneLog:
    """The rows and changes of one direction. Beyond a day or so of rows, every other one is dropped."""

    def __init__(self) -> None:
        self.changes: list[Change] = []
        self.last: Reading | None = None
        self._numbers, self._seen, self._stride = array("d"), 0, 1

    def add(self, message: Reading | Change) -> None:
        """Keep a message."""
        if isinstance(message, Change):
            self.changes.append(message)
            return
        self.last = message
        if self._seen % self._stride == 0:
            estimates = _columns(message).values()
            row = [message.time, *(one.value for one in estimates)]
            row += [limit for one in estimates for limit in (one.low, one.high)] + [message.informed]
            row += _observed(message).values()
            self._numbers.extend(row)
            if len(self._numbers) > _MOST_ROWS * len(row):
                kept = np.reshape(self._numbers, (-1, len(row)))[::2].tobytes()
                self._numbers, self._stride = array("d", kept), 2 * self._stride
        self._seen += 1

    def table(self) -> dict[str, Array]:
        """Return the columns of the lane's CSV file."""
        assert self.last is not None
        names = list(_columns(self.last))
        names = ["time", *names, *(f"{name}_{end}" for name in names for end in ("low", "high")), "informed"]
        names += _observed(self.last)
        return dict(zip(names, frozen(np.array(self._numbers).reshape(-1, len(names))).T, strict=True))


class TrackLog:
    """The histories of all lanes, and the notices that came with them."""

    def __init__(self, lanes: Lanes) -> None:
        self.lanes = lanes
        self._logs: defaultdict[tuple[str, str], LaneLog] = defaultdict(LaneLog)
        self.notices = Notices()

    def add(self, messages: Iterable[Message]) -> None:
        """Keep messages."""
        for message in messages:
            if not isinstance(message, LiveNotice):
                self._logs[message.structure, message.direction].add(message)
            elif len(self.notices) < _MOST_NOTICES:
                self.notices.append(Notice(message.code, message.text, message.sensors, message.severity))

    def result(self, job: Job, checksums: dict[str, str], start: str | None) -> TrackResult:
        """Return the result so far, or raise AnalysisError if nothing could be tracked."""
        tracks: list[Track] = []
        notices, assumed = Notices(), Notices()
        self.add(self.lanes.settle())
        for lane in self.lanes.active:
            for view in lane.views:
                history, label = self._logs[lane.kind, view.direction], ""
                if len(self.lanes.active) > 1:
                    label = f"{lane.kind.capitalize()}, {view.direction} direction: "
                if history.last is None:
                    notices.add("direction-left-out", f"{label}no model was found, so it was NOT tracked.")
                    continue
                tracks.append(_track(job, view, history, tracks))
                if view.motion == 0:
                    notices += reworded(_notices(lane, tracks[-1]), label)
                    assumed += [notice for notice in lane.assumed if notice.code != "assumed-heights"]
                notices += reworded(outlier_notices(tracks[-1]), label)
        if (left_out := self.lanes.left_out) and all(one.code != left_out.code for one in self.notices):
            notices.append(left_out)
        if not tracks:
            error = (
                "No model explains any part of the records, so there is nothing to track. They must hold at "
                "least three cycles of the first mode under shaking of the base. Check that the sensors "
                "belong to one structure, point the same way and share a clock."
            )
            with keeping_findings(self.notices):
                raise AnalysisError(error)
        return TrackResult(
            **heading("track", job),
            notices=[*notices, *self.notices, *assumed],
            checksums=checksums,
            start=start,
            tracks=[track for track in tracks if track.direction != TWIST],
            twist=next((track for track in tracks if track.direction == TWIST), None),
        )


def _columns(reading: Reading) -> dict[str, Estimate]:
    columns = {
        f"{name}_{number}": estimate
        for name in ("frequency", "stiffness", "vs")
        for number, estimate in enumerate(getattr(reading, name), start=1)
    }
    return columns | ({"mean_vs": reading.mean_vs} if reading.mean_vs else {})


def _observed(reading: Reading) -> dict[str, float]:
    return {
        f"{name}_{number}": np.nan if value is None else value
        for name in ("displacement", "velocity", "peak_drift")
        for number, value in enumerate(getattr(reading, name), start=1)
    }


def _track(job: Job, view: View, history: LaneLog, earlier: list[Track]) -> Track:
    lane, last, table = view.lane, history.last, history.table()
    assert last is not None
    tracker, structure = lane.tracker, lane.structure
    state = tracker.state
    changes, net = _outcome(view, history.changes)
    # The first rows rest on part of a window.
    informed = max(table["time"][np.argmax(table["informed"])], tracker.time(state.baseline))
    half_window = 0.5 * tracker.window() * lane.observations.dt
    settled = np.flatnonzero(table["time"] <= informed + half_window)[-1]
    value, low, high = (table[f"frequency_1{end}"][settled] for end in ("", "_low", "_high"))
    if net and lane.tracker.model.structure.model == "frame" and len(net.storeys) == len(structure.mass):
        ratio = lane.published.frequency_ratio if lane.published else last.frequency[0].value / value
        net = _with_frequency_fall(net, ratio)
    parts = [
        Part(number=part + 1, value=estimate, loss=_loss_since_start(view, part))
        for part, estimate in enumerate(last.stiffness or last.vs)
    ]
    suffix = "_site" * bool(earlier and earlier[0].structure != lane.kind)
    suffix += f"_{view.direction}" * any(track.structure == lane.kind for track in earlier)
    depths = np.cumsum([0, *structure.thickness @ structure.membership])
    return Track(
        structure=lane.kind,
        direction=view.direction,
        azimuth=view.azimuth,
        file=f"track{suffix}.csv",
        per_unit_mass=lane.kind == "building" and job.building is not None and job.building.mass is None,
        boundaries=depths.round(9).tolist() if structure.is_site else [],
        start=tracker.time(state.baseline),
        last_informed=tracker.time(state.informed),
        end=last.time,
        first_frequency_at_start=Estimate(value=value, low=low, high=high),
        first_frequency_at_end=last.frequency[0],
        parts=parts,
        isolated=[cell + 1 for cell in structure.isolated],
        changes=changes,
        net_change=net,
        sensors=_sensors(view),
        details={
            "Method": lane.method or "short-window likelihood with a test for jumps; every sensor noisy",
            "Window at the end": f"{tracker.window() * lane.observations.dt:.2g} s",
            "Misfit near the first mode at the end": f"{100 * state.misfit:.1f} % of the RMS",
        },
        table=table,
    )


def _with_frequency_fall(net: Loss, ratio: float) -> Loss:
    """Return a whole frame's loss, raised to that which the `ratio` of its first frequencies shows.

    Where a real frame yields, its joints and footing take up part of the loss, and its storeys understate it.
    """
    loss, implied = net.loss, 1 - ratio**2
    if not 0 < loss.high < implied:
        return net
    high = 1 - ratio**2 * (1 - loss.high) / (1 - loss.value)
    return net.model_copy(update={"loss": Estimate(value=implied, low=loss.low, high=high)})


def _loss_since_start(view: View, part: int) -> Estimate:
    if view.lane.structure.unknown[part] < 0:
        return Estimate(value=0, low=0, high=0)
    return view.loss(view.lane.tracker.since_start([part], view.motion)[0]).loss


def _outcome(view: View, declared: list[Change]) -> tuple[list[Change], Loss | None]:
    """Return the changes, each marked as lasting or not, and any net change since the start."""
    tracker, changes, parts = view.lane.tracker, [], set()
    for change in declared:
        own = [number - 1 for number in change.storeys + change.layers]
        shift, persists = tracker.since_start(own, view.motion)
        recovery = tracker.began_in_shaking and change.loss.value < 0
        lasting = persists and shift.size * change.loss.value < 0 and not recovery
        changes.append(change.model_copy(update={"lasting": lasting}))
        parts |= set(own) if lasting else set()
    found, lasted = tracker.net_change(view.motion), [change for change in changes if change.lasting]
    if found and found.size > 0 and tracker.began_in_shaking:
        found = None
    if not lasted or (found and found.placed):
        return changes, view.loss(found) if found else None
    net = view.loss(tracker.since_start(sorted(parts | set(found.parts if found else [])), view.motion)[0])
    same = len(lasted) == 1 and (lasted[0].storeys, lasted[0].layers) == (net.storeys, net.layers)
    placed = len(net.storeys + net.layers) == len(parts) and all(change.placed for change in lasted)
    alone = lasted[0].loss_if_one if same else None
    return changes, net.model_copy(update={"placed": placed, "loss_if_one": alone})


def _sensors(view: View) -> list[SensorScore]:
    lane = view.lane
    errors = (np.sqrt(misfit / total) if total else None for misfit, total in lane.tracker.state.squares.T)
    scores = [
        SensorScore(**vars(replace(station, used=fitted)), error=next(errors) if fitted else None)
        for station, fitted in zip(lane.observations.stations, lane.fitted, strict=True)
    ]
    return list(compress(scores, view.sensors))


def _notices(lane: Lane, track: Track) -> list[Notice]:
    """Return what a reader must know before relying on the list of changes."""
    state, notices = lane.tracker.state, Notices()
    if state.candidate is not None:
        notices.add(
            "change-suspected",
            f"The record ends while a change near {lane.tracker.time(state.candidate.noticed):g} s is "
            "still only suspected. A longer record would settle it.",
        )
    if state.informed_energy < _LEAST_FOLLOWED * state.energy:
        notices.add(
            "not-followed",
            f"Only {100 * state.informed_energy / state.energy:.0f} % of the shaking could be followed. "
            "A change during the rest may have been missed, or its time may be wrong.",
        )
    if track.start - state.offset > 5:
        notices.add(
            "not-followed",
            f"Changes are measured from {track.start:g} s, as the motion before shows too little. "
            "An earlier one cannot be seen.",
        )
    if (
        lane.tracker.began_in_shaking
        and track.first_frequency_at_end.low > track.first_frequency_at_start.value
    ):
        notices.add(
            "not-followed",
            "The first state that could be followed lies in strong shaking, which softens a structure. The "
            "rise since then is recovery, and a loss against the state before the shaking cannot be seen.",
        )
    if track.end - track.last_informed > 5:
        notices.add(
            "not-followed",
            f"The records show nothing after {track.last_informed:g} s: later rows repeat that state.",
        )
    if state.misfit > _POOR_MISFIT:
        notices.add(
            "coarse-tracking",
            f"The model misses {100 * state.misfit:.0f} % of the motion near the first mode, so only large "
            "changes can be declared: see the intervals of the losses.",
        )
    return notices
