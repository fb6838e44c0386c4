"""Slips that show in a result, also in one that was stored without notices of them."""

from collections.abc import Iterator
from typing import TypeVar

import numpy as np

from driftline.notices import Notice, ranked
from driftline.workflows.job import Job
from driftline.workflows.job.layout import DEFAULT_HEIGHT
from driftline.workflows.plan.result import Plan
from driftline.workflows.results.schema import Analysis, Document, Result
from driftline.workflows.slips import limits
from driftline.workflows.slips.inputs import job_slips, step_slips, strength_slips, vs_slips
from driftline.workflows.tracking.result import TrackResult

_DocumentT = TypeVar("_DocumentT", bound=Document)

# A slip in the input explains these, so they are not given beside it.
_EXPLAINED = {
    "implausible-step": {"implausible-period", "implausible-drift", "implausible-vs"},
    "implausible-acceleration": {"implausible-drift"},
    "implausible-height": {"implausible-period"},
}
_CHECK_DEPTHS = "Check that each 'depth' is in m, and 'dt' in s."


def with_slips(result: _DocumentT, job: Job) -> _DocumentT:
    """Return the result of `job` with a notice for each kind of slip that it shows."""
    notices, codes = list(result.notices), {notice.code for notice in result.notices}
    for notice in _slips(result, job):
        if notice.code not in codes.union(*(_EXPLAINED.get(code, ()) for code in codes)):
            codes.add(notice.code)
            notices.append(notice)
    return result.model_copy(update={"notices": ranked(notices)})


def slips_of(result: Result) -> list[Notice]:
    """Return the notices of the slips in a stored result."""
    notices = with_slips(result, Job.model_validate(result.job)).notices
    return [notice for notice in notices if notice.code.startswith("implausible-")]


def _slips(result: Document, job: Job) -> Iterator[Notice]:
    yield from job_slips(job)
    if isinstance(result, Result):
        for analysis in result.analyses:
            yield from _of_analysis(analysis, job)
    elif isinstance(result, TrackResult):
        for track in result.tracks:
            if track.structure == "building":
                yield from _period(track.first_frequency_at_end.value, job)
            else:
                vs = float(np.median([part.value.value for part in track.parts]))
                yield from vs_slips(vs, "The median Vs", _CHECK_DEPTHS)
    elif isinstance(result, Plan):
        yield from step_slips(result.conditions.dt)
        yield from strength_slips(job, [result.conditions.peak * np.array([-1, 1])])
        yield from _period(result.conditions.first_frequency, job)


def _of_analysis(analysis: Analysis, job: Job) -> Iterator[Notice]:
    histories = analysis.histories
    if len(histories.time):  # the monitor reads its baselines without them
        yield from step_slips(float(histories.time[1] - histories.time[0]))
    yield from strength_slips(job, histories.acceleration.T)
    if analysis.mean_vs is not None:
        yield from vs_slips(analysis.mean_vs.value, "The mean Vs", _CHECK_DEPTHS)
    if analysis.storeys:
        yield from _period(analysis.modes[0].frequency.value, job)
    ratios = [one.peak_drift_ratio for one in analysis.storeys if not one.isolated]
    ratios += [one.peak_strain for one in analysis.layers]
    if (largest := max((ratio.value for ratio in ratios), default=0)) > limits.LARGEST_DRIFT:
        yield Notice(
            "implausible-drift",
            f"The largest {'drift ratio' if analysis.storeys else 'strain'} is {100 * largest:.4g} %, which "
            "no standing structure reaches, except across an isolation layer. Check the records' 'unit' and "
            "'scale', that heights and depths are in m, and that any 'stiffness' is in N/m.",
        )


def _period(frequency: float, job: Job) -> Iterator[Notice]:
    assert job.building is not None
    building, period = job.building, 1 / frequency
    height = float(np.full(building.storeys, building.height or DEFAULT_HEIGHT).sum())
    if period > limits.LONGEST_PERIOD[0] + limits.LONGEST_PERIOD[1] * height:
        fault, slip = "long", "'stiffness' may be in kN/m or per mm, or 'mass' a weight"
    elif building.height is not None and period < limits.SHORTEST_PERIOD * height:
        fault, slip = "short", "'mass' may be in tonnes, or 'height' not in m"
    else:
        return
    yield Notice(
        "implausible-period",
        f"The first period, {period:.3g} s, is too {fault} for a building {height:.3g} m tall. If it comes "
        f"from records, check that 'dt' or their time column is in s. If it comes from the job, {slip}.",
    )
