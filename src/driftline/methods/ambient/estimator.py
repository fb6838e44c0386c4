"""The default methods for a building loaded on its floors. docs/ambient.md describes each step.

The modes come from `methods.modal`. A measured force, or the ground's motion beside other loads, is an input
of their fit, and the part of the response that it causes does not scatter with the randomness of the load.
"""

from dataclasses import replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.conclusion import conclude
from driftline.methods.ambient.floors import Floors
from driftline.methods.ambient.updating import UpdatedModel, update
from driftline.methods.modal.identifier import find_resonances
from driftline.methods.outcome import Outcome, Progress, Settings
from driftline.models.structure import Structure
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations

_CALIBRATION = 0.05


def identify(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Find the modes in the records of a building's floors, and the storeys that give those modes."""
    floors = Floors.of(observations, structure, settings.load.kind == "mixed")
    found = _fit(floors, structure, settings, progress, None)
    described = "not measured; its spectrum was "
    described += "fitted near each mode" if settings.load.spectrum is None else "given"
    if floors.chosen.base:
        described = f"the measured motion of the ground, and a load that was {described}"
    return conclude(found, floors, observations, settings, described)


def identify_forced(
    observations: Observations, structure: Structure, settings: Settings, progress: Progress
) -> Outcome:
    """Fit a building to the records of its floors and of the force on it, whose sign need not be right."""
    force = settings.load.force
    if force is None:
        raise InputError(
            "This method needs a measured force: give [load] kind = \"force\", 'level' and 'file'."
        )
    if np.isfinite(force).mean() < 0.4 or not np.nanstd(force) > 0:
        raise AnalysisError(
            "The force holds no signal. Check its 'channel', or set kind = \"ambient\" in [load]."
        )
    floors, size = Floors.of(observations, structure), float(np.nanstd(force))
    found = _fit(floors, structure, settings, progress, force / size)
    outcome = conclude(found, floors, observations, settings, "a measured force")
    if not any(one.residue for one in found.pairs.values()):
        notice = Notice(
            "force-mismatch",
            "The force does not explain the motion at any mode, so the building was identified without it. "
            "Check the force's 'file' and 'channel', and that it shares a clock with the sensors.",
        )
        return replace(outcome, notices=(notice, *outcome.notices))
    if not settings.load.levels:
        return outcome
    return _weigh(outcome, found, settings.load.levels, floors.scale / size)


def _fit(
    floors: Floors, structure: Structure, settings: Settings, progress: Progress, force: Array | None
) -> UpdatedModel:
    settings.only()
    progress("Finding the modes")
    lines, spectrum = floors.lines(settings.band, force), settings.load.spectrum
    load = None if spectrum is None else np.asarray(spectrum(lines.omega), dtype=float)
    resonances = find_resonances(lines, load, len(structure.mass) * structure.motion_count == 1)
    if force is not None and not any(one.residue for one in resonances.peaks):
        return _fit(floors, structure, settings, progress, None)
    resonances.require_any()
    progress("Fitting the model")
    found = update(resonances, structure, floors.sensors, settings.first_frequency)
    progress("Rebuilding the motion of every level")
    return found


def _weigh(outcome: Outcome, found: UpdatedModel, loaded: tuple[int, ...], scale: float) -> Outcome:
    """Test the masses against the force, by the size and sign of the response beside the model's."""
    mass, vectors = found.best.system.mass, found.best.system.vectors
    ratios, weights = [], []
    for mode, one in found.pairs.items():
        if one.residue is None:
            continue
        vector, (residue, error) = vectors[:, mode], one.residue
        lever = vector[np.array(loaded) - 1].sum()
        expected = one.shape @ vector[found.best.agreement.sensors.levels - 1] * lever
        ratios.append(expected / (residue * scale))
        weights.append(1 / (error**2 + (0.02 * (mode + 1) * np.abs(vector).max() / lever) ** 2))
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
