"""The one modal identifier: poles are proposed, fitted in clusters, and kept if the records need them."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.modal import thresholds as limit
from driftline.methods.modal.cluster import Cluster
from driftline.methods.modal.lines import Lines
from driftline.methods.modal.peaks import IdentifiedMode, Peak
from driftline.methods.modal.subspace import Pole, find_poles

# Half-widths of a band in log frequency. Beyond the second, a parabola cannot follow a load such as a sea's.
_NARROWEST, _WIDEST, _WIDEST_KNOWN = 0.08, 0.6, 0.9
_HALF_WIDTHS, _FLANK_LINES = 14, 40
_LEAST_WIDTH = 0.004  # a machine that wanders leaves skirts
_MOST_ROUNDS, _MOST_SEARCHES = 16, 3


@dataclass(frozen=True, eq=False)
class Resonances:
    """The significant `peaks` of some lines, the lowest first, and the rows of `find_poles`."""

    lines: Lines
    peaks: list[IdentifiedMode]
    stabilisation: Array

    def require_any(self) -> None:
        """Raise AnalysisError if there is no peak."""
        if not self.peaks:
            tones = ", ".join(f"{tone:.3g}" for tone in self.lines.tones[:5])
            only = f", only steady tones ({tones} Hz)" if tones else ""
            raise AnalysisError(
                f"The records show no resonance{only}. Use a longer record (some hundreds of cycles of the "
                "first mode), a band that holds that mode, or a sensor higher up. If the ground shook the "
                'structure, add its record, or set kind = "ground" in [load].'
            )


def find_resonances(lines: Lines, load: Array | None = None, alone: bool = False) -> Resonances:
    """Return the resonances in the lines.

    `load` is the shape of the load's spectrum on each line, if known. `alone` says that there is one mode
    only.
    """
    if load is not None and not load[lines.usable].max() > 0:
        raise InputError("The load's spectrum is zero at every frequency of the records. Check its units.")
    strong: list[Peak] = []
    for _ in range(_MOST_SEARCHES):
        poles, stabilisation = find_poles(lines)
        peaks = _Search(lines, load, alone).run(poles)
        machines = _machines(lines, [one.peak for one in peaks if one.residue is None])
        lines, energy = _without(lines, machines), sum(one.peak.energy for one in peaks)
        strong += (weighty := [peak for peak in machines if peak.energy > limit.WEIGHTY * energy])
        if not weighty:
            break
    return Resonances(
        lines, [_beneath(one, strong) for one in peaks if one.peak not in machines], stabilisation
    )


def _beneath(found: IdentifiedMode, machines: list[Peak]) -> IdentifiedMode:
    """Return a mode whose frequency's interval spans its own fit and any of these machines on its peak.

    One that is not steady may as well be the top of that peak, and then gives the frequency.
    """
    peak = found.peak
    on_top = [one for one in machines if abs(np.log(one.omega / peak.omega)) < 2 * peak.damping]
    if not on_top:
        return found
    top = max(on_top, key=lambda one: one.energy)
    deviation = np.hypot(peak.deviation, [0.6 * np.log(top.omega / peak.omega), 0])
    return replace(found, peak=replace(peak, omega=(peak if top.steady else top).omega, deviation=deviation))


def _without(lines: Lines, machines: list[Peak]) -> Lines:
    """Return the lines with these peaks among their tones."""
    usable, tones, step = lines.usable.copy(), list(lines.tones), lines.omega[0]
    for peak in machines:
        reach = 6 * peak.damping * peak.omega + 3 * step
        usable &= np.abs(lines.omega - peak.omega) > reach
        tones += [peak.frequency] * all(2 * np.pi * abs(peak.frequency - tone) > reach for tone in tones)
    return replace(
        lines,
        usable=usable if usable.sum() >= limit.FEWEST_LINES else lines.usable,
        tones=tuple(sorted(tones)),
    )


def _machines(lines: Lines, peaks: list[Peak]) -> list[Peak]:
    """Return the peaks that are too narrow for a structure, or that have harmonics."""
    step = lines.omega[0]
    narrow = [
        peak
        for peak in peaks
        if peak.damping < limit.HARMONIC_DAMPING and peak.omega > limit.LOW_LINES * step
    ]
    others = np.array([*(peak.omega for peak in narrow), *(2 * np.pi * np.array(lines.tones))])
    return [
        peak
        for peak in narrow
        if peak.damping < limit.LEAST_DAMPING
        or np.abs(np.abs(np.log(others / peak.omega)) - np.log(2)).min()
        < 2 * peak.deviation[0] + step / peak.omega
    ]


@dataclass
class _Search:
    """`fits` holds, for each pole that passed every test, its cluster, its place there and its strength."""

    lines: Lines
    load: Array | None
    alone: bool
    fits: dict[Pole, tuple[Cluster, int, float]] = field(default_factory=dict)

    def run(self, poles: list[Pole]) -> list[IdentifiedMode]:
        """Fit and test the poles until none changes, and return those that are left."""
        for number in range(_MOST_ROUNDS):
            settled = [self.settle(*group, last=number >= _MOST_ROUNDS - 2) for group in self.groups(poles)]
            before, poles = (
                poles,
                sorted((pole for one in settled for pole in one), key=lambda pole: pole.omega),
            )
            if poles == before:
                break
        found = [self.fits[pole] for pole in poles if pole in self.fits]
        return [fit.identified(mode, strength, self.alone) for fit, mode, strength in found]

    def groups(self, poles: list[Pole]) -> list[tuple[list[Pole], Array]]:
        """Return the poles that are to be fitted together, each group with its lines."""
        if not poles:
            return []
        lines, step = self.lines, self.lines.omega[0]
        omega, damping = np.array([(pole.omega, pole.damping) for pole in poles]).T
        position, width = np.log(omega), np.hypot(damping, _LEAST_WIDTH) + step / omega
        gaps = np.diff(position) / (width[1:] + width[:-1])
        # So few lines between two poles would leave each too short a flank to stand out from.
        short = (np.diff(omega) < 2 * _FLANK_LINES * step) & (np.diff(position) < _WIDEST / 2)
        cuts = {0, len(poles), *(1 + np.flatnonzero((gaps > limit.CLOSE) & ~short)).tolist()}
        while large := [(a, b) for a, b in pairwise(sorted(cuts)) if b - a > limit.MOST_TOGETHER]:
            cuts |= {a + 1 + int(gaps[a : b - 1].argmax()) for a, b in large}
        widest = _WIDEST_KNOWN if self.alone and self.load is not None else _WIDEST
        reach = np.maximum(
            np.clip(_HALF_WIDTHS * damping, _NARROWEST, widest),
            np.minimum(_FLANK_LINES * step / omega, _WIDEST_KNOWN),
        )
        root = np.sqrt(width)
        valleys = np.r_[
            -np.inf, position[:-1] + np.diff(position) * root[:-1] / (root[1:] + root[:-1]), np.inf
        ]
        groups = []
        for a, b in pairwise(sorted(cuts)):
            ends = (
                max((position - reach)[a:b].min(), valleys[a]),
                min((position + reach)[a:b].max(), valleys[b]),
            )
            first, last = np.searchsorted(lines.omega, np.exp(ends))
            groups.append((poles[a:b], first + np.flatnonzero(lines.usable[first:last])))
        return groups

    def settle(self, poles: list[Pole], band: Array, last: bool) -> list[Pole]:
        """Return the poles as fitted, less those that fail; or the same ones, if their fit still stands."""
        earlier = [self.fits[pole][0] for pole in poles if pole in self.fits]
        if len(earlier) == len(poles) and (
            last or (len(set(earlier)) == 1 and _serves(earlier[0], poles, band))
        ):
            return poles
        if len(band) < 6 + 6 * len(poles):
            return sorted(poles, key=lambda pole: pole.damping)[: len(poles) - 1]
        known = self.load is not None
        load = (
            np.ones(len(self.lines.omega))
            if self.load is None
            else self.load / self.load[self.lines.usable].max() + 1e-12
        )
        freedom = None if not self.alone else (0.15, 0.1) if known else (3.0, 0.7)
        fit = Cluster.fit(self.lines, poles, band, load, freedom)
        modes = list(range(len(poles)))
        fitted, prominence = fit.poles, np.array(list(map(fit.prominence, modes)))
        hopeless = (prominence == 0) | (fit.deviations[:, 1] > limit.NO_DAMPING)
        if hopeless.any():
            # Two poles on one peak are both vague, so the least vague is tried again unless it is alone.
            hopeless[np.where(hopeless, fit.deviations[:, 0], np.inf).argmin()] = hopeless.sum() == 1
            return [fitted[mode] for mode in modes if not hopeless[mode]]
        if not last and any(
            new.damping > 2 * old.damping > 0.01 for new, old in zip(fitted, poles, strict=True)
        ):
            return fitted  # its band was chosen for a narrower peak, and is no fair test
        least = limit.STRENGTH + limit.STRENGTH_A_CHANNEL * self.lines.values.shape[1]
        least += limit.STRENGTH_AN_INPUT * self.lines.inputs.shape[1]
        strengths = np.array(list(map(fit.strength, modes)))
        if (failed := (strengths < least) | (prominence < limit.PROMINENCE)).any():
            # The others may pass once the weakest has gone: of two on one peak, that which is not its top.
            worst = np.where(failed, strengths + least * (prominence >= limit.PROMINENCE), np.inf).argmin()
            return [fitted[mode] for mode in modes if mode != worst]
        self.fits |= {fitted[mode]: (fit, mode, float(strengths[mode])) for mode in modes}
        return fitted


def _serves(fit: Cluster, poles: list[Pole], band: Array) -> bool:
    """Return whether a fit was of these poles alone, on nearly these lines."""
    moved = np.abs(band[[0, -1]] - fit.band[[0, -1]]).sum() if len(band) else np.inf
    return len(fit.terms.omega) == len(poles) and bool(moved < 0.3 * len(band))
