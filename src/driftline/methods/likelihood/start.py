"""Starting points found from the records alone: a scan for the first frequency, then growing bands."""

from dataclasses import dataclass, replace

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.inference.optimiser import minimise
from driftline.inference.prior import Prior
from driftline.methods.likelihood.families import Family, make_family
from driftline.methods.likelihood.objective import Objective, project
from driftline.methods.readout import Readout
from driftline.methods.structure import Structure
from driftline.signals.fourier import NEIGHBOURS, Spectra

_SCAN_STEP = 0.02
_MOST_MODES = 25
# So far above its first frequency nothing reaches a structure's top, and further on a wave's decay overflows.
_HIGHEST_RATIO = 1000


@dataclass(frozen=True, eq=False)
class Survey:
    """The tapered lines that may be fitted, with weights that need no model."""

    sensors: Readout
    frequency: Array
    lines: Array
    variance: Array
    trust: Array
    coherent: bool

    @classmethod
    def of(cls, spectra: Spectra, sensors: Readout, band: tuple[float, float] | None) -> "Survey":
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
                f"The record is too short: {len(spectra.samples) * spectra.dt:.3g} s gives only "
                f"{max(inside.stop - inside.start, 0)} spectral lines from {band[0]:.3g} to {band[1]:.3g} "
                "Hz. Use a longer record or window, or a wider band."
            )
        loose = tapered.incoherence(inside)
        variance = tapered.power[inside] * (0.03 + loose[:, None])
        trust = (1 - loose / 0.7).clip(0)
        least = max(3, 0.002 * len(trust))
        coherent = bool(trust.sum() >= 2 * least)
        # In a short record neighbouring lines belong to different modes, and signal shows only by its size.
        above_floor = tapered.power[inside] / np.quantile(tapered.power, 0.1, axis=0)
        trust = np.maximum(trust, 0.2 * (above_floor.min(axis=1) > 15))
        if trust.sum() < least:
            raise AnalysisError(
                "The records hold no signal that the sensors share, only noise. Use a window with shaking, "
                "and check that the channels come from the same structure and the same event."
            )
        return cls(sensors, tapered.frequency[inside], tapered.lines[inside], variance, trust, coherent)

    def objective(self, family: Family, highest: float) -> Objective:
        """Return the likelihood of the lines up to `highest` Hz that hold any signal."""
        keep = np.flatnonzero((self.frequency <= highest) & (self.trust > 0))
        omega = 2 * np.pi * self.frequency[keep]
        return Objective(family, self.sensors, omega, self.lines[keep], self.variance[keep], self.trust[keep])

    def score(self, family: Family, values: Array) -> float:
        """Return how badly a model fits, from 0 up, with every octave counting about the same."""
        objective = self.objective(family, np.inf)
        residual = project(*objective.model(values), objective.variance)[2]
        total = (np.abs(objective.lines) ** 2 / objective.variance).sum(axis=1)
        weight = objective.trust * self._octave_weight(objective.omega / (2 * np.pi))
        return float(weight @ _badness((np.abs(residual) ** 2).sum(axis=1) / total) / weight.sum())

    def scan(self, structure: Structure, lowest: float, highest: float) -> tuple[Array, Array]:
        """Return trial first frequencies (Hz), and the `score` of the prior's model stretched to each."""
        number = np.round(np.log(self.frequency / lowest) / _SCAN_STEP).astype(int)
        starts = np.flatnonzero(np.diff(number, prepend=number[0] - 1))
        whitened = self.lines / np.sqrt(self.variance)
        whitened /= np.linalg.norm(whitened, axis=1, keepdims=True).clip(1e-300)
        blocks = np.split(whitened, starts[1:])
        moments = np.array([block.T @ block.conj() / len(block) for block in blocks])
        weight = np.add.reduceat(self.trust * self._octave_weight(self.frequency), starts)
        scale = np.add.reduceat(np.log(self.variance), starts) / np.diff(starts, append=len(number))[:, None]
        scale = np.exp(-0.5 * scale) * self.sensors.units(2 * np.pi * self.frequency[starts])

        trials = np.arange(int(np.log(highest / lowest) / _SCAN_STEP) + 1)
        offsets = np.arange(number[0] - trials[-1], number[-1] + 1)
        free = np.arange(len(structure.unknown))
        family = make_family(
            replace(structure, unknown=free, bounds=np.tile([0, np.inf], (len(free), 1))), 1.0
        )
        transfer = family.transfer(family.prior.mean, self.sensors.levels)
        ratios = np.exp(_SCAN_STEP * offsets).clip(max=_HIGHEST_RATIO)
        motion = transfer(2 * np.pi * ratios)[0] - self.sensors.relative
        scores = np.empty(len(trials))
        for trial in trials:
            unit = motion[number[starts] - trial - offsets[0]] * scale
            unit /= np.linalg.norm(unit, axis=1, keepdims=True).clip(1e-300)
            explained = np.einsum("li,lij,lj->l", unit.conj(), moments, unit).real
            scores[trial] = weight @ _badness(1 - explained)
        return lowest * np.exp(_SCAN_STEP * trials), scores / max(weight.sum(), 1e-300)

    def _octave_weight(self, frequency: Array) -> Array:
        return 1 / (frequency + 12 * (self.frequency[1] - self.frequency[0]))


