"""What to do with sensors that hold one and the same record."""

import numpy as np

from driftline.notices import Notice
from driftline.records.checks import thresholds
from driftline.records.checks.levels import TravelOrder
from driftline.records.checks.liveness import find_copies
from driftline.records.checks.repair import Repair, setting_aside
from driftline.records.checks.survey import SensorSurvey
from driftline.records.trace import Trace, names_of, quoted


def resolve_copies(survey: SensorSurvey, copies: list[int]) -> None:
    """Keep the copy whose listed place suits the record, if that is clear, and set the others aside."""
    same_place = len({survey.height(i) for i in copies}) == 1
    keep = copies[0] if same_place else _copy_in_order(survey, copies)
    owner = "and which one it belongs to is unclear"
    if keep is not None:
        owner = f"which suits {survey.array.place(survey.traces[keep])}"
    text = (
        f"Sensors {survey.names(copies)} are duplicates: they hold the same record, {owner}. "
        "Check their 'file' and 'channel'."
    )
    survey.set_aside("duplicate-sensors", [i for i in copies if i != keep], text, copies)


def crossed_copies(traces: list[Trace]) -> list[Repair]:
    """Propose to set aside copies that are said to point different ways, before rotation mixes them."""
    repairs = []
    for group in find_copies(traces):
        copies = [traces[i] for i in group]
        headings = [trace.azimuth for trace in copies if trace.azimuth is not None]
        if any(abs(np.sin(np.radians(one - headings[0]))) > thresholds.CROSSED_SINE for one in headings):
            text = (
                f"Sensors {quoted(copies)} are duplicates: they point different ways but hold the same "
                "record. Check their 'file' and 'channel'."
            )
            repairs.append(setting_aside(Notice("duplicate-sensors", text, names_of(copies))))
    return repairs


def _copy_in_order(survey: SensorSurvey, copies: list[int]) -> int | None:
    """Return the copy that is in order with the other sensors, where it matters and only one is."""
    if not survey.array.shaken or not set(copies) < set(survey.active()):
        return None
    order = TravelOrder(survey)
    if not set(copies) < set(order.sensors):
        return None
    misfits = {}
    for candidate in copies:
        heights = {i: survey.height(candidate if i in copies else i) for i in order.sensors}
        if not order.conflicts(heights):
            apparent = order.apparent_heights(heights)
            misfits[candidate] = max(abs(apparent[i] - heights[i]) for i in heights)
    ranked = sorted(misfits, key=misfits.__getitem__)
    if len(ranked) == 1:
        return ranked[0]
    # A soft storey also moves a sensor's apparent height, so this weaker sign is a last resort.
    clear = ranked and misfits[ranked[1]] > 2 * misfits[ranked[0]] + thresholds.COPY_HEIGHT_MARGIN
    return ranked[0] if clear and survey.needed(copies) else None
