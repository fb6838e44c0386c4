"""The report of `plan`."""

from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.report.plan import summary
from driftline.report.plan.figures import profiles
from driftline.workflows.plan.result import Plan


def render(plan: Plan) -> str:
    """Return ``report.html``."""
    return render_page(
        "plan.html",
        plan,
        headlines=summary.headlines(plan),
        meaning=summary.MEANING,
        profiles=embed(profiles(plan)),
        tables=[*summary.layout_tables(plan), *summary.storey_tables(plan.best)],
        conditions=summary.conditions_table(plan),
    )
