"""The tables and headline figures of an analysis, and the short summary for a terminal."""

from dataclasses import replace

from driftline.methods.damage.thresholds import DOUBT
from driftline.report.analysis.coupling import coupled_table, interaction_tables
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
    settings_table,
    stiffness_unit,
    title,
    verdict_text,
)
from driftline.report.units import prefixed, shown
from driftline.workflows.results.schema import Analysis, Estimate, Result, SensorScore

_FEW_DOUBTFUL = 6


def place(analysis: Analysis, position: float) -> str:
    """Return "level 3" or "4.6 m deep"."""
    return f"level {position:g}" if analysis.structure == "building" else f"{shown('m').show(position)} deep"


def depths(top: float, bottom: float) -> str:
    """Return the two depths of a layer, in the unit of length."""
    return "-".join(map(shown("m").number, (top, bottom)))


def drift_cards(analysis: Analysis) -> list[Card]:
    """Return the largest drift ratio of a building, and the travel of any isolators."""
    worst, largest, cards = analysis.worst_storey, analysis.worst_drift_ratio, []
    if worst and largest:
        kind = "edge drift" if worst.peak_edge_drift_ratio else "drift"
        cards.append(card(f"Largest {kind} ratio, storey {worst.number}", largest, 100, "%"))
    return cards + [
        card(f"Travel of isolators, storey {one.storey}", one.peak_travel, *shown("mm"))
        for one in analysis.isolators
    ]


def damage_tables(analysis: Analysis) -> list[TextTable]:
    """Return the tables of yielding, of isolators and of damage states, as far as they are known."""
    plain, tables = [one for one in analysis.storeys[::-1] if not one.isolated], []
    if (
        plain
        and ((analysis.yielding_probability or 0) > DOUBT or plain[0].ductility)
        and plain[0].residual_drift_ratio
    ):
        headings = ["Storey", "Residual drift ratio (%)"]
        rows = [[str(one.number), *_cells((one.residual_drift_ratio, 100))] for one in plain]
        if plain[0].ductility:
            most = max(one.dissipated_energy.value for one in plain if one.dissipated_energy)
            scale, unit = prefixed(most, "J", analysis.per_unit_mass)
            headings += ["Yield drift ratio (%)", "Ductility", f"Dissipated energy ({unit})"]
            for row, one in zip(rows, plain, strict=True):
                row += _cells(
                    (one.yield_drift_ratio, 100), (one.ductility, 1), (one.dissipated_energy, scale)
                )
        note = "Ductility is the peak drift over that at first yield: a storey below 1 stayed elastic."
        tables.append(TextTable("Yielding", headings, rows, note=note * bool(plain[0].ductility)))
    if analysis.isolators:
        travel = shown("mm")
        rows = [
            [
                str(one.storey),
                *_cells(
                    (one.peak_travel, travel.scale),
                    (one.residual_travel, travel.scale),
                    (one.effective_period, 1),
                    (one.effective_damping, 100),
                ),
            ]
            for one in analysis.isolators
        ]
        headings = [
            "Storey",
            f"Peak travel ({travel.name})",
            f"Residual ({travel.name})",
            "Effective period (s)",
            "Effective damping (%)",
        ]
        tables.append(TextTable("Isolation layers", headings, rows))
    if analysis.damage_states:
        states = [
            ("Building", analysis.damage_states),
            *((f"Storey {one.number}", one.damage_states) for one in plain),
        ]
        rows = [[name, *(f"{100 * one:.0f}" for one in own.values())] for name, own in states]
        note = "From the peak drift alone, by the fragility curves of the job's kind of structure."
        tables.append(
            TextTable(
                "Probability of each damage state (%)",
                ["", *map(str.capitalize, analysis.damage_states)],
                rows,
                note=note,
            )
        )
    return tables


def _cells(*figures: tuple[Estimate | None, float]) -> list[str]:
    return ["" if estimate is None else interval(estimate, scale) for estimate, scale in figures]


def part_tables(analysis: Analysis) -> list[TextTable]:
    """Return the table of storeys or layers, top first, and that of any groups: the surer one first."""
    if not analysis.values:
        return []
    parts, groups = _storey_tables(analysis) if analysis.storeys else _layer_tables(analysis)
    if not is_exact(analysis):
        known = analysis.determined[:: -1 if analysis.storeys else 1]
        rows = [[*row, "yes" if one else "no"] for row, one in zip(parts.rows, known, strict=True)]
        doubtful = frozenset(index for index, one in enumerate(known) if not one)
        parts = replace(parts, headings=[*parts.headings, "Determined"], rows=rows, doubtful=doubtful)
        # A row for each storey says little if the records fix only the groups.
        if groups.rows and doubtful:
            return [groups, replace(parts, folded=len(doubtful) > _FEW_DOUBTFUL)]
    return [parts, groups] if groups.rows else [parts]


def is_exact(analysis: Analysis) -> bool:
    """Return whether the values were given and not estimated, so that "determined" says nothing."""
    return not any(map(any, analysis.covariance))


