"""What the filters and the default method find: Table 2, and Figures 4 to 7."""

import numpy as np

from driftline._arrays import Array
from driftline.methods.coloured import LoadFilter, kalman_filter
from driftline.reproduction.exhibits import FigureBuilder, TableBuilder, curve, curve_of
from driftline.reproduction.h_fractional.oscillator import SENSORS, TIME, by_default, record
from driftline.reproduction.h_fractional.published import DT, EXPONENTIAL, LOADS, MASS, NOISE, PaperLoad
from driftline.reproduction.h_fractional.study import DEFAULT, DIRECT, GRUNWALD, KEPT, TRUTH, WHITE, Study
from driftline.reproduction.result import Curve, ExhibitTable, Figure, Source, Style
from driftline.reproduction.scores import history_error

_PARAMETERS = ("k (N/m)", "c (N s/m)")
_Z90 = 1.645
_SHOWN = slice(6000, 6600)


def headline(study: Study) -> ExhibitTable:
    """Return the errors of Table 2."""
    table = TableBuilder(
        "h-fractional-headline", "Error of the mean stiffness k and dashpot c (from Table 2)"
    )
    errors = {"k (%)": "+.1f", "c (%)": "+.1f"}
    direct = {f"{heading}, direct weights": style for heading, style in errors.items()}
    for load in LOADS:
        ours = (error for name in (GRUNWALD, DIRECT, DEFAULT) for error in study[load][name].error)
        table.row(load.title, *np.copysign(load.error, load.found - TRUTH), *ours)
    table.columns("Load", published=errors, method=errors | direct, default=errors)
    return table.build(
        "The paper's filter is run with its own Grünwald-Letnikov weights, and with the direct weights "
        'that a job with method = "h-fractional-ekf" gets.'
    )


def table_2(study: Study) -> ExhibitTable:
    """Return Table 2."""
    table = TableBuilder("h-fractional-table-2", "Table 2: identified stiffness and dashpot")
    for load in LOADS:
        for index, name in enumerate(_PARAMETERS):
            row = [load.found[index], load.deviation[index], load.error[index]]
            for found in (study[load][GRUNWALD], study[load][DEFAULT]):
                row += [found.mean[index], found.scatter[index], abs(found.error[index])]
            table.row(load.title, name.replace(" ", "\xa0"), *row)
    each = {"Mean": ".2f", "St. dev.": ".2f", "Error (%)": ".1f"}
    table.columns("Load", "Parameter", published=each, method=each, default=each)
    return table.build(
        "The truth is k = 10 and c = 0.707, and the filter starts from 5 and 0.35. Our standard "
        "deviations are the scatter over the records. The paper does not say whether its own are that or the "
        "filter's."
    )


def all_methods(study: Study) -> ExhibitTable:
    """Return the errors of every filter, with the scatter of its answers and its stated uncertainty."""
    table = TableBuilder("h-fractional-methods", "Every method on the same records (with Figures 5 to 7)")
    headings = [f"{one[0]}: {what} (%)" for one in _PARAMETERS for what in ("error", "scatter", "stated")]
    for load in LOADS:
        for name, found in study[load].items():
            shares = 100 * np.array([found.scatter, found.deviation[:, -1].mean(axis=0)]) / TRUTH
            table.row(load.title, name.replace(" ", "\xa0"), *np.vstack([found.error, shares]).T.ravel())
    table.columns("Load", "Method", dict.fromkeys(headings, ".1f"))
    return table.build(
        "The rows of weights are the H-fractional EKF. The error is that of the mean, the scatter is "
        "the standard deviation over the records, and the stated value is the standard deviation that the "
        "method gives for one record. All are shares of the truth. The row of records made from the filter's "
        "own weights shows what those weights cost; it is no test of the filter."
    )


def tracking() -> Figure:
    """Return Figure 4: the Kalman filters of the known oscillator."""
    figure = FigureBuilder(
        "h-fractional-tracking", "Figure 4: Kalman filters of the known oscillator", across=1
    )
    truth, load = record(EXPONENTIAL, 0), EXPONENTIAL
    fractional = load.moments().moving_average(DT, load.half_length, "grunwald")

    def shown(label: str, source: Source | None, values: Array) -> Curve:
        style: Style = "line" if source in ("true", "method") else "dashed"
        return curve(label, TIME[_SHOWN], values[_SHOWN], source, style)

    motion, force = [shown("True", "true", truth.displacement)], [shown("True", "true", truth.force)]
    errors = []
    filters: list[tuple[str, Source | None, LoadFilter]] = [
        ("H-fractional Kalman filter", "method", fractional),
        ("Shaping-filter Kalman filter", None, load.causal_filter()),
    ]
    for label, source, model in filters:
        found = kalman_filter(truth.measured[: _SHOWN.stop], SENSORS, MASS, TRUTH[0], TRUTH[1], model, NOISE)
        motion.append(shown(label, source, found.displacement.value[:, 0]))
        force.append(shown(label, source, found.load.value))
        errors.append(history_error(found.load.value, truth.force[: _SHOWN.stop]))
    sway = by_default(truth).histories.displacement[:, 1] + truth.measured[:, 0].mean()
    motion.append(shown(DEFAULT, "default", sway))
    figure.panel("Response", "Time (s)", "Displacement (m)", motion)
    figure.panel("Exponential load", "Time (s)", "Load (N)", force)
    return figure.build(
        f"The RMS error of the load is {errors[0]:.0f} % of its RMS with the H-fractional filter, and "
        f"{errors[1]:.0f} % with the shaping filter of equations 47 to 49. The default method of identify "
        "gives the motion, but no load."
    )


def convergence(study: Study, load: PaperLoad) -> Figure:
    """Return Figure 5, 6 or 7."""
    figure = FigureBuilder(
        f"h-fractional-{load.title.lower().replace(' ', '-')}",
        f"Figure {5 + LOADS.index(load)}: {load.title} load",
    )
    series: dict[str, Source | None] = {GRUNWALD: "method", DIRECT: None, WHITE: None, DEFAULT: "default"}
    for index, (title, limits) in enumerate((("Stiffness", (4, 14)), ("Dashpot", (0, 1.6)))):
        curves = [curve_of("true", TIME[[0, -1]], TRUTH[[index, index]])]
        for name, source in series.items():
            found = study[load][name]
            mean = found.value[..., index].mean(axis=0)
            reach = _Z90 * found.deviation[..., index].mean(axis=0)
            style: Style = "points" if name == DEFAULT else "line"
            time = TIME[KEPT[-len(mean) :]]
            curves.append(curve(name, time, mean, source, style, (mean - reach, mean + reach)))
        figure.panel(title, "Time (s)", _PARAMETERS[index], curves, y_range=limits)
    return figure.build(
        "The H-fractional EKF with two sets of weights, and the others. Each is the mean over the "
        "records, with the 90 % interval that each method states for one record. The default method uses the "
        "whole record at once."
    )
