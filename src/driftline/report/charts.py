"""Histories as the data of a page's charts, which `static/charts.js` draws, zooms and plays."""

import base64
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.report.units import Unit
from driftline.workflows.results.schema import Z95

MOST_VALUES = 900_000  # in one page, at 2.7 bytes each
_MOST_POINTS, _LARGEST, _MISSING = 12_000, 32_767, -32_768


@dataclass(frozen=True, eq=False)
class Curve:
    """A history in SI, with its standard deviation or the two ends of its band if it has either."""

    label: str
    values: Array
    deviation: Array | None = None
    band: tuple[Array, Array] | None = None


@dataclass(frozen=True, eq=False)
class View:
    """Curves on one axis."""

    title: str
    unit: Unit
    curves: list[Curve]


@dataclass(frozen=True, eq=False)
class Chart:
    """One plot, whose reader chooses among its `views`, starting with the one `shown`."""

    views: list[View]
    shown: int = 0


@dataclass(frozen=True, eq=False)
class Motion:
    """What to play: the `displacement` (time, level) of levels at `heights`, and the first `period`, s."""

    displacement: Array
    heights: list[float]
    period: float
    unit: Unit


def packed(
    time: Array, charts: Sequence[Chart], strength: Array, motion: Motion | None = None, share: float = 1.0
) -> dict[str, Any]:
    """Return charts against one `time` for JSON, in at most a `share` of a page's room.

    A long record keeps the lowest and the highest value of each block of samples. The blocks are shortest
    where `strength` is large.
    """
    curves = [curve for chart in charts for view in chart.views for curve in view.curves]
    count = sum(1 + (one.deviation is not None) + 2 * (one.band is not None) for one in curves)
    count += 0 if motion is None else len(motion.heights)
    starts = _blocks(strength, int(min(share * MOST_VALUES / count, _MOST_POINTS)))

    def encoded(values: Array) -> list[Any]:
        kept = _extremes(values, starts)
        step = np.fmax.reduce(np.abs(kept), initial=1e-300) / _LARGEST
        numbers = np.where(np.isnan(kept), _MISSING, np.rint(np.nan_to_num(kept) / step)).astype("<i2")
        return [float(step), base64.b64encode(numbers.tobytes()).decode()]

    def curve(one: Curve, scale: float) -> dict[str, Any]:
        found = {"label": one.label, "values": encoded(scale * one.values)}
        if one.deviation is not None and one.deviation.any():
            found["reach"] = encoded(Z95 * scale * one.deviation)
        return found | ({} if one.band is None else {"band": [encoded(scale * end) for end in one.band]})

    rows = (
        np.arange(len(time))
        if starts is None
        else np.column_stack([starts, (starts + np.append(starts[1:], len(time))) // 2]).ravel()
    )
    return {
        "start": float(time[0]),
        "time": base64.b64encode((time[rows] - time[0]).astype("<f4").tobytes()).decode(),
        "thinned": starts is not None,
        "charts": [
            {
                "shown": chart.shown,
                "views": [
                    {
                        "title": view.title,
                        "unit": view.unit.name,
                        "curves": [curve(one, view.unit.scale) for one in view.curves],
                    }
                    for view in chart.views
                ],
            }
            for chart in charts
        ],
        "motion": motion
        and {
            "levels": [encoded(motion.unit.scale * one) for one in motion.displacement.T],
            "heights": motion.heights,
            "period": motion.period,
            "unit": motion.unit.name,
        },
    }


def _blocks(strength: Array, most: int) -> Array | None:
    """Return where blocks of two or more samples start, or None if all the samples have room."""
    count = len(strength)
    if count <= most:
        return None
    envelope = ndimage.uniform_filter1d(np.abs(np.nan_to_num(strength)), count // 100 + 1)[: count - 1 : 2]
    density = envelope + 0.15 * envelope.mean() + 1e-300
    for _ in range(8):  # no pair of samples holds more than one block, so the others share its surplus
        density = np.minimum(density * (most // 2) / density.sum(), 1.0)
    return np.asarray(2 * np.flatnonzero(np.diff(np.floor(np.cumsum(density) - density[0]), prepend=-1)))


def _extremes(values: Array, starts: Array | None) -> Array:
    if starts is None:
        return values
    lowest, highest = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
    rises = values[starts] <= values[np.append(starts[1:], len(values)) - 1]
    return np.where(rises, [lowest, highest], [highest, lowest]).T.ravel()
