"""The tables and headline figures of a recovered load, and the short summary for a terminal."""

from driftline.report.analysis.summary import check_lines, drift_cards
from driftline.report.text import Card, TextTable, card, interval, notices_text, paragraphs
from driftline.report.units import Unit, prefixed, shown
from driftline.workflows.loads.result import LoadResult


def label(column: str) -> str:
    """Return, for example, "Base shear" or "Force at level 4"."""
    words = column.replace("acceleration_", "acceleration, ").replace("_", " ")
    return f"Force at {words}" if column.startswith("level") else words.capitalize()


def unit(result: LoadResult, column: str) -> Unit:
    """Return the factor and the unit in which to show a column of the loads."""
    if result.kind == "ground":
        return shown("m/s²")
    metric = "N·m" if column == "base_moment" else "N"
    return prefixed(result.peaks[column].value, metric, result.analyses[0].per_unit_mass)


def main_columns(result: LoadResult) -> list[str]:
    """Return the columns that answer the job: the resultants of wind, each force, or the ground motion."""
    if result.kind == "force":
        return [name for name, rms in result.rms.items() if name.startswith("level") and rms > 0]
    return [name for name in result.loads if not name.startswith("level")]


def band(result: LoadResult) -> str:
    """Return the band for which the load holds."""
    return f"{result.band[0]:.2g} to {result.band[1]:.3g} Hz"


def headlines(result: LoadResult) -> list[Card]:
    """Return the main findings."""
    remark = "without the mean" if result.kind in ("wind", "ambient") or result.means else ""
    peaks = [
        card(f"Peak {label(column).lower()}", result.peaks[column], *unit(result, column), remark)
        for column in main_columns(result)[:3]
    ]
    limits = "Band of the load (Hz)", band(result).removesuffix(" Hz"), ""
    return [*peaks, *drift_cards(result.analyses[0]), limits]


def load_table(result: LoadResult) -> TextTable:
    """Return the peak and RMS of the main columns, and their steady part if it is known."""
    rows = []
    for column in dict.fromkeys([*main_columns(result), *result.means]):
        scale, name = unit(result, column)
        row = [
            f"{label(column)} ({name})",
            interval(result.peaks[column], scale),
            f"{scale * result.rms[column]:.3g}",
        ]
        if result.means:
            row.append(interval(result.means[column], scale) if column in result.means else "")
        rows.append(row)
    headings = ["", "Peak", "RMS", *(["Steady part"] if result.means else [])]
    return TextTable(f"Load from {band(result)}", headings, rows)


def checks(result: LoadResult) -> list[str]:
    """Return a sentence for each comparison with something measured and not used."""
    lines = check_lines(result.sensors)
    if found := result.comparison:
        lines.append(
            f"Against the measured load, which was not used, the correlation is {found.correlation:.2f} "
            f"and the error {found.error:.2f}."
            + (" The signs are opposite: check 'scale' in [load]." if found.correlation < -0.3 else "")
        )
    return lines


def summarise(result: LoadResult) -> str:
    """Return the answer and the notices as plain text."""
    return paragraphs(
        result.name, load_table(result), "\n".join(checks(result)), *notices_text(result.notices)
    )
