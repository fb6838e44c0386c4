"""The figures of an analysis."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftline._arrays import Array
from driftline.report.drawing import (
    BLUE,
    COLOURS,
    DARK,
    GREY,
    ORANGE,
    NewFigure,
    canvas,
    columns,
    draw_profile,
    integer_ticks,
    label_depth,
    literal,
    log_ticks,
    peak_deformation,
    shade_outside,
    space_panels,
    thin,
)
from driftline.report.text import stiffness_unit, title
from driftline.report.units import prefixed, shown
from driftline.workflows.results.demands import base_and_top, is_shaken, response_spectra, storey_forces
from driftline.workflows.results.schema import Analysis, Result
from driftline.workflows.results.soil import profile_of

_SHAPES, _COUPLED, _MOST_TRANSFERS = 4, 6, 6
_MOTIONS = {"x": (BLUE, "-"), "y": (ORANGE, "--"), "twist": (DARK, ":")}
_MOST_LOOPS, _ACROSS, _MOST_POINTS = 12, 4, 2000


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
        scale, unit = shown("m/s²")
        peaks = columns(analysis.peak_acceleration, scale)
        draw_profile(acceleration, analysis.positions, peaks, f"Peak acceleration ({unit})", 6, 5)
        _height_axis(values, analysis)
    return space_panels(figure)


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
    return space_panels(figure, 0.5)


def coupled(result: Result) -> Figure:
    """Return the shapes of the lowest modes of a building in three dimensions, a panel for each."""
    modes, analysis = result.coupled_modes[:_COUPLED], result.analyses[0]
    with canvas(3.2) as figure:
        panels = figure.subplots(1, len(modes), sharey=True, squeeze=False)[0]
        for number, (mode, axes) in enumerate(zip(modes, panels, strict=True), start=1):
            largest = max(np.abs(shape).max() for shape in mode.shape.values())
            for name, shape in mode.shape.items():
                colour, line = _MOTIONS[name]
                axes.plot(np.array(shape) / largest, analysis.positions, line, color=colour, label=name)
            axes.set(title=f"{number}: {mode.period.value:.3g} s", xlim=(-1.1, 1.1), xticks=[-1, 0, 1])
        _height_axis(panels[0], analysis)
        figure.legend(handles=list(panels[0].lines), loc="outside upper right", ncols=3)
    return figure


def demands(analysis: Analysis) -> Figure:
    """Return a building's response spectra, and under ground shaking its storeys' shear and moment."""
    has_forces, unit = is_shaken(analysis) and bool(analysis.masses), shown("m/s²")
    with canvas(3.6) as figure:
        first, *others = figure.subplots(
            1, 1 + 2 * has_forces, squeeze=False, width_ratios=[2, 1, 1][: 1 + 2 * has_forces]
        )[0]
        periods, spectra = response_spectra(analysis)
        for (column, spectrum), colour in zip(
            spectra.items(), [DARK] * is_shaken(analysis) + COLOURS, strict=False
        ):
            first.semilogx(
                periods, unit.scale * spectrum, color=colour, label=f"level {column}" if column else "ground"
            )
        first.set(
            xlabel="Period (s)",
            ylabel=f"Pseudo-acceleration ({unit.name})",
            ylim=(0, None),
            xlim=periods[[0, -1]],
        )
        log_ticks(first.xaxis, periods[0], periods[-1], (1, 3))
        first.legend()
        names = ("Storey shear", "N"), ("Overturning moment", "N·m")
        for axes, peaks, (name, metric) in zip(
            others, storey_forces(analysis) if has_forces else (), names, strict=False
        ):
            own = prefixed(peaks[0].value, metric, analysis.per_unit_mass)
            _draw_steps(
                axes, analysis, columns(peaks, own.scale), [True] * len(peaks), f"{name}\n({own.name})"
            )
            axes.locator_params(axis="x", nbins=3)
            _height_axis(axes, analysis)
    return space_panels(figure)


def loops(analysis: Analysis) -> Figure:
    """Return shear against drift for the storeys that drifted most: a row of them, or more after yielding."""
    ranked = sorted(analysis.storeys, key=lambda one: -(one.ductility or one.peak_drift_ratio).value)
    numbers, shear = (
        sorted(one.number for one in ranked[: _MOST_LOOPS if analysis.has_loops else _ACROSS]),
        analysis.shear,
    )
    scale, unit = prefixed(float(np.abs(shear).max()), "N", analysis.per_unit_mass)
    across, drift = min(len(numbers), _ACROSS), analysis.histories.drift
    down, rows = -(-len(numbers) // across), _strongest(analysis)
    with canvas(2.2 * down + 0.3) as figure:
        for panel, number in enumerate(numbers, start=1):
            axes, is_isolated = figure.add_subplot(down, across, panel), analysis.storeys[number - 1].isolated
            size = shown("mm").scale if is_isolated else 100 / np.diff(analysis.heights)[number - 1]
            axes.plot(size * drift[rows, number], scale * shear[rows, number - 1], color=BLUE, linewidth=0.6)
            axes.axvline(0, color=DARK, linewidth=0.5)
            axes.set(title=f"Storey {number}" + ", isolators" * is_isolated)
            axes.set(xlabel=f"Travel ({shown('mm').name})" if is_isolated else "Drift ratio (%)")
            axes.set_ylabel(f"Shear ({unit})" * ((panel - 1) % across == 0))
    return space_panels(figure)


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


def transfer(analysis: Analysis) -> Figure | None:
    """Return some sensors' spectra over that of the base, measured and fitted; with no base, the spectra."""
    sign, histories = -1 if analysis.structure == "building" else 1, analysis.histories
    used = [index for index, sensor in enumerate(analysis.sensors) if sensor.error is not None]
    used.sort(key=lambda index: sign * analysis.sensors[index].position)
    lowest = analysis.positions[base_and_top(analysis)[0]]
    base = next(
        (index for index in used if analysis.sensors[index].position == lowest and is_shaken(analysis)), None
    )
    used = [index for index in used if base is None or analysis.sensors[index].position != lowest]
    if not (used := used[:: -(-len(used) // _MOST_TRANSFERS) or 1]):
        return None
    dt, (low, high), across = histories.time[1] - histories.time[0], analysis.band, min(len(used), 3)
    limits, unit = (low / 1.3, min(1.5 * high, 0.5 / dt)), shown("m/s")

    def amplitude(records: Array, index: int) -> tuple[Array, Array]:
        frequency, found = _spectrum(records[:, index], dt)
        order = ("acceleration", "velocity", "displacement").index(analysis.sensors[index].quantity)
        return frequency, found * (2 * np.pi * frequency) ** order

    with canvas(2.2 * -(-len(used) // across) + 0.5) as figure:
        for panel, index in enumerate(used):
            axes, sensor = (
                figure.add_subplot(-(-len(used) // across), across, panel + 1),
                analysis.sensors[index],
            )
            for records, colour, width in (
                (histories.measured, DARK, 1.2),
                (histories.modelled, ORANGE, 0.9),
            ):
                frequency, found = amplitude(records, index)
                found = (
                    unit.scale * found if base is None else found / amplitude(records, base)[1].clip(1e-300)
                )
                inside = (frequency >= limits[0]) & (frequency <= limits[1])
                axes.loglog(frequency[inside], found[inside], color=colour, linewidth=width)
            peak, label = axes.dataLim.y1, f"Amplitude ({unit.name})" if base is None else "Over the base"
            axes.set(
                title=literal(sensor.name, 32),
                xlabel="Frequency (Hz)",
                xlim=limits,
                ylim=(peak / 1000, 2 * peak),
            )
            axes.set_ylabel(label * (panel % across == 0))
            shade_outside(axes, analysis.band, limits)
            log_ticks(axes.xaxis, *limits, (1, 3))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.minorticks_off()
        figure.legend(axes.lines, ["measured", "fitted"], loc="upper right", ncols=2)
    return space_panels(figure, 0.25)


def _height_axis(axes: Axes, analysis: Analysis) -> None:
    margin = 0.03 * max(analysis.positions)
    limits = (-margin, max(analysis.positions) + margin)
    if analysis.structure == "building":
        axes.set(ylabel="Level", ylim=limits)
        integer_ticks(axes.yaxis)
    else:
        axes.set_ylim(limits[::-1])
        label_depth(axes)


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
    scale, unit = (
        stiffness_unit(analysis.values, analysis.per_unit_mass) if analysis.storeys else shown("m/s")
    )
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
    modes, marker = analysis.modes[:_SHAPES], "."
    places, shapes = np.array(analysis.positions), [np.array(one.shape) for one in modes]
    if analysis.soil:  # the levels of a pair of sensors would show no shape
        places, marker = np.linspace(0, places[-1], 60), ""
        own = profile_of(analysis).column(places[::-1]).modes()
        nearest = [own.shape[::-1, np.abs(own.frequency - one.frequency.value).argmin()] for one in modes]
        shapes = [one / one[np.abs(one).argmax()] for one in nearest]
    for mode, shape, colour in zip(modes, shapes, COLOURS, strict=False):
        axes.plot(shape, places, color=colour, marker=marker, label=f"{mode.frequency.value:.3g} Hz")
    axes.set(xlabel="Mode shape (largest value 1)", xlim=(-1.1, 1.1))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2)


def _strongest(analysis: Analysis) -> slice:
    """Return the samples that hold all but the faint ends of the sway, at about 40 to a first period."""
    histories = analysis.histories
    energy = np.cumsum(np.diff(histories.displacement[:, -1]) ** 2)
    first, last = np.searchsorted(energy, energy[-1] * np.array([0.005, 0.995]))
    stride = max(int(analysis.modes[0].period.value / (histories.time[1] - histories.time[0]) / 40), 1)
    peak, reach = int(np.abs(histories.displacement[:, -1]).argmax()), stride * _MOST_POINTS // 2
    return slice(max(first, peak - reach), min(last, peak + reach) + 2, stride)


def _spectrum(values: Array, dt: float) -> tuple[Array, Array]:
    """Return √mean |dt DFT(taper x values)|² over bands 1.5 % wide: the smoothed Fourier amplitude."""
    from_ends = np.minimum(np.arange(len(values)), np.arange(len(values))[::-1])
    taper = np.minimum(from_ends / (0.03 * len(values)), 1)
    power = np.abs(np.fft.rfft(np.nan_to_num(values) * taper)[1:] * dt) ** 2
    frequency = np.fft.rfftfreq(len(values), dt)[1:]
    starts = np.flatnonzero(np.diff(np.floor(np.log(frequency) / 0.015), prepend=-np.inf))
    counts = np.diff(starts, append=len(power))
    return np.add.reduceat(frequency, starts) / counts, np.sqrt(np.add.reduceat(power, starts) / counts)
