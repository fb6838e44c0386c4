"""The figures of an analysis."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftline._arrays import Array
from driftline.records.units import SI_UNITS
from driftline.report.analysis.summary import place
from driftline.report.drawing import (
    BLUE,
    COLOURS,
    DARK,
    GREY,
    ORANGE,
    NewFigure,
    canvas,
    columns,
    draw_history,
    draw_profile,
    integer_ticks,
    literal,
    log_ticks,
    peak_deformation,
    shade_outside,
    thin,
)
from driftline.report.text import prefixed, stiffness_unit, title
from driftline.workflows.results.schema import Analysis, Result

_SENSORS_A_FIGURE = 5
_SHAPES = 4
_MOST_LOOPS, _ACROSS, _MOST_POINTS = 12, 4, 4000


def overview(result: Result, new_figure: NewFigure) -> Figure:
    """Return one row for each analysis: its values, its drift or strain, and its mode shapes."""
    with canvas(4.2 * len(result.analyses), new_figure) as figure:
        rows = figure.subplots(len(result.analyses), 3, squeeze=False, sharey="row")
        for analysis, row in zip(result.analyses, rows, strict=True):
            if analysis.values:
                _draw_values(row[0], analysis)
                _draw_drift(row[1], analysis)
            _draw_shapes(row[2], analysis)
            _height_axis(row[0], analysis)
            row[0].set_title(title(analysis) if len(rows) > 1 else literal(result.name, 40))
    return figure


def profiles(analysis: Analysis) -> Figure:
    """Return stiffness or Vs, peak drift or strain, and peak acceleration against height."""
    with canvas(4.0) as figure:
        values, drift, acceleration = figure.subplots(1, 3, sharey=True)
        _draw_values(values, analysis)
        _draw_drift(drift, analysis)
        peaks = columns(analysis.peak_acceleration)
        draw_profile(acceleration, analysis.positions, peaks, "Peak acceleration (m/s²)", 6, 5)
        _height_axis(values, analysis)
    return figure


def modes(analysis: Analysis) -> Figure:
    """Return the mode shapes, and the first frequency against time where it is known."""
    history = analysis.frequency_history
    with canvas(3.6) as figure:
        axes = figure.subplots(1, 2 if history else 1, squeeze=False)[0]
        _draw_shapes(axes[0], analysis)
        _height_axis(axes[0], analysis)
        if history:
            value, low, high = columns([entry.frequency for entry in history])
            time = [entry.time for entry in history]
            axes[1].vlines(time, low, high, color=BLUE, alpha=0.25)
            axes[1].plot(time, value, ".", color=BLUE)
            limits = min(low.min(), 0.85 * value.min()), max(high.max(), 1.15 * value.max())
            axes[1].set(xlabel="Time (s)", ylabel="First frequency (Hz)", ylim=limits)
    return figure


def motion(analysis: Analysis) -> Figure:
    """Return the histories of the top's displacement and of the largest drift."""
    histories, positions = analysis.histories, analysis.positions
    top = int(np.argmax(analysis.heights))
    gaps = np.abs(np.diff(analysis.heights))
    thickness = np.append(gaps, np.inf) if analysis.layers else np.append(np.inf, gaps)
    thickness[[one.storey for one in analysis.isolators]] = np.inf
    worst = int(np.argmax(np.abs(histories.drift).max(axis=0) / thickness))
    span = f"{positions[worst]:g}-{positions[worst + 1]:g} m" if analysis.layers else f"storey {worst}"
    with canvas(3.8) as figure:
        upper, lower = figure.subplots(2, sharex=True)
        time = histories.time
        draw_history(
            upper, time, 1e3 * histories.displacement[:, top], 1e3 * histories.displacement_sd[:, top]
        )
        upper.set(title=f"Displacement, {place(analysis, positions[top])}", ylabel="Displacement (mm)")
        draw_history(lower, time, 1e3 * histories.drift[:, worst], 1e3 * histories.drift_sd[:, worst])
        lower.set(title=f"Drift, {span}", xlabel="Time (s)", ylabel="Drift (mm)", xlim=time[[0, -1]])
    return figure


