"""What to do with sensors that hold one and the same record."""

import numpy as np

from driftline.notices import Notice
from driftline.records.checks.levels import Ladder
from driftline.records.checks.liveness import find_copies
from driftline.records.checks.repair import Repair, setting_aside
from driftline.records.checks.survey import SensorSurvey
from driftline.records.trace import Trace, names_of, quoted

_CLEAR = 0.15  # of the height: how much better one listed place must suit the record than any other


def settle_copies(survey: SensorSurvey, copies: list[int]) -> None:
    """Keep the copy whose listed place suits the record, if that is clear, and set the others aside."""
    names = survey.names(copies)
    same_place = len({survey.height(i) for i in copies}) == 1
    keep = copies[0] if same_place else _owner(survey, copies)
    if keep is None:
        survey.set_aside(
            "duplicate-sensors",
            copies,
            f"Sensors {names} are duplicates: they hold the same record, and which one it belongs to is "
            "unclear. Check their 'file' and 'channel'.",
        )
        return
    spare = [i for i in copies if i != keep]
    survey.set_aside(
        "duplicate-sensors",
        spare,
        f"Sensors {names} are duplicates: they hold the same record, which suits "
        f"{survey.line.place(survey.traces[keep])}. "
        "Check their 'file' and 'channel'.",
        copies,
    )


def crossed_copies(traces: list[Trace]) -> list[Repair]:
    """Propose to set aside copies that are said to point different ways, before rotation mixes them."""
    repairs = []
    for group in find_copies(traces):
        copies = [traces[i] for i in group]
        headings = [trace.azimuth for trace in copies if trace.azimuth is not None]
        if any(abs(np.sin(np.radians(heading - headings[0]))) > 0.2 for heading in headings):
            text = (
                f"Sensors {quoted(copies)} are duplicates: they point different ways but hold the same "
                "record. Check their 'file' and 'channel'."
            )
            repairs.append(setting_aside(Notice("duplicate-sensors", text, names_of(copies))))
    return repairs


def _owner(survey: SensorSurvey, copies: list[int]) -> int | None:
    """Return the copy that is in order with the other sensors, where it matters and only one is."""
    if not survey.line.shaken or not set(copies) < set(survey.active()):
        return None
    ladder = Ladder(survey)
    if not set(copies) < set(ladder.sensors):
        return None
    misfits = {}
    for candidate in copies:
        heights = {i: survey.height(candidate if i in copies else i) for i in ladder.sensors}
        if not ladder.clashes(heights):
            seeming = ladder.seeming_heights(heights)
            misfits[candidate] = max(abs(seeming[i] - heights[i]) for i in heights)
    ranked = sorted(misfits, key=misfits.__getitem__)
    if len(ranked) == 1:
        return ranked[0]
    # A soft storey also moves a sensor's seeming height, so this weaker sign is a last resort.
    if ranked and survey.needed(copies) and misfits[ranked[1]] > 2 * misfits[ranked[0]] + _CLEAR:
        return ranked[0]
    return None
