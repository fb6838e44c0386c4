"""The paper's figures, from one simulated test."""

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.methods.papers.concha.observer import critical_gain
from driftline.methods.published import high_gain_observer, identify_by_integral_filters
from driftline.reproduction.concha.paper import (
    DAMPING,
    ESTIMATES,
    GAIN,
    LAYOUTS,
    MASSES,
    STEP,
    STIFFNESS,
)
from driftline.reproduction.concha.study import THINNING, LayoutRun, ratios_of, velocity_of
from driftline.reproduction.result import Curve, ExhibitTable, Figure, Panel
from driftline.reproduction.shaking import compared, relative_misfit, strongest

_WINDOW = "Window of the filters (s)"
_ACCELERATION = "Acceleration (m/s²)"


def excitation(run: LayoutRun) -> Figure:
    """Return Figure 3, with the spectra of the table and the roof."""
    acceleration = run.trial.truth.acceleration
    every = len(acceleration) // 1500
    frequency, power = signal.welch(acceleration[:, [0, 5]], 1 / STEP, nperseg=8000, axis=0)
    shown = (frequency > 0.2) & (frequency < 16)
    history = Curve(
        label="ExhibitTable", x=STEP * np.arange(0, len(acceleration), every), y=acceleration[::every, 0]
    )
    spectra = [
        Curve(label=label, x=frequency[shown], y=column[shown])
        for label, column in zip(("ExhibitTable", "Roof"), power.T, strict=True)
    ]
    return Figure(
        key="concha-excitation",
        title="Figure 3: the simulated motion of the table",
        panels=[
            Panel(title="History", x_label="Time (s)", y_label=_ACCELERATION, curves=[history]),
            Panel(
                title="Spectra",
                x_label="Frequency (Hz)",
                y_label="Power density (m²/s³)",
                curves=spectra,
                x_log=True,
                y_log=True,
            ),
        ],
    )


def layouts(table: ExhibitTable) -> Figure:
    """Return the frequency index of every layout, from the table of them."""

    def column(number: int) -> list[float]:
        return [cell if isinstance(cell := row[number], float) else np.nan for row in table.rows]

    x = range(len(LAYOUTS))
    curves = [
        Curve(label="Published", x=x, y=column(1), source="published", style="points"),
        Curve(label="Paper's method, best window", x=x, y=column(3), source="method", style="points"),
        Curve(label="Paper's method, window by the rule", x=x, y=column(5), style="points"),
        Curve(label="Default method", x=x, y=column(6), source="default", style="points"),
    ]
    return Figure(
        key="concha-layout-study",
        title="Section 7.7: where the sensors are",
        panels=[
            Panel(
                title="Frequency index",
                x_label="Floors with sensors",
                y_label="Eω (%)",
                curves=curves,
                y_log=True,
                ticks=list(LAYOUTS),
            )
        ],
        note="A layout with a single point is singular for the paper's method.",
    )


def windows(run: LayoutRun, key: str, title: str, counts: tuple[int, ...]) -> Figure:
    """Return both indices against the window, for the layouts with these numbers of sensors."""
    sweeps = {name: one for name, one in run.sweeps.items() if len(name) in counts and one.solved}

    def panel(title: str, label: str, index: str) -> Panel:
        curves = [
            Curve(
                label=",".join(name),
                x=one.windows[:-1],
                y=getattr(one, index)[:-1],
                style="marked" if number < 6 else "dashed",
            )
            for number, (name, one) in enumerate(sweeps.items())
        ]
        return Panel(title=title, x_label=_WINDOW, y_label=label, curves=curves, y_log=True)

    return Figure(
        key=f"concha-windows-{key}",
        title=title,
        panels=[
            panel("Frequency index", "Eω (%)", "frequency_index"),
            panel("State index", "Ex (%)", "state_index"),
        ],
        note="Each curve is named by its floors. It has a gap where a ratio of stiffness to mass is "
        "negative.",
    )


def reconstruction(run: LayoutRun) -> Figure:
    """Return Figures 8, 14 and 15."""
    truth, panels = run.trial.truth.acceleration, []
    rows = strongest(truth[:, 5], STEP, 3)
    for layout, floor in (("135", 2), ("135", 4), ("1245", 3), ("24", 1), ("24", 3), ("24", 5)):
        found = run.defaults[layout]
        default = (found.histories.time, found.histories.acceleration[:, floor]) if found else None
        curves = compared(rows, STEP, truth[:, floor], run.trial.filled(layout)[:, floor], default)
        title = f"Floor {floor}, from floors {','.join(layout)}"
        panels.append(Panel(title=title, x_label="Time (s)", y_label=_ACCELERATION, curves=curves))
    return Figure(
        key="concha-spline",
        title="Figures 8, 14 and 15: floors without sensors",
        panels=panels,
        note="The strongest three seconds. The spline carries the noise of the records that it weighs.",
    )