def loops(analysis: Analysis) -> Figure:
    """Return shear against drift for each storey, or for those that went furthest beyond yield."""
    ranked = sorted(analysis.storeys, key=lambda one: -(one.ductility.value if one.ductility else 0))
    shown, shear = sorted(one.number for one in ranked[:_MOST_LOOPS]), analysis.shear
    scale, unit = (1.0, "N per kg") if analysis.per_unit_mass else prefixed(float(np.abs(shear).max()), "N")
    across, drift = min(len(shown), _ACROSS), analysis.histories.drift
    down, stride = -(-len(shown) // across), len(drift) // _MOST_POINTS + 1
    with canvas(2.2 * down + 0.3) as figure:
        for panel, number in enumerate(shown, start=1):
            axes, is_isolated = figure.add_subplot(down, across, panel), analysis.storeys[number - 1].isolated
            size = 1000 if is_isolated else 100 / np.diff(analysis.heights)[number - 1]
            axes.plot(
                size * drift[::stride, number], scale * shear[::stride, number - 1], color=BLUE, linewidth=0.6
            )
            axes.axvline(0, color=DARK, linewidth=0.5)
            axes.set(title=f"Storey {number}" + ", isolators" * is_isolated)
            axes.set(xlabel="Travel (mm)" if is_isolated else "Drift ratio (%)")
            axes.set_ylabel(f"Shear ({unit})" * ((panel - 1) % across == 0))
    return figure


def forces(analysis: Analysis, floors: Array) -> Figure:
    """Return the sum of the floor forces, shape (time, floor), against time, and the RMS of each."""
    scale, unit = prefixed(float(np.abs(floors.sum(axis=1)).max()), "N")
    with canvas(2.8) as figure:
        history, profile = figure.subplots(1, 2, width_ratios=[3, 1])
        history.plot(*thin(analysis.histories.time, scale * floors.sum(axis=1)), color=BLUE, linewidth=0.7)
        history.set(xlabel="Time (s)", ylabel=f"Total force ({unit})", xlim=analysis.histories.time[[0, -1]])
        profile.barh(analysis.positions[1:], scale * np.sqrt(np.mean(floors**2, axis=0)), 0.6, color=BLUE)
        profile.set(xlabel=f"RMS force ({unit})", ylabel="Level", ylim=(0, len(analysis.positions)))
        profile.locator_params(axis="x", nbins=3)
        integer_ticks(profile.yaxis)
    return figure


def sensors(analysis: Analysis) -> list[Figure]:
    """Return measured and modelled histories and spectra of the sensors that were used, top first."""
    sign = -1 if analysis.storeys else 1
    used = [index for index, sensor in enumerate(analysis.sensors) if sensor.error is not None]
    used.sort(key=lambda index: sign * analysis.sensors[index].position)
    if not used:
        return []
    shown, figures = _strongest(analysis, used), []
    for group in np.array_split(used, -(-len(used) // _SENSORS_A_FIGURE)):
        with canvas(1.5 * len(group) + 0.7) as figure:
            rows = figure.subplots(len(group), 2, squeeze=False, sharex="col", width_ratios=[2, 1])
            for index, (left, right) in zip(group, rows, strict=True):
                _draw_sensor(left, right, analysis, index, shown)
            rows[-1, 0].set_xlabel("Time (s)")
            rows[-1, 1].set_xlabel("Frequency (Hz)")
            figure.legend(rows[0, 0].lines, ["measured", "modelled"], loc="outside upper right", ncols=2)
        figures.append(figure)
    return figures


def _height_axis(axes: Axes, analysis: Analysis) -> None:
    margin = 0.03 * max(analysis.positions)
    limits = (-margin, max(analysis.positions) + margin)
    if analysis.structure == "building":
        axes.set(ylabel="Level", ylim=limits)
        integer_ticks(axes.yaxis)
    else:
        axes.set(ylabel="Depth (m)", ylim=limits[::-1])


def _draw_steps(axes: Axes, analysis: Analysis, rows: Array, known: list[bool], label: str) -> None:
    """Draw one value with its interval for each storey or layer."""
    edges = [(layer.top, layer.bottom) for layer in analysis.layers] or list(pairwise(analysis.positions))
    lower, upper = np.array(edges).T
    value, low, high = rows
    colours = [BLUE if one else GREY for one in known]
    axes.barh(lower, high - low, upper - lower, low, align="edge", color=colours, alpha=0.28)
    axes.hlines(upper[:-1], value[:-1], value[1:], color=GREY, linewidth=0.6)
    axes.vlines(value, lower, upper, colors=colours, linewidth=2)
    axes.set(xlabel=label, xlim=(0, 1.06 * min(high.max(), 2.5 * value.max()) or 1))
    axes.locator_params(axis="x", nbins=5 if value.max() > 0.01 else 3)


def _draw_values(axes: Axes, analysis: Analysis) -> None:
    scale, unit = stiffness_unit(analysis.values, analysis.per_unit_mass) if analysis.storeys else (1, "m/s")
    label = f"Storey stiffness ({unit})" if analysis.storeys else f"Vs ({unit})"
    _draw_steps(axes, analysis, columns(analysis.values, scale), analysis.determined, label)
    for role, face in (("check", "white"), ("fit", DARK)):
        places = [sensor.position for sensor in analysis.sensors if sensor.used and sensor.role == role]
        axes.scatter([0.025] * len(places), places, 28, face, marker=">", edgecolors=DARK,
                     transform=axes.get_yaxis_transform())  # fmt: skip


def _draw_drift(axes: Axes, analysis: Analysis) -> None:
    estimates, label = peak_deformation(analysis)
    rows = columns(estimates, 100)
    rows[:, [one.storey - 1 for one in analysis.isolators]] = 0
    _draw_steps(axes, analysis, rows, [True] * len(estimates), label)


def _draw_shapes(axes: Axes, analysis: Analysis) -> None:
    for mode, colour in zip(analysis.modes[:_SHAPES], COLOURS, strict=False):
        label = f"{mode.frequency.value:.3g} Hz"
        axes.plot(mode.shape, analysis.positions, color=colour, marker=".", label=label)
    axes.set(xlabel="Mode shape (largest value 1)", xlim=(-1.1, 1.1))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _strongest(analysis: Analysis, used: list[int]) -> slice:
    """Return the samples of the 40 cycles of the first mode that hold the most energy."""
    histories = analysis.histories
    squares = np.nan_to_num(histories.measured[:, used]) ** 2
    energy = np.cumsum((squares / squares.mean(axis=0)).sum(axis=1))
    width = int(40 / analysis.modes[0].frequency.value / (histories.time[1] - histories.time[0]))
    if width >= len(energy):
        return slice(None)
    first = max(int(np.argmax(energy[width:] - energy[:-width])) - width // 10, 0)
    return slice(first, first + width)


def _spectrum(values: Array, dt: float) -> tuple[Array, Array]:
    """Return √mean |dt DFT(taper x values)|² over bands 1.5 % wide: the smoothed Fourier amplitude."""
    from_ends = np.minimum(np.arange(len(values)), np.arange(len(values))[::-1])
    taper = np.minimum(from_ends / (0.03 * len(values)), 1)
    power = np.abs(np.fft.rfft(np.nan_to_num(values) * taper)[1:] * dt) ** 2
    frequency = np.fft.rfftfreq(len(values), dt)[1:]
    starts = np.flatnonzero(np.diff(np.floor(np.log(frequency) / 0.015), prepend=-np.inf))
    counts = np.diff(starts, append=len(power))
    return np.add.reduceat(frequency, starts) / counts, np.sqrt(np.add.reduceat(power, starts) / counts)


def _draw_sensor(left: Axes, right: Axes, analysis: Analysis, index: int, shown: slice) -> None:
    histories, sensor = analysis.histories, analysis.sensors[index]
    dt = histories.time[1] - histories.time[0]
    low, high = analysis.band
    limits = low / 1.3, min(1.5 * high, 0.5 / dt)
    for values, colour, width in ((histories.measured, DARK, 1.1), (histories.modelled, ORANGE, 0.7)):
        left.plot(*thin(histories.time[shown], values[shown, index]), color=colour, linewidth=width)
        frequency, amplitude = _spectrum(values[:, index], dt)
        inside = (frequency >= limits[0]) & (frequency <= limits[1])
        right.loglog(frequency[inside], amplitude[inside], color=colour, linewidth=width)
    unit = SI_UNITS[sensor.quantity]
    role = "left out and predicted, " if sensor.role == "check" else ""
    where = place(analysis, sensor.position)
    says_where = sensor.name.endswith(where) or sensor.name == f"depth {sensor.position:g} m"
    name = literal(sensor.name, 40) + ("" if says_where else f", {where}")
    label = f"{sensor.quantity.capitalize()}\n({unit.replace('2', '²')})"
    left.set(title=f"{name}: {role}error {sensor.error:.2f}", ylabel=label)
    left.margins(x=0)
    peak = right.dataLim.y1
    spectral_unit = {"m/s2": "m/s", "m/s": "m", "m": "m·s"}[unit]
    right.set(ylabel=f"Amplitude\n({spectral_unit})", xlim=limits, ylim=(peak / 2000, 2 * peak))
    shade_outside(right, analysis.band, limits)
    log_ticks(right.xaxis, *limits, (1, 3))
    right.yaxis.set_major_formatter("{x:g}")
    right.minorticks_off()
