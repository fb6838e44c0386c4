"""The tables and headline figures of an analysis, and the short summary for a terminal."""

from dataclasses import replace

from driftline.report.predict.summary import prediction_tables
from driftline.report.site.summary import site_cards
from driftline.report.text import (
    Card,
    TextTable,
    card,
    card_lines,
    interval,
    notices_text,
    paragraphs,
    prefixed,
    settings_table,
    stiffness_unit,
    title,
)
from driftline.workflows.results.schema import Analysis, Interaction, Result, SensorScore


def place(analysis: Analysis, position: float) -> str:
    """Return "level 3" or "4.6 m deep"."""
    return f"level {position:g}" if analysis.structure == "building" else f"{position:g} m deep"


def headlines(analysis: Analysis) -> list[Card]:
    """Return the main findings."""
    first = analysis.modes[0]
    cards = [card("First frequency", first.frequency, 1, "Hz"), card("Its damping", first.damping, 100, "%")]
    if analysis.mean_vs is not None:
        cards.append(card(f"Mean Vs over {analysis.layers[-1].bottom:g} m", analysis.mean_vs, 1, "m/s"))
    cards += site_cards(analysis)
    if analysis.storeys:
        cards.append(drift_card(analysis))
    parts = analysis.determined
    if not is_exact(analysis):
        label = "Storeys determined" if analysis.storeys else "Layers determined"
        cards.append((label, f"{sum(parts)} of {len(parts)}", ""))
    return cards


def drift_card(analysis: Analysis) -> Card:
    """Return the largest drift ratio of a building."""
    worst = max(analysis.storeys, key=lambda storey: storey.worst_drift_ratio.value)
    kind = "edge drift" if worst.peak_edge_drift_ratio else "drift"
    return card(f"Largest {kind} ratio, storey {worst.number}", worst.worst_drift_ratio, 100, "%")


def part_tables(analysis: Analysis) -> list[TextTable]:
    """Return the table of storeys or layers, top first, and that of their groups if there are any."""
    parts, groups = _storey_tables(analysis) if analysis.storeys else _layer_tables(analysis)
    if not is_exact(analysis):
        known = analysis.determined[:: -1 if analysis.storeys else 1]
        rows = [[*row, "yes" if one else "no"] for row, one in zip(parts.rows, known, strict=True)]
        doubtful = frozenset(index for index, one in enumerate(known) if not one)
        parts = replace(parts, headings=[*parts.headings, "Determined"], rows=rows, doubtful=doubtful)
    return [parts, groups] if groups.rows else [parts]


def is_exact(analysis: Analysis) -> bool:
    """Return whether the values were given and not estimated, so that "determined" says nothing."""
    return not any(map(any, analysis.covariance))


def _storey_tables(analysis: Analysis) -> tuple[TextTable, TextTable]:
    scale, unit = stiffness_unit(analysis.values, analysis.per_unit_mass)
    rows = [
        [str(one.number), interval(one.stiffness, scale), interval(one.peak_drift_ratio, 100)]
        + ([interval(one.peak_edge_drift_ratio, 100)] if one.peak_edge_drift_ratio else [])
        for one in analysis.storeys[::-1]
    ]
    drifts = [
        "Peak drift ratio (%)",
        *(["At the worse edge (%)"] if analysis.storeys[0].peak_edge_drift_ratio else []),
    ]
    groups = [
        [f"{group.first}-{group.last}", interval(group.stiffness, scale)]
        for group in analysis.groups[::-1]
        if group.stiffness
    ]
    alpha, stiffness = analysis.alpha, f"Stiffness ({unit})"
    note = f"These are the storey springs, beside a wall with alpha = {interval(alpha)}." if alpha else ""
    return (
        TextTable("Storeys", ["Storey", stiffness, *drifts], rows, note=note),
        TextTable("Groups of storeys, as springs in series", ["Storeys", stiffness], groups),
    )


def _layer_tables(analysis: Analysis) -> tuple[TextTable, TextTable]:
    layers = analysis.layers
    rows = [
        [
            f"{layer.top:g}-{layer.bottom:g}",
            interval(layer.vs),
            interval(layer.damping, 100),
            interval(layer.peak_strain, 100),
        ]
        for layer in layers
    ]
    groups = [
        [f"{layers[group.first - 1].top:g}-{layers[group.last - 1].bottom:g}", interval(group.vs)]
        for group in analysis.groups
        if group.vs
    ]
    return (
        TextTable("Layers", ["Depth (m)", "Vs (m/s)", "Damping (%)", "Peak strain (%)"], rows),
        TextTable("Groups of layers, by travel time", ["Depth (m)", "Mean Vs (m/s)"], groups),
    )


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
            ": ".join(filter(None, [place(analysis, sensor.position), sensor.location])),
            sensor.quantity,
            {"fit": "fitted", "check": "left out and predicted"}[sensor.role] if sensor.used else "set aside",
            "" if sensor.error is None else f"{sensor.error:.3f}",
        ]
        for sensor in analysis.sensors
    ]
    unused = frozenset(index for index, sensor in enumerate(analysis.sensors) if not sensor.used)
    note = "The error is the RMS of the difference over the RMS of the record."
    return TextTable("Sensors", ["Sensor", "Place", "Measurement", "Use", "Error"], rows, unused, note)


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
        found = interaction.foundation[name]
        scale, unit = prefixed(found.value, unit)
        springs.append([name.replace("_", " ").capitalize(), interval(found, scale), unit])
    lead = f"Building on its site, {interaction.direction} direction"
    return [
        TextTable(lead, ["Mode", "Fixed base (Hz)", "Flexible base (Hz)"], rows, note=note),
        TextTable("Foundation", ["Property", "Value", "Unit"], springs),
    ]


