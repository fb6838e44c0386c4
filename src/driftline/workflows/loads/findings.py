"""From recovered histories to what is reported of them: the motion, peaks, spectrum and comparison."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft

from driftline._arrays import Array, frozen
from driftline.methods.loads.spectrum_fit import CrossPeriodogram
from driftline.methods.outcome import ModeEstimates, Motion, Uncertain
from driftline.models.system import System
from driftline.notices import Notice
from driftline.records.observations import Observations
from driftline.signals.fourier import taper
from driftline.workflows.loads.building import JobBuilding
from driftline.workflows.loads.result import ForceComparison, LoadSpectrum
from driftline.workflows.results.findings import describe, given_outcome, peaks_of
from driftline.workflows.results.schema import Analysis

_SPECTRUM_WIDTH = 0.04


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


def describe_loads(
    names: list[str],
    load: Uncertain,
    dt: float,
    band: tuple[float, float],
    error_spectrum: Array | None = None,
) -> dict[str, Any]:
    """Return the fields of a `LoadResult` that follow from histories of shape (time, column)."""
    peaks = peaks_of(Uncertain(load.value, np.nan_to_num(load.deviation)))
    return {
        "band": band,
        "peaks": dict(zip(names, peaks, strict=True)),
        "rms": dict(zip(names, load.value.std(axis=0).tolist(), strict=True)),
        "spectrum": _spectrum(load.value[:, :1], dt, error_spectrum),
        "loads": dict(zip(names, frozen(load.value).T, strict=True)),
        "loads_sd": dict(zip(names, frozen(load.deviation).T, strict=True)),
    }


def compare(
    column: str, recovered: Array, measured: Array, dt: float, band: tuple[float, float]
) -> ForceComparison | None:
    """Compare two histories within `band` (Hz). None if the measured one is empty or constant."""
    known = np.isfinite(measured)
    if not known.any() or not np.ptp(measured[known]):
        return None
    frequency = fft.rfftfreq(len(measured), dt)
    lines = fft.rfft([recovered, np.where(known, measured - measured[known].mean(), 0)])
    ours, theirs = fft.irfft(lines * ((frequency >= band[0]) & (frequency <= band[1])), len(measured))
    if not (ours[known].std() and theirs[known].std()):
        return None
    return ForceComparison(
        column=column,
        correlation=np.corrcoef(ours[known], theirs[known])[0, 1],
        error=(ours - theirs)[known].std() / theirs[known].std(),
        measured=frozen(np.where(known, theirs, np.nan)),
    )


def _spectrum(values: Array, dt: float, error_spectrum: Array | None) -> LoadSpectrum:
    window = taper(len(values), 0.05)
    lines = fft.rfft((values - values.mean()) * window, axis=0)[1:]
    binned = CrossPeriodogram.of(2 * np.pi * fft.rfftfreq(len(values), dt)[1:], lines, _SPECTRUM_WIDTH)
    frequency = binned.omega / (2 * np.pi)
    return LoadSpectrum(
        frequency=frequency.tolist(),
        density=(2 * dt / np.sum(window**2) * binned.products.real.ravel()).tolist(),
        error=None if error_spectrum is None else np.interp(frequency, *error_spectrum).tolist(),
    )
