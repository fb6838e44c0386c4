"""The figure of a plan."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from driftline.report.drawing import BLUE, GREY, ORANGE, NewFigure, canvas
from driftline.workflows.plan.result import Plan


def profiles(plan: Plan, new_figure: NewFigure = Figure) -> Figure:
    """Return the sensors of the best, the even and the existing layout, and each storey's precision."""
    shown = [("Best", plan.best, BLUE), ("Even", plan.even, GREY)]
    shown += [("Existing", plan.existing, ORANGE)] if plan.existing else []
    storeys = len(plan.best.storeys)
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
        for axes, title in ((ideal, "Ideal building: sensor noise alone"), (real, "Real building")):
            axes.set(title=title, xlabel="Standard deviation of storey stiffness (%)", xlim=(0, None))
        figure.legend(handles=list(real.lines), loc="outside upper right", ncols=len(shown))
    return figure
