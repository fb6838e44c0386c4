"""The default methods for a building loaded on its floors. docs/ambient.md describes each step.

If the force was measured, each peak is measured again from the transfer between the force and the floors,
which does not scatter with the randomness of the load.
"""

from dataclasses import replace

import numpy as np

from driftline.errors import AnalysisError, InputError
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.conclusion import conclude
from driftline.methods.ambient.floors import Floors
from driftline.methods.ambient.lines import FloorSpectra
from driftline.methods.ambient.peaks import find_peaks, neighbours
from driftline.methods.ambient.shapes import IdentifiedMode, identify_modes
from driftline.methods.ambient.transfer import Driven, drive
from driftline.methods.ambient.updating import UpdatedModel, update
from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.fourier import smooth

_FADE = 0.08
# Transfers are fitted on records that are not faded, with the ringing at their ends as unknowns.
_FORCED_FADE, _NO_FADE = 0.02, 1e-12
_CALIBRATION = 0.05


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
    motions = structure.motion_count
    peaks = find_peaks(lines, load, len(structure.mass) * motions == 1, motions)
    progress("Fitting the model")
    found = update(lines, identify_modes(lines, peaks), structure, floors.sensors)
    progress("Rebuilding the motion of every level")
    described = "not measured; its spectrum was " + ("fitted near each mode" if load is None else "given")
    return conclude(found, floors, observations, settings, described)


def identify_forced(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Fit a building to the records of its floors and of the force on it, whose sign need not be right."""
    settings.only()
    force, dt = settings.load.force, observations.dt
    if force is None:
        raise InputError(
            "This method needs a measured force: give [load] kind = \"force\", 'level' and 'file'."
        )
    if np.isfinite(force).mean() < 0.4 or not np.nanstd(force) > 0:
        raise AnalysisError(
            "The force holds no signal. Check its 'channel', or set kind = \"ambient\" in [load]."
        )
    floors = Floors.of(observations, structure)
    sensors, size = floors.sensors, float(np.nanstd(force))
    progress("Finding the modes")
    extended = Readout.at([*sensors.levels, 0], integrations=[*sensors.integrations, 0])
    records = np.column_stack([floors.values, force / size])
    both = FloorSpectra.of(records, dt, extended, settings.band, _NO_FADE)
    lines = FloorSpectra.of(floors.values, dt, sensors, settings.band, _FORCED_FADE)
    peaks = find_peaks(lines, smooth(np.abs(both.values[:, -1]) ** 2, 20), alone=len(structure.mass) == 1)
    driven = [drive(both, peak, neighbours(peak, peaks)) for peak in peaks]
    identified_modes = list(map(_better, identify_modes(lines, peaks), driven))

    progress("Fitting the model")
    found = update(lines, sorted(identified_modes, key=lambda one: one.peak.omega), structure, sensors)
    by_mode = dict(zip(identified_modes, driven, strict=True))
    measured = {mode: one for mode, identified in found.pairs.items() if (one := by_mode[identified])}
    progress("Rebuilding the motion of every level")
    outcome = conclude(found, floors, observations, settings, "a measured force")
    if not measured:
        notice = Notice(
            "force-mismatch",
            "The force does not explain the motion at any mode, so the building was identified without it. "
            "Check the force's 'file' and 'channel', and that it shares a clock with the sensors.",
        )
        return replace(outcome, notices=(notice, *outcome.notices))
    if not settings.load.levels:
        return outcome
    return _weigh(outcome, found, measured, settings.load.levels, floors.scale / size)


def _better(plain: IdentifiedMode, driven: Driven | None) -> IdentifiedMode:
    """Return the measurement that places the peak better: other loads may outweigh the force."""
    return min(plain, driven.identified if driven else plain, key=lambda one: one.peak.deviation[0])


def _weigh(
    outcome: Outcome, found: UpdatedModel, driven: dict[int, Driven], loaded: tuple[int, ...], scale: float
) -> Outcome:
    """Test the masses against the force, by the size and sign of the response beside the model's."""
    mass, vectors = found.best.system.mass, found.best.system.vectors
    ratios, weights = [], []
    for mode, one in driven.items():
        vector = vectors[:, mode]
        lever = vector[np.array(loaded) - 1].sum()
        expected = one.identified.shape @ vector[found.best.agreement.sensors.levels - 1] * lever
        ratios.append(expected / (one.residue * scale))
        weights.append(1 / (one.deviation**2 + (0.02 * (mode + 1) * np.abs(vector).max() / lever) ** 2))
    weight, logs = np.array(weights) / np.sum(weights), np.log(np.abs(ratios))
    agreement, shift = weight @ np.sign(ratios), float(weight @ logs)
    deviation = np.sqrt(1 / np.sum(weights) + weight @ (logs - shift) ** 2 + _CALIBRATION**2)
    factor, notices = np.exp(shift), Notices()
    is_given = np.any(found.model.structure.mass != 1)
    if (np.sign(ratios) != np.sign(agreement)) @ weight > 0.05:
        notices.add(
            "force-mismatch",
            "The modes do not respond as they would to a force at that level. Check 'level' in [load].",
        )
    elif agreement < 0:
        notices.add(
            "force-sign", "The force has the opposite sign to the sensors. That does not affect the results."
        )
    if is_given and abs(shift) > limit.MASS_CONFLICT * deviation:
        notices.add(
            "force-mismatch",
            f"The force moves the building as if its masses were {factor:.3g} times those given. Either the "
            f"masses are wrong, and every stiffness is {factor:.3g} times the value given, or the 'unit', "
            "'scale' or 'level' of the force is. The intervals cover both.",
        )
        outcome = replace(outcome, ambiguity=outcome.ambiguity + shift)
    low, high = mass.sum() * factor * np.exp([-2 * deviation, 2 * deviation])
    implied = {"Total mass that the force implies": f"{mass.sum() * factor:.3g} kg ({low:.3g} to {high:.3g})"}
    return replace(outcome, notices=(*notices, *outcome.notices), details=outcome.details | implied)