def convergence(run: LayoutRun) -> Figure:
    """Return Figure 9, from a start with equal masses and stiffnesses."""
    sweep = run.sweeps["135"]
    window = sweep.minimum(sweep.frequency_index)[1]
    estimate = identify_by_integral_filters(
        run.trial.records("135"), np.full(5, MASSES[0]), 5000, damping=DAMPING, window=window, forgetting=1
    )
    assert estimate.ratio_history is not None
    samples = np.linspace(0, len(estimate.ratio_history) - 1, 400).astype(int)
    time, panels = STEP * samples, []
    for number, (history, true, published) in enumerate(
        zip(estimate.ratio_history.T, ratios_of(MASSES, STIFFNESS), ESTIMATES["135"][0], strict=True), start=1
    ):
        ends = time[[0, -1]]
        curves = [
            Curve(label="True", x=ends, y=[true] * 2, source="true"),
            Curve(
                label="Published, at the end", x=ends, y=[published] * 2, source="published", style="dashed"
            ),
            Curve(label="Paper's method", x=time, y=history[samples], source="method"),
        ]
        label = f"θ{number} (1/s²)"
        title = f"k{number // 2 + 1} / m{(number + 1) // 2}"
        panels.append(Panel(title=title, x_label="Time (s)", y_label=label, curves=curves, y_range=(0, 2500)))
    return Figure(
        key="concha-convergence",
        title="Figure 9: recursive least squares, from floors 1,3,5",
        panels=panels,
        across=3,
        note=f"Equation 35 with no forgetting and a window of {window:.3f} s. The paper's estimates settle "
        "in about 5 s. What is left between an estimate and the truth is mostly the bias of the spline.",
    )


def _observed(run: LayoutRun, layout: str, gain: float) -> tuple[Array, Array]:
    chain = run.sweeps[layout].best
    model = chain.masses, chain.stiffness, chain.dashpots
    return high_gain_observer(
        run.trial.filled(layout), STEP, *model, mass_damping=chain.mass_damping, gain=gain
    )


def observer(run: LayoutRun) -> Figure:
    """Return Figures 12 and 13."""
    truth, panels = run.trial.truth, []
    rows = strongest(truth.displacement[:, 5], STEP, 3)
    for layout in ("1245", "24"):
        found = run.defaults[layout]
        defaults = (found.histories.displacement, velocity_of(found)) if found else (None, None)
        for label, true, method, default in zip(
            ("Displacement (mm)", "Velocity (mm/s)"),
            (truth.displacement, truth.velocity),
            _observed(run, layout, GAIN),
            defaults,
            strict=True,
        ):
            timed = (
                None if default is None else (THINNING * STEP * np.arange(len(default)), 1e3 * default[:, 5])
            )
            curves = compared(rows, STEP, 1e3 * true[:, 5], 1e3 * method[:, 5], timed)
            title = f"Roof, from floors {','.join(layout)}"
            panels.append(Panel(title=title, x_label="Time (s)", y_label=label, curves=curves))
    return Figure(
        key="concha-observer",
        title="Figures 12 and 13: the high-gain observer",
        panels=panels,
        note=f"Relative to the table, with the paper's gain of {GAIN:.0f}.",
    )


def gain(run: LayoutRun) -> Figure:
    """Return the root locus of Figure 16, and what the gain does to the errors."""
    chain, truth = run.sweeps["1245"].best, run.trial.truth
    critical = critical_gain(chain)
    locus = critical * np.sin(np.linspace(0, np.pi / 2, 60)) ** 2
    roots = np.array([np.linalg.eigvals(chain.state_matrix(one)) for one in locus])
    upper = np.take_along_axis(roots, np.argsort(np.abs(roots), axis=1), axis=1)[:, ::2]
    poles = [
        Curve(label=f"Mode {mode}", x=upper[:, mode - 1].real, y=np.abs(upper[:, mode - 1].imag))
        for mode in (1, 3, 5)
    ]
    gains = np.geomspace(1, critical, 9)
    errors = np.array(
        [
            [
                100 * relative_misfit(found.ravel(), true.ravel())
                for found, true in zip(
                    _observed(run, "1245", one), (truth.displacement, truth.velocity), strict=True
                )
            ]
            for one in gains
        ]
    )
    curves = [
        Curve(label=label, x=gains, y=column, style="marked")
        for label, column in zip(("Displacement", "Velocity"), errors.T, strict=True)
    ]
    return Figure(
        key="concha-gain",
        title="Figure 16 and section 6.1: the observer's gain, with floors 1,2,4,5",
        panels=[
            Panel(
                title="Poles as the gain rises",
                x_label="Real part (1/s)",
                y_label="Imaginary part (rad/s)",
                curves=poles,
            ),
            Panel(
                title="Error over all floors",
                x_label="Gain (a ratio)",
                y_label="RMS error (%)",
                curves=curves,
                x_log=True,
            ),
        ],
        note=f"The gain runs up to κ = {critical:.0f}, where the highest mode is critically damped (equation "
        "52). The paper advises κ/10 to κ. A low gain trusts the model; a high one follows the records, with "
        "their noise and the spline's error.",
    )
