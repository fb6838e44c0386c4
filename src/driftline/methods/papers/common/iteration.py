"""Estimate a chain's parameters as states of a nonlinear filter, by the report's weighted iteration."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters import (
    DivergenceError,
    DividedDifferenceFilter,
    ExtendedKalmanFilter,
    Filter,
    FilterResult,
    NonlinearModel,
)
from driftline.methods.papers import thresholds
from driftline.methods.papers.common import chain_kernels as kernels
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.levels import LevelRecords
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.signals.filtering import (
    Band,
    band_passed,
    integrated,
    peak_power,
    rms,
    settling_samples,
    sharpened,
)

FIRST_NOISE, _LEAST_NOISE = 0.3, 1e-3
# How many prior deviations a parameter may fall and rise between passes. Large values need short steps.
_FURTHEST_DOWN, _FURTHEST_UP = 5, 3.5
_PATH_POINTS = 200

FilterType = type[ExtendedKalmanFilter | DividedDifferenceFilter]
Iteration = Literal["record", "step"]


@dataclass(frozen=True)
class Schedule:
    """How to iterate; see `identify_by_ekf` for all but the first."""

    filter_type: FilterType
    noise: float | None = None
    passes: int = 15
    weight: float = 10.0
    iteration: Iteration = "record"

    def __post_init__(self) -> None:
        check_options(noise=self.noise, passes=self.passes, weight=self.weight, iteration=self.iteration)


@dataclass(frozen=True, eq=False)
class FilterRecords:
    """The `base` acceleration that drives a filter, and what it observes. `skip` samples are spoilt.

    `channels` has a row of (index of the mass, integrations) for each column of `measured`.
    """

    base: Array
    measured: Array
    channels: Array
    dt: float
    skip: int = 0

    @classmethod
    def of(cls, records: LevelRecords, chain: Chain, band: Band | None, integrate: bool = False) -> Self:
        """Return the absolute accelerations in `band`, or the relative velocities and displacements."""
        values, skip = records.with_base, 0
        if band is not None:
            values = band_passed(values, band, records.dt)
            skip = settling_samples(records.relative, band, 2 * np.pi / chain.omega[0], records.dt)
        measured, counts = values[:, 1:], [0]
        if integrate:
            measured, counts = np.hstack(integrated(measured - values[:, :1], records.dt)), [1, 2]
        channels = [(level - 1, count) for count in counts for level in records.levels]
        return cls(values[:, 0], measured, np.array(channels), records.dt, skip)

    def prepared(self, skip: int) -> tuple[Self, Array]:
        """Return the records from sample `skip` on, and the inputs of `chain_kernels`."""
        base = sharpened(self.base)[skip:]
        inputs = np.column_stack([base, np.append(base[1:], base[-1:])])
        return replace(self, base=base, measured=self.measured[skip:], skip=0), inputs


@dataclass(frozen=True, eq=False)
class ChainFit:
    """A fitted chain, the covariance as in `ChainEstimate`, and whether the last pass left it unchanged.

    `paths` has the values of the `Unknowns` during each pass, at the `path_samples`.
    """

    chain: Chain
    covariance: Array
    settled: bool
    paths: tuple[Array, ...] = ()


def fit_chain(unknowns: Unknowns, records: FilterRecords, schedule: Schedule) -> ChainFit:
    """Run the weighted iteration of the Atwood report's Figure E.2, over whole passes or at each step.

    Each pass starts from the last one's parameters, with their covariance times the weight. Only the
    information from the record is divided: a parameter that it says nothing of returns to its prior.
    If the steps are iterated, every pass starts from the prior, and is repeated only to find the noise.
    """
    start, (records, inputs) = unknowns.start, records.prepared(records.skip)
    if len(inputs) * records.dt < thresholds.FEWEST_PERIODS * 2 * np.pi / start.omega[0]:
        raise AnalysisError(
            "The record is too short: under two periods of the first mode are left once the filters have "
            "settled. Give a longer window, best one that starts before the shaking."
        )
    size, first, prior, level = start.size, unknowns.of(start), unknowns.prior, rms(records.base)
    chain, values, restart, spread = start, first, first, np.diag(prior**2)
    noise, settled = schedule.noise or FIRST_NOISE, False
    paths, by_step = [], schedule.iteration == "step"

    for index in range(schedule.passes):
        while True:
            model = chain_model(unknowns, chain, records, noise * level, noise * rms(records.measured))
            start_state = at_rest(chain, level, restart, spread)
            try:
                estimator, result = filtered(schedule, model, start_state, prior, records.measured, inputs)
                break
            except DivergenceError:
                # With too much weight, samples that the model does not suit move the parameters far off.
                if schedule.noise or noise > thresholds.MOST_NOISE:
                    raise
                noise *= 3
        paths.append(result.means[path_samples(len(inputs)), 2 * size :])
        excess = excess_power(result.innovations / np.sqrt(result.innovation_variances))
        change = estimator.mean[2 * size :] - values
        values = bounded(unknowns, values + change)
        chain = unknowns.chain(values)

        covariance = estimator.covariance[2 * size :, 2 * size :] * max(excess, 1.0)
        allowed = np.maximum(np.sqrt(covariance.diagonal()) * thresholds.SETTLED_CHANGE, 1e-4)
        settled = index > 0 and bool(np.all(np.abs(change[:size]) < allowed[:size]))
        next_noise = schedule.noise or max(noise * np.sqrt(excess), _LEAST_NOISE)
        settled |= by_step and bool(schedule.noise or noise / 2 < next_noise < 2 * noise)
        if settled and next_noise > noise / 2:
            break
        noise = next_noise
        if by_step:
            continue
        information = np.linalg.inv(covariance) / schedule.weight
        spread = np.linalg.inv(information + np.diag((1 - 1 / schedule.weight) / prior**2))
        spread = (spread + spread.T) / 2
        restart = first + spread @ information @ (values - first)
    # The earlier passes saw the same record.
    covariance *= 1 + (index > 0 and not by_step) / (schedule.weight - 1)
    return ChainFit(chain, unknowns.padded(covariance), settled, tuple(paths))


def bounded(unknowns: Unknowns, values: Array) -> Array:
    """Return `values`, brought back to where Runge-Kutta steps can follow them."""
    first, prior = unknowns.of(unknowns.start), unknowns.prior
    return values.clip(first - _FURTHEST_DOWN * prior, first + _FURTHEST_UP * prior)


def filtered(
    schedule: Schedule,
    model: NonlinearModel,
    start: tuple[Array, Array],
    prior: Array,
    measured: Array,
    inputs: Array,
) -> tuple[Filter, FilterResult]:
    """Filter samples from a mean and covariance, and return the filter after them and its history.

    With the iteration at each step, a sample that moves a stiffness by over half its deviation is
    taken again, from the new estimate with the parameters' covariance times the weight. As between passes,
    none becomes less certain than its `prior` deviation. The innovations are those of the first time.
    """
    estimator = schedule.filter_type(model, *start)
    if schedule.iteration == "record":
        return estimator, estimator.run(measured, inputs)
    motion, weight = len(start[0]) - len(prior), schedule.weight
    rows: list[tuple[Array, Array, Array, Array, float]] = []
    springs, limit = slice(motion, motion + motion // 2), np.diag((1 - 1 / weight) / prior**2)
    for sample in zip(measured, inputs, strict=True):
        before = estimator.mean
        first = step = estimator.step(*sample)
        for _ in range(schedule.passes - 1):
            if (
                (step.mean - before)[springs] ** 2
                <= step.covariance.diagonal()[springs] * thresholds.SETTLED_CHANGE**2
            ).all():
                break
            # The motion keeps its covariance given the parameters, so only theirs is weighted.
            before, own = step.mean, step.covariance[motion:, motion:]
            information = np.linalg.inv(own)
            along = step.covariance[:, motion:] @ information
            spread = step.covariance + along @ (np.linalg.inv(information / weight + limit) - own) @ along.T
            try:
                estimator = schedule.filter_type(model, before, (spread + spread.T) / 2)
            except InputError:
                raise DivergenceError(len(rows), before, "the weighted covariance is not valid") from None
            step = estimator.step(*sample)
        variances = step.covariance.diagonal().copy()
        rows.append((step.mean, variances, first.innovation, first.innovation_variance, first.log_likelihood))
    means, variances, innovations, expected, likelihoods = map(np.array, zip(*rows, strict=True))
    return estimator, FilterResult(means, variances, innovations, expected, likelihoods, None)


def path_samples(count: int) -> Array:
    """Return evenly spread indices from the first of `count` samples to the last."""
    return np.linspace(0, count - 1, min(count, _PATH_POINTS)).round().astype(int)


def at_rest(chain: Chain, level: Array, mean: Array, covariance: Array) -> tuple[Array, Array]:
    """Return a filter's start for these parameters, with any motion that a base of RMS `level` can give."""
    return np.append(np.zeros(2 * chain.size), mean), linalg.block_diag(chain.motion_prior(level), covariance)


