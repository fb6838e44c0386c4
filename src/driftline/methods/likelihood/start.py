"""Starting points found from the records alone: a scan for the first frequency, then growing bands."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.inference.optimiser import minimise
from driftline.inference.projection import project
from driftline.methods.likelihood.objective import Objective
from driftline.methods.likelihood.thresholds import INCOHERENT, LOST_SHAPE, SAME_START, WARM_SCORE
from driftline.models.model import Model, make_model
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.structure import TWIST, FloorPlan, Structure
from driftline.signals.coherence import FEWEST_LINES, RELATED, relatedness
from driftline.signals.fourier import NEIGHBOURS, Spectra, smooth

_SCAN_STEP = 0.02
_MOST_DIPS = 6
_LINES_AT_ONCE = 2048
# First frequencies of twist over those of sway, as buildings have them.
_TWIST_RATIOS = (0.75, 1.05, 1.45, 2.0)
# So far above its first frequency nothing reaches a structure's top, and further on a wave's decay overflows.
_HIGHEST_RATIO = 1000
# A site's travel time is sought between these multiples of a quarter of its first period, from frequencies up
# to so many times the inverse of that quarter.
_ARRIVALS, _ARRIVAL_BAND = (0.6, 3.0), 2.5
# A strong shallow reflection moves that peak, and the likelihood has other minima about so far apart.
_NEAR_ARRIVAL = (0.87, 1.0, 1.15)


@dataclass(frozen=True, eq=False)
class Survey:
    """The tapered lines that may be fitted, with weights that need no model."""

    sensors: Readout
    frequency: Array
    lines: Array
    variance: Array
    weight: Array
    coherent: bool

    @classmethod
    def of(
        cls, spectra: Spectra, sensors: Readout, band: tuple[float, float] | None, inputs: int = 1
    ) -> "Survey":
        """Weigh each line within `band` (Hz) by how closely the channels move together around it.

        The default band ends near the Nyquist frequency, or where a filter has emptied the records.
        """
        tapered = spectra.tapered()
        if band is None:
            alive = tapered.frequency[np.any(tapered.power > 1e-8 * tapered.power.max(axis=0), axis=1)]
            band = (0.0, min(0.45 / spectra.dt, 0.95 * alive[-1]))
        inside = tapered.between(*band)
        if inside.stop - inside.start < NEIGHBOURS:
            raise AnalysisError(
                f"The record is too short: {spectra.duration:.3g} s gives only "
                f"{max(inside.stop - inside.start, 0)} spectral lines from {band[0]:.3g} to {band[1]:.3g} "
                "Hz. Use a longer record or window, or a wider band."
            )
        loose = tapered.incoherence(inside, inputs)
        variance = tapered.power[inside] * (0.03 + loose[:, None])
        weight = (1 - loose / INCOHERENT).clip(0)
        least = max(3, 0.002 * len(weight))
        coherent = bool(weight.sum() >= 2 * least)
        # In a short record neighbouring lines belong to different modes, and signal shows only by its size.
        above_floor = tapered.power[inside] / np.quantile(tapered.power, 0.1, axis=0)
        weight = np.maximum(weight, 0.2 * (above_floor.min(axis=1) > 15))
        if weight.sum() < least:
            raise AnalysisError(
                "The records hold no signal that the sensors share, only noise. Use a window with shaking, "
                "and check that the channels come from the same structure and the same event."
            )
        return cls(sensors, tapered.frequency[inside], tapered.lines[inside], variance, weight, coherent)

    def along(self, axis: int) -> "Survey":
        """Return the survey of the sensors along one axis, as if the floors did not twist."""
        own = self.sensors.weights[:, axis] != 0
        sensors = self.sensors.only(own)
        planar = Readout.at(sensors.levels, sensors.relative, sensors.integrations)
        return replace(self, sensors=planar, lines=self.lines[:, own], variance=self.variance[:, own])

    def objective(self, model: Model, highest: float) -> Objective:
        """Return the likelihood of the lines up to `highest` Hz that hold any signal."""
        keep = np.flatnonzero((self.frequency <= highest) & (self.weight > 0))
        omega = 2 * np.pi * self.frequency[keep]
        return Objective(model, self.sensors, omega, self.lines[keep], self.variance[keep], self.weight[keep])

    def score(self, model: Model, values: Array, highest: float = np.inf) -> float:
        """Return the mean of log(1 + unexplained share / 0.05), with every octave counting about the same."""
        whole, total, weights = self.objective(model, highest), 0.0, 0.0
        for first in range(0, len(whole.omega), _LINES_AT_ONCE):
            objective = whole.thinned(slice(first, first + _LINES_AT_ONCE), 1.0)
            residual = project(*objective.terms(values), objective.variance).residual
            power = (np.abs(objective.lines) ** 2 / objective.variance).sum(axis=1)
            weight = objective.weight * self._octave_weight(objective.omega / (2 * np.pi))
            total += weight @ _badness((np.abs(residual) ** 2).sum(axis=1) / power)
            weights += weight.sum()
        return float(np.divide(total, weights))

    def scan(self, structure: Structure, lowest: float, highest: float) -> tuple[Array, Array]:
        """Return trial first frequencies (Hz), and the best `score` of a typical model stretched to each."""
        number = np.round(np.log(self.frequency / lowest) / _SCAN_STEP).astype(int)
        starts = np.flatnonzero(np.diff(number, prepend=number[0] - 1))
        whitened = self.lines / np.sqrt(self.variance)
        whitened /= np.linalg.norm(whitened, axis=1, keepdims=True).clip(1e-300)
        blocks = np.split(whitened, starts[1:])
        moments = np.array([block.T @ block.conj() / len(block) for block in blocks])
        weight = np.add.reduceat(self.weight * self._octave_weight(self.frequency), starts)
        scale = np.add.reduceat(np.log(self.variance), starts) / np.diff(starts, append=len(number))[:, None]
        scale = np.exp(-0.5 * scale) * self.sensors.units(2 * np.pi * self.frequency[starts])

        trials = np.arange(int(np.log(highest / lowest) / _SCAN_STEP) + 1)
        offsets = np.arange(number[0] - trials[-1], number[-1] + 1)
        model, ratios = make_model(structure.freed(), 1.0), np.exp(_SCAN_STEP * offsets)
        moments = (moments * scale[:, :, None].conj() * scale[:, None]).reshape(len(scale), -1)
        chosen = number[starts] - trials[:, None] - offsets[0], np.arange(len(starts))
        rows, scores = self.sensors.rows(model.dofs), []
        for values, reference in model.typical():
            omega = reference * ratios.clip(max=_HIGHEST_RATIO)
            motion = model.system(values).transfer(rows, omega)[:, :, 0].copy()
            motion /= np.abs(motion).max(axis=1, keepdims=True).clip(1e-300)
            # For every ratio and band at once: u* moments u / u* u, with u = motion scale.
            pairs = (motion[:, :, None] * motion[:, None].conj()).reshape(len(motion), -1)
            sizes = np.abs(motion) ** 2 @ np.abs(scale.T) ** 2
            explained = pairs.view(float) @ moments.view(float).T / sizes.clip(1e-300)
            scores.append(_badness(1 - explained[chosen]) @ weight)
        return lowest * np.exp(_SCAN_STEP * trials), np.min(scores, axis=0) / max(weight.sum(), 1e-300)

    def _octave_weight(self, frequency: Array) -> Array:
        return 1 / (frequency + 12 * (self.frequency[1] - self.frequency[0]))


@dataclass(frozen=True, eq=False)
class Start:
    """A rough fit."""

    model: Model
    values: Array
    score: float


def _badness(unexplained: Array) -> Array:
    return np.log1p(unexplained.clip(0) / 0.05)


def stage_prior(model: Model) -> Parameters:
    """Return the prior of a rough fit: the job's masses, and damping that is nearly the same throughout."""
    dashpots = model.structure.damping_model == "storey"
    return model.parameters.resized({"mass": 1e-3, "damping": 1.0 if dashpots else 0.1})


