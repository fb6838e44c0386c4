"""Figures 4 to 16, from our runs."""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import signal

from driftline._arrays import Array
from driftline.reproduction.result import Curve, Figure, Panel, Source
from driftline.reproduction.zhi.published import DAMPING_ERROR, HEAD_ON, MODES, NOISE, QUANTITIES, WindCase
from driftline.reproduction.zhi.study import Recovery, Study, WindTrial
from driftline.reproduction.zhi.towers import DT, scored

Series = tuple[str, Source | None, Recovery]

_SHOWN = 80.0  # s of each history, from the middle of the record
_HIGHEST = 2.0  # Hz
_NOISES = (0.01, 0.05, 0.1)
_TOWER_A = tuple(case for case in HEAD_ON if case.tower == "A")
_FIXED, _TUNED, _DEFAULT = "Paper's method, gamma = 1e-8", "Paper's method, L-curve", "Default method"


def _title(case: WindCase, detail: str = "") -> str:
    wind = "across" if case.is_across else "along"
    return f"Tower {case.tower}, {case.axis} ({wind} the wind)" + (f", {detail}" if detail else "")


def _series(study: Study, trial: WindTrial) -> Iterator[Series]:
    """Yield the runs to draw: with noise, the paper's method has two."""
    yield (
        (_FIXED, None, study.method(trial))
        if trial.noise
        else ("Paper's method", "method", study.method(trial))
    )
    if trial.noise:
        yield _TUNED, "method", study.method(trial, None)
    if (run := study.default(trial)) is not None:
        yield _DEFAULT, "default", run


def _history(label: str, source: Source | None, values: Array) -> Curve:
    rows = np.arange(round(_SHOWN / DT)) + (len(values) - round(_SHOWN / DT)) // 2
    centred = values - values.mean()
    return Curve(label=label, source=source, x=DT * rows, y=centred[rows])


