"""Put the rows of a published method in place of the default tracker's."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from driftline._arrays import Array
from driftline.errors import InputError
from driftline.methods.outcome import Settings, Uncertain
from driftline.methods.papers.common.options import options_of
from driftline.methods.tracking.changes import Event
from driftline.methods.tracking.state import Row
from driftline.methods.tracking.tracker import RecursiveEstimator
from driftline.models.structure import Structure
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.workflows.job import Job
from driftline.workflows.tracking.result import LiveNotice

_FILTER_OPTIONS = "noise", "iteration", "passes", "weight"
# What each method is for, and the options that it takes when it tracks.
_PUBLISHED = {
    "building-ekf": ("building", _FILTER_OPTIONS),
    "decoupled-ekf": ("building", (*_FILTER_OPTIONS, "derivatives")),
    "spline-lif": ("building", ("window", "forgetting", "observer_gain")),
    "soil-dd1": ("site", _FILTER_OPTIONS),
}


def published_method(job: Job, kind: str | None = None) -> str | None:
    """Return the published method that the job names, if any, and if it is for this `kind` of structure."""
    name = job.analysis.method.strip().casefold()
    if name not in ("auto", "likelihood", *_PUBLISHED):
        raise InputError(
            f"Method '{job.analysis.method}' cannot track. Those that can are: auto, {', '.join(_PUBLISHED)}."
        )
    if name not in _PUBLISHED:
        Settings(options=job.analysis.options).only()
        if job.tracking.memory is not None:
            raise InputError(
                "[tracking]: 'memory' is for the published methods; the default sets its own. Remove it."
            )
        return None
    own, options = _PUBLISHED[name][0], _options(job, name)
    if getattr(job, own) is None:
        raise InputError(f"Method '{name}' is for a {own}, and the job has none. Remove 'method'.")
    if "forgetting" in options and job.tracking.memory is not None:
        raise InputError("'forgetting' and [tracking] 'memory' set the same thing. Remove one of them.")
    if options.keys() & {"passes", "weight"} and options.get("iteration") != "step":
        raise InputError(
            "Tracking takes the record once, so 'passes' and 'weight' need iteration = \"step\"."
        )
    return name if kind in (None, own) else None


def method_notice(method: str) -> Notice:
    """Return what a reader of this method's rows must know."""
    return Notice(
        "method-limit",
        f"The histories are those of '{method}', whose intervals count noise but not model error. The "
        "changes and the losses are the default tracker's, as the published method has no test for them.",
    )


def _options(job: Job, method: str) -> dict[str, Any]:
    return options_of(Settings(options=job.analysis.options), *_PUBLISHED[method][1])


class PublishedRows:
    """Feeds the default `tracker`, for the start, the changes, and the steps with usable motion."""

    def __init__(
        self,
        job: Job,
        method: str,
        structure: Structure,
        fitted: Observations,
        tracker: RecursiveEstimator,
        hop: int,
    ) -> None:
        from driftline.methods.papers.tracking import PublishedTracker  # compiles, so only if it is named

        self._tracker, self._hop = tracker, hop
        self.recursion = PublishedTracker(
            method, structure, fitted.stations, fitted.dt, job.tracking.memory, _options(job, method)
        )
        # Of the default tracker: when it was first informed, and its log first frequency then and now.
        self._default: dict[str, float] = {}

    @property
    def frequency_ratio(self) -> float:
        """The default tracker's first frequency now over that at its baseline, for the net loss."""
        return float(np.exp(self._default["latest"] - self._default["settled"]))

    @property
    def stored(self) -> dict[str, Any]:
        """All that it remembers, for `resume`."""
        return {"default": self._default, "method": self.recursion.stored}

    def resume(self, stored: dict[str, Any]) -> None:
        """Go on from what was `stored`."""
        self._default = stored["default"]
        self.recursion.resume(stored["method"])

    def feed(self, samples: Array) -> Iterator[tuple[Row, Array | None] | Event | LiveNotice]:
        """Yield each row with the observer's motion, if the method has one, and what else is found."""
        first, state = 0, self._tracker.state
        while first < len(samples):
            piece = samples[first : first + self._hop - state.received % self._hop]
            first, earlier = first + len(piece), state.samples
            if found := self._tracker.feed(piece):
                # The first rows go back over all that the tracker has kept.
                kept = earlier[len(earlier) - self._hop + len(piece) :] if self.recursion.begun else earlier
                yield from self._replaced(found, np.concatenate([kept, piece]))

    def _replaced(
        self, found: list[Row | Event], samples: Array
    ) -> Iterator[tuple[Row, Array | None] | Event | LiveNotice]:
        """Yield what was `found`, whose rows are a step apart and end with the `samples`."""
        rows = [one for one in found if isinstance(one, Row)]
        before, *blocks = np.split(samples, (len(samples) - self._hop * np.arange(len(rows), 0, -1)).clip(0))
        if not self.recursion.begun:
            self.recursion.begin(rows[0].log_value.value, samples)
            if len(before):
                self.recursion.take(before, learn=False)
        for one in found:
            if not isinstance(one, Row):
                yield one
                continue
            self._note(one)
            step = self.recursion.take(blocks.pop(0), one.informed)
            yield Row(one.time, self._frequency(step.log_value), step.log_value, step.informed), step.motion
            if step.trouble:
                text = (
                    f"'{self.recursion.method}' holds its values from {one.time:g} s until it can go on, as "
                    f"{step.trouble}. If that lasts, check the sensors, or use the default method."
                )
                yield LiveNotice(time=one.time, **vars(Notice("not-followed", text)))

    def _note(self, row: Row) -> None:
        """Keep the first frequency of a default row. The earliest rest on part of a window."""
        tracker, default = self._tracker, self._default
        default["latest"] = float(row.log_frequency.value[0])
        if row.informed:
            default.setdefault("informed", row.time)
        since = max(default.get("informed", row.time), tracker.time(tracker.state.baseline))
        if row.time <= since + tracker.time(tracker.window() / 2) - tracker.time(0):
            default["settled"] = default["latest"]

    def _frequency(self, parts: Uncertain) -> Uncertain:
        """Return the log frequencies of the job's model with these log values."""
        model = self._tracker.model
        gather, unknowns = np.linalg.pinv(model.spread), np.zeros(model.size)
        unknowns[model.values] = gather @ parts.value
        (logs,), (jacobian,) = model.frequencies(unknowns)
        return Uncertain(logs, jacobian[:, model.values] @ gather @ parts.deviation)
