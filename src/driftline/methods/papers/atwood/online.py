"""The filters of the Atwood report on samples as they arrive.

The report holds the parameters constant. To follow a change, their logarithms here take a random walk.
"""

import numpy as np

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters import DividedDifferenceFilter, ExtendedKalmanFilter, Filter, FilterResult
from driftline.methods.outcome import Uncertain
from driftline.methods.papers import thresholds
from driftline.methods.papers.atwood.decoupled import decoupled, filter_bands, oscillator, storey_filter
from driftline.methods.papers.common.iteration import (
    FIRST_NOISE,
    FilterRecords,
    Schedule,
    at_rest,
    bounded,
    chain_model,
    filtered,
)
from driftline.methods.papers.common.recursion import Setup
from driftline.methods.papers.common.stream import State
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.signals.filtering import WHOLE_BAND


class _WalkingFilters:
    """One filter for each of `unknowns`. Every entry of `state` has a row for each filter.

    A filter's noise is a share of the largest recent RMS of its records. The share follows the innovations.
    """

    band = WHOLE_BAND
    # The input of a step is the sharpened base at both of its ends, so the filters run two samples late.
    reach = 3

    def __init__(self, setup: Setup, schedule: Schedule, unknowns: list[Unknowns], channels: int) -> None:
        self._setup, self._schedule, self._unknowns = setup, schedule, unknowns
        self._period = 2 * np.pi / setup.chain.omega[0]
        starts = [
            at_rest(
                one.start, np.ones(()), one.of(one.start), np.diag((thresholds.START_DOUBT * one.prior) ** 2)
            )
            for one in unknowns
        ]
        count, (means, covariances) = len(unknowns), map(np.array, zip(*starts, strict=True))
        self.state: State = {
            "mean": means,
            "covariance": covariances,
            "noise": np.full(count, schedule.noise or FIRST_NOISE),
            "power": np.zeros((count, 1 + channels)),  # of the input, then of each channel
            "running": np.zeros(count),
        }

    def take(self, motion: Array, sound: Array, learn: bool) -> bool:
        """As `Recursion.take`."""
        records = self._records(motion, sound) if learn else []
        running, self.state["running"] = self.state["running"], np.zeros(len(self._unknowns))
        failure = None
        for index, one in enumerate(records):
            try:
                self._advance(index, one, bool(running[index]))
            except (AnalysisError, InputError) as error:  # the second if rounding spoilt the covariance
                noise, covariance = self.state["noise"], self.state["covariance"][index]
                noise[index] = self._schedule.noise or min(3 * noise[index], thresholds.MOST_NOISE)
                covariance[:], failure = np.diag(covariance.diagonal()), error
        if failure:
            raise AnalysisError(getattr(failure, "reason", str(failure)))
        return bool(records)

    def stiffness(self) -> Uncertain:
        """As `Recursion.stiffness`."""
        size = self._unknowns[0].start.size
        springs, variances = slice(2 * size, 3 * size), self.state["covariance"].diagonal(axis1=1, axis2=2)
        return Uncertain(self.state["mean"][:, springs].flatten(), np.sqrt(variances[:, springs].ravel()))

    def _records(self, motion: Array, sound: Array) -> list[FilterRecords]:
        """Return what each filter takes of a block, or nothing if a level that it needs has a gap."""
        raise NotImplementedError

    def _advance(self, index: int, records: FilterRecords, running: bool) -> None:
        """Filter a block at each pace of the walk, and keep the run that predicts it best."""
        state, unknowns, setup = self.state, self._unknowns[index], self._setup
        size, inputs, measured = unknowns.start.size, records.prepared(0)[1][1:-2], records.measured[1:-2]
        periods = len(inputs) * setup.dt / self._period
        recent, power = np.mean(np.column_stack([inputs[:, 0], measured]) ** 2, axis=0), state["power"][index]
        # A rise counts at once, or the onset of shaking would be taken as nearly free of noise.
        power[:] = np.fmax(power * np.exp(-periods / thresholds.LEVEL_PERIODS), recent)
        level, mean, covariance = np.sqrt(power), state["mean"][index], state["covariance"][index]
        chain, noise = unknowns.chain(mean[2 * size :]), state["noise"][index] * level
        start = mean, covariance
        if not running:
            start = at_rest(chain, level[0], mean[2 * size :], covariance[2 * size :, 2 * size :])

        def run(pace: float) -> tuple[Filter, FilterResult]:
            model = chain_model(
                unknowns, chain, records, noise[0], noise[1:], pace**2 * setup.dt / self._period
            )
            return filtered(self._schedule, model, start, unknowns.prior, measured, inputs)

        paces = thresholds.PACES if setup.memory is None else [0.1 * np.sqrt(self._period / setup.memory)]
        runs = [run(pace) for pace in paces]
        scores = [one.log_likelihood - thresholds.PACE_ODDS * rank for rank, (_, one) in enumerate(runs)]
        estimator, result = runs[int(np.argmax(scores))]
        mean[:], covariance[:], state["running"][index] = estimator.mean, estimator.covariance, 1.0
        mean[2 * size :] = bounded(unknowns, mean[2 * size :])
        # What the records do not show would otherwise grow uncertain without limit.
        shrunk = np.minimum(unknowns.prior / np.sqrt(covariance.diagonal()[2 * size :]), 1.0)
        covariance[2 * size :] *= shrunk[:, None]
        covariance[:, 2 * size :] *= shrunk
        if self._schedule.noise is None:
            excess = np.nanmean(result.innovations**2 / result.innovation_variances)
            adapted = state["noise"][index] * np.sqrt(
                1 - np.expm1(-periods / thresholds.NOISE_PERIODS) * (excess - 1)
            )
            state["noise"][index] = np.clip(adapted, thresholds.LEAST_TRACKED_NOISE, thresholds.MOST_NOISE)