def _spectrum(label: str, source: Source | None, total: Array) -> Curve:
    values = scored(total) / 1e6
    frequency, density = signal.welch(values, 1 / DT, nperseg=min(len(values) // 3, 2048))
    kept = (frequency > 0) & (frequency <= _HIGHEST)
    return Curve(label=label, source=source, x=frequency[kept], y=density[kept])


def _load_panel(study: Study, trial: WindTrial) -> Panel:
    curves = [_history(label, source, run.total / 1e6) for label, source, run in _series(study, trial)]
    return Panel(
        title=_title(trial.case, f"from {trial.quantity}s"),
        x_label="Time (s)",
        y_label="Total load (MN)",
        curves=[_history("True", "true", study.storm(trial.case).total / 1e6), *curves],
    )


def _spectrum_panel(title: str, series: list[Series]) -> Panel:
    truth = _spectrum("True", "true", series[0][2].truth.total)
    curves = [_spectrum(label, source, run.total) for label, source, run in series]
    density = np.array(truth.y)
    return Panel(
        title=title,
        x_label="Frequency (Hz)",
        y_label="Density (MN²/Hz)",
        curves=[truth, *curves],
        x_log=True,
        y_log=True,
        y_range=(density.min() / 10, 5 * max(np.array(curve.y).max() for curve in (truth, *curves))),
    )


def checked_floor(study: Study) -> Figure:
    """Return Figures 4 and 5."""
    panels = []
    for case, (quantity, unit) in product(HEAD_ON[::2], zip(QUANTITIES, ("m", "m/s²"), strict=True)):
        series = _series(study, WindTrial(case, "acceleration"))
        curves = [_history(label, source, run.checked[quantity]) for label, source, run in series]
        panels.append(
            Panel(
                title=_title(case),
                x_label="Time (s)",
                y_label=f"{quantity.capitalize()} ({unit})",
                curves=[_history("True", "true", study.storm(case).checked[quantity]), *curves],
            )
        )
    return Figure(
        key="zhi-floor-60",
        title="Figures 4 and 5: motion of floor 60, from accelerations",
        panels=panels,
        note="Wind at 0°, no noise. Floor 60 has no sensor. Accelerometers miss the slow part of the sway.",
    )


def histories(study: Study, tower: str) -> Figure:
    """Return Figure 6 or 7."""
    cases = [case for case in HEAD_ON if case.tower == tower]
    return Figure(
        key=f"zhi-histories-{tower.lower()}",
        title=f"Figure {6 + 'AB'.index(tower)}: total load on tower {tower}",
        panels=[
            _load_panel(study, WindTrial(case, quantity)) for case, quantity in product(cases, QUANTITIES)
        ],
        note="Wind at 0°, no noise. The total is that of the applied floor forces, without its mean.",
    )


def spectra(study: Study) -> Figure:
    """Return the spectra of the histories of Figure 6."""
    return Figure(
        key="zhi-spectra",
        title="Spectra of the loads of Figure 6",
        panels=[
            _spectrum_panel(
                _title(case, f"from {quantity}s"), list(_series(study, WindTrial(case, quantity)))
            )
            for case, quantity in product(_TOWER_A, QUANTITIES)
        ],
        note="The default method cuts the load to the band in which it is known, here at most 1.2 times the "
        "frequency of the sixth mode.",
    )


def damping(study: Study) -> Figure:
    """Return Figures 8 and 9."""
    panels = []
    for case in HEAD_ON:
        series: list[Series] = [
            (f"Damping {100 * error:+g} %", None, study.method(WindTrial(case, "acceleration", 0.0, error)))
            for error in (-DAMPING_ERROR, DAMPING_ERROR)
        ]
        panel = _spectrum_panel(_title(case), series)
        dashed = panel.curves[-1].model_copy(update={"style": "dashed"})
        panels.append(panel.model_copy(update={"curves": [*panel.curves[:-1], dashed]}))
    return Figure(
        key="zhi-damping",
        title="Figures 8 and 9: load spectra with 5 % error in damping",
        panels=panels,
        note="The paper's method on accelerations, wind at 0°, no noise.",
    )


def noisy_histories(study: Study) -> Figure:
    """Return Figure 10, for both axes."""
    return Figure(
        key="zhi-noisy-histories",
        title="Figure 10: total load on tower A with 5 % noise",
        panels=[_load_panel(study, WindTrial(case, "acceleration", NOISE)) for case in _TOWER_A],
        note="Wind at 0°. The paper draws X with gamma = 1e-8 only.",
    )


def l_curves(study: Study) -> Figure:
    """Return Figures 11 and 12."""
    panels = []
    for case in HEAD_ON:
        found = study.method(WindTrial(case, "acceleration", NOISE), None).l_curve
        assert found is not None
        misfit, size, corner = np.log10(found.misfit), np.log10(found.size) - 6, [found.corner]
        panels.append(
            Panel(
                title=_title(case, f"gamma = {found.gamma[found.corner]:.0e}"),
                x_label="Summed misfit (log₁₀ m/s²)",
                y_label="Summed forces (log₁₀ MN)",
                curves=[
                    Curve(label="L-curve", source="method", style="marked", x=misfit, y=size),
                    Curve(
                        label="Corner", source="published", style="points", x=misfit[corner], y=size[corner]
                    ),
                ],
            )
        )
    return Figure(
        key="zhi-l-curve",
        title="Figures 11 and 12: L-curves with 5 % noise",
        panels=panels,
        note="Accelerations, wind at 0°. Gamma rises from 1e-10 at the left to 1, in half decades. The "
        "corner is the point of largest curvature, apart from the tip at which the curve stalls.",
    )


def noisy_spectra(study: Study) -> Figure:
    """Return Figures 13 and 14."""
    return Figure(
        key="zhi-noisy-spectra",
        title="Figures 13 and 14: load spectra with 5 % noise",
        panels=[
            _spectrum_panel(_title(case), list(_series(study, WindTrial(case, "acceleration", NOISE))))
            for case in HEAD_ON
        ],
        note="Accelerations, wind at 0°."
        + ("" if study.full else " Only the full run has the default method on tower B."),
    )


def noise_levels(study: Study) -> Figure:
    """Return the history error against the noise, of which the paper tries one level."""
    panels = []
    for case in _TOWER_A:
        points: dict[tuple[str, Source | None], list[tuple[float, float]]] = {}
        for noise in _NOISES:
            for label, source, run in _series(study, WindTrial(case, "acceleration", noise)):
                points.setdefault((label, source), []).append((100 * noise, run.error))
        curves = [
            Curve(label=label, source=source, style="marked", x=[x for x, _ in own], y=[y for _, y in own])
            for (label, source), own in points.items()
        ]
        panels.append(
            Panel(
                title=_title(case),
                x_label="Noise (% of each record's RMS)",
                y_label="History error (%)",
                curves=curves,
                y_range=(0, 1.1 * max(y for own in points.values() for _, y in own)),
            )
        )
    return Figure(
        key="zhi-noise-levels",
        title="Section 3.4 at other levels of noise",
        panels=panels,
        note="Accelerations, wind at 0°. An error of 100 % is that of answering zero."
        + ("" if study.full else " Only the full run has the default method at every level."),
    )


def mode_counts(study: Study) -> Figure:
    """Return Figures 15 and 16."""
    counts, panels = range(1, MODES + 1), []
    for case in HEAD_ON:
        curves = []
        for quantity in QUANTITIES:
            runs = [study.method(WindTrial(case, quantity), modes=count) for count in counts]
            label = f"From {quantity}s"
            curves += [
                Curve(label=label, style="dashed", x=counts, y=[run.error for run in runs]),
                Curve(label=label, style="marked", x=counts, y=[run.difference for run in runs]),
            ]
        panels.append(
            Panel(title=_title(case), x_label="Modes used", y_label="Difference or error (%)", curves=curves)
        )
    return Figure(
        key="zhi-mode-count",
        title="Figures 15 and 16: the number of modes",
        panels=panels,
        note="The paper's method, wind at 0°, no noise. Solid lines are the RMS difference, as in the paper, "
        "and dashed ones the history error.",
    )
