"""The paper's figures, from one simulated test."""

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.methods.papers.concha.observer import critical_gain
from driftline.methods.published import high_gain_observer, identify_by_integral_filters
from driftline.reproduction.concha.paper import DAMPING, ESTIMATES, GAIN, LAYOUTS, MASSES, STEP, STIFFNESS
from driftline.reproduction.concha.study import LayoutRun, ratios_of, velocity_of
from driftline.reproduction.exhibits import FigureBuilder, compared, curve, curve_of, strongest
from driftline.reproduction.result import ExhibitTable, Figure, Style
from driftline.reproduction.scores import relative_misfit

_WINDOW = "Window of the filters (s)"
_ACCELERATION = "Acceleration (m/s²)"


def excitation(run: LayoutRun) -> Figure:
    """Return Figure 3, with the spectra of the table and the roof."""
    figure = FigureBuilder("concha-excitation", "Figure 3: the simulated motion of the table")
    acceleration = run.trial.truth.acceleration
    every = len(acceleration) // 1500
    frequency, power = signal.welch(acceleration[:, [0, 5]], 1 / STEP, nperseg=8000, axis=0)
    shown = (frequency > 0.2) & (frequency < 16)
    history = curve("Table", STEP * np.arange(0, len(acceleration), every), acceleration[::every, 0])
    spectra = [
        curve("Table", frequency[shown], power[shown, 0]),
        curve("Roof", frequency[shown], power[shown, 1]),
    ]
    figure.panel("History", "Time (s)", _ACCELERATION, [history])
    figure.panel("Spectra", "Frequency (Hz)", "Power density (m²/s³)", spectra, log="xy")
    return figure.build()


def layouts(indices: ExhibitTable) -> Figure:
    """Return the frequency index of every layout, from the table of them."""

    def column(number: int) -> list[float]:
        return [cell if isinstance(cell := row[number], float) else np.nan for row in indices.rows]

    figure = FigureBuilder("concha-layout-study", "Section 7.7: where the sensors are")
    x = range(len(LAYOUTS))
    curves = [
        curve_of("published", x, column(1), "points"),
        curve("Paper's method, best window", x, column(3), "method", "points"),
        curve("Paper's method, window by the rule", x, column(5), style="points"),
        curve_of("default", x, column(6), "points"),
    ]
    figure.panel("Frequency index", "Floors with sensors", "Eω (%)", curves, log="y", ticks=list(LAYOUTS))
    return figure.build("A layout with a single point is singular for the paper's method.")


def windows(run: LayoutRun, key: str, title: str, counts: tuple[int, ...]) -> Figure:
    """Return both indices against the window, for the layouts with these numbers of sensors."""
    figure = FigureBuilder(f"concha-windows-{key}", title)
    sweeps = {name: one for name, one in run.sweeps.items() if len(name) in counts and one.solved}
    frequency, state = [], []
    for number, (name, one) in enumerate(sweeps.items()):
        style: Style = "marked" if number < 6 else "dashed"
        frequency.append(curve(",".join(name), one.windows[:-1], one.frequency_index[:-1], style=style))
        state.append(curve(",".join(name), one.windows[:-1], one.state_index[:-1], style=style))
    figure.panel("Frequency index", _WINDOW, "Eω (%)", frequency, log="y")
    figure.panel("State index", _WINDOW, "Ex (%)", state, log="y")
    return figure.build(
        "Each curve is named by its floors. It has a gap where a ratio of stiffness to mass is negative."
    )


def reconstruction(run: LayoutRun) -> Figure:
    """Return Figures 8, 14 and 15."""
    figure = FigureBuilder("concha-spline", "Figures 8, 14 and 15: floors without sensors")
    truth = run.trial.truth.acceleration
    rows = strongest(truth[:, 5], STEP, 3)
    for layout, floor in (("135", 2), ("135", 4), ("1245", 3), ("24", 1), ("24", 3), ("24", 5)):
        found = run.defaults[layout]
        default = (found.histories.time, found.histories.acceleration[:, floor]) if found else None
        curves = compared(rows, STEP, truth[:, floor], run.trial.filled(layout)[:, floor], default)
        title = f"Floor {floor}, from floors {','.join(layout)}"
        figure.panel(title, "Time (s)", _ACCELERATION, curves)
    return figure.build(
        "The strongest three seconds. The spline carries the noise of the records that it weighs."
    )


