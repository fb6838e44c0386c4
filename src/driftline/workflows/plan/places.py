"""Where sensors can go in a building with a plan, and which layouts show it in three dimensions."""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from driftline.methods.placement.forecast import Levels
from driftline.methods.placement.search import spaced
from driftline.notices import Notices
from driftline.records.directions import in_plan, orient, twisting_levels
from driftline.records.observations import Station
from driftline.records.trace import Trace
from driftline.workflows.job import Job, Sensor
from driftline.workflows.job.layout import x_azimuth

_EAST = 90.0
ROOF_SENSORS = 3


class Places:
    """The job's sensors, the centre of the ground, and the middle of each edge of each floor.

    A sensor on an edge points along it. A layout is a sorted tuple of indices of `sensors`.

    Attributes
    ----------
    azimuth : float
        Of the x axis.
    existing : tuple of int
        The job's sensors that `identify` would fit.
    ground : tuple of int
        Those of them on the ground, and one more along each axis that they lack.
    edges : dict
        By level, four places in the order in which they are usually taken: x, y, and those opposite.
    """

    def __init__(self, job: Job, notices: Notices) -> None:
        building = job.building
        assert building is not None and building.plan is not None
        horizontal = [one for one in job.sensor if not one.vertical]
        azimuth = x_azimuth(building, horizontal)
        self.azimuth, self.sensors = _EAST if azimuth is None else azimuth, list[Sensor]()
        self.shows_twist = cache(self._shows_twist)
        fitted = [one for one in horizontal if one.role == "fit"]
        self.sensors += [self._sensor(one.level, one.azimuth, one.x, one.y) for one in fitted]
        aside = sorted(one.order for one in self._oriented(range(len(fitted))) if not one.station.used)
        for index in aside:
            notices.add(
                "orientation",
                f"The sensor at level {fitted[index].level} with azimuth {fitted[index].azimuth:g} is "
                "oblique, and its level has no sensor across it. It is left out, as identify would do.",
            )
        self.existing = tuple(index for index in range(len(fitted)) if index not in aside)
        ground = [index for index in self.existing if self.level(index) == 0]
        lacking = {0, 1} - {one.axis for one in self._stations(ground)}
        self.ground = (*ground, *(self._place(0, axis, 0.0, 0.0) for axis in sorted(lacking)))
        x, y = np.divide(building.plan, 2).tolist()
        sides = [(0, 0.0, y), (1, x, 0.0), (0, 0.0, -y), (1, -x, 0.0)]
        # Twist shows best between the edges that are further apart.
        sides = sides if y >= x else [sides[index] for index in (1, 0, 3, 2)]
        self.edges = {
            level: [self._place(level, *side) for side in sides] for level in range(1, building.storeys + 1)
        }

    def level(self, index: int) -> int:
        """Return the level of a place."""
        return self.sensors[index].level or 0

    def on(self, levels: Iterable[int]) -> Levels:
        """Return the layout that shows both sways and the twist of each of these floors."""
        each = (self.edges[level][:ROOF_SENSORS] if level else self.ground for level in levels)
        return tuple(sorted(index for own in each for index in own))

    def usual(self, kept: Levels, needed: Sequence[int], floors: Sequence[int], count: int) -> Levels:
        """Return `kept` with `count` sensors in all: three on the top floor, and the rest evenly spaced.

        Each level in `needed` gets one. There are more than `count` if that takes more.
        """
        chosen = list(kept)
        for index in self.edges[floors[-1]][:ROOF_SENSORS]:
            if index not in chosen and not self.shows_twist(tuple(chosen)):
                chosen.append(index)
        chosen += [self.edges[level][0] for level in needed if level not in map(self.level, chosen)]
        pairs = min(max(count - len(chosen) + 1, 0) // 2, len(floors) - 1)
        order = [self.edges[level][side] for side in (0, 1) for level in spaced(floors, pairs + 1)[:-1]]
        order += [self.edges[level][side] for side in range(4) for level in floors[::-1]]
        spare = [index for index in dict.fromkeys(order) if index not in chosen]
        return tuple(sorted(chosen + spare[: max(count - len(chosen), 0)]))

    def ground_twists(self) -> bool:
        """Return whether the sensors on the ground show its twist, which is then a third unknown input."""
        return 0 in twisting_levels(self._stations(self.ground))

    def _shows_twist(self, layout: Levels) -> bool:
        """Return whether `identify` would fit both axes and the twist to these sensors."""
        stations = self._stations(layout)
        levels = ({one.position for one in stations if one.axis == axis} for axis in (0, 1))
        return max(twisting_levels(stations), default=0) > 0 and min(map(len, levels)) > 1

    def _sensor(self, level: int | None, azimuth: float | None, x: float | None, y: float | None) -> Sensor:
        pointing = (self.azimuth if azimuth is None else azimuth) % 360
        return Sensor(level=level, azimuth=round(pointing, 6), x=x or 0.0, y=y or 0.0)

    def _place(self, level: int, axis: int, x: float, y: float) -> int:
        """Return the index of a sensor along an axis: a new one, unless the job has it either way round."""
        ways = [self._sensor(level, self.azimuth - 90 * axis + turn, x, y) for turn in (0, 180)]
        if not any(one in ways for one in self.sensors):
            self.sensors.append(ways[0])
        return next(index for index, one in enumerate(self.sensors) if one in ways)

    def _oriented(self, layout: Iterable[int]) -> list[Trace]:
        own = ((index, self.sensors[index]) for index in layout)
        traces = [
            Trace(
                Station(str(index), one.position), np.zeros(1), index, one.azimuth, (one.x or 0, one.y or 0)
            )
            for index, one in own
        ]
        return orient(traces, self.azimuth)[0]

    def _stations(self, layout: Iterable[int]) -> list[Station]:
        return [in_plan(one, self.azimuth, None) for one in self._oriented(layout) if one.station.used]
