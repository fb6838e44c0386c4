"""The page of `track`."""

from typing import Any

from driftline.report.drawing import embed
from driftline.report.pages import render_page
from driftline.report.text import TextTable
from driftline.report.tracking import figures, summary
from driftline.workflows.tracking.result import Track, TrackResult


def render(result: TrackResult) -> str:
    """Return ``report.html``."""
    return render_page("track.html", result, sections=[_section(track) for track in result.tracks])


def _section(track: Track) -> dict[str, Any]:
    settings = {"Rows": f"{len(track.table['time'])}, in {track.file}", **track.details}
    others = figures.others(track)
    return {
        "title": summary.title(track),
        "parts_title": "Each storey" if track.structure == "building" else "Each layer",
        "headlines": summary.headlines(track),
        "changes": summary.change_table(track),
        "overview": embed(figures.overview(track)),
        "parts": embed(figures.parts(track)),
        "panels": figures.MOST_PANELS if len(track.parts) > figures.MOST_PANELS else None,
        "part_table": summary.part_table(track),
        "others": others and embed(others),
        "sensor_table": summary.sensor_table(track),
        "settings": TextTable(
            summary.title(track), ["Setting", "Value"], [list(pair) for pair in settings.items()]
        ),
    }