def chain_model(
    unknowns: Unknowns,
    chain: Chain,
    records: FilterRecords,
    base_noise: Array,
    noise: Array,
    walk: float = 0.0,
) -> NonlinearModel:
    """Return the model of `chain_kernels`, with these standard deviations of the base and of each channel.

    `walk` is the variance that each log stiffness and dashpot gains in a sample. The Runge-Kutta steps are
    short enough for `chain`.
    """
    dt, size, count = records.dt, chain.size, len(unknowns.prior)
    fastest_decay = -np.linalg.eigvals(chain.acceleration_matrix[:, chain.size :]).real.min()
    substeps = int(np.ceil(dt * max(chain.omega[-1] / 0.35, fastest_decay / 0.7)))
    if substeps > thresholds.MOST_SUBSTEPS:
        raise AnalysisError(
            f"The model reaches {chain.omega[-1] / (2 * np.pi):.3g} Hz or is very heavily damped, which a "
            f"step of {dt:g} s cannot follow. Check the units of the masses and starting values."
        )
    mass_damping = None if unknowns.free_mass_damping else chain.mass_damping
    push = np.pad(np.repeat([dt**2 / 2, dt], size), (0, count)) * base_noise
    walking = np.repeat([0.0, walk, 0.0], [2 * size, 2 * size, count - 2 * size])
    return NonlinearModel(
        kernels.transition,
        kernels.observation,
        np.outer(push, push) + np.diag(walking),
        np.diag(noise**2),
        transition_jacobian=kernels.transition_jacobian,
        observation_jacobian=kernels.observation_jacobian,
        constants=kernels.pack_constants(chain.masses, mass_damping, dt, substeps, records.channels),
    )


def excess_power(normalised: Array) -> float:
    """Return the peak of the spectrum of `normalised` innovations over the flat level that is expected.

    Errors of the model, and noise that was integrated or filtered, gather in narrow bands. Taking the noise
    to be as strong everywhere as in the worst band keeps the filter from giving such samples too much weight.
    """
    return peak_power(np.nan_to_num(normalised)) / float(np.isfinite(normalised).mean())
