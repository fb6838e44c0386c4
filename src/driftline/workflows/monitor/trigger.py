"""Find where events begin and end, from each sensor's level in each second against its own background.

An event begins when the base and half of the sensors rise together. Wind lifts only the upper floors, and
a knock only one sensor. A far larger rise of half of the sensors needs no base, which may have failed.
"""

from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np

from driftline._arrays import Array
from driftline.workflows.monitor import thresholds as limit


@dataclass
class Trigger:
    """The state after the seconds so far. Each array has a value for each sensor, in its own unit.

    Attributes
    ----------
    background, counted : ndarray
        The mean level between events, and how many seconds it rests on.
    coda : ndarray
        The least that the envelope has been since the last event. A new one must stand out from it too.
    recent : ndarray, shape (second, sensor)
        The last levels.
    peak : ndarray
        The largest level of the open event.
    raised, calm, age : int
        Seconds in a row above the trigger; quiet ones in the open event; and all of its seconds, or 0.
    """

    background: Array
    counted: Array
    coda: Array
    recent: Array
    peak: Array
    raised: int = 0
    calm: int = 0
    age: int = 0

    @classmethod
    def of(cls, sensors: int) -> Self:
        """Return the state before any sample."""
        background, counted, coda, peak = np.zeros((4, sensors))
        return cls(background, counted, coda, np.zeros((limit.ENVELOPE, sensors)), peak)

    @classmethod
    def from_stored(cls, stored: dict[str, Any]) -> Self:
        """Undo `to_stored`."""
        values: dict[str, Any] = {
            key: np.array(one) if isinstance(one, list) else one for key, one in stored.items()
        }
        return cls(**values)

    def to_stored(self) -> dict[str, Any]:
        """Return the state as JSON values."""
        return {one.name: np.asarray(getattr(self, one.name)).tolist() for one in fields(self)}

    @property
    def over(self) -> bool:
        """Whether the open event has died down."""
        return self.calm >= limit.LULL

    @property
    def strong(self) -> bool:
        """Whether the last seconds of the open event were still near its peak."""
        moved = self.peak > 0
        return bool(np.median(self.recent.max(axis=0)[moved] / self.peak[moved]) > limit.UNFINISHED)

    def step(self, records: list[Array], bases: Array, ratio: float) -> None:
        """Take each sensor's next second. `bases` marks those at the base, and `ratio` is the trigger's."""
        level, resolution = np.transpose([_level(values) for values in records])
        heard, live = np.isfinite(level), level > 0
        level = np.where(live, level, 0.0)
        if live.any():
            self.recent = np.vstack([self.recent[1:], level])
        reference = np.maximum.reduce([self.background, self.coda, resolution])
        if self.age:
            self.age, self.peak = self.age + 1, np.maximum(self.peak, level)
            loud = level > np.maximum(limit.QUIET * reference, limit.CODA * self.peak)
            self.calm = 0 if not heard.any() or 2 * loud.sum() > live.sum() else self.calm + 1
            return
        voting = live & (self.counted >= limit.WARM_UP)
        rise = np.divide(level, reference, out=np.zeros(len(level)), where=voting)
        needed = max(voting.sum() / 2, min(len(level), 2))
        from_base = (rise[bases] > ratio).any() or not voting[bases].any()
        if (from_base and (rise > ratio).sum() >= needed) or (rise > ratio**2).sum() >= needed:
            self.raised += 1
            if self.raised == limit.PERSISTENCE:
                self.age, self.peak = self.raised, self.recent.max(axis=0)
            return
        # A sensor that is stuck keeps the background that it had, and so raises nothing when it comes back.
        learning = live | (heard & (self.background == 0))
        self.raised, self.counted = 0, np.minimum(self.counted + learning, limit.MEMORY)
        taken = np.where(
            voting, np.minimum(level, limit.QUIET * np.maximum(self.background, resolution)), level
        )
        self.background = self.background + learning * (taken - self.background) / self.counted.clip(1)
        self.coda = np.where(live, np.minimum(self.coda, self.recent.max(axis=0)), self.coda)

    def close(self, resumable: bool = False) -> None:
        """End the open event. If it is `resumable`, the rest of its strong shaking will be a new one."""
        if not (resumable and self.strong):
            self.coda = self.recent.max(axis=0)
        self.raised = self.calm = self.age = 0


def _level(values: Array) -> tuple[float, float]:
    """Return the standard deviation, and the least step between values: a coarse converter shows no less."""
    known = values[np.isfinite(values)]
    if len(known) < max(len(values) / 2, 2):
        return np.nan, 0.0
    steps = np.diff(np.unique(known))
    return (float(known.std()), float(steps.min())) if len(steps) else (0.0, 0.0)
