"""Find a first model and noise levels from the opening seconds of shaking, with no guess."""

from dataclasses import dataclass, replace
from typing import NamedTuple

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
from driftline.models.readout import Readout
from driftline.models.structure import TWIST
from driftline.signals.fourier import Spectra

_MOST_CYCLES = 40.0
_MOST_SURVEYED = 7


@dataclass(frozen=True, eq=False)
class TrackerStart:
    """The unknowns that fit the latest `length` samples, their first frequency (Hz), and the noise levels.

    `deviation` is the largest of those of the logs of the motions' first frequencies.
    """

    length: int
    point: Array
    frequency: float
    noise: WindowNoise
    deviation: float


def find_start(
    model: TrackedModel, samples: Array, dt: float, band: tuple[float, float]
) -> TrackerStart | None:
    """Return the model that `samples`, shape (time, channel), show beyond doubt, if there is one."""
    whole, present, _ = filled(samples, len(samples))
    sways = []
    for sway in range(model.sways):
        if (found := _first_frequency(model, whole, present & (model.sway_of == sway), dt, band)) is None:
            return None
        sways.append(found)
    frequencies, leads = np.array([one.frequency for one in sways]), [one.leads for one in sways]
    if not any(leads):
        return None
    everyone = Spectra(whole, dt).tapered()
    floor = np.quantile(everyone.power[everyone.between(0, max(one.highest for one in sways))], 0.2, axis=0)
    floor[~present] = floor[present].max()
    recent, noise = samples[-round(_MOST_CYCLES / (frequencies.min() * dt)) :], WindowNoise.first(floor)
    parameters = model.prior(frequencies.min())
    prior = Gaussian(parameters.mean, parameters.covariance())
    if model.structure.plan is None:
        values = sways[0].values
        point = prior.mean if values is None else np.append(values, np.zeros(len(present)))
        return _refine(model, recent, dt, band, frequencies[0], prior, point, noise)

    if len(recent) * dt * frequencies.min() < limit.SPATIAL_CYCLES[0]:
        return None
    if not _twists(model, filled(recent, len(recent))[0], present, dt, frequencies, floor):
        return None
    prior, point = _with_twist(model, recent, dt, band, frequencies, prior, noise)
    if (start := _refine(model, recent, dt, band, frequencies.max(), prior, point, noise)) is None:
        return None
    moved = np.exp(np.abs(model.frequencies(start.point)[0][:-1, 0] - np.log(frequencies)).max())
    if start.deviation >= limit.SPATIAL_FREQUENCY or moved >= limit.NEAR_SCAN:
        return None
    # Strong twist blurs a planar scan. Then only a close fit proves that the first modes were found.
    lasted = all(leads) and len(recent) * dt * start.frequency >= limit.SPATIAL_CYCLES[1]
    return start if lasted or start.noise.first_mode_misfit < limit.CLOSE else None


class _Sway(NamedTuple):
    """The best first frequency of a scan, Hz, and whether it `leads` its rivals beyond doubt.

    `highest` is the last frequency that was surveyed, and `values` are those of any rough planar fit.
    """

    frequency: float
    leads: bool
    highest: float
    values: Array | None


def _first_frequency(
    model: TrackedModel, whole: Array, chosen: Array, dt: float, band: tuple[float, float]
) -> _Sway | None:
    """Scan the `chosen` channels, which read one sway, as if the floors did not twist."""
    sensors, structure = model.sensors, replace(model.structure, plan=None)
    if not chosen[sensors.levels == 0].any() or not chosen[sensors.levels > 0].any():
        return None
    # A few sensors show the first frequency as well as many, and far sooner.
    order = np.flatnonzero(chosen)[np.argsort(sensors.levels[chosen], kind="stable")]
    few = np.unique(order[np.linspace(0, len(order) - 1, _MOST_SURVEYED).round().astype(int)])
    spectra, duration = Spectra(whole[:, few], dt), len(whole) * dt
    planar = Readout.at(sensors.levels, sensors.relative, sensors.integrations).only(few)
    try:
        survey = Survey.of(spectra, planar, (band[0], min(band[1], 0.4 / dt)))
    except AnalysisError:
        return None
    trials, scores = survey.scan(structure, 1 / duration, 1.2 * survey.frequency[-1])
    found = dips(scores)
    if trials[found[0]] * duration < limit.FEWEST_CYCLES:
        return None
    frequency, point, leads = float(trials[found[0]]), None, _leads([*scores[found], scores.max()])
    if not leads:
        # The scan knows only a uniform shear building. Rough fits of the whole model may tell more.
        models = [classical_model(structure, one, model.model.law) for one in trials[found[:2]]]
        fits = sorted((stage(survey, one, one.parameters.mean) for one in models), key=lambda one: one.score)
        frequency, *others = (float(one.model.modes(one.values).frequency[0]) for one in fits)
        rivals = [
            one.score
            for one, other in zip(fits[1:], others, strict=True)
            if abs(np.log(other / frequency)) > 0.25
        ]
        leads, point = _leads([fits[0].score, *rivals, scores.min() / 2]), fits[0].values

    # A steady tone, as from a machine, suits any model.
    power = np.abs(spectra.tapered(0.5).lines) ** 2
    below, near = (power[spectra.between(low * frequency, 1.7 * low * frequency)] for low in (0.4, 0.8))
    if np.all(below.max(axis=0, initial=0) < 1e-4 * near.max(axis=0, initial=0)):
        return None
    return _Sway(frequency, leads, survey.frequency[-1], point)


