"""The default tracker: samples in; a row of estimates at every step, and declared changes, out."""

from dataclasses import replace
from itertools import product

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.methods.outcome import Uncertain
from driftline.methods.tracking import thresholds as limit
from driftline.methods.tracking.changes import ChangeDetector, Event, Kind, Shift
from driftline.methods.tracking.gaussian import Gaussian, KalmanUpdate, converge
from driftline.methods.tracking.jumps import Hypotheses, Jumps, onset
from driftline.methods.tracking.model import TrackedModel
from driftline.methods.tracking.noise import WindowNoise
from driftline.methods.tracking.random_walk import WIDEST, RandomWalk
from driftline.methods.tracking.segment import Evidence, Segment
from driftline.methods.tracking.start import TrackerStart, find_start
from driftline.methods.tracking.state import JumpCandidate, Moment, Row, TrackerState
from driftline.models.readout import Readout
from driftline.models.structure import Structure
from driftline.records.directions import twisting_levels
from driftline.records.observations import Station

_SHORTEST_WINDOW, _LONGEST_KEPT, _LONGEST_WAIT = 2.0, 100.0, 20.0  # s
_TRIAL_FACTORS = (0.6, 0.7, 0.8, 0.9, 1.15)  # on the frequencies
_NEAR = 0.04  # a step in a log value over which the likelihood is as good as quadratic


