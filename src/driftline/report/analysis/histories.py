"""The charts of an analysis's histories."""

from typing import Any

import numpy as np

from driftline.report.analysis.summary import place
from driftline.report.charts import Chart, Curve, Motion, View, packed
from driftline.report.units import SENSOR_UNITS, Unit, shown
from driftline.workflows.results.demands import base_and_top
from driftline.workflows.results.schema import Analysis

_MOST_APART = 6  # sensors that each get a chart; more share one


def motion(analysis: Analysis, share: float) -> dict[str, Any]:
    """Return each level's displacement, drift and acceleration, and the motion to play."""
    histories, (base, top) = analysis.histories, base_and_top(analysis)
    order = np.argsort(analysis.heights)[::-1].tolist()
    gaps = dict(zip(order, -np.diff(np.array(analysis.heights)[order]), strict=False))
    isolated = {one.storey for one in analysis.isolators}

    def view(name: str, title: str, unit: Unit, column: int) -> View:
        values, deviation = (getattr(histories, name + ending)[:, column] for ending in ("", "_sd"))
        return View(title, unit, [Curve(name.capitalize(), values, deviation)])

    def drift(column: int) -> View:
        if column in isolated:
            return view("drift", f"Travel of the isolators, storey {column}", shown("mm"), column)
        title = f"Mean strain below {place(analysis, analysis.positions[column])}"
        title = (
            title.removesuffix(" deep") if analysis.structure == "site" else f"Drift ratio, storey {column}"
        )
        return view("drift", title, Unit(100 / gaps[column], "%"), column)

    def levels(name: str, lead: str, unit: Unit, columns: list[int]) -> Chart:
        return Chart(
            [view(name, f"{lead}, {place(analysis, analysis.positions[one])}", unit, one) for one in columns]
        )

    ratios = [
        np.abs(histories.drift[:, one]).max() / gap * (one not in isolated) for one, gap in gaps.items()
    ]
    charts = [
        levels("displacement", "Displacement", shown("mm"), [one for one in order if one != base]),
        Chart([drift(one) for one in gaps], int(np.argmax(ratios))),
        levels("acceleration", "Acceleration", shown("m/s²"), order),
    ]
    period = 1 / analysis.modes[0].frequency.value if analysis.modes else 1.0
    played = Motion(histories.displacement, analysis.heights, period, shown("mm"))
    return packed(histories.time, charts, histories.acceleration[:, top], played, share)


def sensors(analysis: Analysis, share: float) -> dict[str, Any] | None:
    """Return each sensor's record with the model's version of it, the highest first."""
    histories, sign, views = analysis.histories, -1 if analysis.structure == "building" else 1, []
    for index, one in sorted(enumerate(analysis.sensors), key=lambda entry: sign * entry[1].position):
        where = place(analysis, one.position)
        title = one.name if where in one.name or one.name.startswith("depth ") else f"{one.name}, {where}"
        curves = [Curve("Measured", histories.measured[:, index])]
        if one.error is not None:
            title += f": {'left out and predicted, ' * (one.role == 'check')}error {one.error:.2f}"
            curves.append(Curve("Modelled", histories.modelled[:, index]))
        views.append(View(title + ": set aside" * (not one.used), shown(SENSOR_UNITS[one.quantity]), curves))
    charts = (
        [Chart([one]) for one in views] if len(views) <= _MOST_APART else [Chart(views), Chart(views[-1:])]
    )
    top = histories.acceleration[:, base_and_top(analysis)[1]]
    return packed(histories.time, charts, top, share=share) if views else None
