"""The motion of a building whose model is given, in the form in which `identify` reports it."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import ModeEstimates, Motion, Outcome, Uncertain
from driftline.models.system import System
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.workflows.loads.building import JobBuilding
from driftline.workflows.results.findings import describe
from driftline.workflows.results.schema import Analysis


def describe_response(
    building: JobBuilding,
    model: System,
    motion: Motion,
    observations: Observations,
    modelled: Array,
    band: tuple[float, float],
) -> tuple[Analysis, list[Notice]]:
    """Return the analysis and its notices. Its stiffnesses and modes are the model's, with no intervals."""
    modes, storeys = model.modes(), len(model.omega)
    parts = motion.acceleration, motion.displacement, motion.drift
    outcome = Outcome(
        log_value=np.log(model.storey_stiffness),
        covariance=np.zeros((storeys, storeys)),
        ambiguity=np.zeros(storeys),
        modes=ModeEstimates.of_model(modes),
        motion=Motion(*(Uncertain(one.value, np.nan_to_num(one.deviation)) for one in parts)),
        measured=observations.values,
        modelled=modelled,
        band=band,
    )
    structure = replace(building.structure, unknown=np.arange(storeys))
    analysis, notices = describe(outcome, structure, observations)
    histories = replace(
        analysis.histories,
        acceleration_sd=motion.acceleration.deviation,
        displacement_sd=motion.displacement.deviation,
        drift_sd=motion.drift.deviation,
    )
    update = {"groups": [], "per_unit_mass": building.per_unit_mass, "histories": histories}
    return analysis.model_copy(update=update), notices