def _storey_tables(analysis: Analysis) -> tuple[TextTable, TextTable]:
    scale, unit = stiffness_unit(analysis.values, analysis.per_unit_mass)
    rows = [
        [
            str(one.number),
            interval(one.stiffness, scale),
            "isolators" if one.isolated else interval(one.peak_drift_ratio, 100),
        ]
        + ([interval(one.peak_edge_drift_ratio, 100)] if one.peak_edge_drift_ratio else [])
        for one in analysis.storeys[::-1]
    ]
    drifts = [
        "Peak drift ratio (%)",
        *(["At the worse edge (%)"] if analysis.storeys[0].peak_edge_drift_ratio else []),
    ]
    measured = ["Peak drift ratio (%)", "Residual (%)"] * any(one.peak_drift_ratio for one in analysis.groups)
    groups = [
        [
            f"{one.first}-{one.last}",
            *_cells((one.stiffness, scale), (one.peak_drift_ratio, 100), (one.residual_drift_ratio, 100)),
        ][: 2 + len(measured)]
        for one in analysis.groups[::-1]
    ]
    alpha, stiffness = analysis.alpha, f"Stiffness ({unit})"
    note = f"These are the storey springs, beside a wall with alpha = {interval(alpha)}." if alpha else ""
    return (
        TextTable("Storeys", ["Storey", stiffness, *drifts], rows, note=note),
        TextTable("Groups of storeys, as springs in series", ["Storeys", stiffness, *measured], groups),
    )


def _layer_tables(analysis: Analysis) -> tuple[TextTable, TextTable]:
    layers, speed, depth = analysis.layers, shown("m/s"), f"Depth ({shown('m').name})"
    rows = [
        [
            depths(layer.top, layer.bottom),
            interval(layer.vs, speed.scale),
            interval(layer.damping, 100),
            interval(layer.peak_strain, 100),
        ]
        for layer in layers
    ]
    groups = [
        [depths(layers[group.first - 1].top, layers[group.last - 1].bottom), interval(group.vs, speed.scale)]
        for group in analysis.groups
        if group.vs
    ]
    return (
        TextTable("Layers", [depth, f"Vs ({speed.name})", "Damping (%)", "Peak strain (%)"], rows),
        TextTable("Groups of layers, by travel time", [depth, f"Mean Vs ({speed.name})"], groups),
    )


def mode_table(analysis: Analysis, most: int | None = None) -> TextTable:
    """Return the table of the lowest `most` modes, as far as the samples can show them."""
    nyquist = 0.5 / (analysis.histories.time[1] - analysis.histories.time[0])
    rows = [
        [str(number), interval(mode.frequency), interval(mode.damping, 100), interval(mode.period)]
        for number, mode in enumerate(analysis.modes[:most], start=1)
        if number == 1 or mode.frequency.value < nyquist
    ]
    return TextTable("Modes", ["Mode", "Frequency (Hz)", "Damping (%)", "Period (s)"], rows)


def numbered_sensors(result: Result) -> list[tuple[int, Analysis, SensorScore]]:
    """Return every sensor with its number in the report, and its analysis."""
    pairs = [(analysis, sensor) for analysis in result.analyses for sensor in analysis.sensors]
    return [(number, *pair) for number, pair in enumerate(pairs, start=1)]


def sensor_table(analysis: Analysis, result: Result) -> TextTable:
    """Return the table of an analysis's sensors and their errors."""
    rows = [
        [
            str(number),
            sensor.name,
            ": ".join(filter(None, [place(analysis, sensor.position), sensor.location])),
            sensor.quantity,
            {"fit": "fitted", "check": "left out and predicted"}[sensor.role] if sensor.used else "set aside",
            "" if sensor.error is None else f"{sensor.error:.3f}",
        ]
        for number, own, sensor in numbered_sensors(result)
        if own is analysis
    ]
    unused = frozenset(index for index, sensor in enumerate(analysis.sensors) if not sensor.used)
    note = "The error is the RMS of the difference over the RMS of the record."
    return TextTable("Sensors", ["", "Sensor", "Place", "Measurement", "Use", "Error"], rows, unused, note)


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
        lines = (
            [f"Mean Vs: {interval(analysis.mean_vs, shown('m/s').scale)} {shown('m/s').name}"]
            if analysis.mean_vs
            else []
        )
        lines += card_lines(site_cards(analysis))
        lines += check_lines(analysis.sensors) if result.command == "identify" else []
        heading = title(analysis) if len(result.analyses) > 1 else ""
        modes = "" if result.coupled_modes and analysis.storeys else mode_table(analysis, 3)
        blocks += [heading, *part_tables(analysis), *damage_tables(analysis), modes, "\n".join(lines)]
        blocks += prediction_tables(analysis) if result.command == "predict" else []
    blocks += [coupled_table(result, 6)] if result.coupled_modes else []
    blocks += [interaction_tables(interaction)[0] for interaction in result.interactions]
    return paragraphs(result.name, verdict_text(result.verdict), *blocks, *notices_text(result.notices))
