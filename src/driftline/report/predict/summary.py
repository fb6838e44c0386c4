"""The tables of a prediction."""

from driftline.report.text import TextTable, interval
from driftline.report.units import shown
from driftline.workflows.results.schema import Analysis


def prediction_tables(analysis: Analysis) -> list[TextTable]:
    """Return the predicted peak of each level, top first, and the scores of sensors that were not used."""
    levels = sorted(
        zip(analysis.heights, analysis.positions, analysis.peak_acceleration, strict=True),
        key=lambda row: -row[0],
    )
    length, unit = shown("m"), shown("m/s²")
    peaks = TextTable(
        "Predicted peaks",
        ["Level" if analysis.storeys else f"Depth ({length.name})", f"Acceleration ({unit.name})"],
        [
            [f"{position:g}" if analysis.storeys else length.number(position), interval(peak, unit.scale)]
            for _, position, peak in levels
        ],
    )
    rows = [
        [
            one.name,
            f"{one.error:.2f}",
            "" if one.spectrum_error is None else f"{one.spectrum_error:.2f}",
            "" if one.coverage is None else f"{100 * one.coverage:.0f}",
        ]
        for one in analysis.sensors
        if one.role == "check" and one.error is not None
    ]
    note = (
        "The errors are the RMS of the difference over that of the record, and the RMS of the log ratio of "
        "the 5 % response spectra from 0.08 to 2 s. Where waves scatter, a history cannot be predicted but "
        "its spectrum can."
    )
    headings = ["Sensor", "Error of the history", "Error of the spectrum", "Inside the band (%)"]
    return [peaks, TextTable("Scores", headings, rows, note=note)] if rows else [peaks]
