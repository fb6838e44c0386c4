"""The tables and headline figures of a plan, and the short summary for a terminal."""

from driftline.report.text import Card, TextTable, card_lines, notices_text, paragraphs
from driftline.report.units import shown
from driftline.workflows.plan.result import Addition, PlacedSensor, Plan, Precision, SensorLayout

_MEANING = (
    "Figures are standard deviations of storey stiffness; a 95 % interval reaches twice as far each way.\n"
    "'Ideal' is for records of the model itself. 'Real' adds the model error of a well-behaved real\n"
    "building; one that {} can be several times worse.\n"
)
_KEY = "A sensor reads as level, direction and side: 6y+ is on level 6, along y, on the side of positive x."
_COLUMNS = ["Ideal (%)", "Real (%)"]


def meaning(plan: Plan) -> str:
    """Return how to read the figures, and for which model they hold."""
    text = _MEANING.format("rocks or yields" if plan.best.sensors else "twists, rocks or yields")
    text += f"The plan is for a {plan.conditions.model} building."
    if plan.job["building"]["model"] == "auto":
        text += ' For a moment frame, give model = "frame".'
    return text


def levels_text(layout: SensorLayout) -> str:
    """Return, for example, "0, 2, 5"."""
    return ", ".join(map(str, layout.levels))


def direction(plan: Plan, sensor: PlacedSensor) -> str:
    """Return "x" or "y" for a sensor along an axis, and else "oblique"."""
    turn = round((plan.conditions.azimuth or 0) - sensor.azimuth) % 180
    return {0: "x", 90: "y"}.get(turn, "oblique")


def sensor_tables(plan: Plan) -> list[TextTable]:
    """Return the sensors of the best layout, top first, if they are placed in plan."""
    rows = [
        [str(one.level), direction(plan, one), f"{one.azimuth:g}", *map(shown("m").number, (one.x, one.y))]
        for one in plan.best.sensors[::-1]
    ]
    headings = ["Level", "Along", "Azimuth (°)", *(f"{axis} ({shown('m').name})" for axis in "xy")]
    note = "Places are measured from the centre of mass. layout.toml holds these sensors as a job."
    return [TextTable("Sensors of the best layout", headings, rows, note=note)] if rows else []


def headlines(plan: Plan) -> list[Card]:
    """Return the main findings."""
    ideal, real = _cells(plan.best.overall)
    count = len(plan.best.sensors or plan.best.levels)
    cards = [
        (f"Best levels for {count} sensors", levels_text(plan.best), "level 0 is the ground"),
        ("Precision of a typical storey", f"{real} %", f"in a real building; {ideal} % in an ideal one"),
    ]
    if plan.existing and plan.additions:
        first = plan.additions[0]
        before, after = (_cells(layout.overall)[1] for layout in (plan.existing, first.layout))
        change = f"from {before} to {after} % in a real building"
        cards.append(("Best level to add to the existing sensors", _added(plan, first), change))
    return cards


def storey_tables(layout: SensorLayout) -> list[TextTable]:
    """Return the precision of each storey, top first, and of the groups between sensors if there are any."""
    if layout.sensors:
        stiffness = {"Along x": layout.storeys, "Along y": layout.storeys_y, "Twist": layout.twist}
        drift = {"Along x": layout.edge_drift, "Along y": layout.edge_drift_y}
        note = (
            "The RMS error of the drift's history over its RMS, at the edge that drifts more. 'Real' "
            "includes the fifth of the motion that no linear model explains."
        )
        return [
            _by_storey("Stiffness with the best layout: ideal / real (%)", stiffness),
            _by_storey("Edge drift with the best layout: ideal / real (%)", drift, note),
        ]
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
    additions = [(_added(plan, one), one.layout) for one in plan.additions[:most]]
    over = "the storeys and their three motions" if plan.best.sensors else "the storeys"
    note = f"Each figure is the RMS over {over}. Layouts are ranked by the product of the two. {search}"
    note += f" {_KEY}" * bool(plan.best.sensors)
    tables = [
        _layouts(plan, "Best layouts", "Rank", ranking, note),
        _layouts(plan, "For comparison", "Layout", others),
        _layouts(plan, "Best levels to add to the existing sensors", "Add", additions),
    ]
    return [table for table in tables if table.rows]


def conditions_table(plan: Plan) -> TextTable:
    """Return what the plan assumes."""
    given = plan.conditions
    noise = [f"{100 * given.noise:g} % of each record's RMS"] * bool(given.noise)
    noise += [f"{shown('m/s²').show(given.noise_floor)} RMS on every sensor"] * bool(given.noise_floor)
    rows = [
        ["Model", given.model + ", in three dimensions" * bool(plan.best.sensors)],
        ["First mode", f"{given.first_frequency:.3g} Hz, {100 * given.damping:.2g} % damping"],
        ["Record", f"{given.duration:.4g} s, {1 / given.dt:.5g} samples a second"],
        ["Peak ground acceleration", shown("m/s²").show(given.peak, 3)],
        ["Sensor noise", ", and ".join(noise)],
    ]
    return TextTable("What the plan assumes", ["Setting", "Value"], rows)


def summarise(plan: Plan) -> str:
    """Return the answer and the notices as plain text."""
    answer = "\n".join(card_lines(headlines(plan)))
    storeys = storey_tables(plan.best)
    tables = [*(storeys[-1:] if len(plan.best.storeys) > 30 else storeys), *layout_tables(plan, 5)]
    key = _KEY * bool(plan.best.sensors)
    return paragraphs(
        plan.name, answer, *sensor_tables(plan), *tables, key, meaning(plan), *notices_text(plan.notices)
    )


def _layouts(
    plan: Plan, title: str, heading: str, entries: list[tuple[str, SensorLayout]], note: str = ""
) -> TextTable:
    rows = [
        [label, " ".join(_brief(plan, one) for one in own.sensors) or levels_text(own), *_cells(own.overall)]
        for label, own in entries
    ]
    return TextTable(
        title, [heading, "Sensors" if plan.best.sensors else "Levels", *_COLUMNS], rows, note=note
    )


def _brief(plan: Plan, sensor: PlacedSensor) -> str:
    along = direction(plan, sensor)
    if along == "oblique":
        return f"{sensor.level}({sensor.azimuth:g}°)"
    across = sensor.y if along == "x" else sensor.x
    return f"{sensor.level}{along}{'+' * (across > 0)}{'-' * (across < 0)}"


def _added(plan: Plan, addition: Addition) -> str:
    new = addition.sensor
    if new is None:
        return str(addition.level)
    x, y = map(shown("m").number, (new.x, new.y))
    return f"{new.level}, along {direction(plan, new)} at ({x}, {y}) {shown('m').name}"


def _by_storey(title: str, columns: dict[str, list[Precision]], note: str = "") -> TextTable:
    storeys = enumerate(zip(*columns.values(), strict=True), start=1)
    rows = [[str(number), *(" / ".join(_cells(one)) for one in own)] for number, own in storeys]
    return TextTable(title, ["Storey", *columns], rows[::-1], note=note)


def _cells(precision: Precision) -> list[str]:
    return [f"{100 * share:#.3g}".rstrip(".") for share in (precision.ideal, precision.real)]
