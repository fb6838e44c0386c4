"""`predict`."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from driftline.api.analysis import JobLike, quiet
from driftline.api.results import Result
from driftline.errors import InputError
from driftline.workflows.job.file import load_job
from driftline.workflows.results.folder import DOCUMENT
from driftline.workflows.results.tables import read_result


def predict(
    results: Result | str | Path | Sequence[Result | str | Path],
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Result:
    """Predict the motion of every level in a new event, from earlier results and the new record of the base.

    Parameters
    ----------
    results : Result or folder, or a list of them
        Results of `identify` for earlier earthquakes at the same building or site.
    job, data, dt, unit, progress
        As for `identify`. The job needs only the sensor at the base. Any others are scored, and not used.

    Returns
    -------
    Result
        The histories with their deviations, and the peaks with their intervals.

    Raises
    ------
    InputError
        If the results are not of one structure, or the job has no sensor at its base.
    AnalysisError
        If the record of the base cannot be used.
    """
    from driftline.workflows.predict.run import predict as run

    given = list(results) if isinstance(results, Sequence) and not isinstance(results, str) else [results]
    labelled, folders = [], []
    for number, one in enumerate(given, start=1):
        if isinstance(one, Result):
            labelled.append((str(number), one))
        elif isinstance(one, str | Path):
            labelled.append((str(one), Result(**dict(read_result(one)))))
            folders.append((Path(one) / DOCUMENT).resolve())
        else:
            raise InputError(f"Give results of 'identify' or their folders, not a {type(one).__name__}.")
    checked = load_job(job)
    result = Result._of(run(labelled, checked, data, dt, unit, progress or quiet), checked)
    return result.model_copy(update={"inputs": (*result.inputs, *folders)})