@dataclass(frozen=True, eq=False)
class Start:
    """A rough fit."""

    family: Family
    values: Array
    score: float


def _badness(unexplained: Array) -> Array:
    return np.log1p(unexplained.clip(0) / 0.05)


def highest_frequency(family: Family, values: Array) -> float:
    """Return the frequency (Hz) above which the model has nothing to say."""
    structure, frequency = family.structure, family.modes(values).frequency
    if structure.model == "wave":
        return float(frequency[min(max(len(structure.unknown), 3), _MOST_MODES)])
    return float(max(1.3 * frequency[:_MOST_MODES][-1], 3 * frequency[0]))


def stage_prior(family: Family) -> Prior:
    dashpots = family.structure.damping_model == "storey"
    return family.prior.resized({"mass": 1e-3, "damping": 1.0 if dashpots else 0.1})


def stage(survey: Survey, family: Family, prior: Prior, values: Array) -> Array:
    """Fit ever wider bands, each from the answer of the one before."""
    highest = 2 * family.reference / (2 * np.pi)
    while True:
        limit = min(highest_frequency(family, values), survey.frequency[-1])
        objective = survey.objective(family, min(highest, limit))
        if len(objective.omega):
            # Each mode counts as a few loose measurements, so that only broad features steer the stage.
            per_mode = len(objective.omega) / max(objective.omega[-1] / (2 * family.reference), 1)
            stride = max(int(per_mode / 40), 1)
            loose = objective.thinned(stride, max(per_mode / stride / 20, 1))
            values = minimise(loose, prior, values, 10, 0.05)[0]
        if highest >= limit:
            return values
        highest *= 1.7


def find_starts(survey: Survey, structure: Structure, duration: float) -> list[Start]:
    """Return distinct rough fits, the best first.

    They come from the best few first frequencies, and from priors with randomly moved centres,
    which lead to the other stiffness profiles that few sensors can hardly tell apart.
    """
    lowest, highest = max(1 / duration, 0.1 * survey.frequency[0]), 1.5 * survey.frequency[-1]
    trials, scores = survey.scan(structure, lowest, highest)
    padded = np.pad(scores, 12, constant_values=np.inf)
    dips = np.flatnonzero(scores <= np.lib.stride_tricks.sliding_window_view(padded, 25).min(axis=1))
    dips = dips[np.argsort(scores[dips], kind="stable")][:3]
    starts = []
    for dip in dips[scores[dips] <= scores.min() + 0.4 * (np.median(scores) - scores.min())]:
        family = make_family(structure, trials[dip])
        values = stage(survey, family, stage_prior(family), family.prior.mean)
        starts.append(Start(family, values, survey.score(family, values)))
    best = min(starts, key=lambda start: start.score)

    family = make_family(structure, best.family.modes(best.values).frequency[0])
    prior = stage_prior(family)
    count = len(prior.shared)
    factor = np.linalg.cholesky(prior.linked_covariance())
    random = np.random.default_rng(0)
    starts, draw = [], np.zeros(count)
    for number in range(11 if len(survey.sensors.levels) == 2 else 5):
        if number:
            draw = factor @ random.standard_normal(count) if number % 2 else -draw
        centre = prior.mean.copy()
        centre[:count] += draw - draw.sum() / max(count, 1)
        values = stage(survey, family, replace(prior, mean=centre), centre)
        starts.append(Start(family, values, survey.score(family, values)))
    distinct: list[Start] = []
    for start in sorted([best, *starts], key=lambda start: start.score):
        if all(np.abs(start.values - other.values)[:count].max(initial=0) > 0.1 for other in distinct):
            distinct.append(start)
    return distinct
