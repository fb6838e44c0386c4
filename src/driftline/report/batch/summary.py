"""The tables and headline figures of a batch, and the short summary for a terminal."""

import statistics
import textwrap
from collections import Counter, defaultdict
from dataclasses import replace

from driftline.notices import Notice, ranked
from driftline.report.site.summary import pooled_text
from driftline.report.text import (
    Card,
    TextTable,
    card_lines,
    interval,
    notices_text,
    paragraphs,
    verdict_text,
)
from driftline.report.units import shown
from driftline.workflows.batch.result import Batch, Item, Trend
from driftline.workflows.results.schema import Estimate

_LISTED = 20


def counts(batch: Batch) -> list[Card]:
    """Return how many items there are of each kind."""
    failed, warned = len(batch.failed), sum(bool(item.notices) for item in batch.items)
    reused = f"{batch.reused} taken from an earlier run" if batch.reused else ""
    return [
        ("Analysed", f"{len(batch.items) - failed} of {len(batch.items)}", reused),
        ("Failed", str(failed), ""),
        ("With notices of their own", str(warned), ""),
    ]


def headlines(batch: Batch, trend: Trend) -> list[Card]:
    """Return the main findings of a trend, like `counts`."""

    def percent(label: str, change: Estimate) -> Card:
        digits = 2 if change.high - change.low < 0.02 else 1
        value, low, high = (f"{100 * number:+z.{digits}f}" for _, number in change)
        clear = "" if change.low * change.high > 0 else "; not a clear change"
        return label, f"{value} %", f"{low} to {high}{clear}"

    values = [finding.frequencies[0].value for finding in batch.findings_of(trend)]
    span = f"from {min(values):.4g} to {max(values):.4g}"
    cards = [("Median first frequency", f"{statistics.median(values):.4g} Hz", span)]
    if trend.change_with_time:
        cards.append(percent("Its trend from first to last", trend.change_with_time))
    if trend.change_with_shaking:
        cards.append(percent("Its change for ten times the shaking", trend.change_with_shaking))
    return cards


def failure_table(batch: Batch) -> TextTable:
    """Return the items that gave no result."""
    rows = [[item.name, item.error or ""] for item in batch.failed]
    return TextTable("Items that gave no result", ["Item", "Cause"], rows)


def notice_table(batch: Batch) -> TextTable:
    """Return the items' notices, the most severe and then the rarest first.

    Items share a row for their first notice of one code on the same sensors, for their second, and so on.
    """
    kinds: dict[tuple[Notice, int], dict[str, Notice]] = defaultdict(dict)
    for item in batch.items:
        seen: Counter[Notice] = Counter()
        for notice in item.notices:
            kind = notice if notice.code == "uncoded" else replace(notice, text="")
            seen[kind] += 1
            kinds[kind, seen[kind]][item.name] = notice
    items: dict[Notice, list[str]] = defaultdict(list)
    for members in sorted(kinds.values(), key=len):
        items[next(iter(members.values()))] += members
    rows = []
    for notice in ranked(items):
        names = items[notice]
        more = f" and {len(names) - 3} more" if len(names) > 3 else ""
        rows.append([notice.severity.capitalize(), ", ".join(names[:3]) + more, notice.text])
    return TextTable("Notices of the items", ["Severity", "Items", "As the first of them has it"], rows)


def item_table(batch: Batch) -> TextTable:
    """Return a row for each analysis of each item. Rows of failed items are faint."""
    places = {(one.structure, one.direction) for item in batch.items for one in item.findings}
    dated = any(item.date for item in batch.items)
    rows: list[list[str]] = []
    for item in batch.items:
        lead = [item.name, *[_date(item)] * dated]
        rows += [
            [
                *lead,
                *[f"{one.structure} {one.direction}"] * (len(places) > 1),
                shown("m/s²").number(one.base_acceleration, 3),
                interval(one.frequencies[0]),
                f"{100 * one.damping.value:.2g}",
                f"{100 * one.peak_drift_ratio:.3g}",
                item.verdict.headline if item.verdict else "",
                str(len(item.notices) or ""),
            ]
            for one in item.findings
        ] or [[*lead, *[""] * (1 + (len(places) > 1)), item.status, "", "", "", ""]]
    headings = [
        "Item",
        *["Date (UTC)"] * dated,
        *["Analysis"] * (len(places) > 1),
        f"Base peak ({shown('m/s²').name})",
    ]
    headings += ["First frequency (Hz)", "Damping (%)", "Peak drift (%)", "Verdict", "Notices"]
    failed = {item.name for item in batch.failed}
    return TextTable("Items", headings, rows, frozenset(i for i, row in enumerate(rows) if row[0] in failed))


def summarise(batch: Batch) -> str:
    """Return the counts, the trends, the failures and the notices as plain text."""
    items = [item_table(batch)] if len(batch.items) <= _LISTED else []
    trends = ["\n  ".join([one.title, *card_lines(headlines(batch, one))]) for one in batch.trends[:_LISTED]]
    trends += [pooled_text(site) for site in batch.sites[:_LISTED]]
    totals = "\n".join(card_lines(counts(batch)))
    return paragraphs(
        batch.name,
        verdict_text(batch.verdict),
        totals,
        *items,
        *trends,
        _failures(batch),
        *notices_text(batch.notices),
    )


def _failures(batch: Batch) -> str:
    table = failure_table(batch)
    causes = [": ".join(row) for row in table.rows[:_LISTED]]
    if len(table.rows) > _LISTED:
        causes.append(f"and {len(table.rows) - _LISTED} more, in summary.csv")
    wrapper = textwrap.TextWrapper(100, "  - ", "    ", break_long_words=False, break_on_hyphens=False)
    return "\n".join([table.title, *map(wrapper.fill, causes)]) if causes else ""


def _date(item: Item) -> str:
    return (item.date or "")[:19].replace("T", " ")