def coupled_table(result: Result, most: int | None = None) -> TextTable:
    """Return the table of the lowest `most` modes of a building in three dimensions."""
    rows = [
        [str(number), interval(mode.frequency), interval(mode.damping, 100)]
        + [f"{100 * share:.0f}" for share in mode.shares.values()]
        for number, mode in enumerate(result.coupled_modes[:most], start=1)
    ]
    shares = [f"{name} (%)" for name in result.coupled_modes[0].shares]
    note = "The last columns split each mode's kinetic energy."
    return TextTable("Coupled modes", ["Mode", "Frequency (Hz)", "Damping (%)", *shares], rows, note=note)


def twist_tables(result: Result) -> list[TextTable]:
    """Return the coupled modes, the storeys in twist, and the twist that floors measure, as far as known."""
    tables = [coupled_table(result)] if result.coupled_modes else []
    if axes := [one for one in result.analyses if one.storeys and one.storeys[0].torsional_stiffness]:
        tables.append(_torsion_table(axes[::-1]))
    return [*tables, _measured_twist_table(result)] if result.twist else tables


def _torsion_table(axes: list[Analysis]) -> TextTable:
    values = [one.torsional_stiffness for one in axes[0].storeys if one.torsional_stiffness]
    scale, unit = prefixed(max(one.value for one in values), "N m/rad")
    offsets = [[one.eccentricity for one in axis.storeys if one.eccentricity] for axis in axes]
    rows = [
        [
            str(number),
            interval(value, scale),
            *("{:.2f} ({:.2f} to {:.2f})".format(*dict(one).values()) for one in own),
        ]
        for number, (value, *own) in enumerate(zip(values, *offsets, strict=True), start=1)
    ]
    stiffness = f"Torsional stiffness ({unit}{' per kg' if axes[0].per_unit_mass else ''})"
    centres = [f"Eccentricity in {'x' if axis.direction == 'y' else 'y'} (m)" for axis in axes]
    note = "The eccentricity is the centre of stiffness less the centre of mass."
    return TextTable("Storeys in twist", ["Storey", stiffness, *centres], rows[::-1], note=note)


def _measured_twist_table(result: Result) -> TextTable:
    rows = [[str(floor.level), f"{floor.peak_acceleration:.3g}"] for floor in result.twist[::-1]]
    headings = ["Level", "Peak angular acceleration (rad/s²)"]
    return TextTable("Floors with sensors at several points", headings, rows)


def record(analysis: Analysis) -> str:
    """Return the span and the rate of the record."""
    time = analysis.histories.time
    return f"{time[0]:g} to {time[-1]:g} s, {1 / (time[1] - time[0]):.5g} samples a second"


def settings(analysis: Analysis, result: Result) -> TextTable:
    """Return the model, the record, the band and the method's own details."""
    band = f"{analysis.band[0]:.2g} to {analysis.band[1]:.3g} Hz"
    model = next(iter(analysis.models), result.job[analysis.structure]["model"].replace("auto", "shear"))
    common = {"Model": model, "Record": record(analysis), "Band": band}
    heading = title(analysis) if len(result.analyses) > 1 else "Analysis"
    return settings_table(heading, common | analysis.details)


def check_lines(sensors: list[SensorScore]) -> list[str]:
    """Return a sentence for each sensor that was left out and predicted."""
    return [
        f"Check sensor '{sensor.name}' is predicted with error {sensor.error:.3f}."
        for sensor in sensors
        if sensor.role == "check" and sensor.error is not None
    ]


def summarise(result: Result) -> str:
    """Return the answer and the notices as plain text."""
    blocks: list[str | TextTable] = []
    for analysis in result.analyses:
        lines = [f"Mean Vs: {interval(analysis.mean_vs)} m/s"] if analysis.mean_vs else []
        lines += card_lines(site_cards(analysis))
        lines += check_lines(analysis.sensors) if result.command == "identify" else []
        heading = title(analysis) if len(result.analyses) > 1 else ""
        modes = "" if result.coupled_modes and analysis.storeys else mode_table(analysis, 3)
        blocks += [heading, *part_tables(analysis), modes, "\n".join(lines)]
        blocks += prediction_tables(analysis) if result.command == "predict" else []
    blocks += [coupled_table(result, 6)] if result.coupled_modes else []
    blocks += [interaction_tables(interaction)[0] for interaction in result.interactions]
    return paragraphs(result.name, *blocks, *notices_text(result.notices))
