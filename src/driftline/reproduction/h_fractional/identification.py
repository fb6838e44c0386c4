"""What the filters and the default method find: Table 2, and Figures 4 to 7."""

from collections.abc import Iterable

import numpy as np

from driftline._arrays import Array
from driftline.methods.coloured import LoadFilter, kalman_filter
from driftline.reproduction.h_fractional.oscillator import SENSORS, TIME, record
from driftline.reproduction.h_fractional.published import DT, EXPONENTIAL, LOADS, MASS, NOISE, PaperLoad
from driftline.reproduction.h_fractional.study import (
    DEFAULT,
    DIRECT,
    GRUNWALD,
    KEPT,
    TRUTH,
    WHITE,
    Study,
    by_default,
    causal_filter,
)
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Source

_PARAMETERS = ("k (N/m)", "c (N s/m)")
_Z90 = 1.645
_SHOWN = slice(6000, 6600)


def _columns(source: Source | None, headings: Iterable[str], style: str) -> list[ExhibitColumn]:
    return [ExhibitColumn(heading=heading, source=source, style=style) for heading in headings]


def headline(study: Study) -> ExhibitTable:
    """Return the errors of Table 2."""
    errors = ("k (%)", "c (%)")
    return ExhibitTable(
        key="h-fractional-headline",
        title="Error of the mean stiffness k and dashpot c (from Table 2)",
        columns=[
            ExhibitColumn(heading="PaperLoad"),
            *_columns("published", errors, "+.1f"),
            *_columns("method", errors, "+.1f"),
            *_columns("method", (f"{one}, direct weights" for one in errors), "+.1f"),
            *_columns("default", errors, "+.1f"),
        ],
        rows=[
            [
                load.title,
                *np.copysign(load.error, load.found - TRUTH),
                *(error for name in (GRUNWALD, DIRECT, DEFAULT) for error in study[load][name].error),
            ]
            for load in LOADS
        ],
        note="The paper's filter is run with its own Grünwald-Letnikov weights, and with the direct weights "
        'that a job with method = "h-fractional-ekf" gets.',
    )


def table_2(study: Study) -> ExhibitTable:
    """Return Table 2."""
    rows: list[list[str | float | None]] = []
    for load in LOADS:
        for index, name in enumerate(_PARAMETERS):
            row = [load.found[index], load.deviation[index], load.error[index]]
            for found in (study[load][GRUNWALD], study[load][DEFAULT]):
                row += [found.mean[index], found.scatter[index], abs(found.error[index])]
            rows.append([load.title, name.replace(" ", "\xa0"), *row])
    sources: tuple[Source, ...] = ("published", "method", "default")
    return ExhibitTable(
        key="h-fractional-table-2",
        title="Table 2: identified stiffness and dashpot",
        columns=[
            ExhibitColumn(heading="PaperLoad"),
            ExhibitColumn(heading="Parameter"),
            *(
                column
                for source in sources
                for column in _columns(source, ("Mean", "St. dev."), ".2f")
                + _columns(source, ["Error (%)"], ".1f")
            ),
        ],
        rows=rows,
        note="The truth is k = 10 and c = 0.707, and the filter starts from 5 and 0.35. Our standard "
        "deviations are the scatter over the records. The paper does not say whether its own are that or the "
        "filter's.",
    )


def all_methods(study: Study) -> ExhibitTable:
    """Return the errors of every filter, with the scatter of its answers and the doubt that it states."""
    headings = [f"{one[0]}: {what} (%)" for one in _PARAMETERS for what in ("error", "scatter", "stated")]
    rows: list[list[str | float | None]] = []
    for load in LOADS:
        for name, found in study[load].items():
            shares = 100 * np.array([found.scatter, found.deviation[:, -1].mean(axis=0)]) / TRUTH
            rows.append([load.title, name.replace(" ", "\xa0"), *np.vstack([found.error, shares]).T.ravel()])
    return ExhibitTable(
        key="h-fractional-methods",
        title="Every method on the same records (with Figures 5 to 7)",
        columns=[
            ExhibitColumn(heading="PaperLoad"),
            ExhibitColumn(heading="Method"),
            *_columns(None, headings, ".1f"),
        ],
        rows=rows,
        note="The rows of weights are the H-fractional EKF. The error is that of the mean, the scatter is "
        "the standard deviation over the records, and the stated value is the standard deviation that the "
        "method gives for one record. All are shares of the truth. The row of records made from the filter's "
        "own weights shows what those weights cost; it is no test of the filter.",
    )


