"""`reproduce` and its result."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from driftline.errors import InputError
from driftline.reproduction import result as schema
from driftline.reproduction import run
from driftline.workflows.results.folder import publish

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reproduction(schema.Reproduction):
    """What `reproduce` found. docs/reproduce.md describes its fields."""

    def summary(self) -> str:
        """Return each paper's main figures as plain text."""
        from driftline.report.reproduce.summary import summarise

        return summarise(self)

    def plot(self, key: str | None = None) -> "Figure":
        """Draw the figure that the report marks with `key`, or the first, and return the pyplot figure."""
        from matplotlib import pyplot

        from driftline.report.reproduce.figures import draw

        figures = {one.key: one for paper in self.papers for one in paper.exhibits if one.kind == "figure"}
        if key is not None and key not in figures:
            raise InputError(f"There is no figure '{key}'. The figures are: {', '.join(figures)}.")
        return draw(figures[key or next(iter(figures))], pyplot.figure)

    def save(self, folder: str | Path) -> None:
        """Write ``result.json`` and ``report.html`` into `folder`, all or none of them."""
        from driftline.report.pages import render

        with publish(folder, self) as staging:
            (staging / "report.html").write_text(render(self), "utf-8")


def reproduce(
    paper: str | None = None, *, full: bool = False, progress: Callable[[str], None] | None = None
) -> Reproduction:
    """Run the papers' examples, by their own methods and by the default ones.

    Parameters
    ----------
    paper : str, optional
        "Zhi", "H-fractional", "Concha", "PKF-UI" or "Atwood". By default, all five.
    full : bool
        Make as many runs as the papers did, which takes far longer.
    progress : callable, optional
        Called with a few words as each step begins.

    Raises
    ------
    InputError
        If there is no such paper.
    """
    return Reproduction(**dict(run.reproduce(paper, full, progress or (lambda step: None))))
