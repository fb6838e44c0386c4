"""The tables of a comparison, and its short summary for a terminal."""

import textwrap

from driftline.report.analysis.summary import title
from driftline.report.text import TextTable, interval, notices_text
from driftline.workflows.compare.result import Assessment, Comparison, is_suspect
from driftline.workflows.results.schema import Estimate

DISCLAIMER = "This assessment supports an inspection. It does not replace one."


def is_doubtful(comparison: Comparison) -> bool:
    """Return whether a loss is suspected, or a drift limit probably exceeded."""
    return any(
        is_suspect(assessment.damage_probability, assessment.parts)
        or any(max(one.exceedance, default=0) > 0.5 for one in assessment.storeys)
        for assessment in comparison.assessments
    )


def verdict(comparison: Comparison) -> str:
    """Return the outcome in a few words."""
    if comparison.alarm:
        return "Alarm: stiffness has been lost"
    if is_doubtful(comparison):
        return "No alarm, but damage is possible"
    return "No alarm: no loss of stiffness was found"


def chance(probability: float) -> str:
    """Return a probability in per cent, without claiming certainty."""
    return "> 99.9" if probability > 0.999 else "< 0.1" if probability < 0.001 else f"{100 * probability:.1f}"


def _loss(loss: Estimate) -> str:
    return "{:.1f} ({:.1f} to {:.1f})".format(*(round(100 * number, 1) + 0.0 for _, number in loss))


def part_tables(assessment: Assessment, limits: list[float]) -> list[TextTable]:
    """Return the losses of the storeys or layers, top first, and of their groups if there are any."""
    common = ["Loss (%)", "Probability of damage (%)"]
    if assessment.storeys:
        headings = [
            "Storey",
            *common,
            "Peak drift ratio (%)",
            *(f"Over {100 * one:g} % (%)" for one in limits),
        ]
        rows = [
            [
                str(one.number),
                _loss(one.loss),
                chance(one.damage_probability),
                interval(one.peak_drift_ratio, 100),
            ]
            + [chance(probability) for probability in one.exceedance]
            for one in assessment.storeys[::-1]
        ]
    else:
        headings = ["Layer", "Depth (m)", *common]
        rows = [
            [str(number), f"{one.top:g}-{one.bottom:g}", _loss(one.loss), chance(one.damage_probability)]
            for number, one in enumerate(assessment.layers, start=1)
        ]
    name = "Storeys" if assessment.storeys else "Layers"
    groups = [
        [f"{group.first}-{group.last}", _loss(group.loss), chance(group.damage_probability)]
        for group in assessment.groups[:: -1 if assessment.storeys else 1]
    ]
    note = "'Over' is the probability that the peak drift ratio exceeded that limit." if limits else ""
    if assessment.layers:
        note = "The loss is of shear modulus, which is about twice that of Vs."
    together = TextTable("Groups between sensors", [name, *common], groups)
    return [TextTable(name, headings, rows, note=note), *([together] if groups else [])]


def summarise(comparison: Comparison) -> str:
    """Return the verdict, the findings, the losses and the notices as plain text."""
    blocks = [*filter(None, [comparison.name]), verdict(comparison) + "."]
    for assessment in comparison.assessments:
        if len(comparison.assessments) > 1:
            blocks.append(title(assessment))
        blocks.append("\n".join(textwrap.fill(finding, 100) for finding in assessment.findings))
        blocks += [table.as_text() for table in part_tables(assessment, comparison.drift_limits)]
    return "\n\n".join([*blocks, *notices_text(comparison.notices), DISCLAIMER])
