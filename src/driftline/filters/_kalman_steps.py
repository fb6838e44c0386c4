"""The parts of one step of the filters that carry a covariance. `Workspace` names the quantities."""

import numpy as np

from driftline._arrays import Array
from driftline.filters._blocks import (
    add_row,
    product,
    scale_row,
    symmetric_sum,
    transpose_square,
    vector_product,
)
from driftline.filters._buffers import FINISHED, NEGATIVE_VARIANCE, NOT_FINITE, History, SmootherBuffer
from driftline.filters._lanes import LANES
from driftline.filters._linalg import (
    LOG_TWO_PI,
    SINGULAR_PIVOT,
    add_scaled,
    add_symmetric_part,
    assign,
    assign_vector,
    kernel,
    long_kernel,
    multiply_by_blas,
)
from driftline.filters._workspace import Workspace

# A measurement that shrinks a variance by this factor costs three of its sixteen digits.
_JOSEPH_RATIO = 1e3
# From about this many terms in a product, BLAS makes better use of the caches.
_BLAS_TERMS = 100


@long_kernel
def set_noises(process_noise: Array, measurement_noise: Array, work: Workspace) -> None:
    """Copy the noises into `work`."""
    for i in range(len(process_noise)):
        for j in range(len(process_noise)):
            work.process_noise[i, j] = process_noise[i, j]
    for i in range(len(measurement_noise)):
        work.joseph_threshold[i] = _JOSEPH_RATIO * measurement_noise[i, i]
        for j in range(len(measurement_noise)):
            work.measurement_noise[i, j] = measurement_noise[i, j]
            if i != j and measurement_noise[i, j] != 0:
                work.joseph_threshold[i] = 0.0  # a difference of two channels may be nearly free of noise


@kernel
def _whiten(measurement: Array, work: Workspace) -> float:
    """Find L with ``L S L' = I`` by elimination. Return ``-log det(2 pi S) / 2``, or NaN if S is singular."""
    channels, reduced = len(measurement), work.innovation_covariance
    for i in range(channels):
        work.innovation_variance[i] = np.nan if np.isnan(measurement[i]) else reduced[i, i]
        scale_row(work.identity, i, 1.0, work.whitening)
    logarithm, determinant = 0.0, 1.0
    for i in range(channels):
        if np.isnan(measurement[i]):
            scale_row(work.identity, i, 0.0, work.whitening)
            continue
        pivot = reduced[i, i]
        if not pivot > SINGULAR_PIVOT * work.innovation_variance[i]:
            return np.nan
        inverse = 1 / pivot
        for below in range(i + 1, channels):
            factor = -reduced[i, below] * inverse
            add_row(reduced, i, factor, below)
            add_row(work.whitening, i, factor, below)
        scale_row(work.whitening, i, 1 / np.sqrt(pivot), work.whitening)
        # One logarithm serves all channels, unless their product could overflow.
        if not (1e-150 < determinant < 1e150 and 1e-150 < pivot < 1e150):
            logarithm, determinant = logarithm + np.log(determinant), 1.0
        logarithm, determinant = logarithm + LOG_TWO_PI, determinant * pivot
    return -(logarithm + np.log(determinant)) / 2


@long_kernel
def _joseph_correction(work: Workspace) -> None:
    """Set ``F -= (F C' - K R) K'``, which completes Joseph's form of the filtered covariance F.

    The term is zero in exact arithmetic, and cancels the rounding error of F after a precise measurement.
    """
    gain, excess = work.projected, work.wide
    multiply_by_blas(work.whitening_transposed, work.gain_factor, gain)
    multiply_by_blas(work.observation.transposed.T, work.filtered, excess)
    multiply_by_blas(work.measurement_noise, gain, work.other_wide)
    add_scaled(work.other_wide, -1.0, excess)
    multiply_by_blas(excess.T, gain, work.square)
    add_symmetric_part(work.square, -1.0, work.filtered)


@kernel
def correct_covariance(measurement: Array, work: Workspace) -> float:
    """Set ``S = C P C' + R`` and the filtered covariance ``F = P - G' G``. Return as `_whiten` does."""
    observation, pattern = work.observation
    product(observation.T, pattern, work.covariance, work.projected)
    symmetric_sum(
        work.measurement_noise, 1.0, work.projected, observation, pattern, work.innovation_covariance
    )
    log_factor = _whiten(measurement, work)
    transpose_square(work.whitening, work.whitening_transposed)
    product(work.whitening, work.all_channels, work.projected, work.gain_factor)
    symmetric_sum(
        work.covariance, -1.0, work.gain_factor.T, work.gain_factor, work.all_channels, work.filtered
    )
    for i in range(len(measurement)):
        if work.innovation_variance[i] > work.joseph_threshold[i]:
            _joseph_correction(work)
            break
    return log_factor


