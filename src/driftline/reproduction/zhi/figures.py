"""Figures 4 to 16, from our runs."""

from itertools import product

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.reproduction.exhibits import LABELS, FigureBuilder, curve
from driftline.reproduction.result import Curve, Figure, Source, Style
from driftline.reproduction.zhi.published import DAMPING_ERROR, HEAD_ON, MODES, NOISE, QUANTITIES, WindCase
from driftline.reproduction.zhi.study import Recovery, Study, WindTrial
from driftline.reproduction.zhi.towers import DT, scored

Series = tuple[str, Source | None, Recovery]

_SHOWN = 80.0  # s of each history, from the middle of the record
_HIGHEST = 2.0  # Hz
_NOISES = (0.01, 0.05, 0.1)
_TOWER_A = tuple(case for case in HEAD_ON if case.tower == "A")
_FIXED, _TUNED = "Paper's method, gamma = 1e-8", "Paper's method, L-curve"


def _title(case: WindCase, detail: str = "") -> str:
    wind = "across" if case.is_across else "along"
    return f"Tower {case.tower}, {case.axis} ({wind} the wind)" + (f", {detail}" if detail else "")


def _series(study: Study, trial: WindTrial) -> list[Series]:
    """Return the runs to draw: with noise, the paper's method has two."""
    series: list[Series] = [(LABELS["method"], "method", study.method(trial))]
    if trial.noise:
        series = [(_FIXED, None, study.method(trial)), (_TUNED, "method", study.method(trial, None))]
    if (run := study.default(trial)) is not None:
        series.append((LABELS["default"], "default", run))
    return series


def _history(label: str, source: Source | None, values: Array) -> Curve:
    rows = np.arange(round(_SHOWN / DT)) + (len(values) - round(_SHOWN / DT)) // 2
    return curve(label, DT * rows, values[rows] - values.mean(), source)