def stage(
    survey: Survey,
    model: Model,
    values: Array,
    prior: Parameters | None = None,
    until: float = np.inf,
    lowest: float = 0.0,
) -> Start:
    """Fit ever wider bands, each from the answer of the one before, with ends from `lowest` to `until` Hz."""
    *_, values = _growing(survey, model, values, prior or stage_prior(model), until, lowest)
    return Start(model, values, survey.score(model, values, until))


def _growing(
    survey: Survey, model: Model, values: Array, prior: Parameters, until: float = np.inf, lowest: float = 0.0
) -> Iterator[Array]:
    """Yield the values after each band of a `stage`."""
    highest, fitted = max(2 * model.reference / (2 * np.pi), lowest), 0
    while True:
        limit = min(model.highest_frequency(values), survey.frequency[-1], until)
        objective = survey.objective(model, min(highest, limit))
        if len(objective.omega) not in (0, fitted):
            # Each mode counts as a few loose measurements, so that only broad features steer the stage.
            fitted = len(objective.omega)
            per_mode = fitted / max(objective.omega[-1] / (2 * model.reference), 1)
            stride = max(int(per_mode / 40), 1)
            loose = objective.thinned(slice(None, None, stride), max(per_mode / stride / 20, 1))
            values = minimise(loose, prior, values, 10, 0.05).values
        yield values
        if highest >= limit:
            return
        highest *= 1.7


