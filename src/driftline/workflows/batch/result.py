"""What `batch` returns, and its CSV file. As JSON, a `Batch` is the ``result.json`` of its folder."""

import csv
from pathlib import Path
from typing import Literal

from pydantic import computed_field

from driftline.records.write import FORMULA_STARTS
from driftline.workflows.batch.site_result import PooledSite, SoilFinding
from driftline.workflows.results.schema import Document, Entry, Estimate, Verdict, WithNotices
from driftline.workflows.results.verdict import Outcome, Reason, conclude

Row = dict[str, str | float | None]

_LEADING = ["item", "status", "date", "window_start", "window_end", "structure", "direction"]
_TRAILING = ["warnings", "error", "verdict", "yielding_probability"]
_SAID: dict[Outcome, str] = {
    "damage": "Yielding or a lasting softening shows within",
    "cannot-tell": "Damage could be neither shown nor ruled out in",
    "no-evidence": "Neither yielding nor a lasting softening shows within",
}
_NAMED = 5


class PartValue(Entry):
    """A storey or layer, or a group of them: its stiffness (N/m) or Vs (m/s). A group has no `determined`."""

    first: int
    last: int
    value: Estimate
    determined: bool | None


class Finding(Entry):
    """The main figures of one analysis. Findings with the same `model` describe the same structure."""

    structure: Literal["building", "site"]
    direction: str
    model: str
    per_unit_mass: bool
    frequencies: list[Estimate]
    damping: Estimate
    parts: list[PartValue]
    base_acceleration: float
    top_acceleration: float
    peak_drift_ratio: float
    soil: SoilFinding | None = None


class Item(WithNotices):
    """One event, structure or window. docs/batch.md describes each field."""

    name: str
    status: Literal["done", "bad input", "unsupported", "crashed"]
    error: str | None = None
    date: str | None = None
    window: tuple[float, float] | None = None
    findings: list[Finding] = []
    verdict: Verdict | None = None
    yielding_probability: float | None = None


class Point(Entry):
    """One finding in a trend: its item, its time on the trend's clock, and the peak of its shaking (m/s2)."""

    item: int
    finding: int
    time: float
    shaking: float


class Trend(Entry):
    """The findings on one structure in one direction, earliest first.

    `clock` says what the times are: s since 1970, s from the start of the recording, or the place in the
    batch. The changes of the first frequency are shares: over the whole span, and for ten times the shaking.
    """

    title: str
    clock: Literal["date", "seconds", "order"]
    shaking_at: Literal["base", "top"]
    points: list[Point]
    change_with_time: Estimate | None
    change_with_shaking: Estimate | None


class Batch(Document):
    """Every item in the order given, and the trends. `reused` counts those that an earlier run finished."""

    items: list[Item]
    trends: list[Trend]
    reused: int
    sites: list[PooledSite] = []
    losses: list[Verdict] = []

    @property
    def failed(self) -> list[Item]:
        """The items that gave no result."""
        return [item for item in self.items if item.status != "done"]

    @computed_field  # type: ignore[prop-decorator]
    @property
    def verdict(self) -> Verdict:
        """The gravest of the items' own verdicts and of the `losses` between them."""
        reasons = []
        for outcome, lead in _SAID.items():
            names = [
                one.name
                for one in self.items
                if (one.verdict.outcome if one.verdict else "cannot-tell") == outcome
            ]
            shown = ": " + ", ".join(names[:_NAMED]) + ", ..." * (len(names) > _NAMED)
            text = f"{lead} {len(names)} of {len(self.items)} items{shown * (outcome != 'no-evidence')}."
            reasons += [Reason(outcome, text)] * bool(names)
        between = [Reason(one.outcome, text) for one in self.losses for text in one.reasons]
        alone = "Each item was judged alone. To find a loss of stiffness from one to another, use 'compare'."
        return conclude([*reasons, *(between or [Reason("no-evidence", alone)])])

    @computed_field  # type: ignore[prop-decorator]
    @property
    def alarm(self) -> bool:
        """Whether there is evidence of damage, in an item or between them."""
        return self.verdict.outcome == "damage"

    def findings_of(self, trend: Trend) -> list[Finding]:
        """Return the finding at each point of `trend`."""
        return [self.items[point.item].findings[point.finding] for point in trend.points]


def summary_rows(batch: Batch) -> list[Row]:
    """Return a row for each analysis of each item, and one for each item that failed. Units are SI."""
    rows = []
    for item in batch.items:
        start, end = item.window or (None, None)
        common: Row = {"item": item.name, "status": item.status, "date": item.date, "error": item.error}
        common |= {"window_start": start, "window_end": end, "warnings": " ".join(item.warnings)}
        common |= {
            "verdict": item.verdict.outcome if item.verdict else None,
            "yielding_probability": item.yielding_probability,
        }
        rows += [common | _figures(finding) for finding in item.findings] or [common]
    return rows


def write_summary(batch: Batch, path: Path) -> None:
    """Write `summary_rows` as a CSV file."""
    rows = summary_rows(batch)
    names = [name for row in sorted(rows, key=len, reverse=True) for name in row if name not in _TRAILING]
    headings = list(dict.fromkeys([*_LEADING, *names, *_TRAILING]))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, headings, lineterminator="\n")
        writer.writeheader()
        writer.writerows({name: _cell(value) for name, value in row.items()} for row in rows)


def write_soil_curves(batch: Batch, path: Path) -> None:
    """Write a row for each layer and group of each event at each pooled site."""
    rows = [row for site in batch.sites for row in site.rows()]
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows(
            [rows[0], *(map(_cell, row.values()) for row in rows)]
        )


def _figures(finding: Finding) -> Row:
    row: Row = finding.model_dump(
        include={"structure", "direction", "base_acceleration", "top_acceleration", "peak_drift_ratio"}
    )
    estimates = {f"frequency_{number}": one for number, one in enumerate(finding.frequencies, start=1)}
    for name, estimate in (estimates | {"damping_1": finding.damping}).items():
        row |= {name: estimate.value, f"{name}_low": estimate.low, f"{name}_high": estimate.high}
    for part in finding.parts:
        name = f"{'vs' if finding.structure == 'site' else 'stiffness'}_{part.first}"
        name += f"_to_{part.last}" * (part.last > part.first)
        row |= {name: part.value.value, f"{name}_low": part.value.low, f"{name}_high": part.value.high}
        if part.determined is not None:
            row[f"{name}_determined"] = str(part.determined).lower()
    return row


def _cell(value: str | float | None) -> str:
    if isinstance(value, str):
        return f"'{value}" if value.lstrip(" ").startswith(FORMULA_STARTS) else value
    return "" if value is None else f"{value:.10g}"
