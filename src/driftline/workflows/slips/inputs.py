"""Slips that show in a job or its records, before any analysis."""

from collections.abc import Iterable

import numpy as np

from driftline._arrays import Array
from driftline.notices import Notice, Notices
from driftline.records.units import GRAVITY
from driftline.workflows.job import Building, Job
from driftline.workflows.slips import limits

_LENGTHS = {"feet": ("ft", 0.3048), "inches": ("in", 0.0254), "cm": ("cm", 0.01), "mm": ("mm", 0.001)}
# What a record's numbers may be, and by how much the wrong unit then multiplies them.
_ACCELERATIONS = (
    ("m/s2 taken as g", GRAVITY),
    ("cm/s2 (gal) taken as m/s2", 100.0),
    ("in/s2 taken as g", GRAVITY / 0.0254),
    ("cm/s2 (gal) taken as g", 100 * GRAVITY),
    ("mm/s2 taken as g", 1000 * GRAVITY),
)


def job_slips(job: Job) -> Notices:
    """Return a notice for each value of the job that no real structure has."""
    notices = Notices()
    if job.code_page:
        notices.add(
            "job-encoding",
            f"The job file does not say its code page, and was read as {job.code_page}. If a name has come "
            "out wrong, save the file as UTF-8.",
        )
    if job.building is not None and job.building.height is not None:
        notices += _height(job.building) or _mass(job.building)
    if job.site is not None and job.site.vs is not None:
        notices += vs_slips(job.site.vs, "'vs' in [site]", 'It is in m/s, or has its unit: "800 ft/s".')
    return notices


def is_scale_model(job: Job) -> bool:
    """Return whether the job's storeys are too low for a full-size building."""
    height = job.building.height if job.building else None
    return height is not None and bool(np.median(height) < limits.MODEL_STOREY)


def step_slips(dt: float) -> Notices:
    """Return a notice if `dt`, s, is the step of no record of vibration."""
    notices = Notices()
    if dt > limits.LONGEST_STEP:
        notices.add(
            "implausible-step",
            f"The time step is {dt:g} s, too long to record vibration. 'dt' is the step in s, not the "
            f"sampling rate: for {dt:g} Hz give dt = {1 / dt:.6g}, and for {dt:g} ms give dt = "
            f"{dt / 1000:.6g}. Check also the unit of any time column. Frequencies, stiffnesses and drifts "
            "are wrong until it is corrected.",
        )
    return notices


def strength_slips(job: Job, accelerations: Iterable[Array]) -> Notices:
    """Return a notice if these records, m/s2, are stronger than any shaking."""
    notices = Notices()
    known = (values[np.isfinite(values)] for values in accelerations)
    peaks = [np.abs(values - np.median(values)).max() for values in known if len(values)]
    limit = limits.STRONGEST_MODEL if is_scale_model(job) else limits.STRONGEST
    if peaks and np.median(peaks) > limit:
        peak = max(peaks)
        likely = [
            f"{name} (the peak is then {peak / factor / GRAVITY:.2g} g)"
            for name, factor in _ACCELERATIONS
            if limit / 1000 < peak / factor < limit
        ]
        notices.add(
            "implausible-acceleration",
            f"The records reach {peak / GRAVITY:.4g} g, more than structures are shaken by. Their unit is "
            f"probably wrong: they may be in {', or '.join(likely) or 'counts or volts'}. Check 'unit' and "
            "'scale'. Every motion, drift and load is too large by the same factor.",
        )
    return notices


def vs_slips(values: float | list[float], subject: str, remedy: str) -> list[Notice]:
    """Return a notice if one of `values`, m/s, is the Vs of no soil or rock."""
    low, high = limits.VS
    return [
        Notice(
            "implausible-vs", f"{subject} is {vs:.4g} m/s, but ground has {low:g} to {high:g} m/s. {remedy}"
        )
        for vs in np.atleast_1d(values)
        if not low <= vs <= high
    ][:1]


def _height(building: Building) -> list[Notice]:
    heights, (low, high) = np.full(building.storeys, building.height), limits.USUAL_STOREY
    typical, count = float(np.sort(heights)[(len(heights) - 1) // 2]), building.storeys
    rises = np.diff(heights, prepend=0)
    summed = count > 1 and heights[-1] > limits.TWO_STOREYS and low <= rises.min() <= rises.max() <= 2 * high
    total = count > 1 and np.ptp(heights) == 0 and typical > limits.TWO_STOREYS and typical / count >= low
    too_tall = heights.max() > limits.TALLEST_STOREY or (count > 1 and typical > limits.TALL_STOREY)
    if not (too_tall or summed or total):
        return []
    shown = typical if typical > limits.TALL_STOREY else float(heights.max())
    slips = [
        f'in {name} (write "{shown:g} {unit}")'
        for name, (unit, factor) in _LENGTHS.items()
        if low <= shown * factor <= high
    ]
    if summed:
        slips = ["a list of the floors' elevations (give the differences between them)"]
    elif total and typical / count <= high:
        slips.insert(0, f"the total height of the building (a storey is then {typical / count:.3g} m)")
    slip = ", or ".join(slips) or f'the total height, or in another unit (write it, as in "{shown:g} in")'
    text = (
        f"'height' makes a storey {shown:g} m tall. It is the height of one storey in m, but may be {slip}. "
        "If so, the drift ratios are too small, and a drift limit can seem to be kept when it was exceeded."
    )
    return [Notice("implausible-height", text, severity="danger" if too_tall or summed else "caution")]


def _mass(building: Building) -> list[Notice]:
    if building.mass is None or np.min(building.height or 0) < limits.MODEL_STOREY:
        return []
    mass = float(np.median(building.mass))
    if limits.RELATIVE_MASSES[0] <= mass <= limits.RELATIVE_MASSES[1]:
        return []
    if mass < max(limits.LIGHTEST_FLOOR, limits.LIGHTEST_FOR_EACH_STOREY * building.storeys):
        fault = (
            f'too light for storeys of this height. It may be in tonnes or kips (write "{mass:g} t" or '
            f"\"{mass:g} kip\"); or, in a scale model, 'height' may not be in m"
        )
    elif mass > limits.HEAVIEST_FLOOR:
        fault = "more than a floor weighs. It may be a weight in N, or the mass of the whole building"
    else:
        return []
    text = f"'mass' is {mass:g} kg a floor, {fault}. Stiffnesses and forces are in proportion to the mass."
    return [Notice("implausible-mass", text)]
