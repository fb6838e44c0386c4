"""The sensors along one axis of one structure, while they are checked against each other."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.notices import Notice
from driftline.records.align import bridge
from driftline.records.checks.pair import PairComparison, compare
from driftline.records.checks.repair import Repair, repaired, setting_aside
from driftline.records.trace import SensorArray, Trace, names_of, quoted

_LONGEST = 2**17  # samples: the strongest stretch of this length stands for a longer record


def strongest_stretch(traces: list[Trace]) -> slice:
    """Return the rows to compare: all of them, or the strongest part of a very long record."""
    count = len(traces[0].values)
    if count <= _LONGEST:
        return slice(0, count)
    size = _LONGEST // 8
    shares = []
    for trace in traces:
        energy = np.nan_to_num(trace.values[: count // size * size].reshape(-1, size).var(axis=1))
        shares.append(energy / (energy.sum() or 1))
    start = size * int(np.convolve(np.median(shares, axis=0), np.ones(8), "valid").argmax())
    return slice(start, start + _LONGEST)


def most_involved(conflicts: list[tuple[int, int]]) -> list[int]:
    """Return the sensors that take part in the most of these pairs."""
    counts = Counter(sensor for pair in conflicts for sensor in pair)
    return sorted(sensor for sensor, count in counts.items() if count == max(counts.values()))


class SensorSurvey:
    """The repairs that the checks have proposed so far, and a working copy of the traces with them made.

    Sensors are known by their index in `traces`.
    """

    def __init__(self, traces: list[Trace], array: SensorArray, dt: float) -> None:
        self.traces = list(traces)
        self.array = array
        self.dt = dt
        self.repairs: list[Repair] = []
        self._rows = strongest_stretch(traces)
        self._compared: dict[tuple[int, int], PairComparison | None] = {}

    def active(self, relative: bool = False) -> list[int]:
        """Return the sensors in use that measure absolute, or else relative, motion, lowest first."""
        used = [i for i, trace in enumerate(self.traces) if trace.station.used]
        return sorted((i for i in used if self.traces[i].station.relative == relative), key=self.height)

    def height(self, sensor: int) -> float:
        """Return how far up the sensor is listed: 0 at the base and 1 at the free end."""
        return self.array.height(self.traces[sensor])

    def names(self, sensors: Iterable[int]) -> str:
        """Return the names of `sensors` for a sentence."""
        return quoted([self.traces[sensor] for sensor in sensors])

    def acceleration(self, sensor: int) -> Array:
        """Return the record as acceleration, up to a factor that all sensors share."""
        trace = self.traces[sensor]
        values = trace.values[self._rows]
        if trace.station.integrations == 0 or not np.isfinite(values).any():
            return values
        smooth = bridge(values)
        for _ in range(trace.station.integrations):
            smooth = _derivative(smooth) / self.dt
        return np.where(np.isnan(values), np.nan, smooth)

    def compare(self, sensor: int, reference: int) -> PairComparison | None:
        """Return the gain, delay and travel time of one sensor against another, if they show."""
        low, high = sorted(self.traces[i].station.position for i in (sensor, reference))
        if any(low < level <= high for level in self.array.isolated):
            return None  # sliding bearings part the two even at the lowest frequencies
        if (sensor, reference) not in self._compared:
            self._compared[sensor, reference] = compare(*map(self.acceleration, (sensor, reference)))
        return self._compared[sensor, reference]

    def needed(self, sensors: Iterable[int]) -> bool:
        """Return whether the fit would lose its base, or all above it, without `sensors`."""
        lost = set(sensors)
        fitted = [i for i in self.active() + self.active(True) if self.traces[i].station.role == "fit"]
        before = {self.height(i) > 0 for i in fitted}
        return {self.height(i) > 0 for i in fitted if i not in lost} != before

    def notice(self, code: str, sensors: Iterable[int], text: str) -> Notice:
        """Return the notice of a fault that concerns `sensors`."""
        return Notice(code, text, names_of([self.traces[sensor] for sensor in sensors]))

    def propose(self, repair: Repair) -> None:
        """Add a repair. The checks that follow see the traces as it would leave them."""
        before, self.traces = self.traces, repaired(self.traces, [repair])
        kept = {i for i, trace in enumerate(before) if trace.values is self.traces[i].values}
        self._compared = {pair: found for pair, found in self._compared.items() if set(pair) <= kept}
        self.repairs.append(repair)

    def set_aside(self, code: str, sensors: list[int], text: str, named: Iterable[int] = ()) -> None:
        """Propose to stop using `sensors`, with a notice about them or about those `named`."""
        lost = names_of([self.traces[sensor] for sensor in sensors])
        self.propose(setting_aside(self.notice(code, named or sensors, text), lost))

    def report(self, code: str, sensors: Iterable[int], text: str) -> None:
        """Add a fault that has no repair, and is therefore a danger."""
        notice = self.notice(
            code, sensors, f"{text} Nothing was changed: check them before relying on the results."
        )
        self.propose(Repair((), replace(notice, severity="danger")))


def _derivative(values: Array) -> Array:
    """Return the slope per sample by central differences, of sixth order away from the ends."""
    slope = np.gradient(values)
    slope[3:-3] = np.convolve(values, np.array([1, -9, 45, 0, -45, 9, -1]) / 60, "valid")
    return slope
