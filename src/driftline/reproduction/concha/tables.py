"""Tables 2 to 6, and the main figures of four layouts."""

import numpy as np

from driftline._arrays import Array
from driftline.reproduction.concha.paper import ESTIMATES, LAYOUTS, MASSES, STIFFNESS
from driftline.reproduction.concha.study import FRAME, OMEGA, LayoutRun, ratios_of
from driftline.reproduction.result import ExhibitColumn, ExhibitTable, Source
from driftline.reproduction.shaking import held, median, modes_of, percent_error, values_of

_SOURCES: tuple[Source, ...] = ("published", "method", "default")
_QUANTITIES = (
    ("θ", "1/s²", ".1f"),
    ("ω", "rad/s", ".2f"),
    ("ζ", "%", ".2f"),
    ("m", "kg", ".2f"),
    ("k", "N/m", ".0f"),
)


def _worst(stiffness: Array) -> float:
    return float(np.abs(percent_error(stiffness, STIFFNESS)).max())


def _floors(layout: str) -> str:
    return ",".join(layout)


def headline(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the frequency index and the worst stiffness of the four layouts of Table 6."""

    def ours(run: LayoutRun, layout: str) -> list[float]:
        sweep = run.sweeps[layout]
        method = [sweep.minimum(sweep.frequency_index)[0], _worst(sweep.best.stiffness)]
        return [*method, run.default_indices(layout)[1], _worst(values_of(run.defaults[layout], 5))]

    return ExhibitTable(
        key="concha-headline",
        title="Errors of the frequencies and of the worst storey, from Tables 2 to 6",
        columns=[
            ExhibitColumn(heading="Floors"),
            *(
                ExhibitColumn(heading=heading, source=source, style=".2f")
                for source in _SOURCES
                for heading in ("Eω (%)", "worst k (%)")
            ),
        ],
        rows=[
            [
                _floors(layout),
                LAYOUTS[layout][1],
                _worst(np.array(published[-1])),
                *median([ours(run, layout) for run in runs]),
            ]
            for layout, published in ESTIMATES.items()
        ],
        note="Eω is the root sum of squares of the five frequency errors (equation 60). As in the paper, its "
        "method has the window that gives the lowest Eω, which takes knowing the answer.",
    )


def identification(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the half of Tables 2 to 5 that is about the model."""
    rows = []
    for layout, published in LAYOUTS.items():
        sweeps, found = [run.sweeps[layout] for run in runs], [run.defaults[layout] for run in runs]
        method = median([[*one.minimum(one.frequency_index), one.at_rule] for one in sweeps])
        solved, singular = any(one.solved for one in sweeps), np.isnan(published[1])
        rows.append(
            [
                _floors(layout),
                *(["singular", None] if singular else published[1:3]),
                *(method if solved else ["refused", None, None]),
                *median([[run.default_indices(layout)[1]] for run in runs]),
                *median([[_worst(values_of(one, 5))] for one in found]),
                sum(sum(one.determined) for one in found if one) / len(runs),
                sum(held(one, STIFFNESS) for one in found) / len(runs),
            ]
        )
    return ExhibitTable(
        key="concha-layouts",
        title="Tables 2 to 5: the identified frame, for all 31 layouts",
        columns=[
            ExhibitColumn(heading="Floors"),
            ExhibitColumn(heading="best Eω (%)", source="published", style=".2f"),
            ExhibitColumn(heading="window (s)", source="published", style=".3f"),
            ExhibitColumn(heading="best Eω (%)", source="method", style=".2f"),
            ExhibitColumn(heading="window (s)", source="method", style=".3f"),
            ExhibitColumn(heading="Eω by the rule (%)", source="method", style=".2f"),
            ExhibitColumn(heading="Eω (%)", source="default", style=".2f"),
            ExhibitColumn(heading="worst k (%)", source="default", style=".2f"),
            ExhibitColumn(heading="storeys determined", source="default", style=".2g"),
            ExhibitColumn(heading="intervals that hold", source="default", style=".2g"),
        ],
        rows=rows,
        note="The rule of section 7.7 sets the window from the highest frequency and the number of sensors. "
        "The regression is singular with one sensor, or with two floors above the highest one, because the "
        "spline then gives two storeys proportional drifts. The last two columns count out of five storeys; "
        "the layouts share their records, so their intervals hold or miss together.",
    )


def motion(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the half of Tables 2 to 5 that is about the spline and the observer."""

    def ours(run: LayoutRun, layout: str) -> list[float]:
        sweep = run.sweeps[layout]
        return [sweep.spline_error, *sweep.minimum(sweep.state_index), *run.default_indices(layout)[::2]]

    return ExhibitTable(
        key="concha-states",
        title="Tables 2 to 5: the floors without sensors, and the observer",
        columns=[
            ExhibitColumn(heading="Floors"),
            ExhibitColumn(heading="floor error", source="published", style=".2f"),
            ExhibitColumn(heading="best Ex", source="published", style=".2f"),
            ExhibitColumn(heading="window (s)", source="published", style=".3f"),
            ExhibitColumn(heading="floor error", source="method", style=".2f"),
            ExhibitColumn(heading="best Ex (%)", source="method", style=".1f"),
            ExhibitColumn(heading="window (s)", source="method", style=".3f"),
            ExhibitColumn(heading="floor error", source="default", style=".3f"),
            ExhibitColumn(heading="Ex (%)", source="default", style=".2f"),
        ],
        rows=[
            [_floors(layout), published[0], *published[3:], *median([ours(run, layout) for run in runs])]
            for layout, published in LAYOUTS.items()
        ],
        note="The floor error is the RMS error of the acceleration over its RMS (equation 59), summed over "
        "the floors without sensors. Ex sums the norms of the errors in displacement and velocity (equation "
        "62). Ours is in per cent of the true norms, so compare it with the published one by rank, not by "
        "size.",
    )


def parameters(run: LayoutRun, layouts: tuple[str, str]) -> ExhibitTable:
    """Return the columns of Table 6 for two layouts."""
    nominal = (ratios_of(MASSES, STIFFNESS), OMEGA, 100 * FRAME.modes().damping, MASSES, STIFFNESS)
    published, method, default = [ESTIMATES[layout] for layout in layouts], [], []
    for layout in layouts:
        chain, stiffness = run.sweeps[layout].best, values_of(run.defaults[layout], 5)
        ratios = ratios_of(chain.masses, chain.stiffness)
        method.append((ratios, chain.omega, 100 * chain.damping, chain.masses, chain.stiffness))
        omega, damping = modes_of(run.defaults[layout], 5)
        default.append((ratios_of(MASSES, stiffness), omega, 100 * damping, np.nan * MASSES, stiffness))
    rows: list[list[str | float | None]] = [
        [f"{symbol}{number} ({unit})", *(None if np.isnan(one) else format(one, style) for one in values)]
        for (symbol, unit, style), *columns in zip(
            _QUANTITIES, nominal, *published, *method, *default, strict=True
        )
        for number, values in enumerate(zip(*columns, strict=True), start=1)
    ]
    return ExhibitTable(
        key=f"concha-parameters-{'-'.join(layouts)}",
        title=f"Table 6: the parameters from floors {_floors(layouts[0])}, and from {_floors(layouts[1])}",
        columns=[
            ExhibitColumn(heading="Parameter"),
            ExhibitColumn(heading="nominal", source="true"),
            *(
                ExhibitColumn(heading=_floors(layout), source=source)
                for source in _SOURCES
                for layout in layouts
            ),
        ],
        rows=rows,
        note="θ lists k1/m1, k2/m1, k2/m2 and so on. The paper's method is given the damping and m1, and "
        "finds the other masses. The default method is given every mass, and finds the damping.",
    )
