"""The tables and headline figures of an analysis, and the short summary for a terminal."""

import statistics
from dataclasses import replace

from driftline.report.text import TextTable, interval, notices_text, prefixed
from driftline.workflows.results.schema import Analysis, Axis, Estimate, Interaction, Result


def title(analysis: Axis) -> str:
    """Return, for example, "Building, x direction (azimuth 171°)"."""
    azimuth = "" if analysis.azimuth is None else f" (azimuth {analysis.azimuth:g}°)"
    return f"{analysis.structure.capitalize()}, {analysis.direction} direction{azimuth}"


def stiffness_unit(analysis: Analysis) -> tuple[float, str]:
    """Return the factor and unit in which to show a building's stiffnesses."""
    if analysis.per_unit_mass:
        return 1.0, "N/m per kg"
    return prefixed(statistics.median(storey.stiffness.value for storey in analysis.storeys), "N/m")


def place(analysis: Analysis, position: float) -> str:
    """Return "level 3" or "4.6 m deep"."""
    return f"level {position:g}" if analysis.structure == "building" else f"{position:g} m deep"


def headlines(analysis: Analysis) -> list[tuple[str, str, str]]:
    """Return the main findings, each as a label, a value and a line of detail."""

    def card(label: str, estimate: Estimate, scale: float, unit: str) -> tuple[str, str, str]:
        value, _, limits = interval(estimate, scale).partition(" (")
        return label, f"{value} {unit}", limits.removesuffix(")")

    first = analysis.modes[0]
    cards = [card("First frequency", first.frequency, 1, "Hz"), card("Its damping", first.damping, 100, "%")]
    if analysis.mean_vs is not None:
        cards.append(card(f"Mean Vs over {analysis.layers[-1].bottom:g} m", analysis.mean_vs, 1, "m/s"))
    if analysis.storeys:
        worst = max(analysis.storeys, key=lambda storey: storey.peak_drift_ratio.value)
        cards.append(card(f"Largest drift ratio, storey {worst.number}", worst.peak_drift_ratio, 100, "%"))
    parts = analysis.determined
    if not _is_exact(analysis):
        label = "Storeys determined" if analysis.storeys else "Layers determined"
        cards.append((label, f"{sum(parts)} of {len(parts)}", ""))
    return cards


def part_tables(analysis: Analysis) -> list[TextTable]:
    """Return the table of storeys or layers, top first, and that of their groups if there are any."""
    parts, *groups = _storey_tables(analysis) if analysis.storeys else _layer_tables(analysis)
    if _is_exact(analysis):
        parts = replace(parts, headings=parts.headings[:-1], rows=[row[:-1] for row in parts.rows])
    return [parts, *groups]


def _is_exact(analysis: Analysis) -> bool:
    """Return whether the values were given and not estimated, so that "determined" says nothing."""
    return not any(map(any, analysis.covariance))


def _storey_tables(analysis: Analysis) -> list[TextTable]:
    scale, unit = stiffness_unit(analysis)
    storeys = analysis.storeys[::-1]
    rows = [
        [
            str(one.number),
            interval(one.stiffness, scale),
            interval(one.peak_drift_ratio, 100),
            _yes(one.determined),
        ]
        for one in storeys
    ]
    groups = [
        [f"{group.first}-{group.last}", interval(group.stiffness, scale)]
        for group in analysis.groups[::-1]
        if group.stiffness
    ]
    note = (
        f"These are the storey springs, beside a wall with alpha = {interval(analysis.alpha)}."
        if analysis.alpha
        else ""
    )
    headings = ["Storey", f"Stiffness ({unit})", "Peak drift ratio (%)", "Determined"]
    doubtful = frozenset(index for index, storey in enumerate(storeys) if not storey.determined)
    together = TextTable(
        "Groups of storeys, as springs in series", ["Storeys", f"Stiffness ({unit})"], groups
    )
    return [TextTable("Storeys", headings, rows, doubtful, note), *([together] if groups else [])]


