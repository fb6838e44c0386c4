"""The page of a recovered load."""

from driftline.report.analysis import figures as motion_figures
from driftline.report.analysis.summary import mode_table, part_tables, sensor_table
from driftline.report.drawing import embed
from driftline.report.loads import figures, summary
from driftline.report.pages import render_page
from driftline.report.text import TextTable
from driftline.workflows.loads.result import LoadResult


def render(result: LoadResult) -> str:
    """Return ``report.html``."""
    analysis, time = result.analyses[0], result.histories.time
    identified = any(map(any, analysis.covariance))
    settings = {
        "Record": f"{time[0]:g} to {time[-1]:g} s, {1 / (time[1] - time[0]):.5g} samples a second",
        **analysis.details,
    }
    return render_page(
        "loads.html",
        result,
        headlines=summary.headlines(result),
        checks=summary.checks(result),
        band=summary.band(result),
        load_table=summary.load_table(result),
        histories=embed(figures.histories(result)),
        spectrum=embed(figures.spectrum(result)),
        profiles=embed(figures.profiles(result)),
        motion=embed(motion_figures.motion(analysis)),
        model_tables=[*(part_tables(analysis) if identified else []), mode_table(analysis, 6)],
        identified=identified,
        sensor_table=sensor_table(analysis),
        sensors=[embed(figure) for figure in motion_figures.sensors(analysis)],
        settings=TextTable("Analysis", ["Setting", "Value"], [list(pair) for pair in settings.items()]),
    )
