"""The interface that all filters share."""

from abc import ABC, abstractmethod
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import AnalysisError, InputError
from driftline.filters._buffers import (
    FINISHED,
    NEGATIVE_VARIANCE,
    NOT_FINITE,
    UNTRACED,
    History,
    SmootherBuffer,
)
from driftline.filters._checks import as_covariance, as_floats, as_record, as_single_sample, plain_row
from driftline.filters._functions import Loop
from driftline.filters._models import LinearModel, NonlinearModel
from driftline.filters._results import FilterResult, FilterStep
from driftline.filters._workspace import Memory

Advanced = tuple[int, int, Array, Array]

_HISTORY_ENTRIES = 2**16  # a history of this size stays in the processor's cache


class DivergenceError(AnalysisError):
    """A filter or smoother lost its estimate.

    Attributes
    ----------
    step : int
        The sample at which it happened, counted from 0 since the filter was made.
    state : ndarray, shape (state,)
        The last sound estimate of the state.
    reason : str
        What went wrong, and in which entry of the state.
    """

    def __init__(self, step: int, state: Array, reason: str) -> None:
        super().__init__(step, state, reason)
        self.step, self.state, self.reason = step, frozen(state), reason

    def __str__(self) -> str:
        state = np.array2string(self.state, precision=4, threshold=12, max_line_width=200)
        return (
            f"The filter diverged at step {self.step}: {self.reason}. The last sound state was {state}. "
            "Check the model, start closer to the true state, or allow more noise."
        )