class BuildingFilter(_WalkingFilters):
    """One extended Kalman filter for the whole building: Appendix C. Floors may have gaps."""

    def __init__(self, setup: Setup) -> None:
        unknowns = Unknowns(setup.chain, free_mass_damping=True)
        super().__init__(setup, Schedule(ExtendedKalmanFilter, **setup.options), [unknowns], setup.sensors)

    def _records(self, motion: Array, sound: Array) -> list[FilterRecords]:
        channels = np.array([(level - 1, 0) for level in self._setup.levels])
        floors = np.where(sound[1:], motion[0, :, 1:], np.nan)
        return [FilterRecords(motion[0, :, 0], floors, channels, self._setup.dt)] * bool(
            sound[0] and sound[1:].any()
        )


class StoreyFilters(_WalkingFilters):
    """One filter for each storey, on levels that a spline has filled in: Appendix D."""

    def __init__(self, setup: Setup) -> None:
        options, chain = dict(setup.options), setup.chain
        schedule = Schedule(storey_filter(options.pop("derivatives", "exact")), **options)
        super().__init__(setup, schedule, [oscillator(chain, storey) for storey in range(chain.size)], 1)
        self.band = filter_bands(chain, setup.sensors)[0]

    def _records(self, motion: Array, sound: Array) -> list[FilterRecords]:
        velocity, displacement = motion[1:, :, 1:] - motion[1:, :, :1]
        return (
            decoupled(self._setup.chain, motion[0], velocity, displacement, self._setup.dt)
            if sound.all()
            else []
        )


class SoilFilter(_WalkingFilters):
    """The DD1 filter on a lumped soil column: Appendix E. Levels above the base may have gaps."""

    def __init__(self, setup: Setup) -> None:
        schedule = Schedule(DividedDifferenceFilter, **setup.options)
        super().__init__(setup, schedule, [Unknowns(setup.chain)], 2 * setup.sensors)
        low, high = setup.chain.omega[[0, -1]] / (2 * np.pi)
        self.band = 0.7 * low, max(high, 2 * low)

    def _records(self, motion: Array, sound: Array) -> list[FilterRecords]:
        channels = np.array([(level - 1, count) for count in (1, 2) for level in self._setup.levels])
        relative = np.hstack([np.where(sound[1:], one[:, 1:] - one[:, :1], np.nan) for one in motion[1:]])
        return [FilterRecords(motion[0, :, 0], relative, channels, self._setup.dt)] * bool(
            sound[0] and sound[1:].any()
        )
