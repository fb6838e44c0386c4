"""The parametric Kalman filter, with and without unknown inputs (PKF and PKF-UI), for any observation."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array
from driftline.errors import AnalysisError, InputError
from driftline.filters._checks import as_covariance, as_floats, as_record
from driftline.filters._functions import bind, no_jacobian
from driftline.filters._models import ModelFunction
from driftline.methods.papers.common.options import check_options
from driftline.methods.papers.pkf import parametric_kernels as kernels

Form = Literal["recursive", "batch"]
_MOST_ITERATIONS = 50
_SETTLED = 1e-3  # standard deviations


@dataclass(frozen=True, eq=False)
class ParametricFit:
    """What `parametric_kalman_filter` found.

    Attributes
    ----------
    parameters : ndarray, shape (parameter,)
    covariance : ndarray, shape (parameter, parameter)
        It is right only if the noise is white, as large as stated, and on the measurements alone.
    history : ndarray, shape (time, parameter), or None
        The estimate after each sample, from the recursive form.
    inputs, input_variances : ndarray, shape (time, input)
        NaN at the samples that were passed over. The recursive form gives each from the samples up to it.
    """

    parameters: Array
    covariance: Array
    history: Array | None
    inputs: Array
    input_variances: Array


def parametric_kalman_filter(
    measurements: ArrayLike,
    observation: ArrayLike | ModelFunction,
    mean: ArrayLike,
    covariance: ArrayLike,
    noise: ArrayLike,
    *,
    unknown_inputs: int = 0,
    known: ArrayLike | None = None,
    constants: ArrayLike = (),
    jacobian: ModelFunction | None = None,
    form: Form = "recursive",
) -> ParametricFit:
    """Estimate constant parameters, and inputs that are new at each sample, from ``y = h(theta, f) + noise``.

    The recursion gives the numbers of the paper's equations 10 to 19, and of 20 to 27 where h is not linear.
    It gets them by projecting the inputs out of each sample and updating a square root of the information.

    Parameters
    ----------
    measurements : array_like, shape (time, channel)
        A sample with a NaN, here or in what is known at its time, is passed over.
    observation : array_like, shape (time, channel, parameter + input), or callable
        The matrices [phi, eta] of a linear equation. Or ``observation(state, known, constants)``, which
        returns h; `state` is the parameters followed by the inputs. The loop is compiled if the functions
        are (`numba.njit`).
    mean, covariance : array_like, shape (parameter,) and (parameter, parameter)
        What is known of the parameters at the start.
    noise : array_like, shape (channel, channel)
        The covariance of the noise.
    unknown_inputs : int
        How many there are: fewer than the channels. 0 gives the PKF.
    known : array_like, shape (time, value), optional
        The functions get one row at each sample.
    constants : array_like, shape (constant,)
    jacobian : callable, optional
        Called like `observation`; returns the Jacobian by `state`, shape (channel, parameter + input). By
        default it comes from central differences.
    form : {"recursive", "batch"}
        "batch" solves for all samples at once. It equals the recursion for a linear equation; otherwise it
        iterates, and so is free of the error of linearising about early estimates.

    Returns
    -------
    ParametricFit

    Raises
    ------
    InputError
        If shapes disagree, or a covariance is not positive definite.
    AnalysisError
        If the inputs cannot be told apart, a function is not finite, or the iteration does not settle.
    """
    check_options(form=form)
    record, start = as_record("measurements", measurements, None, allow_missing=True), as_floats("mean", mean)
    (samples, channels), size = record.shape, start.size
    if not isinstance(unknown_inputs, int | np.integer) or not 0 <= unknown_inputs < channels:
        raise InputError(
            f"unknown_inputs must be a whole number below that of the channels, {channels}, but is "
            f"{unknown_inputs}: as many inputs as channels could explain any record."
        )
    state = np.append(start, np.zeros(unknown_inputs))
    if not callable(observation):
        matrices = as_floats("observation", observation, allow_missing=True)
        if matrices.shape != (samples, channels, len(state)) or known is not None or jacobian is not None:
            raise InputError(
                f"A linear observation needs the shape {(samples, channels, len(state))}, and neither known "
                f"nor jacobian. Its shape is {matrices.shape}."
            )
        observation, jacobian = kernels.linear_observation, kernels.linear_jacobian
        known = matrices.reshape(samples, channels * len(state))
    rows = np.empty((samples, 0)) if known is None else as_record("known", known, None, allow_missing=True)
    if len(rows) != samples:
        raise InputError(f"known has {len(rows)} samples, but the measurements have {samples}.")
    usable: Array = np.asarray(np.isfinite(record).all(axis=1) & np.isfinite(rows).all(axis=1))
    if not usable.any():
        raise AnalysisError("No sample is complete, so there is nothing to fit.")
    fixed = as_floats("constants", constants).ravel()

    prior, noise_root = _root("covariance", covariance, size), _root("noise", noise, channels)
    # An input has no stated size; that of the measurements stands in for it.
    sizes = np.append(np.linalg.norm(prior, axis=1), np.full(unknown_inputs, np.abs(record[usable]).max()))
    functions: list[list[Any]] = [[observation], [jacobian or no_jacobian]]
    whitening = np.ascontiguousarray(np.linalg.inv(noise_root))
    given = np.diag(sizes**2), record, rows, usable, fixed, whitening, state
    inputs = np.where(usable[:, None], np.zeros(unknown_inputs), np.nan)
    variances = inputs.copy()
    information = np.linalg.qr(np.linalg.inv(prior))[1].T
    history = np.empty((samples if form == "recursive" else 0, size))

    def sweep(held: Array) -> Array:
        """Return the root from the prior and the record."""
        root = np.array([*information, (start.ravel() - state[:size]) @ information])
        held = np.array([*held, np.zeros(size)])
        arguments = tuple(map(np.ascontiguousarray, (*given, root, held, history, inputs, variances)))
        status, step = bind(kernels.sweep, functions, arguments)(*arguments)
        if status == kernels.NOT_FINITE:
            raise AnalysisError(f"The observation or its Jacobian is not finite at sample {step}.")
        if status == kernels.INSEPARABLE:
            raise AnalysisError(f"At sample {step} an unknown input has no effect, or that of the others.")
        return root

    def result(root: Array) -> ParametricFit:
        inverse = linalg.solve_triangular(root[:-1], np.eye(size), lower=True)
        return ParametricFit(
            state[:size], inverse.T @ inverse, history if len(history) else None, inputs, variances
        )

    if form == "recursive":
        return result(sweep(information))
    held = information
    for _ in range(_MOST_ITERATIONS):
        before, root = inputs.copy(), sweep(held)
        held, step = root[:-1], root[-1]
        state[:size] += linalg.solve_triangular(held.T, step)
        if np.abs(step).max() < _SETTLED and not np.any((inputs - before) ** 2 > _SETTLED**2 * variances):
            sweep(held)  # for the inputs at the final parameters
            return result(root)
    raise AnalysisError(f"The parameters were still changing after {_MOST_ITERATIONS} passes. Start closer.")


def _root(name: str, covariance: ArrayLike, size: int) -> Array:
    try:
        return np.linalg.cholesky(as_covariance(name, covariance, size))
    except np.linalg.LinAlgError:
        raise InputError(f"{name} must be positive definite.") from None