def _twists(model: TrackedModel, whole: Array, present: Array, dt: float, sways: Array, floor: Array) -> bool:
    """Return whether a floor twists from the first shaking on. Torsional stiffness is unknown until it does.

    `sways` are their first frequencies, Hz, and `floor` is each channel's noise power.
    """
    sensors, arms = model.sensors, model.sensors.weights[:, TWIST]
    kinds = np.column_stack([sensors.levels, model.sway_of, sensors.relative, sensors.integrations])
    usable = present & (sensors.levels > 0)
    paired = (kinds[:, None] == kinds).all(axis=2) & (arms[:, None] < arms) & np.outer(usable, usable)
    one, other = np.nonzero(paired)
    blocks = np.array_split(whole, max(int(len(whole) * dt * sways.min() / limit.FEWEST_CYCLES), 1))
    power = np.array([block[:, usable].var(axis=0) / floor[usable] for block in blocks]).sum(axis=1)
    spectra = Spectra(blocks[int(np.argmax(power >= limit.BEGUN * power.max()))], dt).tapered(0.5)
    lines = spectra.lines[spectra.between(0.5 * sways.min(), 3 * sways.max())]
    twist, sway = (np.abs(lines[:, one] + sign * lines[:, other]) ** 2 for sign in (-1, 1))
    least = limit.TWIST_OVER_NOISE * (floor[one] + floor[other]) + limit.LEAST_TWIST**2 * sway / 4
    return bool(np.any(twist > least))


def _with_twist(
    model: TrackedModel,
    samples: Array,
    dt: float,
    band: tuple[float, float],
    frequencies: Array,
    prior: Gaussian,
    noise: WindowNoise,
) -> tuple[Gaussian, Array]:
    """Return the prior moved to the sways' `frequencies` and to the twist that fits best, and that fit."""
    priors, known = [], prior.mean[model.motions].mean(axis=1)
    for ratio in limit.TWIST_RATIOS:
        wanted = 2 * np.log(np.append(frequencies, ratio * frequencies.mean()) / frequencies.min())
        mean = prior.mean.copy()
        mean[model.motions] += (known.min() + wanted - known)[:, None]
        priors.append(replace(prior, mean=mean))
    limits = band[0], min(band[1], max(2.5 * frequencies.max(), 2 * band[0]))
    segment = Segment(model, samples, dt, model.system(priors[1].mean), noise, limits)
    if not segment.usable:
        return priors[1], priors[1].mean
    fits = [(one, converge(segment, one, one.mean, 6, 0.02)[0]) for one in priors]
    prior, evidence = min(fits, key=lambda fit: fit[1].cost)
    return prior, evidence.point


def _leads(scores: list[float]) -> bool:
    return min(scores[1:]) - scores[0] >= limit.LEAD * scores[0]


def _refine(
    model: TrackedModel,
    samples: Array,
    dt: float,
    band: tuple[float, float],
    frequency: float,
    prior: Gaussian,
    point: Array,
    noise: WindowNoise,
) -> TrackerStart | None:
    """Fit the model and the noise levels in turn, over ever wider bands."""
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
    covariance = KalmanUpdate(prior, evidence, 1 / scale).belief.covariance
    deviation, sways = (
        np.sqrt((jacobian[:, 0] @ covariance * jacobian[:, 0]).sum(axis=1).max()),
        np.exp(logs[: model.sways, 0]),
    )
    sure = deviation < limit.LOOSEST_FREQUENCY and noise.first_mode_misfit < limit.WORST_MISFIT
    seen = (limit.FEWEST_CYCLES / (len(samples) * dt) <= sways) & (sways <= segment.omega[-1] / (2 * np.pi))
    return (
        TrackerStart(len(samples), point, float(sways.min()), noise, deviation)
        if sure and seen.all()
        else None
    )
