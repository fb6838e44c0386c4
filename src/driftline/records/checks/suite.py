"""The checks that compare sensors with each other, in the order in which they must run."""

from driftline.records.checks.calibration import against_top, calibrate
from driftline.records.checks.copies import settle_copies
from driftline.records.checks.levels import check_levels
from driftline.records.checks.liveness import find_copies, set_aside_silent
from driftline.records.checks.modeshape import check_first_mode
from driftline.records.checks.survey import Survey
from driftline.records.trace import Line, Trace


def check_axis(traces: list[Trace], line: Line, dt: float) -> tuple[list[Trace], list[str]]:
    """Check the sensors along one axis of one structure against each other.

    Parameters
    ----------
    traces : list of Trace
        In SI, with bad samples already NaN.
    line : Line
    dt : float
        Step in s.

    Returns
    -------
    traces : list of Trace
        Repaired or set aside where need be.
    notes : list of str
        For each fault, the sensor and what was done.
    """
    survey = Survey(traces, line, dt)
    for copies in find_copies(traces):
        settle_copies(survey, copies)
    set_aside_silent(survey)
    if not line.shaken:
        check_first_mode(survey, survey.active())
    elif len(survey.active()) > 1:
        calibrate(survey)
        check_levels(survey)
        top, compared = against_top(survey)
        if unchecked := [i for i in survey.active() if i not in compared and (i != top or not compared)]:
            survey.notes.append(
                f"The records share too little slow motion to confirm the sign, scale, timing and place of "
                f"{survey.names(unchecked)}. They were used as they are."
            )
    check_first_mode(survey, survey.active(relative=True))
    return survey.traces, survey.notes
