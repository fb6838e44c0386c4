"""The spectra, the stabilisation diagram and the shapes."""

from itertools import groupby
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from driftline._arrays import Array
from driftline.report.drawing import (
    BLUE,
    COLOURS,
    DARK,
    GREY,
    ORANGE,
    RED,
    NewFigure,
    canvas,
    integer_ticks,
    literal,
    log_ticks,
)
from driftline.report.units import shown
from driftline.workflows.modes.result import ModalChannel, ModesResult, Setup

_MOST_SHAPES, _MOST_NAMES, _ACROSS = 18, 24, 6
_MARKS: dict[str, tuple[str, Literal["-", "--", ":"], str]] = {
    "mode": (BLUE, "-", "mode"),
    "load": (ORANGE, "--", "peak of the load"),
    "tone": (RED, ":", "steady tone"),
}


def spectra(result: ModesResult, setup: Setup, new_figure: NewFigure = Figure) -> Figure:
    """Draw a set-up's singular values above its stabilisation diagram, with every peak marked on both."""
    hertz, *values = setup.spectrum.T
    peaks = [(one.frequency.value, "mode") for one in result.modes]
    peaks += [(one.frequency, one.kind) for one in result.rejected]
    limits = max(hertz[0], min(peaks)[0] / 3), min(hertz[-1], 2 * max(peaks)[0])
    drawn = (hertz >= limits[0]) & (hertz <= limits[1])
    with canvas(5.8, new_figure) as figure:
        upper, lower = figure.subplots(2, sharex=True, height_ratios=[3, 2])
        for rank, own in enumerate(values):
            upper.loglog(
                hertz[drawn], own[drawn], color=GREY if rank else DARK, linewidth=0.6 if rank else 0.9
            )
        upper.set(ylabel="Singular values of the cross-spectra", xlim=limits, title=literal(setup.name))
        upper.set_ylim(bottom=max(upper.get_ylim()[0], 1e-3 * values[0][drawn].min(initial=np.inf)))
        frequency, order, stable = setup.stabilisation.T
        lower.plot(
            frequency[stable == 0], order[stable == 0], ".", color=GREY, markersize=2.5, label="other pole"
        )
        lower.plot(
            frequency[stable == 1], order[stable == 1], ".", color=DARK, markersize=4, label="stable pole"
        )
        lower.set(xlabel="Frequency (Hz)", ylabel="Poles fitted in the octave")
        integer_ticks(lower.yaxis)
        log_ticks(lower.xaxis, *limits, (1, 2, 3, 5))
        for place, kind in peaks:
            for axes in (upper, lower):
                axes.axvline(
                    place, color=_MARKS[kind][0], linestyle=_MARKS[kind][1], linewidth=0.9, zorder=1.6
                )
        kinds = {kind for _, kind in peaks}
        marks = [
            Line2D([], [], color=c, linestyle=s, label=text)
            for k, (c, s, text) in _MARKS.items()
            if k in kinds
        ]
        figure.legend(
            handles=[*marks, *lower.get_legend_handles_labels()[0]], loc="outside upper right", ncols=5
        )
    return figure


def shapes(result: ModesResult, new_figure: NewFigure = Figure) -> Figure:
    """Draw the lowest shapes with their intervals: by level or depth if known, else by channel."""
    modes, channels = result.modes[:_MOST_SHAPES], result.channels
    rows = -(-len(modes) // _ACROSS)
    with canvas(0.4 + 2.6 * rows, new_figure) as figure:
        grid = figure.subplots(rows, min(max(len(modes), 3), _ACROSS), sharey=True, squeeze=False)
        for axes in grid.flat[len(modes) :]:
            axes.set_axis_off()
        for number, (axes, mode) in enumerate(zip(grid.flat, modes, strict=False), start=1):
            _draw_shape(
                axes, channels, np.array([mode.shape, mode.shape_high], dtype=float), axes in grid[:, 0]
            )
            axes.set(title=f"{number}: {mode.frequency.value:.3g} Hz", xlim=(-1.3, 1.3))
            axes.axvline(0, color=GREY, linewidth=0.8)
    return figure


def _draw_shape(axes: Axes, channels: list[ModalChannel], rows: Array, labelled: bool) -> None:
    shape, reach = rows[0], rows[1] - rows[0]
    key = next(
        (key for key in ("level", "depth") if all(getattr(one, key) is not None for one in channels)), None
    )
    if key is None:
        axes.barh(
            range(len(shape)),
            np.nan_to_num(shape),
            xerr=np.nan_to_num(reach),
            color=BLUE,
            ecolor=DARK,
            height=0.6,
        )
        if len(channels) <= _MOST_NAMES:
            axes.set_yticks(range(len(shape)), [literal(one.name, 24) for one in channels])
        return
    places = np.array([getattr(one, key) for one in channels], dtype=float)
    places *= shown("m").scale if key == "depth" else 1

    def heading(column: int) -> float:
        return channels[column].azimuth or 0.0

    lines = groupby(
        sorted(range(len(channels)), key=lambda column: (heading(column), places[column])), heading
    )
    for number, (_, group) in enumerate(lines):
        own = list(group)
        style = ".-" if len(set(places[own])) == len(own) else "."
        axes.errorbar(
            shape[own],
            places[own],
            xerr=reach[own],
            fmt=style,
            color=COLOURS[number % len(COLOURS)],
            linewidth=1,
        )
    axes.set_ylim(
        (0, 1.05 * places.max()) if key == "level" else (1.1 * places.max() + 1, -0.05 * places.max())
    )
    axes.set_ylabel(("Level" if key == "level" else f"Depth ({shown('m').name})") * labelled)
    integer_ticks(axes.yaxis)