def scanned_start(survey: Survey, structure: Structure, duration: float) -> Start:
    """Return the best rough fit from the first frequencies that score best."""
    lowest, highest = max(1 / duration, 0.1 * survey.frequency[0]), 1.5 * survey.frequency[-1]
    trials, scores = survey.scan(structure, lowest, highest)
    usual, starts = np.median(scores), list[Start]()
    for number, dip in enumerate(dips(scores)[:_MOST_DIPS]):
        is_deep = number < 3 and scores[dip] <= scores.min() + 0.4 * (usual - scores.min())
        if not is_deep and (structure.sublayers or min(one.score for one in starts) <= usual / 2):
            continue
        model = make_model(structure, trials[dip])
        start = stage(survey, model, model.parameters.mean)
        # A shallow dip is tried until a fit halves the score of a wrong frequency, and counts if it does.
        starts += [start] * bool(is_deep or start.score <= usual / 2)
        if structure.sublayers and start.score > LOST_SHAPE * scores[dip]:
            shape = min((one for one, _ in model.typical()), key=lambda one: survey.score(model, one))
            starts.append(stage(survey, model, shape, lowest=np.inf))
    return min(starts, key=lambda start: start.score)


def warm_start(survey: Survey, structure: Structure, duration: float) -> list[Start]:
    """Return the rough fit from the job's values, if it gives any and they lead as far as the scan does."""
    if structure.guess is None or structure.plan is not None:
        return []
    model = make_model(structure, None)
    start = stage(survey, model, model.parameters.mean)
    return [start] if start.score <= WARM_SCORE * scanned_start(survey, structure, duration).score else []


def dips(scores: Array) -> Array:
    """Return the minima of a scan that are more than a quarter apart in frequency, the lowest first."""
    found = np.flatnonzero(scores <= ndimage.minimum_filter1d(scores, 25, mode="nearest"))
    return found[np.argsort(scores[found], kind="stable")]


def find_starts(survey: Survey, structure: Structure, duration: float) -> list[Start]:
    """Return distinct rough fits, the best first.

    They come from the scan, and from priors with randomly moved centres, which lead to the other stiffness
    profiles that few sensors can hardly tell apart.
    """
    if structure.plan is not None:
        return _spatial_starts(survey, structure, structure.plan, duration)
    best = scanned_start(survey, structure, duration)
    if structure.sublayers:
        return distinct([best, *_arrival_starts(survey, best)])
    model = make_model(structure, best.model.modes(best.values).frequency[0])
    prior = stage_prior(model)
    stiffness, factor = prior.where("stiffness"), np.linalg.cholesky(prior.covariance("stiffness"))
    random = np.random.default_rng(0)
    starts, draw = [best], np.zeros(len(stiffness))
    passed: dict[int, list[Array]] = {}
    for number in range(11 if len(survey.sensors.levels) == 2 else 5):
        if number:
            draw = factor @ random.standard_normal(len(draw)) if number % 2 else -draw
        centre = prior.mean.copy()
        centre[stiffness] += draw - draw.sum() / max(len(draw), 1)
        for band, values in enumerate(_growing(survey, model, centre, replace(prior, mean=centre))):
            if any(_alike(model, values, other, SAME_START / 2) for other in passed.setdefault(band, [])):
                break
            passed[band].append(values)
        else:
            starts.append(Start(model, values, survey.score(model, values)))
    return distinct(starts)


