"""Estimate a chain's parameters as states of a nonlinear filter, in repeated passes over the record."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters import (
    DivergenceError,
    DividedDifferenceFilter,
    ExtendedKalmanFilter,
    FilterResult,
    NonlinearModel,
)
from driftline.methods.papers.common import chain_kernels as kernels
from driftline.methods.papers.common.chain import Chain
from driftline.methods.papers.common.unknowns import Unknowns
from driftline.signals.filtering import peak_power, rms, sharpened

_FIRST_NOISE, _LEAST_NOISE, _MOST_NOISE = 0.3, 1e-3, 5.0
# How many prior deviations a parameter may fall and rise between passes. Large values need short steps.
_FURTHEST_DOWN, _FURTHEST_UP = 5, 3.5
_MOST_SUBSTEPS = 200
_PATH_POINTS = 200


@dataclass(frozen=True)
class Schedule:
    """How to iterate; see `identify_by_ekf` for `noise`, `passes` and `weight`."""

    filter_type: type[ExtendedKalmanFilter | DividedDifferenceFilter]
    noise: float | None
    passes: int
    weight: float
    free_masses: bool = False
    free_mass_damping: bool = False

    def __post_init__(self) -> None:
        if self.noise is not None and not 0 < self.noise < np.inf:
            raise InputError(f"noise must be above zero, but is {self.noise}.")
        if not isinstance(self.passes, int | np.integer) or self.passes < 1:
            raise InputError(f"passes must be a whole number above zero, but is {self.passes}.")
        if not 1 < self.weight < np.inf:
            raise InputError(f"weight must be above 1, but is {self.weight}.")


@dataclass(frozen=True, eq=False)
class ChainFit:
    """A fitted chain, the covariance as in `ChainEstimate`, and whether the last pass left it unchanged.

    `paths` has the values of the `Unknowns` during each pass, at the `path_samples`.
    """

    chain: Chain
    covariance: Array
    settled: bool
    paths: tuple[Array, ...] = ()


def fit_chain(
    start: Chain, base: Array, measured: Array, channels: Array, dt: float, schedule: Schedule, skip: int = 0
) -> ChainFit:
    """Run the weighted iteration of the Atwood report's Figure E.2 over whole passes.

    Each pass starts from the last one's parameters, with their covariance times the weight. Only what the
    record taught is widened: a parameter that it says nothing of returns to its first value and spread, and
    so cannot wander off. `channels` has a row of (index of the mass, integrations) for each column of
    `measured`. The first `skip` samples are not used.
    """
    base, measured = sharpened(base)[skip:], measured[skip:]
    if len(base) * dt < 2 * 2 * np.pi / start.omega[0]:
        raise AnalysisError(
            "The record is too short: under two periods of the first mode are left once the filters have "
            "settled. Give a longer window, best one that starts before the shaking."
        )
    size = start.size
    unknowns = Unknowns(start, schedule.free_masses, schedule.free_mass_damping)
    first, prior = unknowns.of(start), unknowns.prior
    inputs = np.column_stack([base, np.append(base[1:], base[-1])])
    chain, values, restart, spread = start, first, first, np.diag(prior**2)
    noise, settled = schedule.noise or _FIRST_NOISE, False
    paths = []

    for index in range(schedule.passes):
        while True:
            estimator = schedule.filter_type(
                chain_model(chain, channels, noise * rms(base), noise * rms(measured), dt, unknowns),
                np.append(np.zeros(2 * size), restart),
                linalg.block_diag(unknown_motion(chain, base), spread),
            )
            try:
                result = estimator.run(measured, inputs)
                break
            except DivergenceError:
                # Samples that the model does not suit, if trusted too much, throw the parameters far off.
                if schedule.noise or noise > _MOST_NOISE:
                    raise
                noise *= 3
        paths.append(result.means[path_samples(len(base)), 2 * size :])
        excess = _excess_power(result)
        change = estimator.mean[2 * size :] - values
        values = (values + change).clip(first - _FURTHEST_DOWN * prior, first + _FURTHEST_UP * prior)
        chain = unknowns.chain(values)

        covariance = estimator.covariance[2 * size :, 2 * size :] * max(excess, 1.0)
        allowed = np.maximum(np.sqrt(covariance.diagonal()) / 2, 1e-4)
        settled = index > 0 and bool(np.all(np.abs(change[:size]) < allowed[:size]))
        next_noise = schedule.noise or max(noise * np.sqrt(excess), _LEAST_NOISE)
        if settled and next_noise > noise / 2:
            break
        noise = next_noise
        learned = np.linalg.inv(covariance) / schedule.weight
        spread = np.linalg.inv(learned + np.diag((1 - 1 / schedule.weight) / prior**2))
        spread = (spread + spread.T) / 2
        restart = first + spread @ learned @ (values - first)
    # The earlier passes saw the same record.
    covariance *= 1 + (index > 0) / (schedule.weight - 1)
    return ChainFit(chain, unknowns.padded(covariance), settled, tuple(paths))


def path_samples(count: int) -> Array:
    """Return evenly spread indices from the first of `count` samples to the last."""
    return np.linspace(0, count - 1, min(count, _PATH_POINTS)).round().astype(int)


def unknown_motion(chain: Chain, base: Array) -> Array:
    """Return a covariance wide enough for whatever motion the chain has when the record starts."""
    velocity = 3 * rms(base) / chain.omega[0]
    # Deviations build up link by link, as they do in the low modes.
    links = np.arange(1, chain.size + 1)
    return np.kron(
        np.diag([chain.omega[0] ** -2, 1]), velocity**2 * np.minimum.outer(links, links) / chain.size
    )


def chain_model(
    chain: Chain, channels: Array, base_noise: Array, channel_noise: Array, dt: float, unknowns: Unknowns
) -> NonlinearModel:
    """Return the chain with noise on its base acceleration, in steps short enough for Runge-Kutta."""
    fastest_decay = -np.linalg.eigvals(chain.acceleration_matrix[:, chain.size :]).real.min()
    substeps = int(np.ceil(dt * max(chain.omega[-1] / 0.35, fastest_decay / 0.7)))
    if substeps > _MOST_SUBSTEPS:
        raise AnalysisError(
            f"The model reaches {chain.omega[-1] / (2 * np.pi):.3g} Hz or is very heavily damped, which a "
            f"step of {dt:g} s cannot follow. Check the units of the masses and starting values."
        )
    mass_damping = None if unknowns.free_mass_damping else chain.mass_damping
    push = np.pad(np.repeat([dt**2 / 2, dt], chain.size), (0, len(unknowns.prior))) * base_noise
    return NonlinearModel(
        kernels.transition,
        kernels.observation,
        np.outer(push, push),
        np.diag(channel_noise**2),
        transition_jacobian=kernels.transition_jacobian,
        observation_jacobian=kernels.observation_jacobian,
        constants=kernels.pack_constants(chain.masses, mass_damping, dt, substeps, channels),
    )


def _excess_power(result: FilterResult) -> float:
    """Return the peak of the innovations' spectrum over the flat level that the filter expects.

    Errors of the model, and noise that was integrated or filtered, gather in narrow bands. Taking the noise
    to be as strong everywhere as in the worst band keeps the filter from trusting such samples too much.
    """
    normalised = np.nan_to_num(result.innovations / np.sqrt(result.innovation_variances))
    return peak_power(normalised) / float(np.isfinite(result.innovations).mean())
