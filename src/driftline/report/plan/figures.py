"""The figure of a plan."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline.report import units
from driftline.report.drawing import BLUE, GREY, ORANGE, NewFigure, canvas
from driftline.report.plan.summary import direction
from driftline.workflows.plan.result import Plan, SensorLayout


def profiles(plan: Plan, new_figure: NewFigure = Figure) -> Figure:
    """Return the sensors of the best, the even and the existing layout, and each storey's precision."""
    if plan.best.sensors:
        return _in_plan(plan, new_figure)
    shown, storeys = _shown(plan), len(plan.best.storeys)
    with canvas(4.2 if storeys < 40 else 6, new_figure) as figure:
        sensors, ideal, real = figure.subplots(1, 3, sharey=True, width_ratios=[1, 2, 2])
        for column, (label, layout, colour) in enumerate(shown):
            sensors.plot([column] * 2, [0, storeys], color=colour, linewidth=0.8)
            sensors.plot([column] * len(layout.levels), layout.levels, ">", color=colour)
            for axes, kind in ((ideal, "ideal"), (real, "real")):
                shares = [100 * getattr(storey, kind) for storey in layout.storeys]
                heights = np.repeat(np.arange(storeys + 1), 2)[1:-1]
                axes.plot(np.repeat(shares, 2), heights, color=colour, label=label, zorder=5 - column)
        sensors.set_xticks(range(len(shown)), [label for label, _, _ in shown])
        sensors.set(title="Sensors", xlabel="Layout", ylabel="Level", xlim=(-0.5, len(shown) - 0.5))
        sensors.yaxis.set_major_locator(MaxNLocator(integer=True))
        for axes, title in ((ideal, "Ideal building"), (real, "Real building")):
            axes.set(title=title, xlabel="Standard deviation of storey stiffness (%)", xlim=(0, None))
        figure.legend(handles=list(real.lines), loc="outside upper right", ncols=len(shown))
    return figure


def _shown(plan: Plan) -> list[tuple[str, SensorLayout, str]]:
    shown = [("Best", plan.best, BLUE), ("Even", plan.even, GREY)]
    return shown + ([("Existing", plan.existing, ORANGE)] if plan.existing else [])


def _in_plan(plan: Plan, new_figure: NewFigure) -> Figure:
    """Return the best layout in two elevations, and each motion's precision in a real building."""
    shown, storeys = _shown(plan), len(plan.best.storeys)
    heights, size = np.repeat(np.arange(storeys + 1), 2)[1:-1], plan.job["building"]["plan"]
    motions = {"storeys": "along x", "storeys_y": "along y", "twist": "in twist"}
    with canvas(4.2, new_figure) as figure:
        panels = figure.subplots(1, 5, sharey=True, width_ratios=[2, 2, 3, 3, 3])
        for axes, along, across, width in zip(panels, "xy", "yx", size[::-1], strict=False):
            own = [one for one in plan.best.sensors if direction(plan, one) == along]
            scale, unit = units.shown("m")
            axes.fill_between(
                [-scale * width / 2, scale * width / 2], 0, storeys, color=GREY, alpha=0.2, linewidth=0
            )
            axes.plot(
                [scale * getattr(one, across) for one in own], [one.level for one in own], "o", color=BLUE
            )
            axes.set(title=f"Sensors along {along}", xlabel=f"{across} ({unit})")
            axes.margins(x=0.15)
        for axes, (field, words) in zip(panels[2:], motions.items(), strict=True):
            for order, (label, layout, colour) in enumerate(shown):
                shares = [100 * storey.real for storey in getattr(layout, field)]
                axes.plot(np.repeat(shares, 2), heights, color=colour, label=label, zorder=5 - order)
            axes.set(title=f"Stiffness {words}", xlabel="Standard deviation, real (%)", xlim=(0, None))
        panels[0].set(ylabel="Level")
        panels[0].yaxis.set_major_locator(MaxNLocator(integer=True))
        figure.legend(handles=list(panels[-1].lines), loc="outside upper right", ncols=len(shown))
    return figure
