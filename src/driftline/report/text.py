"""Numbers and tables as text, for pages and for the terminal."""

import math
import statistics
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

from driftline.notices import Notice
from driftline.report.units import Unit, prefixed
from driftline.workflows.results.schema import Axis, Estimate, Storey, Verdict
from driftline.workflows.tracking.result import Track

Card = tuple[str, str, str]  # a main finding: its label, its value and a line of detail


@dataclass(frozen=True)
class TextTable:
    """A titled table of text. Rows whose index is in `doubtful` are shown faintly.

    On a page, one that is `folded` shows only its title until it is opened.
    """

    title: str
    headings: list[str]
    rows: list[list[str]]
    doubtful: frozenset[int] = frozenset()
    note: str = ""
    folded: bool = False

    def as_text(self) -> str:
        """Return the table laid out for a terminal."""
        widths = [max(map(len, column)) for column in zip(self.headings, *self.rows, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (self.headings, *self.rows)]
        return "\n  ".join([self.title, *lines])


def settings_table(title: str, *settings: dict[str, str]) -> TextTable:
    """Return a table with a row for each setting."""
    return TextTable(title, ["Setting", "Value"], [list(pair) for one in settings for pair in one.items()])


def title(axis: Axis | Track) -> str:
    """Return, for example, "Building, x direction (azimuth 171°)"."""
    if axis.direction == "twist":
        return "Building, twist"
    azimuth = "" if axis.azimuth is None else f" (azimuth {axis.azimuth:g}°)"
    return f"{axis.structure.capitalize()}, {axis.direction} direction{azimuth}"


def card(label: str, estimate: Estimate, scale: float, unit: str, remark: str = "") -> Card:
    """Return an estimate times `scale`, with its interval and the `remark` as the detail."""
    value, _, limits = interval(estimate, scale).partition(" (")
    return label, f"{value} {unit}", ", ".join(filter(None, [limits.removesuffix(")"), remark]))


def card_lines(cards: list[Card]) -> list[str]:
    """Return each card as a line for a terminal."""
    return [f"{label}: {value}" + f" ({detail})" * bool(detail) for label, value, detail in cards]


class Summary(str):
    """Text for a terminal, which keeps the `blocks` that it was made of."""

    blocks: list[str | TextTable]


def paragraphs(*blocks: str | TextTable) -> Summary:
    """Return the blocks that are not empty, with blank lines between them."""
    summary = Summary("\n\n".join(one if isinstance(one, str) else one.as_text() for one in blocks if one))
    summary.blocks = [one for one in blocks if one]
    return summary


def interval(estimate: Estimate, scale: float = 1.0) -> str:
    """Return "value (low to high)" times `scale`, with the digits that the interval's width supports."""
    value, low, high = (scale * number for number in (estimate.value, estimate.low, estimate.high))
    size = math.floor(math.log10(max(abs(value), (high - low) / 4 * (low <= 0)) or abs(high) or 1))
    width = math.floor(math.log10(high - low)) if high > low else size - 2
    decimals = max(min(1 - width, 3 - size), min(-width, 5 - size), 1 - size, 0)
    style = ".2e" if decimals > 6 else f".{decimals}f"
    return f"{value:z{style}}" if low == high else f"{value:z{style}} ({low:z{style}} to {high:z{style}})"


def stiffness_unit(stiffnesses: list[Estimate], per_unit_mass: bool, metric: str = "N/m") -> Unit:
    """Return the unit in which to show a building's stiffnesses."""
    return prefixed(statistics.median(one.value for one in stiffnesses), metric, per_unit_mass)


def notices_text(notices: list[Notice]) -> list[str]:
    """Return the notices as a block for a terminal, or nothing if there are none."""
    lines = [
        textwrap.fill(
            f"{one.text} [{one.code}]",
            100,
            initial_indent=f"  {one.severity.upper() if one.severity == 'danger' else one.severity:9}",
            subsequent_indent=" " * 11,
            break_on_hyphens=False,
        )
        for one in notices
    ]
    return ["\n".join(["Notices", *lines])] if lines else []


def verdict_text(verdict: Verdict | None) -> str:
    """Return a verdict as a block for a terminal."""
    if verdict is None:
        return ""
    wrapper = textwrap.TextWrapper(100, "  - ", "    ", break_on_hyphens=False)
    headline = f"Alarm. {verdict.headline.upper()}" if verdict.outcome == "damage" else verdict.headline
    return "\n".join([f"Verdict: {headline}", *map(wrapper.fill, verdict.reasons)])


def drift_heading(storeys: Sequence[Storey]) -> str:
    """Return the name of the storeys' `worst_drift_ratio`, in %."""
    return "Peak edge drift ratio (%)" if storeys[0].peak_edge_drift_ratio else "Peak drift ratio (%)"
