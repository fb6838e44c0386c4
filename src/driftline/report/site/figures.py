"""The figures of a site: of one event, and of many."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from driftline._arrays import Array
from driftline.models.soil_curves import EFFECTIVE_STRAIN, SoilCurves
from driftline.report.drawing import (
    BLUE,
    COLOURS,
    DARK,
    GREY,
    ORANGE,
    canvas,
    columns,
    label_depth,
    literal,
    log_ticks,
    shade_outside,
    thin,
)
from driftline.report.units import shown
from driftline.workflows.batch.site_result import PooledSite, StrainedZone
from driftline.workflows.results.schema import Analysis, Soil
from driftline.workflows.results.soil import outcrop_motion

_GREEN = COLOURS[2]


def profile(analysis: Analysis, soil: Soil, site: dict[str, Any]) -> Figure:
    """Return Vs beside that of the job's `site` table, and peak strain, against depth."""
    edges, ratios = _edges(soil.sublayers), [one.modulus_ratio for one in soil.sublayers]
    softened, unit = None not in ratios, shown("m/s")
    with canvas(4.2) as figure:
        speed, strain, *more = figure.subplots(1, 2 + softened, sharey=True)
        _steps(speed, edges, columns([one.vs for one in soil.sublayers], unit.scale), BLUE, "profile")
        if site["vs"] is not None:
            layers = _edges(analysis.layers)
            given = unit.scale * np.resize(site["vs"], len(layers) - 1)
            spread = np.exp(1.96 * np.resize(site.get("vs_uncertainty") or 0, len(given)))
            label = "log" if site.get("vs_uncertainty") else "the job's Vs"
            _steps(speed, layers, np.array([given, given / spread, given * spread]), ORANGE, label)
            speed.legend(loc="upper right")
        _steps(strain, edges, columns([one.peak_strain for one in soil.sublayers], 100), BLUE)
        speed.set(xlabel=f"Vs ({unit.name})", ylim=(edges[-1], 0), xlim=(0, None))
        label_depth(speed)
        strain.set(xlabel="Peak shear strain (%)", xlim=(0, None))
        for axes in more:
            _steps(axes, edges, np.tile(np.array(ratios, float), (3, 1)), BLUE)
            axes.set(xlabel="G/Gmax", xlim=(0, 1))
    return figure


def waves(analysis: Analysis, soil: Soil) -> Figure:
    """Return the observed and the fitted transfer function, and the deconvolved records."""
    table, deconvolved = soil.transfer_function, dict(soil.deconvolved)
    lag = deconvolved.pop("lag")
    depths = [float(name.removeprefix("depth_")) for name in deconvolved]
    ends = [shown("m").show(depths[end]) for end in (0, -1)]
    with canvas(3.6) as figure:
        ratio, pulses = figure.subplots(1, 2)
        for name, colour in (("observed", DARK), ("fitted", ORANGE)):
            ratio.loglog(table["frequency"], table[name], color=colour, linewidth=1.1, label=name)
        limits = table["frequency"][0], table["frequency"][-1]
        ratio.set(
            title=f"Amplitude at {ends[0]} over that at {ends[1]}",
            xlabel="Frequency (Hz)",
            xlim=limits,
        )
        shade_outside(ratio, analysis.band, limits)
        log_ticks(ratio.xaxis, *limits, (1, 2, 5))
        log_ticks(ratio.yaxis, ratio.get_ylim()[0], ratio.get_ylim()[1], (1, 2, 5))
        ratio.legend(loc="upper left")
        height = 0.5 * (depths[-1] - depths[0]) / len(depths)
        for depth, wave in zip(depths, deconvolved.values(), strict=True):
            pulses.plot(
                lag,
                depth - height * np.array(wave) / max(np.abs(wave).max(), 1e-300),
                color=DARK,
                linewidth=0.9,
            )
        edges = _edges(soil.sublayers)
        times = np.append(0, np.cumsum(np.diff(edges) / [one.vs.value for one in soil.sublayers]))
        times = (times - np.interp(depths[0], edges, times)).clip(0)
        pulses.plot(-times, edges, times, edges, color=ORANGE, linewidth=1)
        pulses.set(title=f"Records deconvolved by that at {ends[0]}", xlabel="Time (s)")
        label_depth(pulses)
        pulses.invert_yaxis()
    return figure


def spectra(soil: Soil) -> Figure:
    """Return the response spectra, and the surface's over the others."""
    table = {name: np.array(column) for name, column in soil.response_spectra.items()}
    period, unit = table["period"], shown("m/s²")
    with canvas(3.2) as figure:
        left, right = figure.subplots(1, 2, sharex=True)
        for name, colour in (("surface", BLUE), ("outcrop", _GREEN), ("base", DARK)):
            left.semilogx(period, unit.scale * table[name], color=colour, label=name)
            if name != "surface":
                right.semilogx(
                    period, table["surface"] / table[name].clip(1e-300), color=colour, label=f"over {name}"
                )
        for axes, label in (
            (left, f"Pseudo-acceleration ({unit.name})"),
            (right, "Amplification of the surface"),
        ):
            axes.set(xlabel="Period (s)", ylabel=label, xlim=period[[0, -1]], ylim=(0, None))
            axes.legend()
        log_ticks(left.xaxis, period[0], period[-1], (1, 3))
    return figure


