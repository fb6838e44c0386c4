"""Build the tables and figures of `result`."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import interpolate

from driftline._arrays import Array
from driftline.reproduction.result import Curve, ExhibitColumn, ExhibitTable, Figure, Panel, Source, Style

Row = list[str | float | None]
Headings = dict[str, str]  # the format specification of each column, by its heading

LABELS: dict[Source, str] = {
    "published": "Published",
    "method": "Paper's method",
    "default": "Default method",
    "true": "True",
}


class TableBuilder:
    """Gathers the columns and the rows of a table. NaN, like None, is a value that does not exist."""

    def __init__(self, key: str, title: str) -> None:
        self._key, self._title = key, title
        self._columns: list[ExhibitColumn] = []
        self._rows: list[Row] = []

    def columns(self, *unsourced: str | Headings, **by_source: Headings) -> None:
        """Add columns that have no source, and then those of each source in the order given."""
        leading = [(None, {one: ".3g"} if isinstance(one, str) else one) for one in unsourced]
        self._columns += [
            ExhibitColumn.model_validate({"heading": heading, "source": source, "style": style})
            for source, headings in [*leading, *by_source.items()]
            for heading, style in headings.items()
        ]

    def row(self, *cells: str | float | None) -> None:
        """Add a row."""
        self._rows.append(list(cells))

    def fill(self, *columns: Iterable[Any]) -> None:
        """Add rows, given the cells of each column."""
        self._rows += map(list, zip(*columns, strict=True))

    def build(self, note: str = "") -> ExhibitTable:
        """Return the table, with a note beneath it."""
        return ExhibitTable(
            key=self._key, title=self._title, columns=self._columns, rows=self._rows, note=note
        )


class FigureBuilder:
    """Gathers the panels of a figure that has `across` of them in each row."""

    def __init__(self, key: str, title: str, across: int = 2) -> None:
        self._key, self._title, self._across = key, title, across
        self._panels: list[Panel] = []

    def panel(
        self, title: str, x_label: str, y_label: str, curves: list[Curve], log: str = "", **options: Any
    ) -> None:
        """Add a plot. `log` names its logarithmic axes, and `options` are the other fields of `Panel`."""
        options |= {"x_log": "x" in log, "y_log": "y" in log}
        self._panels.append(Panel(title=title, x_label=x_label, y_label=y_label, curves=curves, **options))

    def build(self, note: str = "") -> Figure:
        """Return the figure, with a note beneath it."""
        return Figure(key=self._key, title=self._title, panels=self._panels, across=self._across, note=note)


def curve(
    label: str,
    x: ArrayLike,
    y: ArrayLike,
    source: Source | None = None,
    style: Style = "line",
    band: tuple[Array, Array] | None = None,
) -> Curve:
    """Return a series. `band` is its lower and upper limit at each x."""
    low, high = band or (None, None)
    return Curve(label=label, x=x, y=y, source=source, style=style, low=low, high=high)


def curve_of(source: Source, x: ArrayLike, y: ArrayLike, style: Style = "line") -> Curve:
    """Return a series that is labelled by its source."""
    return curve(LABELS[source], x, y, source, style)


def strongest(history: Array, dt: float, seconds: float) -> Array:
    """Return about 500 indices that span so many seconds around the peak of a history."""
    count = round(seconds / dt)
    first = int(np.clip(np.abs(history).argmax() - count // 2, 0, len(history) - count))
    return np.arange(first, first + count, max(count // 500, 1))


def compared(
    rows: Array, dt: float, true: Array, method: Array, default: tuple[Array, Array] | None
) -> list[Curve]:
    """Return these `rows` of a true history and the paper's method's, and the default's (time, values)."""
    time = dt * rows
    curves = [curve_of("true", time, true[rows]), curve_of("method", time, method[rows])]
    if default is not None:
        curves.append(curve_of("default", time, interpolate.CubicSpline(*default)(time), "dashed"))
    return curves
