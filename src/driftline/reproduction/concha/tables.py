"""Tables 2 to 6, and the main figures of four layouts."""

import numpy as np

from driftline._arrays import Array
from driftline.reproduction.concha.paper import ESTIMATES, LAYOUTS, MASSES, STIFFNESS
from driftline.reproduction.concha.study import FRAME, OMEGA, LayoutRun, ratios_of
from driftline.reproduction.exhibits import TableBuilder
from driftline.reproduction.jobs import held, modes_of, values_of
from driftline.reproduction.result import ExhibitTable
from driftline.reproduction.scores import median, percent_error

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


def _default_errors(run: LayoutRun, layout: str) -> list[float]:
    return [run.default_indices(layout)[1], _worst(values_of(run.defaults[layout], 5))]


def headline(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the frequency index and the worst stiffness of the four layouts of Table 6."""

    def ours(run: LayoutRun, layout: str) -> list[float]:
        sweep = run.sweeps[layout]
        method = [sweep.minimum(sweep.frequency_index)[0], _worst(sweep.best.stiffness)]
        return [*method, *_default_errors(run, layout)]

    table = TableBuilder(
        "concha-headline", "Errors of the frequencies and of the worst storey, from Tables 2 to 6"
    )
    for layout, published in ESTIMATES.items():
        theirs = LAYOUTS[layout][1], _worst(np.array(published[-1]))
        table.row(_floors(layout), *theirs, *median([ours(run, layout) for run in runs]))
    errors = {"Eω (%)": ".2f", "worst k (%)": ".2f"}
    table.columns("Floors", published=errors, method=errors, default=errors)
    return table.build(
        "Eω is the root sum of squares of the five frequency errors (equation 60). As in the paper, its "
        "method has the window that gives the lowest Eω, which takes knowing the answer."
    )


def identification(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the half of Tables 2 to 5 that is about the model."""
    table = TableBuilder("concha-layouts", "Tables 2 to 5: the identified frame, for all 31 layouts")
    for layout, published in LAYOUTS.items():
        sweeps, found = [run.sweeps[layout] for run in runs], [run.defaults[layout] for run in runs]
        theirs = ("singular", None) if np.isnan(published[1]) else published[1:3]
        best = median([[*one.minimum(one.frequency_index), one.frequency_index[-1]] for one in sweeps])
        method = best if any(one.solved for one in sweeps) else ("refused", None, None)
        default = median([_default_errors(run, layout) for run in runs])
        determined = sum(sum(one.determined) for one in found if one) / len(runs)
        holding = sum(held(one, STIFFNESS) for one in found) / len(runs)
        table.row(_floors(layout), *theirs, *method, *default, determined, holding)
    table.columns("Floors", published={"best Eω (%)": ".2f", "window (s)": ".3f"})
    table.columns(method={"best Eω (%)": ".2f", "window (s)": ".3f", "Eω by the rule (%)": ".2f"})
    table.columns(default={"Eω (%)": ".2f", "worst k (%)": ".2f"})
    table.columns(default={"storeys determined": ".2g", "intervals that hold": ".2g"})
    return table.build(
        "The rule of section 7.7 sets the window from the highest frequency and the number of sensors. "
        "The regression is singular with one sensor, or with two floors above the highest one, because the "
        "spline then gives two storeys proportional drifts. The last two columns count out of five storeys; "
        "the layouts share their records, so their intervals hold or miss together."
    )


def motion(runs: list[LayoutRun]) -> ExhibitTable:
    """Return the half of Tables 2 to 5 that is about the spline and the observer."""

    def ours(run: LayoutRun, layout: str) -> list[float]:
        sweep = run.sweeps[layout]
        return [sweep.spline_error, *sweep.minimum(sweep.state_index), *run.default_indices(layout)[::2]]

    table = TableBuilder("concha-states", "Tables 2 to 5: the floors without sensors, and the observer")
    table.columns("Floors", published={"floor error": ".2f", "best Ex": ".2f", "window (s)": ".3f"})
    table.columns(method={"floor error": ".2f", "best Ex (%)": ".1f", "window (s)": ".3f"})
    table.columns(default={"floor error": ".3f", "Ex (%)": ".2f"})
    for layout, published in LAYOUTS.items():
        table.row(_floors(layout), published[0], *published[3:], *median([ours(run, layout) for run in runs]))
    return table.build(
        "The floor error is the RMS error of the acceleration over its RMS (equation 59), summed over "
        "the floors without sensors. Ex sums the norms of the errors in displacement and velocity (equation "
        "62). Ours is in per cent of the true norms, so compare it with the published one by rank, not by "
        "size."
    )


def parameters(run: LayoutRun, layouts: tuple[str, str]) -> ExhibitTable:
    """Return the columns of Table 6 for two layouts."""
    table = TableBuilder(
        f"concha-parameters-{'-'.join(layouts)}",
        f"Table 6: the parameters from floors {_floors(layouts[0])}, and from {_floors(layouts[1])}",
    )
    nominal = (ratios_of(MASSES, STIFFNESS), OMEGA, 100 * FRAME.modes().damping, MASSES, STIFFNESS)
    published, method, default = [ESTIMATES[layout] for layout in layouts], [], []
    for layout in layouts:
        chain, stiffness = run.sweeps[layout].best, values_of(run.defaults[layout], 5)
        ratios = ratios_of(chain.masses, chain.stiffness)
        method.append((ratios, chain.omega, 100 * chain.damping, chain.masses, chain.stiffness))
        omega, damping = modes_of(run.defaults[layout], 5)
        default.append((ratios_of(MASSES, stiffness), omega, 100 * damping, np.nan * MASSES, stiffness))
    for (symbol, unit, style), *columns in zip(
        _QUANTITIES, nominal, *published, *method, *default, strict=True
    ):
        for number, values in enumerate(zip(*columns, strict=True), start=1):
            cells = (None if np.isnan(one) else format(one, style) for one in values)
            table.row(f"{symbol}{number} ({unit})", *cells)
    each = {_floors(layout): ".3g" for layout in layouts}
    table.columns("Parameter", true={"nominal": ".3g"}, published=each, method=each, default=each)
    return table.build(
        "θ lists k1/m1, k2/m1, k2/m2 and so on. The paper's method is given the damping and m1, and "
        "finds the other masses. The default method is given every mass, and finds the damping."
    )
