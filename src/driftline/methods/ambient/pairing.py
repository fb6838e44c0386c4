"""Which peak is which mode?

A mode may be missed, and a peak may come from a machine, the load or twisting. Each way of reading the peaks
is a *pairing*. Its probability is the evidence of the building that fits its pairs, times the chances of its
missed modes and of its stray peaks. A stray peak is the less likely the more energy it holds.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import special

from driftline._arrays import Array
from driftline.inference.optimiser import minimise
from driftline.inference.posterior import Posterior
from driftline.methods.ambient import thresholds as limit
from driftline.methods.ambient.agreement import Agreement, Target, mode_spacing, undamped_model
from driftline.methods.ambient.first_modes import first_modes
from driftline.methods.modal.lines import Lines
from driftline.methods.modal.separation import log_hint
from driftline.models.parameters import Parameters
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.models.system import System

_SEARCH_MISFIT = 0.5
_BEAM = 6
_LOWEST_PEAKS = 6
_MISSED_FIRST, _MISSED = 0.03, 0.25
# Stray peaks to be expected per unit of log frequency and of log damping.
_STRAY_RATE = 0.2 / 6
_LIKENESS = np.array([0.0, 0.01, 0.03, 0.1, 0.3])


@dataclass(frozen=True, eq=False)
class Records:
    """What every pairing shares: the `lines`, and any `hint` of the first frequency, Hz."""

    lines: Lines
    hint: float | None


@dataclass(frozen=True, eq=False)
class Pairing:
    """A building fitted to some of the `peaks`."""

    records: Records
    peaks: tuple[Target, ...]
    agreement: Agreement
    posterior: Posterior

    @classmethod
    def fit(
        cls,
        records: Records,
        peaks: tuple[Target, ...],
        agreement: Agreement,
        prior: Parameters,
        start: Array,
    ) -> Self:
        """Fit the building from the unknowns `start`."""
        posterior = minimise(agreement, prior, start, 12, 0.03)
        fitted = agreement.renumbered(posterior.values)
        if fitted.modes != agreement.modes:
            posterior = replace(posterior, normal=fitted.normal(posterior.values))
        return cls(records, peaks, fitted, posterior)

    def refit(self, agreement: Agreement | None = None, prior: Parameters | None = None) -> Self:
        """Fit again from the present unknowns."""
        return self.fit(
            self.records, self.peaks, agreement or self.agreement, prior or self.posterior.prior, self.values
        )

    @property
    def values(self) -> Array:
        """The most probable unknowns."""
        return self.posterior.values

    @property
    def system(self) -> System:
        """The building with those unknowns."""
        return self.agreement.model.system(self.values)

    @property
    def omega(self) -> Array:
        """The frequency of each mode, rad/s: that of its peak if it has one, and else the model's."""
        omega = self.system.omega.copy()
        omega[list(self.agreement.modes)] = [one.identified.peak.omega for one in self.agreement.targets]
        return omega

    @property
    def strays(self) -> list[Target]:
        """The peaks that are not taken for modes."""
        return [target for target in self.peaks if target not in self.agreement.targets]

    @cached_property
    def score(self) -> float:
        """The log probability, up to a constant."""
        agreement, natural, score = self.agreement, self.system.omega, self._as_modes
        paired, shapes = (
            [target.identified.peak for target in agreement.targets],
            agreement.shapes(self.values),
        )
        for target in self.strays:
            stray = target.identified.peak
            nearest = np.argsort(np.abs(np.log(natural / stray.omega)))[: 2 * agreement.motions]
            trial = replace(agreement, targets=(target,) * len(nearest), modes=tuple(nearest))
            score += _log_stray(target, zip(shapes.T[nearest], trial.variance[:, 1:], strict=True))
            beside = paired[int(np.argmin([abs(np.log(peak.omega / stray.omega)) for peak in paired]))]
            score -= limit.STRAY_ENERGY * np.log1p(stray.energy / beside.energy)
        return float(score + log_hint(self.omega[0] / (2 * np.pi), self.records.hint))

    @property
    def log_odds(self) -> float:
        """Of the paired peaks being these modes, against their being stray too."""
        as_strays = sum(_log_stray(target, ()) for target in self.agreement.targets)
        return self._as_modes - as_strays - np.log(_MISSED_FIRST)

    @cached_property
    def _as_modes(self) -> float:
        """The part of `score` that comes from the pairs and the missed modes."""
        agreement, lines, natural = self.agreement, self.records.lines, self.system.omega
        score = self.posterior.evidence
        score += sum(one.identified.peak.log_plausibility + np.log(1 - _MISSED) for one in agreement.targets)
        for mode in set(range(max(agreement.modes))) - set(agreement.modes):
            line = int(np.searchsorted(lines.omega, natural[mode]))
            hidden = line < 30 or not lines.usable[line - 1 : line + 1].all()
            score += np.log(0.5 if hidden else _MISSED if mode else _MISSED_FIRST)
        return float(score)


