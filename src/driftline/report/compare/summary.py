"""The tables of a comparison, and its short summary for a terminal."""

import textwrap

from driftline.report.analysis.summary import depths
from driftline.report.text import (
    TextTable,
    drift_heading,
    interval,
    notices_text,
    paragraphs,
    title,
    verdict_text,
)
from driftline.report.units import shown
from driftline.workflows.compare.result import Assessment, Comparison, Damage

DISCLAIMER = "This assessment supports an inspection. It does not replace one."


def chance(probability: float) -> str:
    """Return a probability in per cent, without claiming certainty."""
    return "> 99.9" if probability > 0.999 else "< 0.1" if probability < 0.001 else f"{100 * probability:.1f}"


def _cells(part: Damage) -> list[str]:
    """Return the loss and the probability of damage."""
    loss = "{:.1f} ({:.1f} to {:.1f})".format(*(round(100 * number, 1) + 0.0 for _, number in part.loss))
    return [loss if getattr(part, "placed", True) else "see its group", chance(part.damage_probability)]


def part_tables(assessment: Assessment, limits: list[float]) -> list[TextTable]:
    """Return the losses of the storeys or layers, top first, and of their groups if there are any."""
    common = ["Loss (%)", "Probability of damage (%)"]
    if assessment.storeys:
        over = [f"Over {100 * one:g} % (%)" for one in limits]
        headings = ["Storey", *common, drift_heading(assessment.storeys), *over]
        rows = [
            [
                str(one.number),
                *_cells(one),
                interval(one.worst_drift_ratio, 100),
                *map(chance, one.exceedance),
            ]
            for one in assessment.storeys[::-1]
            if not one.isolated
        ]
    else:
        headings = ["Layer", f"Depth ({shown('m').name})", *common]
        rows = [
            [str(number), depths(one.top, one.bottom), *_cells(one)]
            for number, one in enumerate(assessment.layers, start=1)
        ]
    name = "Storeys" if assessment.storeys else "Layers"
    ordered = assessment.groups[::-1] if assessment.storeys else assessment.groups
    groups = [[f"{group.first}-{group.last}", *_cells(group)] for group in ordered]
    note = "'Over' is the probability that the peak drift ratio exceeded that limit." if limits else ""
    if assessment.layers:
        note = "The loss is of shear modulus, which is about twice that of Vs."
    together = TextTable("Groups between sensors", [name, *common], groups)
    tables = [TextTable(name, headings, rows, note=note), together]
    is_sharp = all(part.determined and part.placed for part in assessment.parts)
    return [one for one in tables[:: 1 if is_sharp else -1] if one.rows]


def further(assessment: Assessment, comparison: Comparison) -> list[str]:
    """Return the findings that the verdict does not give."""
    given = [reason.casefold() for reason in comparison.verdict.reasons]
    return [
        one for one in assessment.findings if not any(reason.endswith(one.casefold()) for reason in given)
    ]


def summarise(comparison: Comparison) -> str:
    """Return the verdict, the findings, the losses and the notices as plain text."""
    blocks: list[str | TextTable] = [comparison.name, verdict_text(comparison.verdict)]
    for assessment in comparison.assessments:
        heading = title(assessment) if len(comparison.assessments) > 1 else ""
        findings = "\n".join(textwrap.fill(finding, 100) for finding in further(assessment, comparison))
        blocks += [heading, findings, *part_tables(assessment, comparison.drift_limits)]
    return paragraphs(*blocks, *notices_text(comparison.notices), DISCLAIMER)