def convergence(run: LayoutRun) -> Figure:
    """Return Figure 9, from a start with equal masses and stiffnesses."""
    figure = FigureBuilder(
        "concha-convergence", "Figure 9: recursive least squares, from floors 1,3,5", across=3
    )
    sweep = run.sweeps["135"]
    window = sweep.minimum(sweep.frequency_index)[1]
    estimate = identify_by_integral_filters(
        run.trial.records("135"), np.full(5, MASSES[0]), 5000, damping=DAMPING, window=window, forgetting=1
    )
    assert estimate.ratio_history is not None
    samples = np.linspace(0, len(estimate.ratio_history) - 1, 400).astype(int)
    time = STEP * samples
    ends, true, published = time[[0, -1]], ratios_of(MASSES, STIFFNESS), ESTIMATES["135"][0]
    for index, history in enumerate(estimate.ratio_history.T):
        curves = [
            curve_of("true", ends, [true[index]] * 2),
            curve("Published, at the end", ends, [published[index]] * 2, "published", "dashed"),
            curve_of("method", time, history[samples]),
        ]
        title = f"k{(index + 1) // 2 + 1} / m{index // 2 + 1}"
        figure.panel(title, "Time (s)", f"θ{index + 1} (1/s²)", curves, y_range=(0, 2500))
    return figure.build(
        f"Equation 35 with no forgetting and a window of {window:.3f} s. The paper's estimates settle "
        "in about 5 s. What is left between an estimate and the truth is mostly the bias of the spline."
    )


def _observed(run: LayoutRun, layout: str, gain: float) -> tuple[Array, Array]:
    chain = run.sweeps[layout].best
    model = chain.masses, chain.stiffness, chain.dashpots
    return high_gain_observer(
        run.trial.filled(layout), STEP, *model, mass_damping=chain.mass_damping, gain=gain
    )


def observer(run: LayoutRun) -> Figure:
    """Return Figures 12 and 13."""
    figure = FigureBuilder("concha-observer", "Figures 12 and 13: the high-gain observer")
    truth = run.trial.truth
    rows = strongest(truth.displacement[:, 5], STEP, 3)
    true = truth.displacement, truth.velocity
    for layout in ("1245", "24"):
        found, method = run.defaults[layout], _observed(run, layout, GAIN)
        states = [found.histories.displacement, velocity_of(found)] if found else []
        for order, label in enumerate(("Displacement (mm)", "Velocity (mm/s)")):
            default = (found.histories.time, 1e3 * states[order][:, 5]) if found else None
            curves = compared(rows, STEP, 1e3 * true[order][:, 5], 1e3 * method[order][:, 5], default)
            figure.panel(f"Roof, from floors {','.join(layout)}", "Time (s)", label, curves)
    return figure.build(f"Relative to the table, with the paper's gain of {GAIN:.0f}.")


def gain(run: LayoutRun) -> Figure:
    """Return the root locus of Figure 16, and what the gain does to the errors."""
    figure = FigureBuilder(
        "concha-gain", "Figure 16 and section 6.1: the observer's gain, with floors 1,2,4,5"
    )
    chain, truth = run.sweeps["1245"].best, run.trial.truth
    critical = critical_gain(chain)
    locus = critical * np.sin(np.linspace(0, np.pi / 2, 60)) ** 2
    roots = np.array([np.linalg.eigvals(chain.state_matrix(one)) for one in locus])
    upper = np.take_along_axis(roots, np.argsort(np.abs(roots), axis=1), axis=1)[:, ::2]
    poles = [
        curve(f"Mode {mode}", upper[:, mode - 1].real, np.abs(upper[:, mode - 1].imag)) for mode in (1, 3, 5)
    ]
    gains = np.geomspace(1, critical, 9)
    states, curves = [_observed(run, "1245", one) for one in gains], []
    for order, (label, true) in enumerate(
        (("Displacement", truth.displacement), ("Velocity", truth.velocity))
    ):
        errors = [100 * relative_misfit(found[order].ravel(), true.ravel()) for found in states]
        curves.append(curve(label, gains, errors, style="marked"))
    figure.panel("Poles as the gain rises", "Real part (1/s)", "Imaginary part (rad/s)", poles)
    figure.panel("Error over all floors", "Gain (a ratio)", "RMS error (%)", curves, log="x")
    return figure.build(
        f"The gain runs up to κ = {critical:.0f}, where the highest mode is critically damped (equation "
        "52). The paper advises κ/10 to κ. A low gain trusts the model; a high one follows the records, with "
        "their noise and the spline's error."
    )
