"""The report of `identify` and `simulate`."""

from typing import Any

from driftline.report.analysis import figures, summary
from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.report.text import TextTable
from driftline.workflows.results.schema import Analysis, Result


def render(result: Result) -> str:
    """Return ``report.html``."""
    rows = [[str(floor.level), f"{floor.peak_acceleration:.3g}"] for floor in result.twist[::-1]]
    twist = TextTable(
        "Floors with sensors at several points", ["Level", "Peak angular acceleration (rad/s²)"], rows
    )
    sections = [_section(analysis, result) for analysis in result.analyses]
    joined = [table for one in result.interactions for table in summary.interaction_tables(one)]
    forces = None if result.forces is None else embed(figures.forces(result.analyses[0], result.forces))
    return render_page("analysis.html", result, sections=sections, twist=twist, joined=joined, forces=forces)


def _section(analysis: Analysis, result: Result) -> dict[str, Any]:
    time = analysis.histories.time
    settings = {
        "Model": result.job[analysis.structure]["model"],
        "Record": f"{time[0]:g} to {time[-1]:g} s, {1 / (time[1] - time[0]):.5g} samples a second",
        "Band": f"{analysis.band[0]:.2g} to {analysis.band[1]:.3g} Hz",
        **analysis.details,
    }
    heading = summary.title(analysis) if len(result.analyses) > 1 else "Analysis"
    return {
        "analysis": analysis,
        "title": summary.title(analysis),
        "headlines": summary.headlines(analysis),
        "profiles": embed(figures.profiles(analysis)),
        "parts": summary.part_tables(analysis),
        "modes": embed(figures.modes(analysis)),
        "mode_table": summary.mode_table(analysis),
        "motion": embed(figures.motion(analysis)),
        "sensor_table": summary.sensor_table(analysis),
        "sensors": [embed(one) for one in figures.sensors(analysis)] if result.command == "identify" else [],
        "settings": TextTable(heading, ["Setting", "Value"], [list(pair) for pair in settings.items()]),
    }
