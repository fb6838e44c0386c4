"""The filters of the Atwood report as methods that a job can name."""

from functools import partial
from typing import Any

import numpy as np

from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.methods.papers.atwood.decoupled import identify_by_decoupled_ekf
from driftline.methods.papers.atwood.soil_column import identify_soil_by_dd1
from driftline.methods.papers.atwood.whole_building import identify_by_ekf
from driftline.methods.papers.common.options import options_of
from driftline.methods.papers.common.outcome import outcome_of
from driftline.methods.papers.common.start import first_damping, job_start, rayleigh_fit
from driftline.methods.papers.common.suitability import check_job, refuse
from driftline.models.structure import Structure
from driftline.records.observations import Observations

_ITERATION = "noise", "passes", "weight", "iteration"


def building_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_ekf`."""
    options = _filter_options("building-ekf", structure, settings)
    start = job_start(observations, structure, settings, progress)
    estimate = identify_by_ekf(observations, structure.mass, start, **options)
    details = {
        "Estimator": "one extended Kalman filter for the whole building (Atwood Building report, Appendix C)",
        "Damping": _dashpots(estimate.mass_damping),
    }
    return outcome_of(estimate, observations, structure, settings, details)


def decoupled_ekf(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_decoupled_ekf`. Unless the job gives the mass damping, the records set it."""
    options = _filter_options("decoupled-ekf", structure, settings, "derivatives")
    start = job_start(observations, structure, settings, progress)
    identify = partial(
        identify_by_decoupled_ekf, observations, structure.mass, start, heights=structure.thickness, **options
    )
    estimate = identify()
    if "mass_damping" not in options:
        estimate = identify(mass_damping=rayleigh_fit(estimate, observations, structure).mass_damping)
    details = {
        "Estimator": "a spline, then a Kalman filter for each storey (Atwood Building report, Appendix D)",
        "Damping": _dashpots(estimate.mass_damping),
    }
    return outcome_of(estimate, observations, structure, settings, details)


def soil_dd1(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_soil_by_dd1`, by default with each layer's mass split between its boundaries."""
    check_job("soil-dd1", structure, settings, site=True)
    options = options_of(settings, "lumping", "free_masses", *_ITERATION)
    options.setdefault("lumping", "split")
    tops = np.flatnonzero(np.diff(structure.part, append=-1))
    boundaries = structure.positions[np.append(0, tops + 1)][::-1]
    for station in observations.fitted().stations:
        if np.abs(boundaries - station.position).min() > 1e-6 * boundaries[-1]:
            reason = (
                f"has masses only at the layers' boundaries, and sensor '{station.name}' is inside a layer"
            )
            raise refuse("soil-dd1", reason, f"Add {station.position:g} to 'boundaries'")
    estimate = identify_soil_by_dd1(
        observations,
        job_start(observations, structure, settings, progress),
        density=(structure.mass / structure.thickness)[tops][::-1],
        boundaries=boundaries,
        damping=first_damping(structure),
        band=settings.band,
        **options,
    )
    details = {
        "Model": "lumped",
        "Estimator": "the DD1 filter on lumped masses (Atwood Building report, Appendix E)",
        "Masses": "at the top of each layer" if options["lumping"] == "top" else "half at each boundary",
    }
    return outcome_of(estimate, observations, structure, settings, details)


def _filter_options(method: str, structure: Structure, settings: Settings, *more: str) -> dict[str, Any]:
    check_job(method, structure, settings)
    options = options_of(settings, "mass_damping", *_ITERATION, *more)
    if structure.damping_model == "storey" and options.setdefault("mass_damping", 0.0):
        raise refuse(method, 'has no mass damping with damping_model = "storey"', "Remove one of the two")
    return options | {"damping": first_damping(structure), "band": settings.band}


def _dashpots(mass_damping: float) -> str:
    return "a dashpot in each storey" + f", and {mass_damping:.2g} /s times the mass" * (mass_damping != 0)
