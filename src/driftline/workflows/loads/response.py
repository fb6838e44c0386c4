"""The motion of a building whose model is given, in the form in which `identify` reports it."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.outcome import ModeEstimates, Motion, Uncertain
from driftline.models.system import System
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.workflows.loads.building import JobBuilding
from driftline.workflows.results.findings import describe, given_outcome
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
    parts = motion.acceleration, motion.displacement, motion.drift
    known = Motion(*(Uncertain(one.value, np.nan_to_num(one.deviation)) for one in parts))
    structure = replace(building.structure, unknown=np.arange(len(model.omega)))
    modes = ModeEstimates.of_model(model.modes())
    outcome = given_outcome(model.storey_stiffness, modes, known, observations.values, modelled, band)
    analysis, notices = describe(outcome, structure, observations)
    histories = replace(
        analysis.histories,
        acceleration_sd=motion.acceleration.deviation,
        displacement_sd=motion.displacement.deviation,
        drift_sd=motion.drift.deviation,
    )
    update = {"groups": [], "per_unit_mass": building.per_unit_mass, "histories": histories}
    return analysis.model_copy(update=update), notices
