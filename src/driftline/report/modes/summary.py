"""The modes as text and tables."""

from driftline.methods.modal.thresholds import DOUBTFUL
from driftline.report.text import Card, TextTable, card, interval, notices_text, paragraphs
from driftline.workflows.modes.result import ModesResult

_LOADS = {
    "ground": "ground shaking",
    "mixed": "ground shaking and ambient load",
    "ambient": "not measured",
    "force": "a measured force",
}
_KINDS = {"tone": "steady tone", "load": "peak of the load"}


def summarise(result: ModesResult) -> str:
    """Return the modes, the rejected peaks and the notices as plain text."""
    rejected = [
        f"  {frequency} Hz, {kind}. {reason}" for frequency, kind, reason in rejected_table(result).rows
    ]
    return paragraphs(
        result.name,
        mode_table(result),
        "\n".join(["Peaks that are not modes", *rejected]) if rejected else "",
        setup_table(result),
        *notices_text(result.notices),
    )


def headlines(result: ModesResult) -> list[Card]:
    """Return the lowest mode, and how many there are."""
    first, others = result.modes[0], len(result.rejected)
    return [
        card("Lowest frequency", first.frequency, 1, "Hz"),
        card("Its period", first.period, 1, "s"),
        card("Its damping", first.damping, 100, "%"),
        (
            "Modes",
            str(len(result.modes)),
            f"{others} other peak{'s' * (others != 1)} rejected" * bool(others),
        ),
    ]


def mode_table(result: ModesResult) -> TextTable:
    """Return a row for each mode."""
    rows = [
        [
            str(number),
            interval(one.frequency),
            interval(one.period),
            interval(one.damping, 100),
            f"{min(100 * one.probability, 99):.0f}",
        ]
        for number, one in enumerate(result.modes, start=1)
    ]
    headings = ["Mode", "Frequency (Hz)", "Period (s)", "Damping (%)", "Chance of being a mode (%)"]
    doubtful = frozenset(row for row, one in enumerate(result.modes) if one.probability < DOUBTFUL)
    return TextTable("Modes", headings, rows, doubtful, "The alternative is a narrow peak of the load.")


def rejected_table(result: ModesResult) -> TextTable:
    """Return a row for each peak of the load, and one for all the tones."""
    rows = [
        [f"{one.frequency:.4g}", _KINDS["load"], one.reason] for one in result.rejected if one.kind == "load"
    ]
    if tones := [one for one in result.rejected if one.kind == "tone"]:
        rows.append([", ".join(f"{one.frequency:.4g}" for one in tones), _KINDS["tone"], tones[0].reason])
    return TextTable("Peaks that are not modes", ["Frequency (Hz)", "Cause", "Reason"], rows)


def shape_tables(result: ModesResult, width: int = 6) -> list[TextTable]:
    """Return the shapes with half of their intervals, `width` modes to a table."""
    columns = [
        [
            "" if value is None or high is None else f"{value:z.2f} ± {high - value:.2f}"
            for value, high in zip(one.shape, one.shape_high, strict=True)
        ]
        for one in result.modes
    ]
    names, headings = (
        [one.name for one in result.channels],
        [f"{one.frequency.value:.3g} Hz" for one in result.modes],
    )
    return [
        TextTable(
            "Shapes" + ", continued" * bool(first),
            ["Channel", *headings[first : first + width]],
            list(map(list, zip(names, *columns[first : first + width], strict=True))),
        )
        for first in range(0, len(columns), width)
    ]


def setup_table(result: ModesResult) -> TextTable:
    """Return a row for each set-up."""
    several = len(result.setups) > 1
    rows = [
        [one.name] * several
        + [
            str(len(one.channels)),
            f"{one.duration:.4g} s at {1 / one.dt:.4g} Hz",
            _LOADS[one.load],
            ", ".join(one.base) or "none",
        ]
        for one in result.setups
    ]
    return TextTable("Records", ["Set-up"] * several + ["Channels", "Length", "Load", "Base"], rows)
