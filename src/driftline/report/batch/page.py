"""The trend report of `batch`."""

from urllib.parse import quote

from driftline.report.batch import summary
from driftline.report.batch.figures import trend_figure
from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.workflows.batch.result import Batch
from driftline.workflows.batch.store import ITEMS


def render(batch: Batch, reported: set[str]) -> str:
    """Return ``report.html``, with a link to each of the `reported` items."""
    sections = [
        {
            "title": one.title,
            "headlines": summary.headlines(batch, one),
            "figure": embed(trend_figure(batch, [one])),
        }
        for one in batch.trends
    ]
    return render_page(
        "batch.html",
        batch,
        counts=summary.counts(batch),
        sections=sections,
        failures=summary.failure_table(batch),
        item_notices=summary.notice_table(batch),
        table=summary.item_table(batch),
        links={name: f"{ITEMS}/{quote(name)}/report.html" for name in reported},
    )
