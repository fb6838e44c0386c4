"""The checks that compare sensors with each other, in the order in which they must run."""

from driftline.notices import Notice
from driftline.records.checks.calibration import against_top, calibrate, moves_as_one_body
from driftline.records.checks.copies import resolve_copies
from driftline.records.checks.levels import check_levels
from driftline.records.checks.liveness import blank_dropouts, find_copies, set_aside_silent
from driftline.records.checks.modeshape import check_first_mode, loaded_from_above
from driftline.records.checks.repair import Repair
from driftline.records.checks.survey import SensorSurvey
from driftline.records.trace import SensorArray, Trace


def check_axis(traces: list[Trace], array: SensorArray, dt: float) -> list[Repair]:
    """Return the repairs, in order, that the sensors along one axis of one structure need to agree.

    The traces are in SI at a step of `dt` s, with bad samples already NaN.
    """
    survey = SensorSurvey(traces, array, dt)
    for copies in find_copies(traces):
        resolve_copies(survey, copies)
    set_aside_silent(survey)
    blank_dropouts(survey)
    if not _shaken(survey):
        check_first_mode(survey, survey.active())
    elif len(survey.active()) > 1:
        calibrate(survey)
        if moves_as_one_body(survey):
            check_levels(survey)
        _, compared = against_top(survey)
        if unchecked := len(survey.active()) - len(compared) - bool(compared):
            text = (
                f"{unchecked} of the {len(survey.active())} sensors share too little slow motion with the "
                "rest for their sign, scale, timing and place to be confirmed. They were used as they are."
            )
            survey.propose(Repair((), Notice("unchecked-sensors", text)))
    check_first_mode(survey, survey.active(relative=True))
    return survey.repairs


def _shaken(survey: SensorSurvey) -> bool:
    """Return whether the checks may rely on the load coming through the base."""
    if not (survey.array.shaken and survey.array.assumed):
        return survey.array.shaken
    sensors = survey.active()
    if len(sensors) < 2:
        return False
    return not loaded_from_above(survey) if survey.height(sensors[0]) <= 0 else moves_as_one_body(survey)
