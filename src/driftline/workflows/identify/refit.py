"""Only the stiffnesses, from a job that has good starting values: by a short cut where that is sound."""

from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from driftline.errors import InputError
from driftline.methods.likelihood.refit import refit as short_cut
from driftline.methods.outcome import Progress
from driftline.methods.readout import Readout
from driftline.records.observations import Observations, Station
from driftline.records.units import find_unit
from driftline.workflows.identify.run import identify, structure_of
from driftline.workflows.job import Job
from driftline.workflows.results.findings import part_values
from driftline.workflows.results.schema import Estimate, WithNotices

_THREADS = ThreadpoolController()  # finding the libraries anew would take a tenth of a short cut's time


class Refit(WithNotices):
    """What `refit` found.

    Attributes
    ----------
    values : list of Estimate
        The stiffness of each storey from the bottom up (N/m), or the Vs of each layer from the top (m/s).
    determined : list of bool
        For each of them, as in the result of `identify`.
    quick : bool
        Whether the short cut served. If not, these are the values of `identify`.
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
    found = _quickly(job, data, dt, unit)
    if found is not None:
        return found
    result = identify(job, data, dt, unit, progress)
    if len(result.analyses) > 1:
        raise InputError("refit takes sensors in one direction. For two, use identify.")
    (analysis,) = result.analyses
    return Refit(values=analysis.values, determined=analysis.determined, quick=False, notices=result.notices)


def _quickly(job: Job, data: Any, dt: float | None, unit: str | None) -> Refit | None:
    """Take the short cut if the records are ready as they are, and the fit finds no fault with them."""
    places = [sensor.depth if sensor.level is None else sensor.level for sensor in job.sensor]
    plain = (
        all(one.model_dump(exclude_defaults=True).keys() <= {"name", "level", "depth"} for one in job.sensor)
        and job.analysis.model_dump(exclude_defaults=True).keys() <= {"band"}
        and job.load.kind in (None, "ground")
        and len(set(places)) > 1
        and (job.building is None or 0 in places)
        and type(data) is np.ndarray
        and data.dtype.kind == "f"
        and data.shape[1:] == (len(places),)
        and isinstance(dt, float)
        and 0 < dt < np.inf
        and getattr(find_unit(str(unit)), "quantity", None) == "acceleration"
    )
    if not (plain and len(data) > 1 and np.isfinite(data).all() and np.ptp(data, axis=0).all()):
        return None
    assert dt is not None
    observations = Observations(data, dt, tuple(Station(str(place), place or 0) for place in places))
    structure, assumed = structure_of(job, "site" if job.building is None else "building", observations)
    if structure.guess is None:
        return None
    with _THREADS.limit(limits=1):
        sensors = Readout.of(observations.stations, structure)
        fitted = short_cut(observations.values, dt, sensors, structure, job.analysis.band)
    if fitted is None:
        return None
    values, determined = part_values(fitted, structure, observations)
    stopped = np.isclose([[one.value] for one in values], structure.bounds, rtol=1e-6, atol=0).any()
    # Where the records are weak, other stiffnesses than those nearest the start may fit as well.
    if stopped or not all(determined):
        return None
    return Refit(values=values, determined=determined, quick=True, notices=assumed)
