"""The one optimiser: Levenberg-Marquardt steps on a likelihood with a bounded Gaussian prior."""

from collections.abc import Callable

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.cholesky import cholesky, submatrix
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.inference.posterior import Posterior
from driftline.models.parameters import Parameters

# A Hessian is kept within so many strides of where it was built, while each step gains less than this share
# of the one before. The gradient is always exact, so neither moves the minimum.
_NEAR, _CONTRACTION = 0.3, 0.2


def minimise(
    likelihood: Likelihood,
    prior: Parameters,
    start: Array,
    iterations: int,
    tolerance: float,
    settled: float = 0.0,
    known: NormalEquations | None = None,
    futile: Callable[[Array], bool] | None = None,
) -> Posterior:
    """Return the posterior around the x that minimises -log p(records | x) - log p(x).

    Each step solves (Hessian + damping / stride^2) dx = -gradient, with unknowns held at the bounds that they
    reach. It stops when a full step would lower the cost by less than `tolerance`, or a step would move
    no unknown by `settled` strides, or a step leads where it is `futile` to go on. The normal equations at
    `start` may be `known`.
    """

    def at(values: Array, normal: NormalEquations | None = None) -> Posterior:
        return Posterior(prior, values, normal or likelihood.normal(values))

    def strides(one: Array, other: Array) -> float:
        return float(np.abs((one - other) / prior.stride).max())

    best, damping = at(prior.bounded(start), known), 0.0
    built, before = best.values, np.inf
    for _ in range(iterations):
        trial, gain = _step(best, damping)
        steady = 0 <= gain < tolerance or (
            0 <= gain < _CONTRACTION * before and strides(trial, built) < _NEAR
        )
        if best.normal.kept and not steady:
            best, built = at(best.values), best.values
            trial, gain = _step(best, damping)
        if 0 <= gain < tolerance and (damping == 0 or gain < 0.1 * tolerance):
            break
        if (settled and strides(trial, best.values) < settled) or (futile and futile(trial)):
            break
        near, before = not damping and strides(trial, built) < _NEAR, gain
        there = at(trial, likelihood.nearby(trial, best.normal) if near else None)
        if there.normal.kept and not there.cost < best.cost:
            there = at(trial)
        if np.isfinite(there.cost) and there.cost >= best.cost:
            # A step along a curved valley climbs its side; one more usually drops back in, further on.
            trial = _step(there, 4 * damping + 1)[0]
            if not likelihood.cost(trial) + prior.penalty(trial) < best.cost:
                damping = 10 * damping + max(gain, 1.0)
                continue
            there = at(trial)
        if np.isfinite(there.cost):
            best, damping = there, damping / 5 if damping > 1 else 0.0
            built = built if there.normal.kept else trial
        else:
            damping = 10 * damping + 1
    return best


def _step(here: Posterior, damping: float) -> tuple[Array, float]:
    """Return where a step leads, and by how much it should lower the cost."""
    head = here.head
    prior, gradient = head.prior, head.gradient
    damped = head.normal.hessian + prior.precision
    if damping:
        damped += np.diag(damping / prior.stride**2)
    change, lower, upper = np.zeros(len(gradient)), prior.lower - head.values, prior.upper - head.values
    free = ~((lower >= 0) & (gradient > 0) | (upper <= 0) & (gradient < 0))
    for _ in range(4):
        if not free.any():
            break
        reduced = (gradient + damped @ np.where(free, 0, change))[free]
        change[free] = -linalg.lapack.dpotrs(cholesky(submatrix(damped, free))[0], reduced)[0]
        inside = np.minimum(np.maximum(change, lower), upper)
        stopped, change = inside != change, inside
        if not stopped.any():
            break
        free &= ~stopped
    change = here.with_tail(change) / max(1.0, np.abs(change / prior.stride).max() / 2)
    trial = here.values + change
    return here.prior.bounded(trial), -float(change @ here.gradient) - here.rise(trial)
