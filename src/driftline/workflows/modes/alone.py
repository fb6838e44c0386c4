"""The modes of a building's records for `identify`, where no storey model fits them."""

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, NoModelError
from driftline.methods.ambient.updating import UpsideDownError
from driftline.methods.modal.excitation import Excitation
from driftline.methods.modal.survey import find_modes
from driftline.methods.outcome import Loading, Uncertain
from driftline.models.readout import Readout
from driftline.notices import Notice, Notices
from driftline.records.observations import Observations
from driftline.signals.fourier import Spectra, band_weights, to_samples
from driftline.signals.gaps import bridge
from driftline.workflows.job import Job
from driftline.workflows.job.layout import building_structure
from driftline.workflows.results.findings import peaks_of
from driftline.workflows.results.schema import Analysis, Estimate, Histories, Mode, SensorScore


def measured_modes(
    observations: Observations,
    positions: Array,
    band: tuple[float, float] | None = None,
    hint: float | None = None,
    excitation: Excitation | None = None,
) -> list[Mode]:
    """Return the modes of a building's ambient or earthquake records in one direction, or none.

    The shapes are drawn straight from sensor to sensor, at the levels `positions`. The other arguments are
    those of `find_modes`.
    """
    try:
        survey = find_modes(observations, band, hint, excitation)
    except AnalysisError:
        return []
    sensed, rank = np.unique(
        [observations.stations[i].position for i in survey.columns.response], return_inverse=True
    )
    modes = []
    for found in survey.modes:
        peak, shape = found.peak, np.bincount(rank, found.shape) / np.bincount(rank)
        shape = np.interp(positions, [0, *sensed], [0, *shape / shape[np.abs(shape).argmax()]])
        frequency, damping = map(Estimate.from_log, np.log([peak.frequency, peak.damping]), peak.deviation)
        modes.append(Mode(frequency=frequency, damping=damping, shape=shape.tolist()))
    return modes


def modes_alone(
    job: Job, observations: Observations, load: Loading, error: NoModelError
) -> tuple[Analysis, list[Notice]]:
    """Return the modes and the measured motion at the levels with sensors, and why that is all."""
    assert job.building is not None
    driven = load.kind == "mixed"
    fitted = [
        one.used and one.role == "fit" and (driven or one.position > 0) for one in observations.stations
    ]
    levels = np.array([one.position for one in observations.stations])
    positions, settings = np.unique([0, *levels[fitted]]), job.analysis
    modes = measured_modes(
        observations, positions, settings.band, settings.first_frequency, "mixed" if driven else "ambient"
    )
    if not modes:
        raise error
    band = settings.band or (modes[0].frequency.value / 2, 0.45 / observations.dt)
    means = (levels[:, None] == positions) * np.array(fitted)[:, None]
    motions = _motions(observations, means / means.sum(axis=0).clip(1), band)
    notices = Notices()
    if isinstance(error, UpsideDownError):
        names = [one.name for one, own in zip(observations.stations, fitted, strict=True) if own]
        notices.append(Notice("wrong-level", f"{error} Correct each 'level'.", tuple(names), "danger"))
    cause = "" if notices else f"{error} "
    notices.add(
        "no-model", f"{cause}No storeys were fitted: only the modes and the measured motion are given."
    )
    analysis = Analysis(
        structure="building",
        positions=positions.tolist(),
        heights=building_structure(job.building)[0].elevation[positions.astype(int)].tolist(),
        modes=modes,
        sensors=[SensorScore(**vars(one), error=None) for one in observations.stations],
        band=band,
        peak_acceleration=peaks_of(motions["acceleration"]),
        covariance=[],
        details={"Estimator": "Whittle's likelihood of the modes, with no model of the storeys"},
        histories=Histories(
            time=observations.time,
            measured=observations.values,
            modelled=np.full(observations.values.shape, np.nan),
            **{name: one.value for name, one in motions.items()},
            **{f"{name}_sd": one.deviation for name, one in motions.items()},
        ),
    )
    return analysis, notices


def _motions(observations: Observations, means: Array, band: tuple[float, float]) -> dict[str, Uncertain]:
    """Return the motion within `band` of the levels that `means` (station, level) average.

    Its error is that of white noise as strong as the quietest part of each record's spectrum.
    """
    spectra, count = (
        Spectra(bridge(observations.values), observations.dt).tapered(0.01),
        len(observations.values),
    )
    omega, integrations = 2 * np.pi * spectra.frequency, [one.integrations for one in observations.stations]
    sensors = Readout.at(np.zeros(len(integrations)), integrations=integrations)
    gain = band_weights(spectra.frequency, band)[:, None] / sensors.units(omega)
    noise = np.min([part.mean(axis=0) for part in np.array_split(spectra.power, 10)], axis=0)
    relative = means - means[:, :1]
    sums = {"acceleration": means, "displacement": relative, "drift": np.diff(relative, axis=1, prepend=0)}
    motions = {}
    for name, weights in sums.items():
        own = gain if name == "acceleration" else -gain / omega[:, None] ** 2
        deviation = np.sqrt(2 / count * (noise * np.sum(np.abs(own) ** 2, axis=0)) @ weights**2)
        motions[name] = Uncertain(
            to_samples(spectra.lines * own @ weights, count), np.tile(deviation, (count, 1))
        )
    return motions
