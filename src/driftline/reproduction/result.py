"""What `reproduce` returns: for each paper, tables and figures as plain numbers."""

import math
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from driftline.workflows.results.schema import Document, Entry

# Whose numbers: the paper's, ours by the paper's method, ours by the default method, or the simulation's own.
Source = Literal["published", "method", "default", "true"]
Style = Literal["line", "dashed", "marked", "points", "bars"]


def _finite(value: Any) -> Any:
    return None if isinstance(value, float | np.floating) and not math.isfinite(value) else value


def _listed(values: Any) -> list[Any]:
    return np.asarray(values, dtype=float).tolist()


Number = Annotated[float | None, BeforeValidator(_finite)]
if TYPE_CHECKING:  # arrays are taken too
    Numbers = Any
else:
    Numbers = Annotated[list[Number], BeforeValidator(_listed)]


class ExhibitColumn(Entry):
    """A column of a table. `style` is the format specification of its numbers."""

    heading: str
    source: Source | None = None
    style: str = ".3g"


class ExhibitTable(Entry):
    """A table of the paper beside our values. `None` is a value that does not exist."""

    kind: Literal["table"] = "table"
    key: str
    title: str
    columns: list[ExhibitColumn]
    rows: list[list[str | Number]]
    note: str = ""

    @model_validator(mode="after")
    def _rectangular(self) -> Self:
        if any(len(row) != len(self.columns) for row in self.rows):
            raise ValueError(f"each row of '{self.key}' must have {len(self.columns)} cells")
        return self


class Curve(Entry):
    """One series of a plot. `low` and `high` give it a band, or bars if it is drawn as points."""

    label: str
    x: Numbers
    y: Numbers
    source: Source | None = None
    style: Style = "line"
    low: Numbers | None = None
    high: Numbers | None = None


class Panel(Entry):
    """One plot. Labels carry their units. `ticks` names the positions 0, 1, 2, ... of the x axis."""

    title: str
    x_label: str
    y_label: str
    curves: list[Curve]
    x_log: bool = False
    y_log: bool = False
    y_range: tuple[float, float] | None = None
    ticks: list[str] | None = None


class Figure(Entry):
    """A figure of the paper, drawn from our runs, with `across` panels in each row."""

    kind: Literal["figure"] = "figure"
    key: str
    title: str
    panels: list[Panel]
    across: int = 2
    note: str = ""


class Paper(Entry):
    """One paper's examples.

    `setting` says what was run and what stands in for data that are not public, and `differences` which
    published values are misprints or cannot be reached, and why. `headline` has a few of the main figures.
    """

    name: str
    citation: str
    setting: list[str]
    headline: ExhibitTable
    differences: list[str]
    exhibits: list[Annotated[ExhibitTable | Figure, Field(discriminator="kind")]]

    def exhibit(self, key: str) -> ExhibitTable | Figure:
        """Return the table or figure with this key."""
        return {one.key: one for one in (self.headline, *self.exhibits)}[key]


class Reproduction(Document):
    """The papers that were run. `full` tells whether with their own numbers of runs."""

    full: bool
    papers: list[Paper]
