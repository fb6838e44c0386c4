"""Join an identified site and building into one model: soil column, foundation springs, building."""

from dataclasses import fields, replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood.caveats import bending_notices
from driftline.methods.likelihood.interaction import JointFit, identify_interaction
from driftline.methods.outcome import Outcome
from driftline.models.interaction import Foundation
from driftline.models.structure import Structure
from driftline.notices import Notices
from driftline.records.observations import Observations, Station
from driftline.workflows.inputs.measurements import Direction
from driftline.workflows.job import Job
from driftline.workflows.results.findings import from_logs
from driftline.workflows.results.schema import Analysis, Interaction
from driftline.workflows.simulate.ground import simulate

_SPRINGS = [field.name for field in fields(Foundation)]
_PARALLEL = 0.97
_ROUGH_FIXED_BASE = 0.1


def facing(direction: Direction, sites: list[Analysis]) -> tuple[Analysis, float] | None:
    """Return the site's analysis along a direction of the building, and -1 if it points the other way."""
    for site in sites:
        if site.azimuth is None or direction.azimuth is None:
            cosine = float(site.direction == direction.name)
        else:
            cosine = np.cos(np.radians(site.azimuth - direction.azimuth))
        if abs(cosine) > _PARALLEL:
            return site, float(np.sign(cosine))
    return None


def with_ground(observations: Observations, free_field: Array) -> Observations:
    """Return the building's records, with the free field standing in for a missing sensor at level 0."""
    if any(station.position == 0 for station in observations.fitted().stations):
        return observations
    values = np.column_stack([observations.values, free_field])
    return replace(observations, values=values, stations=(*observations.stations, Station("free field", 0)))


def couple(
    job: Job,
    direction: Direction,
    structure: Structure,
    outcome: Outcome,
    site: Analysis,
    sign: float,
) -> tuple[Outcome, Interaction]:
    """Return the building's outcome with the foundation's flexibility taken out, and the joint model."""
    surface, bedrock = sign * site.histories.acceleration[:, [0, -1]].T
    roof = outcome.motion.acceleration.value[:, -1]
    notices, rocking = Notices(), direction.rocking
    if rocking is None:
        notices.add(
            "rocking-inferred",
            "No vertical sensors show the foundation's rocking, so it is inferred from the floors, where it "
            "looks much like bending. Two vertical sensors at level 0, each with 'x', would measure it.",
        )
    elif np.nansum((rocking - np.nanmean(rocking)) * roof) < 0:
        rocking = -rocking
        notices.add(
            "reversed-polarity",
            "The vertical sensors show the foundation tilting against the building's sway, so their sign was "
            "reversed. Check their 'x', 'y' and polarity.",
        )
    first = float(np.exp(outcome.modes.log_frequency.value[0]))
    known = (job.foundation.mass, job.foundation.inertia) if job.foundation else (None, None)
    joint = identify_interaction(
        direction.observations, structure, surface, rocking, first, job.analysis.band, known
    )

    model = _joined_job(job, structure, site, joint)
    simulated = simulate(
        Job.model_validate(model), bedrock, direction.observations.dt
    ).histories.acceleration[:, -1]
    scale = np.hypot(joint.foundation.deviation, joint.mass_deviation)
    springs = from_logs(replace(joint.foundation, deviation=scale))
    interaction = Interaction(
        direction=direction.name,
        fixed_base_frequencies=from_logs(joint.fixed_base),
        flexible_base_frequencies=from_logs(joint.flexible_base),
        foundation=dict(zip(_SPRINGS, springs, strict=True)),
        rocking_measured=rocking is not None,
        roof_error=np.std(simulated - roof) / np.std(roof),
        job=model,
    )
    rough = joint.fixed_base.deviation[0] > _ROUGH_FIXED_BASE
    if rough or joint.unexplained > (outcome.unexplained or 0) + 0.1:
        notices.add(
            "rough-foundation",
            "The free field explains the building's motion poorly, so the foundation's springs and the "
            "fixed-base frequency are rough, and the storey stiffnesses still include the rocking.",
        )
        models = [*outcome.fitted_models, *joint.fitted_models]
        return replace(outcome, notices=(*outcome.notices, *notices), fitted_models=models), interaction
    notices += bending_notices(joint.ambiguity)
    earlier = [notice for notice in outcome.notices if notice.code != "bending"]
    names = ("log_value", "covariance", "shared_covariance", "ambiguity", "mass_deviation", "fitted_models")
    storeys = {name: getattr(joint, name) for name in names}
    return replace(outcome, notices=(*earlier, *notices), readings={}, **storeys), interaction


def _joined_job(job: Job, structure: Structure, site: Analysis, joint: JointFit) -> dict[str, object]:
    """Return the tables of a job from which `simulate` builds the whole model."""
    assert job.site is not None
    layers = len(site.layers)
    density = job.site.density[:layers] if isinstance(job.site.density, list) else job.site.density
    wall = {"model": "flexure-shear", "alpha": joint.alpha} if joint.alpha else {}
    return {
        "name": job.name,
        "building": {
            "storeys": len(structure.mass),
            "height": structure.thickness.tolist(),
            "mass": joint.mass.tolist(),
            "stiffness": np.exp(joint.log_value).tolist(),
            "damping": joint.damping.clip(1e-3, 0.9).tolist(),
            "damping_model": "modal",
            **wall,
        },
        "foundation": dict(zip(_SPRINGS, np.exp(joint.foundation.value).tolist(), strict=True)),
        "site": {
            "model": job.site.model,
            "boundaries": [0.0, *(layer.bottom for layer in site.layers)],
            "vs": [layer.vs.value for layer in site.layers],
            "damping": [min(max(layer.damping.value, 1e-3), 0.9) for layer in site.layers],
            "density": density,
        },
    }