def _arrival_starts(survey: Survey, scanned: Start) -> list[Start]:
    """Return rough fits of a site that keep to a travel time until they have reached their whole band.

    The first frequency does not give that time, which is up to twice its quarter period where Vs grows with
    depth. So these take the strongest peaks of the deepest record deconvolved by the highest.
    """
    sensors, structure = survey.sensors, scanned.model.structure
    absolute = np.flatnonzero(sensors.relative == 0)
    low, high = absolute[np.argsort(sensors.levels[absolute])[[0, -1]]]
    quarter = 0.25 / scanned.model.modes(scanned.values).frequency[0]
    inside = survey.frequency < _ARRIVAL_BAND / quarter
    omega = 2 * np.pi * survey.frequency[inside]
    lines = survey.lines[inside] / sensors.units(omega)
    lines = lines / np.sqrt(smooth(np.abs(lines) ** 2))
    phasors = survey.weight[inside] * lines[:, low] * lines[:, high].conj()
    times = quarter * np.exp(np.arange(np.log(_ARRIVALS[0]), np.log(_ARRIVALS[1]), _SCAN_STEP / 2))
    span = np.ptp(structure.elevation[sensors.levels[[low, high]]]) / structure.elevation[-1]
    waves = np.array([(phasors @ np.exp(-1j * omega * span * time)).real for time in times])
    starts = []
    first, *others = dips(-waves)[:2]
    rivals = [times[one] for one in others if waves[one] > 0.6 * waves[first]]
    for time in (*times[first] * np.array(_NEAR_ARRIVAL), *rivals):
        model = make_model(replace(structure, vs_uncertainty=None), 0.25 / quarter)
        prior, stiffness = stage_prior(model), model.parameters.where("stiffness")
        centre, layers = prior.mean.copy(), model.log_value(prior.mean)
        centre[stiffness] += np.log(structure.lengths @ np.exp(-layers) / time)
        # Only the level that the layers share is held; they may still differ.
        shares = structure.lengths * np.exp(-layers) @ model.spread
        total, linked = prior.covariance("stiffness"), prior.linked["stiffness"]
        linked = linked - (1 - 1e-4) * np.outer(total @ shares, total @ shares) / (
            shares @ total @ shares + 1e-300
        )
        values = stage(
            survey, model, centre, replace(prior, mean=centre, linked={"stiffness": linked})
        ).values
        model = make_model(structure, 0.25 / quarter)
        starts.append(stage(survey, model, values, lowest=np.inf))
    return starts


def with_shown_inputs(structure: Structure, spectra: Spectra, sensors: Readout) -> Structure:
    """Return the structure on a base that does not twist, unless the floors share the twist measured there.

    An input that is only noise would pass for information on the twisting modes.
    """
    plan = structure.plan
    if plan is None or TWIST not in plan.inputs:
        return structure
    lines, motions = spectra.tapered().lines / sensors.units(2 * np.pi * spectra.frequency), []
    # Lines beyond nearly all of the energy hold noise, which would dilute the test.
    energy = np.cumsum(np.sum(np.abs(lines) ** 2, axis=1))
    lines = lines[: max(np.searchsorted(energy, 0.95 * energy[-1]), FEWEST_LINES)]
    for level in np.unique(sensors.levels):
        own = (sensors.levels == level) & (sensors.relative == 0)
        weights = sensors.weights[own][:, plan.motions]
        if own.any() and np.linalg.matrix_rank(weights) > np.linalg.matrix_rank(weights[:, :-1]):
            motions.append(lines[:, own] @ np.linalg.pinv(weights).T)
    if len(motions) > 1 and relatedness(motions[0][:, -1], motions[-1][:, -1], motions[0][:, :-1]) < RELATED:
        return replace(structure, plan=replace(plan, inputs=plan.inputs[:-1]))
    return structure


def _spatial_starts(survey: Survey, structure: Structure, plan: FloorPlan, duration: float) -> list[Start]:
    """Return the rough fit from each sway's own first frequency, and the best of several for twist."""
    planar = replace(structure, plan=None)
    sways = [scanned_start(survey.along(axis), planar, duration) for axis in plan.motions[:-1]]
    frequencies = np.array([one.model.modes(one.values).frequency[0] for one in sways])
    squares = np.append(frequencies**2, np.mean(frequencies**2))[:, None]
    model = make_model(replace(structure, plan=replace(plan, factors=squares)), frequencies.min())
    prior, starts = stage_prior(model), []
    for ratio in _TWIST_RATIOS:
        centre = prior.mean.copy()
        centre[prior.where("stiffness")[-len(structure.mass) :]] += 2 * np.log(ratio)
        starts.append(stage(survey, model, centre, replace(prior, mean=centre), 2.5 * frequencies.max()))
    # The first modes alone choose: higher up, a real building's misfit outweighs a weak twisting mode.
    return [stage(survey, model, min(starts, key=lambda start: start.score).values)]


def distinct(starts: list[Start]) -> list[Start]:
    """Return the starts, the best first, less any that is like a better one."""
    kept: list[Start] = []
    for start in sorted(starts, key=lambda start: start.score):
        if not any(_alike(start.model, start.values, other.values, SAME_START) for other in kept):
            kept.append(start)
    return kept


def _alike(model: Model, values: Array, other: Array, reach: float) -> bool:
    return bool(np.abs(values - other)[model.parameters.where("stiffness")].max(initial=0) <= reach)
