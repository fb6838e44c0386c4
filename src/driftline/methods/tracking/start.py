"""Find a first model and noise levels from the opening seconds of shaking, with no guess."""

from dataclasses import dataclass

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.likelihood.start import Survey, dips, stage
from driftline.methods.tracking import thresholds as limit
from driftline.methods.tracking.gaussian import Gaussian, KalmanUpdate, converge
from driftline.methods.tracking.model import TrackedModel
from driftline.methods.tracking.noise import WindowNoise
from driftline.methods.tracking.segment import Segment, filled
from driftline.models.classical import classical_model
from driftline.signals.fourier import Spectra

_MOST_CYCLES = 40.0
_MOST_SURVEYED = 7


@dataclass(frozen=True, eq=False)
class TrackerStart:
    """The unknowns that fit the latest `length` samples, their first frequency (Hz), and the noise levels."""

    length: int
    point: Array
    frequency: float
    noise: WindowNoise


def find_start(
    model: TrackedModel, samples: Array, dt: float, band: tuple[float, float]
) -> TrackerStart | None:
    """Return the model that `samples`, shape (time, channel), show beyond doubt, if there is one."""
    whole, present, _ = filled(samples, len(samples))
    if not present[model.sensors.levels == 0].any() or not present[model.sensors.levels > 0].any():
        return None
    # A few sensors show the first frequency as well as many, and far sooner.
    order = np.flatnonzero(present)[np.argsort(model.sensors.levels[present], kind="stable")]
    few = np.unique(order[np.linspace(0, len(order) - 1, _MOST_SURVEYED).round().astype(int)])
    spectra, duration = Spectra(whole[:, few], dt), len(samples) * dt
    try:
        survey = Survey.of(spectra, model.sensors.only(few), (band[0], min(band[1], 0.4 / dt)))
    except AnalysisError:
        return None
    trials, scores = survey.scan(model.structure, 1 / duration, 1.2 * survey.frequency[-1])
    found = dips(scores)
    if trials[found[0]] * duration < limit.FEWEST_CYCLES:
        return None
    frequency, point = float(trials[found[0]]), None
    if not _leads([*scores[found], scores.max()]):
        # The scan knows only a uniform shear building. Rough fits of the whole model may tell more.
        models = [classical_model(model.structure, one, model.model.law) for one in trials[found[:2]]]
        fits = sorted((stage(survey, one, one.parameters.mean) for one in models), key=lambda one: one.score)
        frequency, *others = (float(one.model.modes(one.values).frequency[0]) for one in fits)
        rivals = [
            one.score
            for one, other in zip(fits[1:], others, strict=True)
            if abs(np.log(other / frequency)) > 0.25
        ]
        if not _leads([fits[0].score, *rivals, scores.min() / 2]):
            return None
        point = np.append(fits[0].values, np.zeros(len(model.rows)))

    # A steady tone, as from a machine, suits any model.
    power = np.abs(spectra.tapered(0.5).lines) ** 2
    below, near = (power[spectra.between(low * frequency, 1.7 * low * frequency)] for low in (0.4, 0.8))
    if np.all(below.max(axis=0, initial=0) < 1e-4 * near.max(axis=0, initial=0)):
        return None

    everyone = Spectra(whole, dt).tapered()
    floor = np.quantile(everyone.power[everyone.between(0, survey.frequency[-1])], 0.2, axis=0)
    floor[~present] = floor[present].max()
    recent = samples[-round(_MOST_CYCLES / (frequency * dt)) :]
    return _refine(model, recent, dt, band, frequency, point, WindowNoise.first(floor))


def _leads(scores: list[float]) -> bool:
    return min(scores[1:]) - scores[0] >= limit.LEAD * scores[0]


def _refine(
    model: TrackedModel,
    samples: Array,
    dt: float,
    band: tuple[float, float],
    frequency: float,
    point: Array | None,
    noise: WindowNoise,
) -> TrackerStart | None:
    """Fit the model and the noise levels in turn, over ever wider bands."""
    parameters = model.prior(frequency)
    prior = Gaussian(parameters.mean, parameters.covariance())
    point = prior.mean if point is None else point
    for reach in (2, 2, 2, 4, 4, 8, 8, *[np.inf] * 3):
        limits = band[0], min(band[1], max(reach * frequency, 2 * band[0]))
        segment = Segment(model, samples, dt, model.system(point), noise, limits)
        if segment.usable:
            evidence, scale = converge(segment, prior, point, 4, 0.02)
            point, noise = evidence.point, segment.learn(evidence, 1.0)
            if not segment.worth(evidence):
                return None
    if not segment.usable:
        return None
    logs, jacobian = model.frequencies(point)
    deviation = np.sqrt(
        jacobian[0] @ KalmanUpdate(prior, evidence, 1 / scale).belief.covariance @ jacobian[0]
    )
    frequency = float(np.exp(logs[0]))
    sure = deviation < limit.LOOSEST_FREQUENCY and noise.first_mode_misfit < limit.WORST_MISFIT
    seen = limit.FEWEST_CYCLES / (len(samples) * dt) <= frequency <= segment.omega[-1] / (2 * np.pi)
    return TrackerStart(len(samples), point, frequency, noise) if sure and seen else None
