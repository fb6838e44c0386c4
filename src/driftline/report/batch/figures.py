"""Frequency and stiffness against time and against shaking."""

from collections import Counter, defaultdict

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline._arrays import Array
from driftline.report.drawing import BLUE, COLOURS, NewFigure, canvas, columns, literal, log_ticks
from driftline.report.units import shown
from driftline.workflows.batch.result import Batch, Finding, Trend
from driftline.workflows.results.schema import Estimate

_MANY = 150


def trend_figure(batch: Batch, trends: list[Trend], new_figure: NewFigure = Figure) -> Figure:
    """Return two rows for each trend, the first frequency above the stiffnesses or the Vs."""
    with canvas(5.8 * len(trends), new_figure) as figure:
        grid = figure.subplots(2 * len(trends), 2, sharey="row", width_ratios=[3, 2])
        for trend, upper, lower in zip(trends, grid[::2], grid[1::2], strict=True):
            findings = batch.findings_of(trend)
            for above, below in zip(upper, lower, strict=True):
                below.sharex(above)
            places = _time_axis(trend, upper[0], lower[0]), _shaking_axis(trend, upper[1], lower[1])
            frequencies = dict(enumerate(finding.frequencies[0] for finding in findings))
            _draw(upper, places, frequencies, 1.0, 0.0, BLUE)
            upper[0].set(ylabel="First frequency (Hz)", title=literal(trend.title, 80) * (len(trends) > 1))
            _draw_parts(lower, places, findings)
    return figure


def _draw_parts(row: Array, places: tuple[Array, Array], findings: list[Finding]) -> None:
    """Draw each storey or layer that half the items determine, and the groups that hold the others."""
    parts: dict[tuple[int, int], dict[int, Estimate]] = defaultdict(dict)
    known: Counter[int] = Counter()
    for index, finding in enumerate(findings):
        for part in finding.parts:
            parts[part.first, part.last][index] = part.value
            known[part.first] += bool(part.determined)
    alone = {number for number, count in known.items() if 2 * count >= len(findings)}
    drawn = [(a, b) for a, b in sorted(parts) if (a in alone if a == b else not alone >= {*range(a, b + 1)})]
    colours = (
        COLOURS if len(drawn) <= len(COLOURS) else colormaps["turbo"](np.linspace(0.05, 0.95, len(drawn)))
    )
    for (first, last), colour in zip(drawn, colours, strict=False):
        median = float(np.median([estimate.value for estimate in parts[first, last].values()]))
        label = str(first) + f"-{last}" * (last > first)
        _draw(row, places, parts[first, last], 100 / median, -100.0, colour, label)
    quantity, noun = ("Vs", "Layer") if findings[0].structure == "site" else ("Stiffness", "Storey")
    row[0].set_ylabel(f"{quantity} from its median (%)")
    if drawn:
        row[1].legend(
            title=noun,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            ncols=-(-len(drawn) // 12),
            fontsize=8,
            columnspacing=0.4,
            handletextpad=0,
        )
    else:
        row[0].text(0.5, 0.5, f"No {noun.lower()} is determined", ha="center", transform=row[0].transAxes)


def _draw(
    row: Array,
    places: tuple[Array, Array],
    estimates: dict[int, Estimate],
    scale: float,
    shift: float,
    colour: object,
    label: str = "",
) -> None:
    value, low, high = shift + columns(list(estimates.values()), scale)
    many = len(value) > _MANY
    for axes, place in zip(row, places, strict=True):
        at = place[list(estimates)]
        axes.vlines(at, low, high, color=colour, alpha=0.1 if many else 0.3, linewidth=1, rasterized=many)
        axes.plot(at, value, ".", color=colour, markersize=3 if many else 6, label=label, rasterized=many)


def _time_axis(trend: Trend, *column: Axes) -> Array:
    time = np.array([point.time for point in trend.points])
    hours = trend.clock == "seconds" and time[-1] > 7200
    for axes in column:
        if trend.clock == "date":
            locator = AutoDateLocator(minticks=3, maxticks=8)
            axes.xaxis.set(major_locator=locator, major_formatter=ConciseDateFormatter(locator))
            axes.set_xlabel("Date (UTC)")
        elif trend.clock == "seconds":
            axes.set_xlabel(f"Start of the window ({'h' if hours else 's'})")
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.set_xlabel("Item, in the order given")
    return time / (86400 if trend.clock == "date" else 3600 if hours else 1)


def _shaking_axis(trend: Trend, *column: Axes) -> Array:
    scale, unit = shown("m/s²")
    shaking = scale * np.array([point.shaking for point in trend.points])
    for axes in column:
        axes.set_xlabel(f"Peak acceleration at the {trend.shaking_at} ({unit})")
        if shaking.max() > 8 * shaking.min() > 0:
            axes.set_xscale("log")
            log_ticks(axes.xaxis, shaking.min(), shaking.max(), (1, 3))
    return shaking
