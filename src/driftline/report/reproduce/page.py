"""The report of `reproduce`."""

from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.report.reproduce import summary
from driftline.report.reproduce.figures import draw
from driftline.reproduction.result import Reproduction


def render(result: Reproduction) -> str:
    """Return ``report.html``."""
    return render_page(
        "reproduce.html",
        result,
        cells=summary.cells,
        spans=summary.spans,
        picture=lambda content: embed(draw(content)),
    )
