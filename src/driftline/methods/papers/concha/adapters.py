"""The integral filters as a method that a job can name."""

import numpy as np

from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.methods.papers.common.options import options_of
from driftline.methods.papers.common.outcome import outcome_of
from driftline.methods.papers.common.start import first_damping, job_start, rayleigh_fit
from driftline.methods.papers.common.suitability import check_job, held_ratios, refuse
from driftline.methods.papers.concha.integral_filters import identify_by_integral_filters
from driftline.models.structure import Structure
from driftline.records.observations import Observations

_DAMPING_ROUNDS = 2


def spline_lif(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Run `identify_by_integral_filters`. Unless the job holds the damping, the records set it."""
    check_job("spline-lif", structure, settings, damping_model="rayleigh", holds_damping=True)
    if settings.band is not None:
        raise refuse("spline-lif", "sets its band by its option 'window'", "Remove 'band'")
    options = options_of(settings, "known_floor", "window", "forgetting", "observer_gain")
    held = held_ratios("spline-lif", structure)
    start = job_start(observations, structure, settings, progress)
    ratios = np.full(2, first_damping(structure)) if held is None else held
    for left in range(_DAMPING_ROUNDS if held is None else 0, -1, -1):
        estimate = identify_by_integral_filters(
            observations, structure.mass, start, heights=structure.thickness, damping=ratios, **options
        )
        if left:
            ratios = np.resize(rayleigh_fit(estimate, observations, structure).damping, 2).clip(max=0.9)
    details = {
        "Estimator": "a spline and Linear Integral Filters (Concha and Alvarez-Icaza 2018)",
        "Damping": f"Rayleigh, {'fitted to the records apart' if held is None else 'as given'}",
        "Window of the filters": f"{estimate.window:.3g} s",
        "Masses found, from the bottom up (kg)": ", ".join(
            np.format_float_positional(mass, 3, fractional=False, trim="-") for mass in estimate.masses
        ),
    }
    return outcome_of(estimate, observations, structure, settings, details)
