"""The figures of a recovered load."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline.records.units import SI_UNITS
from driftline.report.charts import Chart, Curve, View, packed
from driftline.report.drawing import (
    BLUE,
    DARK,
    ORANGE,
    NewFigure,
    canvas,
    columns,
    draw_history,
    draw_profile,
    shade_outside,
    thin,
)
from driftline.report.loads.summary import label, main_columns, unit
from driftline.report.units import shown
from driftline.workflows.loads.result import LCurvePoints, LoadResult

_MOST_HISTORIES = 6
_CLOSE_UP_CYCLES = 8


def histories(result: LoadResult, new_figure: NewFigure = Figure) -> Figure:
    """Return the main histories, whole and around their peak, with their 95 % bands."""
    names, time = main_columns(result)[:_MOST_HISTORIES], result.histories.time
    reach = max(round(_CLOSE_UP_CYCLES / 2 / result.modes[0].frequency.value / (time[1] - time[0])), 8)
    peak = int(np.argmax(np.abs(result.loads[names[0]])))
    with canvas(2.0 * len(names) + 0.5, new_figure) as figure:
        rows = figure.subplots(len(names), 2, squeeze=False, sharex="col", sharey="row", width_ratios=[2, 1])
        for name, (whole, close) in zip(names, rows, strict=True):
            _draw_history(whole, result, name, slice(None))
            _draw_history(close, result, name, slice(max(peak - reach, 0), peak + reach))
            whole.set_ylabel(f"{label(name)}\n({unit(result, name)[1]})")
            close.locator_params(axis="x", nbins=4)
            if result.comparison and result.comparison.column == name:
                figure.legend(whole.lines, ["recovered", "measured"], loc="outside upper right", ncols=2)
        rows[0, 0].set_title("Whole record")
        rows[0, 1].set_title("Around the peak")
        for axes in rows[-1]:
            axes.set_xlabel("Time (s)")
    return figure


def charts(result: LoadResult) -> dict[str, Any]:
    """Return the main histories for a page, each with any measured one."""
    found = []
    for name in main_columns(result)[:_MOST_HISTORIES]:
        curves = [Curve("Recovered", result.loads[name], result.loads_sd[name])]
        if result.comparison and result.comparison.column == name:
            curves.append(Curve("Measured", result.comparison.measured))
        found.append(Chart([View(label(name), unit(result, name), curves)]))
    return packed(result.histories.time, found, found[0].views[0].curves[0].values, share=0.2)


def spectrum(result: LoadResult) -> Figure:
    """Return the spectrum of the load and of its error, and beside it the L-curve if there is one."""
    found, name = result.spectrum, next(iter(result.loads))
    scale, force = unit(result, name)
    frequency, (low, high) = np.array(found.frequency), result.band
    limits = max(low / 2, frequency[0] / 1.2), min(2 * high, frequency[-1])
    inside = (frequency >= low) & (frequency <= high) if found.error else frequency <= limits[1]
    with canvas(3.3) as figure:
        axes, *others = figure.subplots(1, 2 if result.l_curve else 1, squeeze=False)[0]
        density = scale**2 * np.array(found.density)
        axes.loglog(frequency[inside], density[inside], color=BLUE, label="recovered")
        if found.error:
            error = scale**2 * np.array(found.error)[inside]
            axes.loglog(frequency[inside], error, color=ORANGE, linestyle="--", label="its error")
        shade_outside(axes, result.band, limits)
        axes.set(title=label(name), xlabel="Frequency (Hz)", ylabel=f"Density (({force})²/Hz)", xlim=limits)
        axes.legend()
        if result.l_curve:
            fitted = next(one for one in result.sensors if one.used and one.role == "fit")
            _draw_l_curve(others[0], result.l_curve, SI_UNITS[fitted.quantity].replace("2", "²"))
    return figure


def profiles(result: LoadResult) -> Figure:
    """Return the RMS floor force, the peak drift ratio and the peak acceleration against height."""
    analysis = result.analyses[0]
    levels, floors = np.array(analysis.positions), analysis.columns[1:]
    with canvas(3.8) as figure:
        panels = figure.subplots(1, 2 if result.kind == "ground" else 3, sharey=True)
        if result.kind != "ground":
            scale, force = unit(result, max(floors, key=lambda name: result.rms[name]))
            forces = [scale * result.rms[name] for name in floors]
            panels[0].barh(levels[1:], forces, color=BLUE, label="recovered")
            if result.has_intervals:
                errors = [scale * np.sqrt(np.mean(result.loads_sd[name] ** 2)) for name in floors]
                panels[0].plot(errors, levels[1:], "o", color=ORANGE, markersize=3, label="its error")
                panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
            panels[0].set_xlabel(f"RMS floor force ({force})")
        drift = columns([storey.peak_drift_ratio for storey in analysis.storeys], 100)
        draw_profile(panels[-2], levels[1:] - 0.5, drift, "Peak drift ratio (%)", 3, 4)
        scale, name = shown("m/s²")
        draw_profile(
            panels[-1],
            levels,
            columns(analysis.peak_acceleration, scale),
            f"Peak acceleration ({name})",
            3,
            4,
        )
        panels[0].set_ylabel("Level")
        panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _draw_history(axes: Axes, result: LoadResult, name: str, rows: slice) -> None:
    scale, time = unit(result, name)[0], result.histories.time[rows]
    draw_history(axes, time, scale * result.loads[name][rows], scale * result.loads_sd[name][rows])
    if result.comparison and result.comparison.column == name:
        axes.plot(*thin(time, scale * result.comparison.measured[rows]), color=ORANGE, linewidth=0.5)


def _draw_l_curve(axes: Axes, curve: LCurvePoints, sensor_unit: str) -> None:
    axes.loglog(curve.misfit, curve.size, color=BLUE, marker=".")
    point = curve.misfit[curve.corner], curve.size[curve.corner]
    axes.plot(*point, "o", color=DARK, fillstyle="none", markersize=10)
    axes.set(
        title=f"L-curve, with gamma = {curve.gamma[curve.corner]:.2g} chosen",
        xlabel=f"Summed norm of the misfit ({sensor_unit})",
        ylabel="Summed norm of the forces (N)",
    )
