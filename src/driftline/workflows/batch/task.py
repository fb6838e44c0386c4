"""One analysis as a worker does it, whether in a local process or on a cluster."""

import hashlib
import json
import re
import tempfile
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

from driftline._version import __version__
from driftline.errors import AnalysisError, InputError
from driftline.workflows.batch.cases import Case
from driftline.workflows.batch.result import Finding, Item, PartValue
from driftline.workflows.batch.sites import soil_finding
from driftline.workflows.job import Job
from driftline.workflows.results.schema import Analysis, Result
from driftline.workflows.slips.results import with_slips

Save = Callable[[Result, Path], None]

_MODES = 3
_DATE = re.compile(
    r"(?<!\d)((?:19|20)\d\d)([-_.]?)(\d\d)\2(\d\d)(?:[T_ -]?(\d\d)[-_.:h]?(\d\d)(?:[-_.:m]?(\d\d))?)?(?!\d)"
)
# The limit on threads and the style of figures belong to the process, so its threads must take turns.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True, eq=False)
class Finished:
    """An item with its result: in the folder `files`, or else in memory."""

    item: Item
    files: Path | None = None
    result: Result | None = None


@dataclass(frozen=True, eq=False)
class Task:
    """The item `name` of a case. With a `staging` folder, the result is saved in a new folder inside it."""

    name: str
    case: Case
    window: tuple[float, float] | None
    save: Save
    staging: Path | None
    version: str = __version__

    def run(self) -> Finished:
        """Analyse the item. Only a worker that is unfit for the whole batch raises."""
        if self.version != __version__:
            raise InputError(
                f"A worker has driftline {__version__}, not {self.version}. Install the same one."
            )
        if self.staging is not None and not self.staging.is_dir():
            raise InputError(
                f"A worker cannot see {self.staging.parents[1]}. Put the records and the results in a folder "
                "that has the same path on every machine."
            )
        try:
            with _ONE_AT_A_TIME:
                return self._analyse()
        except Exception as error:
            return Finished(failure(self.name, error, self.window))

    def _analyse(self) -> Finished:
        from driftline.workflows.identify.run import identify

        case = self.case
        assert isinstance(case.job, Job)
        result = with_slips(identify(case.job, case.data, case.dt, case.unit, lambda step: None), case.job)
        item = Item(
            name=self.name,
            status="done",
            date=_date(result, case.name),
            window=case.job.analysis.window,
            findings=[_finding(analysis, case.job) for analysis in result.analyses if analysis.modes],
            verdict=result.verdict,
            yielding_probability=result.yielding_probability,
            notices=result.notices,
        )
        if self.staging is None:
            return Finished(item, result=result)
        files = Path(tempfile.mkdtemp(dir=self.staging)) / "result"
        self.save(result, files)
        return Finished(item, files)


def failure(name: str, error: Exception, window: tuple[float, float] | None = None) -> Item:
    """Return the item that an error leaves."""
    if isinstance(error, InputError | AnalysisError):
        bad = isinstance(error, InputError)
        return Item(name=name, status="bad input" if bad else "unsupported", error=str(error), window=window)
    message = f"The analysis stopped unexpectedly ({type(error).__name__}: {error}). Run the batch again."
    return Item(name=name, status="crashed", error=message, window=window)


def _date(result: Result, name: str) -> str | None:
    """Return when the analysed samples start: by the records, or else by a date in the case's name."""
    start = datetime.fromisoformat(result.start) if result.start else None
    if start is None and (found := _DATE.search(name)):
        year, month, day, hour, minute, second = (int(part or 0) for part in found.group(1, 3, 4, 5, 6, 7))
        try:
            start = datetime(year, month, day, hour, minute, second, tzinfo=UTC)
        except ValueError:
            return None
    return (start + timedelta(seconds=float(result.histories.time[0]))).isoformat() if start else None


def _finding(analysis: Analysis, job: Job) -> Finding:
    parts = [
        PartValue(first=n, last=n, value=value, determined=known)
        for n, (value, known) in enumerate(zip(analysis.values, analysis.determined, strict=True), 1)
    ]
    parts += [
        PartValue(first=group.first, last=group.last, value=value, determined=None)
        for group in analysis.groups
        if (value := group.stiffness or group.vs)
    ]
    table = getattr(job, analysis.structure).model_dump(include={"mass", "density", "model"})
    model = [analysis.structure, analysis.heights, [(one.top, one.bottom) for one in analysis.layers], table]
    strains = [analysis.worst_drift_ratio, *(one.peak_strain for one in analysis.layers)]
    return Finding(
        structure=analysis.structure,
        direction=analysis.direction,
        model=hashlib.sha256(json.dumps(model).encode()).hexdigest()[:12],
        per_unit_mass=analysis.per_unit_mass,
        frequencies=[mode.frequency for mode in analysis.modes[:_MODES]],
        damping=analysis.modes[0].damping,
        parts=parts,
        base_acceleration=analysis.peak_acceleration[np.argmin(analysis.heights)].value,
        top_acceleration=analysis.peak_acceleration[np.argmax(analysis.heights)].value,
        peak_drift_ratio=max((strain.value for strain in strains if strain), default=0.0),
        soil=soil_finding(analysis, job.site),
    )
