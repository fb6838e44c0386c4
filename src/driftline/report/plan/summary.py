"""The tables and headline figures of a plan, and the short summary for a terminal."""

from driftline.report.text import Card, TextTable, card_lines, notices_text, paragraphs
from driftline.workflows.plan.result import Plan, Precision, SensorLayout

MEANING = (
    "Figures are standard deviations of storey stiffness; a 95 % interval reaches twice as far each way.\n"
    "'Ideal' counts sensor noise alone. 'Real' adds the model error of a well-behaved real building;\n"
    "one that twists, rocks or yields can be several times worse."
)
_COLUMNS = ["Ideal (%)", "Real (%)"]


def levels_text(layout: SensorLayout) -> str:
    """Return, for example, "0, 2, 5"."""
    return ", ".join(map(str, layout.levels))


def headlines(plan: Plan) -> list[Card]:
    """Return the main findings."""
    ideal, real = _cells(plan.best.overall)
    cards = [
        (f"Best levels for {len(plan.best.levels)} sensors", levels_text(plan.best), "level 0 is the ground"),
        ("Precision of a typical storey", f"{real} %", f"in a real building; {ideal} % in an ideal one"),
    ]
    if plan.existing and plan.additions:
        first = plan.additions[0]
        before, after = (_cells(layout.overall)[1] for layout in (plan.existing, first.layout))
        change = f"from {before} to {after} % in a real building"
        cards.append(("Best level to add to the existing sensors", str(first.level), change))
    return cards


def storey_tables(layout: SensorLayout) -> list[TextTable]:
    """Return the precision of each storey, top first, and of the groups between sensors if there are any."""
    rows = [[str(number), *_cells(one)] for number, one in enumerate(layout.storeys, start=1)]
    groups = [[f"{group.first}-{group.last}", *_cells(group)] for group in layout.groups[::-1]]
    together = TextTable("Groups of storeys, as springs in series", ["Storeys", *_COLUMNS], groups)
    each = TextTable("Each storey with the best layout", ["Storey", *_COLUMNS], rows[::-1])
    return [each, *([together] if groups else [])]


def layout_tables(plan: Plan, most: int | None = None) -> list[TextTable]:
    """Return the best `most` layouts and additions, and the layouts to hold them against."""
    search = (
        f"All {plan.tried} layouts were tried."
        if plan.exhaustive
        else f"{plan.tried} layouts were tried, moving one sensor at a time. A better one may exist."
    )
    others = [("Evenly spaced", plan.even), *([("Existing", plan.existing)] if plan.existing else [])]
    others += [("Proposed", layout) for layout in plan.proposed]
    ranking = [(str(rank), layout) for rank, layout in enumerate(plan.ranking[:most], start=1)]
    additions = [(str(one.level), one.layout) for one in plan.additions[:most]]
    note = f"Each figure is the RMS over the storeys. Layouts are ranked by the product of the two. {search}"
    tables = [
        _layouts("Best layouts", "Rank", ranking, note),
        _layouts("For comparison", "Layout", others),
        _layouts("Best levels to add to the existing sensors", "Add", additions),
    ]
    return [table for table in tables if table.rows]


def conditions_table(plan: Plan) -> TextTable:
    """Return what the plan assumes."""
    given = plan.conditions
    noise = [f"{100 * given.noise:g} % of each record's RMS"] * bool(given.noise)
    noise += [f"{given.noise_floor:g} m/s² RMS on every sensor"] * bool(given.noise_floor)
    rows = [
        ["First mode", f"{given.first_frequency:.3g} Hz, {100 * given.damping:.2g} % damping"],
        ["Record", f"{given.duration:.4g} s, {1 / given.dt:.5g} samples a second"],
        ["Peak ground acceleration", f"{given.peak:.3g} m/s²"],
        ["Sensor noise", ", and ".join(noise)],
    ]
    return TextTable("What the plan assumes", ["Setting", "Value"], rows)


def summarise(plan: Plan) -> str:
    """Return the answer and the notices as plain text."""
    answer = "\n".join(card_lines(headlines(plan)))
    storeys = storey_tables(plan.best)
    tables = [*(storeys[-1:] if len(plan.best.storeys) > 30 else storeys), *layout_tables(plan, 5)]
    return paragraphs(plan.name, answer, *tables, MEANING, *notices_text(plan.notices))


def _layouts(title: str, heading: str, entries: list[tuple[str, SensorLayout]], note: str = "") -> TextTable:
    rows = [[label, levels_text(layout), *_cells(layout.overall)] for label, layout in entries]
    return TextTable(title, [heading, "Levels", *_COLUMNS], rows, note=note)


def _cells(precision: Precision) -> list[str]:
    return [f"{100 * share:#.3g}".rstrip(".") for share in (precision.ideal, precision.real)]
