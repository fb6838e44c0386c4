"""The report of `compare`."""

from matplotlib.figure import Figure

from driftline.report.analysis.summary import title
from driftline.report.compare import figures, summary
from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.report.text import TextTable
from driftline.workflows.compare.result import Comparison


def render(comparison: Comparison) -> str:
    """Return ``report.html``."""
    common = [["Method", comparison.method], ["Baselines", ", ".join(comparison.baselines)]]
    published = comparison.method == "published"
    sections = [
        {
            "assessment": assessment,
            "title": title(assessment),
            "chance": summary.chance(assessment.damage_probability),
            "tables": summary.part_tables(assessment, comparison.drift_limits),
            "events": embed(figures.events(assessment)),
            "densities": embed(figures.densities(assessment)) if published else None,
            "settings": TextTable(
                title(assessment), ["Setting", "Value"], [*common, *map(list, assessment.details.items())]
            ),
        }
        for assessment in comparison.assessments
    ]
    return render_page(
        "compare.html",
        comparison,
        verdict=summary.verdict(comparison),
        doubtful=summary.is_doubtful(comparison),
        disclaimer=summary.DISCLAIMER,
        overview=embed(figures.overview(comparison.assessments, comparison.drift_limits, Figure)),
        sections=sections,
    )
