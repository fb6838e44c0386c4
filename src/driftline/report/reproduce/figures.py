"""Draw a figure of the papers' examples from its numbers."""

from itertools import cycle

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from driftline.report.drawing import (
    BLUE,
    DARK,
    GREY,
    ORANGE,
    RED,
    NewFigure,
    canvas,
    integer_ticks,
    log_ticks,
)
from driftline.reproduction import result
from driftline.reproduction.result import Curve, Panel

_SOURCE_COLOURS = {"published": DARK, "method": ORANGE, "default": BLUE, "true": GREY}
_OTHER_COLOURS = ["#2e8b57", "#8e5aa8", RED, "#17a2b8", "#8c6d31", "#d45fa6"]
_LINES = {"line": "-", "dashed": "--", "marked": "o-", "points": "o"}


def draw(content: result.Figure, new_figure: NewFigure = Figure) -> Figure:
    """Return the figure, with one legend beneath it. A label has the same colour in every panel."""
    across = min(content.across, len(content.panels))
    rows = -(-len(content.panels) // across)
    others, colours = cycle(_OTHER_COLOURS), {}
    for curve in (curve for panel in content.panels for curve in panel.curves):
        if curve.label not in colours:
            colours[curve.label] = _SOURCE_COLOURS[curve.source] if curve.source else next(others)
    with canvas(2.7 * rows + 0.4, new_figure) as figure:
        figure.set_layout_engine("constrained", wspace=0.04, hspace=0.07)
        entries: dict[str, Artist] = {}
        for number, panel in enumerate(content.panels, start=1):
            axes = figure.add_subplot(rows, across, number)
            _draw_panel(axes, panel, colours)
            handles, labels = axes.get_legend_handles_labels()
            entries.update(zip(labels, handles, strict=True))
        labels = [label for label in colours if label in entries]
        if len(labels) > 1:
            fitting = max(130 // (max(map(len, labels)) + 8), 1)
            figure.legend([entries[one] for one in labels], labels, loc="outside lower center", ncols=fitting)
    return figure


def _draw_panel(axes: Axes, panel: Panel, colours: dict[str, str]) -> None:
    bars = [curve for curve in panel.curves if curve.style == "bars"]
    for number, curve in enumerate(bars):
        width = 0.8 / len(bars)
        x = np.array(curve.x) + width * (number - (len(bars) - 1) / 2)
        axes.bar(x, np.array(curve.y, dtype=float), width, color=colours[curve.label], label=curve.label)
    for curve in panel.curves:
        if curve.style != "bars":
            _draw_curve(axes, curve, colours[curve.label])
    axes.set(title=panel.title, xlabel=panel.x_label, ylabel=panel.y_label)
    axes.set(xscale="log" if panel.x_log else "linear", yscale="log" if panel.y_log else "linear")
    if panel.y_range:
        axes.set_ylim(panel.y_range)
    for axis in (axes.xaxis, axes.yaxis):
        low, high = sorted(axis.get_view_interval())
        if axis.get_scale() == "log":
            axis.set_minor_formatter(NullFormatter())
            if high < 300 * low:  # a longer axis keeps its powers of ten
                log_ticks(axis, low, high, (1, 2, 5))
    if panel.ticks:
        axes.set_xticks(range(len(panel.ticks)), panel.ticks, rotation=90 * (len("".join(panel.ticks)) > 45))
    elif not panel.x_log and all(x is not None and x.is_integer() for curve in panel.curves for x in curve.x):
        integer_ticks(axes.xaxis)


def _draw_curve(axes: Axes, curve: Curve, colour: str) -> None:
    x, y = np.array(curve.x, dtype=float), np.array(curve.y, dtype=float)
    width = 2.2 if curve.source == "true" else 1.1
    axes.plot(x, y, _LINES[curve.style], color=colour, label=curve.label, linewidth=width, markersize=3.5)
    if curve.low is not None and curve.high is not None:
        low, high = np.array(curve.low, dtype=float), np.array(curve.high, dtype=float)
        if curve.style == "points":
            axes.vlines(x, low, high, color=colour, linewidth=1)
        else:
            axes.fill_between(x, low, high, color=colour, alpha=0.18, linewidth=0)
