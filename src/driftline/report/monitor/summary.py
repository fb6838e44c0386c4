"""The cards and tables of a monitor's page, and its short summary for a terminal."""

from driftline.report.text import (
    Card,
    TextTable,
    card,
    card_lines,
    interval,
    notices_text,
    paragraphs,
    verdict_text,
)
from driftline.report.units import SENSOR_UNITS, shown
from driftline.workflows.monitor.result import Event, MonitorState
from driftline.workflows.monitor.standing import in_words

_IN_TERMINAL = 10  # events


def cards(state: MonitorState) -> list[Card]:
    """Return how far the records reach, and the events, the sensors and the ambient frequency."""
    reach = f"records to {in_words(state.end)}" if state.end else "no records yet"
    faulty, baselines = sum(bool(one.faults) for one in state.sensors), sum(e.baseline for e in state.events)
    silent = any(one.code == "stream-interrupted" for one in state.notices)
    found = [
        ("Monitor", "Stopped" if not state.running else "No data" if silent else "Watching", reach),
        ("Events", str(len(state.events)), f"{baselines} kept as baseline" + "s" * (baselines != 1)),
        ("Sensors with a fault", str(faulty), f"of {len(state.sensors)}"),
    ]
    for last in [one for one in state.ambient if one.frequencies][-1:]:
        found.append(card("Lowest ambient frequency", last.frequencies[0], 1, "Hz", in_words(last.time)[:16]))
    return found


def _row(event: Event) -> list[str]:
    count = len(event.compared_with)
    return [
        in_words(event.time),
        event.verdict.headline,
        "unknown" if event.peak_acceleration is None else shown("m/s²").number(event.peak_acceleration, 3),
        ", ".join(f"{one.value:.4g}" for one in event.frequencies),
        interval(event.largest_drift_ratio, 100) if event.largest_drift_ratio else "",
        str(count or "none") + ", became one" * event.baseline,
    ]


def event_table(events: list[Event]) -> TextTable:
    """Return a row for each event, in the order given."""
    headings = [
        "Onset (UTC)",
        "Verdict",
        f"Peak ({shown('m/s²').name})",
        "First frequency (Hz)",
        "Drift ratio (%)",
        "Baselines",
    ]
    return TextTable("Events", headings, list(map(_row, events)))


def sensor_table(state: MonitorState) -> TextTable:
    """Return each sensor's level and faults."""
    rows = [
        [
            one.name,
            one.place,
            "" if one.level is None else shown(SENSOR_UNITS[one.quantity]).show(one.level, 2),
            ", ".join(one.faults) or ("not checked yet" if one.level is None else "none found"),
        ]
        for one in state.sensors
    ]
    note = "Sign, gain, clock and level can be checked only while the base moves, as it does in an event."
    return TextTable(
        "Sensors", ["Sensor", "Place", "RMS in the last quiet minute", "Faults"], rows, note=note
    )


def summarise(state: MonitorState) -> str:
    """Return the verdict that stands, the latest events and the notices as plain text."""
    latest = event_table(state.events[-_IN_TERMINAL:]) if state.events else ""
    lines = "\n".join(card_lines(cards(state)))
    return paragraphs(state.name, verdict_text(state.verdict), lines, latest, *notices_text(state.notices))