class Filter(ABC):
    """A recursive estimate of the state of a model.

    A filter holds its prediction for the next sample, and `run` and `step` both move it on. However a
    record is divided between calls, the numbers are the same. A call that raises leaves the filter as it
    was. A filter can be copied, or pickled if its model functions can, and the copy goes on from there.

    Parameters
    ----------
    model : LinearModel or NonlinearModel
        The kind that the filter takes.
    mean : array_like, shape (state,)
    covariance : array_like, shape (state, state)
        Of the state at the first sample, before its measurement is seen.
    """

    _model_type: type[LinearModel | NonlinearModel]
    # Kept from one call to the next, as either costs more to make than a step. A copy makes its own.
    _memory: Memory | None = None
    _loop: Loop | None = None

    def __init__(self, model: LinearModel | NonlinearModel, mean: ArrayLike, covariance: ArrayLike) -> None:
        self._check_model(model)
        states = model.process_noise.shape[-1]
        self._channels = model.measurement_noise.shape[-1]
        self._inputs = model.input_matrix.shape[-1] if isinstance(model, LinearModel) else None
        self._mean = np.atleast_1d(as_floats("mean", mean))
        if self._mean.shape != (states,):
            raise InputError(f"mean must have shape ({states},), not {self._mean.shape}.")
        self._covariance_or_root = as_covariance("covariance", covariance, states)
        self._steps = 0

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_memory": None, "_loop": None}

    @property
    def mean(self) -> Array:
        """The state predicted for the next sample, shape (state,)."""
        return frozen(self._mean)

    @property
    def covariance(self) -> Array:
        """The covariance of that prediction, shape (state, state)."""
        return frozen(self._covariance_or_root)

    @property
    def steps(self) -> int:
        """How many samples the filter has taken."""
        return self._steps

    def run(
        self, measurements: ArrayLike, inputs: ArrayLike | None = None, *, keep_covariances: bool = False
    ) -> FilterResult:
        """Take a record, or the next part of one.

        Parameters
        ----------
        measurements : array_like, shape (time, channel)
            NaN marks a missing sample of one channel; the others are still used.
        inputs : array_like, shape (time, input), optional
        keep_covariances : bool
            Keep the whole covariance of every sample, and not only its diagonal.

        Returns
        -------
        FilterResult

        Raises
        ------
        DivergenceError
            If the estimate stops being finite, or its covariance stops being a covariance.
        """
        history, _ = self._take(*self._records(measurements, inputs), keep_covariances=keep_covariances)
        return FilterResult(*history[:5], history.covariances if keep_covariances else None)

    def log_likelihood(self, measurements: ArrayLike, inputs: ArrayLike | None = None) -> float:
        """Return the log density of a record, keeping no history. The filter is not moved on.

        Parameters
        ----------
        measurements, inputs
            As for `run`.

        Raises
        ------
        DivergenceError
            As for `run`.
        """
        measured, driving = self._records(measurements, inputs)
        advancing, total = copy(self), 0.0
        length = max(_HISTORY_ENTRIES // self._channels, 2048)
        for first in range(0, len(measured), length):
            block = slice(first, first + length)
            history, _ = advancing._take(
                measured[block], driving[block], keep_covariances=False, keep_states=False
            )
            total += history.log_likelihoods.sum()
        return float(total)

    def step(self, measurement: ArrayLike, inputs: ArrayLike | None = None) -> FilterStep:
        """Take one sample.

        Parameters
        ----------
        measurement : array_like, shape (channel,)
            NaN marks a missing channel.
        inputs : array_like, shape (input,), optional

        Returns
        -------
        FilterStep
        """
        measured, driving = plain_row(measurement, self._channels), plain_row(inputs, self._inputs)
        if measured is None or driving is None:
            measured, driving = self._records(*as_single_sample(measurement, inputs))
        history, _ = self._take(measured, driving, keep_covariances=True)
        means, _, innovations, variances, log_likelihoods, covariances = history
        return FilterStep(means[0], covariances[0], innovations[0], variances[0], log_likelihoods.item())

    def _check_model(self, model: object) -> None:
        if not isinstance(model, self._model_type):
            raise InputError(f"{type(self).__name__} takes a {self._model_type.__name__}.")

    def _records(self, measurements: ArrayLike, inputs: ArrayLike | None) -> tuple[Array, Array]:
        measured = as_record("measurements", measurements, self._channels, allow_missing=True)
        given = np.empty((len(measured), 0)) if inputs is None else inputs
        driving = as_record("inputs", given, self._inputs)
        if len(driving) != len(measured):
            raise InputError(
                f"There are {len(measured)} samples of measurements but {len(driving)} of inputs."
            )
        return measured, driving

    def _take(
        self,
        measurements: Array,
        inputs: Array,
        *,
        keep_covariances: bool,
        keep_states: bool = True,
        traced: bool = False,
    ) -> tuple[History, SmootherBuffer]:
        samples, states = len(measurements), len(self._mean)
        history = History.allocate(samples, states, self._channels, keep_states, keep_covariances)
        trace = SmootherBuffer.allocate(samples, states, self._channels) if traced else UNTRACED
        status = None
        try:
            step, status, mean, covariance = self._advance(measurements, inputs, history, trace)
        finally:
            if status != FINISHED:
                self._memory = None  # it no longer holds this filter's estimate
        if status != FINISHED:
            if not keep_states:  # the error reports the last valid state
                return self._take(measurements, inputs, keep_covariances=False)
            if status == NOT_FINITE:
                finite = np.isfinite(mean) & np.isfinite(covariance.diagonal())
                reason = f"state {np.argmin(finite)} or its variance is not finite"
            elif status == NEGATIVE_VARIANCE:
                reason = f"the variance of state {np.argmin(covariance.diagonal())} is negative"
            else:
                reason = "the covariance of the predicted measurement is singular or not finite"
            sound = history.means[step - 1] if step else self._mean
            raise DivergenceError(self._steps + step, sound.copy(), reason)
        self._mean, self._covariance_or_root, self._steps = mean, covariance, self._steps + samples
        return history, trace

    @abstractmethod
    def _advance(
        self, measurements: Array, inputs: Array, history: History, trace: SmootherBuffer
    ) -> Advanced:
        """Fill the buffers. Return the step reached, its status, the mean, and the covariance or root."""