def _layer_tables(analysis: Analysis) -> list[TextTable]:
    layers = analysis.layers
    rows = [
        [
            f"{layer.top:g}-{layer.bottom:g}",
            interval(layer.vs),
            interval(layer.damping, 100),
            interval(layer.peak_strain, 100),
            _yes(layer.determined),
        ]
        for layer in layers
    ]
    groups = [
        [f"{layers[group.first - 1].top:g}-{layers[group.last - 1].bottom:g}", interval(group.vs)]
        for group in analysis.groups
        if group.vs
    ]
    headings = ["Depth (m)", "Vs (m/s)", "Damping (%)", "Peak strain (%)", "Determined"]
    doubtful = frozenset(index for index, layer in enumerate(layers) if not layer.determined)
    together = TextTable("Groups of layers, by travel time", ["Depth (m)", "Mean Vs (m/s)"], groups)
    return [TextTable("Layers", headings, rows, doubtful), *([together] if groups else [])]


def mode_table(analysis: Analysis, most: int | None = None) -> TextTable:
    """Return the table of the lowest `most` modes, as far as the samples can show them."""
    nyquist = 0.5 / (analysis.histories.time[1] - analysis.histories.time[0])
    rows = [
        [str(number), interval(mode.frequency), interval(mode.damping, 100)]
        for number, mode in enumerate(analysis.modes[:most], start=1)
        if number == 1 or mode.frequency.value < nyquist
    ]
    return TextTable("Modes", ["Mode", "Frequency (Hz)", "Damping (%)"], rows)


def sensor_table(analysis: Analysis) -> TextTable:
    """Return the table of the sensors and their errors."""
    rows = [
        [
            sensor.name,
            place(analysis, sensor.position),
            sensor.quantity,
            {"fit": "fitted", "check": "left out and predicted"}[sensor.role] if sensor.used else "set aside",
            "" if sensor.error is None else f"{sensor.error:.3f}",
        ]
        for sensor in analysis.sensors
    ]
    unused = frozenset(index for index, sensor in enumerate(analysis.sensors) if not sensor.used)
    note = "The error is the RMS of the difference over the RMS of the record."
    return TextTable("Sensors", ["Sensor", "Place", "Quantity", "Use", "Error"], rows, unused, note)


def interaction_tables(interaction: Interaction) -> list[TextTable]:
    """Return the tables of a building's frequencies on a fixed and a flexible base, and of its foundation."""
    pairs = zip(interaction.fixed_base_frequencies, interaction.flexible_base_frequencies, strict=True)
    rows = [[str(number), *map(interval, pair)] for number, pair in enumerate(pairs, start=1)]
    note = (
        "Shaken by the deepest sensor's motion alone, the joined model gives the roof's acceleration with "
        f"error {interaction.roof_error:.2f}. Storey drifts include the foundation's tilt."
    )
    units = {"sway": "N/m", "rocking": "N m/rad", "sway_dashpot": "N s/m", "rocking_dashpot": "N m s/rad"}
    springs = []
    for name, unit in units.items():
        scale, unit = prefixed(interaction.foundation[name].value, unit)
        springs.append(
            [name.replace("_", " ").capitalize(), interval(interaction.foundation[name], scale), unit]
        )
    lead = f"Building on its site, {interaction.direction} direction"
    return [
        TextTable(lead, ["Mode", "Fixed base (Hz)", "Flexible base (Hz)"], rows, note=note),
        TextTable("Foundation", ["Property", "Value", "Unit"], springs),
    ]


def summarise(result: Result) -> str:
    """Return the answer and the notices as plain text."""
    blocks = [result.name] if result.name else []
    for analysis in result.analyses:
        if len(result.analyses) > 1:
            blocks.append(title(analysis))
        blocks += [table.as_text() for table in (*part_tables(analysis), mode_table(analysis, 3))]
        lines = [f"Mean Vs: {interval(analysis.mean_vs)} m/s"] if analysis.mean_vs else []
        lines += [
            f"Check sensor '{sensor.name}' is predicted with error {sensor.error:.3f}."
            for sensor in analysis.sensors
            if sensor.role == "check" and sensor.error is not None and result.command == "identify"
        ]
        blocks += ["\n".join(lines)] if lines else []
    blocks += [interaction_tables(interaction)[0].as_text() for interaction in result.interactions]
    return "\n\n".join([*blocks, *notices_text(result.notices)])


def _yes(determined: bool) -> str:
    return "yes" if determined else "no"
