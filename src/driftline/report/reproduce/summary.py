"""The tables of the papers' examples as text, and the short summary for a terminal."""

from itertools import groupby

from driftline.report import text
from driftline.reproduction.exhibits import LABELS
from driftline.reproduction.result import ExhibitColumn, ExhibitTable, Reproduction


def cells(table: ExhibitTable) -> list[list[str]]:
    """Return the rows as text."""
    return [list(map(_cell, row, table.columns)) for row in table.rows]


def _cell(value: str | float | None, column: ExhibitColumn) -> str:
    if value is None or isinstance(value, str):
        return "-" if value is None else value
    shown = format(value, column.style).rstrip(".")
    return shown.lstrip("-") if float(shown.replace(",", "")) == 0 else shown


def spans(table: ExhibitTable) -> list[tuple[str, str, int]]:
    """Return each run of columns from one source: the source, its heading and its width."""
    runs = groupby(column.source for column in table.columns)
    return [(source or "", LABELS[source] if source else "", len(list(run))) for source, run in runs]


def summarise(result: Reproduction) -> str:
    """Return each paper's main figures as plain text."""
    blocks = [f"{result.name} on simulated records"]
    for paper in result.papers:
        table = paper.headline
        sources = [heading * (not place) for _, heading, width in spans(table) for place in range(width)]
        rows = [[column.heading for column in table.columns], *cells(table)]
        blocks.append(text.TextTable(f"{paper.name}: {table.title}", sources, rows).as_text())
    blocks.append("The report says what stands in for each paper's data, and why some values differ.")
    return "\n\n".join(blocks).replace("\xa0", " ")
