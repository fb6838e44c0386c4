"""`refit` and its result."""

from collections.abc import Callable
from typing import Any

from driftline.api.analysis import JobLike
from driftline.workflows.identify import refit as workflow
from driftline.workflows.identify.refit import Refit
from driftline.workflows.job.file import load_job

__all__ = ["Refit", "refit"]


def refit(
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Refit:
    """Find only the stiffness of each storey or the Vs of each layer, starting from the job's values.

    This is the fit of `identify` without its search for rival stiffnesses. The search is still made if the
    job's values lead to a worse fit than a scan of frequencies does, or leave a part undetermined.

    Parameters
    ----------
    job : str, Path, dict or Job
        As for `identify`, with one structure and one direction.
    data, dt, unit, progress
        As for `identify`.

    Returns
    -------
    Refit

    Raises
    ------
    InputError
        If the job or a record is wrong.
    AnalysisError
        If the records cannot support the analysis.
    """
    return workflow.refit(load_job(job), data, dt, unit, progress or (lambda step: None))
