"""PKF and PKF-UI as methods that a job can name."""

from dataclasses import replace
from typing import Any

import numpy as np

from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.methods.papers.common.options import options_of
from driftline.methods.papers.common.outcome import outcome_of
from driftline.methods.papers.common.suitability import check_job, held_ratios, refuse
from driftline.methods.papers.pkf.floor_building import identify_by_pkf
from driftline.models.structure import Structure
from driftline.records.observations import Observations
from driftline.signals.gaps import bridge


def pkf(observations: Observations, structure: Structure, settings: Settings, progress: Progress) -> Outcome:
    """Run `identify_by_pkf` with the load known: a sensor on the ground, or a measured force."""
    arguments = _balance_arguments("pkf", structure, settings)
    load = settings.load
    if load.kind == "force" and (load.force is None or len(load.levels) > 1):
        raise refuse("pkf", "needs one measured force", 'Name its file under [load], or use "pkf-ui"')
    progress("Running the filter")
    forces = load.force if load.kind == "force" else None
    estimate = identify_by_pkf(observations, structure.mass, forces=forces, **arguments)
    return outcome_of(estimate, observations, structure, settings, _balance_details("PKF", structure))


def pkf_ui(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_pkf` with the load unknown. A record of the load does not enter the fit."""
    arguments = _balance_arguments("pkf-ui", structure, settings)
    load = settings.load
    progress("Running the filter")
    shaken = load.kind == "ground"
    estimate = identify_by_pkf(observations, structure.mass, unknown_ground=shaken, **arguments)
    details, forces = _balance_details("PKF-UI", structure), None
    if shaken:
        found = "recovered, as level 0" if estimate.ground_known else "cannot be known"
        referred = any(station.position == 0 for station in observations.fitted().stations)
        details["Ground motion"] = found + "; its sensor only makes the floors' records relative" * referred
    else:
        forces = estimate.forces @ np.eye(len(structure.mass))[np.array(load.levels, dtype=int) - 1]
        for level, force in zip(load.levels, estimate.forces.T, strict=True):
            details[f"Recovered force on level {level}"] = (
                f"RMS {force.std():.3g} N, peak {np.abs(force).max():.3g} N"
            )
        if load.force is not None:
            correlation = np.corrcoef(bridge(load.force[:, None])[:, 0], estimate.forces.sum(axis=1))[0, 1]
            details["Its correlation with the measured force, which was not used"] = f"{correlation:.2f}"
    return replace(outcome_of(estimate, observations, structure, settings, details), forces=forces)


def _balance_arguments(method: str, structure: Structure, settings: Settings) -> dict[str, Any]:
    check_job(
        method, structure, settings, damping_model="rayleigh", holds_damping=True, loads=("ground", "force")
    )
    given = {"loaded_floors": settings.load.levels, "damping": held_ratios(method, structure)}
    return given | {"band": settings.band} | options_of(settings, "form")


def _balance_details(name: str, structure: Structure) -> dict[str, str]:
    return {
        "Estimator": f"the parametric Kalman filter ({name}), which needs no starting values",
        "Damping": "Rayleigh, as given"
        if structure.fix_damping
        else "a dashpot in each storey, and a mass term",
    }
