"""The headline figures and tables of a site."""

from driftline.report.text import Card, TextTable, card, card_lines, interval
from driftline.report.units import shown
from driftline.workflows.batch.site_result import PooledSite, SiteEvent
from driftline.workflows.results.schema import Analysis, Estimate


def vs30_cards(vs30: Estimate | None, classes: list[str]) -> list[Card]:
    """Return Vs30 and the site class, if the soil that is known reaches 30 m."""
    if vs30 is None or not classes:
        return []
    others = f"; the interval reaches {' and '.join(classes[1:])}" * (len(classes) > 1)
    return [
        card("Vs30", vs30, *shown("m/s")),
        ("Site class", classes[0], f"ASCE 7-16, by Vs30 alone{others}"),
    ]


def site_cards(analysis: Analysis) -> list[Card]:
    """Return what a site adds to the main findings of its analysis."""
    return vs30_cards(analysis.vs30, analysis.soil.site_classes) if analysis.soil else []


def pooled_cards(site: PooledSite) -> list[Card]:
    """Return the main findings of a pooled site."""
    weak, softer = (
        sum(one.weak for one in site.events),
        sum(one.softer and not one.weak for one in site.events),
    )
    return [
        card("Pooled mean Vs", site.mean_vs, *shown("m/s")),
        *vs30_cards(site.vs30, site.site_classes),
        (
            "Weak events pooled",
            f"{weak} of {len(site.events)}",
            f"they scatter by {100 * site.scatter:.1f} %" * (weak > 2),
        ),
        ("Stronger events that were softer", f"{softer} of {len(site.events) - weak}", ""),
    ]


def pooled_text(site: PooledSite) -> str:
    """Return them for a terminal."""
    return "\n  ".join([f"{site.title}, pooled", *card_lines(pooled_cards(site))])


def event_table(site: PooledSite) -> TextTable:
    """Return each event's whole column against the pooled profile."""
    rows = [
        [
            one.name,
            f"{100 * one.column.peak_strain.value:.2g}",
            interval(one.column.modulus_ratio),
            interval(one.column.damping, 100),
            _verdict(one),
        ]
        for one in site.events
    ]
    headings = ["Event", "Peak strain (%)", "G/Gmax", "Damping (%)", "Finding"]
    note = "Means over the column's travel time. Softening in strong shaking that recovers is no damage."
    return TextTable("Events against the pooled profile", headings, rows, note=note)


def _verdict(event: SiteEvent) -> str:
    if event.weak:
        return "weak: pooled" + ", and softer than most" * event.softer
    if not event.softer:
        return "not shown to be softer"
    return {
        True: "softened, and recovered",
        False: "softened, and stayed softer",
        None: "softened; recovery unknown",
    }[event.recovered]
