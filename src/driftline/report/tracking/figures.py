"""Figures of a track."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftline.report.charts import Chart, Curve, View, packed
from driftline.report.drawing import BLUE, GREY, ORANGE, NewFigure, canvas
from driftline.report.tracking.summary import part_name, quantity, value_unit
from driftline.report.units import Unit
from driftline.workflows.tracking.result import Track

_MOST_POINTS = 800
MOST_PANELS = 24
_MOST_MARKS = 100
_TALLEST = 10.0  # inches, which leaves a printed page room for a heading and a caption


def overview(track: Track, new_figure: NewFigure = Figure) -> Figure:
    """Draw the first frequency, and below it every part's value as a share of its early one."""
    with canvas(5.4, new_figure) as figure:
        top, bottom = figure.subplots(2, sharex=True)
        _history(top, track, "frequency_1")
        _mark(top, track, None)
        top.set(title="First frequency", ylabel="Frequency (Hz)")
        stride = len(track.table["time"]) // _MOST_POINTS + 1
        values = np.array([track.table[_column(track, part.number)][::stride] for part in track.parts])
        # The first rows are rough, so the starting values are taken as they are known at the end.
        early = [part.value.value / (1 - part.loss.value) for part in track.parts]
        shares = 100 * (values / np.array(early)[:, None] - 1)
        reach = min(max(np.quantile(np.abs(shares), 0.99), 20), 100)
        time, numbers = track.table["time"][::stride], np.arange(len(values)) + 1
        edges = np.concatenate([time[:1], (time[1:] + time[:-1]) / 2, time[-1:]]), np.append(0, numbers) + 0.5
        mesh = bottom.pcolormesh(*edges, shares, cmap="RdBu", vmin=-reach, vmax=reach, rasterized=True)
        figure.colorbar(mesh, ax=bottom, label="Change (%)", pad=0.01)
        site = track.structure == "site"
        bottom.set(title=f"Change of {quantity(track)} since the start", xlabel="Time (s)")
        bottom.set(ylabel="Layer" if site else "Storey", yticks=numbers[:: len(numbers) // 11 + 1])
        bottom.grid(False)
        if site:
            bottom.invert_yaxis()
    return figure


def parts(track: Track) -> Figure:
    """Draw each storey or layer in a panel of its own, the top first; of very many, those that lost most."""
    shown = sorted(track.parts, key=lambda part: -part.loss.low)[:MOST_PANELS]
    numbers = sorted((part.number for part in shown), reverse=track.structure == "building")
    scale, unit = value_unit(track)
    name, across = quantity(track), 2 if len(numbers) <= 8 else 3
    with _grid(len(numbers), across) as (figure, panels):
        for axes, number in zip(panels, numbers, strict=True):
            _history(axes, track, _column(track, number), scale)
            _mark(axes, track, number)
            axes.set(title=part_name(track, number), ylabel=f"{name.capitalize()}\n({unit})")
    return figure


def charts(track: Track, share: float) -> dict[str, Any]:
    """Return the frequencies, and the stiffnesses or Vs, for the reader to zoom and read off."""
    table, unit = track.table, value_unit(track)

    def view(title: str, own: Unit, name: str) -> View:
        return View(
            title, own, [Curve("Value", table[name], band=(table[f"{name}_low"], table[f"{name}_high"]))]
        )

    names = enumerate(("First", "Second", "Third"), start=1)
    modes = [
        view(f"{word} frequency", Unit(1, "Hz"), f"frequency_{n}")
        for n, word in names
        if f"frequency_{n}" in table
    ]
    values = [view(part_name(track, one.number), unit, _column(track, one.number)) for one in track.parts]
    worst = int(np.argmax([one.loss.low for one in track.parts]))
    values += [view("Mean Vs", unit, "mean_vs")] if "mean_vs" in table else []
    return packed(table["time"], [Chart(modes), Chart(values, worst)], table["informed"], share=share)


@contextmanager
def _grid(count: int, across: int) -> Iterator[tuple[Figure, list[Axes]]]:
    rows = -(-count // across)
    with canvas(0.5 + min(1.6 * rows, _TALLEST)) as figure:
        panels = [figure.add_subplot(rows, min(across, count), number + 1) for number in range(count)]
        for axes in panels[-across:]:
            axes.set_xlabel("Time (s)")
        yield figure, panels


def _column(track: Track, number: int) -> str:
    return f"{'vs' if track.structure == 'site' else 'stiffness'}_{number}"


def _history(axes: Axes, track: Track, name: str, scale: float = 1.0) -> None:
    """Draw a column and its interval, in grey where the records showed nothing."""
    table = track.table
    starts = np.arange(0, len(table["time"]), len(table["time"]) // _MOST_POINTS + 1)
    time, informed = table["time"][starts], np.maximum.reduceat(table["informed"], starts) > 0
    value, low = (scale * np.minimum.reduceat(table[column], starts) for column in (name, f"{name}_low"))
    high = scale * np.maximum.reduceat(table[f"{name}_high"], starts)
    axes.fill_between(time, low, high, color=BLUE, alpha=0.18, linewidth=0)
    axes.plot(time, value, color=GREY, linewidth=1.2)
    axes.plot(time, np.where(informed, value, np.nan), color=BLUE, linewidth=1.4)
    # The widest intervals, at the start and where nothing was seen, would flatten the rest.
    low, high = (limit[informed] if informed.any() else limit for limit in (low, high))
    bottom, top = min(np.quantile(low, 0.04), value.min()), max(np.quantile(high, 0.96), value.max())
    margin = 0.1 * (top - bottom) + 0.01 * top
    axes.set_ylim(max(bottom - margin, 0), top + margin)
    axes.margins(x=0)
    if time[-1] >= 1e4:  # long labels would touch
        axes.locator_params(axis="x", nbins=5)


def _mark(axes: Axes, track: Track, number: int | None) -> None:
    for change in track.changes[:_MOST_MARKS]:
        if number is None or number in change.storeys + change.layers:
            axes.axvline(change.time, color=ORANGE, linewidth=1.1, linestyle="-" if change.lasting else ":")
