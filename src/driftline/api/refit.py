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
    """Find only the stiffness of each storey or the Vs of each layer, as fast as the records allow.

    It takes a short cut where the job has starting values, `data` is an array of accelerations without gaps,
    and the model explains them within their noise. Otherwise it runs `identify`, as it must for most real
    structures.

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
