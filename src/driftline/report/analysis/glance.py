"""The table of the first page."""

from driftline.records.units import GRAVITY
from driftline.report.analysis.summary import drift_cards, is_exact
from driftline.report.site.summary import site_cards
from driftline.report.text import (
    TextTable,
    interval,
    title,
)
from driftline.report.units import shown
from driftline.workflows.results.demands import base_and_top, is_shaken, significant_duration
from driftline.workflows.results.schema import Analysis, Layer, Result, Sublayer


def glance(result: Result) -> TextTable:
    """Return the event and the main findings, with a column for each analysis."""
    columns = [_facts(analysis) for analysis in result.analyses]
    labels = dict.fromkeys(label for facts in columns for label in facts)
    headings = [title(analysis) for analysis in result.analyses] if len(columns) > 1 else [""]
    rows = [[label, *(facts.get(label, "") for facts in columns)] for label in labels]
    assumed = [one.text for one in result.notices if one.code == "assumed-heights"]
    rows = [row for row in rows if any(row[1:])]
    return TextTable("", ["The event and the response", *headings], rows, note=" ".join(assumed[:1]))


def _facts(analysis: Analysis) -> dict[str, str]:
    (base, top), is_site = base_and_top(analysis), analysis.structure == "site"
    peaks, unit, time, facts = analysis.peak_acceleration, shown("m/s²"), analysis.histories.time, {}
    names = ("at the base of the soil", "of the ground") if is_site else ("of the ground", "of the roof")
    for name, column in list(zip(names, (base, top), strict=True))[not is_shaken(analysis) :]:
        in_g = f"; {peaks[column].value / GRAVITY:.2g} g" * (unit.name != "g")
        facts[f"Peak acceleration {name} ({unit.name})"] = interval(peaks[column], unit.scale) + in_g
    strong = f"{significant_duration(analysis):.3g} of strong shaking, in " if is_shaken(analysis) else ""
    facts["Duration (s)"] = f"{strong}a record of {time[-1] - time[0]:.0f}"
    if analysis.modes:
        first, *higher = analysis.modes[:3]
        facts["First period (s)"] = interval(first.period)
        facts["First frequency (Hz)"], facts["Its damping (%)"] = (
            interval(first.frequency),
            interval(first.damping, 100),
        )
        facts["Next periods (s)"] = ", ".join(interval(one.period).split()[0] for one in higher)
    if analysis.mean_vs is not None:
        facts[f"Mean Vs ({shown('m/s').name})"] = interval(analysis.mean_vs, shown("m/s").scale)
        for label, value, detail in site_cards(analysis):
            size, _, name = value.partition(" ")
            facts[label + f" ({name})" * bool(name)] = size + f" ({detail})" * bool(detail)
        soil: list[Layer | Sublayer] = [*(analysis.soil.sublayers if analysis.soil else analysis.layers)]
        worst = max(soil, key=lambda one: one.peak_strain.value)
        where = f"{shown('m').show((worst.top + worst.bottom) / 2, 2)} deep"
        facts["Largest shear strain (%)"] = f"{interval(worst.peak_strain, 100)}, about {where}"
    for label, value, detail in drift_cards(analysis):
        label, _, where = label.partition(", ")
        size, _, name = value.partition(" ")
        facts[f"{label} ({name})"] = f"{size}{f' ({detail})' * bool(detail)}, {where}"
    if (parts := analysis.determined) and not is_exact(analysis):
        facts["Layers determined" if is_site else "Storeys determined"] = f"{sum(parts)} of {len(parts)}"
    return facts
