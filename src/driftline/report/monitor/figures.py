"""The frequencies in and between events, against time."""

from collections.abc import Sequence
from datetime import datetime

from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from driftline.report.drawing import BLUE, ORANGE, RED, NewFigure, canvas, columns, log_ticks
from driftline.workflows.monitor.result import Ambient, Event, MonitorState


def frequencies(state: MonitorState, new_figure: NewFigure = Figure) -> Figure:
    """Return the ambient modes and each event's first frequencies, with their intervals."""
    kinds: list[tuple[Sequence[Ambient | Event], str, str, str, int]] = [
        (state.ambient, "Between events", BLUE, ".", 4),
        ([one for one in state.events if not one.alarm], "In an event", ORANGE, "o", 4),
        ([one for one in state.events if one.alarm], "In an event with evidence of damage", RED, "X", 7),
    ]
    with canvas(3.4, new_figure) as figure:
        axes = figure.subplots()
        for lines, label, colour, marker, size in kinds:
            if times := [datetime.fromisoformat(one.time) for one in lines for _ in one.frequencies]:
                value, low, high = columns([found for one in lines for found in one.frequencies])
                axes.vlines(date2num(times), low, high, colour, linewidth=0.8, alpha=0.5)
                axes.plot(date2num(times), value, marker, color=colour, markersize=size, label=label)
        axes.set(xlabel="Time (UTC)", ylabel="Frequency (Hz)")
        axes.xaxis.set_major_locator(locator := AutoDateLocator())
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        if axes.lines:
            lowest, highest = axes.dataLim.intervaly
            if highest > 3 * lowest > 0:
                axes.set_yscale("log")
                log_ticks(axes.yaxis, lowest, highest, (1, 2, 3, 5))
            figure.legend(loc="outside upper left", ncols=3)
    return figure
