"""The default method for a building under an unmeasured load. docs/ambient.md describes each step."""

import numpy as np

from driftline.methods.ambient.conclusion import conclude
from driftline.methods.ambient.floors import Floors
from driftline.methods.ambient.lines import FloorSpectra
from driftline.methods.ambient.peaks import find_peaks
from driftline.methods.ambient.shapes import identify_modes
from driftline.methods.ambient.updating import update
from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.models.structure import Structure
from driftline.records.observations import Observations

_FADE = 0.08


def identify(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Find the modes in the records of a building's floors, and the storeys that give those modes."""
    settings.only()
    floors = Floors.of(observations, structure)
    progress("Finding the modes")
    lines = FloorSpectra.of(floors.values, observations.dt, floors.sensors, settings.band, _FADE)
    spectrum = settings.load.spectrum
    load = None if spectrum is None else np.asarray(spectrum(lines.omega), dtype=float)
    peaks = find_peaks(lines, load, alone=len(structure.mass) == 1)
    progress("Fitting the model")
    found = update(lines, identify_modes(lines, peaks), structure, floors.sensors.levels)
    progress("Rebuilding the motion of every level")
    described = "not measured; its spectrum was " + ("fitted near each mode" if load is None else "given")
    return conclude(found, floors, observations, settings, described)