@kernel
def correct_mean(measurement: Array, log_factor: float, work: Workspace, out: History, k: int) -> None:
    """Set ``x += G' L e`` for the innovation e. Record step `k`, with ``log_factor - |L e|^2 / 2``."""
    for i in range(len(measurement)):
        innovation = measurement[i] - work.expected[i]
        out.innovations[k, i], out.innovation_variances[k, i] = innovation, work.innovation_variance[i]
        work.innovation[i] = 0.0 if np.isnan(measurement[i]) else innovation
    vector_product(work.innovation, work.whitening_transposed, work.all_channels, work.whitened, False)
    vector_product(work.whitened, work.gain_factor, work.all_channels, work.mean, True)
    for i in range(len(measurement)):
        log_factor -= work.whitened[i] ** 2 / 2
    out.log_likelihoods[k] = log_factor
    for i in range(out.means.shape[1] if len(out.means) else 0):
        out.means[k, i], out.variances[k, i] = work.mean[i], work.filtered[i, i]
    if len(out.covariances):
        assign(work.filtered, out.covariances[k])


@long_kernel
def _predict_large(work: Workspace) -> None:
    multiply_by_blas(work.transition.transposed.T, work.filtered, work.lagged)
    multiply_by_blas(work.lagged, work.transition.transposed, work.covariance)
    add_symmetric_part(work.process_noise, 1.0, work.covariance)


@kernel
def predict_covariance(states: int, work: Workspace) -> None:
    """Set ``P = A F A' + Q``."""
    transition, pattern = work.transition
    for i in range(states):
        work.variance_scales[i] = work.covariance[i, i] + work.process_noise[i, i]
    if pattern[states // (2 * LANES), -1] >= _BLAS_TERMS:
        _predict_large(work)
    else:
        product(transition.T, pattern, work.filtered, work.lagged)
        symmetric_sum(work.process_noise, 1.0, work.lagged, transition, pattern, work.covariance)


@long_kernel
def correct_for_correlation(cross: Array, work: Workspace) -> None:
    """Set ``P -= H' H + H' G A' + A G' H``, for process and measurement noises that are correlated."""
    for i in range(work.wide.shape[0]):
        for j in range(work.wide.shape[1]):
            work.wide[i, j] = cross[j, i] if j < cross.shape[0] and i < cross.shape[1] else 0.0
    multiply_by_blas(work.whitening, work.wide, work.noise_gain_factor)
    multiply_by_blas(work.noise_gain_factor.T, work.gain_factor, work.square)
    add_scaled(work.square, -1.0, work.lagged)
    multiply_by_blas(work.gain_factor, work.transition.transposed, work.wide)
    add_scaled(work.noise_gain_factor, 0.5, work.wide)
    multiply_by_blas(work.noise_gain_factor.T, work.wide, work.square)
    add_symmetric_part(work.square, -2.0, work.covariance)


@long_kernel
def record_for_smoother(work: Workspace, trace: SmootherBuffer, k: int) -> None:
    """Record ``L e``, ``L C``, the lagged covariance and the error transition ``A - (G A' + H)' L C``."""
    assign_vector(work.whitened, trace.whitened_innovations[k])
    assign_vector(work.variance_scales, trace.variance_scales[k])
    assign(work.lagged, trace.lagged_covariances[k])
    multiply_by_blas(work.whitening, work.observation.transposed.T, work.other_wide)
    assign(work.other_wide, trace.whitened_observations[k])
    multiply_by_blas(work.gain_factor, work.transition.transposed, work.wide)
    add_scaled(work.noise_gain_factor, 1.0, work.wide)
    multiply_by_blas(work.wide.T, work.other_wide, work.square)
    assign(work.transition.transposed.T, trace.error_transitions[k])
    add_scaled(work.square, -1.0, trace.error_transitions[k])


@kernel
def check_prediction(states: int, work: Workspace) -> int:
    """Return the status of a prediction. A variance that only rounding took below zero is set to zero."""
    covariance = work.covariance
    for i in range(states):
        if not (abs(work.mean[i]) < np.inf and 0 <= covariance[i, i] < np.inf):
            if not (np.isfinite(work.mean[i]) and np.isfinite(covariance[i, i])):
                return NOT_FINITE
            if covariance[i, i] < -1e-12 * work.variance_scales[i]:
                return NEGATIVE_VARIANCE
            for j in range(states):
                covariance[i, j] = covariance[j, i] = 0.0
    return FINISHED