def tracking() -> Figure:
    """Return Figure 4: the Kalman filters of the known oscillator."""
    truth, load = record(EXPONENTIAL, 0), EXPONENTIAL
    fractional = load.moments().moving_average(DT, load.half_length, "grunwald")

    def curve(label: str, source: Source | None, values: Array) -> Curve:
        solid = source in ("true", "method")
        return Curve(
            label=label, source=source, style="line" if solid else "dashed", x=TIME[_SHOWN], y=values[_SHOWN]
        )

    motion, force = [curve("True", "true", truth.displacement)], [curve("True", "true", truth.force)]
    errors = []
    filters: list[tuple[str, Source | None, LoadFilter]] = [
        ("H-fractional Kalman filter", "method", fractional),
        ("Shaping-filter Kalman filter", None, causal_filter(load)),
    ]
    for label, source, model in filters:
        found = kalman_filter(truth.measured[: _SHOWN.stop], SENSORS, MASS, TRUTH[0], TRUTH[1], model, NOISE)
        motion.append(curve(label, source, found.displacement.value[:, 0]))
        force.append(curve(label, source, found.load.value))
        exact = truth.force[: _SHOWN.stop]
        errors.append(100 * (found.load.value - exact).std() / exact.std())
    sway = by_default(truth).histories.displacement[:, 1] + truth.measured[:, 0].mean()
    motion.append(curve(DEFAULT, "default", sway))
    return Figure(
        key="h-fractional-tracking",
        title="Figure 4: Kalman filters of the known oscillator",
        panels=[
            Panel(title="Response", x_label="Time (s)", y_label="Displacement (m)", curves=motion),
            Panel(title="Exponential load", x_label="Time (s)", y_label="Load (N)", curves=force),
        ],
        across=1,
        note=f"The RMS error of the load is {errors[0]:.0f} % of its RMS with the H-fractional filter, and "
        f"{errors[1]:.0f} % with the shaping filter of equations 47 to 49. The default method of identify "
        "gives the motion, but no load.",
    )


def convergence(study: Study, load: PaperLoad) -> Figure:
    """Return Figure 5, 6 or 7."""
    series: dict[str, Source | None] = {GRUNWALD: "method", DIRECT: None, WHITE: None, DEFAULT: "default"}
    panels = []
    for index, (title, limits) in enumerate((("Stiffness", (4, 14)), ("Dashpot", (0, 1.6)))):
        curves = [Curve(label="True", source="true", x=TIME[[0, -1]], y=TRUTH[[index, index]])]
        for name, source in series.items():
            found = study[load][name]
            mean, reach = (
                found.value[..., index].mean(axis=0),
                _Z90 * found.deviation[..., index].mean(axis=0),
            )
            curves.append(
                Curve(
                    label=name,
                    source=source,
                    style="points" if name == DEFAULT else "line",
                    x=TIME[KEPT[-len(mean) :]],
                    y=mean,
                    low=mean - reach,
                    high=mean + reach,
                )
            )
        panels.append(
            Panel(title=title, x_label="Time (s)", y_label=_PARAMETERS[index], curves=curves, y_range=limits)
        )
    return Figure(
        key=f"h-fractional-{load.title.lower().replace(' ', '-')}",
        title=f"Figure {5 + LOADS.index(load)}: {load.title} load",
        panels=panels,
        note="The H-fractional EKF with two sets of weights, and the others. Each is the mean over the "
        "records, with the 90 % interval that each method states for one record. The default method uses the "
        "whole record at once.",
    )
