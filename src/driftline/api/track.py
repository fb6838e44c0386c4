"""`track` for whole records, and `Tracker` for samples as they arrive."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array
from driftline.api.analysis import JobLike, quiet
from driftline.api.results import TrackResult
from driftline.errors import InputError
from driftline.workflows.job.file import load_job
from driftline.workflows.tracking.result import Message


def track(
    job: JobLike,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> TrackResult:
    """Follow each storey's stiffness or each layer's Vs, and the frequencies, through a record.

    Each row rests only on the samples up to its time. Long files are read a part at a time.

    Parameters
    ----------
    job : str, Path, dict or Job
        A job file, or its tables as a dict. It needs a sensor at the base, and one or more above it.
    data : array of shape (time, channel), dict of arrays, pandas frame or ObsPy stream, optional
        Records for the sensors that name no file: by their `channel`, else in order.
    dt : float, optional
        Step of `data` in s, where it does not say.
    unit : str, optional
        Unit of `data`, such as "g" or "m/s2", where it does not say.
    progress : callable, optional
        Called with a few words as the work goes on.

    Returns
    -------
    TrackResult
        The `changes`, and in `table` the values against time.

    Raises
    ------
    InputError
        If the job or a record is wrong.
    AnalysisError
        If no model explains any part of the records.
    """
    from driftline.workflows.tracking.records import track as run

    checked = load_job(job)
    found = run(checked, data, dt, unit, progress or quiet)
    return TrackResult._of(found, checked)


class Tracker:
    """Track samples as they arrive, in constant memory. How they are split between calls makes no difference.

    Parameters
    ----------
    job : str, Path, dict or Job
        The files that its sensors name are not read.
    dt : float
        Step of the samples, s.
    unit : str, optional
        Their unit, such as "g", for the sensors that give none.
    """

    def __init__(self, job: JobLike, *, dt: float, unit: str | None = None) -> None:
        from driftline.workflows.inputs.live import array_source
        from driftline.workflows.tracking.session import Session, check_live

        self._job, self._settings = load_job(job), {"dt": dt, "unit": unit}
        check_live(self._job)
        self._session = Session(self._job, array_source(self._job, dt, unit))

    def feed(self, samples: ArrayLike) -> list[Message]:
        """Take the next samples, and return the estimates, changes and warnings that they complete.

        Parameters
        ----------
        samples : array_like, shape (time, sensor) or (sensor,)
            In the order of the job's sensors. NaN marks a missing sample.

        Returns
        -------
        list
            Each has a `type`: "estimate", "change" or "warning". A warning has a `time` and the fields of a
            `Notice`.
        """
        count = len(self._job.sensor)
        try:
            rows: Array = np.atleast_2d(np.ma.filled(np.ma.asarray(samples, dtype=float), np.nan))
        except (TypeError, ValueError):
            raise InputError("The samples must be numbers, as an array of shape (time, sensor).") from None
        if rows.shape[1:] != (count,):
            raise InputError(
                f"The samples have the shape {rows.shape}. Give a column for each of {count} sensors."
            )
        opening = self._session.slips() if len(rows) and not self._session.time else []
        return [*opening, *self._session.feed(rows)]

    def save(self, file: str | Path) -> None:
        """Write a checkpoint, replacing an earlier one in a single step.

        Parameters
        ----------
        file : str or Path
            Its folder must exist.
        """
        from driftline.workflows.tracking import checkpoint

        checkpoint.save(Path(file), self._job, self._session.lanes, settings=self._settings)

    @classmethod
    def load(cls, job: JobLike, file: str | Path) -> Self:
        """Return the tracker that was saved for this job, ready for the samples from its `time` on.

        Parameters
        ----------
        job : str, Path, dict or Job
            With the settings that it had; its name and files may differ.
        file : str or Path
            What `save` wrote.

        Raises
        ------
        InputError
            If the checkpoint is damaged, or is of another job or format version.
        """
        from driftline.workflows.tracking import checkpoint

        saved = checkpoint.load(Path(file), load_job(job))
        if "settings" not in saved:
            raise InputError(f"{file} is the checkpoint of 'track --follow'. Run that again to resume it.")
        tracker = cls(job, **saved["settings"])
        checkpoint.restore(tracker._session.lanes, saved)
        return tracker

    @property
    def time(self) -> float:
        """How much record has been fed, s."""
        return self._session.time
