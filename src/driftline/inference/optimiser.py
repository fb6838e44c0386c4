"""The one optimiser: Levenberg-Marquardt steps on a likelihood with a bounded Gaussian prior."""

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.inference.posterior import Posterior, cholesky, submatrix
from driftline.models.parameters import Parameters


def minimise(
    likelihood: Likelihood,
    prior: Parameters,
    start: Array,
    iterations: int,
    tolerance: float,
    settled: float = 0.0,
) -> Posterior:
    """Return the posterior around the x that minimises -log p(records | x) - log p(x).

    Each step solves (Hessian + damping / stride^2) dx = -gradient, with unknowns held at the bounds that they
    reach. It stops when a full step would lower the cost by less than `tolerance`, or a step would move
    no unknown by `settled` strides.
    """

    def step(values: Array, normal: NormalEquations, damping: float) -> tuple[Array, float]:
        gradient = normal.gradient + prior.precision @ (values - prior.mean)
        hessian = normal.hessian + prior.precision
        damped = hessian + np.diag(damping / prior.stride**2) if damping else hessian
        change = np.zeros(len(values))
        free = ~((values <= prior.lower) & (gradient > 0) | (values >= prior.upper) & (gradient < 0))
        for _ in range(4):
            reduced = (gradient + damped[:, ~free] @ change[~free])[free]
            change[free] = -linalg.cho_solve(cholesky(submatrix(damped, free)), reduced, check_finite=False)
            inside = np.clip(change, prior.lower - values, prior.upper - values)
            stopped, change = inside != change, inside
            if not stopped.any():
                break
            free &= ~stopped
        change /= max(1.0, np.abs(change / prior.stride).max() / 2)
        return prior.bounded(values + change), -float(gradient @ change + 0.5 * change @ hessian @ change)

    def at(values: Array) -> Posterior:
        return Posterior(prior, values, likelihood.normal(values))

    best, damping = at(prior.bounded(start)), 0.0
    for _ in range(iterations):
        trial, gain = step(best.values, best.normal, damping)
        if 0 <= gain < tolerance and (damping == 0 or gain < 0.1 * tolerance):
            break
        if settled and np.abs((trial - best.values) / prior.stride).max() < settled:
            break
        there = at(trial)
        if np.isfinite(there.cost) and there.cost >= best.cost:
            # A step along a curved valley climbs its side; one more usually drops back in, further on.
            trial = step(trial, there.normal, 4 * damping + 1)[0]
            if not likelihood.cost(trial) + prior.penalty(trial) < best.cost:
                damping = 10 * damping + max(gain, 1.0)
                continue
            there = at(trial)
        if np.isfinite(there.cost):
            best, damping = there, damping / 5 if damping > 1 else 0.0
        else:
            damping = 10 * damping + 1
    return best
