"""Levenberg-Marquardt steps on a likelihood with a bounded Gaussian prior."""

import numpy as np
from scipy import linalg

from driftline._arrays import Array
from driftline.inference.likelihood import Likelihood, NormalEquations
from driftline.inference.prior import Prior


def cholesky(matrix: Array) -> tuple[Array, bool]:
    """Factor a matrix that is positive definite but for rounding."""
    factor, failed = linalg.lapack.dpotrf(matrix.T, clean=False)
    for jitter in (1e-13, 1e-11, 1e-9):
        if failed:
            factor, failed = linalg.lapack.dpotrf(matrix + np.diag(jitter * matrix.diagonal()), clean=False)
    return linalg.cho_factor(matrix + np.diag(1e-5 * matrix.diagonal())) if failed else (factor, False)


def submatrix(matrix: Array, keep: Array) -> Array:
    """Return the rows and columns where `keep` is true."""
    return matrix if keep.all() else matrix.compress(keep, axis=0).compress(keep, axis=1)


def minimise(
    objective: Likelihood, prior: Prior, start: Array, iterations: int, tolerance: float
) -> tuple[Array, NormalEquations, float]:
    """Return the most probable unknowns, the likelihood's normal equations there, and the total cost.

    It stops when a full step would lower the cost by less than `tolerance`.
    """
    precision = prior.precision()[0]
    # Unknowns with bounds act nonlinearly: only their steps are held back.
    stride = np.where(np.isfinite(prior.lower), np.clip(prior.deviation, 0.05, 0.6), np.inf)

    def penalty(values: Array) -> float:
        return float(0.5 * (values - prior.mean) @ precision @ (values - prior.mean))

    def step(values: Array, normal: NormalEquations, restraint: float) -> tuple[Array, float]:
        gradient = normal.gradient + precision @ (values - prior.mean)
        hessian = normal.hessian + precision
        damped = hessian + np.diag(restraint / stride**2) if restraint else hessian
        change = np.zeros(len(values))
        free = ~((values <= prior.lower) & (gradient > 0) | (values >= prior.upper) & (gradient < 0))
        for _ in range(4):
            pull = (gradient + damped[:, ~free] @ change[~free])[free]
            change[free] = -linalg.cho_solve(cholesky(submatrix(damped, free)), pull, check_finite=False)
            inside = np.clip(change, prior.lower - values, prior.upper - values)
            stopped, change = inside != change, inside
            if not stopped.any():
                break
            free &= ~stopped
        change /= max(1.0, np.abs(change / stride).max() / 2)
        gain = -float(gradient @ change + 0.5 * change @ hessian @ change)
        return np.clip(values + change, prior.lower, prior.upper), gain

    values = np.clip(start, prior.lower, prior.upper)
    normal = objective.normal(values)
    cost, restraint = normal.cost + penalty(values), 0.0
    for _ in range(iterations):
        trial, gain = step(values, normal, restraint)
        if 0 <= gain < tolerance and (restraint == 0 or gain < 0.1 * tolerance):
            break
        there = objective.normal(trial)
        if np.isfinite(there.cost) and there.cost + penalty(trial) >= cost:
            # A step along a curved valley climbs its side; one more usually drops back in, further on.
            trial = step(trial, there, 4 * restraint + 1)[0]
            if objective.cost(trial) + penalty(trial) < cost:
                there = objective.normal(trial)
            else:
                restraint = 10 * restraint + max(gain, 1.0)
                continue
        if np.isfinite(there.cost):
            values, normal, cost = trial, there, there.cost + penalty(trial)
            restraint = restraint / 5 if restraint > 1 else 0.0
        else:
            restraint = 10 * restraint + 1
    return values, normal, cost
