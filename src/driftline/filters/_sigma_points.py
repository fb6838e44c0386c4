"""The filters that need no derivatives and carry a square root of the covariance."""

import numpy as np
from numpy.typing import ArrayLike

from driftline._arrays import Array, frozen
from driftline.errors import InputError
from driftline.filters._base import Advanced, Filter
from driftline.filters._buffers import History, SmootherBuffer
from driftline.filters._checks import scaled_to_unit_diagonal
from driftline.filters._functions import bind
from driftline.filters._linalg import triangularise
from driftline.filters._models import NonlinearModel
from driftline.filters._sigma_kernels import sigma_point_loop


def _square_root(covariance: Array) -> Array:
    """Return a lower triangular S with ``S S' = covariance``, which may be singular."""
    correlation, _ = scaled_to_unit_diagonal(covariance)
    values, vectors = np.linalg.eigh(correlation)
    root = np.ascontiguousarray(np.sqrt(covariance.diagonal())[:, None] * vectors * np.sqrt(values.clip(0)))
    triangularise(root, len(root))
    return root


class _SigmaPointFilter(Filter):
    _model_type = NonlinearModel
    _rule: tuple[float, bool, float]  # interval, second_order and centring of `sigma_point_loop`

    def __init__(self, model: NonlinearModel, mean: ArrayLike, covariance: ArrayLike) -> None:
        super().__init__(model, mean, covariance)
        self._covariance_or_root = _square_root(self._covariance_or_root)
        self._functions = [(model.transition, model.observation)]
        roots = _square_root(model.process_noise), _square_root(model.measurement_noise)
        self._settings = (model.constants.copy(), *roots)

    @property
    def covariance(self) -> Array:
        """The covariance of the state predicted for the next sample, shape (state, state)."""
        return frozen(self._covariance_or_root @ self._covariance_or_root.T)

    def _advance(
        self, measurements: Array, inputs: Array, history: History, trace: SmootherBuffer
    ) -> Advanced:
        mean, root = self._mean.copy(), self._covariance_or_root.copy()
        arguments = (*self._settings, *self._rule, measurements, inputs, mean, root, history)
        self._loop = self._loop or bind(sigma_point_loop, self._functions, arguments)
        return *self._loop(*arguments), mean, root


class DividedDifferenceFilter(_SigmaPointFilter):
    """The square-root first-order divided-difference filter, DD1, of Norgaard and co-workers (2000).

    Parameters
    ----------
    model : NonlinearModel
    mean, covariance
        As for `Filter`.
    interval : float
        Half the width of the differences, in standard deviations. The square root of 3 suits Gaussian errors.
    """

    def __init__(
        self, model: NonlinearModel, mean: ArrayLike, covariance: ArrayLike, *, interval: float = 3**0.5
    ) -> None:
        super().__init__(model, mean, covariance)
        if not 0 < interval < np.inf:
            raise InputError(f"interval must be positive, not {interval}.")
        self._rule = (float(interval), False, 0.0)


class UnscentedKalmanFilter(_SigmaPointFilter):
    """The square-root unscented Kalman filter, with scaled sigma points.

    Parameters
    ----------
    model : NonlinearModel
    mean, covariance
        As for `Filter`.
    alpha, kappa : float
        With n states, the points lie ``alpha * sqrt(n + kappa)`` standard deviations from the mean. The
        default `alpha` makes that the square root of 3, whatever n is.
    beta : float
        Extra weight of the centre point in the covariance.
    """

    def __init__(
        self,
        model: NonlinearModel,
        mean: ArrayLike,
        covariance: ArrayLike,
        *,
        alpha: float | None = None,
        beta: float = 2.0,
        kappa: float = 0.0,
    ) -> None:
        super().__init__(model, mean, covariance)
        states = len(self._mean)
        if not (0 < states + kappa < np.inf and (alpha is None or 0 < alpha < np.inf)):
            raise InputError("alpha must be positive, and so must kappa plus the number of states.")
        alpha_squared = 3 / (states + kappa) if alpha is None else alpha**2
        interval_squared = alpha_squared * (states + kappa)
        remainder = (alpha_squared * kappa + beta * states) / interval_squared
        if not 0 <= remainder < np.inf:
            raise InputError("These sigma-point weights can give a negative variance. Raise beta or kappa.")
        self._rule = (float(np.sqrt(interval_squared)), True, float(1 - np.sqrt(remainder)))
