"""The figures of a recovered load."""

from collections.abc import Callable

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline.report.drawing import BLUE, DARK, GREY, ORANGE, PAGE_WIDTH, columns, style, thin
from driftline.report.loads.summary import label, main_columns, unit
from driftline.workflows.loads.result import LCurvePoints, LoadResult
from driftline.workflows.results.schema import Z95
from driftline.workflows.results.tables import SI_UNITS

_MOST_HISTORIES = 6
_CLOSE_UP_CYCLES = 8


def histories(result: LoadResult, new_figure: Callable[..., Figure] = Figure) -> Figure:
    """Return the main histories, whole and around their peak, with their 95 % bands."""
    names, time = main_columns(result)[:_MOST_HISTORIES], result.histories.time
    reach = max(round(_CLOSE_UP_CYCLES / 2 / result.modes[0].frequency.value / (time[1] - time[0])), 8)
    peak = int(np.argmax(np.abs(result.loads[names[0]])))
    with style():
        figure = new_figure(figsize=(PAGE_WIDTH, 2.0 * len(names) + 0.5))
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


def spectrum(result: LoadResult) -> Figure:
    """Return the spectrum of the load and of its error, and beside it the L-curve if there is one."""
    found, name = result.spectrum, next(iter(result.loads))
    scale, shown = unit(result, name)
    frequency, (low, high) = np.array(found.frequency), result.band
    limits = max(low / 2, frequency[0] / 1.2), min(2 * high, frequency[-1])
    inside = (frequency >= low) & (frequency <= high) if found.error else frequency <= limits[1]
    with style():
        figure = Figure(figsize=(PAGE_WIDTH, 3.3))
        axes, *others = figure.subplots(1, 2 if result.l_curve else 1, squeeze=False)[0]
        axes.loglog(
            frequency[inside], scale**2 * np.array(found.density)[inside], color=BLUE, label="recovered"
        )
        if found.error:
            error = scale**2 * np.array(found.error)[inside]
            axes.loglog(frequency[inside], error, color=ORANGE, linestyle="--", label="its error")
        for span in ((min(limits[0], low), low), (high, max(limits[1], high))):
            axes.axvspan(*span, color=GREY, alpha=0.2, linewidth=0)
        axes.set(title=label(name), xlabel="Frequency (Hz)", ylabel=f"Density (({shown})²/Hz)", xlim=limits)
        axes.legend()
        if result.l_curve:
            fitted = next(one for one in result.sensors if one.used and one.role == "fit")
            _draw_l_curve(others[0], result.l_curve, SI_UNITS[fitted.quantity].replace("2", "²"))
    return figure


def profiles(result: LoadResult) -> Figure:
    """Return the RMS floor force, the peak drift ratio and the peak acceleration against height."""
    analysis = result.analyses[0]
    levels, floors = np.array(analysis.positions), analysis.columns[1:]
    with style():
        figure = Figure(figsize=(PAGE_WIDTH, 3.8))
        panels = figure.subplots(1, 2 if result.kind == "ground" else 3, sharey=True)
        if result.kind != "ground":
            scale, shown = unit(result, max(floors, key=lambda name: result.rms[name]))
            panels[0].barh(
                levels[1:], [scale * result.rms[name] for name in floors], color=BLUE, label="recovered"
            )
            if result.has_intervals:
                errors = [scale * np.sqrt(np.mean(result.loads_sd[name] ** 2)) for name in floors]
                panels[0].plot(errors, levels[1:], "o", color=ORANGE, markersize=3, label="its error")
                panels[0].legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)
            panels[0].set_xlabel(f"RMS floor force ({shown})")
        drift = columns([storey.peak_drift_ratio for storey in analysis.storeys], 100)
        curves = (
            (levels[1:] - 0.5, drift, "Peak drift ratio (%)"),
            (levels, columns(analysis.peak_acceleration), "Peak acceleration (m/s²)"),
        )
        for axes, (height, (value, low, high), text) in zip(panels[-2:], curves, strict=True):
            axes.fill_betweenx(height, low, high, color=BLUE, alpha=0.2, linewidth=0)
            axes.plot(value, height, color=BLUE, marker=".", markersize=3)
            axes.set(xlabel=text, xlim=(0, None))
            axes.locator_params(axis="x", nbins=4)
        panels[0].set_ylabel("Level")
        panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _draw_history(axes: Axes, result: LoadResult, name: str, rows: slice) -> None:
    scale, every = unit(result, name)[0], result.histories.time
    time, value = thin(every[rows], scale * result.loads[name][rows])
    reach = Z95 * scale * np.interp(time, every, result.loads_sd[name])
    axes.fill_between(time, value - reach, value + reach, color=BLUE, alpha=0.25, linewidth=0)
    axes.plot(time, value, color=BLUE, linewidth=0.7)
    if result.comparison and result.comparison.column == name:
        axes.plot(*thin(every[rows], scale * result.comparison.measured[rows]), color=ORANGE, linewidth=0.5)
    axes.margins(x=0)


def _draw_l_curve(axes: Axes, curve: LCurvePoints, sensor_unit: str) -> None:
    axes.loglog(curve.misfit, curve.size, color=BLUE, marker=".")
    point = curve.misfit[curve.corner], curve.size[curve.corner]
    axes.plot(*point, "o", color=DARK, fillstyle="none", markersize=10)
    axes.set(
        title=f"L-curve, with gamma = {curve.gamma[curve.corner]:.2g} chosen",
        xlabel=f"Summed norm of the misfit ({sensor_unit})",
        ylabel="Summed norm of the forces (N)",
    )