def search(
    records: Records, peaks: tuple[Target, ...], structure: Structure, sensors: Readout
) -> list[Pairing]:
    """Return the likely pairings, the best first, by a beam search from the lowest peak up.

    The building may depart widely from the ideal one here, so that no fair pairing is lost.
    """
    if structure.plan is not None:
        return _search_in_plan(records, peaks, structure, sensors)
    beam: list[Pairing] = []
    unit = undamped_model(structure, 1.0)
    ratios = unit.system(unit.parameters.mean).omega
    for number, target in enumerate(peaks):
        seen = peaks[: number + 1]
        grown = [replace(pairing, peaks=seen) for pairing in beam]
        grown += [longer for pairing in grown for longer in _extensions(pairing, target)]
        for mode in range(min(len(ratios), 4) if number < _LOWEST_PEAKS else 0):
            model = undamped_model(structure, target.identified.peak.frequency * ratios[0] / ratios[mode])
            agreement = Agreement(model, mode_spacing(model), sensors, (target,), (mode,), _SEARCH_MISFIT)
            prior = agreement.prior()
            if np.linalg.norm(agreement.residuals(prior.mean)[0][0, 1:]) < 0.8 or not (mode or grown):
                grown.append(Pairing.fit(records, seen, agreement, prior, prior.mean))
        beam = _likeliest(grown)
    return beam


def _search_in_plan(
    records: Records, peaks: tuple[Target, ...], structure: Structure, sensors: Readout
) -> list[Pairing]:
    """Search on from each set of peaks that may be the first modes of all the motions."""
    starts, beam = first_modes(peaks, structure, sensors), []
    reach = 1 + max(peaks.index(targets[-1]) for targets, _, _ in starts)
    for targets, model, values in starts:
        modes = tuple(range(len(targets)))
        agreement = Agreement(model, mode_spacing(model), sensors, targets, modes, _SEARCH_MISFIT)
        start = np.append(values, np.zeros(len(sensors.levels)))
        beam.append(Pairing.fit(records, peaks[:reach], agreement, agreement.prior(), start))
    for number, target in enumerate(peaks):
        grown = [replace(one, peaks=peaks[: number + 1]) if number >= reach else one for one in beam]
        beam = _likeliest([*grown, *(longer for one in grown for longer in _extensions(one, target))])
    return beam


def _likeliest(pairings: list[Pairing]) -> list[Pairing]:
    """Return the best few, with each set of pairs once."""
    ranked = sorted(pairings, key=lambda pairing: -pairing.score)
    distinct: dict[frozenset[tuple[Target, int]], Pairing] = {}
    for one in ranked:
        distinct.setdefault(frozenset(zip(one.agreement.targets, one.agreement.modes, strict=True)), one)
    return [one for one in list(distinct.values())[:_BEAM] if one.score > ranked[0].score - 12]


def _extensions(pairing: Pairing, target: Target) -> list[Pairing]:
    """Return the pairings that also take `target` for one of the two free modes that predict it best."""
    agreement = pairing.agreement
    above = max(agreement.modes) + 1
    # Only a mode of another motion may yet prove to lie above one that is paired.
    free = range(above if agreement.motions == 1 else 0, len(agreement.spacing))
    modes = tuple(
        mode for mode in free if mode not in agreement.modes and mode < above + 3 + agreement.motions
    )
    if not modes or target in agreement.targets:
        return []
    trial = replace(agreement, targets=(target,) * len(modes), modes=modes)
    surprise, vagueness = np.zeros((2, len(modes)))
    parts = zip(*trial.residuals(pairing.values), trial.variance, strict=True)
    for number, (residual, jacobian, variance) in enumerate(parts):
        spread = pairing.posterior.spread_of(jacobian) + np.diag(variance)
        surprise[number] = residual @ np.linalg.solve(spread, residual)
        vagueness[number] = np.linalg.slogdet(spread)[1] - 2 * max(modes[number] - above, 0) * np.log(_MISSED)
    cost = surprise + vagueness
    return [
        pairing.refit(
            replace(agreement, targets=(*agreement.targets, target), modes=(*agreement.modes, modes[i]))
        )
        for i in np.argsort(cost)[:2]
        if cost[i] < cost.min() + 15 and surprise[i] < 40 + 5 * len(agreement.sensors.levels)
    ]


def _log_stray(target: Target, modes: Iterable[tuple[Array, Array]]) -> float:
    """Return the log density of a stray peak.

    Its shape may be anything, or resemble one of `modes`, since a peak of the load moves the building much as
    the nearest mode does. Each of those is a shape, and the variances that the peak would have as that mode.
    """
    count = len(target.identified.shape)
    densities = [special.gammaln(count / 2) - count / 2 * np.log(np.pi)]
    for shape, least in modes:
        variance = least + _LIKENESS[:, None] ** 2 / count
        terms = -0.5 * (target.turns(shape)[0] ** 2 / variance + np.log(2 * np.pi * variance)).sum(axis=1)
        densities.append(np.logaddexp.reduce(terms) - np.log(len(terms)))
    # Chance alone makes weak peaks.
    rate = _STRAY_RATE * (1 + 300 * np.exp(-target.identified.peak.strength / 6))
    return float(np.log(rate) + np.logaddexp.reduce(densities) - np.log(len(densities)))