def _spectrum(label: str, source: Source | None, total: Array) -> Curve:
    values = scored(total) / 1e6
    frequency, density = signal.welch(values, 1 / DT, nperseg=min(len(values) // 3, 2048))
    kept = (frequency > 0) & (frequency <= _HIGHEST)
    return curve(label, frequency[kept], density[kept], source)


def _add_load(figure: FigureBuilder, study: Study, trial: WindTrial) -> None:
    curves = [_history(label, source, run.total / 1e6) for label, source, run in _series(study, trial)]
    true = _history("True", "true", study.storm(trial.case).total / 1e6)
    figure.panel(
        _title(trial.case, f"from {trial.quantity}s"), "Time (s)", "Total load (MN)", [true, *curves]
    )


def _add_spectra(figure: FigureBuilder, title: str, series: list[Series], last: Style = "line") -> None:
    """Add the spectra of the true load and of each series, the last of them in the style `last`."""
    curves = [_spectrum("True", "true", series[0][2].truth.total)]
    curves += [_spectrum(label, source, run.total) for label, source, run in series]
    curves[-1] = curves[-1].model_copy(update={"style": last})
    limits = min(curves[0].y) / 10, 5 * max(max(one.y) for one in curves)
    figure.panel(title, "Frequency (Hz)", "Density (MN²/Hz)", curves, log="xy", y_range=limits)


def checked_floor(study: Study) -> Figure:
    """Return Figures 4 and 5."""
    figure = FigureBuilder("zhi-floor-60", "Figures 4 and 5: motion of floor 60, from accelerations")
    for case, (quantity, unit) in product(HEAD_ON[::2], zip(QUANTITIES, ("m", "m/s²"), strict=True)):
        series = _series(study, WindTrial(case, "acceleration"))
        curves = [_history(label, source, run.checked[quantity]) for label, source, run in series]
        true = _history("True", "true", study.storm(case).checked[quantity])
        figure.panel(_title(case), "Time (s)", f"{quantity.capitalize()} ({unit})", [true, *curves])
    return figure.build(
        "Wind at 0°, no noise. Floor 60 has no sensor. Accelerometers miss the slow part of the sway."
    )


def histories(study: Study, tower: str) -> Figure:
    """Return Figure 6 or 7."""
    figure = FigureBuilder(
        f"zhi-histories-{tower.lower()}", f"Figure {6 + 'AB'.index(tower)}: total load on tower {tower}"
    )
    cases = [case for case in HEAD_ON if case.tower == tower]
    for case, quantity in product(cases, QUANTITIES):
        _add_load(figure, study, WindTrial(case, quantity))
    return figure.build(
        "Wind at 0°, no noise. The total is that of the applied floor forces, without its mean."
    )


def spectra(study: Study) -> Figure:
    """Return the spectra of the histories of Figure 6."""
    figure = FigureBuilder("zhi-spectra", "Spectra of the loads of Figure 6")
    for case, quantity in product(_TOWER_A, QUANTITIES):
        _add_spectra(figure, _title(case, f"from {quantity}s"), _series(study, WindTrial(case, quantity)))
    return figure.build(
        "The default method cuts the load to the band in which it is known, here at most 1.2 times the "
        "frequency of the sixth mode."
    )


def damping(study: Study) -> Figure:
    """Return Figures 8 and 9."""
    figure = FigureBuilder("zhi-damping", "Figures 8 and 9: load spectra with 5 % error in damping")
    for case in HEAD_ON:
        series: list[Series] = [
            (f"Damping {100 * error:+g} %", None, study.method(WindTrial(case, "acceleration", 0.0, error)))
            for error in (-DAMPING_ERROR, DAMPING_ERROR)
        ]
        _add_spectra(figure, _title(case), series, "dashed")
    return figure.build("The paper's method on accelerations, wind at 0°, no noise.")


def noisy_histories(study: Study) -> Figure:
    """Return Figure 10, for both axes."""
    figure = FigureBuilder("zhi-noisy-histories", "Figure 10: total load on tower A with 5 % noise")
    for case in _TOWER_A:
        _add_load(figure, study, WindTrial(case, "acceleration", NOISE))
    return figure.build("Wind at 0°. The paper draws X with gamma = 1e-8 only.")


def l_curves(study: Study) -> Figure:
    """Return Figures 11 and 12."""
    figure = FigureBuilder("zhi-l-curve", "Figures 11 and 12: L-curves with 5 % noise")
    for case in HEAD_ON:
        found = study.method(WindTrial(case, "acceleration", NOISE), None).l_curve
        assert found is not None
        misfit, size, corner = np.log10(found.misfit), np.log10(found.size) - 6, [found.corner]
        curves = [
            curve("L-curve", misfit, size, "method", "marked"),
            curve("Corner", misfit[corner], size[corner], "published", "points"),
        ]
        title = _title(case, f"gamma = {found.gamma[found.corner]:.0e}")
        figure.panel(title, "Summed misfit (log₁₀ m/s²)", "Summed forces (log₁₀ MN)", curves)
    return figure.build(
        "Accelerations, wind at 0°. Gamma rises from 1e-10 at the left to 1, in half decades. The "
        "corner is the point of largest curvature, apart from the tip at which the curve stalls."
    )


def noisy_spectra(study: Study) -> Figure:
    """Return Figures 13 and 14."""
    figure = FigureBuilder("zhi-noisy-spectra", "Figures 13 and 14: load spectra with 5 % noise")
    for case in HEAD_ON:
        _add_spectra(figure, _title(case), _series(study, WindTrial(case, "acceleration", NOISE)))
    return figure.build(
        "Accelerations, wind at 0°."
        + ("" if study.full else " Only the full run has the default method on tower B.")
    )


def noise_levels(study: Study) -> Figure:
    """Return the history error against the noise, of which the paper tries one level."""
    figure = FigureBuilder("zhi-noise-levels", "Section 3.4 at other levels of noise")
    for case in _TOWER_A:
        points: dict[tuple[str, Source | None], list[tuple[float, float]]] = {}
        for noise in _NOISES:
            for label, source, run in _series(study, WindTrial(case, "acceleration", noise)):
                points.setdefault((label, source), []).append((100 * noise, run.error))
        curves = [
            curve(label, [x for x, _ in own], [y for _, y in own], source, "marked")
            for (label, source), own in points.items()
        ]
        limits = 0, 1.1 * max(max(one.y) for one in curves)
        across = "Noise (% of each record's RMS)"
        figure.panel(_title(case), across, "History error (%)", curves, y_range=limits)
    return figure.build(
        "Accelerations, wind at 0°. An error of 100 % is that of answering zero."
        + ("" if study.full else " Only the full run has the default method at every level.")
    )


def mode_counts(study: Study) -> Figure:
    """Return Figures 15 and 16."""
    figure = FigureBuilder("zhi-mode-count", "Figures 15 and 16: the number of modes")
    counts = range(1, MODES + 1)
    for case in HEAD_ON:
        curves = []
        for quantity in QUANTITIES:
            runs = [study.method(WindTrial(case, quantity), modes=count) for count in counts]
            label = f"From {quantity}s"
            curves += [
                curve(label, counts, [run.error for run in runs], style="dashed"),
                curve(label, counts, [run.difference for run in runs], style="marked"),
            ]
        figure.panel(_title(case), "Modes used", "Difference or error (%)", curves)
    return figure.build(
        "The paper's method, wind at 0°, no noise. Solid lines are the RMS difference, as in the paper, "
        "and dashed ones the history error."
    )
