"""Modes from records alone."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from driftline.api import tables
from driftline.api.analysis import quiet
from driftline.api.results import Reported
from driftline.errors import InputError
from driftline.workflows.job import AnalysisOptions, Job
from driftline.workflows.job.file import load_job, load_records_job
from driftline.workflows.modes import result

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class ModesResult(result.ModesResult, Reported):
    """What `modes` found. docs/modes.md describes its fields."""

    _report = "modes"

    @classmethod
    def _read(cls, folder: Path, content: dict[str, Any]) -> Self:
        return cls.model_validate(result.with_mode_tables(folder, content))

    def _tables(self, direction: str | None) -> tables.Tables:
        return tables.of_modes(self)

    def _write_tables(self, folder: Path) -> None:
        result.write_mode_tables(self, folder)

    def plot(self) -> "Figure":
        """Draw the first set-up's singular values and stabilisation diagram, and return the pyplot figure."""
        return self._draw("spectra", self, self.setups[0])


def modes(
    source: Any,
    data: Any = None,
    *,
    dt: float | None = None,
    unit: str | None = None,
    base: str | int | Sequence[str | int] | None = None,
    references: str | int | Sequence[str | int] = (),
    band: tuple[float, float] | None = None,
    first_frequency: float | None = None,
    progress: Callable[[str], None] | None = None,
) -> ModesResult:
    """Find frequencies, periods, damping and shapes in the ambient or earthquake records of any structure.

    Parameters
    ----------
    source : job, record file, array (time, channel), dict of arrays, frame or stream; or a list of records
        A job is a ``.toml`` file, a dict with "sensor", or a Job. It needs no [building], and its sensors no
        level. Records that were not made at one time are set-ups, and are merged.
    data : optional
        With a job, as for `identify`.
    dt : float, optional
        Step in s.
    unit : str, optional
        Unit of the channels that do not say theirs.
    base : channel or list of channels, optional
        Without a job: the names, or numbers from 1, of those on the ground. By default their names decide.
    references : channel or list of channels, optional
        Without a job: those that stayed in place in all set-ups. By default, those of one name.
    band : tuple of float, optional
        Where to look, Hz.
    first_frequency : float, optional
        About where the first mode is, Hz. It settles which of two like peaks is the mode.
    progress : callable, optional
        Called with a few words as each step begins.

    Raises
    ------
    InputError
        If the job or a record is wrong.
    AnalysisError
        If the records show no mode.
    """
    from driftline.workflows.modes.run import modes_of_job, modes_of_records

    sources = list(source) if _is_several(source) else [source]
    given = {
        key: one for key, one in (("band", band), ("first_frequency", first_frequency)) if one is not None
    }
    settings = load_job({"analysis": given})
    if not any(map(_is_job, sources)):
        if data is not None:
            raise InputError("'data' serves the sensors of a job. Without a job, give the records first.")
        chosen = None if base is None else _several(base)
        found = modes_of_records(sources, settings, dt, unit, chosen, _several(references), progress or quiet)
        return ModesResult._of(found, settings)
    if len(sources) > 1:
        raise InputError(
            "Give one job, or only record files. In a job, each sensor's 'setup' names its set-up."
        )
    if base is not None or _several(references):
        raise InputError(
            "In a job the base is at level 0, and references have one name or place in all set-ups."
        )
    job = load_records_job(sources[0])
    analysis: AnalysisOptions = job.analysis.model_copy(
        update={key: getattr(settings.analysis, key) for key in given}
    )
    job = job.model_copy(update={"analysis": analysis})
    return ModesResult._of(modes_of_job(job, data, dt, unit, progress or quiet), job)


def _is_job(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.casefold() == ".toml"
    return isinstance(source, Job) or (
        isinstance(source, Mapping) and ("sensor" in source or "building" in source)
    )


def _is_several(source: Any) -> bool:
    """Return whether `source` lists records, and not the rows of one."""
    if not isinstance(source, list | tuple):
        return False
    if not source:
        raise InputError("Give at least one record file, or a job.")
    return (
        isinstance(source[0], str | os.PathLike | Mapping | Job)
        or np.ndim(source[0]) > 1
        or hasattr(source[0], "traces")
    )


def _several(channels: str | int | Sequence[str | int]) -> Sequence[str | int]:
    return [channels] if isinstance(channels, str | int) else channels
