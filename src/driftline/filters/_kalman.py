"""The filters that carry a covariance: linear, steady and extended."""

from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from driftline._arrays import Array, frozen
from driftline.errors import AnalysisError, InputError
from driftline.filters._base import Advanced, Filter
from driftline.filters._buffers import History, SmootherBuffer
from driftline.filters._checks import scaled_to_unit_diagonal
from driftline.filters._functions import bind, entry_point, no_jacobian
from driftline.filters._kalman_kernels import LinearSettings, extended_loop, linear_loop
from driftline.filters._models import LinearModel, NonlinearModel
from driftline.filters._workspace import Memory


def _new_memory(estimator: Filter, inputs: int) -> Memory:
    return Memory.allocate(estimator.mean, estimator.covariance, estimator._channels, inputs)


class KalmanFilter(Filter):
    """The exact filter for a `LinearModel`, with a gain worked out afresh at each sample.

    See `Filter` for the parameters and methods.
    """

    _model_type = LinearModel

    def __init__(self, model: LinearModel, mean: ArrayLike, covariance: ArrayLike) -> None:
        super().__init__(model, mean, covariance)
        matrices = tuple(np.array(getattr(model, field.name), ndmin=3, order="C") for field in fields(model))
        self._samples = model.samples
        varying, correlated = model.samples is not None, bool(model.cross_covariance.any())
        self._settings = LinearSettings(matrices, varying, correlated, np.empty((0, 0)), 0.0)

    def _advance(
        self, measurements: Array, inputs: Array, history: History, trace: SmootherBuffer
    ) -> Advanced:
        if self._samples is not None and self._steps + len(measurements) > self._samples:
            raise InputError(f"The model's varying matrices cover only {self._samples} samples.")
        memory = self._memory = self._memory or _new_memory(self, inputs.shape[1])
        arguments = self._settings, self._steps, measurements, inputs, memory, history, trace
        self._loop = self._loop or entry_point(linear_loop, arguments)
        step, status = self._loop(*arguments)
        return step, status, *memory.estimate(len(self._mean))


class SteadyKalmanFilter(KalmanFilter):
    """The Kalman filter of a constant `LinearModel`, started at its steady covariance.

    The gain is then constant, and a step costs only products of a matrix with a vector. A missing sample
    sets the full recursion going until the covariance has come back, so gaps are treated exactly.

    Parameters
    ----------
    model : LinearModel
    mean : array_like, shape (state,)
        Of the state at the first sample.
    tolerance : float
        After a gap, the covariance has come back when no entry differs from the steady one by more than
        this part of the product of its two standard deviations.

    Raises
    ------
    AnalysisError
        If the model has no steady covariance at which the filter is stable.
    """

    def __init__(self, model: LinearModel, mean: ArrayLike, *, tolerance: float = 1e-10) -> None:
        self._check_model(model)
        if model.samples is not None:
            raise InputError("A model that varies in time has no steady gain. Use KalmanFilter.")
        if not 0 <= tolerance < 1:
            raise InputError(f"tolerance must be at least 0 and below 1, not {tolerance}.")
        super().__init__(model, mean, _steady_covariance(model))
        self._settings = self._settings._replace(steady=self._covariance_or_root, tolerance=float(tolerance))

    @property
    def steady_covariance(self) -> Array:
        """The covariance of the prediction in the steady state, shape (state, state)."""
        return frozen(self._settings.steady)


def _steady_covariance(model: LinearModel) -> Array:
    """Solve ``P = A P A' + Q - (A P C' + N) inv(C P C' + R) (A P C' + N)'``, scaled to unit variances."""
    states, channels = model.cross_covariance.shape
    refusal = (
        "The model has no steady state at which the filter is stable: some state that does not decay is "
        "never observed or never disturbed, or a channel is free of noise. Use KalmanFilter."
    )

    def advanced(covariance: Array, samples: int) -> tuple[Array, SmootherBuffer]:
        trial = KalmanFilter(model, np.zeros(states), covariance)
        records = np.zeros((samples, channels)), np.zeros((samples, model.input_matrix.shape[1]))
        trace = trial._take(*records, keep_covariances=False, traced=samples == 1)[1]
        return trial.covariance, trace

    try:
        rough, _ = advanced(model.process_noise, 2 * states + 50)
        _, state_unit = scaled_to_unit_diagonal(rough)
        innovation = model.observation @ rough @ model.observation.T + model.measurement_noise
        _, channel_unit = scaled_to_unit_diagonal(innovation)
        scaled = linalg.solve_discrete_are(
            (model.transition * state_unit / state_unit[:, None]).T,
            (model.observation * state_unit / channel_unit[:, None]).T,
            model.process_noise / np.outer(state_unit, state_unit),
            model.measurement_noise / np.outer(channel_unit, channel_unit),
            s=model.cross_covariance / np.outer(state_unit, channel_unit),
        )
        # A state that no noise reaches has no variance, where the solver leaves rounding error.
        known = (rough.diagonal() == 0) & (np.abs(scaled.diagonal()) < 1e-12)
        steady = scaled * np.outer(state_unit * ~known, state_unit * ~known)
        following, trace = advanced(steady, 1)
    except (linalg.LinAlgError, ValueError, AnalysisError) as error:
        raise AnalysisError(refusal) from error
    _, deviations = scaled_to_unit_diagonal(steady)
    drift = np.abs(following - steady) / np.outer(deviations, deviations)
    if drift.max() > 1e-7 or np.abs(linalg.eigvals(trace.error_transitions[0])).max() >= 1:
        raise AnalysisError(refusal)
    return steady


class ExtendedKalmanFilter(Filter):
    """The Kalman filter of a `NonlinearModel`, linearised about the latest estimate.

    See `Filter` for the parameters and methods.
    """

    _model_type = NonlinearModel

    def __init__(self, model: NonlinearModel, mean: ArrayLike, covariance: ArrayLike) -> None:
        super().__init__(model, mean, covariance)
        jacobians = model.transition_jacobian or no_jacobian, model.observation_jacobian or no_jacobian
        self._functions = [(model.transition, model.observation), jacobians]
        self._settings = (model.constants.copy(), model.process_noise.copy(), model.measurement_noise.copy())

    def _advance(
        self, measurements: Array, inputs: Array, history: History, trace: SmootherBuffer
    ) -> Advanced:
        memory = self._memory = self._memory or _new_memory(self, 0)
        arguments = (*self._settings, measurements, inputs, memory, history, trace)
        self._loop = self._loop or bind(extended_loop, self._functions, arguments)
        step, status = self._loop(*arguments)
        return step, status, *memory.estimate(len(self._mean))
