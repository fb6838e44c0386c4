"""The linear regression of Concha and Alvarez-Icaza (2018), and its least-squares solutions.

Floor i's equation holds only k_i/m_i and k_(i+1)/m_i, so the paper's 2n - 1 parameters fall into n problems
of two. They are kept as an array (floor, 2), whose last entry is zero: the roof has no storey above it.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from driftline._arrays import Array
from driftline.errors import AnalysisError
from driftline.methods.papers.thresholds import FEWEST_WINDOWS

_ORDER = 5  # of the Linear Integral Filters
_SINGULAR = 1e-10


@dataclass(frozen=True, eq=False)
class Regression:
    """``target = (regressors * ratios).sum(-1)``, with shapes (time, floor) and (time, floor, 2).

    `memory` is the length of the filters in samples: that many were dropped from the start.
    """

    target: Array
    regressors: Array
    memory: int


def integral_filter(derivative: int, length: int, dt: float) -> Array:
    """Return the taps of a filtered derivative, equations 17 to 26, for a window of `length` steps."""
    window = length * dt
    average = np.concatenate([[0.5], np.ones(length - 1), [0.5]]) / length
    difference = np.concatenate([[1.0], np.zeros(length - 1), [-1.0]]) / window
    taps = np.array([window])
    for stage in range(_ORDER):
        taps = np.convolve(taps, difference if stage < derivative else average)
    return taps


def regression(acceleration: Array, rayleigh: tuple[float, float], length: int, dt: float) -> Regression:
    """Form equations 22 to 24 from the absolute acceleration of every level, the ground first."""
    if len(acceleration) < FEWEST_WINDOWS * length:
        raise AnalysisError(
            f"The record is too short: it must hold {FEWEST_WINDOWS} windows of {length * dt:.3g} s."
        )

    def filtered(values: Array, derivative: int) -> Array:
        return signal.oaconvolve(values, integral_filter(derivative, length, dt)[:, None], "valid", axes=0)

    return regression_by(filtered, acceleration, rayleigh, _ORDER * length)


def regression_by(
    filtered: Callable[[Array, int], Array], acceleration: Array, rayleigh: tuple[float, float], memory: int
) -> Regression:
    """Form the regression with a function that applies the integral filter of a derivative."""
    by_mass, by_stiffness = rayleigh
    relative = acceleration[:, 1:] - acceleration[:, :1]
    second = filtered(relative, 2)
    drifts = np.diff(by_stiffness * second + filtered(relative, 1), axis=1, prepend=0.0)
    regressors = np.stack([-drifts, np.pad(drifts[:, 1:], ((0, 0), (0, 1)))], axis=-1)
    return Regression(filtered(acceleration[:, 1:], 3) + by_mass * second, regressors, memory)


def least_squares(problem: Regression, forgetting: float = 1.0) -> tuple[Array, Array]:
    """Solve equation 34, with each sample weighted by `forgetting` to the power of its age.

    Returns the ratios, shape (floor, 2), and their mean squared error in flattened order. Noise in the
    regressors biases least squares, but not a solution that takes earlier regressors as its instruments. The
    error is the scatter of that solution plus its distance from this one.
    """
    weights = (forgetting ** np.arange(len(problem.target))[::-1])[:, None, None]
    ratios, _ = _solve(problem, weights * problem.regressors)
    unbiased, covariance = _solve(problem, weights * _instruments(problem))
    bias = (ratios - unbiased).ravel()
    return ratios, covariance + np.outer(bias, bias)


def plain_ratios(problem: Regression) -> Array:
    """Solve equation 34 for the paper's 2n - 1 parameters alone, without their error."""
    return _solve(problem, problem.regressors)[0].ravel()[:-1]


def _instruments(problem: Regression) -> Array:
    """Predict the regressors from values so much earlier that the filters share no sample with them."""
    samples = len(problem.target)
    lags = problem.memory + 1 + np.arange(6) * problem.memory // (2 * _ORDER)
    instruments = np.empty(problem.regressors.shape)
    for floor, regressors in enumerate(problem.regressors.swapaxes(0, 1)):
        earlier = np.hstack([np.pad(regressors, ((lag, 0), (0, 0)))[:samples] for lag in lags.tolist()])
        instruments[:, floor] = earlier @ np.linalg.lstsq(earlier, regressors, rcond=None)[0]
    return instruments


def _solve(problem: Regression, instruments: Array) -> tuple[Array, Array]:
    """Return the ratios that leave residuals orthogonal to `instruments`, and their covariance.

    The filters make neighbouring residuals alike, so the covariance comes from the scatter between blocks.
    """
    information = instruments.transpose(1, 2, 0) @ problem.regressors.swapaxes(0, 1)
    information[-1, 1, 1] = information[-1, 0, 0]
    sizes = np.linalg.svd(information, compute_uv=False)
    if not sizes.min() > _SINGULAR * sizes.max():
        raise AnalysisError(
            "Neighbouring storeys drift in proportion, so their stiffnesses cannot be told apart. "
            "Add sensors, or use a record that excites more than one mode."
        )
    inverse = np.linalg.inv(information)
    ratios = np.einsum("fij,fj->fi", inverse, np.einsum("tfi,tf->fi", instruments, problem.target))
    residuals = problem.target - (problem.regressors * ratios).sum(axis=-1)
    starts = np.arange(0, len(residuals), 2 * problem.memory)
    scores = np.add.reduceat(instruments * residuals[..., None], starts)
    errors = scores.reshape(len(scores), -1) @ linalg.block_diag(*inverse).T
    return ratios, errors.T @ errors


def recursive_least_squares(problem: Regression, forgetting: float, start: Array) -> Array:
    """Return the estimate of equation 35 after each sample, shape (time, floor, 2)."""
    sums = remembered(problem, forgetting, np.zeros((problem.target.shape[1], 3, 3)))
    return solved(sums, np.mean(problem.regressors**2, axis=(0, 2)), start)


def remembered(problem: Regression, forgetting: float, earlier: Array) -> Array:
    """Return S = forgetting S + z z' after each sample, shape (time, floor, 3, 3), from the `earlier` S.

    z is the two regressors and the target. This is equation 35 run on the inverse of the paper's P.
    """
    rows = np.concatenate([problem.regressors, problem.target[..., None]], axis=-1)
    terms = rows[..., :, None] * rows[..., None, :]
    return signal.lfilter([1.0], [1.0, -forgetting], terms, axis=0, zi=forgetting * earlier[None])[0]


def solved(sums: Array, power: Array, start: Array) -> Array:
    """Return the ratios for the `remembered` sums, given the mean square of each floor's regressors.

    A weak prior at `start` is not forgotten, so the estimate stays finite through a spell without motion.
    """
    precision = 1e-6 * power[:, None, None]
    evidence = sums[..., :2, 2:] + precision * start[..., None]
    return np.linalg.solve(sums[..., :2, :2] + precision * np.eye(2), evidence)[..., 0]


def ratios_of(masses: Array, stiffness: Array) -> Array:
    """Return the parameters of a chain, shape (floor, 2)."""
    return np.column_stack([stiffness, np.append(stiffness[1:], 0)]) / masses[:, None]
