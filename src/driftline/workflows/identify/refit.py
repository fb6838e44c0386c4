"""Only the stiffnesses, by the fit of `identify` from a warm start."""

from typing import Any

from driftline.errors import InputError
from driftline.methods.outcome import Progress
from driftline.workflows.identify.run import identify_from
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Estimate, WithNotices
from driftline.workflows.slips.results import with_slips


class Refit(WithNotices):
    """What `refit` found.

    Attributes
    ----------
    values : list of Estimate
        The stiffness of each storey from the bottom up (N/m), or the Vs of each layer from the top (m/s).
    determined : list of bool
        For each of them, as in the result of `identify`.
    quick : bool
        Whether the warm start served. If not, these are the values of `identify`.
    notices : list of Notice
    warnings : list of str
        Their texts.
    """

    values: list[Estimate]
    determined: list[bool]
    quick: bool


def refit(job: Job, data: Any, dt: float | None, unit: str | None, progress: Progress) -> Refit:
    """Fit the job's one structure. `driftline.refit` describes the arguments."""
    if (job.building is None) == (job.site is None):
        raise InputError("refit takes a job with [building] or with [site]. For both, use identify.")
    result, warm = identify_from(job, data, dt, unit, progress, warm_start=True)
    if len(result.analyses) > 1:
        raise InputError("refit takes sensors in one direction. For two, use identify.")
    # Where the records are weak, other stiffnesses than those nearest the start may fit as well.
    if warm and not all(result.analyses[0].determined):
        result, warm = identify_from(job, data, dt, unit, progress, warm_start=False)
    (analysis,) = result.analyses
    return Refit(
        values=analysis.values,
        determined=analysis.determined,
        quick=warm,
        notices=with_slips(result, job).notices,
    )