class RecursiveEstimator:
    """Follow one structure in one direction, or in plan. It does not matter how the samples are split up.

    Parameters
    ----------
    structure : Structure
    stations : tuple of Station
        One for each channel, all to be fitted.
    dt, offset : float
        The step of the samples and the time of the first, s.
    hop : int
        Samples from one row to the next.
    smallest : float
        The least change of stiffness to declare, as a ratio.
    band : tuple of float, optional
        Hz.
    """

    def __init__(
        self,
        structure: Structure,
        stations: tuple[Station, ...],
        dt: float,
        offset: float,
        hop: int,
        smallest: float,
        band: tuple[float, float] | None = None,
    ) -> None:
        sensors = Readout.of(stations, structure)
        if sensors.levels.min() > 0 or sensors.levels.max() == 0:
            raise AnalysisError(
                "Tracking needs a working sensor at the base and at least one above it. Without them, run "
                "'identify' on parts of the record, and 'compare' the results."
            )
        if structure.unknown.max() < 0:
            raise InputError("Every value is 'fixed', so there is nothing to track. Free at least one.")
        self.model = model = TrackedModel(structure, sensors)
        sway_of = np.broadcast_to(model.sway_of, len(stations))
        levels = [sensors.levels[sway_of == sway] for sway in range(model.sways)]
        if structure.plan is not None:
            levels.append(structure.levels(sorted(twisting_levels(stations))))
        self.detectors = [ChangeDetector(model, motion, own, smallest) for motion, own in enumerate(levels)]
        self._windows_kept = 4 if structure.plan is None else 16  # enough for a fresh search
        self._cycles = 2.5 if model.levels(np.ones(len(stations), bool)) > 2 else 4.0
        self.state = TrackerState(np.empty((0, len(stations))), offset, np.zeros((2, len(stations))))
        self._jumps, self._walk = Jumps(self.detectors), RandomWalk(model)
        self._dt, self._hop, self._band = dt, hop, band or (0.0, np.inf)
        # The belief keeps two copies of the values: those at the start, and after the last declared change.
        self._first, self._last = model.size + np.arange(2 * len(model.changing)).reshape(2, -1)
        self._scale = np.append(model.scale, [model.scale[model.changing]] * 2)
        self._shown: tuple[tuple[object, ...], list[tuple[Uncertain, Uncertain]]] | None = None

    def feed(self, samples: Array) -> list[Row | Event]:
        """Take samples of shape (time, channel) in SI, NaN where missing, and return what they complete."""
        state, row = self.state, len(self.state.samples)
        samples = np.ascontiguousarray(np.concatenate([state.samples, samples]))
        found: list[Row | Event] = []
        while row < len(samples):
            piece = samples[row : row + self._hop - state.received % self._hop]
            row += len(piece)
            state.received += len(piece)
            state.samples = samples[row - len(state.samples) - len(piece) : row]
            if state.received % self._hop == 0:
                state.energy += self._level(state.received) ** 2
                found += self._advance(state.received) if state.moments else self._begin()
                kept = (
                    self._windows_kept * self.window() if state.moments else round(_LONGEST_KEPT / self._dt)
                )
                state.samples = state.samples[-kept:]
        if 2 * len(state.samples) < len(samples):
            state.samples = state.samples.copy()  # a view would keep all of them in memory
        return found

    def window(self) -> int:
        """Return how many samples each fit takes: a few periods, and more with only two sensors."""
        shortest = max(min(4 * self._hop, _SHORTEST_WINDOW / self._dt), self._hop, 32)
        return round(max(min(self._cycles * self._period(), _LONGEST_KEPT / self._dt), shortest))

    def time(self, samples: float) -> float:
        """Return the time at which this many samples had come, s."""
        return round(self.state.offset + samples * self._dt, 9)

    def net_change(self, motion: int = 0) -> Shift | None:
        """Return the change since the start, if one is beyond doubt."""
        return self.detectors[motion].find(self._belief, self._first, self.state.misfit)

    def since_start(self, parts: list[int], motion: int = 0) -> tuple[Shift, bool]:
        """Return the change of some parts together since the start, and whether it is probably real."""
        chosen = self.model.spread[parts].any(axis=0)
        shift = self.detectors[motion].shift(self._belief, self._first, chosen, self.state.misfit, True)
        return shift, self.detectors[motion].persists(shift)

    @property
    def began_in_shaking(self) -> bool:
        """Whether a real structure was shaken much harder at its baseline, so a gain is only recovery."""
        state = self.state
        return state.misfit >= limit.ROUGH and state.baseline_level > limit.HARDER * state.informed_level

    @property
    def _belief(self) -> Gaussian:
        return self.state.moments[-1].belief

    def _period(self) -> float:
        """Return the first period in samples."""
        return float(2 * np.pi / self.model.system(self._belief.mean).omega[0] / self._dt)

    def _stride(self, window: int) -> int:
        """Return the samples between fits. Windows that overlap by more than 7/8 add little."""
        return self._hop * max(window // (4 * self._hop), 1)

    def _samples(self, first: int, end: int) -> Array:
        oldest = self.state.received - len(self.state.samples)
        return self.state.samples[max(first - oldest, 0) : max(end - oldest, 0)]

    def _level(self, end: int) -> float:
        """Return a measure of the motion in the step that ends after `end` samples."""
        samples = self._samples(end - max(self._hop, 16), end)
        steps = np.abs(samples[1:] - samples[:-1])
        return float(np.fmax(steps, 0, out=steps).sum())

    def _segment(self, first: int, end: int, point: Array | None = None) -> Segment:
        assert self.state.noise is not None
        system = self.model.system(self._belief.mean if point is None else point)
        return Segment(self.model, self._samples(first, end), self._dt, system, self.state.noise, self._band)

    def _search(self, most: int) -> TrackerStart | None:
        """Look for a model in the latest `most` samples, less and less often unless the motion grows."""
        state = self.state
        level, samples = self._level(state.received), state.samples[-most:]
        wait = min(0.15 * (state.received - state.informed), _LONGEST_WAIT / self._dt)
        if state.received - state.tried < wait and level <= 2 * state.tried_level:
            return None
        state.tried, state.tried_level = state.received, level
        length = max(min(5 * self._hop, round(2.5 / self._dt)), 64)
        lengths = [length << step for step in range(32) if length << step < 2 * len(samples)]
        # A start in three dimensions comes later, and must reach back to the first shaking if it can.
        for length in lengths if self.model.structure.plan is None or state.moments else lengths[::-1]:
            if start := find_start(self.model, samples[-length:], self._dt, self._band):
                return start
        return None

    def _begin(self) -> list[Row | Event]:
        """Once a start is found, go back over the samples that showed it."""
        state, model, start = self.state, self.model, self._search(len(self.state.samples))
        if start is None:
            return []
        # Those samples are used again, so the certainty of their fit is not kept.
        covariance = model.prior(start.frequency).covariance()
        values = covariance[model.values, model.values]
        levels = np.linalg.inv(np.linalg.inv(values).reshape(2 * model.motions.shape).sum(axis=(1, 3)))
        values -= np.kron(levels - 0.2**2 * np.eye(len(levels)), np.ones(2 * model.motions.shape[1:]))
        order = np.concatenate([np.arange(model.size), *[model.changing] * 2])
        first = state.begun = state.baseline = state.resumed = state.informed = state.received - start.length
        state.moments = [Moment(first, Gaussian(start.point, covariance).picked(order), self._walk.calmest)]
        state.noise, state.misfit = start.noise, start.noise.first_mode_misfit
        state.calm = np.full(sum(len(one.groups) for one in self.detectors), float(first))
        ends = range((first // self._hop + 1) * self._hop, state.received + 1, self._hop)
        return [one for end in ends for one in self._advance(end)]

    def _advance(self, end: int) -> list[Row | Event]:
        """Use the window that ends after `end` samples."""
        state, window = self.state, self.window()
        length = min(window, end - state.resumed)
        if state.candidate is None and length >= 0.5 * window and end % self._stride(window) == 0:
            self._follow(end - length, end, window)
        if state.candidate is not None:
            events = self._examine(state.candidate, end, window)
        else:
            if end == state.received and end - state.informed > window:
                self._recover(end, window)
            events = self._gradual(end, window) if state.informed == end else []
        informed = state.informed > max(state.begun, end - self._stride(window))
        if informed:
            level = self._level(end)
            state.informed_level += 0.2 * (level - state.informed_level)
            state.informed_energy += level**2
            if end <= state.baseline + 2 * window:
                state.baseline_level = max(state.baseline_level, level)
        if state.moments[-1].end < end and not informed:
            state.moments.append(self._walk.carried(state.moments[-1], end, window, 0.0))
        while len(state.moments) > 1 and state.moments[1].end <= end - 1.5 * window:
            del state.moments[0]
        return [*self._rows(end, informed), *events]

    def _fit(
        self, first: int, end: int, belief: Gaussian, point: Array
    ) -> tuple[Segment, Evidence, float] | None:
        """Fit samples `first` to `end` as `converge` does, if they are usable.

        A poor fit is tried again from other frequencies, as a yielding structure can outrun small steps.
        """
        segment = self._segment(first, end, point)
        if not segment.usable:
            return None
        best = segment, *converge(segment, belief, point, 4, _NEAR)
        only_noise = best[2] < 2 and self.state.misfit < limit.ROUGH
        if only_noise or segment.misfit(best[1]) < limit.POOR or segment.information(best[1]) < WIDEST**-2:
            return best
        trials, motions = [], self.model.motions
        for factor, moved in product(_TRIAL_FACTORS, [motions, *motions[:-1]]):
            trial = self.model.parameters.bounded(point)
            trial[moved] += 2 * np.log(factor) / self.model.structure.exponent
            if (other := self._segment(first, end, trial)).usable:
                trials.append((other.misfit(other.evidence(trial)), other, trial))
        if not trials:
            return best
        _, other, trial = min(trials, key=lambda one: one[0])
        evidence, scale = converge(other, belief, trial, 4)
        return (other, evidence, scale) if other.misfit(evidence) < 0.8 * segment.misfit(best[1]) else best

    def _follow(self, first: int, end: int, window: int) -> None:
        """Add a window to the belief, unless it holds nothing or raises the suspicion of a jump."""
        state = self.state
        belief, paces = self._walk.predict(state.moments[-1], end, window)
        if not (fit := self._fit(first, end, belief.widened(self._walk.alike(WIDEST)), belief.mean)):
            return
        segment, evidence, scale = fit
        # Windows overlap, so each counts only for its new samples.
        share = min(self._stride(window) / segment.length, 1.0)
        noise = segment.learn(evidence, min(1.5 * share, 0.5))
        # One window can fit by chance in a run of windows that do not.
        weight = segment.worth(evidence) * (noise.first_mode_misfit < limit.LOST) / scale
        # The start has seen all these samples: a part that disagrees with it is too faint or short.
        step = evidence.point - belief.mean[: self.model.size]
        if end < state.received and np.abs(step[self.model.values]).max() > WIDEST:
            return
        if weight * segment.information(evidence) < WIDEST**-2:
            state.noise = noise
            return
        state.informed = end
        if self._suspects(evidence, weight, end - segment.length, end, window):
            return
        # At the start there is too little before a whole window to compare it with.
        if end - state.begun < 3 * window and (half := self._segment(end - window // 2, end)).usable:
            recent, scale = converge(half, belief.widened(self._jumps.anywhere), belief.mean, 3, _NEAR)
            if self._suspects(recent, half.worth(recent) / scale, end - half.length, end, window):
                return
        spreads = self._walk.spreads(state.misfit) * self._stride(window) / window
        belief, paces = KalmanUpdate(belief, evidence, share * weight).given(spreads, np.log(paces))
        # No record can hold that scale in place, so over days it would creep. The job's masses set it.
        belief.mean[:] -= self._scale * belief.mean[self.model.masses].mean()
        belief = belief.within(self.model.parameters)
        state.moments.append(Moment(end, belief, paces))
        state.noise, state.misfit = noise, noise.first_mode_misfit
        state.noises = [*state.noises[-(window // self._stride(window)) :], noise]
        state.squares = state.squares + share * segment.squares(evidence)

    def _suspects(self, evidence: Evidence, weight: float, first: int, end: int, window: int) -> bool:
        """Suspect a jump if the evidence of samples `first` to `end` is at odds with the earlier ones."""
        state = self.state
        earlier = [moment for moment in state.moments if moment.end <= first]
        if earlier:
            before = self._walk.carried(earlier[-1], end, window, state.misfit).belief
            if self._jumps.odds(KalmanUpdate(before, evidence, weight)) > limit.ALARM:
                state.candidate = JumpCandidate(end, earlier[0], before.mean)
                # The windows that straddled the jump have passed its effect off as misfit.
                if state.noises and state.noises[0].first_mode_misfit < min(limit.ROUGH, state.misfit):
                    state.noise, state.misfit = state.noises[0], state.noises[0].first_mode_misfit
        return state.candidate is not None

    def _examine(self, candidate: JumpCandidate, end: int, window: int) -> list[Event]:
        """Refit what follows a suspected jump, and decide once there is enough of it."""
        state, guard = self.state, round(0.1 * self._period())
        anchor = self._walk.carried(candidate.anchor, candidate.noticed, window, state.misfit)
        oldest = state.received - len(state.samples)
        first = max(candidate.noticed - round(1.5 * window), oldest, state.resumed)
        whole, loose = self._segment(first, end), anchor.belief.widened(self._jumps.anywhere)
        began, point = candidate.noticed - self._hop, self._belief.mean
        share = 0.5 if state.misfit < limit.ROUGH else 1.0
        if whole.usable and (fit := self._fit(max(end - round(share * window), first), end, loose, point)):
            point = fit[1].point
            began = min(first + onset(whole, candidate.point, point), candidate.noticed)

        before = anchor.belief
        lead = self._segment(max(candidate.anchor.end - window // 3, state.resumed), began - guard)
        if lead.usable and lead.length >= window // 2:
            evidence, scale = converge(lead, before, candidate.point, 3)
            before = KalmanUpdate(before, evidence, lead.worth(evidence) / scale).belief
        clear = max(began + guard, end - window)
        after = self._segment(min(clear, end - round(0.7 * share * window)), end, point)
        hypotheses = self._jumps.weigh(after, before, point) if after.usable else None
        overdue = end - candidate.noticed >= window
        precise = state.misfit < limit.ROUGH
        if not (hypotheses and after.worth(hypotheses.evidence)) or self._glitch(
            hypotheses, candidate, window
        ):
            if overdue:
                state.candidate, state.resumed = None, end - window // 2
                state.moments = [Moment(end, before if precise else self._belief, anchor.paces)]
            return []

        state.informed = end
        state.moments.append(Moment(end, hypotheses.belief, anchor.paces))
        misfit = state.misfit * np.sqrt(hypotheses.excess)
        shifts = {
            one.motion: shift
            for one in self.detectors
            if (shift := self._jumps.find(one, hypotheses, self._last, misfit))
        }
        ripe = end - clear >= 0.7 * window and any(shift.placed for shift in shifts.values())
        if not (ripe or overdue or end - clear >= window):
            return []
        state.candidate, state.resumed = None, end - after.length
        state.moments, state.noise = state.moments[-1:], after.learn(hypotheses.evidence, 0.5)
        return self._declare(dict.fromkeys(shifts, began), end, window, "sudden", shifts)

    def _glitch(self, hypotheses: Hypotheses, candidate: JumpCandidate, window: int) -> bool:
        """Return whether a jump in a model that fitted well is more likely a fault or a splice in the record.

        That leaves a misfit, or looks like a gain. A real gain raises the suspicion again straight away.
        """
        lowest, points = slice(self.model.sways), (candidate.point, hypotheses.belief.mean)
        before, after = (self.model.system(one).omega[lowest] for one in points)
        gain = np.any(after > 1.03 * before) and candidate.noticed - self.state.resumed > 3 * window
        return self.state.misfit < limit.ROUGH and bool(gain or hypotheses.excess > limit.GLITCH)

    def _recover(self, end: int, window: int) -> None:
        """Search afresh if the model has stopped fitting while the motion goes on."""
        state, now = self.state, self.state.moments[-1]
        if self._level(end) < 0.5 * state.informed_level:
            return
        start = self._search(end - state.informed + window // 2)
        if start is None:
            return
        found, held = (
            self.model.first_omega(self.model.system(one)) for one in (start.point, now.belief.mean)
        )
        ratios = (found / held)[: self.model.sways]
        if not np.all((limit.FURTHEST[0] < ratios) & (ratios < limit.FURTHEST[1])):
            return
        state.noise = start.noise
        segment = self._segment(end - start.length, end, start.point)
        if segment.usable:
            before = now.belief.widened(self._walk.alike(2 * np.abs(np.log(ratios)).max()))
            evidence, scale = converge(segment, before, start.point, 6)
            state.moments = [Moment(end, KalmanUpdate(before, evidence, 1 / scale).belief, now.paces)]
            state.informed, state.misfit = end, start.noise.first_mode_misfit

    def _gradual(self, end: int, window: int) -> list[Event]:
        """Declare a change that has crept up since the last one."""
        state, belief = self.state, self._belief
        shifts, began, replaced = {}, {}, []
        for detector, calm in zip(self.detectors, self._calm(), strict=True):
            strength = detector.strength(*detector.measure(belief, self._last, detector.groups, state.misfit))
            calm[strength < 0.3] = end
            # Values that will never be known better are tested a last time, and replaced as the reference.
            outdated = end - state.resumed > 1.5 * window and detector.outdated(
                belief, self._last, state.misfit
            )
            # Where the model is close, every part is tested, and a lower bar would be crossed by chance.
            least = limit.FINAL_TEST if outdated and state.misfit >= limit.ROUGH else 1.0
            if shift := detector.find(belief, self._last, state.misfit, least):
                shifts[detector.motion] = shift
                began[detector.motion] = max(calm[np.argmax(strength)] - window / 2, state.begun)
            elif outdated:
                replaced.append(detector.motion)
        events = self._declare(began, end, window, "gradual", shifts)
        for motion in replaced:
            self._remember(self._last, motion)
            if not (state.declared or self._softened_by_shaking(motion)):
                self._remember(self._first, motion)
                state.baseline, state.baseline_level = end, state.informed_level
        return events

    def _softened_by_shaking(self, motion: int) -> bool:
        """Return whether a real structure is shaken much harder than at its baseline, and is softer."""
        state = self.state
        harder = state.misfit >= limit.ROUGH and state.informed_level > limit.HARDER * state.baseline_level
        return harder and self.since_start(list(range(len(self.model.spread))), motion)[0].size < 0

    def _calm(self) -> list[Array]:
        """Return each motion's part of `TrackerState.calm`, as a view."""
        return np.split(
            self.state.calm, np.cumsum([len(one.groups) for one in self.detectors[:-1]], dtype=int)
        )

    def _premature(self, shift: Shift, began: float, end: int, window: int) -> bool:
        """Return whether a group shows no change as a whole, or a gain has yet to last.

        Real structures regain stiffness only slowly.
        """
        brief_gain = shift.size > 0 and self.state.misfit >= limit.ROUGH and end - began < 8 * window
        return brief_gain or (not shift.placed and abs(shift.size) < shift.deviation)

    def _declare(
        self, began: dict[int, float], end: int, window: int, kind: Kind, shifts: dict[int, Shift]
    ) -> list[Event]:
        """Return an event for each motion whose shift is due, and measure its later changes from now."""
        state, model, after = self.state, self.model, self._belief.mean
        before, events = after.copy(), []
        before[model.changing] = after[self._last]
        for motion, shift in shifts.items():
            if self._premature(shift, began[motion], end, window):
                continue
            self._remember(self._last, motion)
            state.declared += 1
            self._calm()[motion][:] = end
            earlier, later = (float(np.exp(model.frequencies(one)[0][motion, 0])) for one in (before, after))
            events.append(
                Event(self.time(began[motion]), self.time(end), kind, shift, earlier, later, motion)
            )
        return events

    def _remember(self, copy: Array, motion: int) -> None:
        """Make a copy in the belief hold the present values of a motion, and the centres across a sway."""
        now, motions = self.state.moments[-1], self.model.motions
        order, entries = np.arange(len(now.belief.mean)), np.arange(len(copy))
        entries = entries.reshape(-1, motions.shape[1])[motion :: len(motions)]
        order[copy[entries]] = self.model.changing[entries]
        self.state.moments = [replace(now, belief=now.belief.picked(order))]

    def _rows(self, end: int, informed: bool) -> list[Row]:
        """Return each motion's row at `end`. Between two fits, rows share their estimates."""
        state = self.state
        assert state.noise is not None
        # While a suspected jump cannot be fitted, the belief is out of date.
        stale = WIDEST * (state.candidate is not None and state.informed < end)
        grounds = self._belief, state.noise, state.misfit, stale
        if self._shown is None or self._shown[0] != grounds:
            self._shown = grounds, self._estimates(*grounds)
        return [Row(self.time(end), *one, informed, motion) for motion, one in enumerate(self._shown[1])]

    def _estimates(
        self, belief: Gaussian, noise: WindowNoise, misfit: float, stale: float
    ) -> list[tuple[Uncertain, Uncertain]]:
        """Return each motion's log frequencies and values, with model error added to that of noise."""
        model, covariance = self.model, belief.covariance[: self.model.size, : self.model.size]
        (logs, by_frequency), (values, by_value) = model.frequencies(belief.mean), model.reported(belief.mean)
        missed = noise.mode_misfit(np.exp(logs - logs[:, :1])).clip(misfit)
        frequency, value = ((one @ covariance * one).sum(axis=2).clip(0) for one in (by_frequency, by_value))
        # The first rows have only the prior of a wall, whose effect is far from linear over that range.
        value = np.minimum(value, covariance.diagonal()[model.motions] @ model.spread.T + WIDEST**2)
        # As in `identify`, the interval reaches the value without wall and bending too.
        value += (model.bare(belief.mean) - values).clip(-0.5, 0.5) ** 2 / 4
        # Weak twist hardly tells the floors' inertia from their eccentricity, and the filter creeps between
        # them. So the interval of torsional stiffness reaches that with the inertia of an even floor.
        value[-1] += (belief.mean[model.parameters.where("gyration")] ** 2).sum()
        # Far from a sensor, other profiles fit as well.
        ambiguity = (0.03 * (np.array([one.crowding for one in self.detectors]) - 2)).clip(0, 0.2)
        value += (misfit**2 + stale**2 + ambiguity**2) @ model.spread.T / model.structure.exponent**2
        value += model.unresolved(misfit) ** 2
        frequency += (0.2 * missed) ** 2 + stale**2 / 4
        return list(
            zip(map(Uncertain, logs, np.sqrt(frequency)), map(Uncertain, values, np.sqrt(value)), strict=True)
        )