def outcrop(analysis: Analysis) -> Figure:
    """Return the outcrop motion, with that of the base."""
    time, (scale, unit) = analysis.histories.time, shown("m/s²")
    with canvas(2.2) as figure:
        axes = figure.subplots()
        axes.plot(*thin(time, scale * outcrop_motion(analysis)), color=_GREEN, linewidth=0.7, label="outcrop")
        axes.plot(
            *thin(time, scale * analysis.histories.acceleration[:, -1]),
            color=DARK,
            linewidth=0.5,
            label="base",
        )
        axes.set(xlabel="Time (s)", ylabel=f"Acceleration ({unit})", xlim=time[[0, -1]])
        axes.legend(loc="upper right", ncols=2)
    return figure


def against_depth(site: PooledSite) -> Figure:
    """Return the pooled profile, and the strain, G/Gmax and damping of the events that strain it most."""
    strong = sorted(
        (one for one in site.events if not one.weak), key=lambda one: -one.column.peak_strain.value
    )
    edges = _edges(site.profile)
    with canvas(4.2) as figure:
        speed, *others = figure.subplots(1, 4 if strong else 1, sharey=True, squeeze=False)[0]
        _steps(speed, edges, columns([one.vs for one in site.profile], shown("m/s").scale), DARK)
        speed.set(xlabel=f"Pooled Vs ({shown('m/s').name})", ylim=(edges[-1], 0), xlim=(0, None))
        label_depth(speed)
        kinds = (
            ("peak_strain", 100, "Peak strain (%)"),
            ("modulus_ratio", 1, "G/Gmax"),
            ("damping", 100, "Damping (%)"),
        )
        for axes, (name, scale, label) in zip(others, kinds, strict=False):
            for event, colour in zip(strong, COLOURS, strict=False):
                rows = columns([getattr(one, name) for one in event.layers], scale)
                _steps(axes, _edges(event.layers), rows, colour, literal(event.name, 24), 0.07)
            axes.set(xlabel=label, xlim=(0, None))
        if strong:
            figure.legend(*others[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure


def against_strain(site: PooledSite) -> Figure:
    """Return G/Gmax and damping of every event against effective strain, beside Darendeli's curves."""
    zones: dict[tuple[float, float], list[StrainedZone]] = {}
    for event in site.events:
        grouped = [one for one in event.layers if any(g.top <= one.top < g.bottom for g in event.groups)]
        for zone in (*(one for one in event.layers if one not in grouped), *event.groups):
            zones.setdefault((zone.top, zone.bottom), []).append(zone)
    strains = [EFFECTIVE_STRAIN * one.peak_strain.value for own in zones.values() for one in own]
    limits = min(0.5 * min(strains), 1e-5), max(2 * max(strains), 3e-3)
    grid = np.geomspace(*limits, 80)
    with canvas(3.6) as figure:
        modulus, damping = figure.subplots(1, 2, sharex=True)
        for number, ((top, bottom), own) in enumerate(sorted(zones.items())):
            colour = COLOURS[number] if number < len(COLOURS) else GREY
            name = f"{shown('m').number(top)}-{shown('m').show(bottom)}"
            curves = SoilCurves(np.array(own[0].reference_strain), np.array(own[0].least_damping))
            strain = [100 * EFFECTIVE_STRAIN * one.peak_strain.value for one in own]
            for axes, rows, curve in (
                (modulus, columns([one.modulus_ratio for one in own]), curves.modulus_ratio(grid)),
                (damping, columns([one.damping for one in own], 100), 100 * curves.damping(grid)),
            ):
                axes.semilogx(100 * grid, curve, color=colour, linewidth=1, linestyle="--")
                axes.vlines(strain, *rows[1:], color=colour, alpha=0.3)
                axes.plot(strain, rows[0], "o", color=colour, markersize=3.5, label=name)
        modulus.set(xlabel="Effective shear strain (%)", ylabel="G/Gmax", ylim=(0, 1.3))
        damping.set(xlabel="Effective shear strain (%)", ylabel="Damping (%)", ylim=(0, 25))
        log_ticks(modulus.xaxis, *limits, (1,))
        modulus.legend(loc="lower left")
    return figure


def _edges(layers: Sequence[Any]) -> Array:
    return np.array([layers[0].top, *(one.bottom for one in layers)])


def _steps(axes: Axes, edges: Array, rows: Array, colour: str, label: str = "", alpha: float = 0.2) -> None:
    """Draw values between depths, with intervals that are cut off where they would dwarf the values."""
    depth, (value, low, high) = np.repeat(edges, 2)[1:-1], np.repeat(rows, 2, axis=1)
    axes.fill_betweenx(depth, low, high.clip(max=2 * value.max()), color=colour, alpha=alpha, linewidth=0)
    axes.plot(value, depth, color=colour, linewidth=1.4, label=label)
    axes.locator_params(axis="x", nbins=5 if value.max() > 0.1 else 4)
