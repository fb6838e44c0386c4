"""How the findings of a batch vary with time and with the strength of shaking."""

from collections import Counter, defaultdict
from datetime import datetime
from typing import Literal

import numpy as np
from scipy.special import stdtrit

from driftline._arrays import Array
from driftline.notices import Notices
from driftline.workflows.batch.result import Finding, Item, Point, Trend
from driftline.workflows.results.schema import Estimate

# The thresholds. They are conventions that no study has set, and none raises an alarm of damage.
_FEWEST = 6  # items: three coefficients then leave three degrees of freedom for the scatter
_LEAST_RANGE = 1.5  # of shaking, strongest over weakest: a slope per decade extrapolates that 5.7 times
_WIDE = 1.25  # of the first frequency, highest over lowest, which is a loss of 36 % in stiffness
_STILL_BASE = 1e-6  # of the top's peak: the base was taken to stand still, so the top gives the shaking
_COLLINEAR = 1e6  # condition number at which time and shaking cannot be told apart
_MOST_CORRELATED = 0.95  # between neighbours, which bounds the inflation of the variance at 39


def find_trends(items: list[Item]) -> tuple[list[Trend], Notices]:
    """Return a trend for each structure and direction with two or more findings, and any notices."""
    series: dict[tuple[str, str], list[tuple[int, int]]] = defaultdict(list)
    for index, item in enumerate(items):
        for place, finding in enumerate(item.findings):
            series[finding.model, finding.direction].append((index, place))
    along_x = [members[0] for (_, axis), members in series.items() if axis == "x"]
    several = Counter(items[index].findings[place].structure for index, place in along_x)
    trends, notices = [], Notices()
    for members in series.values():
        if len(members) < 2:
            continue
        own = [items[index] for index, _ in members]
        findings = [items[index].findings[place] for index, place in members]
        first = findings[0]
        whose = f" of {own[0].name} and others" if several[first.structure] > 1 else ""
        title = f"{first.structure.capitalize()}{whose}, {first.direction} direction"
        trends.append(_trend(title, members, own, findings))
        if trends[-1].clock == "order":
            notices.add(
                "undated-items",
                "Not every record has a date, so the trends follow the order given. Put the date in each "
                "file's name, as in 2024-03-06T1412.",
            )
        frequency = np.array([finding.frequencies[0].value for finding in findings])
        if frequency.max() > _WIDE ** (2 if first.soil else 1) * frequency.min():  # sound soil softens more
            low, high = (f"{frequency[i]:.3g} Hz ({own[i].name})" for i in frequency.argsort()[[0, -1]])
            notices.add(
                "wide-trend",
                f"{title}: the first frequency runs from {low} to {high}. Strong shaking, damage, a poor "
                "record, or different structures with the same description can cause that. Look at both.",
            )
    return trends, notices


def _clock(items: list[Item]) -> tuple[Literal["date", "seconds", "order"], Array]:
    dates = [datetime.fromisoformat(item.date).timestamp() for item in items if item.date]
    if len(dates) == len(items) and len(set(dates)) > 1:
        return "date", np.array(dates)
    if len({item.name.rpartition("@")[0] for item in items}) == 1 and "@" in items[0].name:
        return "seconds", np.array([item.window[0] for item in items if item.window])
    return "order", np.arange(1.0, len(items) + 1)


def _trend(title: str, members: list[tuple[int, int]], items: list[Item], findings: list[Finding]) -> Trend:
    clock, time = _clock(items)
    base, top = np.array([(one.base_acceleration, one.top_acceleration) for one in findings]).T
    at_base = bool(np.all(base > _STILL_BASE * top))
    shaking, order = base if at_base else top, np.argsort(time, kind="stable")
    frequency = np.array([finding.frequencies[0].value for finding in findings])
    with_time, with_shaking = changes(time[order], shaking[order], frequency[order])
    points = [Point(item=i, finding=j, time=time[n], shaking=shaking[n]) for n, (i, j) in enumerate(members)]
    return Trend(
        title=title,
        clock=clock,
        shaking_at="base" if at_base else "top",
        points=[points[i] for i in order],
        change_with_time=None if clock == "order" else with_time,
        change_with_shaking=with_shaking,
    )


def changes(time: Array, shaking: Array, frequency: Array) -> tuple[Estimate | None, Estimate | None]:
    """Return the relative change of frequency over the span of `time`, and for ten times the shaking.

    log f = a + b time + c log10(shaking), by least squares on arrays in order of time. The variances grow by
    (1 + r) / (1 - r), with r the lag-one correlation of the residuals, as overlapping windows are correlated.
    """
    if len(time) < _FEWEST or shaking.min() <= 0:
        return None, None
    columns = [np.ones(len(time)), (time - time[0]) / np.ptp(time)]
    if shaking.max() > _LEAST_RANGE * shaking.min():
        columns.append(np.log10(shaking / shaking.min()))
    design = np.column_stack(columns)
    if np.linalg.cond(design) > _COLLINEAR:
        return None, None
    inverse = np.linalg.pinv(design)
    coefficients = inverse @ np.log(frequency)
    residual = np.log(frequency) - design @ coefficients
    freedom = len(time) - len(columns)
    # The lag-one correlation of residuals is too low by about one part in n for each column and one more.
    correlation = float(residual[1:] @ residual[:-1]) / max(float(residual @ residual), 1e-300)
    correlation += (len(columns) + 1) / len(time)
    correlation = float(np.clip(correlation, 0, _MOST_CORRELATED))
    inflation = (1 + correlation) / (1 - correlation)
    variance = residual @ residual / freedom * (inverse**2).sum(axis=1) * inflation
    reach = np.minimum(stdtrit(max(freedom / inflation, 2), 0.975) * np.sqrt(variance), 20)
    slopes = coefficients[1:].clip(-20, 20)
    rows = np.expm1([slopes, slopes - reach[1:], slopes + reach[1:]]).T
    found = [Estimate(value=value, low=low, high=high) for value, low, high in rows]
    return found[0], found[1] if len(found) > 1 else None
