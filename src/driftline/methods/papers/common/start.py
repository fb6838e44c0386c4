"""What a method must be told and a job need not give: starting values, and damping."""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.methods.likelihood.start import Survey
from driftline.methods.outcome import Progress, Settings
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.levels import level_records
from driftline.methods.papers.common.outcome import chain_of
from driftline.methods.papers.common.results import ChainEstimate
from driftline.methods.papers.common.review import Reviewer
from driftline.models.column import Column, lump
from driftline.models.damping import TYPICAL_DAMPING
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.records.observations import Observations
from driftline.signals.filtering import WHOLE_BAND
from driftline.signals.fourier import Spectra
from driftline.signals.gaps import bridge


def job_start(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Array:
    """Return the job's guess, or equal values, scaled to the first frequency that best suits the records."""
    fitted = observations.fitted()
    # Refuse unusable sensors in the method's own words, before the search stumbles on them.
    level_records(fitted, structure.positions, keep_gaps=True)
    progress("Finding starting values")
    spectra = Spectra(bridge(fitted.values), fitted.dt)
    survey = Survey.of(spectra, Readout.of(fitted.stations, structure), settings.band)
    plain = replace(structure, damping=None, fix_damping=False, damping_model="auto")
    trials, scores = survey.scan(plain, 2 * spectra.frequency[0], survey.frequency[-1])
    values = np.ones(len(structure.unknown)) if structure.guess is None else structure.guess
    mass = lump(structure.mass) if structure.is_site else structure.mass
    first = Column(mass, structure.cell_stiffness(np.log(values)), mass).modes().frequency[0]
    progress("Running the filter")
    return values * (trials[scores.argmin()] / first) ** (2 / structure.exponent)


def rayleigh_fit(estimate: ChainEstimate, observations: Observations, structure: Structure) -> Chain:
    """Return the estimate's chain with the damping that the records show, for methods that need it."""
    records = level_records(observations, structure.positions)
    levels = np.append(0, records.levels)
    reviewer = Reviewer(records.with_base, records.dt, Readout.at(levels), [0], WHOLE_BAND)
    return reviewer.with_rayleigh_damping(chain_of(estimate))


def first_damping(structure: Structure) -> float:
    """Return the damping ratio to start from."""
    return TYPICAL_DAMPING if structure.damping is None else float(structure.damping.mean())
