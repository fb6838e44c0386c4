"""The tables of motions that are coupled: sway with twist, and a building with its site."""

from driftline.report.text import (
    TextTable,
    interval,
    stiffness_unit,
)
from driftline.report.units import prefixed, shown
from driftline.workflows.results.schema import Analysis, Interaction, Result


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
        [str(number), interval(mode.frequency), interval(mode.damping, 100), interval(mode.period)]
        + [f"{100 * share:.0f}" for share in mode.shares.values()]
        for number, mode in enumerate(result.coupled_modes[:most], start=1)
    ]
    shares = [f"{name} (%)" for name in result.coupled_modes[0].shares]
    note = "The last columns split each mode's kinetic energy."
    return TextTable(
        "Coupled modes", ["Mode", "Frequency (Hz)", "Damping (%)", "Period (s)", *shares], rows, note=note
    )


def twist_tables(result: Result) -> list[TextTable]:
    """Return the coupled modes, the storeys in twist, and the twist that floors measure, as far as known."""
    tables = [coupled_table(result)] if result.coupled_modes else []
    if axes := [one for one in result.analyses if one.storeys and one.storeys[0].torsional_stiffness]:
        tables.append(_torsion_table(axes[::-1]))
    return [*tables, _measured_twist_table(result)] if result.twist else tables


def _torsion_table(axes: list[Analysis]) -> TextTable:
    values = [one.torsional_stiffness for one in axes[0].storeys if one.torsional_stiffness]
    scale, unit = stiffness_unit(values, axes[0].per_unit_mass, "N m/rad")
    offsets = [[one.eccentricity for one in axis.storeys if one.eccentricity] for axis in axes]
    rows = [
        [
            str(number),
            interval(value, scale),
            *(interval(one, shown("m").scale) for one in own),
        ]
        for number, (value, *own) in enumerate(zip(values, *offsets, strict=True), start=1)
    ]
    stiffness = f"Torsional stiffness ({unit})"
    centres = [
        f"Eccentricity in {'x' if axis.direction == 'y' else 'y'} ({shown('m').name})" for axis in axes
    ]
    note = "The eccentricity is the centre of stiffness less the centre of mass."
    return TextTable("Storeys in twist", ["Storey", stiffness, *centres], rows[::-1], note=note)


def _measured_twist_table(result: Result) -> TextTable:
    rows = [[str(floor.level), f"{floor.peak_acceleration:.3g}"] for floor in result.twist[::-1]]
    headings = ["Level", "Peak angular acceleration (rad/s²)"]
    return TextTable("Floors with sensors at several points", headings, rows)
