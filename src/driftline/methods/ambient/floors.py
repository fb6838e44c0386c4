"""The records that can show a building's modes when its base stands still."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.lines import long_gaps
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations


@dataclass(frozen=True, eq=False)
class Floors:
    """The sensors above the base that are fitted.

    Attributes
    ----------
    columns : list of int
        Their places among all the observations.
    values : ndarray, shape (time, channel)
        Their records over `scale`.
    """

    columns: list[int]
    sensors: Readout
    values: Array
    scale: float
    notices: tuple[Notice, ...]

    @classmethod
    def of(cls, observations: Observations, structure: Structure) -> Self:
        """Choose them. Modes need all channels at once, so one whose gaps would cost too much is left out."""
        if structure.is_site:
            raise InputError("This method is for buildings. Leave out 'method' to analyse a site.")
        stations = observations.stations
        columns = [i for i, one in enumerate(stations) if one.used and one.role == "fit" and one.position > 0]
        if not columns:
            raise AnalysisError("No sensor above the base is in the fit. Add one on an upper floor.")
        notices = Notices()
        if any(one.used and one.position == 0 for one in stations):
            notices.add(
                "sensor-not-fitted",
                "The load is not ground shaking, so the base is taken to stand still and its sensor is not "
                'fitted. If the ground did shake the building, set kind = "ground" in [load].',
                [one.name for one in stations if one.position == 0],
            )
        if structure.fix_damping:
            notices.add(
                "setting-ignored", "'fix_damping' was not applied: without ground shaking, damping is fitted."
            )
        gaps = long_gaps(observations.values, observations.dt)
        while len(columns) > 1 and gaps[:, columns].any(axis=1).mean() > limit.MOST_LOST:
            worst = columns.pop(int(gaps[:, columns].sum(axis=0).argmax()))
            notices.add(
                "gaps",
                f"Sensor '{stations[worst].name}' has too many gaps to fit, so it is only predicted.",
                [stations[worst].name],
            )
        sensors = Readout.of(tuple(stations[i] for i in columns), structure)
        scale = float(np.nanstd(observations.values[:, columns], axis=0).max())
        return cls(columns, sensors, observations.values[:, columns] / scale, scale, tuple(notices))
