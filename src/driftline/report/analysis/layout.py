"""Where the sensors are: the geometry of an elevation and a plan, which the page draws as SVG."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from driftline.report.analysis.summary import numbered_sensors
from driftline.report.units import shown
from driftline.workflows.results.schema import Analysis, Result, SensorScore

_TOP, _BOTTOM, _LINE = 26.0, 246.0, 13.0  # in the drawing's own units
_LONGEST_LABEL, _MOST_NUMBERED = 50, 24
_CENTRE, _REACH, _CROWDED = (130.0, 135.0), 90.0, 25.0  # arrows closer than the last share a label


class Band(NamedTuple):
    """A storey or layer from `top` down to `bottom`, with its drift or strain as a `share` of the largest."""

    top: float
    bottom: float
    share: float
    is_isolated: bool


class Mark(NamedTuple):
    """The sensors of a level at `y`, whose `label` stands at `label_y`."""

    y: float
    label_y: float
    label: str
    is_used: bool


@dataclass(frozen=True)
class Elevation:
    """`ticks` has the name of some levels by their y."""

    title: str
    bands: list[Band]
    ticks: dict[float, str]
    marks: list[Mark]


class Arrow(NamedTuple):
    """Sensors at one place in plan that point along `direction`."""

    x: float
    y: float
    direction: str
    label: str


@dataclass(frozen=True)
class Plan:
    """The outline is `width` by `depth` about the centre, and only `to_scale` if the job gives it."""

    title: str
    width: float
    depth: float
    to_scale: bool
    arrows: list[Arrow]
    axes: dict[str, str]


def elevations(result: Result) -> list[Elevation]:
    """Return that of the building and that of the site, with the sensors of all directions."""
    structures: dict[str, list[Analysis]] = defaultdict(list)
    for analysis in result.analyses:
        structures[analysis.structure].append(analysis)
    return [_elevation(result, analyses) for analyses in structures.values()]


def _elevation(result: Result, analyses: list[Analysis]) -> Elevation:
    first = analyses[0]
    is_site, length = first.structure == "site", shown("m")
    heights = np.array(first.heights)
    ys = _BOTTOM - (_BOTTOM - _TOP) * heights / heights.max()

    def at(position: float) -> float:
        return round(float(np.interp(position, first.positions, ys)), 1)

    if is_site:
        ends = [(one.top, one.bottom) for one in first.layers]
        peaks = np.array([[one.peak_strain.value for one in own.layers] for own in analyses]).max(axis=0)
        ticks = {at(depth): length.number(depth, 3) for pair in ends for depth in pair}
    else:
        ends = [(level + 1.0, level) for level in first.positions[:-1]]
        rows = [
            [0 if one.isolated else one.worst_drift_ratio.value for one in own.storeys] for own in analyses
        ]
        peaks = np.max([row or [0] * len(ends) for row in rows], axis=0)
        ticks = {at(level): f"{level:g}" for level in first.positions[:: len(ends) // _MOST_NUMBERED + 1]}
    isolated = {one.storey for one in first.isolators}
    bands = [
        Band(at(top), at(bottom), float(peak / (peaks.max() or 1)), number in isolated)
        for number, ((top, bottom), peak) in enumerate(zip(ends, peaks, strict=True), start=1)
    ]
    levels: dict[float, list[tuple[int, SensorScore]]] = defaultdict(list)
    for number, analysis, sensor in numbered_sensors(result):
        if analysis.structure == first.structure:
            levels[at(sensor.position)].append((number, sensor))
    places = _apart(sorted(levels), min(_LINE, (_BOTTOM - _TOP + _LINE) / max(len(levels), 1)))
    marks = [
        Mark(y, place, _label(levels[y]), any(one.used for _, one in levels[y]))
        for y, place in places.items()
    ]
    shown_ticks = [
        y for y, before in zip(sorted(ticks), [-np.inf, *sorted(ticks)], strict=False) if y - before > 8
    ]
    title = f"Soil column (depth, {length.name})" if is_site else "Elevation (level)"
    return Elevation(title, bands, {y: ticks[y] for y in shown_ticks}, marks)


def _apart(ys: list[float], gap: float) -> dict[float, float]:
    """Return a place near each of the rising `ys`, so that labels do not touch."""
    steps = gap * np.arange(len(ys))
    lowered = np.maximum.accumulate(ys - steps) if ys else steps
    return dict(
        zip(
            ys,
            (np.minimum(lowered, _BOTTOM + _LINE / 2 - steps.max(initial=0)) + steps).tolist(),
            strict=True,
        )
    )


def _label(sensors: list[tuple[int, SensorScore]]) -> str:
    words = dict.fromkeys(one.location or one.name for _, one in sensors)
    text = f"{', '.join(str(number) for number, _ in sensors)}:  {'; '.join(words)}"
    return text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "…"


def plan(result: Result) -> Plan | None:
    """Return the building's plan, if its sensors point two ways or have places."""
    own = [entry for entry in numbered_sensors(result) if entry[1].structure == "building"]
    size = (result.job.get("building") or {}).get("plan")
    if (
        not size
        and len({analysis.direction for _, analysis, _ in own}) < 2
        and not any(one.arm for *_, one in own)
    ):
        return None
    # A sensor reads the same wherever it stands along its own line, so that place is known only from the job.
    given = {(one.get("level"), one.get("x") or 0, one.get("y") or 0) for one in result.job.get("sensor", [])}
    places: dict[tuple[float, float, str], list[int]] = defaultdict(list)
    for number, analysis, sensor in own:
        along_x = analysis.direction == "x"
        listed = [
            (x, y)
            for level, x, y in sorted(given, key=str)
            if level == sensor.position and np.isclose(-y if along_x else x, sensor.arm)
        ]
        x, y = listed[0] if listed else (0, -sensor.arm) if along_x else (sensor.arm, 0)
        places[x, y, analysis.direction].append(number)
    reach = np.abs([(0.0, 0.0), *((x, y) for x, y, _ in places)]).max(axis=0)
    half = np.array(size) / 2 if size else np.maximum(1.15 * reach, np.array([1, 0.7]) * (reach.max() or 1))
    scale, length = _REACH / max(*half, *reach), shown("m")
    spots: dict[tuple[float, float, str], list[int]] = defaultdict(list)
    for (x, y, direction), numbers in places.items():
        spot = _CENTRE[0] + scale * x, _CENTRE[1] - scale * y, direction
        near = (one for one in spots if one[2] == direction and math.dist(one[:2], spot[:2]) < _CROWDED)
        spots[next(near, spot)] += numbers
    arrows = [
        Arrow(*spot, ", ".join(map(str, sorted(numbers)[:5])) + ", …" * (len(numbers) > 5))
        for spot, numbers in spots.items()
    ]
    axes = {
        one.direction: one.direction + ("" if one.azimuth is None else f" ({one.azimuth:g}°)")
        for _, one, _ in own
    }
    title = (
        f"Plan, {length.number(size[0], 3)} by {length.show(size[1], 3)}" if size else "Plan (not to scale)"
    )
    title += ", places guessed" * any(one.arm_guessed for *_, one in own)
    return Plan(title, 2 * scale * half[0], 2 * scale * half[1], bool(size), arrows, axes)
